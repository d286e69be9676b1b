"""The long checks behind the docs: ``python -m benchmarks.studies [NAME ...]``.

The Alzheimer data are read from the folder that BAYESLCA_DATA names, as ``alzheimer.csv``.
"""

import math
import os
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from loky import get_reusable_executor
from scipy.stats import kstest

import bayeslca as bl
from bayeslca._base.journal import Journal
from bayeslca._base.workers import Workers
from benchmarks.calibration import QUANTITIES, Coverage, coverage
from benchmarks.data import back_pain, planted
from benchmarks.tables import show

Rows = Iterator[list[object]]
STUDIES: dict[str, Callable[[], None]] = {}


def study(title: str, *header: str) -> Callable[[Callable[[], Rows]], None]:
    """Register a function that yields the rows of one table."""
    return lambda rows: STUDIES.update({rows.__name__: lambda: show(title, header, rows())})


def each(work: Callable[[Any], Any], items: Any) -> list[Any]:
    """On all cores."""
    pool = get_reusable_executor(initializer=warnings.simplefilter, initargs=("ignore", bl.Notice))
    return list(pool.map(work, items))


@study("Posterior calibration", "quantity", "90% intervals that cover", "uniformity of ranks (p)")
def calibration() -> Rows:
    tasks = {seed: partial(coverage, seed) for seed in range(300)}
    runs = list(Workers().run(tasks, Coverage, Journal(), "Calibration").values())
    for k, name in enumerate(QUANTITIES):
        share = np.mean([run.covered[k] for run in runs])
        uniform = kstest([run.ranks[k] for run in runs], "uniform").pvalue
        yield [name, f"{share:.3f} ± {math.sqrt(0.09 / len(runs)):.3f}", f"{uniform:.2f}"]


@study(
    "Errors of the bridge, 20 seeds",
    "case",
    "reference",
    "mean reported error",
    "actual spread",
    "within two errors",
)
def honesty() -> Rows:
    few = bl.read("values").iloc[::9]
    cases = [  # references from exact summation, and from long independent runs of SMC
        ("carcinoma, 3 classes", bl.read("carcinoma"), 3, -351.006, 0.01),
        ("values, 2 classes", bl.read("values"), 2, -523.666, 0.013),
        ("carcinoma, 4 classes (overlapping)", bl.read("carcinoma"), 4, -352.88, 0.015),
        ("24 rows of values, 3 classes (overlapping)", few, 3, -64.5099, 0),
    ]
    for name, rows, classes, reference, doubt in cases:
        tasks = {seed: partial(_evidence, rows, classes, seed) for seed in range(20)}
        found, errors = np.array(list(Workers().run(tasks, tuple, Journal(), name).values())).T
        within = np.sum(abs(found - reference) < 2 * np.hypot(errors, doubt))
        yield [
            name,
            f"{reference} ± {doubt}",
            f"{errors.mean():.3f}",
            f"{found.std(ddof=1):.3f}",
            within,
        ]


def _evidence(rows: pd.DataFrame, classes: int, seed: int) -> tuple[float, float]:
    found = bl.evidence(rows, classes, seed=seed, jobs=1).table.loc[classes]
    return found["log_evidence"], found["error"]


@study("Time for Bayes factors", "work", "seconds", "selected")
def evidence_search() -> Rows:
    path = Path(os.environ.get("BAYESLCA_DATA", "."), "alzheimer.csv")
    if not path.exists():
        yield ["skipped: BAYESLCA_DATA must name a folder that holds alzheimer.csv", "", ""]
        return
    begun = time.perf_counter()
    selection = bl.select(path, "1-3", criterion="evidence")
    yield [
        "search by evidence, Alzheimer data",
        f"{time.perf_counter() - begun:.0f}",
        ", ".join(selection.selected),
    ]


