"""The prior of every model, and the estimator that it implies.

The class weights have a Dirichlet prior, and so have the answers to each variable in each class.
Its entries name their answers, and never number them. So the prior follows any choice, order or
recoding of the variables: ``concentrations`` lines it up with whatever answers a model has.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from bayeslca._base.arrays import Floats
from bayeslca._base.errors import check_positive

Answer: TypeAlias = tuple[Hashable, Hashable]  # the name of a variable, and one of its categories

DEFAULTS = ("class_concentration", "item_concentration", "effect_sd")


@dataclass(frozen=True)
class Entry:
    """The concentration of one answer in one class. With no variable, that of the class weight."""

    class_index: int  # from 0
    variable: str | None
    category: Hashable
    concentration: float


class Concentrations(NamedTuple):
    """The Dirichlet parameters of one model."""

    weights: Floats  # (classes,)
    answers: Floats  # (classes, answers)

    def side_by_side(self) -> Floats:
        """Return the (classes, 1 + answers) array that the kernels take."""
        return np.column_stack([self.weights, self.answers])


@dataclass(frozen=True)
class Prior:
    """Three defaults, and any concentrations that differ from them.

    Attributes
    ----------
    class_concentration, item_concentration
        The Dirichlet concentration of a class weight, and of an answer, that has no entry.
    effect_sd
        The standard deviation of a log odds ratio, in any regression or direct effect.
    class_names, entries
        The classes that a *prior table* names, and what it says of them. They are the first classes
        of a model, and any further ones have the defaults. So has a model with fewer classes.
    """

    class_concentration: float = 1.0
    item_concentration: float = 1.0
    effect_sd: float = 2.5
    class_names: tuple[str, ...] = ()
    entries: tuple[Entry, ...] = ()

    def __post_init__(self) -> None:
        for name, value in self.defaults.items():
            object.__setattr__(self, name, check_positive(name, value))

    @property
    def defaults(self) -> dict[str, float]:
        """The three defaults, by the names of their options."""
        return {name: getattr(self, name) for name in DEFAULTS}

    def with_defaults(self, defaults: Mapping[str, Any]) -> Self:
        """Return the prior with some of its three defaults changed."""
        return replace(self, **defaults)

    @property
    def least_classes(self) -> int:
        """The fewest classes to which the entries apply. A regression counts as one class."""
        return max(len(self.class_names), 2)

    def informed(self, classes: int) -> frozenset[str]:
        """Return the variables that have entries, in a model with so many classes."""
        if classes < self.least_classes:
            return frozenset()
        return frozenset(entry.variable for entry in self.entries if entry.variable is not None)

    def rows(self) -> list[dict[str, Any]]:
        """Return the entries as the rows of a prior table, class by class."""
        return [
            {
                "variable": entry.variable,
                "class": self.class_names[entry.class_index],
                "category": entry.category,
                "concentration": entry.concentration,
            }
            for entry in self.entries
        ]

    def concentrations(self, classes: int, answers: Sequence[Answer]) -> Concentrations:
        """Return the Dirichlet parameters of a model with these answers, in their order."""
        on_weights = np.full(classes, self.class_concentration)
        on_answers = np.full((classes, len(answers)), self.item_concentration)
        if classes < self.least_classes:
            return Concentrations(on_weights, on_answers)
        column_of = {answer: column for column, answer in enumerate(answers)}
        for entry in self.entries:
            answer = entry.variable, entry.category
            if entry.variable is None:
                on_weights[entry.class_index] = entry.concentration
            elif answer in column_of:
                on_answers[entry.class_index, column_of[answer]] = entry.concentration
        return Concentrations(on_weights, on_answers)

    @property
    def least_concentration(self) -> float:
        """The smallest of all its Dirichlet parameters."""
        listed = [entry.concentration for entry in self.entries]
        return min(self.class_concentration, self.item_concentration, *listed)

    @property
    def has_mode(self) -> bool:
        """Whether the density is bounded, which a Dirichlet's is not below a concentration of 1."""
        return self.least_concentration >= 1

    @property
    def is_flat(self) -> bool:
        """Whether every concentration is 1, so that the MAP is the maximum likelihood."""
        listed = [entry.concentration for entry in self.entries]
        return {self.class_concentration, self.item_concentration, *listed} == {1}

    def at_mode(self, log_linear: bool) -> Self:
        """Return the prior under which a fit takes its MAP.

        An entry below 1 has no mode, and is raised to 1. If either default is below 1, both become
        flat. The default for answers is also flat if the model is ``log_linear``, which it is if
        any variable is ordinal or locally dependent.
        """
        entries = tuple(replace(x, concentration=max(x.concentration, 1.0)) for x in self.entries)
        bounded = replace(self, entries=entries)
        if not bounded.has_mode:
            return replace(bounded, class_concentration=1, item_concentration=1)
        if log_linear:
            return replace(bounded, item_concentration=1)
        return bounded

    def in_log_odds(self) -> Self:
        """Return the prior whose MAP is this one's mode on the scale of log odds.

        The Jacobian of that scale adds 1 to every concentration.
        """
        return replace(
            self,
            class_concentration=self.class_concentration + 1,
            item_concentration=self.item_concentration + 1,
            entries=tuple(replace(x, concentration=x.concentration + 1) for x in self.entries),
        )

    def estimator(self, log_linear: bool) -> str:
        """Return in words what a fit under this prior maximises."""
        used = self.at_mode(log_linear)
        if used.is_flat:
            return "maximum likelihood"
        if used.entries:
            return "the posterior mode under the Dirichlet priors of the prior table"
        return (
            "the posterior mode under Dirichlet priors of concentration "
            f"{used.class_concentration:g} on class sizes and {used.item_concentration:g} on "
            "answers"
        )
