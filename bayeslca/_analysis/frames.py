"""Arrays with the user's labels on them."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayeslca._base.arrays import Floats
from bayeslca._data.builtin import describe, descriptions
from bayeslca._data.patterns import MISSING
from bayeslca._data.table import Label, Table


def class_index(classes: int, name: str = "class") -> pd.Index:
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


def row_index(table: Table) -> pd.Index:
    """The rows' IDs, or else their positions from 0, as in a frame that was read afresh."""
    if table.ids is None:
        return pd.RangeIndex(len(table.codes))
    return pd.Index(table.ids, name=table.id_name, tupleize_cols=False)


def square(table: Table, matrix: Floats) -> pd.DataFrame:
    return pd.DataFrame(matrix, pd.Index(table.names, name="variable"), list(table.names))


def names_of(table: Table, variables: Iterable[int]) -> list[str]:
    return [table.names[m] for m in variables]


def assignments(table: Table, memberships: Floats, flag: str) -> pd.DataFrame:
    """Every row's likeliest class and its probabilities. ``flag`` names the ``used`` column."""
    frame = pd.DataFrame(memberships, row_index(table), class_index(memberships.shape[1]))
    frame = frame.add_prefix("p_").rename_axis(columns=None)
    frame.insert(0, "class", memberships.argmax(axis=1) + 1)
    frame["answered"] = (table.codes != MISSING).sum(axis=1)
    frame[flag] = table.used
    return frame


def numbered(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """A frame of rows for a file: with their IDs, or else their numbers from 1."""
    if table.ids is None:
        return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="row"))
    return frame.rename_axis(table.id_name or "id")


def meanings(table: Table) -> dict[str, str]:
    """Short descriptions of the variables, where the package knows them."""
    if table.source == "low-back-pain":
        return {name: text for name in table.names if (text := describe(name))}
    return descriptions(table.names)


def per_unit(table: Table) -> Floats:
    """The matrix that turns (intercept, standardised slopes) into the covariates' own units."""
    matrix = np.diag([1.0, *(1 / term.scale for term in table.terms)])
    matrix[0, 1:] = [-term.centre / term.scale for term in table.terms]
    return matrix


def term_index(table: Table, classes: int) -> pd.MultiIndex:
    """Every class but the first, which is the reference, by every term."""
    terms = ["(intercept)", *(term.name for term in table.terms)]
    levels = [range(2, classes + 1), terms]
    return pd.MultiIndex(
        levels, np.indices((classes - 1, len(terms))).reshape(2, -1), names=["class", "term"]
    )


def nested(table: Table, by_cell: Floats) -> dict[str, dict[Label, Any]]:
    """Rows of an array by variable and category, for JSON."""
    tree: dict[str, dict[Label, Any]] = {name: {} for name in table.names}
    for (name, label), row in zip(table.cells, by_cell, strict=True):
        tree[name][label] = row
    return tree


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows of a frame, with its index if that is named, for JSON."""
    rows: list[dict[str, Any]] = frame.reset_index(drop=not any(frame.index.names)).to_dict(
        "records"
    )
    return rows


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
