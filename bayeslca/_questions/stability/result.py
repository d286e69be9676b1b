"""What many repeated searches chose."""

from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from bayeslca._base.arrays import Bools
from bayeslca._data.coding.patterns import Variables
from bayeslca._data.coding.table import Table
from bayeslca._questions.common.result import Result
from bayeslca._questions.common.searching import Searched

_STAND_IN = -0.3  # the correlation of being selected, at or below which a pair is listed


@dataclass(frozen=True)
class Replicate:
    """One search. It selects nothing if it finds no class structure."""

    selected: Variables
    classes: int
    ari: float | None = None

    @classmethod
    def of(cls, searched: Searched, ari: float | None = None) -> Self:
        classes = searched.score.classes
        return cls(searched.outcome.selected if classes > 1 else (), classes, ari)


@dataclass(eq=False, repr=False)
class RepeatedSearches(Result):
    """Each ``frequency`` is a share of the replicates, with its Monte Carlo ``error``."""

    _table: Table
    _replicates: tuple[Replicate, ...]
    notices: tuple[str, ...]

    @property
    def frequencies(self) -> pd.DataFrame:
        """How often each variable was selected."""
        return self._shares(self._chosen.sum(axis=0), pd.Index(self._table.names, name="variable"))

    @property
    def sets(self) -> pd.DataFrame:
        """The selected sets, commonest first."""
        sets, counts = _commonest(replicate.selected for replicate in self._replicates)
        frame = self._shares(counts, pd.RangeIndex(1, len(sets) + 1, name="rank"))
        frame.insert(0, "variables", [self._table.names_of(s) for s in sets])
        return frame

    @property
    def class_counts(self) -> pd.DataFrame:
        """The numbers of classes, commonest first."""
        classes, counts = _commonest(replicate.classes for replicate in self._replicates)
        return self._shares(counts, pd.Index(classes, name="classes"))

    @property
    def _chosen(self) -> Bools:
        """(replicates, variables)."""
        variables = np.arange(len(self._table.names))
        return np.array([np.isin(variables, replicate.selected) for replicate in self._replicates])

    def _shares(self, counts: Any, index: pd.Index) -> pd.DataFrame:
        # The error of Agresti and Coull, which does not vanish at a share of 0 or 1.
        total = len(self._replicates)
        centre = (np.array(counts) + 2) / (total + 4)
        error = np.sqrt(centre * (1 - centre) / (total + 4))
        return pd.DataFrame({"frequency": np.array(counts) / total, "error": error}, index)


@dataclass(eq=False, repr=False)
class Stability(RepeatedSearches):
    """What ``selection.stability()`` returns."""

    _selected: Variables
    resampling: str

    @property
    def selected(self) -> list[str]:
        """The variables that were selected from all the rows."""
        return self._table.names_of(self._selected)

    @property
    def settings(self) -> dict[str, Any]:
        return {"replicates": len(self._replicates), "resampling": self.resampling}

    @property
    def stand_ins(self) -> pd.DataFrame:
        """Pairs of which one tends to be selected when the other is not, strongest first."""
        chosen = self._chosen
        varying = np.flatnonzero(chosen.any(axis=0) & ~chosen.all(axis=0))
        scores = (chosen[:, varying] - chosen[:, varying].mean(axis=0)) / chosen[:, varying].std(
            axis=0
        )
        correlation = scores.T @ scores / len(chosen)
        bar = min(_STAND_IN, -2 / np.sqrt(len(chosen)))  # beyond what chance would give
        first, second = np.nonzero(np.triu(correlation <= bar))
        one, other = varying[first], varying[second]
        columns = {
            "variable": self._table.names_of(one),
            "other": self._table.names_of(other),
            "correlation": correlation[first, second],
            "exactly_one": (chosen[:, one] != chosen[:, other]).mean(axis=0),
        }
        return pd.DataFrame(columns).sort_values("correlation", kind="stable", ignore_index=True)


def _commonest(items: Iterable[Hashable]) -> tuple[list[Any], list[int]]:
    ranked = Counter(items).most_common()
    return [item for item, _ in ranked], [count for _, count in ranked]
