"""Increasing maps that are linear between knots, with one map for each column of a matrix.

The proposal of bridge sampling bends every coordinate by such a map, and back by its inverse.
"""

import numpy as np

from bayeslca._base.arrays import Floats
from bayeslca._kernels.support.jit import kernel


@kernel
def bend(points: Floats, knots: Floats, images: Floats) -> tuple[Floats, Floats]:
    """Map (count, columns) points, and return them with the log Jacobian of the map at each.

    ``knots`` and ``images`` are (columns, knots), and increase along each row. A column's map takes
    its knots to their images. Its first and last pieces go on for ever.
    """
    count, columns = points.shape
    pieces = knots.shape[1] - 1
    slopes = np.zeros((columns, pieces))
    log_slopes = np.zeros((columns, pieces))
    for j in range(columns):
        for k in range(pieces):
            slopes[j, k] = (images[j, k + 1] - images[j, k]) / (knots[j, k + 1] - knots[j, k])
            log_slopes[j, k] = np.log(slopes[j, k])

    bent = np.empty((count, columns))
    log_jacobians = np.zeros(count)
    for i in range(count):
        log_jacobian = 0.0
        for j in range(columns):
            x = points[i, j]
            piece = 0
            for k in range(1, pieces):
                piece += x > knots[j, k]
            bent[i, j] = images[j, piece] + (x - knots[j, piece]) * slopes[j, piece]
            log_jacobian += log_slopes[j, piece]
        log_jacobians[i] = log_jacobian
    return bent, log_jacobians
