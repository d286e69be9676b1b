"""What many repeated searches chose, whether on resampled rows or on simulated data sets."""

from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from bayeslca._base.arrays import Bools
from bayeslca._data.coding.patterns import Variables
from bayeslca._data.coding.table import Table
from bayeslca._questions.common.decisions import CLEAR_ERRORS
from bayeslca._questions.common.result import Result
from bayeslca._questions.common.searching import FinishedSearch
from bayeslca._questions.common.shares import share_table

# Two variables are listed as standing in for each other if their being selected is correlated at
# or below this. It is a convention for what is worth listing.
_STAND_IN_CORRELATION = -0.3


@dataclass(frozen=True)
class Replicate:
    """What one search chose. It selects nothing if it finds no class structure."""

    selected: Variables
    classes: int  # 0 if the search could not be run
    ari: float | None = None  # against the true classes, in a study

    @classmethod
    def of(cls, search: FinishedSearch, ari: float | None = None) -> Self:
        classes = search.score.classes
        return cls(search.outcome.selected if classes > 1 else (), classes, ari)


@dataclass(eq=False, repr=False)
class RepeatedSearches(Result):
    """The tallies of many searches.

    Each ``frequency`` is a share of the replicates, and has its Monte Carlo ``error``.
    """

    _table: Table
    _replicates: tuple[Replicate, ...]
    notices: tuple[str, ...]

    @property
    def frequencies(self) -> pd.DataFrame:
        """Return how often each variable was selected."""
        index = pd.Index(self._table.names, name="variable")
        return self._shares(self._chosen.sum(axis=0), index)

    @property
    def sets(self) -> pd.DataFrame:
        """Return how often each set was selected, the commonest first."""
        sets, counts = _commonest(replicate.selected for replicate in self._replicates)
        frame = self._shares(counts, pd.RangeIndex(1, len(sets) + 1, name="rank"))
        frame.insert(0, "variables", [self._table.names_of(variables) for variables in sets])
        return frame

    @property
    def class_counts(self) -> pd.DataFrame:
        """Return how often each number of classes was chosen, the commonest first."""
        classes, counts = _commonest(replicate.classes for replicate in self._replicates)
        return self._shares(counts, pd.Index(classes, name="classes"))

    @property
    def _chosen(self) -> Bools:
        """Return the (replicates, variables) marks of which search selected which variable."""
        variables = np.arange(len(self._table.names))
        return np.array([np.isin(variables, replicate.selected) for replicate in self._replicates])

    def _shares(self, counts: Any, index: pd.Index) -> pd.DataFrame:
        """Return counts as shares of the replicates, with their errors."""
        return share_table(counts, len(self._replicates), index)


@dataclass(eq=False, repr=False)
class Stability(RepeatedSearches):
    """What a search chose on resampled rows, as ``Selection.stability`` returns it.

    Each ``frequency`` is a share of the resamples, and has its Monte Carlo ``error``.

    Attributes
    ----------
    resampling : str
        How the rows were drawn: ``"subsample"`` or ``"bootstrap"``.
    notices : tuple of str
        A notice of any resamples that could not be searched.
    """

    _selected: Variables
    resampling: str

    @property
    def selected(self) -> list[str]:
        """Return the variables that were selected from all the rows."""
        return self._table.names_of(self._selected)

    @property
    def settings(self) -> dict[str, Any]:
        """Return the number of resamples, and how they were drawn."""
        return {"replicates": len(self._replicates), "resampling": self.resampling}

    @property
    def stand_ins(self) -> pd.DataFrame:
        """Return the pairs of which one tends to be selected when the other is not.

        The most negative ``correlation`` comes first. ``exactly_one`` is the share of the resamples
        that selected just one of the two.
        """
        chosen = self._chosen
        n_replicates = len(chosen)
        varying = np.flatnonzero(chosen.any(axis=0) & ~chosen.all(axis=0))
        marks = chosen[:, varying]
        standardised = (marks - marks.mean(axis=0)) / marks.std(axis=0)
        correlation = standardised.T @ standardised / n_replicates
        # Between independent variables, a correlation has a standard error of about 1 / sqrt(n).
        beyond_chance = -CLEAR_ERRORS / np.sqrt(n_replicates)
        listed = correlation <= min(_STAND_IN_CORRELATION, beyond_chance)
        first, second = np.nonzero(np.triu(listed))
        columns = {
            "variable": self._table.names_of(varying[first]),
            "other": self._table.names_of(varying[second]),
            "correlation": correlation[first, second],
            "exactly_one": (marks[:, first] != marks[:, second]).mean(axis=0),
        }
        return pd.DataFrame(columns).sort_values("correlation", kind="stable", ignore_index=True)


def _commonest(items: Iterable[Hashable]) -> tuple[list[Any], list[int]]:
    """Return the distinct items, the commonest first, and how often each occurs."""
    ranked = Counter(items).most_common()
    return [item for item, _ in ranked], [count for _, count in ranked]
