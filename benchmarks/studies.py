"""The long checks behind the docs: ``python -m benchmarks.studies [NAME ...]``."""

import math
from collections import Counter
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import kstest

import bayeslca as bl
from bayeslca._base.journal import Journal
from bayeslca._base.workers import Workers
from benchmarks.calibration import QUANTITIES, Coverage, coverage
from benchmarks.data import back_pain, planted
from benchmarks.running import Rows, run, table


@table("calibration", "quantity", "90% intervals that cover", "uniformity of ranks (p)")
def calibration() -> Rows:
    tasks = {seed: partial(coverage, seed) for seed in range(300)}
    runs = list(Workers().run(tasks, Coverage, Journal(), "Calibration").values())
    for k, name in enumerate(QUANTITIES):
        share = np.mean([one.covered[k] for one in runs])
        uniform = kstest([one.ranks[k] for one in runs], "uniform").pvalue
        yield [name, f"{share:.3f} ± {math.sqrt(0.09 / len(runs)):.3f}", f"{uniform:.2f}"]


@table(
    "bridge-errors",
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


@table("seeds", "work", "answer", "seeds")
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


@table("shortcuts", "data", "same set")
def shortcuts() -> Rows:
    for scenario in ("scenario-1", "scenario-2"):
        quick = bl.study(scenario, 750, 50).replicates["selected"]
        slow = bl.study(scenario, 750, 50, thorough=True, starts=48).replicates["selected"]
        yield [f"{scenario}, N = 750", f"{(quick == slow).sum()} of 50"]
    for name in ("votes", "carcinoma", "low-back-pain"):
        same = bl.select(name).selected == bl.select(name, thorough=True, starts=48).selected
        yield [name, "yes" if same else "no"]


@table(
    "beam-width",
    "width",
    "true set",
    "kept a redundant variable",
)
def beam_width() -> Rows:
    for width in (1, 5, 10, 25, 50):
        # Other seeds than the reproduction's, so that the width is not tuned to its data sets.
        studies = [
            bl.study("scenario-2", n, 30, search="beam", width=width, seed=n) for n in (750, 1500)
        ]
        chosen = [names for one in studies for names in one.replicates["selected"]]
        true_set = {f"X{m}" for m in range(1, 6)}
        yield [
            width,
            sum(set(s) == true_set for s in chosen),
            sum(bool(set(s) - true_set) for s in chosen),
        ]


@table(
    "resampling",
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


@table("strategies", "search", "scenario 1", "scenario 2")
def strategies() -> Rows:
    """On the data sets of ``benchmarks.paper``, which has the swap-stepwise search and the beam."""
    for search in ("stepwise", "forward", "forward-stepwise", "headlong"):
        studies = [bl.study(f"scenario-{k}", 750, 100, search=search) for k in (1, 2)]
        yield [f"`{search}`", *(one.replicates["true_set"].sum() for one in studies)]


@table(
    "headlong",
    "seed",
    "informative found",
    "noise kept",
    "classes",
)
def headlong() -> Rows:
    for seed in range(3):
        rows = planted(500, informative=15, noise=485, seed=seed)
        selection = bl.select(rows, search="headlong")
        kinds = Counter(name.rstrip("0123456789") for name in selection.selected)
        yield [
            seed,
            f"{kinds['signal']} of 15",
            kinds["noise"],
            selection.classes,
        ]


if __name__ == "__main__":
    run(calibration, honesty, seeds, shortcuts, beam_width, resampling, strategies, headlong)
