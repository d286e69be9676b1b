"""An audit as text, JSON and tables."""

from typing import Any

import numpy as np

from bayeslca._base.words import counted
from bayeslca._questions.audit.result import Audit
from bayeslca._questions.common.display import (
    Block,
    Tables,
    Titled,
    attributes,
    facts,
    summary,
    tables,
)

_SHOWN = ["selected", "bic_difference", "two_log_bayes_factor", "error", "verdict", "strength"]
_VERDICTS = {
    "disagree": "They disagree on {}.",
    "too close to tell": "The Monte Carlo error is too large to tell for {}.",
    "unreliable": "The Bayes factor is unreliable for {}.",
}


def audit_finding(audit: Audit) -> str:
    verdicts, sentences = audit.table["verdict"], []
    if len(verdicts):
        agreed = (verdicts == "agree").sum()
        sentences.append(
            f"BIC and the Bayes factor agree on {agreed} of {len(verdicts)} variables."
        )
    for verdict, sentence in _VERDICTS.items():
        if names := ", ".join(verdicts.index[verdicts == verdict]):
            sentences.append(sentence.format(names))
    return " ".join([*sentences, class_finding(audit)])


def class_finding(audit: Audit) -> str:
    """Class counts within two errors or one log unit of the best are tied with it."""
    table = audit.evidence
    best = table.loc[table["log_evidence"].idxmax()]
    gaps = best["log_evidence"] - table["log_evidence"]
    *others, last = table.index[gaps < np.maximum(2 * np.hypot(table["error"], best["error"]), 1)]
    listed = " or ".join([*map(str, others), counted(last, "class")])
    equally = ", about equally" * bool(others)
    return f"For the selected variables, the evidence favours {listed}{equally}."


@summary.register
def _summary(audit: Audit) -> list[Block]:
    verdicts = Titled("Audit (positive favours clustering on the variable)", audit.table[_SHOWN])
    evidence = Titled("Evidence of the selected variables", audit.evidence)
    return [audit_finding(audit), *([verdicts] if len(verdicts.frame) else []), evidence]


@facts.register
def _facts(audit: Audit) -> dict[str, Any]:
    return {"variables": audit.table} | attributes(audit, "evidence disagreements")


@tables.register
def _tables(audit: Audit) -> Tables:
    return {"audit": audit.table, "audit_evidence": audit.evidence}
