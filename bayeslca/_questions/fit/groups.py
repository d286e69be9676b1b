"""Three nested models for known groups: shared, invariant and free."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from bayeslca._base.arrays import Bools
from bayeslca._base.threads import thread_map
from bayeslca._base.words import quoted
from bayeslca._data.coding.patterns import Patterns
from bayeslca._data.coding.table import Table
from bayeslca._data.labels import Label
from bayeslca._fitting.engines import make_engine
from bayeslca._fitting.mode import Mode
from bayeslca._fitting.settings import FitSettings
from bayeslca._fitting.statistics import reported_log_likelihood
from bayeslca._models.kinds import Kinds
from bayeslca._questions.common.indexes import cell_index, class_index

MODELS = ("shared", "invariant", "free")


def fit_groups(table: Table, settings: FitSettings, classes: int, jobs: int) -> tuple[Mode, ...]:
    """The mode with class sizes by group, and then each group's own."""
    if table.group is None:
        return ()
    rows, variables = table.every_row(), tuple(range(len(table.names)))
    parts = [_by_group(table), *(rows.rows(own) for own in _members(table))]
    engines = [make_engine(part.merged(), settings) for part in parts]
    jobs = jobs if engines[0].threadsafe else 1
    return tuple(thread_map(lambda engine: engine.mode(variables, classes), engines, jobs))


def invariance_table(table: Table, shared: Mode, by_group: tuple[Mode, ...]) -> pd.DataFrame:
    """Each is tested against the one before it, unless the sample has a design."""
    from scipy.stats import chi2

    (invariant, *free), size = by_group, Kinds(table.patterns).n_parameters(shared.classes)
    logs = np.array(
        [shared.log_likelihood, invariant.log_likelihood, sum(x.log_likelihood for x in free)]
    )
    sizes = [size, size + (len(free) - 1) * (shared.classes - 1), size * len(free)]
    columns = {
        "log_likelihood": [reported_log_likelihood(x, table) for x in logs],
        "n_parameters": sizes,
        "bic": list(map(table.patterns.row_weights.bic, logs, sizes)),
    }
    frame = pd.DataFrame(columns, pd.Index(MODELS, name="model"))
    if table.survey:
        return frame
    ratio, df = (2 * frame["log_likelihood"].diff()).clip(lower=0), frame["n_parameters"].diff()
    return frame.assign(likelihood_ratio=ratio, df=df, p_value=chi2.sf(ratio, df))


def group_weights(table: Table, shared: Mode, by_group: tuple[Mode, ...]) -> pd.DataFrame:
    invariant, *free = _matched(shared, by_group)
    rows = _by_group(table)
    priors = invariant.class_priors(rows.design)
    shares = [np.average(priors[x], 0, rows.counts[x]) for x in _members(table)[:, table.used]]
    index = pd.MultiIndex.from_product([MODELS[1:], _labels(table)], names=["model", "group"])
    return pd.DataFrame(
        [*shares, *(x.weights for x in free)], index, class_index(table, shared.classes)
    )


def group_probabilities(table: Table, shared: Mode, by_group: tuple[Mode, ...]) -> pd.DataFrame:
    labels = [_labels(table), class_index(table, shared.classes)]
    values = np.vstack([mode.probabilities for mode in _matched(shared, by_group)[1:]])
    return pd.DataFrame(
        values.T, cell_index(table), pd.MultiIndex.from_product(labels, names=["group", "class"])
    )


def on_groups(table: Table, shared: Mode, by_group: tuple[Mode, ...]) -> Iterator[str]:
    if not by_group:
        return
    size = Kinds(table.patterns).n_parameters(shared.classes)
    counts = _members(table) @ table.counts
    if small := [x for x, n in zip(_labels(table), counts, strict=True) if n < 2 * size]:
        yield (
            "These groups have fewer than two rows for each parameter of their own classes, so "
            f"the free model and its test mean little: {quoted(small)}."
        )
    if not all(x.converged and (x.starts_at_best > 1 or x.classes == 1) for x in by_group):
        yield (
            "A model of the groups did not converge, or its best fit was found only once, so the "
            "table of invariance is approximate. Ask for more starts."
        )


def _matched(shared: Mode, by_group: tuple[Mode, ...]) -> list[Mode]:
    return [mode.reordered(shared.places_in(mode.probabilities)) for mode in by_group]


def _labels(table: Table) -> list[Label]:
    return list(table.group.labels or ()) if table.group else []


def _members(table: Table) -> Bools:
    """(groups, rows), of the rows used."""
    assert table.group
    return (table.group.values == np.arange(len(_labels(table)))[:, None]) & table.used


def _by_group(table: Table) -> Patterns:
    """The used rows, with the group as a further covariate."""
    rows = table.every_row()
    return replace(rows, design=np.hstack([rows.design, _members(table)[1:].T])).rows(table.used)
