"""Long checks of the posterior over sets: ``python -m benchmarks.sets [NAME ...]``."""

from functools import partial
from itertools import combinations

import numpy as np
from scipy.stats import sem

import bayeslca as bl
from benchmarks.data import back_pain
from benchmarks.running import Rows, each, run, table


def _judge(scenario: int, seed: int) -> list[float]:
    rows = bl.simulate(f"scenario-{scenario}", 750, seed=seed).drop(columns="class")
    true_set, found = list(rows)[: 3 + scenario], bl.inclusion(rows, "1-5", jobs=1)
    truth = rows.columns.isin(true_set)
    return [
        true_set in found.credible_set["variables"].tolist(),
        found.median_set == true_set,
        len(found.credible_set),
        np.mean((found.probabilities - truth) ** 2),
    ]


@table(
    "set-calibration",
    *("data", "true set in the 95% credible set", "is the median set"),
    *("median size of the credible set", "Brier score"),
)
def set_calibration() -> Rows:
    for scenario in (1, 2):
        held, median, sizes, brier = np.array(each(partial(_judge, scenario), range(100))).T
        score = f"{brier.mean():.4f} ± {sem(brier):.4f}"
        counts = int(held.sum()), int(median.sum())
        yield [f"scenario {scenario}", *counts, f"{np.median(sizes):g}", score]


@table("set-sampler", "data", "largest gap", "largest stated error")
def forced() -> Rows:
    criteria = back_pain().drop(columns="group")
    for name, rows in {
        "scenario 1": bl.simulate("scenario-1", seed=1).drop(columns="class"),
        "scenario 2": bl.simulate("scenario-2", seed=1).drop(columns="class"),
        "12 votes": bl.read("votes").dropna().iloc[:, 1:13],
        **{
            f"back pain, columns {k + 1} to {k + 12}": criteria.iloc[:, k : k + 12] for k in (0, 24)
        },
    }.items():
        summed, sampled = (bl.inclusion(rows, "1-5", exact=exact) for exact in (True, False))
        largest = (summed.probabilities - sampled.probabilities).abs().max()
        yield [name, f"{largest:.3f}", f"{sampled.errors.max():.3f}"]


@table(
    "set-seeds",
    *("seeds", "largest gap", "within two errors", "root mean square, in errors"),
)
def back_pain_seeds() -> Rows:
    found = [bl.inclusion("low-back-pain", seed=seed) for seed in range(4)]
    for (i, a), (j, b) in combinations(enumerate(found), 2):
        differences = (a.probabilities - b.probabilities).abs()
        scaled = differences / np.hypot(a.errors, b.errors)
        within, typical = f"{(scaled <= 2).sum()} of 36", f"{np.sqrt((scaled**2).mean()):.2f}"
        yield [f"{i} and {j}", f"{differences.max():.3f}", within, typical]


if __name__ == "__main__":
    run(set_calibration, forced, back_pain_seeds)
