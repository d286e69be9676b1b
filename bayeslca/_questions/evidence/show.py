"""The evidence as text, JSON and tables."""

from typing import Any

import numpy as np
import pandas as pd

from bayeslca._base.words import counted
from bayeslca._bayes.evidence.gap import EMPTY_CLASSES, PARTS, PRIOR_AND_CURVATURE
from bayeslca._questions.common.class_counts import occupied_finding
from bayeslca._questions.common.decisions import CLEAR_ERRORS
from bayeslca._questions.common.display import (
    BIC_SIGN,
    Block,
    Tables,
    Titled,
    facts,
    records,
    summary,
    tables,
)
from bayeslca._questions.common.gaps import (
    bound_note,
    column_with_errors,
    is_bounded,
    main_reason,
    parts_with_errors,
)
from bayeslca._questions.common.sensitivity import (
    by_prior,
    prior_finding,
    sensitivity_tables,
)
from bayeslca._questions.evidence.result import Evidence, gaps_of


@summary.register
def _summary(result: Evidence) -> list[Block]:
    blocks = [_finding(result), _scores(result), *_gap_blocks(result)]
    return blocks + _occupied_blocks(result) + _sensitivity_blocks(result)


def _finding(result: Evidence) -> str:
    """Return a paragraph on the best class count by each criterion, and on what it depends."""
    sentences = [*_best_counts(result), occupied_finding(result.occupied)]
    if len(result.table) > 1:
        sentences.append(prior_finding(result, _other_conclusions(result)))
    return " ".join(filter(None, sentences))


def _best_counts(result: Evidence) -> list[str]:
    table = result.table
    by_bic = result.fit.classes
    by_evidence = table["log_evidence"].idxmax()
    if np.isnan(result.fit.bic):
        sentences = [
            f"The best number of classes by evidence is {by_evidence}. BIC does not apply, since "
            f"only the prior identifies {by_bic} classes."
        ]
    elif by_bic == by_evidence:
        sentences = [f"The best number of classes is {by_bic} by BIC, and {by_bic} by evidence."]
    else:
        gaps = gaps_of(result)
        gap = gaps[by_evidence] - gaps[by_bic]
        lead = table["log_evidence"][by_evidence] - table["log_evidence"][by_bic]
        sentences = [
            f"The best number of classes is {by_bic} by BIC, and {by_evidence} by evidence, ahead "
            f"of {by_bic} by {lead:.2f} ± {gap.error / 2:.2f} log units.",
            f"The gap between the criteria is {gap.value:.1f} larger there.",
            main_reason(gap),
        ]
    if not np.isnan(result.fit.bic) and table["sbic"].count() > 1:
        sentences.append(f"The singular BIC favours {table['sbic'].idxmax()}.")
    if "count_prior" in result.settings:
        sentences.append(f"Under the prior on that number, {result.classes} is the most probable.")
    return sentences


def _other_conclusions(result: Evidence) -> dict[str, str]:
    """Return what is concluded under each of the priors that change the best class count."""
    conclusions = {}
    own_best = result.table["log_evidence"].idxmax()
    for name, rows in by_prior(result).items():
        rows = rows.set_index("classes")
        best, likeliest = rows["log_evidence"].idxmax(), rows["probability"].idxmax()
        if best != own_best:
            conclusions[name] = f"the evidence favours {counted(best, 'class')}"
            pair = rows.loc[[best, own_best]]
            if np.ptp(pair["log_evidence"]) < CLEAR_ERRORS * np.hypot(*pair["error"]):
                conclusions[name] += ", though within Monte Carlo error"
        elif likeliest != result.classes:
            conclusions[name] = f"the most probable number is {likeliest}"
    return conclusions


def _scores(result: Evidence) -> Titled:
    table = result.table.assign(two_log_evidence_error=lambda frame: 2 * frame["error"])
    shown = table[["bic", "sbic"]].dropna(axis="columns", how="all")
    for column in ("two_log_evidence", "probability", "some_empty"):
        if table[column].notna().any():
            shown[column] = column_with_errors(table, column, 2 if "log" in column else 3)
    if not table["reliable"].all():
        shown["reliable"] = table["reliable"]
    title = f"{result.n_rows:,} rows ({BIC_SIGN}; ± is a Monte Carlo error"
    if "sbic" in shown:
        title += f"; sbic is the singular BIC, with phi = {result.fit.phi:g}"
    return Titled(f"{title})", shown)


