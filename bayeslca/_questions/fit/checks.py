"""How far a fit can be trusted: its notices, its standard errors and its identifiability."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayeslca._base.errors import InputError, announce
from bayeslca._base.notices import Coded
from bayeslca._base.prior import Prior
from bayeslca._base.words import counted
from bayeslca._data.coding.table import Table
from bayeslca._fitting.mixture.mode import Mode
from bayeslca._fitting.uncertainty.identification import is_identified, jacobian_rank
from bayeslca._fitting.uncertainty.standard_errors import Errors
from bayeslca._models.direct_effects import log_odds_ratios
from bayeslca._models.kinds import Kinds
from bayeslca._questions.common.indexes import class_index
from bayeslca._questions.common.local_dependence import contrast_index, local_dependence_notices
from bayeslca._questions.fit.afterwards import related_column_notices
from bayeslca._questions.fit.covariates import ClassRegression
from bayeslca._questions.fit.groups import GroupModels
from bayeslca._questions.fit.named_classes import (
    labelling_notices,
    resting_on_prior_notice,
    rests_on_prior,
)

SINGULAR_INFORMATION = Coded(
    "errors-withheld",
    "Some standard errors are withheld: the data do not identify those parameters at this "
    "estimate, or tell almost nothing of them.",
)


@dataclass(frozen=True)
class Identifiability:
    """The check of local identifiability that ``Fit.identifiability`` returns.

    Attributes
    ----------
    rank : int
        The rank of the Jacobian of the probabilities of the answer patterns, at the estimate.
    n_parameters : int
        The number of free parameters.
    """

    rank: int
    n_parameters: int

    @property
    def identified(self) -> bool:
        """Return whether the rank is full, so that no parameters nearby fit exactly as well."""
        return self.rank == self.n_parameters

    def __repr__(self) -> str:
        verdict = "Locally identified" if self.identified else "Not identified"
        return f"{verdict}: the Jacobian has rank {self.rank}, for {self.n_parameters} parameters."


def check_identifiability(table: Table, mode: Mode) -> Identifiability:
    rank = jacobian_rank(mode, table.patterns)
    return Identifiability(rank, Kinds(table.patterns).n_parameters(mode.classes))


def fit_notices(
    table: Table, prior: Prior, modes: Sequence[Mode], chosen: Mode, group_modes: tuple[Mode, ...]
) -> list[str]:
    """Return what may be wrong with the fits at several class counts, and with the chosen one."""
    notices: list[str] = []
    if rests_on_prior(table, prior, chosen.classes):
        notices.append(resting_on_prior_notice(chosen.classes))
    elif not is_identified(table.patterns, chosen.classes):
        text = (
            f"The model with {chosen.classes} classes is not identified: other weights and "
            "probabilities fit exactly as well, so do not interpret these."
        )
        notices.append(Coded("not-identified", text))
    notices += labelling_notices(table, prior, chosen)
    notices += ClassRegression(table, chosen.coefficients).separation_notices()
    notices += _optimisation_notices(table, modes, chosen)
    notices += local_dependence_notices(table, chosen)
    if group_modes:
        notices += GroupModels(table, chosen, group_modes).notices()
    return notices + related_column_notices(table, chosen)


def _optimisation_notices(table: Table, modes: Sequence[Mode], chosen: Mode) -> list[Coded]:
    notices = []
    # Under separation no fit can converge, and that has a notice of its own.
    unconverged = [
        str(mode.classes)
        for mode in modes
        if not mode.converged and not ClassRegression(table, mode.coefficients).separated
    ]
    if unconverged:
        text = (
            f"The fit did not converge with {', '.join(unconverged)} classes: the likelihood is "
            "nearly flat there, which suggests more classes than the data support."
        )
        notices.append(Coded("not-converged", text))
    if chosen.classes > 1 and max(chosen.starts_at_best, chosen.searches_at_best) <= 1:
        text = (
            f"The best fit with {chosen.classes} classes was found only once, in "
            f"{counted(chosen.searches * chosen.starts, 'start')}, so a better one may exist. Ask "
            "for more starts."
        )
        notices.append(Coded("optimum-found-once", text))
    return notices


def error_table(table: Table, mode: Mode, errors: Errors | None) -> pd.DataFrame:
    """Return each class's weight and then its probabilities, one to a row, with any errors."""
    cells = [("(weight)", ""), *table.cells]
    frame = pd.DataFrame(
        [(label, *cell) for label in class_index(table, mode.classes) for cell in cells],
        columns=["class", "variable", "category"],
    )
    frame["estimate"] = np.column_stack([mode.weights, mode.probabilities]).ravel()
    if errors is None:
        return frame.assign(se=np.nan, boundary=False)
    weight_on_boundary = np.zeros(mode.classes, bool)
    return frame.assign(
        se=np.column_stack([errors.weights, errors.probabilities]).ravel(),
        boundary=np.column_stack([weight_on_boundary, errors.boundary]).ravel(),
    )


def one_step_regression(
    table: Table, mode: Mode, compute_errors: Callable[[], Errors]
) -> ClassRegression:
    """Return the regression on the covariates that were fitted together with the classes.

    A model that is too large for standard errors gets a notice, and its estimates without them.
    """
    try:
        errors = compute_errors()
    except InputError as too_large:
        announce([Coded("too-large-for-errors", str(too_large))])
        return ClassRegression(table, mode.coefficients)
    return ClassRegression(
        table, mode.coefficients, errors.coefficient_root, errors.coefficient_drifts
    )


def direct_effect_table(
    table: Table, mode: Mode, compute_errors: Callable[[], Errors]
) -> pd.DataFrame:
    """Return the log odds ratios of the dependent pairs, with errors unless it is too large."""
    estimates = errors = np.empty(0)
    if mode.joint is not None:
        estimates = log_odds_ratios(mode.joint, table.patterns)
        try:
            errors = compute_errors().log_odds_ratios
        except InputError as too_large:
            announce([Coded("too-large-for-errors", str(too_large))])
            errors = np.full(estimates.shape, np.nan)
    return pd.DataFrame({"log_odds_ratio": estimates, "se": errors}, contrast_index(table))
