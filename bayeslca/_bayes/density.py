"""The log posterior of a problem and its gradient, by either engine."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from bayeslca._base.arrays import Floats, Ints
from bayeslca._base.prior import Prior
from bayeslca._data.labels import MISSING
from bayeslca._kernels.gradient import Terms, joint_log_posterior, log_posterior
from bayeslca._kernels.lanes import WIDTH
from bayeslca._models.kinds import zero_sum_basis
from bayeslca._models.problems import JointProblem, LatentClassProblem, Problem, RegressionProblem

Density: TypeAlias = Callable[[Floats], Any]  # a point to its log density and gradient


def density_of(problem: Problem, engine: str) -> Density:
    """The two engines give the same function; tests hold them together."""
    if engine == "pymc":
        from bayeslca._models.in_pymc.reusable import compiled

        return compiled(problem, jacobian=True)
    if isinstance(problem, JointProblem):
        parts = _terms(problem.latent), _terms(problem.regression)
        places = np.column_stack([problem.in_latent, problem.in_regression])
        return partial(joint_log_posterior, *parts, places, problem.begins, problem.counts)
    return partial(log_posterior, _terms(problem))


def dirichlet_constants(prior: Prior, classes: int, sizes: Ints) -> float:
    """The log of what normalises the priors of the weights and of the answers."""
    answers = sum(_log_dirichlet_constant(prior.item_concentration, size) for size in sizes)
    return _log_dirichlet_constant(prior.class_concentration, classes) + classes * answers


def _terms(problem: LatentClassProblem | RegressionProblem) -> Terms:
    patterns, prior = problem.items.patterns, problem.prior
    if isinstance(problem, LatentClassProblem):
        possible = np.ones((len(patterns.counts), problem.classes))
        design, sizes, codes = patterns.design, patterns.sizes, patterns.codes
        concentration, sd = prior.class_concentration, prior.effect_sd / math.sqrt(2)
    else:
        possible = problem.answers
        design = patterns.indicators() @ problem.basis
        sizes, codes = patterns.sizes[:0], patterns.codes[:, :0]
        concentration, sd = prior.item_concentration, prior.effect_sd / 2

    classes, cells = possible.shape[1], np.append(0, np.cumsum(sizes))
    allowed = np.full((len(possible), -(-classes // WIDTH) * WIDTH), -1e300)
    allowed[:, :classes][possible > 0] = 0
    effects = design.shape[1] * (classes - 1)
    constant = dirichlet_constants(
        replace(prior, class_concentration=concentration), classes, sizes
    )
    constant -= effects * math.log(sd * math.sqrt(2 * math.pi))
    return Terms(
        answers=np.ascontiguousarray(np.where(codes == MISSING, cells[-1], codes + cells[:-1])),
        counts=patterns.counts.copy(),
        allowed=allowed,
        design=np.ascontiguousarray(design),
        basis=zero_sum_basis(classes),
        cells=cells,
        slots=_slots(sizes, classes, first=classes - 1 + effects),
        prior=np.array([concentration, prior.item_concentration, sd, constant]),
        by_pattern=np.zeros(len(possible)),
    )


def _slots(sizes: Ints, classes: int, first: int) -> Ints:
    """Item log odds lie size by size, each size as a (classes, variables, size - 1) block."""
    blocks = [np.empty((classes, 0), np.int64)]
    for size, count in zip(*np.unique(sizes, return_counts=True), strict=True):
        block = np.full((classes, count, size), -1)
        free = block[..., 1:]
        free[...] = first + np.arange(free.size).reshape(free.shape)
        blocks.append(block.reshape(classes, -1))
        first += free.size
    return np.hstack(blocks)


def _log_dirichlet_constant(concentration: float, size: int) -> float:
    return math.lgamma(size * concentration) - size * math.lgamma(concentration)
