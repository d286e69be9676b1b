"""A comparison as text, JSON and tables."""

from typing import Any

import pandas as pd

from bayeslca._bayes.evidence.gap import EMPTY_CLASSES
from bayeslca._questions.common.decisions import CLEAR_ERRORS
from bayeslca._questions.common.display import (
    BIC_SIGN,
    Block,
    Tables,
    Titled,
    facts,
    summary,
    tables,
)
from bayeslca._questions.common.gaps import (
    PARTS_OF_A_DECISION,
    bound_note,
    is_bounded,
    parts_with_errors,
)
from bayeslca._questions.common.sensitivity import by_prior, prior_finding, sensitivity_tables
from bayeslca._questions.compare.result import Comparison


@summary.register
def _summary(result: Comparison) -> list[Block]:
    difference = result.bic_difference
    sentences = [
        f"BIC difference {difference:+.2f}, which favours {_favoured(result, difference)}."
    ]
    reasons = []
    if (factor := result.two_log_bayes_factor) is not None:
        sentences.append(_what_the_bayes_factor_says(result, factor))
        # A disagreement needs its reason at once. Otherwise the reason can wait.
        if result.verdict == "disagree":
            sentences.append(str(result.reason))
        else:
            reasons.append(str(result.reason))
    if factor is not None or result.last_sensitivity is not None:
        sentences.append(prior_finding(result, _other_conclusions(result)))
    blocks: list[Block] = [" ".join(sentences), *reasons]
    shown = result.table.dropna(axis=1, how="all").astype(object)
    blocks.append(Titled(f"{result.n_rows:,} rows ({BIC_SIGN})", shown.where(shown.notna(), "")))
    return blocks + _gap_blocks(result) + _m3_blocks(result) + _sensitivity_blocks(result)


def _what_the_bayes_factor_says(result: Comparison, factor: float) -> str:
    figure = f"Twice the log Bayes factor is {factor:+.2f} ± {result.error:.2f}"
    if result.verdict == "unreliable":
        return f"{figure}, but it failed its checks and is unreliable."
    if result.verdict == "too close to tell":
        return f"{figure}, which is too close to tell."
    strength = f"On the scale of Kass and Raftery, that is {result.strength}."
    if result.verdict == "agree":
        return f"{figure}, so the two agree. {strength}"
    return f"{figure}, so the two disagree: it favours {_favoured(result, factor)}. {strength}"


def _other_conclusions(result: Comparison) -> dict[str, str]:
    """Return what is concluded under each of the priors that change the model that is favoured."""
    factor = result.two_log_bayes_factor
    for_m1 = (result.bic_difference if factor is None else factor) > 0
    conclusions = {}
    for name, rows in by_prior(result).items():
        row = rows.iloc[0]
        if (row["two_log_bayes_factor"] > 0) != for_m1:
            conclusions[name] = f"the Bayes factor favours {'M2' if for_m1 else 'M1'}"
            if row["verdict"] in ("too close to tell", "unreliable"):
                conclusions[name] += f", though it is {row['verdict']}"
    return conclusions


def _gap_blocks(result: Comparison) -> list[Block]:
    if (table := result.gap) is None or table[EMPTY_CLASSES].isna().all():
        return []
    shown = parts_with_errors(table, PARTS_OF_A_DECISION).T
    blocks: list[Block] = [Titled("The gap, 2 log evidence less BIC, and its parts", shown)]
    if len(bounded := table.index[:2][is_bounded(table)[:2]]):
        blocks.append(bound_note(f"In {' and '.join(bounded).upper()}"))
    return blocks


def _sensitivity_blocks(result: Comparison) -> list[Block]:
    rows = {name: own.iloc[0] for name, own in by_prior(result).items()}
    if not rows:
        return []
    shown = pd.DataFrame(rows).T.filter(["two_log_bayes_factor", "error", "verdict"])
    return [Titled("Under other priors", shown.infer_objects())]


def _favoured(result: Comparison, difference: float) -> str:
    """Return the model that a difference of M1 less M2 favours, and what that model says."""
    if difference > 0:
        return f"M1: {result.proposed} helps define the classes"
    if result.predictors:
        return f"M2 for {result.proposed}: it is explained by {', '.join(result.predictors)}"
    return f"M2 for {result.proposed}: it is irrelevant"


def _m3_blocks(result: Comparison) -> list[Block]:
    if (table := result.m3) is None:
        return []
    smaller_lead = table[["over_m1", "over_m2"]].min(axis=1)
    criteria_won = table.index[smaller_lead > CLEAR_ERRORS * table["error"].fillna(0)]
    if len(criteria_won):
        verdict = f"It beats both by {' and '.join(criteria_won)}."
    else:
        verdict = "It does not beat both."
    title = (
        f"In M3, {result.proposed} helps define the classes and also depends directly on "
        f"{', '.join(result.partners)}. {verdict}"
    )
    return [Titled(title, table.dropna(axis=1, how="all"))]


@facts.register
def _facts(result: Comparison) -> dict[str, Any]:
    found: dict[str, Any] = {
        "proposed": result.proposed,
        "clustering": result.clustering,
        "bic_difference": result.bic_difference,
        "predictors": result.predictors,
        "table": result.table,
        "partners": result.partners,
    }
    found |= _m3_tables(result)
    if (gap := result.gap) is not None:
        averaged = result.table[["difference", "error"]].fillna(0).loc["averaged over classes"]
        found |= {
            "two_log_bayes_factor": result.two_log_bayes_factor,
            "error": result.error,
            "strength": result.strength,
            "verdict": result.verdict,
            "averaged_two_log_bayes_factor": averaged["difference"],
            "averaged_error": averaged["error"],
            "sbic_difference": result.sbic_difference,
            "gap": gap.loc["difference", "gap"],
            "gap_parts": gap.loc["difference", list(PARTS_OF_A_DECISION)].dropna().to_dict(),
            "gaps": gap,
            "reason": result.reason,
        }
    return found | sensitivity_tables(result)


@tables.register
def _tables(result: Comparison) -> Tables:
    found = {"comparison": result.table}
    if (gap := result.gap) is not None:
        found["gap"] = gap
    return found | _m3_tables(result) | sensitivity_tables(result)


def _m3_tables(result: Comparison) -> Tables:
    table = result.m3
    return {} if table is None else {"m3": table}
