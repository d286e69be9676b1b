"""Cleaned columns become one table."""

from typing import Any

import numpy as np

from bayeslca._data.cleaning.clean import Cleaned
from bayeslca._data.cleaning.columns import stack
from bayeslca._data.coding.covariates import build_design
from bayeslca._data.coding.table import Table, Truth
from bayeslca._data.options import as_list


def code(cleaned: Cleaned, missing: str, na: Any, source: str | None) -> Table:
    """The table remembers the rule for gaps and the missing codes, which new rows share."""
    variables, truth, kept = cleaned.variables, cleaned.truth, cleaned.counts * cleaned.used
    terms, design = build_design(cleaned.covariates, cleaned.categorical, kept)
    return Table(
        names=tuple(column.name for column in variables),
        categories=tuple(column.labels for column in variables),
        codes=stack(variables),
        counts=cleaned.counts,
        used=cleaned.used,
        terms=terms,
        design=design,
        ids=cleaned.ids.values,
        id_name=cleaned.ids.name,
        truth=Truth(truth.labels, truth.codes.astype(np.int16)) if truth else None,
        missing=missing,
        na=tuple(np.asarray(value).item() for value in as_list(na)),
        source=source,
        notices=cleaned.notices,
    )
