"""Where BIC, the singular BIC and the evidence part ways.

Name studies to run only those: ``python -m benchmarks.gaps drton_plummer cost``.
"""

import math
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.stats import chi2_contingency

import bayeslca as bl
from bayeslca._bayes.evidence import marginal_likelihood, occupancy
from benchmarks.checklists import DESIGNS, checklist
from benchmarks.data import back_pain, criteria
from benchmarks.tables import publish

PRECISION = 0.1  # of each log evidence, as in an audit
PUBLISHED = {"BIC": [38, 42, 20, 0, 0], "sBIC": [0, 0, 16, 75, 9]}  # of 100 data sets


def _quietly(work: Callable[..., Any], *arguments: Any) -> Any:
    warnings.simplefilter("ignore", bl.Notice)
    return work(*arguments)


def _each(work: Callable[..., Any], cases: list[tuple[Any, ...]]) -> list[Any]:
    return Parallel(n_jobs=-1)(delayed(_quietly)(work, *case) for case in cases)


def drton_plummer_sample(seed: int, rows: int = 50) -> pd.DataFrame:
    """Four equal classes and eight items. Class g has a high chance on items 2g - 1 and 2g."""
    rng = np.random.default_rng(seed)
    chances = np.where(np.repeat(np.eye(4), 2, axis=1), 0.85, [0.1, 0.2] * 4)
    return pd.DataFrame(rng.random((rows, 8)) < chances[rng.integers(4, size=rows)]).astype(int)


def _class_counts(seed: int) -> dict[str, int]:
    result = bl.evidence(drton_plummer_sample(seed), "1-6", phi=4, precision=PRECISION, jobs=1)
    table = result.table
    return {
        "BIC": table["bic"].idxmax(),
        "sBIC": table["sbic"].idxmax(),
        "evidence": result.classes,
        "occupied classes": result.occupied["probability"].idxmax(),
    }


def drton_plummer(replicates: int = 400) -> None:
    chosen = pd.DataFrame(_each(_class_counts, [(seed,) for seed in range(replicates)]))
    rows = []
    for criterion in chosen:
        tallies = [int((chosen[criterion] == g).sum()) for g in range(1, 7)]
        alike = ""
        if criterion in PUBLISHED:
            theirs = [*PUBLISHED[criterion], 0]
            rows.append([f"{criterion}, as published", *theirs, ""])
            both = np.array([theirs, tallies])
            alike = f"{chi2_contingency(both[:, both.sum(axis=0) > 0]).pvalue:.2f}"
        rows.append([criterion, *(f"{100 * n / replicates:.0f}" for n in tallies), alike])
    header = ["% of data sets", "1 class", 2, 3, 4, 5, 6, "p-value of no difference"]
    publish("drton-plummer", header, rows)


def _decisions(design: str, rows: int, seed: int) -> tuple[bool, bool]:
    """Whether the criteria differ on one variable's place at the true set, and on the classes."""
    if design in DESIGNS:
        frame = checklist(design, rows, seed, extras=True)
        true_set = [name for name in frame if name.startswith("item")]
        classes = len(DESIGNS[design][0])
    else:
        frame = bl.simulate(design, rows, seed=seed).drop(columns="class")
        size, classes = {"scenario-1": (4, 3), "scenario-2": (5, 2)}[design]
        true_set = list(frame.columns[:size])
    proposed = frame.columns[seed % frame.shape[1]]
    others = [name for name in true_set if name != proposed]
    table = bl.compare(
        frame, others, proposed=proposed, classes=range(2, classes + 2), precision=PRECISION, jobs=1
    ).table
    by_bic, by_evidence = table.loc["BIC"], table.loc["2 log evidence"]
    on_true_set = "m1_classes" if proposed in true_set else "m2_classes"
    return (
        (by_bic["difference"] > 0) != (by_evidence["difference"] > 0),
        by_bic[on_true_set] != by_evidence[on_true_set],
    )


def disagreement(replicates: int = 24, sizes: tuple[int, ...] = (100, 300, 1000)) -> None:
    groups = {
        "scenario 1": ["scenario-1"] * 2,
        "scenario 2": ["scenario-2"] * 2,
        "the five checklists": list(DESIGNS),
    }

    def row(name: str, designs: list[str]) -> list[object]:
        seeds = range(replicates * len(designs))
        shares = [
            np.mean(_each(_decisions, [(designs[s // replicates], n, s) for s in seeds]), axis=0)
            for n in sizes
        ]
        cells = [
            f"{100 * p:.0f} ± {100 * math.sqrt(p * (1 - p) / len(seeds)):.0f}"
            for p in np.transpose(shares).ravel()
        ]
        return [name, len(seeds), *cells]

    header = [f"{what}, N = {n:,}" for what in ("a variable", "class count") for n in sizes]
    publish(
        "disagreement", ["% that differ", "data sets", *header], map(row, groups, groups.values())
    )


def papers_criteria() -> None:
    rows = back_pain()[criteria()]
    default = bl.evidence(rows, "1-7")
    results = {
        "default priors": default,
        "Poisson prior on the class count": bl.evidence(rows, "1-7", count_prior="poisson"),
        "`class_concentration=4`": bl.evidence(rows, "1-7", class_concentration=4),
        "`item_concentration=0.5`": bl.evidence(rows, "1-7", item_concentration=0.5),
    }
    lines = []
    for name, result in results.items():
        lines.append([name, "in the model", *result.table["probability"][2:].map("{:.2f}".format)])
        lines.append(["", "occupied", *result.occupied["probability"][2:].map("{:.2f}".format)])
    publish("papers-criteria", ["prior", "probability of classes", 3, 4, 5, 6, 7], lines)
    print(f"\n{default!r}")


def _timed(work: Callable[..., Any], spent: list[float], *arguments: Any) -> Any:
    begun = time.process_time()
    value = work(*arguments)
    spent.append(time.process_time() - begun)
    return value


def cost() -> None:
    """The time of the counting and of Laplace's approximation, over that of all the rest."""
    cases = {
        "carcinoma": bl.read("carcinoma"),
        "the paper's 11 criteria": back_pain()[criteria()],
        "scenario 1, N = 2,000": bl.simulate("scenario-1", 2000).drop(columns="class"),
    }
    bl.evidence("values", [2], jobs=1)

    def row(name: str, rows: pd.DataFrame) -> list[object]:
        added: list[float] = []
        whole: list[float] = []
        counting = partial(_timed, occupancy.occupancy_of, added)
        laplace = partial(_timed, marginal_likelihood._laplace, added)  # noqa: SLF001
        with (
            mock.patch.object(occupancy, "occupancy_of", counting),
            mock.patch.object(marginal_likelihood, "_laplace", laplace),
        ):
            _timed(partial(bl.evidence, rows, "1-5", jobs=1), whole)
        return [name, f"{whole[0]:.1f}", f"{sum(added) / (whole[0] - sum(added)):.0%}"]

    publish(
        "gap-cost",
        ["evidence, 1 to 5 classes", "seconds", "added by the gap's parts"],
        map(row, cases, cases.values()),
    )


STUDIES = (drton_plummer, disagreement, papers_criteria, cost)

if __name__ == "__main__":
    warnings.simplefilter("ignore", bl.Notice)
    for study in STUDIES:
        if study.__name__ in sys.argv[1:] or not sys.argv[1:]:
            study()
