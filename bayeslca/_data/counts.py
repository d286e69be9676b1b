"""The counts column of a frequency table."""

import numpy as np

from bayeslca._base.arrays import Ints
from bayeslca._base.errors import InputError
from bayeslca._data.columns import Column
from bayeslca._data.limits import MAX_OBSERVATIONS
from bayeslca._data.wording import quote


def read_counts(column: Column) -> Ints:
    """How many observations each row stands for."""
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
