"""The masses of priors: by quadrature in one dimension, and by importance sampling in more.

Several independent densities, the *terms*, are integrated at once. Posterior draws show where each
has some mass, but a prior may reach far beyond them. So the grid is stretched by sinh, and the
importance sampler adapts its proposal from the posterior to the prior by tempered resampling.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.special import logsumexp
from scipy.stats import multivariate_t

from bayeslca._base.arrays import Floats, effective_share
from bayeslca._bayes.evidence.importance_density import ImportanceDensity
from bayeslca._fitting.mixture.mode import softmax
from bayeslca._models.in_pymc.flat import SATURATION

LogDensity: TypeAlias = Callable[[Floats], Floats]  # (n, terms, dimensions) to (n, terms)

_GRID = np.linspace(-40, 40, 6001)  # sinh makes it fine near 0, and reach 1e17 sds
_FARTHEST_EDGE = 1000  # past this, a density ended by itself, and not for want of precision
_DRAWS = 4000  # of one round
_MOST_ROUNDS = 16
_POOLED_ROUNDS = 4  # the last ones, which give the estimate
_POWERS = 0.7 ** np.arange(40)  # that the weights are tempered by, the mildest first
_LEAST_POWER = 1e-9


def by_quadrature(density: LogDensity, draws: Floats) -> Floats:
    """Return the log mass of each one-dimensional term, given (draws, terms) posterior draws."""
    scale = draws.std(axis=0)
    grid = np.median(draws, axis=0) + scale * np.sinh(_GRID)[:, None]
    widths = np.cosh(_GRID)[:, None] * scale * (_GRID[1] - _GRID[0])
    logs = density(grid[..., None])
    masses = logsumexp(logs + np.log(widths), axis=0)
    for term in range(len(masses)):
        upper_tail = _log_tail(grid[:, term], logs[:, term])
        lower_tail = _log_tail(-grid[::-1, term], logs[::-1, term])
        masses[term] = np.logaddexp(np.logaddexp(masses[term], upper_tail), lower_tail)
    return np.array(masses)


def _log_tail(grid: Floats, logs: Floats) -> float:
    """Return the log mass above the place where floating point gives out.

    A Gamma(0.001, 0.001), for one, has half its mass below the smallest float. The tail is taken to
    go on decaying exponentially, at the rate that it has well inside that edge.
    """
    edge = grid[np.isfinite(logs)].max(initial=-np.inf)
    if not SATURATION < edge < _FARTHEST_EDGE:
        return -math.inf
    step = 0.2 * edge
    two_steps_in, one_step_in = np.interp([0.6 * edge, 0.8 * edge], grid, logs)
    rate = (two_steps_in - one_step_in) / step
    if not 0 < rate < math.inf:
        return -math.inf
    log_height_at_edge = one_step_in - step * rate
    return log_height_at_edge - math.log(rate)


def by_sampling(
    density: LogDensity, draws: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return the log mass of each term and its error, given (draws, terms, dimensions) draws."""
    guides = list(draws.swapaxes(0, 1))  # for each term, the points that its proposal is fitted to
    by_round = []
    for _ in range(_MOST_ROUNDS):
        proposed, log_proposals = zip(*(_propose(guide, rng) for guide in guides), strict=True)
        latest = density(np.stack(proposed, axis=1)).T - log_proposals  # (terms, draws)
        by_round.append(latest)
        log_weights = np.hstack(by_round[-_POOLED_ROUNDS:])
        effective = np.array([effective_share(own) * len(own) for own in log_weights])
        if effective.min() > _DRAWS / 2 or not effective.all():
            break
        guides = [_resampled(x, own, rng) for x, own in zip(proposed, latest, strict=True)]
    count = log_weights.shape[1]
    # The relative variance of a mean of weights is 1 / effective size - 1 / count.
    errors = np.sqrt(abs(1 / np.maximum(effective, 1) - 1 / count))
    return logsumexp(log_weights, axis=1) - math.log(count), errors


def _propose(guide: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return points and their log density: half follow the guide, and half have long tails."""
    close = ImportanceDensity(guide, rng)
    wide = multivariate_t(guide.mean(axis=0), np.cov(guide.T), df=3, allow_singular=True)
    points = np.vstack([close.draw(_DRAWS // 2, rng), wide.rvs(_DRAWS // 2, random_state=rng)])
    return points, np.logaddexp(close.logpdf(points), wide.logpdf(points)) - math.log(2)


def _resampled(points: Floats, log_weights: Floats, rng: np.random.Generator) -> Floats:
    """Resample by the weights, raised to the largest power that leaves enough distinct points."""
    enough = min(_DRAWS / 8, np.isfinite(log_weights).sum() / 2)
    if not enough:
        return points
    share = enough / len(log_weights)
    power = next((p for p in _POWERS if effective_share(p * log_weights) > share), _LEAST_POWER)
    return rng.choice(points, _DRAWS // 2, p=softmax(power * log_weights))
