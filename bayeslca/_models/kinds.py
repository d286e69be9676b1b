"""The kinds of variable: nominal, and ordinal with adjacent-category logits (docs/kinds.md).

A kind describes how the logits of a variable's categories depend on parameters. Code elsewhere
asks a kind for these descriptions, and not which kind it is. The M step, the gradient and the
standard errors all follow from them, through ``units.py``. Its PyMC term is in
``in_pymc/parts.py``.

A variable's *size* is its number of categories. An *effect* is what another variable, or the
class, adds to its logits. Its *width* is the number of free parameters in one such effect.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np

from bayeslca._base.arrays import Floats, safe_log
from bayeslca._data.coding.patterns import Patterns, Variables

# The variables of a PyMC model, by name: the names of their dimensions, and their values.
Named: TypeAlias = dict[str, tuple[tuple[str, ...], Floats]]

LARGEST_LOG_ODDS = 700  # exp overflows a little above this


class MixtureParameters(NamedTuple):
    """The parameters that one variable has in a latent class model."""

    vectors: int  # of probabilities over its categories, each with a Dirichlet prior
    shifts: int  # single numbers, each with a normal prior


class Features(NamedTuple):
    """Columns whose linear combinations are the logits. They run from 0 to 1, and are mostly 0.

    EM uses these, because they are sparse. They span the same logits as ``design``.
    """

    by_class: Floats  # (categories, n): each class has coefficients of its own
    shared: Floats  # (categories, n): all classes have the same coefficients


def zero_sum_basis(length: int) -> Floats:
    """Return a (length, length - 1) orthonormal basis of the vectors that sum to zero.

    It is the one in which ``pm.ZeroSumNormal`` is sampled.
    """
    root = math.sqrt(length)
    return np.vstack([np.eye(length - 1) - 1 / (root + length), np.full(length - 1, -1 / root)])


@dataclass(frozen=True)
class Nominal:
    """Unordered categories, with probabilities of their own in each class."""

    size: int
    conjugate: ClassVar[bool] = (
        True  # given the classes, its M step and posterior have closed forms
    )
    spread: ClassVar[float] = 1.0  # the factor that it contributes to the prior sd of an effect

    @property
    def name(self) -> str:
        return f"nominal_{self.size}"

    @property
    def width(self) -> int:
        """The number of parameters that a further class adds, and of its columns as a predictor."""
        return self.size - 1

    @property
    def axes(self) -> tuple[int, ...]:
        """The axes that it gives to a PyMC array of effects: one, over its categories."""
        return (self.size,)

    def mixture_parameters(self, classes: int) -> MixtureParameters:
        """Return its parameters in a latent class model: one probability vector for each class."""
        return MixtureParameters(vectors=classes, shifts=0)

    def columns(self) -> Floats:
        """Return the (size, width) matrix from the free parameters of an effect to its logits."""
        return zero_sum_basis(self.size)

    def expansion(self) -> Floats:
        """Return the (size, *axes) map from a PyMC array of effects to one for each category."""
        return np.eye(self.size)

    def features(self) -> Features:
        """Return an indicator of each category but the first, with coefficients by class."""
        return Features(by_class=np.eye(self.size)[:, 1:], shared=np.empty((self.size, 0)))

    def design(self, classes: int) -> Floats:
        """Return the (classes, size, parameters) map from its flat parameters to its logits.

        The flat parameters are the log odds against the first category, class by class.
        """
        block_diagonal = np.kron(np.eye(classes), self.features().by_class).astype(float)
        return block_diagonal.reshape(classes, self.size, -1)

    def free_values(self, tag: str, flat: Floats, classes: int) -> Named:
        """Return the PyMC variables of some items, from (..., items, parameters) flat values."""
        odds = flat.reshape(*flat.shape[:-1], classes, self.width).swapaxes(-2, -3)
        dims = ("class", f"item{tag}", f"category{tag}")
        return {f"theta{tag}": (dims, from_log_odds(odds))}


@dataclass(frozen=True)
class Ordinal:
    """Ordered categories with the scores 0, 1, ..., and adjacent-category logits.

    All classes share a base distribution. Each adds its own slope, ``beta``, times the score to
    the logits. The attributes and methods mean what those of ``Nominal`` do.
    """

    size: int
    conjugate: ClassVar[bool] = False
    width: ClassVar[int] = 1
    axes: ClassVar[tuple[int, ...]] = ()  # an effect is one slope, so its array needs no axis

    @property
    def name(self) -> str:
        return f"ordinal_{self.size}"

    @property
    def spread(self) -> float:
        """The factor that it contributes to the prior sd of an effect.

        Two classes' slopes, each of scale ``effect_sd * spread / 2``, differ with an sd of
        ``effect_sd / sqrt(size - 1)``. Over all ``size - 1`` steps of the scale that makes a log
        odds ratio with an sd of ``effect_sd * sqrt(size - 1)``.
        """
        return math.sqrt(2 / (self.size - 1))

    def mixture_parameters(self, classes: int) -> MixtureParameters:
        """Return its parameters in a latent class model: the base, and slopes that sum to zero."""
        return MixtureParameters(vectors=1, shifts=classes - 1)

    def columns(self) -> Floats:
        """Return the centred scores, as a (size, 1) matrix."""
        return self.expansion()[:, None]

    def expansion(self) -> Floats:
        """Return the centred scores, which turn a slope into an effect for each category."""
        return np.arange(self.size, dtype=np.float64) - (self.size - 1) / 2

    def features(self) -> Features:
        """Return the score, with a coefficient by class, and shared indicators for the base."""
        scores = np.linspace(0, 1, self.size)[:, None]
        return Features(by_class=scores, shared=np.eye(self.size)[:, 1:])

    def design(self, classes: int) -> Floats:
        """Return the (classes, size, parameters) map from its flat parameters to its logits.

        The flat parameters are the log odds of the base, then the slopes in the zero-sum basis.
        """
        base = np.tile(self.features().shared, (classes, 1, 1))
        shifts = zero_sum_basis(classes)[:, None] * self.columns()
        return np.dstack([base, shifts])

    def free_values(self, tag: str, flat: Floats, classes: int) -> Named:
        """Return the PyMC variables of some items, from (..., items, parameters) flat values."""
        odds, shifts = np.split(flat, [self.size - 1], axis=-1)
        named: Named = {f"base{tag}": ((f"item{tag}", f"category{tag}"), from_log_odds(odds))}
        if classes > 1:
            named[f"beta{tag}"] = (f"item{tag}", "class"), shifts @ zero_sum_basis(classes).T
        return named


Kind: TypeAlias = Nominal | Ordinal


def log_odds(probabilities: Floats) -> Floats:
    """Return the log odds of each category against the first, along the last axis."""
    logs = safe_log(probabilities)
    return logs[..., 1:] - logs[..., :1]


def from_log_odds(odds: Floats) -> Floats:
    """Return the probabilities of all the categories, from log odds against the first."""
    ratios = np.exp(np.minimum(odds, LARGEST_LOG_ODDS))
    totals = np.einsum("...k->...", ratios)  # quicker than `sum` along a short axis
    first = 1 / (1 + totals)[..., None]
    return np.concatenate([first, ratios * first], axis=-1)


class Kinds:
    """The kind of each variable of a data set, and the sizes of the models that they make.

    Attributes
    ----------
    each, widths
        The kind and the width of each variable. A binary variable is always nominal, since the
        two kinds are then one model.
    direct
        The number of parameters in the direct effect of each locally dependent pair.
    """

    def __init__(self, patterns: Patterns) -> None:
        ordinal = set(patterns.structure.ordinal)
        self.each: list[Kind] = [
            Ordinal(size) if m in ordinal and size > 2 else Nominal(size)
            for m, size in enumerate(patterns.sizes.tolist())
        ]
        self.widths = [kind.width for kind in self.each]
        self.direct = {(a, b): self.widths[a] * self.widths[b] for a, b in patterns.structure.pairs}
        self._sizes = [kind.size for kind in self.each]
        self._covariate_terms = patterns.design.shape[1]

    @property
    def conjugate(self) -> bool:
        """Whether the latent class model has a posterior in closed form, given each row's class."""
        return not (self._covariate_terms or self.log_linear)

    @property
    def log_linear(self) -> bool:
        """Whether any variable is ordinal or locally dependent, which ties its probabilities."""
        return bool(self.direct) or not all(kind.conjugate for kind in self.each)

    def n_parameters(self, classes: int, variables: Variables | None = None) -> int:
        """Return the number of parameters in the latent class model of some variables, or all."""
        sizes = _of(self._sizes, variables)
        first_class = sum(sizes) - len(sizes)
        # Each further class has its effects on the answers, a weight, and slopes of the covariates.
        further_class = sum(_of(self.widths, variables)) + 1 + self._covariate_terms
        return first_class + (classes - 1) * further_class + self._n_direct_effects(variables)

    def n_coefficients(self, response: int, predictors: Variables) -> int:
        """Return the number of parameters in a multinomial logistic regression on main effects."""
        intercepts = self._sizes[response] - 1
        return intercepts + self.widths[response] * sum(_of(self.widths, predictors))

    def most_classes(self, variables: Variables | None = None) -> int:
        """Return the largest admissible number of classes of some variables, or of all."""
        return admissible_classes(_of(self._sizes, variables), self._n_direct_effects(variables))

    def _n_direct_effects(self, variables: Variables | None) -> int:
        """Return the parameter count of the pairs that have both members among the variables."""
        if variables is None:
            return sum(self.direct.values())
        return sum(n for (a, b), n in self.direct.items() if a in variables and b in variables)


def admissible_classes(sizes: list[int], n_direct_effects: int = 0) -> int:
    """Return the largest number of classes that Fop, Smart and Murphy (2017) admit, or 1.

    For M variables with sizes C, that is the largest G with ``prod(C) > (sum(C) - M + 1) * G``.
    We count any direct effects against ``prod(C)``.
    """
    degrees_of_freedom = math.prod(sizes) - 1 - n_direct_effects
    return max(1, degrees_of_freedom // (sum(sizes) - len(sizes) + 1))


def _of(values: list[int], variables: Variables | None) -> list[int]:
    """Return the values of some variables, or of all."""
    return values if variables is None else [values[m] for m in variables]
