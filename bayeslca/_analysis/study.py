"""``bl.study``: a simulation study on one of the paper's scenarios."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from bayeslca._analysis import frames
from bayeslca._analysis.display import Block
from bayeslca._analysis.fitting import fit_table
from bayeslca._analysis.options import Classes, EffortOptions, fit_settings
from bayeslca._analysis.searching import SEARCHES, SearchSettings, run_search
from bayeslca._analysis.storage import Folder
from bayeslca._analysis.tally import Replicate, Tally
from bayeslca._analysis.workspace import workspace
from bayeslca._base.errors import InputError, check_whole
from bayeslca._base.journal import Journal
from bayeslca._base.workers import Workers
from bayeslca._data.loading import load_table
from bayeslca._data.scenarios import TRUE_SETS, simulate_scenario
from bayeslca._data.source import check_option_names
from bayeslca._data.table import Table
from bayeslca._fitting.engine import FitSettings
from bayeslca._search.beam import DEFAULT_WIDTH


@dataclass(eq=False, repr=False)
class Study(Tally):
    """What a search chose on many simulated data sets."""

    scenario: str
    _settings: FitSettings
    _rules: SearchSettings

    @property
    def replicates(self) -> pd.DataFrame:
        """One row a data set, by its seed: the selected variables, classes and ARI."""
        rows = [
            (frames.names_of(self._table, r.selected), r.classes, r.ari) for r in self._replicates
        ]
        index = pd.RangeIndex(self._settings.seed, self._settings.seed + len(rows), name="seed")
        frame = pd.DataFrame(rows, index, ["selected", "classes", "ari"])
        return frame.assign(
            true_set=[tuple(names) == TRUE_SETS[self.scenario] for names in frame["selected"]]
        )

    def _summary(self) -> list[Block]:
        replicates, independence = (
            self.replicates,
            ", independence method" * self._rules.independence,
        )
        error = replicates["ari"].std(ddof=0) / np.sqrt(len(replicates))
        finding = (
            f"{self.scenario}, {self.n_rows:,} rows, {SEARCHES[self._rules.search]}{independence}: "
            f"the true set in {replicates['true_set'].sum()} of {len(replicates)} data sets; mean "
            f"ARI {replicates['ari'].mean():.3f} ± {error:.3f}."
        )
        return [finding, *super()._summary()]

    def _facts(self) -> dict[str, Any]:
        return {"scenario": self.scenario, **super()._facts()}

    def _tallies(self) -> dict[str, pd.DataFrame]:
        return super()._tallies() | {"data_sets": self.replicates}


def study(
    scenario: str,
    rows: int = 750,
    replicates: int = 100,
    *,
    classes: Classes = "1-5",
    search: str = "swap",
    independence: bool = False,
    width: int = DEFAULT_WIDTH,
    jobs: int | None = None,
    executor: Any = None,
    out: Folder | None = None,
    **effort: Unpack[EffortOptions],
) -> Study:
    """Run a search on ``simulate(scenario, rows, seed=s)`` for seeds counting up from ``seed``.

    The other arguments are as for ``select``; the data sets are shared among the workers.
    """
    check_option_names(effort, EffortOptions)
    settings = fit_settings(classes, effort)[0]
    rules, workers = SearchSettings(search, independence, width=width), Workers(jobs, executor)
    seeds = range(settings.seed, settings.seed + check_whole("replicates", replicates, 1, 100_000))
    first = _simulate(scenario, rows, settings.seed)
    tasks = {seed: partial(_replicate, scenario, rows, settings, rules, seed) for seed in seeds}
    with workspace(out, Study) as space:
        journal = space.journal("study", first.fingerprint, settings, rules)
        done = workers.run(tasks, Replicate, journal, "Study")
        result = Study(first, tuple(done.values()), (), scenario, settings, rules)
        space.keep(result)
    return result


def _simulate(scenario: str, rows: int, seed: int) -> Table:
    frame = simulate_scenario(scenario, rows, seed)
    table = load_table(frame, truth="class")
    if len(table.names) < frame.shape[1] - 1:
        raise InputError(
            f"With {rows} rows some simulated variable does not vary. Ask for more rows."
        )
    return table


def _replicate(
    scenario: str, rows: int, settings: FitSettings, rules: SearchSettings, seed: int
) -> Replicate:
    table = _simulate(scenario, rows, seed)
    searched = run_search(table.patterns, settings, rules, Workers(jobs=1), Journal())
    selected, classes = searched.outcome.selected, searched.score.classes
    ari = fit_table(table.take(selected), settings, [classes], jobs=1).ari
    return Replicate.of(searched, ari)
