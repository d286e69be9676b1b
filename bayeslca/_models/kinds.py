"""The kinds of variable. No other file asks which kind a variable has.

A kind gives its parameter count, its M step, its regression columns and its PyMC terms. The
compiled kernels repeat the M step and the columns for speed, and tests hold them to these.
"""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from bayeslca._base.arrays import Floats
from bayeslca._data.coding.patterns import Patterns, Variables


def zero_sum_basis(length: int) -> Floats:
    """The (length, length - 1) basis that ``pm.ZeroSumNormal`` is sampled in."""
    root = math.sqrt(length)
    return np.vstack([np.eye(length - 1) - 1 / (root + length), np.full(length - 1, -1 / root)])


@dataclass(frozen=True)
class Nominal:
    """Unordered categories, with probabilities of their own in each class."""

    size: int

    @property
    def width(self) -> int:
        """The parameters that each class after the first adds, or each column that predicts it."""
        return self.size - 1

    def columns(self) -> Floats:
        """(size, width): what each category contributes as a predictor."""
        return zero_sum_basis(self.size)

    def maximise(self, tallies: Floats) -> Floats:
        """The M step: (classes, size) probabilities from expected counts."""
        return tallies / tallies.sum(axis=-1, keepdims=True)

    def probabilities(self, name: str, concentration: Any, *lead: Any, **options: Any) -> Any:
        """The PyMC variable of shape (classes, variables, size), with its prior."""
        from bayeslca._models.in_pymc.parts import UnevenDirichlet

        a = concentration * np.ones(self.size)
        return UnevenDirichlet(name, a=a, shape=(*lead, self.size), **options)

    def effects(self, name: str, effect_sd: Any, count: Any, answers: int, **options: Any) -> Any:
        """That of (count, size, answers) effects. Every log odds ratio has sd ``effect_sd``."""
        import pymc as pm

        shape = (count, self.size, answers)
        return pm.ZeroSumNormal(name, sigma=effect_sd / 2, n_zerosum_axes=2, shape=shape, **options)


Kind: TypeAlias = Nominal


class Kinds:
    """The kind of each variable of a data set, and the sizes of the models that they make."""

    def __init__(self, patterns: Patterns) -> None:
        self.each: list[Kind] = [Nominal(size) for size in patterns.sizes.tolist()]
        self.widths = [kind.width for kind in self.each]
        self._free = [kind.size - 1 for kind in self.each]
        self._terms = patterns.design.shape[1]

    def n_parameters(self, classes: int, variables: Variables | None = None) -> int:
        """Of the latent class model of some variables, or of all."""
        per_class = _total(self.widths, variables) + 1 + self._terms
        return _total(self._free, variables) + (classes - 1) * per_class

    def n_coefficients(self, response: int, predictors: Variables) -> int:
        """Of a regression on main effects."""
        return self._free[response] + self.widths[response] * _total(self.widths, predictors)

    def most_classes(self, variables: Variables | None = None) -> int:
        """The paper's rule: the largest G with ``prod(C) > (sum(C) - M + 1) * G``, or 1."""
        kinds = self.each if variables is None else map(self.each.__getitem__, variables)
        sizes = [kind.size for kind in kinds]
        return max(1, (math.prod(sizes) - 1) // (sum(sizes) - len(sizes) + 1))


def _total(values: list[int], variables: Variables | None) -> int:
    return sum(values if variables is None else map(values.__getitem__, variables))
