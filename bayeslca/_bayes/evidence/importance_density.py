"""The proposal of bridge sampling: a density like a posterior, to evaluate and to draw from.

The construction is ours. Log odds near a boundary are skewed, so each coordinate is first
*normalised*: mapped, linearly between seven quantiles, to a standard normal shape. In those
coordinates the proposal is an equal mixture of one normal, with Ledoit and Wolf's shrunk
covariance, and of finer normal mixtures, which follow the funnels of an overfitted model.

A poor fit costs precision, never correctness, so the constants here are free choices.
"""

import math
import threading
import warnings
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtrmm
from scipy.linalg.lapack import dtrtri
from scipy.special import ndtr
from sklearn.covariance import ledoit_wolf
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

from bayeslca._base.arrays import Floats
from bayeslca._kernels.sampling.piecewise import bend

_KNOTS = np.array([-2.3, -1.5, -0.75, 0, 0.75, 1.5, 2.3])  # quantiles of the standard normal
_MIXTURES = (3, 8)  # numbers of components
_DRAWS_PER_DIMENSION = 12  # that a component needs
_LEAST_DIMENSIONS = 10  # for that count
_MOST_DRAWS = 8000  # that a mixture is fitted to
_JITTER = 1e-8  # on the diagonal of a covariance
_FILTERING = threading.Lock()  # warning filters belong to the whole process


class _Normals(NamedTuple):
    """A mixture of normals. Each array runs over its components."""

    weights: Floats
    means: Floats
    covariances: Floats


class ImportanceDensity:
    """A normalised density, fitted to (draws, parameters) points."""

    def __init__(self, points: Floats, rng: np.random.Generator) -> None:
        # Sorting is several times quicker than `np.quantile` at so many probabilities.
        ranks = np.rint(ndtr(_KNOTS) * (len(points) - 1)).astype(int)
        quantiles = np.sort(points.T, axis=1)[:, ranks]
        least_slope = 1e-3 * points.std(axis=0) + 1e-12  # keeps the map strictly increasing
        self._knots = np.ascontiguousarray(quantiles + np.outer(least_slope, _KNOTS))
        self._normal_knots = np.tile(_KNOTS, (len(quantiles), 1))  # both are (parameters, knots)

        normalised, _ = self._normalise(points)
        covariance, _ = ledoit_wolf(normalised)
        mixtures = [_Normals(np.ones(1), normalised.mean(axis=0)[None], covariance[None])]
        some = normalised[:: math.ceil(len(normalised) / _MOST_DRAWS)]
        dimension = points.shape[1]
        for components in _MIXTURES:
            if len(some) >= components * _DRAWS_PER_DIMENSION * max(dimension, _LEAST_DIMENSIONS):
                mixtures.append(_fit_mixture(some, components, rng))

        weights = np.concatenate([mixture.weights for mixture in mixtures])
        covariances = np.concatenate([mixture.covariances for mixture in mixtures])
        self._weights = weights / weights.sum()
        self._means = np.concatenate([mixture.means for mixture in mixtures])
        self._roots = np.linalg.cholesky(covariances + _JITTER * np.eye(dimension))
        self._inverse_roots = [dtrtri(root, lower=True)[0] for root in self._roots]

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Return (count, parameters) independent draws."""
        counts = rng.multinomial(count, self._weights)
        normalised = np.vstack(
            [
                mean + rng.normal(size=(own_count, len(mean))) @ root.T
                for own_count, mean, root in zip(counts, self._means, self._roots, strict=True)
            ]
        )
        return bend(normalised, self._normal_knots, self._knots)[0]

    def logpdf(self, points: Floats) -> Floats:
        """Return the log density of each point."""
        normalised, log_jacobian = self._normalise(points)
        by_component = []
        for weight, mean, root in zip(self._weights, self._means, self._inverse_roots, strict=True):
            standard = dtrmm(1.0, root, (normalised - mean).T, lower=True, overwrite_b=True)
            log_height = np.log(weight) + np.log(root.diagonal()).sum()
            by_component.append(log_height - np.einsum("ij,ij->j", standard, standard) / 2)
        log_constant = points.shape[1] * np.log(2 * np.pi) / 2
        return np.logaddexp.reduce(by_component, axis=0) - log_constant + log_jacobian

    def _normalise(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the points in normalised coordinates, and the log Jacobian of that map."""
        return bend(np.ascontiguousarray(points, float), self._knots, self._normal_knots)


def _fit_mixture(points: Floats, components: int, rng: np.random.Generator) -> _Normals:
    """Fit a rough normal mixture. The fewer draws a component has, the more it is widened."""
    draws, dimension = points.shape
    mixture = GaussianMixture(
        components,
        reg_covar=0.01 + components * dimension / draws,
        max_iter=10,
        tol=0.01,
        random_state=int(rng.integers(2**31)),
    )
    with _FILTERING, warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        mixture.fit(points.astype(np.float32))  # which is twice as quick, and precise enough
    return _Normals(mixture.weights_, mixture.means_, mixture.covariances_)
