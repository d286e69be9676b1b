"""``selection.stability()``."""

from collections.abc import Callable
from functools import partial

import numpy as np

from bayeslca._base.errors import check_choice, check_whole
from bayeslca._base.journal import Journal
from bayeslca._base.seeds import derive_seed
from bayeslca._base.workers import Workers
from bayeslca._data.coding.canonical import canonical
from bayeslca._data.coding.patterns import Patterns, Variables
from bayeslca._data.coding.survey import resampled_weights
from bayeslca._data.coding.table import Table
from bayeslca._data.coding.weights import RESAMPLINGS
from bayeslca._fitting.settings import FitSettings
from bayeslca._questions.common.searching import search_patterns
from bayeslca._questions.stability.result import Replicate, Stability
from bayeslca._scorers.scorer import TooFewVariablesError
from bayeslca._search.rules import SearchSettings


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
    draw = (
        partial(_by_design, table) if table.survey else partial(_rows, canonical(table.patterns)[0])
    )
    search = partial(_search_resample, draw, settings, rules, resampling)
    tasks = {(resampling, b): partial(search, b) for b in range(replicates)}
    done = workers.run(tasks, Replicate, journal, "Stability")
    notices = []
    if failed := sum(replicate.classes == 0 for replicate in done.values()):
        notices.append(
            f"{failed} resamples had too few varying variables to search; they count as 0 classes."
        )
    return Stability(table, tuple(done.values()), tuple(notices), selected, resampling)


def _rows(patterns: Patterns, resampling: str, rng: np.random.Generator) -> Patterns:
    return patterns.recounted(patterns.row_weights.resampled(resampling, rng))


def _by_design(table: Table, resampling: str, rng: np.random.Generator) -> Patterns:
    assert table.survey
    weights = resampled_weights(table.survey, table.counts, table.used, resampling, rng)
    return table.every_row().recounted(weights)


def _search_resample(
    draw: Callable[..., Patterns],
    settings: FitSettings,
    rules: SearchSettings,
    resampling: str,
    number: int,
) -> Replicate:
    rng = np.random.default_rng(derive_seed(settings.seed, "resample", number))
    try:
        searched = search_patterns(
            draw(resampling, rng), settings, rules, Workers(jobs=1), Journal()
        )
    except TooFewVariablesError:
        return Replicate((), 0)
    return Replicate.of(searched)
