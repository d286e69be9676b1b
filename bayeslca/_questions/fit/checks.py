"""How far a fit can be trusted: standard errors, identifiability, and the likelihood ratio test."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from bayeslca._base.errors import InputError, announce, check_whole
from bayeslca._base.journal import Journal
from bayeslca._base.seeds import derive_seed
from bayeslca._base.workers import Workers
from bayeslca._data.coding.table import Table
from bayeslca._fitting.information import Errors, jacobian_rank
from bayeslca._fitting.likelihood_ratio import observed_ratio, replicated_ratio
from bayeslca._fitting.mode import Mode
from bayeslca._fitting.settings import FitSettings
from bayeslca._models.kinds import Kinds
from bayeslca._questions.common.indexes import term_index

_SEPARATED = 7.0  # a log odds ratio, per standard deviation or between levels of a covariate
SINGULAR = (
    "The information matrix is singular, so there are no standard errors: the model is not "
    "identified at this estimate."
)


@dataclass(frozen=True)
class Identifiability:
    """The rank of the Jacobian of the pattern probabilities, beside the number of parameters."""

    rank: int
    n_parameters: int

    @property
    def identified(self) -> bool:
        return self.rank == self.n_parameters

    def __repr__(self) -> str:
        verdict = "Locally identified" if self.identified else "Not identified"
        return f"{verdict}: the Jacobian has rank {self.rank}, for {self.n_parameters} parameters."


@dataclass(frozen=True)
class RatioTest:
    """The bootstrap likelihood ratio test of ``classes - 1`` against ``classes``."""

    classes: int
    statistic: float
    p_value: float
    error: float  # Monte Carlo, of the p-value
    replicates: int

    def __repr__(self) -> str:
        return (
            f"{self.classes - 1} against {self.classes} classes: likelihood ratio "
            f"{self.statistic:.2f}, p = {self.p_value:.3f} ± {self.error:.3f} from "
            f"{self.replicates} bootstrap replicates."
        )


def doubts(modes: Sequence[Mode], best: Mode) -> list[str]:
    """What may be wrong with the fits at several class counts, and with the chosen one."""
    notices = []
    separated = [
        mode
        for mode in modes
        if np.ptp(mode.coefficients[:, 1:], axis=0).max(initial=0) > _SEPARATED
    ]
    if best in separated:
        notices.append(
            "A covariate all but decides the class of some rows (separation), so its coefficients "
            "grow without bound and their standard errors mean little. The posterior has no such "
            "trouble."
        )
    if unfinished := [str(m.classes) for m in modes if not m.converged and m not in separated]:
        notices.append(
            f"The fit did not converge with {', '.join(unfinished)} classes: the likelihood is "
            "nearly flat there, which suggests more classes than the data support."
        )
    if best.classes > 1 and best.starts_at_best <= 1:
        notices.append(
            f"No two starts agreed on the best fit with {best.classes} classes, so a better one "
            "may exist. Ask for more starts."
        )
    return notices


def check_identifiability(table: Table, mode: Mode) -> Identifiability:
    rank = jacobian_rank(mode, table.patterns, np.random.default_rng(0))
    return Identifiability(rank, Kinds(table.patterns).n_parameters(mode.classes))


def ratio_test(
    table: Table, classes: int, settings: FitSettings, replicates: int, workers: Workers
) -> RatioTest:
    replicates = check_whole("replicates", replicates, 1, 100_000)
    if classes == 1:
        raise InputError("The test compares a fit with one class fewer, so it needs 2 or more.")
    statistic, null = observed_ratio(table.patterns, classes, settings)
    replicate = partial(replicated_ratio, table.patterns, null, settings)
    tasks = {
        b: partial(replicate, derive_seed(settings.seed, "ratio", b)) for b in range(replicates)
    }
    ratios = workers.run(tasks, float, Journal(), "Likelihood ratio test").values()
    p = (1 + sum(ratio >= statistic for ratio in ratios)) / (1 + replicates)
    return RatioTest(classes, statistic, p, math.sqrt(p * (1 - p) / replicates), replicates)


def error_table(table: Table, mode: Mode, errors: Errors) -> pd.DataFrame:
    cells = [("(weight)", ""), *table.cells]
    frame = pd.DataFrame(
        [(g + 1, *cell) for g in range(mode.classes) for cell in cells],
        columns=["class", "variable", "category"],
    )
    return frame.assign(
        estimate=np.column_stack([mode.weights, mode.probabilities]).ravel(),
        se=np.column_stack([errors.weights, errors.probabilities]).ravel(),
        boundary=np.column_stack([np.zeros(mode.classes, bool), errors.boundary]).ravel(),
    )


def coefficient_table(table: Table, mode: Mode, errors_of: Callable[[], Errors]) -> pd.DataFrame:
    units = table.per_unit()
    estimates = (mode.coefficients[1:] - mode.coefficients[0]) @ units.T
    try:
        covariances = units @ errors_of().coefficient_covariances[1:] @ units.T
        errors = np.sqrt(np.einsum("gkk->gk", covariances))
    except InputError as too_large:  # the estimates are still worth having
        announce([str(too_large)])
        errors = np.full(estimates.shape, np.nan)
    index = term_index(table, mode.classes)
    return pd.DataFrame({"estimate": estimates.ravel(), "se": errors.ravel()}, index)