@study("Back pain data, 20 seeds", "work", "answer", "seeds")
def seeds() -> Rows:
    rows = back_pain().drop(columns="group")
    for search in ("swap", "stepwise"):
        found = Counter(tuple(bl.select(rows, search=search, seed=s).selected) for s in range(20))
        for names, count in found.most_common():
            yield [search, ", ".join(names).replace("Criterion", ""), count]
    for (classes, value), count in Counter(
        (fit.classes, round(fit.bic, 2)) for fit in (bl.fit(rows, seed=s) for s in range(20))
    ).most_common():
        yield ["fit", f"{classes} classes, BIC {value}", count]


@study("The default against thorough", "data", "same set")
def shortcuts() -> Rows:
    for scenario in ("scenario-1", "scenario-2"):
        quick = bl.study(scenario, 750, 50).replicates["selected"]
        slow = bl.study(scenario, 750, 50, thorough=True, starts=48).replicates["selected"]
        yield [f"{scenario}, N = 750", f"{(quick == slow).sum()} of 50"]
    for name in ("votes", "carcinoma", "low-back-pain"):
        yield [name, bl.select(name).selected == bl.select(name, thorough=True, starts=48).selected]


@study(
    "Beam width on scenario 2, 60 data sets",
    "width",
    "true set",
    "kept a redundant variable",
    "seconds a data set",
)
def beam_width() -> Rows:
    for width in (1, 5, 10, 25, 50):
        begun = time.perf_counter()
        # Other seeds than the reproduction's, so that the width is not tuned to its data sets.
        studies = [
            bl.study("scenario-2", n, 30, search="beam", width=width, seed=n) for n in (750, 1500)
        ]
        chosen = [names for one in studies for names in one.replicates["selected"]]
        true_set = {f"X{m}" for m in range(1, 6)}
        seconds = f"{(time.perf_counter() - begun) / len(chosen):.2f}"
        yield [
            width,
            sum(set(s) == true_set for s in chosen),
            sum(bool(set(s) - true_set) for s in chosen),
            seconds,
        ]


@study(
    "Scenario 1, N = 750",
    "rows from",
    "searches",
    "a given true variable",
    "redundant",
    "noise",
    "more than 3 classes",
)
def resampling() -> Rows:
    selections = [
        bl.select(bl.simulate("scenario-1", seed=s), "1-5", truth="class") for s in range(10)
    ]
    groups = {"fresh data sets": [bl.study("scenario-1", 750, 200)]}
    groups |= {
        how: [s.stability(20, resampling=how) for s in selections]
        for how in ("bootstrap", "subsample")
    }
    for name, tallies in groups.items():
        shares = np.mean([tally.frequencies["frequency"] for tally in tallies], axis=0).reshape(
            3, 4
        )
        more = np.mean(
            [tally.class_counts.query("classes > 3")["frequency"].sum() for tally in tallies]
        )
        yield [name, 200, *(f"{share:.3f}" for share in shares.mean(axis=1)), f"{more:.3f}"]


@study("The true set, of 50 data sets with N = 750", "search", "scenario 1", "scenario 2")
def strategies() -> Rows:
    for search in ("swap", "stepwise", "forward", "forward-stepwise", "headlong"):
        studies = [bl.study(f"scenario-{k}", 750, 50, search=search) for k in (1, 2)]
        yield [search, *(one.replicates["true_set"].sum() for one in studies)]


@study(
    "Headlong search, 500 variables x 500 rows",
    "seed",
    "seconds",
    "informative found",
    "noise kept",
    "classes",
)
def headlong() -> Rows:
    for seed in range(3):
        rows, begun = planted(500, informative=15, noise=485, seed=seed), time.perf_counter()
        selection = bl.select(rows, search="headlong")
        kinds = Counter(name.rstrip("0123456789") for name in selection.selected)
        yield [
            seed,
            f"{time.perf_counter() - begun:.1f}",
            f"{kinds['signal']} of 15",
            kinds["noise"],
            selection.classes,
        ]


if __name__ == "__main__":
    warnings.simplefilter("ignore", bl.Notice)
    for name in sys.argv[1:] or STUDIES:
        STUDIES[name]()
