"""Every search on checklists, scenarios and real tables: ``python -m benchmarks.cautious``.

The seeds begin at 9,000. The cautious search was developed on others.
"""

import time
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import pandas as pd

import bayeslca as bl
from benchmarks.checklists import DESIGNS, checklist
from benchmarks.data import back_pain, public
from benchmarks.running import Rows, each, run, table

SEEDS = range(9000, 9020)
SEARCHES: dict[str, dict[str, Any]] = {
    "paper's": {},
    "cautious": {"cautious": True},
    "forward": {"search": "forward"},
    "cautious forward": {"search": "forward", "cautious": True},
    "beam": {"search": "beam"},
    "cautious beam": {"search": "beam", "cautious": True},
}
POSTERIORS = {"posterior": False, "cautious posterior": True}


class Design(NamedTuple):
    name: str
    rows: int
    extras: bool = False

    def __str__(self) -> str:
        return f"{self.name.replace('scenario-', 'scenario ')}, {self.rows:,} rows" + (
            ", copies and noise" if self.extras else ""
        )

    def draw(self, seed: int) -> tuple[pd.DataFrame, list[str], int]:
        """Return the rows, the true set and the true class count."""
        if self.name in DESIGNS:
            rows = checklist(self.name, self.rows, seed, self.extras)
            return rows, list(rows.filter(like="item")), len(DESIGNS[self.name][0])
        rows = bl.simulate(self.name, self.rows, seed=seed).drop(columns="class")
        return (rows, list(rows)[:4], 3) if self.name == "scenario-1" else (rows, list(rows)[:5], 2)


ALL_DESIGNS = [
    *(Design(name, rows) for name in DESIGNS for rows in (400, 1000)),
    *(Design(name, 600, True) for name in DESIGNS if name != "ladder"),
    *(Design(f"scenario-{k}", 750) for k in (1, 2)),
]


def _run(design: Design, names: list[str], seed: int) -> list[dict[str, Any]]:
    (rows, true_set, classes), found = design.draw(seed), []
    for name in names:
        begun = time.process_time()
        if name in POSTERIORS:
            result = bl.inclusion(rows, "1-6", cautious=POSTERIORS[name], jobs=1)
            right = true_set in result.credible_set["variables"].tolist()
        else:
            result = bl.select(rows, "1-6", jobs=1, **SEARCHES[name])
            right = result.selected == true_set
        figures = {"right": right, "lost": result.classes < classes}
        figures["warned"] = "classes-lost" in result.notice_codes
        found.append({"search": name, "seconds": time.process_time() - begun, **figures})
    return found


def _results(names: list[str], seeds: range, designs: list[Design]) -> dict[Design, pd.DataFrame]:
    """Return a row for each search of each data set, by design."""
    runs = {design: each(partial(_run, design, names), seeds) for design in designs}
    return {design: pd.DataFrame(chain.from_iterable(own)) for design, own in runs.items()}


def _times_right(names: list[str], frames: dict[Design, pd.DataFrame]) -> Rows:
    for design, frame in frames.items():
        yield [design, *frame.groupby("search")["right"].sum()[names]]
    every = pd.concat(frames.values())
    shares = every.groupby("search")["right"].mean()[names]
    yield [f"**all {len(every) // len(names)} data sets**", *(f"{x:.0%}" for x in shares)]


@table("checklists", "data", *SEARCHES)
def checklists() -> Rows:
    names = list(SEARCHES)
    frames = _results(names, SEEDS, ALL_DESIGNS)
    yield from _times_right(names, frames)
    by_search = pd.concat(frames.values()).groupby("search")
    lost = [by_search.get_group(name).query("lost") for name in names]
    yield ["those that lost classes", *map(len, lost)]
    yield ["and warned of it", *(own["warned"].sum() for own in lost)]
    needless = frames[Design("scenario-1", 750)].groupby("search")["warned"].sum()[names]
    yield ["warnings on scenario 1", *needless]
    seconds = by_search["seconds"].sum()[names]
    yield ["time, beside the paper's", *(seconds / seconds.iloc[0]).round(1)]


@table("cautious-posterior", "data", *POSTERIORS)
def credible_sets() -> Rows:
    names, designs = list(POSTERIORS), [x for x in ALL_DESIGNS if x.name in DESIGNS]
    yield from _times_right(names, _results(names, SEEDS[:10], designs))


@table("real-tables", "data", *SEARCHES)
def real_tables() -> Rows:
    tables = {name: public(name) for name in ("gss08", "nyts18", "dermatology", "solar_flare")}
    tables["back pain"] = back_pain().rename(columns={"group": "Class"})
    for name, rows in tables.items():
        truth = "Class" if "Class" in rows else None
        found = [bl.select(rows, truth=truth, **options) for options in SEARCHES.values()]
        yield [name, *map(_described, found)]


def _described(selection: bl.Selection) -> str:
    text = f"{len(selection.selected)}, {selection.classes}"
    if selection.ari is not None:
        text += f", {selection.ari:.2f}"
    return f"{text} (warned)" if selection.second_opinion else text


if __name__ == "__main__":
    run(checklists, credible_sets, real_tables)
