"""What every result can do: print itself, become JSON and be saved."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from bayeslca._analysis.display import Block, as_html, as_text
from bayeslca._data.table import Table


class Result(ABC):
    """A dataclass of plain values, arrays and other such dataclasses: its fields are what is saved.

    Frames are derived from the fields, so that a loaded result is whole.
    """

    _table: Table
    notices: tuple[str, ...]

    @abstractmethod
    def _summary(self) -> list[Block]:
        """What printing shows, the finding first."""

    @abstractmethod
    def _facts(self) -> dict[str, Any]:
        """The keys of ``to_dict`` beyond those that all results have."""

    @abstractmethod
    def _tables(self) -> dict[str, pd.DataFrame]:
        """The tables that ``save`` writes as CSV, by file stem. A named index is written too."""

    def _attachments(self) -> dict[str, Callable[[Path], object]]:
        """Other files that ``save`` writes: a function that writes to a path, by file name."""
        return {}

    @property
    def n_rows(self) -> int:
        """The number of observations used."""
        return self._table.n_rows

    def to_dict(self) -> dict[str, Any]:
        """The main figures as plain JSON values: what ``--json`` prints."""
        return {"n_rows": self.n_rows, **self._facts(), "notices": list(self.notices)}

    def _blocks(self) -> list[Block]:
        return [*self._summary(), *(f"Notice: {notice}" for notice in self.notices)]

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())
