"""Gamma and normal random variates, eight at a time.

Each value is a vector of eight independent *lanes* (``support/lanes.py``). ``state`` is that of the
uniform generator, (4, 8) random 64-bit integers, and every draw advances it.
"""

import math
from typing import NamedTuple

import numpy as np

from bayeslca._base.arrays import Floats, Ints
from bayeslca._kernels.support.jit import helper, routine
from bayeslca._kernels.support.lanes import (
    Lanes,
    allocate,
    below,
    load,
    log,
    maximum,
    splat,
    sqrt,
    store,
    total,
    uniform,
    where,
)

_MOST_TRIES = 100  # for a gamma variate; each succeeds at least 19 times in 20
_LEAST_ROOT = 1e-90  # stands in for a root below 0: its cube has a log so low that it is rejected
_SINE_DEGREE = 17  # the last power in the series of the sine


class GammaScratch(NamedTuple):
    """The working memory of ``fill_gammas``. The last three have a vector for each that waits."""

    waiting: Ints  # the positions of the vectors in which some lane has no variate yet
    normals: Floats
    log_uniforms: Floats
    cubes: Floats


@helper
def make_gamma_scratch(count: int) -> GammaScratch:
    """Return working memory for this many vectors of variates."""
    return GammaScratch(
        np.zeros(count, np.int64), allocate(count), allocate(count), allocate(count)
    )


@routine
def fill_gammas(shapes: Floats, variates: Floats, scratch: GammaScratch, state: Ints) -> None:
    """Draw a Gamma(shape, 1) variate for each shape, none of which may be below 1.

    It is the rejection method of Marsaglia and Tsang (2000). With d = shape - 1/3, x normal and u
    uniform, it proposes d v, where v = (1 + x / sqrt(9 d))^3, and accepts if
    log u < x^2 / 2 + d (1 - v + log v).

    Each step is taken for all the waiting vectors before the next. The processor can then work on
    several at once, which is over twice as quick as finishing one vector at a time.
    """
    waiting, normals, log_uniforms, cubes = scratch
    count = len(waiting)
    for i in range(count):
        waiting[i] = i
        store(variates, i, splat(0.0))  # which marks a lane that has no variate yet

    for _ in range(_MOST_TRIES):
        for k in range(count):
            store(normals, k, _normal(state))
        for k in range(count):
            store(log_uniforms, k, log(uniform(state)))
        for k in range(count):
            d = load(shapes, waiting[k]) - 1 / 3
            root = maximum(1.0 + load(normals, k) / sqrt(9.0 * d), _LEAST_ROOT)
            store(cubes, k, root * root * root)
        for k in range(count):
            d = load(shapes, waiting[k]) - 1 / 3
            x, v, earlier = load(normals, k), load(cubes, k), load(variates, waiting[k])
            accepted = below(load(log_uniforms, k), 0.5 * x * x + d * (1.0 - v + log(v)))
            store(variates, waiting[k], where(earlier, earlier, accepted * d * v))

        still_waiting = 0
        for k in range(count):
            waiting[still_waiting] = waiting[k]
            still_waiting += total(where(load(variates, waiting[k]), 0.0, 1.0)) > 0
        count = still_waiting
        if count == 0:
            break


@routine
def _normal(state: Ints) -> Lanes:
    """Return standard normal variates, as sqrt(-2 log u) sin(angle) (Box and Muller 1958).

    An angle within a quarter turn of 0 gives the sine the same distribution as a whole turn would,
    and there its Taylor series converges quickly.
    """
    angle = math.pi * (uniform(state) - 0.5)
    square = angle * angle
    sine_over_angle = splat(1.0)
    for k in range(_SINE_DEGREE - 1, 0, -2):
        sine_over_angle = 1.0 - sine_over_angle * square * (1 / (k * (k + 1)))
    return sqrt(-2.0 * log(uniform(state))) * sine_over_angle * angle
