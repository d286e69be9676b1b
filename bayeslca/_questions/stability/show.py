"""Repeated searches as text, JSON and tables."""

from typing import Any

import pandas as pd

from bayeslca._data.coding.weights import SUBSAMPLE
from bayeslca._questions.common.display import (
    Block,
    Tables,
    Titled,
    attributes,
    facts,
    summary,
    tables,
)
from bayeslca._questions.stability.result import RepeatedSearches, Stability


def stability_finding(result: Stability) -> str:
    total, sets = result.settings["replicates"], result.sets
    same = sets["frequency"][[names == result.selected for names in sets["variables"]]].sum()
    subsampled = result.resampling == "subsample"
    how = f"subsamples of {SUBSAMPLE:.0%} of the rows" if subsampled else "bootstrap samples"
    return f"The search chose the same set in {round(same * total)} of {total} {how}."


def tally_blocks(result: RepeatedSearches) -> list[Block]:
    sets = result.sets.head(5)
    sets["variables"] = [", ".join(names) or "(no class structure)" for names in sets["variables"]]
    return [
        Titled("How often each variable was selected", result.frequencies),
        Titled("The commonest sets", sets),
        Titled("Numbers of classes", result.class_counts),
    ]


@summary.register
def _summary(result: Stability) -> list[Block]:
    pairs = Titled("Variables that stand in for each other", result.stand_ins[:10], index=False)
    return [stability_finding(result), *tally_blocks(result), *[pairs] * bool(len(pairs.frame))]


@facts.register
def _facts(result: Stability) -> dict[str, Any]:
    return {"replicates": result.settings["replicates"]} | tallies(
        result, stand_ins=result.stand_ins
    )


@tables.register
def _tables(result: Stability) -> Tables:
    return tallies(result, "stability_", stand_ins=result.stand_ins)


def tallies(result: RepeatedSearches, prefix: str = "", **more: pd.DataFrame) -> Tables:
    frames = attributes(result, "frequencies sets class_counts") | more
    return {prefix + name: frame for name, frame in frames.items()}
