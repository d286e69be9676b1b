"""Bridge sampling for a PyMC model that a user wrote."""

from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.traversal import ancestors

from bayeslca._base.errors import InputError
from bayeslca._bayes.bridge import Symmetry, Target, bridge
from bayeslca._bayes.estimate import Estimate
from bayeslca._bayes.labelling import permute
from bayeslca._models.flat import FlatModel
from bayeslca._models.problems import Values

_LEAST_DRAWS = 100  # in each chain
_MOST_LABELS = 50


def bridge_model(model: Any, idata: Any, seed: int) -> Estimate:
    _check_model(model)
    values = _posterior_values(model, idata)
    first = {name: x[0, :3] for name, x in values.items()}
    flat = FlatModel(model, {name: x[0] for name, x in first.items()})
    points = flat.unconstrain(values)
    if not (np.isfinite(points).all() and np.isfinite(flat.logp(points[0, 0]))):
        raise InputError("Some draws have no density under this model. Were they drawn from it?")
    if not np.ptp(points, axis=1).all():
        raise InputError("A chain never moved in some parameter. Sample again before bridging.")
    axes = _label_axes(model, flat, first)
    target = Target(flat.logp, Symmetry(axes, flat.constrain, flat.unconstrain) if axes else None)
    estimate = bridge(target, points, np.random.default_rng(seed))
    doubts = _on_constraints(model) or ([] if axes else _on_hidden_labels(model))
    return replace(estimate, notices=(*estimate.notices, *doubts))


def _check_model(model: Any) -> None:
    if not isinstance(model, pm.Model):
        raise InputError(f"Bridge sampling needs a pm.Model; got {type(model).__name__}.")
    if not model.free_RVs:
        raise InputError("The model has no free variables: its evidence is its likelihood.")
    if discrete := [rv.name for rv in model.free_RVs if not rv.dtype.startswith("float")]:
        raise InputError(
            f"Bridge sampling needs continuous parameters, but {', '.join(discrete)} is discrete. "
            "Sum it out of the model, as pm.Mixture does."
        )
    improper = (type(pm.Flat.rv_op), type(pm.HalfFlat.rv_op))
    if flat := [rv.name for rv in model.free_RVs if isinstance(rv.owner.op, improper)]:
        raise InputError(
            f"The prior of {', '.join(flat)} is improper, so the evidence is not defined. Give it "
            "a proper prior."
        )


def _on_constraints(model: pm.Model) -> list[str]:
    """A transform that narrows a prior's support leaves it unnormalised."""
    narrowed = []
    for rv, transform in model.rvs_to_transforms.items():
        parts = getattr(transform, "transform_list", [transform])
        ordered = any(type(part).__name__ == "Ordered" for part in parts)
        narrowed += [rv.name] if ordered else []
    if not narrowed:
        return []
    return [
        f"The ordered transform cuts the prior of {', '.join(narrowed)} without renormalising it. "
        "For K exchangeable values the evidence is too low by log K!; the transform is not needed "
        "here, since label switching is handled."
    ]


def _on_hidden_labels(model: pm.Model) -> list[str]:
    """A mixture may have mirror-image modes that no permutation along an axis reaches."""
    if not any(map(_is_mixture, model.basic_RVs)) and not any(map(_sums_out, model.potentials)):
        return []
    return [
        "The model looks like a mixture, but permuting its variables along an axis changes its "
        "density, so only the modes that the chains visited are counted. With K interchangeable "
        "components the evidence may be too low by up to log K!. Give the weights a Dirichlet "
        "prior, and each parameter one axis over the components."
    ]


def _is_mixture(rv: Any) -> bool:
    """Of components of one family: a zero-inflated distribution has no labels to switch."""
    if "Mixture" not in type(rv.owner.op).__name__:
        return False
    components = [x.owner.op for x in rv.owner.inputs[2:] if x.owner]
    return len({type(op) for op in components}) == 1


def _sums_out(potential: Any) -> bool:
    """Whether the graph has a log of a sum of exponentials."""

    def made_by(variable: Any, *names: str) -> bool:
        op = variable.owner.op if variable.owner else None
        return type(getattr(op, "scalar_op", op)).__name__ in names

    return any(
        made_by(x, "LogSumExp", "LogAddExp")
        or (
            made_by(x, "Log")
            and made_by(total := x.owner.inputs[0], "Add")
            and made_by(total.owner.inputs[0], "Exp")
        )
        for x in ancestors([potential])
    )


def _posterior_values(model: pm.Model, idata: Any) -> Values:
    posterior = getattr(idata, "posterior", None)
    if posterior is None:
        raise InputError("idata has no posterior group. Pass what pm.sample returns.")
    if absent := [rv.name for rv in model.free_RVs if rv.name not in posterior]:
        raise InputError(
            f"idata has no draws of {', '.join(absent)}. Was it drawn from this model?"
        )
    if (draws := posterior.sizes["draw"]) < _LEAST_DRAWS:
        raise InputError(
            f"Bridge sampling needs {_LEAST_DRAWS} draws a chain or more; got {draws}."
        )
    return {
        rv.name: posterior[rv.name].transpose("chain", "draw", ...).values.astype(rv.dtype)
        for rv in model.free_RVs
    }


def _label_axes(model: pm.Model, flat: FlatModel, some: Values) -> dict[str, int]:
    """The axes along which the variables can be permuted together without changing the density.

    Each named dimension is tried, then each axis length, first and last in each variable.
    """
    shapes = {name: x.shape[1:] for name, x in some.items()}
    dims = {name: tuple(model.named_vars_to_dims.get(name) or ()) for name in shapes}
    guesses = [_find(dims, dim, 0) for dim in model.coords]
    for length in sorted({n for shape in shapes.values() for n in shape}):
        guesses += [_find(shapes, length, 0), _find(shapes, length, -1)]
    for axes in guesses:
        lengths = {shapes[name][axis] for name, axis in axes.items()}
        if len(lengths) == 1 and 2 <= min(lengths) <= _MOST_LABELS and _symmetric(flat, some, axes):
            return axes
    return {}


def _find(axes: dict[str, tuple[Any, ...]], wanted: Any, which: int) -> dict[str, int]:
    found = {
        name: [k - len(all_) for k, x in enumerate(all_) if x == wanted]
        for name, all_ in axes.items()
    }
    return {name: places[which] for name, places in found.items() if places}


def _symmetric(flat: FlatModel, some: Values, axes: dict[str, int]) -> bool:
    """A swap and a rotation generate every permutation.

    PyMC's transforms of exchangeable variables have Jacobians that no permutation changes.
    """
    name, axis = next(iter(axes.items()))
    labels, draws = np.arange(some[name].shape[axis]), len(some[name])
    heights = [
        [
            flat.logp(point)
            for point in flat.unconstrain(permute(some, axes, np.tile(order, (draws, 1))))
        ]
        for order in (labels, np.roll(labels, 1), np.append([1, 0], labels[2:]))
    ]
    return bool(np.allclose(heights[1:], heights[0], rtol=1e-9, atol=1e-6))
