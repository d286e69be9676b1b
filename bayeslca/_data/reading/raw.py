"""What every reader returns."""

from dataclasses import dataclass, field
from typing import TypeAlias

import pandas as pd

Row: TypeAlias = tuple[int, list[str]]  # the line that it starts on, from 1, and its cells


@dataclass(frozen=True, eq=False)
class Reading:
    """A frame whose index holds any row names, and what was assumed in reading it."""

    frame: pd.DataFrame
    notices: list[str] = field(default_factory=list)
    typed: bool = True  # False: every cell is text, and categoricals only save memory
    named: bool = True  # False: the columns had no names, and are called X1, X2, ...
