"""What the reader of every file format returns."""

from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeAlias

import pandas as pd

from bayeslca._base.notices import Coded
from bayeslca._data.labels import Label

# The number of the line that a row starts on, from 1, and its cells. A file may have millions of
# rows, and a plain tuple is quicker to make than a named one.
Row: TypeAlias = tuple[int, list[str]]


@dataclass(frozen=True, eq=False)
class Reading:
    """A frame whose index holds any row names, and what the file says about its columns.

    Statistical programs store an answer as a numeric code with a *value label*, such as 1 for
    "yes". The frame holds one of the two, and ``codes`` or ``labels`` gives the other.
    """

    frame: pd.DataFrame
    notices: list[Coded] = field(default_factory=list)
    typed: bool = True  # False: every cell is text, and categoricals only save memory
    named: bool = True  # False: the columns had no names, and are called X1, X2, ...
    # For each column that holds value labels: the code of each label. A measure in such a file
    # keeps its numbers, and has here the label of any that has one.
    codes: dict[Any, dict[Label, Label]] = field(default_factory=dict)
    # For each column that holds codes: the value label of each code.
    labels: dict[Any, dict[Label, Label]] = field(default_factory=dict)
    # What each column records, such as the words of a question. The value may be None or blank.
    variable_labels: dict[Any, Any] = field(default_factory=dict)
    n_bookkeeping: int = 0  # how many leading columns the header shows to be a survey tool's own
    outputs: list[str] = field(default_factory=list)  # columns that an earlier analysis saved
    counts: str | None = None  # the column that the file declares as frequency weights

    def with_earlier_notices(self, notices: list[Coded]) -> Self:
        """Return the same reading, with these notices before its own."""
        return replace(self, notices=[*notices, *self.notices])
