"""Figures of a fit that a paper needs: confidence intervals, and the cases in each class."""

import numpy as np
import pandas as pd

from bayeslca._base.arrays import Floats
from bayeslca._base.errors import InputError
from bayeslca._data.coding.survey import degrees_of_freedom
from bayeslca._questions.fit.checks import (
    error_table,
)
from bayeslca._questions.fit.covariates import UPPER_QUANTILE
from bayeslca._questions.fit.estimates import FitEstimates, fitted_parts, quiet_errors


def estimates_with_intervals(fit: FitEstimates) -> pd.DataFrame:
    """Return the table of ``standard_errors`` with a 95% interval, ``lower`` to ``upper``.

    The interval is symmetric in the log odds, and has a survey design's degrees of freedom. A model
    that is too large for standard errors has only its estimates.
    """
    from scipy.special import expit, logit, stdtrit

    table, mode = fitted_parts(fit)
    try:
        frame = error_table(table, mode, quiet_errors(fit))
    except InputError:
        frame = error_table(table, mode, None)
    inner = frame["estimate"].where((frame["estimate"] > 0) & (frame["estimate"] < 1))
    quantile = stdtrit(degrees_of_freedom(table.survey), UPPER_QUANTILE)
    reach = quantile * frame["se"] / (inner * (1 - inner))
    return frame.assign(lower=expit(logit(inner) - reach), upper=expit(logit(inner) + reach))


def assigned_counts(fit: FitEstimates) -> Floats:
    """Return the number of fitted observations whose likeliest class is each one."""
    table, mode = fitted_parts(fit)
    assigned = mode.memberships(table.codes, np.array(table.sizes), table.design).argmax(axis=1)
    return np.bincount(assigned, table.counts * table.used, mode.classes).astype(float)


def design_df(fit: FitEstimates) -> float | None:
    """Return the degrees of freedom of a survey design that has clusters."""
    table, _ = fitted_parts(fit)
    return degrees_of_freedom(table.survey) if "clusters" in fit.data.design else None
