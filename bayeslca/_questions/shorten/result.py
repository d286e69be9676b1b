"""A short list of questions, with its accuracy and its scores."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayeslca._base.arrays import Floats, Ints
from bayeslca._base.prior import Prior
from bayeslca._data.coding.table import Table
from bayeslca._data.labels import MISSING
from bayeslca._data.options import Data, ReadOptions
from bayeslca._fitting.mixture.mode import Mode
from bayeslca._questions.common.arguments import as_options
from bayeslca._questions.common.display import labelled_categories
from bayeslca._questions.common.indexes import cell_index, class_index
from bayeslca._questions.predict.result import Prediction
from bayeslca._questions.predict.run import Classifier
from bayeslca._questions.shorten.points import Group, Rounding, groups_of, rounding_of, whole_points

START = "(start)"  # in place of a variable, in the line of points that every row begins with
SKIPPED = "(skipped)"


@dataclass(frozen=True)
class Request:
    """What was asked for. It has a target ``agreement`` or a ``size``."""

    agreement: float | None
    size: int | None
    costs: dict[str, float]
    ask: tuple[str, ...]
    never_ask: tuple[str, ...]
    folds: int
    repeats: int
    seed: int
    prior: Prior


@dataclass(frozen=True, eq=False)
class Validation:
    """The cross-validated figures. Each array ends in an axis of a share and its error."""

    by_size: Floats  # (sizes, 2) agreement with the full classification
    optimism: float  # of having picked the length on the same folds
    sensitivity: Floats  # (classes, 2)
    predictive_value: Floats  # (classes, 2)
    frequencies: dict[str, float]  # the share of the folds that chose each candidate
    with_truth: Floats | None = None  # (sizes + 1, 2); the last is the full classification's


@dataclass(eq=False, repr=False)
class ShortForm(Classifier):
    """A few questions that place a new row in the classes, as ``shorten`` returns them.

    Its accuracy is cross-validated: in each fold the classes were fitted and the list was chosen
    again. Every ``error`` is a standard error.

    Attributes
    ----------
    notices : tuple of str
        Whether the target was missed, and what was left out or assumed.
    """

    _table: Table  # of the chosen variables, in the order to ask them
    _mode: Mode  # their scoring model
    _request: Request
    _order: tuple[str, ...]  # the chosen variables, and then others
    _variables: tuple[str, ...]  # all those of the data, in file order
    _n_defining: int  # how many of them the full classification uses
    _validation: Validation
    notices: tuple[str, ...]
    _wording: dict[str, str] = field(default_factory=dict)  # of the questions

    @property
    def chosen(self) -> list[str]:
        """Return the variables of the short form, in the order to ask them."""
        return list(self._table.names)

    @property
    def classes(self) -> int:
        """Return the number of classes."""
        return self._mode.classes

    @property
    def agreement(self) -> float:
        """Return the share of new rows that should get the class that the full model gives them.

        It is the ``curve`` at this length, less an allowance for having picked that length.
        """
        return float(self._validation.by_size[len(self.chosen) - 1, 0] - self._validation.optimism)

    @property
    def error(self) -> float:
        """Return the standard error of ``agreement``."""
        return float(self._validation.by_size[len(self.chosen) - 1, 1])

    @property
    def reached(self) -> bool:
        """Return whether the agreement that was asked for is reached. With a ``size`` it is."""
        return self._request.agreement is None or self.agreement >= self._request.agreement

    @property
    def curve(self) -> pd.DataFrame:
        """Return the agreement by the number of questions, and the ``variable`` that each adds.

        It has the running ``cost`` if costs were given, and the ``truth_agreement`` with ``truth``.
        """
        index = pd.RangeIndex(1, len(self._order) + 1, name="size")
        frame = pd.DataFrame(self._validation.by_size, index, ["agreement", "error"])
        frame.insert(0, "variable", self._order)
        if costs := self._request.costs:
            frame["cost"] = np.cumsum([costs.get(name, 1.0) for name in self._order])
        if (with_truth := self._validation.with_truth) is not None:
            frame[["truth_agreement", "truth_error"]] = with_truth[:-1]
        return frame

    @property
    def by_class(self) -> pd.DataFrame:
        """Return each class's ``sensitivity`` and ``predictive_value``, with their errors.

        Of the rows that the full model puts in a class, the sensitivity is the share that the short
        form does. Of those that the short form puts there, the predictive value is the other share.
        """
        figures = np.hstack([self._validation.sensitivity, self._validation.predictive_value])
        names = ["sensitivity", "sensitivity_error", "predictive_value", "predictive_value_error"]
        return pd.DataFrame(figures, self._class_index, names)

    @property
    def with_truth(self) -> pd.DataFrame | None:
        """Return how often the short form and the full model agree with ``truth``, or None.

        Each class stands for its commonest known group. The truth takes no part in any choice.
        """
        if (figures := self._validation.with_truth) is None:
            return None
        index = pd.Index(["short form", "full model"], name="by")
        frame = pd.DataFrame(figures[[len(self.chosen) - 1, -1]], index, ["agreement", "error"])
        frame.insert(0, "variables", [len(self.chosen), self._n_defining])
        return frame

    @property
    def frequencies(self) -> pd.Series:
        """Return the share of the folds in which each variable was on a list of this length."""
        shares = pd.Series(self._validation.frequencies, name="frequency").rename_axis("variable")
        return shares.sort_values(ascending=False, kind="stable")

    @property
    def questions(self) -> dict[str, str]:
        """Return the words of each question: from ``wording``, or else its label or name."""
        return {name: self._wording.get(name, name) for name in self.chosen}

    @property
    def weights(self) -> pd.Series:
        """Return the probability of each class before any question."""
        return pd.Series(self._mode.weights, self._class_index, name="weight")

    @property
    def probabilities(self) -> pd.DataFrame:
        """Return the posterior mean probability of each answer in each class. None is 0."""
        return pd.DataFrame(self._mode.probabilities.T, cell_index(self._table), self._class_index)

    @property
    def scores(self) -> pd.DataFrame:
        """Return the exact points of each answer in each class, which are log probabilities.

        Add those of the start and of a row's answers. Their softmax is ``predict_proba``.
        """
        names, labels = self._table.names, list(labelled_categories(self).values())
        lines, logs = [(START, "")], [np.log(self._mode.weights)[None]]
        for group in groups_in(self):
            title = " & ".join(names[m] for m in group.members)
            for answers in group.answers:
                words = [
                    SKIPPED if code == MISSING else str(labels[m][code])
                    for m, code in zip(group.members, answers, strict=True)
                ]
                lines.append((title, " & ".join(words)))
            logs.append(group.logs)
        index = pd.MultiIndex.from_tuples(lines, names=["variable", "answer"])
        return pd.DataFrame(np.vstack(logs), index, self._class_index)

    @property
    def points(self) -> pd.DataFrame:
        """Return ``scores`` as small whole numbers. The class with the most points is likeliest."""
        scores = self.scores
        whole = whole_points(scores.to_numpy(), self.points_per_doubling)
        return pd.DataFrame(whole, scores.index, scores.columns)

    @property
    def points_per_doubling(self) -> int:
        """Return the lead in ``points`` that makes one class twice as likely as another."""
        return self._rounding.scale

    @property
    def changed_by_rounding(self) -> float:
        """Return the share of the fitted rows to which whole ``points`` give another class."""
        return self._rounding.changed

    @property
    def settings(self) -> dict[str, Any]:
        """Return the options that the short form was made with, defaults included."""
        return as_options(self._request)

    @cached_property
    def _rounding(self) -> Rounding:
        return rounding_of(self._mode, self._table.patterns)

    @property
    def _class_index(self) -> pd.Index:
        return class_index(self._table, self.classes)

    def _memberships(self, table: Table) -> Floats:
        return self._mode.memberships(table.codes, np.array(table.sizes), table.design)

    def _prediction(self, data: Data, id: str | None, options: ReadOptions) -> Prediction:
        """Name the columns of an array: it has all the variables, or just the chosen in order."""
        if isinstance(data, np.ndarray | list | tuple):
            cells = np.atleast_2d(np.array(data, object))
            if cells.ndim == 2 and cells.size and pd.api.types.is_scalar(cells.flat[0]):
                for names in (self._variables, self.chosen):
                    if cells.shape[1] == len(names):
                        return super()._prediction(pd.DataFrame(cells, columns=names), id, options)
        return super()._prediction(data, id, options)


def groups_in(form: ShortForm) -> list[Group]:
    """Return the exact points of each variable, or of each block of dependent ones."""
    return list(groups_of(form._mode, np.array(form._table.sizes)))  # noqa: SLF001 (as below)


def in_new_order(form: ShortForm, order: Ints, class_names: tuple[str, ...]) -> ShortForm:
    """Return a short form with class ``order[g]`` as class g, under these names."""
    table, mode, old = form._table, form._mode, form._validation  # noqa: SLF001 (defined here)
    validation = replace(
        old, sensitivity=old.sensitivity[order], predictive_value=old.predictive_value[order]
    )
    table = replace(table, class_names=class_names)
    return replace(form, _table=table, _mode=mode.reordered(order), _validation=validation)
