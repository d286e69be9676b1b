"""The door: data and options become a Table."""

from typing import Unpack

import numpy as np
import pandas as pd

from bayeslca._base.arrays import Ints
from bayeslca._base.errors import InputError, check_choice
from bayeslca._data import remarks
from bayeslca._data.columns import Column, stack
from bayeslca._data.counts import read_counts
from bayeslca._data.covariates import build_design
from bayeslca._data.identifiers import find_ids
from bayeslca._data.limits import MAX_CATEGORIES, check_cells, check_variables
from bayeslca._data.missing import COSTLY, choose_rows
from bayeslca._data.names import Directory
from bayeslca._data.options import MISSING_CHOICES, Data, DataOptions, Names, ReadOptions, as_list
from bayeslca._data.roles import Roles, assign_roles
from bayeslca._data.screening import screen
from bayeslca._data.source import Source, check_option_names, open_source
from bayeslca._data.table import Table, Truth
from bayeslca._data.tidying import tidy_frame
from bayeslca._data.wording import quote


def load_table(data: Data, **options: Unpack[DataOptions]) -> Table:
    """Read, check and code the data. What was left out or assumed is in ``Table.notices``."""
    check_option_names(options, DataOptions)
    missing = options.get("missing") or "drop"
    check_choice("missing", missing, MISSING_CHOICES)
    source = open_source(data, options)
    roles = assign_roles(source, options)
    check_variables(len(roles.candidates))
    check_cells(source.n_rows, len(roles.candidates))

    given_counts = read_counts(source.cells(roles.counts)) if roles.counts else None
    variables, left_out = screen(source, roles, given_counts, missing)
    if not variables:
        raise InputError(" ".join(["No categorical variables are left to model.", *left_out]))
    counts = np.ones(source.n_rows, np.int64) if given_counts is None else given_counts
    covariates = [_covariate(source, roles, name) for name in roles.covariates]
    variables, used, dropped = choose_rows(variables, covariates, counts, missing)

    kept = counts * used
    variables = [column.seen_in(kept) for column in variables]
    terms, design = build_design(covariates, roles.categorical, kept)
    names = tuple(column.name for column in variables)
    ids = find_ids(source, roles.id, {*names, *roles.covariates, roles.counts, roles.truth})
    costly = bool(kept.sum() < (1 - COSTLY) * counts.sum())
    notices = (
        *dropped * costly,
        *source.notices,
        *left_out,
        *remarks.on_forgotten_counts([] if roles.counts else roles.candidates),
        *remarks.on_spellings(variables + covariates),
        *remarks.on_missing_codes(variables + covariates),
        *dropped * (not costly),
        *remarks.on_categories(variables, kept),
    )
    return Table(
        names=names,
        categories=tuple(column.labels for column in variables),
        codes=stack(variables),
        counts=counts,
        used=used,
        terms=terms,
        design=design,
        ids=ids.values,
        id_name=ids.name,
        truth=_truth(source.column(roles.truth), counts) if roles.truth else None,
        missing=missing,
        na=tuple(np.asarray(code).item() for code in as_list(options.get("na"))),
        source=source.name,
        notices=notices,
    )


def read_frame(data: Data, **options: Unpack[ReadOptions]) -> tuple[pd.DataFrame, list[str]]:
    """Every row and column as a tidy frame, and the notices from reading it."""
    check_option_names(options, ReadOptions)
    return tidy_frame(open_source(data, options))


def find_variables(table: Table, names: Names | None, role: str) -> list[int]:
    """The positions of the variables that the option called ``role`` names, in the order named."""
    found = Directory(table.names, "variable").find(names, role)
    return [table.names.index(name) for name in found]


def _covariate(source: Source, roles: Roles, name: str) -> Column:
    column = source.column(name)
    if name not in roles.missing_category:
        return column
    if column.is_numeric and not column.declared and name not in roles.categorical:
        raise InputError(
            f"The covariate {quote(name)} is numeric, so its gaps cannot be a category. Name it "
            "in the categorical option too, or take it out of missing_category."
        )
    return column.with_gap_category()


def _truth(column: Column, counts: Ints) -> Truth:
    column = column.seen_in(counts)
    if not 0 < len(column.labels) <= MAX_CATEGORIES:
        raise InputError(
            f"The truth column {quote(column.name)} has {len(column.labels):,} distinct values. "
            f"Name a column of known groups, with from 1 to {MAX_CATEGORIES} of them."
        )
    return Truth(column.labels, column.codes.astype(np.int16))
