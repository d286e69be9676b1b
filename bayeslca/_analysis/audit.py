"""Every final decision of a search, by BIC and by Bayes factor."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayeslca._analysis import frames
from bayeslca._analysis.display import Block, Titled
from bayeslca._analysis.result import Result
from bayeslca._analysis.searching import make_bic_scorer
from bayeslca._analysis.weighing import Weighing, final_pairs, weigh
from bayeslca._base.journal import Journal
from bayeslca._base.workers import Workers
from bayeslca._bayes.settings import EvidenceSettings
from bayeslca._data.patterns import Variables
from bayeslca._data.table import Table
from bayeslca._fitting.engine import FitSettings
from bayeslca._scorers.evidence import Estimates, EvidenceScorer, notices_of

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
    _weighings: tuple[Weighing, ...]
    _by_classes: dict[int, tuple[float, float]]  # log evidence of the selected set, and its error
    notices: tuple[str, ...]

    @property
    def table(self) -> pd.DataFrame:
        """One row a variable. The ``verdict`` says whether BIC and the Bayes factor ``agree``."""
        variables = [weighing.variable for weighing in self._weighings]
        index = pd.Index(frames.names_of(self._table, variables), name="variable")
        frame = pd.DataFrame(
            [weighing.row(self._table) for weighing in self._weighings], index, _COLUMNS
        )
        frame.insert(0, "selected", [m in self._selected for m in variables])
        return frame

    @property
    def disagreements(self) -> list[str]:
        """The variables on which BIC and the Bayes factor differ, beyond Monte Carlo error."""
        return self._with_verdict("disagree")

    @property
    def evidence(self) -> pd.DataFrame:
        """The log evidence of the selected variables, by class count."""
        index = pd.Index(list(self._by_classes), name="classes")
        return pd.DataFrame(list(self._by_classes.values()), index, ["log_evidence", "error"])

    def _with_verdict(self, verdict: str) -> list[str]:
        table = self.table
        return list(table.index[table["verdict"] == verdict])

    def _class_finding(self) -> str:
        """Class counts within two errors or one log unit of the best are tied with it."""
        table = self.evidence
        best = table.loc[table["log_evidence"].idxmax()]
        gaps = best["log_evidence"] - table["log_evidence"]
        tied = table.index[gaps < np.maximum(2 * np.hypot(table["error"], best["error"]), 1)]
        listed = " or ".join(map(str, tied)) + (" class" if list(tied) == [1] else " classes")
        equally = ", about equally" * (len(tied) > 1)
        return f"For the selected variables, the evidence favours {listed}{equally}."

    def _finding(self) -> str:
        agreed, audited = len(self._with_verdict("agree")), len(self._weighings)
        words = [f"BIC and the Bayes factor agree on {agreed} of {audited} variables."] * bool(
            audited
        )
        if self.disagreements:
            words.append(f"They disagree on {', '.join(self.disagreements)}.")
        if close := self._with_verdict("too close to tell"):
            words.append(f"The Monte Carlo error is too large to tell for {', '.join(close)}.")
        if unsound := self._with_verdict("unreliable"):
            words.append(f"The Bayes factor is unreliable for {', '.join(unsound)}.")
        return " ".join([*words, self._class_finding()])

    def _summary(self) -> list[Block]:
        shown = self.table[["selected", *_COLUMNS[:5]]]
        verdicts = [Titled("Audit (positive favours clustering on the variable)", shown)] * bool(
            len(shown)
        )
        return [
            self._finding(),
            *verdicts,
            Titled("Evidence of the selected variables", self.evidence),
        ]

    def _facts(self) -> dict[str, Any]:
        tables = {
            "variables": frames.records(self.table),
            "evidence": frames.records(self.evidence),
        }
        return tables | {"disagreements": self.disagreements}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"audit": self.table, "audit_evidence": self.evidence}


def run_audit(
    table: Table,
    settings: FitSettings,
    independence: bool,
    selected: Variables,
    how: EvidenceSettings,
    workers: Workers,
    journal: Journal,
) -> Audit:
    by_bic = make_bic_scorer(table.patterns, settings, independence, workers.jobs, journal)
    estimates = Estimates(table.patterns, how, workers, journal)
    pairs = final_pairs(by_bic, selected, len(table.names))
    weighings = weigh(by_bic, EvidenceScorer(by_bic, estimates), pairs, near=selected)

    found = estimates.by_classes(selected, [1, *by_bic.class_counts(selected)])
    notices = notices_of(found)
    if needed := [j for j in selected if j not in pairs]:
        names = ", ".join(frames.names_of(table, needed))
        notices.append(f"Not audited, since too few variables would be left without them: {names}.")
    if unsound := [w.variable for w in weighings if w.evidence and not w.evidence.converged]:
        names = ", ".join(frames.names_of(table, unsound))
        notices.append(
            f"The Bayes factor failed its checks, and is marked unreliable, for {names}."
        )
    by_classes = {g: (estimate.log_evidence, estimate.error) for g, estimate in found.items()}
    return Audit(table, how, selected, tuple(weighings), by_classes, tuple(notices))
