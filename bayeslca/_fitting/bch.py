"""Means of an outcome in each class, corrected for misclassification.

The method is that of Bolck, Croon and Hagenaars (2004), as Vermunt (2010) states it.
"""

import math
from dataclasses import replace

import numpy as np

from bayeslca._base.arrays import Floats
from bayeslca._data.coding.table import Table
from bayeslca._fitting.mode import Mode

_LEAST_CONDITION = 1e-6


def bch_weights(mode: Mode, table: Table) -> Floats | None:
    """(used rows, classes). None if the assignments cannot tell the classes apart.

    Rows are assigned by their answers alone, since a covariate may act on the outcome directly.
    """
    rows = table.every_row().rows(table.used)
    memberships = mode.memberships(rows.codes, rows.sizes, rows.design) * rows.counts[:, None]
    alone = replace(mode, coefficients=np.log(mode.weights + 1e-300)[:, None])
    by_answers = alone.memberships(rows.codes, rows.sizes, rows.design[:, :0])
    assigned = np.eye(mode.classes)[by_answers.argmax(axis=1)]
    errors = memberships.T @ assigned / (memberships.sum(axis=0)[:, None] + 1e-300)
    if np.linalg.svd(errors, compute_uv=False).min() < _LEAST_CONDITION:
        return None
    return assigned @ np.linalg.inv(errors)


def class_means(weights: Floats, values: Floats, table: Table) -> tuple[Floats, Floats]:
    """The (figures, classes) means of (used rows, figures) values, and their sandwich covariance.

    A class of which the rows with a value hold nothing has no mean.
    """
    weights = weights * ~np.isnan(values[:, :1])
    values, sizes = np.nan_to_num(values), (table.counts * table.weights)[table.used]
    totals = sizes @ weights
    totals = np.where(totals > 1e-9, totals, np.nan)
    means = (values.T * sizes) @ weights / totals
    influence = (values[..., None] - means) * (weights / totals)[:, None]
    return means, table.covariance(influence.reshape(len(values), -1))


def wald_of_equality(means: Floats, covariance: Floats) -> tuple[float, int]:
    """That every figure is the same in all classes; and its degrees of freedom."""
    figures, classes = means.shape
    contrasts = np.kron(np.eye(figures), np.diff(np.eye(classes), axis=0))
    gaps, spread = contrasts @ means.ravel(), contrasts @ covariance @ contrasts.T
    if not (gaps.size and np.isfinite(spread).all()):
        return math.nan, 0
    variances, axes = np.linalg.eigh(spread)
    kept = variances > 1e-10 * variances.max()
    parts = gaps @ axes
    if not kept.any() or abs(parts[~kept]).max(initial=0) > 1e-6 * abs(gaps).max():
        return math.nan, 0  # some difference has no variance, as with too few clusters
    return float((parts[kept] ** 2 / variances[kept]).sum()), int(kept.sum())
