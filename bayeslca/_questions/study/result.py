"""What a search chose on simulated data."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from bayeslca._data.builtin.scenarios import TRUE_SETS
from bayeslca._fitting.settings import FitSettings
from bayeslca._questions.common.arguments import as_options
from bayeslca._questions.stability.result import RepeatedSearches
from bayeslca._search.rules import SearchSettings


@dataclass(eq=False, repr=False)
class Study(RepeatedSearches):
    """What a search chose on many simulated data sets."""

    scenario: str
    _settings: FitSettings
    _rules: SearchSettings

    @property
    def replicates(self) -> pd.DataFrame:
        """One row a data set, by its seed: the selected variables, classes and ARI."""
        rows = [(self._table.names_of(r.selected), r.classes, r.ari) for r in self._replicates]
        index = pd.RangeIndex(self._settings.seed, self._settings.seed + len(rows), name="seed")
        frame = pd.DataFrame(rows, index, ["selected", "classes", "ari"])
        return frame.assign(
            true_set=[tuple(names) == TRUE_SETS[self.scenario] for names in frame["selected"]]
        )

    @property
    def settings(self) -> dict[str, Any]:
        return as_options(self._settings, self._rules) | {"replicates": len(self._replicates)}
