"""Sort the draws of several chains into the separate modes of a posterior. The method is ours.

Each local maximum, or *peak*, owns a *cell*: the points whose density it accounts for best. Chains
cross freely between some cells, and seldom or never between others. A *basin* is a set of cells
that chains cross between freely, and seldom leave. Within it they spend the right share of time in
each cell, so their draws are a sample of the posterior restricted to the basin.

A few crossings do not join two basins. The time on either side then depends on chance and on where
the chains began, and a bridge on draws in the wrong proportions comes out too low.

The thresholds are heuristics. ``python -m benchmarks.reliability`` holds the evidence that they
lead to against exact sums.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayeslca._base.arrays import TINY, Bools, Floats, Ints
from bayeslca._bayes.posterior.draws import cut_into_chains

SLIGHT = 0.004  # a share of the posterior that is too small to deserve a chain of its own
_LEAST_DRAWS = 400  # of a basin
_LONG_STAY = 20  # the mean number of draws in a row, above which chains seldom leave some cells
_MOST_SHORTFALL = 5  # the factor by which chains may be in a cell less often than Laplace expects


class Chain(NamedTuple):
    """The draws of one Markov chain, and where they are."""

    points: Floats  # (draws, parameters)
    cells: Ints  # (draws,) the cell of each
    origin: int  # the peak that it started from


@dataclass(frozen=True, eq=False)
class Basin:
    """Some cells, and the draws that fell in them."""

    cells: Ints
    points: Floats  # (chains, draws, parameters)


def partition(
    chains: Sequence[Chain], laplace_shares: Floats, chain_length: int
) -> tuple[list[Basin], Floats]:
    """Return the basins, and the share of each cell that is in none of them (0 for the others).

    ``laplace_shares`` is a first guess at the posterior probability of each cell. The draws of a
    basin are cut into chains of about ``chain_length``.
    """
    paths = _paths(chains)
    draws = np.bincount(np.concatenate(paths), minlength=len(laplace_shares))
    origins = [chain.origin for chain in chains]
    groups = _groups(paths, laplace_shares)
    most_draws = max(draws[group].sum() for group in groups)

    basins, unexplored = [], laplace_shares.copy()
    for group in groups:
        if draws[group].sum() >= min(_LEAST_DRAWS, most_draws):
            # A peak from which a chain started is explored, even if the chain left it at once.
            explored = _well_explored(draws[group], laplace_shares[group]) | np.isin(group, origins)
            basins.append(_basin(group[explored], chains, chain_length))
            unexplored[group[explored]] = 0
        else:
            # It is too thinly drawn to bridge, but its draws may show more mass than Laplace does.
            unexplored[group] = np.maximum(laplace_shares[group], draws[group] / draws.sum())
    return basins, unexplored


def _paths(chains: Sequence[Chain]) -> list[Ints]:
    """Return the cells that each chain went through, from its origin if no draw fell in that."""
    reached = np.unique(np.concatenate([chain.cells for chain in chains]))
    return [
        chain.cells if chain.origin in reached else np.append(chain.origin, chain.cells)
        for chain in chains
    ]


def _groups(paths: Sequence[Ints], laplace_shares: Floats) -> list[Ints]:
    """Divide the cells that chains reached into groups that they seldom leave.

    Each cell begins as a group. The group that chains leave soonest then joins the one that they
    most often cross to or from, and so on. A slight group joins another however long they stay.
    """
    reached, draws = np.unique(np.concatenate(paths), return_counts=True)
    crossings = np.zeros((len(reached), len(reached)), np.int64)  # in either direction
    for path in paths:
        places = np.searchsorted(reached, path)
        np.add.at(crossings, (places[:-1], places[1:]), 1)
    crossings = crossings + crossings.T
    np.fill_diagonal(crossings, 0)

    group_of_cell, shares = np.arange(len(reached)), laplace_shares[reached]
    ends = crossings.sum(axis=1)  # of the stays in each group, which have two each
    for _ in range(len(reached) - 1):
        stays = 2 * draws / np.maximum(ends, 1)
        slight = np.maximum(shares, draws / draws.sum()) < SLIGHT
        may_join = np.flatnonzero((ends > 0) & (slight | (stays <= _LONG_STAY)))
        if len(may_join) == 0:
            break
        guest = may_join[stays[may_join].argmin()]
        host = crossings[guest].argmax()
        group_of_cell[group_of_cell == guest] = host
        for totals in (draws, shares, crossings, crossings.T):
            totals[host] += totals[guest]
            totals[guest] = 0
        crossings[host, host] = 0
        ends[host], ends[guest] = crossings[host].sum(), 0
    return [reached[group_of_cell == group] for group in np.unique(group_of_cell)]


def _well_explored(draws: Ints, laplace_shares: Floats) -> Bools:
    """Mark the cells of one group that have about as many of its draws as their mass deserves.

    Draws may stray into the edge of a cell without ever nearing its peak, which explores nothing.
    """
    expected = draws.sum() * laplace_shares / max(laplace_shares.sum(), TINY)
    return (laplace_shares < SLIGHT) | (draws > expected / _MOST_SHORTFALL)


def _basin(cells: Ints, chains: Sequence[Chain], chain_length: int) -> Basin:
    """Collect the draws in these cells, and cut them into two or more chains of one length."""
    draws = np.concatenate([chain.points[np.isin(chain.cells, cells)] for chain in chains])
    return Basin(cells, cut_into_chains(draws, chain_length))
