"""New rows, classified by a fit or a posterior."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, Unpack

import pandas as pd

from bayeslca._analysis import frames
from bayeslca._analysis.display import Block, Titled
from bayeslca._analysis.result import Result
from bayeslca._base.arrays import Floats
from bayeslca._base.errors import announce
from bayeslca._data.matching import match_rows
from bayeslca._data.options import Data, ReadOptions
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
        rows = frames.numbered(self._table, self.assignments)
        key = "row" if self._table.ids is None else "id"
        return {
            "classes": self._memberships.shape[1],
            "assignments": frames.records(rows.rename_axis(key)),
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"assignments": frames.numbered(self._table, self.assignments)}


class Classifier(Result):
    """A result that can place new rows in its classes."""

    def predict_proba(self, data: Data, **options: Unpack[ReadOptions]) -> pd.DataFrame:
        """Class probabilities of new rows, from the answers they have, matched by label."""
        table = match_rows(self._table, data, **options)
        announce(table.notices)
        memberships = self._memberships(table)
        columns = frames.class_index(memberships.shape[1])
        return pd.DataFrame(memberships, frames.row_index(table), columns)

    def predict(
        self, data: Data, *, id: str | None = None, **options: Unpack[ReadOptions]
    ) -> pd.DataFrame:
        """As ``assignments``, for new rows. ``complete`` says that all answers were usable."""
        prediction = self._predict(data, id=id, **options)
        announce(prediction.notices)
        return prediction.assignments

    @abstractmethod
    def _memberships(self, table: Table) -> Floats:
        """(rows, classes) probabilities."""

    def _predict(self, data: Data, **options: Any) -> Prediction:
        table = match_rows(self._table, data, **options)
        return Prediction(table, self._memberships(table), table.notices)
