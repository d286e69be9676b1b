"""Every final decision of a search, by BIC and by Bayes factor."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from bayeslca._bayes.evidence.estimate import Occupancy
from bayeslca._bayes.settings import EvidenceSettings
from bayeslca._data.coding.patterns import Variables
from bayeslca._data.coding.table import Table
from bayeslca._questions.common.arguments import as_options
from bayeslca._questions.common.class_counts import occupied_table
from bayeslca._questions.common.decisions import Decision
from bayeslca._questions.common.gaps import PARTS_OF_A_DECISION, gap_columns
from bayeslca._questions.common.result import Result

_COLUMNS = [
    "bic_difference",
    "two_log_bayes_factor",
    "error",
    "verdict",
    "strength",
    "averaged_two_log_bayes_factor",
    "averaged_error",
    "predictors",
    *gap_columns(None, PARTS_OF_A_DECISION),
    "reason",
]


@dataclass(eq=False, repr=False)
class Audit(Result):
    """Each variable's place in a selection, judged by BIC and by Bayes factor.

    ``Selection.audit`` returns it. Positive figures favour clustering on the variable.

    Attributes
    ----------
    notices : tuple of str
        What could not be audited, and which estimates are in doubt.
    """

    _table: Table
    _settings: EvidenceSettings
    _selected: Variables
    _decisions: tuple[Decision, ...]
    _by_classes: dict[int, tuple[float, float]]  # log evidence of the selected set, and its error
    notices: tuple[str, ...]
    _occupied: Occupancy | None = None

    @property
    def table(self) -> pd.DataFrame:
        """Return a row for each variable, with its BIC difference and its Bayes factor.

        The ``verdict`` is ``agree`` or ``disagree``, by the signs of the two. It is ``too close to
        tell`` if the log Bayes factor is within two Monte Carlo errors of 0, and ``unreliable`` if
        an estimate failed its checks. The ``gap`` between the two has the parts of
        ``Comparison.gap``, and ``reason`` gives it in words.
        """
        variables = [decision.variable for decision in self._decisions]
        rows = [decision.figures(self._table) for decision in self._decisions]
        index = pd.Index(self._table.names_of(variables), name="variable")
        frame = pd.DataFrame(rows, index, _COLUMNS)
        frame.insert(0, "selected", [variable in self._selected for variable in variables])
        return frame

    @property
    def disagreements(self) -> list[str]:
        """Return the variables on which BIC and the Bayes factor clearly differ."""
        return list(self.table.query("verdict == 'disagree'").index)

    @property
    def settings(self) -> dict[str, Any]:
        """Return the options that the evidence was estimated with, defaults included."""
        return as_options(self._settings)

    @property
    def evidence(self) -> pd.DataFrame:
        """Return the log evidence of the selected variables and its error, by class count."""
        index = pd.Index(list(self._by_classes), name="classes")
        return pd.DataFrame(list(self._by_classes.values()), index, ["log_evidence", "error"])

    @property
    def occupied(self) -> pd.DataFrame | None:
        """Return the posterior of how many classes of the selected variables hold any rows."""
        return occupied_table(self._occupied)
