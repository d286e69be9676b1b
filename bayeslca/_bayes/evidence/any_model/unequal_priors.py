"""The evidence of a mixture whose likelihood is symmetric in its labels, and whose prior is not.

The method is ours. A labelling rule cuts the space into K! regions, which are mirror images of each
other but differ in mass. The evidence is the sum of their masses.

The region in which the chains reached the highest density is bridged. Any other is the image of
that one under a permutation s, so its mass relative to it is the posterior mean of p(s x) / p(x): a
ratio of priors. Where that ratio varies too much for its mean to be trusted, the region is bridged
too: on the draws of any chains that were there, or else on draws that ``tempering.py`` carries
over.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import compress, permutations
from typing import Any

import numpy as np
from scipy.special import logsumexp

from bayeslca._base.arrays import Bools, Floats, Ints, effective_share, softmax
from bayeslca._base.notices import Coded
from bayeslca._bayes.evidence.any_model.slots import relabelled
from bayeslca._bayes.evidence.any_model.tempering import carry
from bayeslca._bayes.evidence.bridge import Symmetry, Target, bridge
from bayeslca._bayes.evidence.estimate import Estimate
from bayeslca._bayes.posterior.draws import cut_into_chains, monte_carlo_error
from bayeslca._bayes.relabelling.labelling import Labelling

# These are heuristics, which tests/bayes/test_unequal_priors.py holds against exact sums.
_LEAST_DRAWS = 400  # of a region that is bridged
_LEAST_EFFECTIVE_SHARE = 0.2  # of the draws, for a mean of their ratios to be trusted
_MOST_REGIONS = 24  # that draws are carried to
_NEGLIGIBLE = -12.0  # the log of a share of the mass that even a very rough estimate can dismiss
_LEAST_SHARE_WITH_DOUBTS = 0.0025  # of the mass, for a failed check of its bridge to matter
_RATIOS_COMPARED = 4
_MOST_RATIO_DRAWS = 2000
_MOST_EVALUATIONS = 200_000  # of the density, for all the ratios


def bridge_over_labellings(
    target: Target, symmetry: Symmetry, points: Floats, rng: np.random.Generator
) -> Estimate:
    """Return the log integral of a target, from (chains, draws, parameters) points.

    The symmetry has from 2 to ``MOST_LABELS`` labels, as ``likelihood_symmetry.py`` finds it.
    """
    regions = _Regions(target, symmetry, points, rng)
    main = regions.highest()
    draws = regions.draws_in(main)
    of_main = regions.bridged(main, draws)
    orders = list(permutations(range(len(main))))[1:]
    count = min(_MOST_RATIO_DRAWS, _MOST_EVALUATIONS // len(orders))
    draws = draws[:: math.ceil(len(draws) / count)]
    at_draws = target.evaluate(draws)

    log_totals = np.zeros(len(draws))  # of the ratios at each draw, starting with its own 1
    # The other orders. Those that differ only in alike components have the same ratios and the same
    # mass, so they are listed together, under their first few ratios.
    uneven: dict[bytes, list[tuple[int, ...]]] = {}
    for order in orders:
        log_ratios = target.evaluate(relabelled(symmetry, draws, order)) - at_draws
        if effective_share(log_ratios) >= _LEAST_EFFECTIVE_SHARE:
            log_totals = np.logaddexp(log_totals, log_ratios)
        else:
            first_ratios = log_ratios[:_RATIOS_COMPARED].astype(np.float32).tobytes()
            uneven.setdefault(first_ratios, []).append(order)

    # The first part is the main region together with all those whose ratios are even.
    log_mean = float(logsumexp(log_totals)) - math.log(len(draws))
    parts = [_times(of_main, log_mean, monte_carlo_error(np.exp(log_totals - log_mean)))]
    for alike in list(uneven.values())[:_MOST_REGIONS]:
        if estimate := regions.bridged_image(main, alike[0], of_main.log_evidence):
            parts.append(_times(estimate, math.log(len(alike))))
    return _added_up(parts, unreached=len(parts) < 1 + len(uneven))


def _times(mass: Estimate, log_factor: float, error: Any = 0.0) -> Estimate:
    """Return a mass times a factor, whose log has this error."""
    log_mass = mass.log_evidence + log_factor
    return replace(mass, log_evidence=log_mass, error=math.hypot(mass.error, error))


class _Regions:
    """The draws, sorted by their labelling. A region is known by the order of its labels."""

    def __init__(
        self, target: Target, symmetry: Symmetry, points: Floats, rng: np.random.Generator
    ) -> None:
        self._target, self._symmetry, self._rng = target, symmetry, rng
        self._chain_length = points.shape[1]
        self._draws = np.concatenate(points)
        self._logp = target.evaluate(self._draws)
        self._rule = Labelling.learn(symmetry.constrain(self._draws), symmetry.axes, self._logp)
        self._region_of_draws = self.of(self._draws)

    def of(self, points: Floats) -> Ints:
        """Return the (points, labels) region of each point."""
        return self._rule.orders(self._symmetry.constrain(points))

    def draws_in(self, region: Ints) -> Floats:
        """Return the draws in a region, chain after chain."""
        return self._draws[(self._region_of_draws == region).all(axis=1)]

    def highest(self) -> Ints:
        """Return the region with the highest mean log density, among those with enough draws."""
        regions, which, counts = np.unique(
            self._region_of_draws, axis=0, return_inverse=True, return_counts=True
        )
        heights = np.bincount(which.ravel(), self._logp) / counts
        has_enough = counts >= min(_LEAST_DRAWS, counts.max())
        return regions[np.where(has_enough, heights, -np.inf).argmax()]

    def bridged_image(self, main: Ints, order: Sequence[int], log_mass: float) -> Estimate | None:
        """Return the log mass of an image of the ``main`` region, or None if it is out of reach."""
        image_of = partial(relabelled, self._symmetry, order=order)
        main_draws = self.draws_in(main)
        (region,) = self.of(image_of(main_draws[:1]))
        if len(draws := self.draws_in(region)) >= _LEAST_DRAWS:
            return self.bridged(region, draws)

        def densities(points: Floats) -> Floats:
            with np.errstate(all="ignore"):
                logs = self._target.evaluate(points)
                log_ratios = self._target.evaluate(image_of(points)) - logs
            inside = np.isfinite(logs) & (self.of(points) == main).all(axis=1)
            return np.where(inside, [logs, log_ratios], -np.inf)

        if (carried := carry(densities, main_draws, self._rng)) is None:
            return None
        if carried.log_ratio < _NEGLIGIBLE:
            return Estimate(log_mass + carried.log_ratio, 1.0, "smc")
        return self.bridged(region, image_of(carried.points))

    def bridged(self, region: Ints, draws: Floats) -> Estimate:
        """Return the log mass of one region, from draws in it."""

        def inside(points: Floats) -> Bools:
            return self._target.inside(points) & (self.of(points) == region).all(axis=1)

        by_chain = cut_into_chains(draws, self._chain_length)
        return bridge(replace(self._target, inside=inside), by_chain, self._rng)


def _added_up(parts: list[Estimate], unreached: bool) -> Estimate:
    """Return the sum of some masses, with the doubts of those that matter."""
    log_masses = np.array([part.log_evidence for part in parts])
    log_evidence, shares = float(logsumexp(log_masses)), softmax(log_masses)
    error = math.hypot(*(share * part.error for share, part in zip(shares, parts, strict=True)))
    matters = log_masses - log_evidence > math.log(_LEAST_SHARE_WITH_DOUBTS)
    notices = [notice for part in compress(parts, matters) for notice in part.notices]
    if unreached:
        text = (
            "The components have different priors, and another order of their labels may hold much "
            "of the posterior. It could not be reached, so the evidence may be too low. Run more "
            "chains, or start some with the components in other orders."
        )
        notices.append(Coded("labellings-not-counted", text))
    return Estimate(log_evidence, error, "bridge", tuple(dict.fromkeys(notices)))
