"""The user's labels, as the indexes of data frames."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayeslca._base.arrays import Floats
from bayeslca._data.coding.table import Table
from bayeslca._data.labels import is_number


def class_index(table: Table, classes: int, name: str = "class") -> pd.Index:
    if table.class_names:
        return pd.Index(table.class_names, name=name)
    return pd.RangeIndex(1, classes + 1, name=name)


def cell_index(table: Table) -> pd.MultiIndex:
    """Built from codes, so that labels of mixed types keep their types and their order."""
    labels = [label for _, label in table.cells]
    if len(set(labels)) < len(set(map(repr, labels))):  # pandas takes True and 1 for one label
        labels = [str(label) if isinstance(label, bool) else label for label in labels]
    codes, distinct = pd.factorize(np.array(labels, dtype=object))
    return pd.MultiIndex(
        levels=[list(table.names), pd.Index(distinct, dtype=object)],
        codes=[np.arange(len(table.names)).repeat(table.sizes), codes],
        names=["variable", "category"],
    )


def score_matrix(table: Table) -> tuple[Floats, pd.Index]:
    """What turns probabilities into each scale's mean: of its numbers, or else of 1, 2, ..."""
    scales = table.structure.ordinal
    matrix = np.zeros((sum(table.sizes), len(scales)))
    for k, m in enumerate(scales):
        labels = table.categories[m]
        scores = labels if all(map(is_number, labels)) else range(1, len(labels) + 1)
        matrix[table.patterns.cells_of([m]), k] = scores
    return matrix, pd.Index(table.names_of(scales), name="variable", dtype=object)


def row_index(table: Table) -> pd.Index:
    """The rows' IDs, or else their positions from 0, as in a frame that was read afresh."""
    if table.ids is None:
        return pd.RangeIndex(len(table.codes))
    return pd.Index(table.ids, name=table.id_name, tupleize_cols=False)


def term_index(table: Table, classes: int) -> pd.MultiIndex:
    """Every class but the first, which is the reference, by every term."""
    terms = ["(intercept)", *(term.name for term in table.terms)]
    levels = [class_index(table, classes)[1:], terms]
    return pd.MultiIndex(
        levels, np.indices((classes - 1, len(terms))).reshape(2, -1), names=["class", "term"]
    )


def crossed(
    index: pd.MultiIndex, extras: Sequence[tuple[Any, ...]], names: list[str]
) -> pd.MultiIndex:
    """Each entry of an index, once with each tuple of further levels."""
    outer = index.repeat(len(extras))
    inner = [
        pd.factorize(pd.Index([extra[k] for extra in extras] * len(index)))
        for k in range(len(names))
    ]
    return pd.MultiIndex(
        levels=[*outer.levels, *(levels for _, levels in inner)],
        codes=[*outer.codes, *(codes for codes, _ in inner)],
        names=[*outer.names, *names],
    )
