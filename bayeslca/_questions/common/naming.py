"""The order and the names that a user gives to the classes."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from bayeslca._base.arrays import Floats, Ints
from bayeslca._base.errors import InputError
from bayeslca._base.words import quote, quoted
from bayeslca._data.coding.table import Table
from bayeslca._data.labels import keys, tidy
from bayeslca._data.options import as_list


def order_and_names(
    table: Table, classes: int, order: Iterable[Any] | None, names: Iterable[str] | None
) -> tuple[Ints, tuple[str, ...]]:
    """The present place of each class, by its number or its name. Old names move with them."""
    old = table.class_names
    known: dict[Any, int] = {g + 1: g for g in range(classes)}
    known |= {name: g for g, name in enumerate(old)}
    given = list(range(1, classes + 1)) if order is None else as_list(order)
    places = [known.get(x, -1) if np.isscalar(x) else -1 for x in given]
    if sorted(places) != list(range(classes)):
        raise InputError(
            f"The order must list each of the classes 1 to {classes} once; got {given}."
        )
    if names is None:
        return np.array(places), tuple(old[g] for g in places) if old else ()
    new = tuple(tidy(str(name)) for name in as_list(names))
    if len(set(new) - {""}) != classes or len(new) != classes:
        raise InputError(
            f"names must be {classes} different names, in the new order; got {list(new)}."
        )
    return np.array(places), new


def order_by(table: Table, probabilities: Floats, by: Any) -> list[int]:
    """From the class most likely to give an answer, or from the highest on a scale."""
    parts = as_list(by)
    if len(parts) == 1 and str(parts[0]) not in table.names:
        cuts = (str(parts[0]).partition("="), str(parts[0]).rpartition("="))
        parts = next(([name, label] for name, _, label in cuts if name in table.names), parts)
    if not 1 <= len(parts) <= 2:
        raise InputError(f"by must be a variable and one of its answers; got {by!r}.")
    m = table.find(parts[0], "by")[0]
    labels, own = table.categories[m], probabilities[:, table.patterns.cells_of([m])]
    if len(parts) == 1 and (m in table.structure.ordinal or len(labels) == 2):
        scores = np.arange(len(labels))
    else:
        words = table.value_labels.get(table.names[m], labels)
        scores = np.array(
            [keys(parts[1:]) & keys(both) != set() for both in zip(labels, words, strict=True)]
        )
        if not scores.any():
            raise InputError(
                f"by needs an answer to {quote(table.names[m])} ({quoted(labels, 12)}), as "
                f"in by=({table.names[m]!r}, {labels[-1]!r})."
            )
    return (1 + np.argsort(-(own @ scores), kind="stable")).tolist()
