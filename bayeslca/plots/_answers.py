"""The probabilities of the answers, laid out as rows to show."""

from dataclasses import dataclass

import numpy as np

from bayeslca._analysis.evidence import Evidence
from bayeslca._analysis.fit import Fit
from bayeslca._analysis.posterior import Posterior
from bayeslca._analysis.selection import Selection
from bayeslca._base.arrays import Floats, Ints
from bayeslca._data.table import Table
from bayeslca.plots._inputs import fit_of
from bayeslca.plots._labels import described

Classified = Fit | Selection | Evidence | Posterior


@dataclass(frozen=True)
class Answers:
    """A variable with two categories has one row, since the other is its complement."""

    labels: list[str]
    variables: Ints  # of each row
    weights: Floats
    values: Floats  # (rows, classes)
    interval: tuple[Floats, Floats] | None = None

    @property
    def borders(self) -> Floats:
        """Where one variable's rows end and the next one's begin."""
        return np.flatnonzero(np.diff(self.variables)).astype(float) + 0.5

    @property
    def grouped(self) -> bool:
        """Whether any variable has several rows."""
        return len(self.borders) < len(self.labels) - 1


def answers_of(result: Classified, plot: str, prefer_posterior: bool = False) -> Answers:
    """Those of the fit's mode, or the means and 95% intervals of a posterior."""
    source: Fit | Posterior
    if isinstance(result, Posterior):
        source = result
    else:
        fit = fit_of(result, plot, "a Fit, a Selection, an Evidence or a Posterior")
        source = fit.posterior if prefer_posterior and fit.posterior else fit
    table = source._table
    shown = _shown_cells(table)
    variables = np.arange(len(table.names)).repeat(table.sizes)[shown]
    names, cells = described(result, table.names), table.cells
    labels = [f"{names[m]} = {cells[k][1]}" for m, k in zip(variables, shown, strict=True)]
    if isinstance(source, Fit):
        values = source.probabilities.to_numpy()[shown]
        return Answers(labels, variables, source.weights.to_numpy(), values)
    summary = source.probabilities[["mean", "lower", "upper"]].to_numpy()
    mean, lower, upper = summary.T.reshape(3, -1, source.classes)[:, shown]
    return Answers(labels, variables, source.weights["mean"].to_numpy(), mean, (lower, upper))


def _shown_cells(table: Table) -> Ints:
    wanted = [size != 2 or k == 1 for size in table.sizes for k in range(size)]
    return np.flatnonzero(wanted)
