"""What the variables of the labelled PyMC models are called, and their values at a point."""

from collections.abc import Sequence
from itertools import compress
from typing import Any, TypeAlias

import numpy as np

from bayeslca._base.arrays import Floats, Values
from bayeslca._data.coding.table import Table
from bayeslca._models.kinds import Kinds, log_odds
from bayeslca._models.units import Joined

Named: TypeAlias = dict[str, tuple[tuple[str, ...], Floats]]  # dimensions and values, by name


def groups_of(table: Table) -> dict[str, list[int]]:
    """Variables of one kind with the same categories, by the suffix of their names."""
    groups: dict[tuple[str, bool], list[int]] = {}
    for m, labels in enumerate(table.categories):
        groups.setdefault((repr(labels), m in table.structure.ordinal), []).append(m)
    return {f"_{k}" if len(groups) > 1 else "": ms for k, ms in enumerate(groups.values(), 1)}


def answer_coords(table: Table) -> dict[str, Sequence[Any]]:
    coords: dict[str, Sequence[Any]] = {}
    for tag, members in groups_of(table).items():
        coords[f"item{tag}"] = table.names_of(members)
        coords[f"category{tag}"] = table.categories[members[0]]
    for k, (a, b) in enumerate(table.structure.pairs, 1):
        coords |= {f"first_{k}": table.categories[a], f"second_{k}": table.categories[b]}
    return coords


def answer_values(table: Table, values: Values) -> Named:
    """The free variables that give the answers their probabilities, over any leading axes."""
    joined, kinds = Joined(table.patterns), Kinds(table.patterns).each
    classes, own = values["probabilities"].shape[-2], {}
    found: Named = {}
    for (members, unit), theta in zip(joined.units.items(), joined.by_unit(values), strict=True):
        flat = (
            log_odds(theta).reshape(*theta.shape[:-2], -1) if unit.plain else unit.parameters(theta)
        )
        for m in members:
            vectors, shifts = kinds[m].counts(classes)
            own[m], flat = np.split(flat, [vectors * (kinds[m].size - 1) + shifts], axis=-1)
        for pair in ((members[a], members[b]) for a, b in unit.pairs):
            first, second = kinds[pair[0]], kinds[pair[1]]
            direct, flat = np.split(flat, [first.width * second.width], axis=-1)
            left, right = (x.columns() if x.axes else np.ones((1, 1)) for x in (first, second))
            gamma = (direct @ np.kron(left, right).T).reshape(
                (*flat.shape[:-1], *first.axes, *second.axes)
            )
            k = table.structure.pairs.index(pair) + 1
            dims = tuple(compress((f"first_{k}", f"second_{k}"), (first.axes, second.axes)))
            found[f"gamma_{k}"] = dims, gamma
    for tag, some in groups_of(table).items():
        found |= kinds[some[0]].free_values(tag, np.stack([own[m] for m in some], -2), classes)
    return found


def free_values(table: Table, values: Values) -> Values:
    """One point of a ``LatentClassProblem``, for the free variables of ``latent_class_model``."""
    classes = len(values["weights"])
    free = {"weights": values["weights"]} if classes > 1 else {}
    if table.terms and classes > 1:
        free["slopes"] = values["slopes"].T
    return free | {name: x for name, (_, x) in answer_values(table, values).items()}
