"""Cleaned columns become one table."""

import numpy as np

from bayeslca._data.cleaning.clean import Cleaned
from bayeslca._data.cleaning.columns import Column, stack
from bayeslca._data.cleaning.outcomes import Measure
from bayeslca._data.coding.covariates import build_design, later_covariates
from bayeslca._data.coding.structure import Structure
from bayeslca._data.coding.table import Table, Truth
from bayeslca._data.options import EVERY_COLUMN
from bayeslca._data.reading.source import Source


def code(cleaned: Cleaned, missing: str, source: Source) -> Table:
    """Return the table of the cleaned columns.

    It remembers the missing codes, lists and recodings, so that new rows can be read alike.
    """
    variables = cleaned.variables
    used_counts = cleaned.counts * cleaned.used
    terms, design = build_design(cleaned.covariates, cleaned.categorical, used_counts)
    ordinal = tuple(m for m, column in enumerate(variables) if column.name in cleaned.ordinal)
    truth = None
    if cleaned.truth:
        truth = Truth(cleaned.truth.labels, cleaned.truth.codes.astype(np.int16))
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
        truth=truth,
        missing=missing,
        na=source.missing_codes.get(EVERY_COLUMN, ()),
        na_in={name: own for name, own in source.missing_codes.items() if name != EVERY_COLUMN},
        lists=source.lists,
        recodings=source.recodings,
        value_labels=_value_labels(source, variables),
        structure=Structure(ordinal),
        survey=cleaned.survey,
        group=Measure.of_categories(cleaned.group) if cleaned.group else None,
        outcomes=tuple(cleaned.outcomes),
        two_step=later_covariates(cleaned.two_step, cleaned.categorical, used_counts),
        source=source.name,
        notices=cleaned.notices,
        columns_read=tuple(source.names),
        variable_labels=_variable_labels(source, variables),
    )


def _value_labels(source: Source, variables: list[Column]) -> dict[str, tuple[str, ...]]:
    """Return the words for each category, of the variables whose categories are labelled codes."""
    found = {}
    for column in variables:
        if words := source.reading.labels.get(column.name):
            found[column.name] = tuple(str(words.get(label, label)) for label in column.labels)
    return found


def _variable_labels(source: Source, variables: list[Column]) -> dict[str, str]:
    """Return the file's label of each variable, on one line, where it says more than the name."""
    found = {}
    for column in variables:
        label = " ".join(str(source.reading.variable_labels.get(column.name) or "").split())
        if label and label.casefold() != column.name.casefold():
            found[column.name] = label
    return found
