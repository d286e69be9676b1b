"""Columns that are related to the classes once those are fixed."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayeslca._base.errors import InputError
from bayeslca._base.words import counted
from bayeslca._data.cleaning.columns import Column, column_of
from bayeslca._data.cleaning.outcomes import measure_of
from bayeslca._data.coding.covariates import later_covariates
from bayeslca._data.coding.table import Table
from bayeslca._data.options import Names
from bayeslca._data.reading.source import open_source
from bayeslca._fitting.mode import Mode
from bayeslca._questions.common.indexes import row_index, term_index
from bayeslca._questions.fit.outcomes import compare_outcomes

SEPARATED = 7.0  # a log odds ratio, per standard deviation or between levels of a covariate


def with_outcomes(table: Table, data: Any, categorical: Names | None) -> Table:
    """With these in place of its own."""
    columns, declared = _columns(table, data, categorical, "outcomes")
    return replace(table, outcomes=tuple(measure_of(x, x.name in declared) for x in columns))


def with_two_step(table: Table, data: Any, categorical: Names | None) -> Table:
    if table.terms:
        raise InputError("The two-step estimate starts from a fit without covariates.")
    columns, declared = _columns(table, data, categorical, "two_step")
    return replace(table, two_step=later_covariates(columns, declared, table.counts * table.used))


def _columns(
    table: Table, data: Any, categorical: Names | None, option: str
) -> tuple[list[Column], list[str]]:
    if (
        data is None
        or isinstance(data, str)
        or (
            isinstance(data, list)
            and all(isinstance(x, str) for x in data)
            and len(data) != len(table.codes)
        )
    ):
        raise InputError(
            f"A fit keeps only the columns that it was told of. Name them in {option} when you "
            "fit, or pass their values here, as a Series or a DataFrame."
        )
    plain = not isinstance(data, pd.Series | pd.DataFrame | Mapping) and np.ndim(data) == 1
    source = open_source(pd.Series(data, name="value") if plain else data, {"na": table.na})
    if source.n_rows != len(table.codes):
        raise InputError(
            f"Give one value for each of the {len(table.codes):,} rows that the fit was given, in "
            f"their order; got {source.n_rows:,}."
        )
    index, own = source.reading.frame.index, row_index(table)
    if (
        index.is_unique
        and not index.equals(own)
        and not isinstance(index, pd.RangeIndex)
        and index.isin(own).all()
        and table.ids
    ):
        raise InputError("These rows are in another order than the fit's. Put them in its order.")
    return [column_of(source, x) for x in source.names], source.directory.find(
        categorical, "categorical"
    )


def two_step_table(table: Table, mode: Mode) -> tuple[pd.DataFrame, list[str]]:
    """As ``coefficients``, and its notices."""
    from bayeslca._fitting.two_step import second_step

    assert table.two_step
    terms, design = table.two_step.terms, table.two_step.design
    later = replace(
        table, terms=terms, design=design, used=table.used & ~np.isnan(design).any(axis=1)
    )
    index, units, notices = term_index(later, mode.classes), later.per_unit(), []
    if mode.classes == 1:
        return pd.DataFrame({"estimate": [], "se": []}, index), []
    estimates, covariances, converged = second_step(mode, table, later)
    if lost := table.n_rows - later.n_rows:
        notices.append(
            f"The second step leaves out {counted(lost, 'row')} for lacking a covariate."
        )
    if not converged or abs(estimates[:, 1:]).max() > SEPARATED:
        notices.append(
            "The second step found no finite estimate: a covariate all but decides the class of "
            "some rows. Its coefficients and errors mean little."
        )
    errors = np.sqrt(np.einsum("gkk->gk", units @ covariances @ units.T))
    return pd.DataFrame(
        {"estimate": (estimates @ units.T).ravel(), "se": errors.ravel()}, index
    ), notices


def on_related(table: Table, mode: Mode) -> list[str]:
    """The notices of its outcomes and of its second step."""
    notices = list(compare_outcomes(table, mode).notices) if table.outcomes else []
    return notices + (two_step_table(table, mode)[1] if table.two_step else [])
