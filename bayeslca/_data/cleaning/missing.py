"""Which rows a model is fitted to, given their gaps."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from bayeslca._base.arrays import Bools, Ints
from bayeslca._base.errors import InputError
from bayeslca._base.words import counted, listing, quote, quoted
from bayeslca._data.cleaning.columns import Column

COSTLY = 0.1  # a share of the rows, whose loss is the first thing to say
_REMEDY = (
    "To keep them, use --missing mar (in Python, missing='mar'), which takes the answers they "
    "have; or --missing category, if a gap is an answer of its own."
)

Needed: TypeAlias = dict[str, list[Column]]  # what a row must have, by what a notice calls it


def choose_rows(
    variables: list[Column], needed: Needed, counts: Ints, missing: str
) -> tuple[list[Column], Bools, list[str]]:
    """The variables that vary in the rows used, those rows, and notices of what was lost."""
    used, notices = _usable_rows(variables, needed, counts, missing)
    if used[counts > 0].all():
        return variables, used, notices
    kept = counts * used
    constant = [column.name for column in variables if np.count_nonzero(column.tally(kept)) < 2]
    if len(constant) == len(variables):
        raise InputError(" ".join(["Too few rows are left to fit a model.", *notices]))
    if constant:
        # Rows that lacked only these answers come back, as if the columns had been excluded.
        variables = [column for column in variables if column.name not in constant]
        used, notices = _usable_rows(variables, needed, counts, missing)
        notices.append(
            "Left out for holding only one answer once incomplete rows are dropped: "
            f"{quoted(constant, 20)}."
        )
    return variables, used, notices


def _usable_rows(
    variables: list[Column], needed: Needed, counts: Ints, missing: str
) -> tuple[Bools, list[str]]:
    total, notices = int(counts.sum()), []
    gaps = _gaps_by_row(variables, len(counts))
    unanswered = gaps == len(variables) if missing == "mar" else gaps > 0
    if lost := int(counts[unanswered].sum()):
        dropped = f"Dropped {lost:,} of {counted(total, 'row')}"
        share = f": {lost / total:.0%} of the data" * (lost > COSTLY * total)
        notices.append(
            f"{dropped} for having no answers at all."
            if missing == "mar"
            else f"{dropped} for missing answers{share}. {_REMEDY} Most gaps are in "
            f"{_costliest(variables, counts)}."
        )
    used = (counts > 0) & ~unanswered
    for what, columns in needed.items():
        lacking = (_gaps_by_row(columns, len(counts)) > 0) & used
        if lost := int(counts[lacking].sum()):
            notices.append(
                f"Dropped {lost:,} of {counted(total, 'row')} for lacking {what}: "
                f"{_costliest(columns, counts * lacking)}."
            )
        used &= ~lacking
    return used, notices


def _gaps_by_row(columns: Sequence[Column], rows: int) -> Ints:
    gaps = np.zeros(rows, np.int32)
    for column in columns:
        gaps += column.gaps
    return gaps


def _costliest(columns: Sequence[Column], counts: Ints) -> str:
    costs = {column.name: int(counts[column.gaps].sum()) for column in columns}
    ranked = sorted(filter(costs.__getitem__, costs), key=lambda name: -costs[name])
    return listing((f"{quote(name)} ({costs[name]:,})" for name in ranked), 3)
