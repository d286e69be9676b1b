"""Every final decision of a search, by BIC and by Bayes factor."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from bayeslca._bayes.settings import EvidenceSettings
from bayeslca._data.coding.patterns import Variables
from bayeslca._data.coding.table import Table
from bayeslca._questions.common.arguments import as_options
from bayeslca._questions.common.decisions import Decision
from bayeslca._questions.common.result import Result

_COLUMNS = [
    *("bic_difference", "two_log_bayes_factor", "error", "verdict", "strength"),
    *("averaged_two_log_bayes_factor", "averaged_error", "predictors"),
]


@dataclass(eq=False, repr=False)
class Audit(Result):
    """What ``selection.audit()`` returns. Positive figures favour clustering on the variable."""

    _table: Table
    _settings: EvidenceSettings
    _selected: Variables
    _decisions: tuple[Decision, ...]
    _by_classes: dict[int, tuple[float, float]]  # log evidence of the selected set, and its error
    notices: tuple[str, ...]

    @property
    def table(self) -> pd.DataFrame:
        """One row a variable. The ``verdict`` says whether BIC and the Bayes factor ``agree``."""
        variables = [decision.variable for decision in self._decisions]
        index = pd.Index(self._table.names_of(variables), name="variable")
        frame = pd.DataFrame(
            [decision.figures(self._table) for decision in self._decisions], index, _COLUMNS
        )
        frame.insert(0, "selected", [m in self._selected for m in variables])
        return frame

    @property
    def disagreements(self) -> list[str]:
        """The variables on which BIC and the Bayes factor differ, beyond Monte Carlo error."""
        return list(self.table.query("verdict == 'disagree'").index)

    @property
    def settings(self) -> dict[str, Any]:
        return as_options(self._settings)

    @property
    def evidence(self) -> pd.DataFrame:
        """The log evidence of the selected variables, by class count."""
        index = pd.Index(list(self._by_classes), name="classes")
        return pd.DataFrame(list(self._by_classes.values()), index, ["log_evidence", "error"])
