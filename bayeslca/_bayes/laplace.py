"""Laplace's approximation, which takes a posterior for a normal about one of its modes.

The integral of the density is then its height at the mode, times the volume that its curvature
gives. Everything is on the scale of log odds, with the Jacobian, where a mode is always interior.
"""

import numpy as np
from scipy.optimize import minimize

from bayeslca._base.arrays import Floats
from bayeslca._bayes.density import Density

_STEP = 1e-5  # of the finite differences that give a Hessian
_LEAST_CURVATURE = 0.05  # of a flat direction, which would otherwise have an endless volume
_MOST_STEPS = 2000  # of L-BFGS


def laplace(density: Density, mode: Floats) -> float:
    """Return the approximate log integral of a density, from one of its modes."""
    return float(density(mode)[0]) + log_volume(density, mode)


def climb(density: Density, start: Floats, most_steps: int = _MOST_STEPS) -> Floats:
    """Return the point that L-BFGS reaches."""

    def loss(x: Floats) -> tuple[float, Floats]:
        value, gradient = density(x)
        return -value, -gradient

    options = {"maxiter": most_steps}
    return np.array(minimize(loss, start, jac=True, method="L-BFGS-B", options=options).x)


def log_volume(density: Density, mode: Floats) -> float:
    """Return half the log determinant of 2 pi times the inverse curvature at a mode."""
    curvatures = abs(np.linalg.eigvalsh(_hessian(density, mode)))
    return float(np.log(2 * np.pi / np.maximum(curvatures, _LEAST_CURVATURE)).sum() / 2)


def covariance_at(density: Density, mode: Floats) -> Floats:
    """Return the inverse curvature at a mode, which is the covariance of the approximation."""
    curvatures, directions = np.linalg.eigh(-_hessian(density, mode))
    return (directions / np.maximum(curvatures, _LEAST_CURVATURE)) @ directions.T


def _hessian(density: Density, point: Floats) -> Floats:
    gradient = density(point)[1]
    changes = [density(point + step)[1] - gradient for step in _STEP * np.eye(len(point))]
    hessian = np.array(changes) / _STEP
    return (hessian + hessian.T) / 2
