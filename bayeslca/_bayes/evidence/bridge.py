"""The iterative optimal bridge of Meng and Wong (1996), on the unconstrained scale.

Bridge sampling estimates the integral of an unnormalised density, the *target*, from two samples:
draws of the posterior, and draws of a normalised *proposal* that resembles it. It needs only
log(target / proposal) at each draw.

The posterior of a mixture has G! copies of each mode, and chains visit an unknown share of
them. So it is *folded*, which is our own addition. A labelling fixed beforehand marks one of G!
mirror-image regions, every draw is relabelled into that region, and the target is G! times the
density inside it and zero outside. That has the same integral whether or not the modes overlap,
and costs one assignment problem a draw, not G! evaluations. If some classes cannot be exchanged,
only the orders of the others are folded.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from bayeslca._base.arrays import Bools, Floats, Values
from bayeslca._base.notices import Coded
from bayeslca._bayes.evidence.estimate import Estimate
from bayeslca._bayes.evidence.importance_density import ImportanceDensity
from bayeslca._bayes.relabelling.labelling import Labelling, permute
from bayeslca._bayes.sampling.diagnostics import split_rhat
from bayeslca._models.compat import arviz
from bayeslca._models.exchangeability import Exchangeability

_LEAST_PROPOSALS = 1000
_MOST_LABELLING_DRAWS = 750  # from which a fold learns its labelling
_BATCH = 512  # points
_MOST_ITERATIONS = 1000
_TOLERANCE = 1e-8  # on the change in the log evidence

# The checks are heuristics. `python -m benchmarks.reliability` holds the estimates that pass them
# against exact sums.
_LEAST_SHARED_DRAWS = 25  # effective posterior draws that the proposal must cover
_MOST_RHAT = 1.05
_MOST_ERRORS_APART = 6  # the two halves may differ by so many errors, and by the slack
_SLACK = 0.02
_MOST_MISFIT = 3.5  # in standard errors
_LEAST_MISFIT_ERROR = 0.005  # so that a misfit too small to matter is never significant
_MOST_LOG_RATIO = 5  # in the test of misfit, which a few extreme draws must not decide


class Symmetry(NamedTuple):
    """How to permute the labels of a mixture: go to named values, reorder an axis, and go back."""

    axes: Mapping[str, int]  # the class axis of each value that has one
    constrain: Callable[[Floats], Values]
    unconstrain: Callable[[Values], Floats]
    alike: Exchangeability | None = None  # which labels may be exchanged, unless all may


def _everywhere(points: Floats) -> Bools:
    return np.ones(len(points), bool)


@dataclass(frozen=True)
class Target:
    """An unnormalised log density of many points, on the part of the space that is ``inside``.

    No two symmetries may move the same parameter, and none may move a point out.
    """

    logp: Callable[[Floats], Floats]
    symmetries: Sequence[Symmetry] = ()
    inside: Callable[[Floats], Bools] = _everywhere

    def evaluate(self, points: Floats) -> Floats:
        """Return the log density, with minus infinity wherever it is not a finite number."""
        values = self.logp(points)
        return np.where(np.isfinite(values), values, -np.inf)


class _Half(NamedTuple):
    """The estimate from one half of the draws, with its diagnostics."""

    log_evidence: float
    error: float
    shared_draws: float  # the effective number of posterior draws that the proposal covers
    rhat: float  # of log(target / proposal)
    misfit: float = 0.0  # in standard errors, of the draws to the density


def bridge(target: Target, points: Floats, rng: np.random.Generator) -> Estimate:
    """Estimate the log integral of a target from (chains, draws, parameters) draws of it.

    Each half of the draws fits the proposal for the other. The two estimates may be fully
    correlated, so the error of their mean is taken to be the mean of their errors, and at least
    half their difference.
    """
    half = points.shape[1] // 2
    early, late = points[:, :half], points[:, -half:]
    one = _estimate_from_half(target, early, late, rng)
    other = _estimate_from_half(target, late, early, rng)
    log_evidence = (one.log_evidence + other.log_evidence) / 2
    error = max((one.error + other.error) / 2, abs(one.log_evidence - other.log_evidence) / 2)
    return Estimate(log_evidence, error, "bridge", tuple(_doubts(one, other)))


def _doubts(one: _Half, other: _Half) -> list[Coded]:
    doubts = []
    overlaps = min(one.shared_draws, other.shared_draws) >= _LEAST_SHARED_DRAWS
    if not overlaps:
        text = (
            "The proposal overlaps the posterior poorly, so the evidence may be wrong by more "
            "than its error. More draws may help."
        )
        doubts.append(Coded("poor-overlap", text))

    rhat, error = max(one.rhat, other.rhat), (one.error + other.error) / 2
    apart = abs(one.log_evidence - other.log_evidence)
    if rhat > _MOST_RHAT or apart > _MOST_ERRORS_APART * error + _SLACK:
        text = (
            f"The chains disagree with each other or drift (R-hat {rhat:.2f}; their halves differ "
            f"by {apart:.2f}), so the evidence may be wrong by more than its error."
        )
        doubts.append(Coded("chains-disagree", text))

    if overlaps and abs(one.misfit + other.misfit) / 2 > _MOST_MISFIT:
        text = (
            "The draws do not follow this model's density, so the evidence may be wrong by more "
            "than its error. Were they made by an approximation, or with other data or priors?"
        )
        doubts.append(Coded("draws-misfit", text))
    return doubts


def _estimate_from_half(
    target: Target, training: Floats, held_out: Floats, rng: np.random.Generator
) -> _Half:
    """Fit the folds and the proposal to some chains' draws, and bridge with their others."""
    chains, _, dimension = held_out.shape
    training, held_out = training.reshape(-1, dimension), held_out.reshape(-1, dimension)
    folds = []
    for symmetry in target.symmetries:
        fold = Fold(symmetry, target, training)
        training, held_out = _in_batches(fold.into, training), _in_batches(fold.into, held_out)
        folds.append(fold)
    log_copies = sum(fold.log_copies for fold in folds)
    proposal = ImportanceDensity(training, rng)

    def log_ratios(points: Floats) -> Floats:
        return target.evaluate(points) - proposal.logpdf(points) + log_copies

    def log_ratios_or_outside(points: Floats) -> Floats:
        ratios = np.full(len(points), -np.inf)
        remaining = np.arange(len(points))
        for contains in (*(fold.contains for fold in folds), target.inside):
            remaining = remaining[contains(points[remaining])]
            if len(remaining) == 0:
                return ratios
        ratios[remaining] = log_ratios(points[remaining])
        return ratios

    proposed = proposal.draw(max(len(held_out), _LEAST_PROPOSALS), rng)
    at_draws = _in_batches(log_ratios, held_out).reshape(chains, -1)
    return _solve(at_draws, _in_batches(log_ratios_or_outside, proposed))


