"""The exact evidence of data with few distinct rows. It shares no code with the package."""

import numpy as np
import pandas as pd
from scipy.special import gammaln, logsumexp


def by_convolution(rows: pd.DataFrame, classes: int) -> float:
    """Under flat Dirichlet priors.

    A class is described by how many of each distinct row it holds. Its marginal probability is a
    table over those counts, and the sum over allocations is that table convolved with itself.
    """
    totals = rows.fillna(-1).value_counts()
    counts, patterns = totals.to_numpy(), totals.index.to_frame(index=False)
    held = np.indices(counts + 1).reshape(len(counts), -1).T
    logs = gammaln(held.sum(axis=1) + 1) - gammaln(held + 1).sum(axis=1)
    for name in patterns:
        tallies = held @ pd.get_dummies(patterns[name].replace(-1, np.nan)).to_numpy(int)
        size = tallies.shape[1]
        logs += gammaln(tallies + 1).sum(axis=1) + gammaln(size) - gammaln(tallies.sum(1) + size)
    one = several = logs.reshape(counts + 1)
    for _ in range(classes - 2):
        grown = np.full(one.shape, -np.inf)
        for some in held:
            target = grown[tuple(slice(k, None) for k in some)]
            np.logaddexp(
                target, one[tuple(some)] + several[tuple(map(slice, target.shape))], target
            )
        several = grown
    constant = gammaln(counts + 1).sum() + gammaln(classes) - gammaln(counts.sum() + classes)
    return float(logsumexp(np.flip(one) + several) + constant)
