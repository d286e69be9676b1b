"""How much the choice of variables depends on the rows."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from bayeslca._analysis import frames
from bayeslca._analysis.display import Block, Titled
from bayeslca._analysis.searching import SearchSettings, TooFewVariablesError, run_search
from bayeslca._analysis.tally import Replicate, Tally
from bayeslca._base.errors import InputError, check_choice, check_whole
from bayeslca._base.journal import Journal
from bayeslca._base.seeds import derive_seed
from bayeslca._base.workers import Workers
from bayeslca._data.canonical import canonical
from bayeslca._data.patterns import Patterns, Variables
from bayeslca._data.table import Table
from bayeslca._fitting.engine import FitSettings

RESAMPLINGS = ("subsample", "bootstrap")
SUBSAMPLE = 0.8  # the share of the rows
_STAND_IN = -0.3  # the correlation of being selected, at or below which a pair is listed
_MOST_SUBSAMPLED = 10**9  # rows: NumPy's limit


@dataclass(eq=False, repr=False)
class Stability(Tally):
    """What ``selection.stability()`` returns."""

    _selected: Variables
    resampling: str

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
            "variable": frames.names_of(self._table, one),
            "other": frames.names_of(self._table, other),
            "correlation": correlation[first, second],
            "exactly_one": (chosen[:, one] != chosen[:, other]).mean(axis=0),
        }
        return pd.DataFrame(columns).sort_values("correlation", kind="stable", ignore_index=True)

    def _finding(self) -> str:
        same = sum(replicate.selected == self._selected for replicate in self._replicates)
        how = (
            f"subsamples of {SUBSAMPLE:.0%} of the rows"
            if self.resampling == "subsample"
            else "bootstrap samples"
        )
        return f"The search chose the same set in {same} of {len(self._replicates)} {how}."

    def _summary(self) -> list[Block]:
        pairs = self.stand_ins.head(10)
        stand_ins = [Titled("Variables that stand in for each other", pairs, index=False)] * bool(
            len(pairs)
        )
        return [self._finding(), *super()._summary(), *stand_ins]

    def _tallies(self) -> dict[str, pd.DataFrame]:
        return super()._tallies() | {"stand_ins": self.stand_ins}


def check_resampling(replicates: int, resampling: str) -> None:
    check_whole("The number of resamples", replicates, 1, 100_000)
    check_choice("resampling", resampling, RESAMPLINGS)


def run_stability(
    table: Table,
    settings: FitSettings,
    rules: SearchSettings,
    selected: Variables,
    replicates: int,
    resampling: str,
    workers: Workers,
    journal: Journal,
) -> Stability:
    check_resampling(replicates, resampling)
    if resampling == "subsample" and table.n_rows >= _MOST_SUBSAMPLED:
        raise InputError(
            f"Subsampling takes fewer than {_MOST_SUBSAMPLED:,} rows. Use the bootstrap."
        )
    search = partial(_search_resample, canonical(table.patterns)[0], settings, rules, resampling)
    tasks = {(resampling, b): partial(search, b) for b in range(replicates)}
    done = workers.run(tasks, Replicate, journal, "Stability")
    notices = []
    if failed := sum(replicate.classes == 0 for replicate in done.values()):
        notices.append(
            f"{failed} resamples had too few varying variables to search; they count as 0 classes."
        )
    return Stability(table, tuple(done.values()), tuple(notices), selected, resampling)


def _search_resample(
    patterns: Patterns, settings: FitSettings, rules: SearchSettings, resampling: str, number: int
) -> Replicate:
    rng = np.random.default_rng(derive_seed(settings.seed, "resample", number))
    rows = patterns.n_rows
    if resampling == "bootstrap":
        counts = rng.multinomial(rows, patterns.counts / rows)
    else:
        counts = rng.multivariate_hypergeometric(
            patterns.counts.astype(np.int64), round(SUBSAMPLE * rows)
        )
    try:
        searched = run_search(
            patterns.recounted(counts), settings, rules, Workers(jobs=1), Journal()
        )
    except TooFewVariablesError:
        return Replicate((), 0)
    return Replicate.of(searched)
