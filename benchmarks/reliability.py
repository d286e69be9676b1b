"""Are the evidences that are called reliable right? ``python -m benchmarks.reliability``"""

import math
from collections.abc import Callable
from functools import partial
from unittest import mock

import numpy as np
import pandas as pd

import bayeslca as bl
from bayeslca._base.prior import Prior
from bayeslca._bayes.evidence import marginal_likelihood
from bayeslca._bayes.settings import EvidenceSettings
from bayeslca._data.pipeline import load_table
from benchmarks.data import diagnoses, ratings, troublesome, with_missing_values
from benchmarks.exact import by_convolution
from benchmarks.running import Rows, each, run, table

Case = tuple[pd.DataFrame, int]  # rows, and the number of classes to fit


def drawn(
    rng: np.random.Generator, rows: int, variables: int, groups: int, clarity: float
) -> pd.DataFrame:
    """From a latent class model. A small ``clarity`` gives probabilities near 0 and 1."""
    labels, columns = rng.integers(groups, size=rows), []
    for size in rng.choice([2, 2, 3], variables):
        theta = rng.dirichlet([clarity] * size, groups)
        columns.append((rng.random((rows, 1)) > theta[labels, :-1].cumsum(axis=1)).sum(axis=1))
        columns[-1][rng.choice(rows, 2, replace=False)] = 0, 1
    return pd.DataFrame(np.column_stack(columns)).add_prefix("v")


