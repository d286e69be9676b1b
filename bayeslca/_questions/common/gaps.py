"""The gap between twice the log evidence and BIC, as columns of a table and in words."""

import math
from collections.abc import Sequence

import pandas as pd

from bayeslca._bayes.evidence.gap import (
    CLASS_COUNT,
    EMPTY_CLASSES,
    LABELLINGS,
    PARTS,
    PRIOR_AND_CURVATURE,
    REMAINDER,
    Gap,
)

PARTS_OF_A_DECISION = (CLASS_COUNT, *PARTS)
PART_TITLES = {
    CLASS_COUNT: "class count",
    LABELLINGS: "labellings",
    EMPTY_CLASSES: "empty classes",
    PRIOR_AND_CURVATURE: "prior and curvature",
    REMAINDER: "remainder",
}
_MEANINGS = {
    CLASS_COUNT: "the evidence prefers a number of classes that BIC does not",
    LABELLINGS: "the evidence counts every order of the classes, and BIC only one",
    EMPTY_CLASSES: "the evidence also counts the fits that leave a class empty",
    PRIOR_AND_CURVATURE: (
        "BIC charges log N for every parameter, and the evidence what the data tell of it beyond "
        "its prior"
    ),
    REMAINDER: "the posterior has other modes, or is far from normal",
}
_WITH_ERRORS = (EMPTY_CLASSES, REMAINDER)  # the other parts are not Monte Carlo estimates


def gap_columns(gap: Gap | None, parts: Sequence[str]) -> dict[str, float]:
    """Return a gap and these parts, with their errors. What is not known is NaN."""
    gap = gap or Gap(math.nan, math.nan)
    columns = {"gap": gap.value, "gap_error": math.nan if math.isnan(gap.value) else gap.error}
    for part in parts:
        columns[part] = gap.parts.get(part, math.nan)
        if part in _WITH_ERRORS:
            columns[f"{part}_error"] = gap.errors.get(part, math.nan)
    return columns


def main_part(gap: Gap) -> str | None:
    """Return the part that goes furthest the way of the whole gap, if the parts are known."""
    if not gap.parts:
        return None
    return max(gap.parts, key=lambda part: math.copysign(1, gap.value) * gap.parts[part])


def main_reason(gap: Gap) -> str:
    """Return a sentence on the largest part of a gap, or nothing if its parts are not known."""
    if (part := main_part(gap)) is None:
        return ""
    size = f"{gap.parts[part]:+.1f}"
    if gap.bounded and part in _WITH_ERRORS:
        size = f"about {size}"
    meaning = _MEANINGS[part]
    if part == REMAINDER and PRIOR_AND_CURVATURE not in gap.parts:
        meaning = "here it also holds the prior and curvature"
    return f"The largest part that way is the {PART_TITLES[part]} ({size}): {meaning}."


def bound_note(where: str) -> str:
    """Return the sentence for a gap whose part of empty classes is only a bound."""
    return (
        f"{where}, hardly any draw has every class occupied. The empty classes are worth more than "
        "is shown, and the remainder less."
    )


def with_error(value: float, error: float, decimals: int = 2) -> str:
    """Return "value ± error" for a table, without an error that is 0 or not known."""
    if math.isnan(value):
        return ""
    text = f"{value:.{decimals}f}"
    if not error > 0:
        return text
    return f"{text} ± {max(error, 10**-decimals):.{decimals}f}"  # it is never rounded to nothing


def column_with_errors(table: pd.DataFrame, column: str, decimals: int = 2) -> list[str]:
    """Return a column as text, with the errors in any column of the same name plus "_error"."""
    errors = table.get(f"{column}_error", [0.0] * len(table))
    return [with_error(*pair, decimals) for pair in zip(table[column], errors, strict=True)]


def parts_with_errors(table: pd.DataFrame, parts: Sequence[str]) -> pd.DataFrame:
    """Return the gap and its parts as they are printed, from a table that has ``gap_columns``."""
    columns = {name: column_with_errors(table, name) for name in ("gap", *parts)}
    return pd.DataFrame(columns, table.index)


def is_bounded(table: pd.DataFrame) -> pd.Series:
    """Mark the rows of such a table in which the part of the empty classes is only a bound."""
    return table[EMPTY_CLASSES].notna() & table[f"{EMPTY_CLASSES}_error"].isna()
