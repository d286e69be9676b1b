"""The simulation study: two scenarios, three sizes, 100 data sets each."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

import bayeslca as bl
from bayeslca._base.journal import Journal
from bayeslca._base.workers import Workers
from bayeslca._data.builtin.scenarios import TRUE_SETS
from benchmarks.paper import figures
from benchmarks.paper.resuming import fingerprint
from benchmarks.tables import IMAGES, publish

SIZES = {"scenario-1": (500, 750, 1000), "scenario-2": (750, 1000, 1500)}
METHODS = {"independence": {"independence": True}, "swap-stepwise": {}, "beam": {"search": "beam"}}
REPLICATES = 100
HEADER = ("N", "method", "true set", "kept a redundant variable", "kept noise")
HEADER += ("Brier score", "mean ARI")
WORK = Path(__file__).parents[2] / "build" / "paper"


def simulations() -> None:
    source = Path(bl.__file__).parent, Path(__file__).parent
    folder = WORK / fingerprint((SIZES, METHODS, REPLICATES), *source)
    publish("paper-scenario-1", HEADER, _scenario(folder, "scenario-1"))
    publish("paper-scenario-2", HEADER, _scenario(folder, "scenario-2"))


def _scenario(folder: Path, scenario: str) -> Iterator[list[object]]:
    """Yield the rows of its table, and then draw its pictures."""
    sizes = SIZES[scenario]
    studies = {n: {name: _study(folder, scenario, n, name) for name in METHODS} for n in sizes}
    agreement = {n: _agreement(scenario, n, studies[n]) for n in sizes}
    yield from _rows(scenario, studies, agreement)
    pictures = {
        "frequencies": figures.frequencies(studies),
        "ari": figures.agreement(agreement),
        "sets": figures.commonest_sets(studies, TRUE_SETS[scenario]),
    }
    for name, picture in pictures.items():
        picture.savefig(IMAGES / f"{scenario}-{name}.png", metadata={"Software": None})


def _study(folder: Path, scenario: str, rows: int, method: str) -> bl.Study:
    out = folder / f"{scenario}-{rows}-{method}"
    if (out / "result.json").exists():
        return bl.load(out)
    return bl.study(scenario, rows, REPLICATES, out=out, **METHODS[method])


def _agreement(scenario: str, rows: int, studies: dict[str, bl.Study]) -> pd.DataFrame:
    """The ARI of every data set, with no selection, with the true set, and by each method."""
    tasks = {seed: partial(_baselines, scenario, rows, seed) for seed in range(REPLICATES)}
    frame = pd.DataFrame(Workers().run(tasks, dict, Journal(), "Baselines").values())
    return frame.assign(**{name: study.replicates["ari"] for name, study in studies.items()})


def _baselines(scenario: str, rows: int, seed: int) -> dict[str, float | None]:
    warnings.simplefilter("ignore", bl.Notice)
    fit = partial(bl.fit, bl.simulate(scenario, rows, seed=seed), "1-5", truth="class", jobs=1)
    return {"all variables": fit().ari, "true set": fit(columns=TRUE_SETS[scenario]).ari}


def _rows(
    scenario: str, studies: dict[int, dict[str, bl.Study]], agreement: dict[int, pd.DataFrame]
) -> Iterator[list[object]]:
    noise = {"X9", "X10", "X11", "X12"} if scenario == "scenario-1" else set()
    for n, by_method in studies.items():
        for name, ari in agreement[n].items():
            counts: list[object] = ["", "", "", ""]
            if name in by_method:
                replicates = by_method[name].replicates
                extras = [set(names) - set(TRUE_SETS[scenario]) for names in replicates["selected"]]
                misplaced = replicates["selected"].map(
                    lambda names: len(set(names) ^ set(TRUE_SETS[scenario]))
                ) / len(by_method[name].frequencies)
                counts = [
                    replicates["true_set"].sum(),
                    sum(bool(e - noise) for e in extras),
                    sum(bool(e & noise) for e in extras) if noise else "",
                    f"{misplaced.mean():.3f} ± {misplaced.sem():.3f}",
                ]
            yield [f"{n:,}", name, *counts, f"{ari.mean():.3f} ± {ari.sem():.3f}"]
