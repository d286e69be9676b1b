"""The priors and likelihoods that every model is made of. Call these inside a ``pm.Model``.

Variables with the same categories share one random variable, so a model of a hundred items
compiles as fast as a model of five.
"""

from collections.abc import Sequence
from itertools import compress
from typing import Any, TypeAlias

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayeslca._models.kinds import Kind

Tensor: TypeAlias = Any


class _UnevenDirichletRV(type(pm.Dirichlet.rv_op)):  # type: ignore[misc]
    pass


class UnevenDirichlet(pm.Dirichlet):
    """A Dirichlet whose default starting values differ from one class to the next.

    Equal classes are a saddle point, which ``pm.find_MAP`` would never leave. An ``initval``
    would do, but ``pm.compute_log_likelihood`` refuses models that have one.
    """

    rv_op = _UnevenDirichletRV()

    def support_point(rv: Tensor, size: Tensor, a: Tensor) -> Tensor:
        ripples = 1 + 0.5 * pt.sin(pt.arange(rv.size).astype("float64") ** 2).reshape(rv.shape)
        return ripples / ripples.sum(axis=-1, keepdims=True)


def dirichlet(
    name: str, concentration: Tensor, shape: tuple[Tensor, ...], **options: Any
) -> Tensor:
    """Probabilities along the last axis, with a symmetric prior."""
    return pm.Dirichlet(name, a=concentration * pt.ones(shape[-1]), shape=shape, **options)


def zero_sum_slopes(effect_sd: Tensor, shape: tuple[Tensor, ...], **options: Any) -> Tensor:
    """(terms, classes) effects of covariates. A log odds ratio of two classes has sd effect_sd."""
    return pm.ZeroSumNormal("slopes", sigma=effect_sd / 2**0.5, shape=shape, **options)


def nominal_probabilities(
    kind: Kind, tag: str, prior: Any, classes: Tensor, count: Tensor, **options: Any
) -> Tensor:
    """(classes, count, size). With ``dims``, the last two name the variables and the categories."""
    dims = ("class", *options.pop("dims")) if "dims" in options else None
    a, shape = prior.item_concentration * np.ones(kind.size), (classes, count, kind.size)
    return UnevenDirichlet(f"theta{tag}", a=a, shape=shape, dims=dims, **options)


def ordinal_probabilities(
    kind: Kind, tag: str, prior: Any, classes: Tensor, count: Tensor, **options: Any
) -> Tensor:
    """The same, as one base that each class tilts by ``beta`` for each step along the scale."""
    base = dirichlet(f"base{tag}", prior.item_concentration, (count, kind.size), **options)
    if isinstance(classes, int) and classes == 1:
        return base[None]
    dims = (options["dims"][0], "class") if "dims" in options else None
    sigma = prior.effect_sd * kind.spread / 2
    beta = pm.ZeroSumNormal(f"beta{tag}", sigma=sigma, shape=(count, classes), dims=dims)
    return pt.special.softmax(pt.log(base) + beta.T[..., None] * kind.expansion(), axis=-1)


def effects(
    name: str, kinds: tuple[Kind, Kind], effect_sd: Tensor, *lead: Tensor, dims: Sequence[str] = ()
) -> Tensor:
    """(*lead, size, size) effects of one kind on another, which sum to zero both ways.

    A log odds ratio of two nominal variables has sd ``effect_sd``. The free variable has no axis
    for a scale, since there it is a slope; ``dims`` names all the axes in any case.
    """
    first, second = kinds
    axes, sigma = (*first.axes, *second.axes), effect_sd * first.spread * second.spread / 2
    kept = [*[True] * len(lead), first.axes, second.axes]
    options = {"shape": (*lead, *axes), "dims": tuple(compress(dims, kept)) or None}
    if axes:
        table = pm.ZeroSumNormal(name, sigma=sigma, n_zerosum_axes=len(axes), **options)
    else:
        table = pm.Normal(name, sigma=sigma, **options)
    table = table if second.axes else table[..., None] * second.expansion()
    return table if first.axes else table[..., None, :] * first.expansion()[:, None]


def side_by_side(thetas: Sequence[Tensor]) -> Tensor:
    """(classes, variables, categories) tensors as one (classes, cells) tensor."""
    return pt.concatenate([theta.reshape((theta.shape[0], -1)) for theta in thetas], axis=1)


def shifted_logits(baseline: Tensor, design: Tensor, effects: Tensor) -> Tensor:
    """(rows, outcomes) log probabilities: the baseline, shifted by each row's effects."""
    return pt.special.log_softmax(pt.log(baseline) + design @ effects, axis=-1)


def stacked(effects: Sequence[Tensor]) -> Tensor:
    """(predictors, categories, answers) tensors as one (cells, answers) tensor."""
    return pt.concatenate([effect.reshape((-1, effect.shape[-1])) for effect in effects])


def mixture_log_likelihood(indicators: Tensor, log_weights: Tensor, theta: Tensor) -> Tensor:
    """The log probability of each row, with its class summed out."""
    joint = log_weights + indicators @ pt.log(theta).T
    top = pt.max(joint, axis=-1, keepdims=True)
    top = disconnected_grad(top)
    return top[..., 0] + pt.log(pt.exp(joint - top).sum(axis=-1))
