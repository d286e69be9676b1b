"""From the classes of held-out rows to agreements with errors, and to the choice of a list.

A *tally* has a row for each row of the table: the share of its held-out observations, over all the
repeats, of which something was true. The mean of a tally has the sampling error of any mean, by the
survey design if there is one, and a Monte Carlo error from the random folds.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayeslca._base.arrays import Floats, Ints
from bayeslca._data.coding.survey import resampled_weights
from bayeslca._data.coding.table import Table
from bayeslca._data.coding.weights import RowWeights
from bayeslca._questions.shorten.folds import Fold, order_of_rows

_RESAMPLES = 400  # from which the optimism is estimated


class Tally:
    """Some marks of the held-out rows, gathered over the folds."""

    def __init__(self, table: Table, folds: Sequence[Fold], marks: Sequence[Any]) -> None:
        """``marks`` has, for each fold, a (rows held out, quantities) array."""
        repeats = 1 + folds[-1].repeat
        self.by_row = np.zeros((len(table.counts), marks[0].shape[1]))
        self.by_repeat = np.zeros((repeats, marks[0].shape[1]))  # weighted totals
        for fold, own in zip(folds, marks, strict=True):
            held_out = fold.held_out[fold.rows]
            self.by_row[fold.rows] += own * (held_out / table.counts[fold.rows] / repeats)[:, None]
            self.by_repeat[fold.repeat] += (held_out * table.weights[fold.rows]) @ own


def share(table: Table, hits: Tally, cases: Tally | None = None) -> Floats:
    """Return the (quantities, 2) share of hits, and its error: among all rows, or among ``cases``.

    The share is NaN where there are no cases.
    """
    by_row = np.ones((len(table.counts), 1)) if cases is None else cases.by_row
    by_repeat = np.array([[table.effective_rows]]) if cases is None else cases.by_repeat
    total = by_repeat.mean(axis=0)
    total = np.where(total > 0, total, np.nan)
    shares = hits.by_repeat.mean(axis=0) / total
    influence = np.nan_to_num((hits.by_row - shares * by_row) / total)
    variances = table.covariance(influence[table.used]).diagonal().copy()
    if (repeats := len(hits.by_repeat)) > 1:
        variances += ((hits.by_repeat - shares * by_repeat) / total).var(axis=0, ddof=1) / repeats
    # No share is known better than to one case, even if every case was a hit.
    return np.column_stack([shares, np.maximum(np.sqrt(variances), np.minimum(1 / total, 0.5))])


def first_to_reach(agreements: Floats, target: float) -> int:
    """Return the first list that reaches the target, or else the first of the best."""
    return int(np.argmax(agreements >= min(target, agreements.max())))


def optimism(table: Table, tally: Tally, target: float, rng: np.random.Generator) -> float:
    """Return how much the agreement of a list is overstated by its being picked on these folds.

    Each bootstrap sample of the rows picks a list by the same rule. The optimism is how much better
    that list does on the sample than on the rows themselves (Efron 1983). It is never negative.
    """
    weights = table.counts * table.weights
    on_all = weights @ tally.by_row / weights.sum()
    order = order_of_rows(table)
    excesses = []
    for _ in range(_RESAMPLES):
        drawn = _resampled(table, order, rng)
        on_sample = drawn @ tally.by_row / max(drawn.sum(), 1)
        picked = first_to_reach(on_sample, target)
        excesses.append(on_sample[picked] - on_all[picked])
    return max(float(np.mean(excesses)), 0.0)


def _resampled(table: Table, order: Ints, rng: np.random.Generator) -> Floats:
    """Return the weight of each row in one bootstrap sample."""
    if table.survey:
        return resampled_weights(table.survey, table.counts, table.used, "bootstrap", rng)
    drawn = np.zeros(len(order))
    drawn[order] = RowWeights((table.counts * table.weights)[order]).resampled("bootstrap", rng)
    return drawn