def _gap_blocks(result: Evidence) -> list[Block]:
    table = result.table
    if table["gap"].isna().all():
        return []
    if table[EMPTY_CLASSES].isna().all():
        shown = parts_with_errors(table, parts=())
        return [Titled("The gap, 2 log evidence less BIC. Its parts are not known", shown)]
    shown = parts_with_errors(table, PARTS)
    blocks: list[Block] = [Titled("The gap, 2 log evidence less BIC, and its parts", shown)]
    if notes := _gap_notes(result):
        blocks.append(" ".join(notes))
    return blocks


def _gap_notes(result: Evidence) -> list[str]:
    """Return a sentence for each part that has no meaning, or not its usual one, at some count."""
    table = result.table
    has_parts = table[EMPTY_CLASSES].notna()

    def where(marks: Any) -> str:
        return f"With {', '.join(map(str, table.index[marks]))} classes"

    notes = []
    if (no_bic := table["bic"].isna()).any():
        notes.append(f"{where(no_bic)} there is no BIC, and so no gap.")
    if (too_few_rows := ~has_parts & ~no_bic).any():
        notes.append(f"{where(too_few_rows)} some class must be empty, so the gap has no parts.")
    if (bounded := is_bounded(table)).any():
        notes.append(bound_note(where(bounded)))
    if (too_large := has_parts & table[PRIOR_AND_CURVATURE].isna()).any():
        notes.append(
            f"{where(too_large)} the model is too large for its curvature, which stays in the "
            "remainder."
        )
    if (flat := has_parts & ~result.fit.table["identified"]).any():
        notes.append(
            f"{where(flat)} the model is not identified: in some directions the curvature is the "
            "prior's alone, and BIC approximates nothing."
        )
    if result.data.group_model == "free":
        notes.append(
            "The parts are summed over the groups. Each has its own classes, so there is no one "
            "number of occupied classes, and no singular BIC."
        )
    if "prior" in result.settings or set(result.data.dependent_in) - {"all"}:
        notes.append(
            "The labellings count only classes that are alike. The other orders of the classes are "
            "in the remainder."
        )
    return notes


def _occupied_blocks(result: Evidence) -> list[Block]:
    if (table := result.occupied) is None or len(table) == 1:
        return []
    return [Titled("How many classes hold any rows", table, decimals=3)]


def _sensitivity_blocks(result: Evidence) -> list[Block]:
    """Return the posterior of the class count under each prior, if others were tried."""
    rows = {}
    for name, own in by_prior(result).items():
        own = own.set_index("classes")
        rows[name] = own["probability"].to_dict()
        if "occupied" in own:
            rows[name]["occupied"] = own["occupied"].idxmax()
        if not own["reliable"].all():
            rows[name]["reliable"] = False
    if not rows:
        return []
    frame = pd.DataFrame.from_dict(rows, orient="index")
    if "reliable" in frame:
        frame["reliable"] = frame["reliable"].isna()
    error = max(own["probability_error"].max() for own in by_prior(result).values())
    title = (
        f"Under other priors: the probability of each class count (± {error:.3f} at most), and the "
        "likeliest number occupied"
    )
    return [Titled(title, frame)]


@facts.register
def _facts(result: Evidence) -> dict[str, Any]:
    models = [
        row | {"gap_parts": gap.parts}
        for row, gap in zip(records(result.table), gaps_of(result).values(), strict=True)
    ]
    found = {"columns": result.fit.columns, "classes": result.classes, "models": models}
    found |= {"phi": result.fit.phi, "count_prior": result.settings.get("count_prior", "uniform")}
    occupied = result.occupied
    found["occupied"] = None if occupied is None else occupied["probability"].to_dict()
    found["occupied_errors"] = None if occupied is None else occupied["error"].to_dict()
    return found | sensitivity_tables(result)


@tables.register
def _tables(result: Evidence) -> Tables:
    found = {"evidence": result.table}
    if (occupied := result.occupied) is not None:
        found["occupied"] = occupied
    return found | sensitivity_tables(result)
