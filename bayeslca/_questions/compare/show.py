"""A comparison as text, JSON and tables."""

from typing import Any

from bayeslca._questions.common.display import (
    BIC_SIGN,
    Block,
    Tables,
    Titled,
    attributes,
    facts,
    summary,
    tables,
)
from bayeslca._questions.common.sensitivity import under_priors
from bayeslca._questions.compare.result import Comparison


@summary.register
def _summary(result: Comparison) -> list[Block]:
    explained = (
        f"explained by {', '.join(result.predictors)}" if result.predictors else "irrelevant"
    )
    sides = {
        True: f"M1: {result.proposed} helps define the classes",
        False: f"M2 for {result.proposed}: it is {explained}",
    }
    difference = result.bic_difference
    blocks: list[Block] = [
        f"BIC difference {difference:+.2f}, which favours {sides[difference > 0]}."
    ]
    if (factor := result.two_log_bayes_factor) is not None:
        blocks.append(
            f"Twice the log Bayes factor {factor:+.2f} ± {result.error:.2f}, which favours "
            f"{sides[factor > 0]}. Strength (Kass and Raftery): {result.strength}. BIC and the "
            f"Bayes factor: {result.verdict}."
        )
    shown = result.table.dropna(axis=1, how="all").astype(object)
    blocks.append(Titled(f"{result.n_rows:,} rows ({BIC_SIGN})", shown.where(shown.notna(), "")))
    return blocks + _third(result) + under_priors(result)[0]


def _third(result: Comparison) -> list[Block]:
    if (table := result.m3) is None:
        return []
    ahead = table.index[table[["over_m1", "over_m2"]].min(axis=1) > 2 * table["error"].fillna(0)]
    verdict = f"It beats both by {' and '.join(ahead)}." if len(ahead) else "It does not beat both."
    title = (
        f"In M3, {result.proposed} helps define the classes and also depends directly on "
        f"{', '.join(result.partners)}. {verdict}"
    )
    return [Titled(title, table.dropna(axis=1, how="all"))]


@facts.register
def _facts(result: Comparison) -> dict[str, Any]:
    found = attributes(result, "proposed clustering bic_difference predictors table partners m3")
    if result.error is not None:
        factor, error = result.table.iloc[-1][["difference", "error"]].fillna(0)
        found |= attributes(result, "two_log_bayes_factor error strength verdict")
        found |= {"averaged_two_log_bayes_factor": factor, "averaged_error": error}
    return found | under_priors(result)[1]


@tables.register
def _tables(result: Comparison) -> Tables:
    return {"comparison": result.table} | attributes(result, "m3") | under_priors(result)[1]
