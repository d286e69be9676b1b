"""Long checks of outcomes and survey designs: ``python -m benchmarks.surveys [NAME ...]``."""

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

import bayeslca as bl
from benchmarks.data import population_items, survey
from benchmarks.running import Rows, each, run, table

DESIGN = {"survey_weights": "weight", "strata": "stratum", "clusters": "cluster"}
_MEANS, _SIZES = np.array([0, 0.5, 1]), np.array([0.5, 0.3, 0.2])


def _simple(seed: int, rows: int = 1500) -> pd.DataFrame:
    """A simple random sample of the same population."""
    rng = np.random.default_rng(seed)
    labels = rng.choice(3, rows, p=_SIZES)
    return population_items(labels, rng).assign(
        true_class=labels, score=_MEANS[labels] + rng.normal(size=rows)
    )


def _fit(rows: pd.DataFrame, **options: str) -> bl.Fit:
    """With its classes in the order of the true ones."""
    fit = bl.fit(
        rows,
        3,
        columns="s1..s8",
        truth="true_class",
        outcomes="score",
        starts=16,
        jobs=1,
        **options,
    )
    return fit.reorder((1 + linear_sum_assignment(fit.crosstab, maximize=True)[1]).tolist())


def _covers(fit: bl.Fit) -> list[float]:
    means, sizes = fit.outcomes().means, fit.standard_errors.query("variable == '(weight)'")
    inside = abs(sizes["estimate"] - _SIZES) < 1.96 * sizes["se"]
    return [np.mean((means["lower"] < _MEANS) & (means["upper"] > _MEANS)), inside.mean()]


def _intervals(seed: int) -> list[float]:
    rows, sample = _simple(seed), survey(seed=seed)
    fit = _fit(rows)
    modal = rows["score"].groupby(fit.assignments["class"].to_numpy()).agg(["mean", "sem"])
    found = [*_covers(fit), np.mean(abs(modal["mean"] - _MEANS) < 1.96 * modal["sem"])]
    # Given the class, the score is normal, so the log odds of the classes are linear in it.
    slopes = fit.two_step(rows["score"]).xs("score", level="term")
    found.append(np.mean(abs(slopes["estimate"] - _MEANS[1:]) < 1.96 * slopes["se"]))
    designs = DESIGN, {"survey_weights": "weight"}, {}
    return found + [x for design in designs for x in _covers(_fit(sample, **design))]


@table("survey-intervals", "sample", "interval", "coverage")
def intervals() -> Rows:
    names = [
        ("simple", x)
        for x in (
            "class means, by BCH",
            "class sizes",
            "class means, by modal class",
            "two-step slopes",
        )
    ]
    for design in ("the whole design", "weights alone", "no design"):
        names += [("informative, clustered", f"class {x}, {design}") for x in ("means", "sizes")]
    runs = np.array(each(_intervals, range(300)))
    for name, own in zip(names, runs.T, strict=True):
        yield [*name, f"{own.mean():.3f} ± {own.std(ddof=1) / len(own) ** 0.5:.3f}"]


def _noise(seed: int) -> list[float]:
    rows, options = survey(8, seed=seed), {"classes": "1-4", "columns": "s1..n4", "jobs": 1}
    weighted = bl.select(rows, **options, **DESIGN)
    plain = bl.select(_simple(seed, round(weighted.data.effective_rows)), **options)
    return [
        sum(name.startswith(x) for name in found.selected)
        for found in (weighted, plain)
        for x in "ns"
    ]


@table("survey-noise", "search", "noise variables kept, of 800", "informative kept, of 1,600")
def noise() -> Rows:
    kept = np.sum(each(_noise, range(200)), axis=0)
    yield ["weighted", *kept[:2]]
    yield ["unweighted, of the same effective size", *kept[2:]]


if __name__ == "__main__":
    run(intervals, noise)
