"""Any PyMC model as functions of one flat, unconstrained vector."""

import math
import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.logprob.utils import local_check_parameter_to_ninf_switch
from pytensor.graph.replace import clone_replace, vectorize_graph
from pytensor.graph.rewriting.basic import in2out
from pytensor.graph.rewriting.utils import rewrite_graph
from pytensor.graph.traversal import ancestors
from pytensor.scan.op import Scan

from bayeslca._base.arrays import Bools, Floats, Values
from bayeslca._models.in_pymc.parts import Tensor

SATURATION = 25  # beyond this, a transform such as log odds may run out of precision
_BATCH_NUMBERS = 2**20
INTERPRETED = pytensor.compile.Mode(linker="py", optimizer="fast_compile")


class FlatModel:
    """A model's transforms and log density, over any leading axes of draws."""

    def __init__(self, model: pm.Model, example: Values) -> None:
        rvs, transforms = model.free_RVs, model.rvs_to_transforms
        self.model, self._ranks = model, {rv.name: rv.ndim for rv in rvs}
        free = [
            transforms[rv].forward(rv, *rv.owner.inputs) if transforms[rv] else rv for rv in rvs
        ]
        self._values = [model.rvs_to_values[rv] for rv in rvs]
        self._forward = _Batched(rvs, free)
        self._backward = _Batched(self._values, model.replace_rvs_by_values(rvs))
        self._logp = _Batched(self._values, [_as_compiled(model.logp())])
        parts = self._forward(*(example[name][None] for name in self._ranks))
        self.shapes = {name: part.shape[1:] for name, part in zip(self._ranks, parts, strict=True)}
        ends = np.cumsum([0, *map(math.prod, self.shapes.values())])
        self.places = dict(zip(self._ranks, map(slice, ends, ends[1:]), strict=True))

    def unconstrain(self, values: Values) -> Floats:
        name, rank = next(iter(self._ranks.items()))
        lead = values[name].shape[: values[name].ndim - rank]
        flat = [values[name].reshape(-1, *values[name].shape[len(lead) :]) for name in self._ranks]
        parts = self._forward(*flat)
        return np.hstack([part.reshape(len(part), -1) for part in parts]).reshape(*lead, -1)

    def constrain(self, points: Floats) -> Values:
        values = self._backward(*self._parts(points))
        return {
            name: value.reshape(*points.shape[:-1], *value.shape[1:])
            for name, value in zip(self._ranks, values, strict=True)
        }

    def logp(self, points: Floats) -> Floats:
        """The unnormalised log posterior, with the Jacobian of the transforms."""
        return np.array(self._logp(*self._parts(points))[0].reshape(points.shape[:-1]), float)

    def repeated(self, points: Floats) -> Bools:
        """The coordinates that only repeat others, as those of an angle do after one turn."""
        again = self.unconstrain(self.constrain(points))
        return (abs(again - points) > 1) & (abs(again) < SATURATION)

    def prior_of(self, name: str) -> Callable[[Floats], Floats]:
        """The log prior of one variable given the others, term by term, as a function of points."""
        terms = self.model.logp(vars=[self.model[name]], sum=False)[0]
        function = _Batched(self._values, [_as_compiled(terms)])
        return lambda points: np.array(function(*self._parts(points))[0], float)

    def potentials(self, points: Floats) -> Values:
        """The total of each ``pm.Potential``, by its name."""
        terms = self.model.replace_rvs_by_values([x.sum() for x in self.model.potentials])
        return {
            x.name: _Batched(self._values, [_as_compiled(term)])(*self._parts(points))[0]
            for x, term in zip(self.model.potentials, terms, strict=True)
        }

    def _parts(self, points: Floats) -> list[Floats]:
        flat = points.reshape(-1, points.shape[-1])
        return [flat[:, at].reshape(len(flat), *self.shapes[x]) for x, at in self.places.items()]


def _as_compiled(logp: Tensor) -> Tensor:
    """Made stable, and with minus infinity in place of an error for an invalid parameter."""
    checks = in2out(local_check_parameter_to_ninf_switch)
    copy = rewrite_graph(clone_replace(logp), include=(), custom_rewrite=checks, clone=False)
    return pm.pytensorf.rewrite_pregrad(copy)


class _Batched:
    """A graph over a leading axis of draws. Interpreting that is quicker than compiling it.

    A graph with a loop, or one that has no batched form, is compiled and called draw by draw.
    """

    def __init__(self, inputs: list[Tensor], outputs: list[Tensor]) -> None:
        self._inputs = [x.type() for x in inputs]
        self._outputs = clone_replace(outputs, dict(zip(inputs, self._inputs, strict=True)))
        graph = set(ancestors(self._outputs))
        data = [x.data if hasattr(x, "data") else x.get_value() for x in graph if _is_data(x)]
        self._size = sum(map(np.size, data))
        self._loops = any(x.owner and isinstance(x.owner.op, Scan) for x in graph)
        self._used = graph.intersection(self._inputs)

    def __call__(self, *parts: Floats) -> list[Floats]:
        parts = tuple(part.astype(x.dtype) for part, x in zip(parts, self._inputs, strict=True))
        length = max(_BATCH_NUMBERS // (self._size + sum(part[0].size for part in parts)), 1)
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            done = [
                self._run([x[k : k + length] for x in parts])
                for k in range(0, len(parts[0]), length)
            ]
        return [np.concatenate(each) for each in zip(*done, strict=True)]

    def _run(self, parts: list[Floats]) -> list[Floats]:
        if not self._loops:
            try:
                return list(self._together(*parts))
            except Exception:  # each operation fails in its own way
                self._loops = True
        done = [self._singly(*one) for one in zip(*parts, strict=True)]
        return [np.array(each) for each in zip(*done, strict=True)]

    @cached_property
    def _together(self) -> Any:
        batches = [pt.tensor(shape=(None, *x.type.shape), dtype=x.dtype) for x in self._inputs]
        pairs = {
            x: batch for x, batch in zip(self._inputs, batches, strict=True) if x in self._used
        }
        outputs = vectorize_graph(self._outputs, pairs)
        return pytensor.function(batches, outputs, mode=INTERPRETED, on_unused_input="ignore")

    @cached_property
    def _singly(self) -> Any:
        return pytensor.function(self._inputs, self._outputs, on_unused_input="ignore")


def _is_data(variable: Tensor) -> bool:
    return hasattr(variable, "data") or hasattr(variable, "get_value")
