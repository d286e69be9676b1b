"""The counts column of a frequency table."""

import re

import numpy as np

from bayeslca._base.arrays import Ints
from bayeslca._base.errors import InputError
from bayeslca._base.words import quote
from bayeslca._data.cleaning.columns import Cells, Column
from bayeslca._data.limits import MAX_OBSERVATIONS


def read_counts(cells: Cells) -> Ints:
    """How many observations each row stands for. The user's missing codes do not apply here."""
    _check_unambiguous(cells)
    column = Column.of(cells)
    numbers = column.numbers()
    valid = (numbers >= 0) & (numbers == np.floor(numbers))
    if not valid.all():
        row = int(valid.argmin())
        found = "no value" if column.gaps[row] else quote(column.labels[column.codes[row]])
        raise InputError(
            f"The counts column {quote(column.name)} has {found} in row {row + 1:,}. Counts are "
            "whole numbers from 0 up, without thousands separators; survey weights are not counts."
        )
    if not 0 < numbers.sum() <= MAX_OBSERVATIONS:
        raise InputError(
            f"The counts in {quote(column.name)} add up to {numbers.sum():,.0f}; the total must "
            f"be from 1 to {MAX_OBSERVATIONS:,}. Check that this is the column of frequencies."
        )
    return numbers.astype(np.int64)


def _check_unambiguous(cells: Cells) -> None:
    """Beside a plain 12, the text 2.000 is more likely two thousand than two."""
    texts = [value.strip() for value in cells.values.tolist() if isinstance(value, str)]
    dotted = [text for text in texts if re.fullmatch(r"[1-9]\d{0,2}\.000", text)]
    if dotted and any(map(str.isdigit, texts)):
        raise InputError(
            f"The counts column {quote(cells.name)} has {quote(dotted[0])}, which can be read in "
            "two ways. Write counts without thousands separators or decimals."
        )
