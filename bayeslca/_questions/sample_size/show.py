"""The criteria over growing samples, as text, JSON and tables."""

from typing import Any

import pandas as pd

from bayeslca._base.words import counted
from bayeslca._questions.common.display import Block, Tables, Titled, facts, summary, tables
from bayeslca._questions.common.gaps import column_with_errors
from bayeslca._questions.sample_size.result import CRITERION_TITLES, SampleSize


@summary.register
def _summary(result: SampleSize) -> list[Block]:
    sentences = [how_drawn(result), *_planning(result), _disagreement(result)]
    blocks: list[Block] = [" ".join(filter(None, sentences))]
    if (power := result.power) is not None:
        blocks.append(_shares("How often the truth was found", power, "criterion"))
    else:
        blocks.append(_shares("How often each was chosen", result.decisions, "choice"))
    table = result.table
    if result.settings["proposed"] is not None:
        scores = [name for name in table if not name.endswith("_error")]
        shown = pd.DataFrame(
            {name: column_with_errors(table, name) for name in scores}, table.index
        )
        blocks.append(Titled("Mean score of M1 less that of M2", shown))
    elif "gap" in table:
        gaps = pd.Series(column_with_errors(table, "gap"), table.index).unstack("rows")
        blocks.append(Titled("Mean gap, 2 log evidence less BIC", gaps))
    return blocks


def how_drawn(result: SampleSize) -> str:
    """Return a sentence on what the samples were, and what was asked of them."""
    settings = result.settings
    question = "the number of classes"
    if settings["proposed"] is not None:
        question = f"between M1 and M2 for {settings['proposed']}"
    if not settings["simulated"]:
        samples = counted(settings["replicates"], "subsample")
        return f"Each criterion chose {question} in {samples} of each size."
    samples = counted(settings["replicates"], "simulated sample")
    truth = result.truth if isinstance(result.truth, str) else counted(result.truth or 0, "class")
    return (
        f"Each criterion chose {question} in {samples} of each size, from a fitted model in which "
        f"the truth is {truth}."
    )


def _planning(result: SampleSize) -> list[str]:
    """Return sentences on how many rows each criterion needs."""
    if (needed := result.rows_needed) is None:
        return []
    amounts = {row.Index: _amount(row, max(result.settings["rows"])) for row in needed.itertuples()}
    of_set = amounts.pop("set", None)
    by_criterion = "; ".join(f"{amount} by {CRITERION_TITLES[x]}" for x, amount in amounts.items())
    sentences = [f"Finding it {result.settings['power']:.0%} of the time takes {by_criterion}."]
    if falling := _falling_power(result):
        sentences.append(falling)
    elif of_set:
        sentences.append(
            f"For the search to find just the right variables as often takes {of_set}."
        )
    return [
        *sentences,
        "These figures allow for Monte Carlo error, and more replicates sharpen them. A fitted "
        "model "
        "is tidier than the world, so plan for more rows.",
    ]


def _amount(row: Any, largest: int) -> str:
    """Return the rows that one criterion needs, with the range that Monte Carlo error allows."""
    if pd.isna(row.rows):
        surely = "" if row.too_few is not pd.NA and row.too_few == largest else "perhaps "
        return f"{surely}more than {largest:,} rows"
    if pd.isna(row.enough):
        return f"about {row.rows:,} rows (but perhaps more than {largest:,})"
    if pd.isna(row.too_few):
        return f"{row.enough:,} rows or fewer"
    return f"{row.too_few:,} to {row.enough:,} rows"


def _falling_power(result: SampleSize) -> str:
    """Return a sentence if the search finds the set at some size, but not at the largest."""
    power = result.power
    if power is None or "set" not in power.index.unique("criterion"):
        return ""
    curve = power.xs("set", level="criterion")["frequency"]
    needed = result.rows_needed
    assert needed is not None
    falls_short = (
        needed.loc["set", "too_few"] is not pd.NA
        and needed.loc["set", "too_few"] == curve.index[-1]
    )
    if not (falls_short and curve.max() >= result.settings["power"]):
        return ""
    return (
        f"The search finds just the right variables in {curve.max():.0%} of the samples of "
        f"{curve.idxmax():,} rows, but in {curve.iloc[-1]:.0%} at {curve.index[-1]:,}. More rows "
        "need not help it, since it can stop at a variable's stand-in: try the beam search."
    )


def _disagreement(result: SampleSize) -> str:
    if (table := result.disagreement) is None:
        return ""
    by_size = table.xs("bic", level="criterion")
    shares = []
    for row in by_size.iloc[sorted({0, len(by_size) - 1})].itertuples():
        if row.error == 0:  # this is the one sample of all the rows
            verb = "differ" if row.frequency else "agree"
            shares.append(f"On all the rows BIC and the evidence {verb}.")
        else:
            shares.append(
                f"At {row.Index:,} rows BIC and the evidence differ in {row.frequency:.0%} ± "
                f"{row.error:.0%} of the samples."
            )
    return " ".join(shares)


def _shares(title: str, table: pd.DataFrame, across: str) -> Titled:
    """Return some frequencies with one level of their index across the page."""
    down = [name for name in reversed(table.index.names) if name != across]
    shown = table["frequency"].reset_index().pivot_table("frequency", down, across, sort=False)
    if "criterion" in down:
        shown = shown.loc[list(table.index.unique("criterion"))]
    return Titled(f"{title} (± {table['error'].max():.2f} at most)", shown)


@facts.register
def _facts(result: SampleSize) -> dict[str, Any]:
    found = _tables(result)
    del found["samples"]
    settings = result.settings
    chosen = {name: settings[name] for name in ("rows", "replicates", "proposed", "simulated")}
    return {**chosen, "truth": result.truth, **found}


@tables.register
def _tables(result: SampleSize) -> Tables:
    found = {
        "means": result.table,
        "samples": result.samples,
        "decisions": result.decisions,
        "disagreement": result.disagreement,
        "power": result.power,
        "rows_needed": result.rows_needed,
    }
    return {name: table for name, table in found.items() if table is not None}
