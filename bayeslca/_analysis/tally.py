"""What many repeated searches chose."""

from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from bayeslca._analysis import frames
from bayeslca._analysis.display import Block, Titled
from bayeslca._analysis.result import Result
from bayeslca._analysis.searching import Searched
from bayeslca._base.arrays import Bools
from bayeslca._data.patterns import Variables
from bayeslca._data.table import Table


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
class Tally(Result):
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
        frame.insert(0, "variables", [frames.names_of(self._table, s) for s in sets])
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

    def _summary(self) -> list[Block]:
        sets = self.sets.head(5)
        sets["variables"] = [
            ", ".join(names) or "(no class structure)" for names in sets["variables"]
        ]
        return [
            Titled("How often each variable was selected", self.frequencies),
            Titled("The commonest sets", sets),
            Titled("Numbers of classes", self.class_counts),
        ]

    def _facts(self) -> dict[str, Any]:
        tables = {name: frames.records(frame) for name, frame in self._tallies().items()}
        return {"replicates": len(self._replicates), **tables}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {f"{self._kind()}_{name}": frame for name, frame in self._tallies().items()}

    def _tallies(self) -> dict[str, pd.DataFrame]:
        return {
            "frequencies": self.frequencies,
            "sets": self.sets,
            "class_counts": self.class_counts,
        }


def _commonest(items: Iterable[Hashable]) -> tuple[list[Any], list[int]]:
    ranked = Counter(items).most_common()
    return [item for item, _ in ranked], [count for _, count in ranked]