def _in_batches(function: Callable[[Floats], Floats], points: Floats) -> Floats:
    """Apply a function to a few points at a time, so that its arrays stay in cache."""
    begins = range(0, len(points), _BATCH)
    return np.concatenate([function(points[begin : begin + _BATCH]) for begin in begins])


class Fold:
    """The region of the parameter space in which the labels are in order."""

    def __init__(self, symmetry: Symmetry, target: Target, training: Floats) -> None:
        self._axes, self._constrain, self._unconstrain, alike = symmetry
        some = training[:: math.ceil(len(training) / _MOST_LABELLING_DRAWS)]
        self._labelling = Labelling.learn(
            self._constrain(some), self._axes, target.evaluate(some), alike
        )
        self.log_copies = self._labelling.alike.log_copies  # log G!, if all the classes are alike

    def into(self, points: Floats) -> Floats:
        """Return the mirror image of each point that lies in the region."""
        values = self._constrain(points)
        return self._unconstrain(permute(values, self._axes, self._labelling.orders(values)))

    def contains(self, points: Floats) -> Bools:
        """Mark the points whose labels are in order already."""
        orders = self._labelling.orders(self._constrain(points))
        return (orders == np.arange(self._labelling.classes)).all(axis=1)


def _solve(at_draws: Floats, at_proposals: Floats) -> _Half:
    """Iterate to the fixed point, given log(target / proposal) at both samples.

    ``at_draws`` is (chains, draws). The optimal bridge weighs the samples by their sizes, and
    takes the effective size of the correlated one.
    """
    effective_draws = min(float(arviz.ess(at_draws)), at_draws.size)
    log_balance = math.log(effective_draws / len(at_proposals))
    log_evidence = float(np.median(at_draws))
    if not np.isfinite(at_proposals).any():
        return _Half(log_evidence, error=math.inf, shared_draws=0.0, rhat=1.0)
    for _ in range(_MOST_ITERATIONS):
        # These are the logs of the terms whose means are the numerator and the denominator of the
        # estimator, scaled to lie between 0 and 1.
        proposal_terms = -np.logaddexp(0, log_evidence - at_proposals - log_balance)
        posterior_terms = -np.logaddexp(0, at_draws - log_evidence + log_balance)
        change = _log_mean(proposal_terms) - _log_mean(posterior_terms) - log_balance
        log_evidence += change
        if abs(change) < _TOLERANCE:
            break

    numerators = np.exp(proposal_terms - proposal_terms.max())
    denominators = np.exp(posterior_terms - posterior_terms.max())
    # The mean of 2 proposal / (proposal + posterior) is 1 if they are equal, and 0 if disjoint.
    overlap = 2 * float(expit(log_evidence - at_draws).mean())
    return _Half(
        log_evidence,
        error=_relative_error(numerators, denominators),
        shared_draws=overlap * effective_draws,
        rhat=split_rhat(at_draws),
        misfit=_misfit(
            _weighted_mean(at_draws - log_evidence, denominators),
            _weighted_mean(at_proposals - log_evidence, numerators),
        ),
    )


