"""New rows, classified by a saved fit."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from bayeslca._analysis import frames
from bayeslca._analysis.display import Block, Titled
from bayeslca._analysis.result import Result
from bayeslca._base.arrays import Floats
from bayeslca._data.table import Table


@dataclass(eq=False, repr=False)
class Prediction(Result):
    """What ``bayeslca predict`` prints and saves."""

    _table: Table
    _memberships: Floats
    notices: tuple[str, ...]

    @property
    def n_rows(self) -> int:
        """Every row is classified, from the answers it has."""
        return len(self._memberships)

    @property
    def assignments(self) -> pd.DataFrame:
        """Each row's class and probabilities, and whether all its answers were usable."""
        return frames.assignments(self._table, self._memberships, "complete")

    def _summary(self) -> list[Block]:
        return [Titled(f"Classes of {self.n_rows:,} rows", self._tables()["assignments"], 3)]

    def _facts(self) -> dict[str, Any]:
        rows = frames.numbered(self._table, self.assignments).rename_axis(None)
        key = "row" if self._table.ids is None else "id"
        return {
            "classes": self._memberships.shape[1],
            "assignments": frames.records(rows.rename_axis(key)),
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"assignments": frames.numbered(self._table, self.assignments)}
