"""An audit as text, JSON and tables."""

from typing import Any

import numpy as np

from bayeslca._base.words import counted
from bayeslca._questions.audit.result import Audit
from bayeslca._questions.common.class_counts import occupied_finding
from bayeslca._questions.common.decisions import CLEAR_ERRORS
from bayeslca._questions.common.display import Block, Tables, Titled, facts, summary, tables

_SHOWN = ["selected", "bic_difference", "two_log_bayes_factor", "error", "verdict", "strength"]
_SENTENCE_OF_VERDICT = {
    "disagree": "They disagree on {}.",
    "too close to tell": "The Monte Carlo error is too large to tell for {}.",
    "unreliable": "The Bayes factor is unreliable for {}.",
}
# In log evidence. Kass and Raftery (1995) find twice this "not worth more than a bare mention".
_NEGLIGIBLE_LEAD = 1


def audit_finding(audit: Audit) -> str:
    """Return a paragraph on where BIC and the Bayes factor agree, and on the number of classes."""
    verdicts = audit.table["verdict"]
    sentences = []
    if len(verdicts):
        agreed = (verdicts == "agree").sum()
        sentences.append(
            f"BIC and the Bayes factor agree on {agreed} of {len(verdicts)} variables."
        )
    for verdict, sentence in _SENTENCE_OF_VERDICT.items():
        if names := ", ".join(verdicts.index[verdicts == verdict]):
            sentences.append(sentence.format(names))
    return " ".join([*sentences, *on_kept_variables(audit), class_finding(audit)])


def on_kept_variables(audit: Audit) -> list[str]:
    """Return a caution if the Bayes factor would drop what the search was right to keep."""
    kept = audit.table.query("selected")
    against = kept[(kept["two_log_bayes_factor"] < 0) & (kept["verdict"] != "unreliable")]
    overruled = against.index[against["bic_difference"] < 0]
    sentences = []
    if len(overruled):
        sentences.append(
            f"Both favour M2 for {', '.join(overruled)}, which the search kept by another rule."
        )
    if len(overruled) or len(against) > max(len(kept) / 2, 1):
        sentences.append(
            "That is weak ground for dropping a variable. Among a few items, a regression on the "
            "others can fit as well as the classes do, even when every item is informative. The "
            "cautious search therefore also asks for proof of local dependence."
        )
    return sentences


def class_finding(audit: Audit) -> str:
    """Return a sentence that names the class count with most evidence, and any tied with it.

    A count is tied if the lead over it is negligible, or could be Monte Carlo error.
    """
    table = audit.evidence
    best = table.loc[table["log_evidence"].idxmax()]
    leads = best["log_evidence"] - table["log_evidence"]
    lead_errors = np.hypot(table["error"], best["error"])
    tied = leads < np.maximum(CLEAR_ERRORS * lead_errors, _NEGLIGIBLE_LEAD)
    *others, last = table.index[tied]
    listed = " or ".join([*map(str, others), counted(last, "class")])
    if others:
        listed += ", about equally"
    finding = f"For the selected variables, the evidence favours {listed}."
    return f"{finding} {occupied_finding(audit.occupied)}".strip()


def reasons(audit: Audit) -> list[str]:
    """Return a paragraph for each variable on which the two disagree, with the reason."""
    table = audit.table
    return [f"{name}: {table['reason'][name]}" for name in audit.disagreements]


@summary.register
def _summary(audit: Audit) -> list[Block]:
    blocks: list[Block] = [audit_finding(audit), *reasons(audit)]
    if len(table := audit.table):
        blocks.append(Titled("Audit (positive favours clustering on the variable)", table[_SHOWN]))
    blocks.append(Titled("Evidence of the selected variables", audit.evidence))
    return blocks


@facts.register
def _facts(audit: Audit) -> dict[str, Any]:
    occupied = audit.occupied
    return {
        "occupied": None if occupied is None else occupied["probability"].to_dict(),
        "variables": audit.table,
        "evidence": audit.evidence,
        "disagreements": audit.disagreements,
    }


@tables.register
def _tables(audit: Audit) -> Tables:
    found = {"audit": audit.table, "audit_evidence": audit.evidence}
    if (occupied := audit.occupied) is not None:
        found["audit_occupied"] = occupied
    return found
