"""A user's data after coding: every input row, with labels and notices.

A result keeps its table, and so can be saved, shown with the user's own labels, and applied to new
rows. A *cell* is one category of one variable, as in ``patterns``.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bayeslca._base.arrays import Bools, Floats, Ints
from bayeslca._base.errors import InputError
from bayeslca._data.builtin.back_pain import descriptions
from bayeslca._data.cleaning.design import SurveyDesign
from bayeslca._data.cleaning.outcomes import Measure
from bayeslca._data.coding.patterns import Patterns, group_rows
from bayeslca._data.coding.structure import EVERY_CLASS, Structure
from bayeslca._data.coding.survey import effective_weights, total_covariance
from bayeslca._data.labels import Label, cell_key
from bayeslca._data.names import Directory
from bayeslca._data.options import Names, no_likelihood
from bayeslca._data.recodings import Recoding


@dataclass(frozen=True)
class Term:
    """One column of the covariate design: ``(value - centre) / scale``.

    The value is the covariate itself, or for a categorical one the indicator of ``level``.
    """

    covariate: str
    level: Label | None
    centre: float
    scale: float
    reference: Label | None = None  # of a categorical covariate: the level without a term

    @property
    def name(self) -> str:
        return self.covariate if self.level is None else f"{self.covariate}={self.level}"


@dataclass(frozen=True, eq=False)
class Covariates:
    """The covariates of a two-step estimate, which take no part in making the classes."""

    terms: tuple[Term, ...]
    design: Floats  # (rows, terms); NaN where a row lacks one
    declared: bool = True  # named in the option, and not handed over later


@dataclass(frozen=True, eq=False)
class Truth:
    """Known groups to compare classes with. They take no part in any fit."""

    labels: tuple[Label, ...]
    codes: Ints  # (rows,); MISSING where the group is unknown


@dataclass(frozen=True, eq=False)
class Table:
    """Every input row in its order. Models see only the ``used`` rows, through ``patterns``."""

    names: tuple[str, ...]  # of the variables
    categories: tuple[tuple[Label, ...], ...]  # of each variable: those seen in used rows
    codes: Ints  # (rows, variables), int16; MISSING for no answer, or one not in `categories`
    counts: Ints  # (rows,) how many observations each row stands for
    used: Bools  # (rows,) whether a model is fitted to the row
    terms: tuple[Term, ...]  # of the covariates of class membership
    design: Floats  # (rows, terms); NaN where an unused row lacks a covariate
    ids: tuple[Label, ...] | None = None  # None: rows are known by position
    id_name: str | None = None
    truth: Truth | None = None
    missing: str = "drop"  # the rule for missing answers: one of MISSING_CHOICES
    na: tuple[Label, ...] = ()  # the user's own codes for no answer, which new rows share
    source: str | None = None  # the name of the file or built-in data set, without its folder
    notices: tuple[str, ...] = ()  # each is `Coded`, unless it was saved before it had a code
    na_in: dict[str, tuple[Label, ...]] = field(default_factory=dict)  # as `na`, by column
    lists: dict[str, str] = field(default_factory=dict)  # the separator of each column split
    # The words for each category, of the variables whose categories are numeric codes.
    value_labels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    structure: Structure = field(default_factory=Structure)
    seeks_pairs: bool = False  # its locally dependent pairs are, or were, to be found by BIC
    survey: SurveyDesign | None = None
    group: Measure | None = None  # the known groups of a multiple-group analysis
    outcomes: tuple[Measure, ...] = ()
    two_step: Covariates | None = None
    class_names: tuple[str, ...] = ()  # once the user has given any
    recodings: dict[str, Recoding] = field(default_factory=dict)  # which new rows share
    group_model: str = "shared"  # one of GROUP_MODELS, which `groups.py` explains
    columns_read: tuple[str, ...] = ()  # all those of the data, whatever part they play
    variable_labels: dict[str, str] = field(default_factory=dict)  # from the file, by column

    @property
    def sizes(self) -> list[int]:
        """Return the number of categories of each variable."""
        return [len(labels) for labels in self.categories]

    @property
    def meanings(self) -> dict[str, str]:
        """Return what each variable records, where its file or a built-in data set says so."""
        known = descriptions(self.names, certain=self.source == "low-back-pain")
        for name, column in zip(self.names, self.questions, strict=True):
            if column in self.variable_labels:
                known[name] = self.variable_labels[column]
        return known

    @property
    def cells(self) -> list[tuple[str, Label]]:
        """Return the variable and the category of each cell."""
        pairs = zip(self.names, self.categories, strict=True)
        return [(name, label) for name, labels in pairs for label in labels]

    @property
    def answers(self) -> list[str]:
        """Return a name for each cell, such as ``cough=yes``."""
        return [f"{name}={label}" for name, label in self.cells]

    @property
    def n_rows(self) -> int:
        """Return the number of observations that a model is fitted to."""
        return int(self.counts[self.used].sum())

    @cached_property
    def patterns(self) -> Patterns:
        """Return the distinct patterns of the used rows."""
        return self.every_row().rows(self.used).merged()

    @cached_property
    def weights(self) -> Floats:
        """Return the weight of one observation in each row: 0 if it is not used, and usually 1.

        Survey weights are scaled to sum to the effective sample size.
        """
        if self.survey is None:
            return self.used.astype(float)
        return effective_weights(self.survey.weights * self.used, self.counts)

    @property
    def effective_rows(self) -> float:
        """Return Kish's effective sample size, which is ``n_rows`` without survey weights."""
        return float(self.counts @ self.weights)

    def covariance(self, values: Floats) -> Floats:
        """Return the sampling covariance of the weighted total of (used rows, quantities) values.

        A row that is not used adds 0 to the total, but keeps its place in any survey design.
        """
        weighted = np.zeros((len(self.used), values.shape[1]))
        weighted[self.used] = values * self.weights[self.used, None]
        return total_covariance(self.survey, self.counts, weighted)

    def refuse_survey(self, what: str) -> None:
        """Refuse ``what``, which needs a true likelihood, if there is a survey design."""
        if self.survey:
            raise InputError(no_likelihood(what))

    def refuse_free_groups(self, what: str) -> None:
        """Refuse ``what``, which needs one model for all rows, under the free model of groups."""
        if self.group_model == "free":
            raise InputError(
                f"{what} cannot be had under the free model, which is a separate model for each "
                "group. Use group_model='invariant', or analyse each group's rows on their own."
            )

    @property
    def pairs(self) -> list[list[str]]:
        """Return the names of each pair of locally dependent variables."""
        return [self.names_of(pair) for pair in self.structure.pairs]

    def class_of_pair(self, pair: Sequence[int]) -> str:
        """Return the name or number of the one class in which a pair is dependent, or "all"."""
        in_class = self.structure.class_of(pair)
        if in_class == EVERY_CLASS:
            return "all"
        if in_class < len(self.class_names):
            return self.class_names[in_class]
        return str(in_class + 1)

    def with_pairs(self, pairs: Iterable[Sequence[int]]) -> Self:
        """Return the table with these locally dependent pairs, in place of those that it has.

        One that it has in a single class stays in that class.
        """
        structure = replace(self.structure, pairs=(), only_in=())
        for pair in pairs:
            structure = structure.with_pairs([pair], self.structure.class_of(pair))
        return replace(self, structure=structure)

    @property
    def questions(self) -> tuple[str, ...]:
        """Return the name of each variable's column. Under the free model, groups share these."""
        if not self.structure.asked:
            return self.names
        copies = zip(self.names, self.structure.asked, strict=True)
        return tuple(name.removesuffix(self.suffix_of(group)) for name, (group, _) in copies)

    def suffix_of(self, group: int) -> str:
        """Return what the name of a group's copy ends with, such as " (sex = female)"."""
        assert self.group
        assert self.group.labels
        return f" ({self.group.name} = {self.group.labels[group]})"

    def category_of(self, variable: int, answer: Any) -> int | None:
        """Return the code of an answer, given as its label or its value label, or else None."""
        labels = self.categories[variable]
        words = self.value_labels.get(self.names[variable], labels)
        as_numbers = [int(label) if isinstance(label, bool) else label for label in labels]
        for spellings in (labels, words, as_numbers):
            known = [cell_key(spelling) for spelling in spellings]
            if cell_key(answer) in known:
                return known.index(cell_key(answer))
        return None

    def names_of(self, variables: Iterable[int]) -> list[str]:
        return [self.names[m] for m in variables]

    def find(self, names: Names | None, role: str) -> list[int]:
        """Return the positions of the variables that the option ``role`` names, in its order."""
        found = Directory(self.names, "variable").find(names, role)
        return [self.names.index(name) for name in found]

    def per_unit(self) -> Floats:
        """Return the matrix that turns (intercept, slopes) into the covariates' own units.

        A slope b on (x - centre) / scale is a slope b / scale on x, and adds -b * centre / scale to
        the intercept.
        """
        matrix = np.diag([1.0, *(1 / term.scale for term in self.terms)])
        matrix[0, 1:] = [-term.centre / term.scale for term in self.terms]
        return matrix

    def distinct_rows(self, rows: Bools | slice = slice(None)) -> tuple[Patterns, Ints]:
        """Return the patterns of some rows, used or not, and which of them each row has.

        Here each row counts once, whatever its count or weight.
        """
        some = self.every_row().rows(rows)
        first_rows, pattern_of_row = group_rows(some.codes, some.sizes, some.design)
        counts = np.bincount(pattern_of_row).astype(float)
        return replace(some.rows(first_rows), counts=counts), pattern_of_row

    def observations(self) -> Patterns:
        """Return the used rows in their order, each repeated by its count."""
        index = np.repeat(np.flatnonzero(self.used), self.counts[self.used])
        return replace(self.every_row().rows(index), counts=np.ones(len(index)))

    def take(self, variables: Sequence[int]) -> Self:
        """Return the same rows, with some of the variables."""
        return replace(
            self,
            names=tuple(self.names[m] for m in variables),
            categories=tuple(self.categories[m] for m in variables),
            codes=np.ascontiguousarray(self.codes[:, list(variables)]),
            structure=self.structure.take(variables, len(self.names)),
        )

    def every_row(self) -> Patterns:
        """Return each input row as a pattern of its own. One that is not used has a count of 0."""
        sizes = np.array(self.sizes, np.int64)
        counts = self.counts * self.weights
        labels = tuple(
            tuple((name, category) for category in categories)
            for name, categories in zip(self.questions, self.categories, strict=True)
        )
        return Patterns(self.codes, counts, sizes, self.design, self.structure, labels)
