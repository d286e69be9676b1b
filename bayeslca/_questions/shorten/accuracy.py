"""From the classes of held-out rows to agreements with errors, and to the choice of a list.

A *tally* has, for each repeat and each row of the table, the share of its held-out observations of
which something was true. Its mean has the sampling error of any mean, by the survey design if there
is one. But folds share most of their training rows, so that error is too small, and repeats reduce
it little. It is corrected as in Nadeau and Bengio (2003).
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
        self.n_folds = len(folds) // repeats
        self.by_repeat = np.zeros((repeats, len(table.counts), marks[0].shape[1]))
        for fold, own in zip(folds, marks, strict=True):
            held_out = fold.held_out[fold.rows] / table.counts[fold.rows]
            self.by_repeat[fold.repeat, fold.rows] += own * held_out[:, None]
        self.by_row = self.by_repeat.mean(axis=0)


def share(table: Table, hits: Tally, cases: Tally | None = None) -> Floats:
    """Return the (quantities, 2) share of hits, and its error: among all rows, or among ``cases``.

    The share is NaN where there are no cases.
    """
    weights = table.counts * table.weights
    repeats = len(hits.by_repeat)
    counted = np.ones((repeats, len(weights), 1)) if cases is None else cases.by_repeat
    total = weights @ counted.mean(axis=0)
    total = np.where(total > 0, total, np.nan)
    shares = weights @ hits.by_row / total
    influences = np.nan_to_num((hits.by_repeat - shares * counted) / total)
    of_one_repeat = np.mean(
        [table.covariance(x[table.used]).diagonal() for x in influences], axis=0
    )
    variances = of_one_repeat * (1 / repeats + hits.n_folds / (hits.n_folds - 1))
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
