"""What two-way tables say, for every pair of variables at once."""

from collections.abc import Sequence

import numpy as np

from bayeslca._base.arrays import Floats
from bayeslca._data.coding.patterns import Patterns
from bayeslca._data.labels import MISSING
from bayeslca._data.limits import check_paired_cells
from bayeslca._fitting.mode import Mode
from bayeslca._models.kinds import Kinds

_BATCH = 100  # variables


def association(patterns: Patterns) -> Floats:
    """G-squared against independence, on the rows that answer both."""
    observed, starts = _two_way(patterns), patterns.offsets[:-1]
    margins = np.add.reduceat(observed, starts, axis=1).repeat(patterns.sizes, axis=1)
    expected = margins * margins.T / np.maximum(_pair_totals(observed, patterns), 1)
    ratios = np.divide(observed, expected, out=np.ones_like(observed), where=observed > 0)
    return 2 * _by_pair(observed * np.log(ratios), patterns)


def association_bic(patterns: Patterns, rows: Sequence[int], columns: Sequence[int]) -> Floats:
    """BIC(row | column) - BIC(row | intercept). Positive is evidence of association."""
    gains = [np.empty((0, len(columns)))]
    for begin in range(0, len(rows), _BATCH):
        some = patterns.take([*columns, *rows[begin : begin + _BATCH]])
        gain = association(some) - _degrees_of_freedom(some) * some.row_weights.price
        gains.append(gain[len(columns) :, : len(columns)])
    return np.vstack(gains)


def total_association(patterns: Patterns) -> Floats:
    """For each variable, the sum of its positive ``association_bic`` with all the others."""
    variables = range(len(patterns.sizes))
    totals = np.zeros(len(variables))
    for begin in variables[::_BATCH]:
        some = variables[begin : begin + _BATCH]
        gains = np.maximum(association_bic(patterns, variables, some), 0)
        np.fill_diagonal(gains[begin:], 0)
        totals += gains.sum(axis=1)
    return totals


def bivariate_residuals(mode: Mode, patterns: Patterns) -> Floats:
    """Pearson's chi-squared against the model's two-way table, per degree of freedom.

    The rows that answer both are no fair sample if gaps depend on answers. So every row counts,
    and its gaps are filled with what the model expects from its other answers.
    """
    observed = _two_way(patterns) + (_filled_in(mode, patterns) if patterns.gapped else 0)
    shares = (mode.probabilities.T * mode.weights) @ mode.probabilities
    expected = np.maximum(shares * patterns.counts.sum(), 1e-12)
    residuals = _by_pair((observed - expected) ** 2 / expected, patterns)
    residuals /= _degrees_of_freedom(patterns)
    np.fill_diagonal(residuals, np.nan)
    return residuals


def _two_way(patterns: Patterns) -> Floats:
    """(cells, cells) counts."""
    check_paired_cells(patterns.offsets[-1])
    observed = np.zeros((patterns.offsets[-1],) * 2)
    for chunk in patterns.chunks():
        marks = chunk.indicators()
        observed += (marks.T * chunk.counts) @ marks
    return observed


def _filled_in(mode: Mode, patterns: Patterns) -> Floats:
    """(cells, cells) expected counts of the rows that lack one of the two answers, or both."""
    expected = np.zeros((patterns.offsets[-1],) * 2)
    for chunk in patterns.chunks():
        lacking = (chunk.codes == MISSING).repeat(chunk.sizes, axis=1)
        shares = mode.memberships(chunk.codes, chunk.sizes, chunk.design) * chunk.counts[:, None]
        one = chunk.indicators().T @ (lacking * (shares @ mode.probabilities))
        expected += one + one.T
        for share, theta in zip(shares.T, mode.probabilities, strict=True):
            expected += ((lacking * theta).T * share) @ (lacking * theta)
    return expected


def _by_pair(cells: Floats, patterns: Patterns) -> Floats:
    starts = patterns.offsets[:-1]
    return np.add.reduceat(np.add.reduceat(cells, starts, axis=0), starts, axis=1)


def _pair_totals(observed: Floats, patterns: Patterns) -> Floats:
    return _by_pair(observed, patterns).repeat(patterns.sizes, 0).repeat(patterns.sizes, 1)


def _degrees_of_freedom(patterns: Patterns) -> Floats:
    widths = np.array(Kinds(patterns).widths, float)
    return np.outer(widths, widths)
