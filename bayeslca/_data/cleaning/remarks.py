"""Things about the columns that stop nothing, but that the user should hear."""

import hashlib
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from bayeslca._base.arrays import Ints
from bayeslca._base.words import listing, quote, quoted
from bayeslca._data.cleaning.columns import Column
from bayeslca._data.labels import GAP_LABEL, Label, is_number, key, parse

_MISSING_CODE = re.compile(r"-[1789]|-?(9+[789]|77+|88+)|9")
_MISSING_WORDS = {"-", "--", "missing", "n.a.", "inf", "-inf"}
_COUNT_NAMES = {"count", "counts", "freq", "frequency", "n"}


def on_spellings(columns: Sequence[Column]) -> Iterator[str]:
    """How cells were interpreted, where another reading is possible."""
    merged = [
        f"{' = '.join(map(quote, spellings))} in {quote(column.name)}"
        for column in columns
        for spellings in column.merged
    ]
    if merged:
        yield f"Read different spellings as one answer: {listing(merged, 4)}."
    if words := sorted({word for column in columns for word in column.gap_words}):
        names = [column.name for column in columns if column.gap_words]
        yield (
            f"Read {quoted(words)} as no answer in {quoted(names)}. The missing_category option "
            "keeps a column's gaps as an answer."
        )


def on_missing_codes(columns: Sequence[Column]) -> Iterator[str]:
    found = {column.name: codes for column in columns if (codes := _likely_codes(column))}
    if found:
        codes = list(dict.fromkeys(code for codes in found.values() for code in codes))
        yield (
            f"Kept what may be a code for no answer: {quoted(codes)} in {quoted(found)}. If it "
            "is one, name it in the na option."
        )


def on_forgotten_counts(names: Iterable[str]) -> Iterator[str]:
    for name in names:
        if name.lower() in _COUNT_NAMES and name != "N":
            yield f"If {quote(name)} says how often each row occurs, name it in the counts option."


def on_categories(variables: Sequence[Column], counts: Ints) -> Iterator[str]:
    """Categories seen once, and copies. ``counts`` is zero in the rows that are not used."""
    tallies = [column.tally(counts) for column in variables]
    rare = [
        f"{quote(column.labels[code])} in {quote(column.name)}"
        for column, times in zip(variables, tallies, strict=True)
        for code in np.flatnonzero(times == 1)
    ]
    if rare:
        yield f"Kept categories that are seen only once: {listing(rare)}. Check for typing errors."
    if copies := [" = ".join(map(quote, names)) for names in _copies(variables, tallies, counts)]:
        yield (
            f"Kept columns that are copies of each other, up to their labels: {listing(copies)}. "
            "Copies can look like classes; the exclude option leaves one out."
        )


def _likely_codes(column: Column) -> list[Label]:
    """Values such as -99 that lie apart from the rest, and words such as 'missing'."""
    if len(column.labels) > 1000:  # sorted measures: any codes are at the ends
        labels = column.labels[:500] + column.labels[-500:]
    else:
        labels = column.labels
    values = [parse(label) for label in labels if label != GAP_LABEL]
    numbers = [float(value) for value in values if is_number(value)]
    codes = [number for number in numbers if _MISSING_CODE.fullmatch(f"{number:g}")]
    found: list[Label] = [value for value in values if key(value) in _MISSING_WORDS]
    if "+" in values:
        found = []
    if len(rest := [number for number in numbers if number not in codes]) > 1:
        low, high = min(rest), max(rest)
        margin = max(1, (high - low) / 4)
        return found + [int(code) for code in codes if not low - margin <= code <= high + margin]
    return found + [int(code) for code in codes if abs(code) > 9]


def _copies(variables: Sequence[Column], tallies: list[Ints], counts: Ints) -> list[list[str]]:
    """Groups of variables that split the rows alike. Only equal tallies need a closer look."""
    alike: dict[bytes, list[Column]] = {}
    for column, times in zip(variables, tallies, strict=True):
        alike.setdefault(np.sort(times).tobytes(), []).append(column)
    same: dict[bytes, list[str]] = {}
    for column in (column for group in alike.values() if len(group) > 1 for column in group):
        codes = column.codes[counts > 0]
        by_first_appearance = np.where(codes < 0, codes, pd.factorize(codes)[0])
        same.setdefault(hashlib.sha256(by_first_appearance.data).digest(), []).append(column.name)
    return [names for names in same.values() if len(names) > 1]
