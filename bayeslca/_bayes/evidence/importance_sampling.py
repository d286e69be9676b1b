"""The evidence of a regression by importance sampling, which needs no Markov chain.

The posterior of a regression is log-concave: it has one mode, and its tails fall at least
exponentially. Those of a multivariate t fall more slowly, so the weights are bounded, and their
variance gives a sound error. The t begins at Laplace's approximation. Under separation the
posterior is skewed, so the t is then moved to the mean and the covariance of a pilot sample.
"""

import math

import numpy as np
from scipy.special import logsumexp
from scipy.stats import multivariate_t

from bayeslca._base.arrays import Floats, effective_share, softmax
from bayeslca._bayes.density import Density
from bayeslca._bayes.evidence.estimate import Estimate

# These are heuristics. `python -m benchmarks.reliability regressions` holds the estimates that
# pass them against the bridge.
_DEGREES_OF_FREEDOM = 8
_PILOT_DRAWS = 1000
_LEAST_DRAWS = 4000
_MOST_DRAWS = 64_000
_SHARE_OF_PRECISION = 1 / 3  # the error to aim for, since these draws are cheap
_LEAST_EFFECTIVE_SHARE = 0.4  # Kish's effective number of draws, as a share of all
_MOST_WEIGHT = 0.005  # of one draw, as a share of all
_PRIOR_DRAWS_A_PARAMETER = 5  # what Laplace's covariance counts for, beside the pilot's


def importance_sampling(
    density: Density, mode: Floats, covariance: Floats, precision: float, rng: np.random.Generator
) -> Estimate | None:
    """Return the log integral of a log-concave density, or None if the weights are too uneven.

    ``covariance`` is the inverse of the curvature at the ``mode``.
    """
    points, log_weights = _weighted_draws(density, mode, covariance, _PILOT_DRAWS, rng)
    weights = softmax(log_weights)
    mean = weights @ points
    of_pilot = (weights * (points - mean).T) @ (points - mean)
    effective = _PILOT_DRAWS * effective_share(log_weights)
    trust = effective / (effective + _PRIOR_DRAWS_A_PARAMETER * len(mode))
    centre = trust * mean + (1 - trust) * mode
    spread = trust * of_pilot + (1 - trust) * covariance

    # The squared error of the log of a mean weight is 1 / (effective draws) - 1 / draws.
    needed = (1 / _LEAST_EFFECTIVE_SHARE - 1) / (_SHARE_OF_PRECISION * precision) ** 2
    draws = math.ceil(min(max(needed, _LEAST_DRAWS), _MOST_DRAWS))
    _, log_weights = _weighted_draws(density, centre, spread, draws, rng)
    share = effective_share(log_weights)
    if not (share >= _LEAST_EFFECTIVE_SHARE and softmax(log_weights).max() <= _MOST_WEIGHT):
        return None
    error = math.sqrt(max(1 / share - 1, 0) / draws)
    if error > precision:
        return None
    return Estimate(float(logsumexp(log_weights)) - math.log(draws), error, "importance sampling")


def _weighted_draws(
    density: Density, centre: Floats, shape: Floats, draws: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return (draws, parameters) points of a multivariate t, and log(density / t) at each."""
    # The t is standardised first, since SciPy takes an ill-conditioned shape for a singular one.
    root = np.linalg.cholesky(shape)
    standard = multivariate_t(np.zeros(len(centre)), df=_DEGREES_OF_FREEDOM, seed=rng)
    deviates = standard.rvs(draws).reshape(draws, -1)
    points = centre + deviates @ root.T
    log_proposals = standard.logpdf(deviates) - np.log(root.diagonal()).sum()
    log_densities = np.array([density(point)[0] for point in points])
    return points, np.where(np.isfinite(log_densities), log_densities, -np.inf) - log_proposals
