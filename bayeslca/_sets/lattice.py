"""The recursion over all sets. Scores here are logs of probabilities: half of BIC.

    E(all) = 0
    E(S)   = log mean over j not in S of exp(E(S + j) + REG(j | S))
    P(S)   is proportional to prior(S) exp(LCA(S) + E(S))

A *node* is a set, numbered by the bits of its free variables. An *edge* leads from S to S + j.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from bayeslca._base.arrays import Floats


@dataclass(frozen=True, eq=False)
class Lattice:
    """Minus infinity marks a node or an edge that takes no part."""

    nodes: Floats  # (sets,) LCA
    edges: Floats  # (sets, free variables) REG
    log_prior: Floats  # by size

    def log_masses(self) -> tuple[Floats, Floats]:
        """The log posterior of each set, and of each regression being in the model."""
        count, free = self.edges.shape
        sizes = np.bitwise_count(np.arange(count)).astype(int)
        levels = [np.flatnonzero(sizes == size) for size in range(free + 1)]
        other = np.arange(count)[:, None] ^ 1 << np.arange(free)
        steps = self.edges - np.log(np.maximum(free - sizes, 1))[:, None]

        above = np.zeros(count)  # E(S)
        for level in reversed(levels[:-1]):
            above[level] = _total(steps[level] + above[other[level]])
        own = self.nodes + self.log_prior[sizes]
        below = own.copy()  # all the ways to reach S from a set within it
        for level in levels[1:]:
            arriving = below[other[level]] + steps[other[level], np.arange(free)]
            below[level] = np.logaddexp(own[level], _total(arriving))
        whole = logsumexp(own + above)
        return own + above - whole, below[:, None] + steps + above[other] - whole


def _total(logs: Floats) -> Floats:
    return np.logaddexp.reduce(logs, axis=1)
