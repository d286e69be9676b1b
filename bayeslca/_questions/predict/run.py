"""Place new rows in the classes of a fit or a posterior."""

from typing import Unpack

import pandas as pd

from bayeslca._base.arrays import Floats
from bayeslca._base.errors import announce
from bayeslca._data.coding.matching import match_rows
from bayeslca._data.coding.table import Table
from bayeslca._data.options import Data, ReadOptions
from bayeslca._questions.common.indexes import class_index, row_index
from bayeslca._questions.common.result import Result
from bayeslca._questions.predict.result import Prediction, assign


class Classifier(Result):
    """A result that can place new rows in its classes."""

    def predict_proba(self, data: Data, **options: Unpack[ReadOptions]) -> pd.DataFrame:
        """Class probabilities of new rows, from the answers they have, matched by label."""
        table = match_rows(self._table, data, **options)
        announce(table.notices)
        memberships = self._memberships(table)
        columns = class_index(table, memberships.shape[1])
        return pd.DataFrame(memberships, row_index(table), columns)

    def predict(
        self, data: Data, *, id: str | None = None, **options: Unpack[ReadOptions]
    ) -> pd.DataFrame:
        """As ``assignments``, for new rows. ``complete`` says that all answers were usable."""
        table = match_rows(self._table, data, id=id, **options)
        announce(table.notices)
        return assign(table, self._memberships(table), "complete")

    def classify(
        self, data: Data, *, id: str | None = None, **options: Unpack[ReadOptions]
    ) -> Prediction:
        """As ``predict``, but a result, which can be saved and reported."""
        table = match_rows(self._table, data, id=id, **options)
        announce(table.notices)
        return Prediction(table, self._memberships(table), table.notices)

    def _memberships(self, table: Table) -> Floats:
        """(rows, classes) probabilities."""
        raise NotImplementedError
