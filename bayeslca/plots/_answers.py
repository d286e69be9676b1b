"""The probabilities of the answers, laid out as rows to show."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from bayeslca import Evidence, Fit, Posterior, Selection
from bayeslca._base.arrays import Floats, Ints
from bayeslca._data.labels import Label
from bayeslca._questions.common.display import class_titles, worded
from bayeslca.plots._inputs import fit_of
from bayeslca.plots._labels import described

Classified = Fit | Selection | Evidence | Posterior

_MOST_ROWS = 30  # beyond this, a row for each variable is preferred to one for each answer,
_LEAST_SAVING = 1.5  # if it divides their number by this much


@dataclass(frozen=True)
class Answers:
    """A variable with two categories has one row, since the other is its complement.

    ``compact`` answers are scales, or too many for a line each. They are shown a variable to a
    line, and every category has its row here.
    """

    labels: list[str]
    variables: Ints  # of each row
    weights: Floats
    values: Floats  # (rows, classes)
    interval: tuple[Floats, Floats] | None
    names: list[str]  # of each variable
    categories: tuple[tuple[Label, ...], ...]  # of each variable
    compact: bool
    classes: list[str]  # their titles

    @property
    def lines(self) -> int:
        """How many are needed to show them."""
        return len(self.names if self.compact else self.labels)

    @property
    def spans(self) -> list[Ints]:
        """The rows of each variable."""
        return np.split(np.arange(len(self.labels)), np.flatnonzero(np.diff(self.variables)) + 1)

    @property
    def borders(self) -> Floats:
        """Where one variable's rows end and the next one's begin."""
        return np.flatnonzero(np.diff(self.variables)).astype(float) + 0.5

    @property
    def grouped(self) -> bool:
        """Whether any variable has several rows."""
        return len(self.borders) < len(self.labels) - 1


def source_of(result: Classified, plot: str, prefer_posterior: bool) -> Fit | Posterior:
    if isinstance(result, Posterior):
        return result
    fit = fit_of(result, plot, "a Fit, a Selection, an Evidence or a Posterior")
    return fit.posterior if prefer_posterior and fit.posterior else fit


def answers_of(result: Classified, plot: str, prefer_posterior: bool = False) -> Answers:
    """Those of the fit's mode, or the means and 95% intervals of a posterior."""
    source = source_of(result, plot, prefer_posterior)
    categories = worded(source)
    sizes = [len(labels) for labels in categories.values()]
    shown = np.flatnonzero([size != 2 or k == 1 for size in sizes for k in range(size)])
    compact = len(shown) > _MOST_ROWS and len(shown) >= _LEAST_SAVING * len(sizes)
    if compact := compact or bool(source.data.ordinal):
        shown = np.arange(sum(sizes))
    variables = np.arange(len(sizes)).repeat(sizes)[shown]
    names, cells = described(result, categories), list(chain(*categories.values()))
    labels = [f"{names[m]} = {cells[k]}" for m, k in zip(variables, shown, strict=True)]
    if isinstance(source, Fit):
        weights, values = source.weights.to_numpy(), source.probabilities.to_numpy()[shown]
        interval = None
    else:
        summary = source.probabilities[["mean", "lower", "upper"]].to_numpy()
        values, lower, upper = summary.T.reshape(3, -1, source.classes)[:, shown]
        weights, interval = source.weights["mean"].to_numpy(), (lower, upper)
    return Answers(
        labels,
        variables,
        weights,
        values,
        interval,
        names,
        (*categories.values(),),
        compact,
        class_titles(source),
    )