def _relative_error(numerators: Floats, denominators: Floats) -> float:
    """Return the relative error of a ratio of two means, as Fruehwirth-Schnatter (2004) has it.

    The numerators are independent. The (chains, draws) denominators are autocorrelated.
    """
    effective = min(float(arviz.ess(denominators, method="mean")), denominators.size)
    from_proposals = numerators.var() / numerators.mean() ** 2 / numerators.size
    from_draws = denominators.var() / denominators.mean() ** 2 / effective
    return math.sqrt(from_proposals + from_draws)


class _Mean(NamedTuple):
    value: float
    variance: float


def _misfit(of_draws: _Mean, of_proposals: _Mean) -> float:
    """Return the difference of two mean log ratios, in standard errors.

    Under the bridge's weights both samples have one distribution of the log ratio, but only if
    the draws do come from the target.
    """
    variance = _LEAST_MISFIT_ERROR**2 + of_draws.variance + of_proposals.variance
    return (of_draws.value - of_proposals.value) / math.sqrt(variance)


def _weighted_mean(log_ratios: Floats, weights: Floats) -> _Mean:
    """Return a weighted mean of independent values, or of (chains, draws), with its variance."""
    clipped = np.clip(np.nan_to_num(log_ratios), -_MOST_LOG_RATIO, _MOST_LOG_RATIO)
    mean = float(np.average(clipped, weights=weights))
    influence = (clipped - mean) * weights / weights.mean()
    count = float(influence.size)
    if influence.ndim > 1 and influence.any():
        count = min(float(arviz.ess(influence, method="mean")), count)
    return _Mean(mean, influence.var() / count)


def _log_mean(logs: Floats) -> float:
    top = float(logs.max())
    return top + math.log(np.exp(logs - top).mean())
