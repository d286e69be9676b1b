"""Posterior draws of small PyMC models, with nothing to compile."""

import numpy as np
import pytensor
import xarray
from pymc.initial_point import make_initial_point_fn

from bayeslca._models.compat import inference_data
from bayeslca._models.in_pymc.flat import FlatModel


def as_idata(**draws):
    variables = {
        name: (("chain", "draw", *(f"{name}_{k}" for k in range(x.ndim - 2))), x)
        for name, x in draws.items()
    }
    return inference_data({"posterior": xarray.Dataset(variables)})


def walk(model, draws=1000, steps=150, **start):
    """The ends of many random-walk Metropolis chains, which are all but independent."""
    flat = FlatModel(model, start := example(model) | start)
    rng, first = np.random.default_rng(0), flat.unconstrain(start)
    points = np.tile(first, (4 * draws, 1))
    heights = flat.logp(points)
    for _ in range(steps):
        jumps = rng.normal(size=points.shape) * (points.std(axis=0) + 0.05) * 2 / len(first) ** 0.5
        reached = flat.logp(points + jumps)
        moves = np.log(rng.random(len(points))) < reached - heights
        points[moves], heights[moves] = (points + jumps)[moves], reached[moves]
    return as_idata(**flat.constrain(points.reshape(4, draws, -1)))


def example(model):
    """The model's initial values, on their own scale."""
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        return make_initial_point_fn(model=model, return_transformed=False)(0)
