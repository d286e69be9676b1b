"""Carry draws from one density to another, by tempered sequential Monte Carlo.

This is the sampler of Del Moral, Doucet and Jasra (2006). The *particles* follow the first density
times the ratio of the two, raised to a *power* that rises from 0 to 1. At each rise they are
resampled, and then moved by Metropolis steps. These are preconditioned Crank-Nicolson steps: each
shrinks a particle toward their mean and adds normal noise, so that it would keep a normal density
with their mean and covariance.

The constants are heuristics. If the steps stay too short to part the copies of a particle, as in
hundreds of dimensions, no draws are returned.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from bayeslca._base.arrays import Floats, effective_share, softmax

_PARTICLES = 1000
_MOST_RISES = 50
_RISES_TO_TRY = 0.7 ** np.arange(40)  # as shares of the power that is left, the largest first
_LEAST_EFFECTIVE_SHARE = 0.4  # of the particles, after a rise
_STEPS = 5
_LAST_STEPS = 20
_ACCEPTANCE = 0.35  # that the length of a step is tuned to
_SHORTEST_STEP = 0.2  # in standard deviations, of a last step that still mixes the particles
_JITTER = 1e-9  # on the diagonal of the covariance

# From points to their (2, points) log densities: the first, and the log ratio of the second to it.
TwoDensities = Callable[[Floats], Floats]


class Carried(NamedTuple):
    """Draws of the second density, and a rough log ratio of its integral to that of the first."""

    points: Floats
    log_ratio: float


def carry(densities: TwoDensities, draws: Floats, rng: np.random.Generator) -> Carried | None:
    """Return draws of the second density, from some of the first, or None if it is out of reach."""
    points = rng.choice(draws, _PARTICLES)
    logs = densities(points)
    power, log_ratio, step = 0.0, 0.0, 1.0
    for _ in range(_MOST_RISES):
        rises = (1 - power) * _RISES_TO_TRY
        rise = next(
            (x for x in rises if effective_share(x * logs[1]) >= _LEAST_EFFECTIVE_SHARE), rises[-1]
        )
        is_last = rise == 1 - power
        power += rise
        log_ratio += float(logsumexp(rise * logs[1])) - math.log(_PARTICLES)
        if not math.isfinite(log_ratio):
            return None
        chosen = rng.choice(_PARTICLES, _PARTICLES, p=softmax(rise * logs[1]))
        points, logs = points[chosen], logs[:, chosen]
        for _ in range(_LAST_STEPS if is_last else _STEPS):
            accepted = _move(densities, points, logs, power, step, rng)
            step = min(step * math.exp(accepted - _ACCEPTANCE), 1.0)
        if is_last:
            return Carried(points, log_ratio) if step >= _SHORTEST_STEP else None
    return None


def _move(
    densities: TwoDensities,
    points: Floats,
    logs: Floats,
    power: float,
    step: float,
    rng: np.random.Generator,
) -> float:
    """Make one Metropolis step of every particle, in place. Return the share that was accepted."""
    mean = points.mean(axis=0)
    root = np.linalg.cholesky(np.cov(points.T) + _JITTER * np.eye(len(mean)))
    whitened = np.linalg.solve(root, (points - mean).T).T
    moved = math.sqrt(1 - step**2) * whitened + step * rng.normal(size=points.shape)
    proposed = mean + moved @ root.T
    proposed_logs = densities(proposed)
    gains = proposed_logs[0] - logs[0] + power * (proposed_logs[1] - logs[1])
    # The proposal keeps that normal density, so its ratio is taken out of the gain.
    correction = ((moved**2).sum(axis=1) - (whitened**2).sum(axis=1)) / 2
    accepted = np.log(rng.random(len(points))) < gains + correction
    points[accepted], logs[:, accepted] = proposed[accepted], proposed_logs[:, accepted]
    return float(accepted.mean())
