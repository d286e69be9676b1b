"""The order and the names that a user gives to the classes, in ``reorder``."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from bayeslca._base.arrays import Floats, Ints
from bayeslca._base.errors import InputError
from bayeslca._base.prior import Prior
from bayeslca._base.words import quote, quoted
from bayeslca._data.coding.table import Table
from bayeslca._data.labels import keys, tidy
from bayeslca._data.options import as_list
from bayeslca._models.exchangeability import Exchangeability

_UNKNOWN = -1  # the position of something that is no class
_MOST_ANSWERS_LISTED = 12


def order_and_names(
    table: Table,
    prior: Prior,
    classes: int,
    order: Iterable[Any] | None,
    names: Iterable[str] | None,
) -> tuple[Ints, tuple[str, ...]]:
    """Return the present position, from 0, of each class of a new order, and the new names.

    ``order`` lists the classes by number or by name. Without ``names``, each keeps any that it has.
    """
    position_of: dict[Any, int] = {position + 1: position for position in range(classes)}
    position_of |= {name: position for position, name in enumerate(table.class_names)}
    given = list(range(1, classes + 1)) if order is None else as_list(order)
    positions = [
        position_of.get(label, _UNKNOWN) if np.isscalar(label) else _UNKNOWN for label in given
    ]
    if sorted(positions) != list(range(classes)):
        raise InputError(
            f"The order must list each of the classes 1 to {classes} once; got {given}."
        )
    if not Exchangeability.of(table.patterns, classes, prior).allows(np.array(positions)):
        raise InputError(
            "Classes that the prior table, or a pair in one class, tells apart keep their order. "
            "For another, list them so in the prior table, or give the pair another class."
        )
    if names is not None:
        new_names = _checked_names(names, classes)
    elif table.class_names:
        new_names = tuple(table.class_names[position] for position in positions)
    else:
        new_names = ()
    return np.array(positions), new_names


def _checked_names(names: Iterable[str], classes: int) -> tuple[str, ...]:
    tidied = tuple(tidy(str(name)) for name in as_list(names))
    if len(set(tidied) - {""}) != classes or len(tidied) != classes:
        raise InputError(
            f"names must be {classes} different names, in the new order; got {list(tidied)}."
        )
    return tidied


def given_order(table: Table, probabilities: Floats, order: Any, by: Any) -> Any:
    """Return the order of the classes that was asked for, by either argument, or None."""
    if isinstance(order, str) and by is None:  # as in reorder("smokes=yes")
        by = order
    elif order is not None and by is not None:
        raise InputError("Give the order of the classes or an answer to order them by, not both.")
    return order if by is None else _order_by(table, probabilities, by)


def _order_by(table: Table, probabilities: Floats, by: Any) -> list[int]:
    """Return the class numbers, from the class most likely to give an answer to the least likely.

    ``by`` is a variable and one of its answers. If it is an ordinal or binary variable alone, the
    classes go by their mean rank on it. ``probabilities`` is (classes, cells).
    """
    name, *answer = _variable_and_answer(table, by)
    variable = table.find(name, "by")[0]
    labels = table.categories[variable]
    if not answer and (variable in table.structure.ordinal or len(labels) == 2):
        scores = np.arange(len(labels))
    else:
        # The answer may be given by its code or by its value label.
        value_labels = table.value_labels.get(table.names[variable], labels)
        spellings = zip(labels, value_labels, strict=True)
        scores = np.array([not keys(answer).isdisjoint(keys(both)) for both in spellings])
        if not scores.any():
            raise InputError(
                f"by needs an answer to {quote(table.names[variable])} "
                f"({quoted(labels, _MOST_ANSWERS_LISTED)}), as "
                f"in by=({table.names[variable]!r}, {labels[-1]!r})."
            )
    means = probabilities[:, table.patterns.cells_of([variable])] @ scores
    return (1 + np.argsort(-means, kind="stable")).tolist()


def _variable_and_answer(table: Table, by: Any) -> list[Any]:
    """Return ``by`` as the name of a variable, followed by its answer if one was given."""
    given = as_list(by)
    if not 1 <= len(given) <= 2:
        raise InputError(f"by must be a variable and one of its answers; got {by!r}.")
    text = str(given[0])
    if len(given) == 1 and text not in table.names:
        # In "variable=answer", either side may hold an equals sign of its own.
        for name, _, answer in (text.partition("="), text.rpartition("=")):
            if name in table.names:
                return [name, answer]
    return given
