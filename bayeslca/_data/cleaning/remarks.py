"""Things about the columns that stop nothing, but that the user should hear."""

import hashlib
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from bayeslca._base.arrays import Ints
from bayeslca._base.words import listing, quote, quoted
from bayeslca._data.cleaning.columns import Column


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