def separated(rng: np.random.Generator, groups: int, alike: bool = False) -> pd.DataFrame:
    """Groups of equal rows. If ``alike``, all are equally far apart, so all mergers are rivals."""
    most = {2: 40, 3: 24, 4: 10, 5: 6, 6: 4}[groups]
    patterns = np.eye(groups, dtype=int).repeat(rng.integers(4, 7), axis=1)
    counts = np.full(groups, most)
    if not alike:
        patterns = rng.integers(2, size=(groups, rng.integers(12, 24)))
        patterns, counts = (
            patterns[:, np.ptp(patterns, axis=0) > 0],
            rng.integers(most // 2 + 1, most + 1, groups),
        )
    return pd.DataFrame(patterns.repeat(counts, axis=0)).add_prefix("v")


def _tiny(rng: np.random.Generator) -> Case:
    return drawn(rng, int(rng.integers(5, 14)), 6, 2, 0.5), int(rng.integers(2, 5))


def _tiny_with_missing_values(rng: np.random.Generator) -> Case:
    complete = drawn(rng, 13, 7, 2, 0.3)
    rows = with_missing_values(complete, "v0", 0.2, int(rng.integers(99)))
    return rows, int(rng.integers(2, 4))


def _too_few(rng: np.random.Generator, alike: bool = False) -> Case:
    groups = int(rng.integers(3, 7))
    return separated(rng, groups, alike), int(rng.integers(2, groups))


def _separated(rng: np.random.Generator) -> Case:
    groups = int(rng.integers(2, 5))
    return separated(rng, groups), groups + int(rng.integers(3))


def _noisy(rng: np.random.Generator, extra: int, incomplete: bool = False) -> Case:
    """Return rows to be fitted with ``extra`` classes more than they were drawn from."""
    groups = int(rng.integers(2, 4))
    if extra < 0:
        groups += 1  # so that at least two classes are fitted
    rows = drawn(rng, int(rng.integers(40, 90)), 6, groups, 0.4)
    if incomplete:
        rows = with_missing_values(rows, "v0")
    return rows, groups + extra


# Each kind of case, how many, and whether its value is exact.
KINDS: dict[str, tuple[Callable[[np.random.Generator], Case], int, bool]] = {
    "5 to 13 rows, 2 to 4 classes": (_tiny, 30, True),
    "13 rows with missing values": (_tiny_with_missing_values, 20, True),
    "separated groups, too few classes": (_too_few, 35, True),
    "the same, all equally far apart": (partial(_too_few, alike=True), 15, True),
    "separated groups, enough or too many classes": (_separated, 25, True),
    "40 to 90 noisy rows, too few classes": (partial(_noisy, extra=-1), 20, False),
    "the same, the right number": (partial(_noisy, extra=0), 20, False),
    "the same, too many": (partial(_noisy, extra=1), 20, False),
    "the same, the right number, with missing values": (
        partial(_noisy, extra=0, incomplete=True),
        20,
        False,
    ),
}


def one(kind: str, seed: int) -> tuple[bool, float, float]:
    """Whether it is called reliable, how far off it is, and the stated error of that difference."""
    make, _, exact = KINDS[kind]
    rows, classes = make(np.random.default_rng([seed, list(KINDS).index(kind)]))
    estimate = partial(
        bl.evidence, rows, classes, missing="mar", categorical=list(rows), seed=seed, jobs=1
    )
    found = (result := estimate()).table.loc[classes]
    if exact:
        value, doubt = by_convolution(rows[result.fit.columns], classes), 0.0
    else:
        check = estimate(method="smc", particles=4000).table.loc[classes]
        value, doubt = check["log_evidence"], check["error"]
    return found["reliable"], found["log_evidence"] - value, math.hypot(found["error"], doubt)


def _row(name: str, runs: list[tuple[bool, float, float]]) -> list[object]:
    differences, errors = np.array([case[1:] for case in runs if case[0]]).T
    within = int(np.sum(abs(differences) <= 2 * errors))
    return [
        name,
        len(runs),
        len(differences),
        within,
        f"{errors.mean():.3f}",
        f"{abs(differences).max():.3f}",
    ]


@table("reliability", "data", "cases", "reliable", "within two errors", "mean error", "worst miss")
def reliability() -> Rows:
    every = []
    for kind, (_, count, _) in KINDS.items():
        every += (runs := each(partial(one, kind), range(count)))
        yield _row(kind, runs)
    yield _row("all", every)


# Each kind of regression: its rows by seed, and whether the variables are ordinal.
REGRESSIONS: dict[str, tuple[Callable[[int], pd.DataFrame], bool]] = {
    "200 noisy rows": (lambda seed: drawn(np.random.default_rng(seed), 200, 5, 2, 0.4), False),
    "few rows, with copies": (troublesome, False),
    "separated signs": (partial(diagnoses, 300, 5), False),
    "five-point scales": (partial(ratings, 500, 5, 5), False),
    "the same, as ordinal": (partial(ratings, 500, 5, 5), True),
}


def one_regression(kind: str, seed: int) -> tuple[bool, float, float]:
    """Whether importance sampling served, its distance from the bridge, and the error of that."""
    make, ordinal = REGRESSIONS[kind]
    rows = make(seed)
    rows = rows.loc[:, rows.nunique() > 1].iloc[:, : 2 + seed % 4]
    if rows.shape[1] < 2:
        return False, math.nan, math.nan
    table = load_table(rows, categorical=list(rows), ordinal="all" if ordinal else None)
    prior = Prior(effect_sd=(1, 2.5, 10)[seed % 3])
    estimate = partial(marginal_likelihood.regression_evidence, table.patterns)
    found = estimate(EvidenceSettings(prior, precision=0.1, seed=seed))
    if found.method != "importance sampling":
        return False, math.nan, math.nan
    with mock.patch.object(marginal_likelihood, "_by_importance_sampling", return_value=None):
        check = estimate(EvidenceSettings(prior, precision=0.02, seed=seed))
    return True, found.log_evidence - check.log_evidence, math.hypot(found.error, check.error)


@table(
    "regressions",
    *("data", "cases", "by importance sampling", "within two errors", "mean error", "worst miss"),
)
def regressions() -> Rows:
    every = []
    for kind in REGRESSIONS:
        every += (runs := each(partial(one_regression, kind), range(36)))
        yield _row(kind, runs)
    yield _row("all", every)


if __name__ == "__main__":
    run(reliability, regressions)
