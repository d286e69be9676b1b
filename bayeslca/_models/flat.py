"""Any PyMC model as functions of one flat, unconstrained vector."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import clone_replace, graph_replace, vectorize_graph
from pytensor.graph.traversal import ancestors

from bayeslca._base.arrays import Floats
from bayeslca._models.compat import quiet_pytensor
from bayeslca._models.parts import Tensor
from bayeslca._models.problems import Values

INTERPRETED = pytensor.compile.Mode(linker="py", optimizer="fast_compile")


def compile_flat(
    model: pm.Model, outputs: list[Tensor], data: Sequence[str] = (), mode: Any = None
) -> Any:
    """A function of the parts' shapes end to end, the named data, and the flat vector."""
    point, shapes = pt.dvector("point"), pt.lvector("shapes")
    standins = {model[name]: model[name].type(name=name) for name in data}
    replacements, begin, axis = dict(standins), 0, 0
    for value in model.value_vars:
        known = enumerate(value.type.shape)
        shape = [shapes[axis + k] if length is None else length for k, length in known]
        end = begin + math.prod(shape)
        part = point[begin:end].reshape(shape) if shape else point[begin]
        replacements[value] = value.type.filter_variable(part.astype(value.dtype))
        begin, axis = end, axis + value.ndim
    with model:
        return pm.pytensorf.compile(
            [shapes, *standins.values(), point],
            graph_replace(outputs, replacements, strict=False),
            mode=mode,
            on_unused_input="ignore",
        )


class FlatModel:
    """A model's transforms and log density, over any leading axes of draws."""

    def __init__(self, model: pm.Model, example: Values) -> None:
        rvs, transforms = model.free_RVs, model.rvs_to_transforms
        self._ranks = {rv.name: rv.ndim for rv in rvs}
        free = [
            transforms[rv].forward(rv, *rv.owner.inputs) if transforms[rv] else rv for rv in rvs
        ]
        with quiet_pytensor():
            self._forward = _batched(rvs, free)
            self._backward = _batched(model.value_vars, model.replace_rvs_by_values(rvs))
            self._logp = compile_flat(model, [model.logp()])
        parts = self._forward(*(example[name][None] for name in self._ranks))
        self._shapes = [part.shape[1:] for part in parts]

    def unconstrain(self, values: Values) -> Floats:
        name, rank = next(iter(self._ranks.items()))
        lead = values[name].shape[: values[name].ndim - rank]
        flat = [values[name].reshape(-1, *values[name].shape[len(lead) :]) for name in self._ranks]
        with np.errstate(all="ignore"):
            parts = self._forward(*flat)
        return np.hstack([part.reshape(len(part), -1) for part in parts]).reshape(*lead, -1)

    def constrain(self, points: Floats) -> Values:
        ends = np.cumsum([math.prod(shape) for shape in self._shapes])
        flat = points.reshape(-1, ends[-1])
        parts = zip(np.split(flat, ends[:-1], axis=1), self._shapes, strict=True)
        with np.errstate(all="ignore"):
            values = self._backward(*(part.reshape(len(flat), *shape) for part, shape in parts))
        return {
            name: value.reshape(*points.shape[:-1], *value.shape[1:])
            for name, value in zip(self._ranks, values, strict=True)
        }

    def logp(self, point: Floats) -> float:
        """The unnormalised log posterior of one point, with the Jacobian of the transforms."""
        return float(self._logp(np.array(sum(self._shapes, ()), np.int64), point)[0])


def _batched(inputs: list[Tensor], outputs: list[Tensor]) -> Any:
    """Interpret a graph over a leading axis of draws, which is quicker than compiling it."""
    standins = [x.type() for x in inputs]
    batches = [pt.tensor(shape=(None, *x.type.shape), dtype=x.dtype) for x in inputs]
    outputs = clone_replace(outputs, dict(zip(inputs, standins, strict=True)))
    needed = set(ancestors(outputs))
    pairs = {x: batch for x, batch in zip(standins, batches, strict=True) if x in needed}
    return pytensor.function(
        batches,
        vectorize_graph(outputs, pairs),
        mode=INTERPRETED,
        on_unused_input="ignore",
    )
