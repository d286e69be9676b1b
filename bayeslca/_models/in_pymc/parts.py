"""The priors and likelihoods that every model is made of. Call these inside a ``pm.Model``.

Variables with the same categories share one random variable, so a model of a hundred items
compiles as fast as a model of five.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import pymc as pm
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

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
