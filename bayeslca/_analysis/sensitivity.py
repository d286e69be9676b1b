"""A grid of priors."""

from collections.abc import Iterable
from dataclasses import asdict, replace
from itertools import product
from typing import TypeAlias, TypedDict

from bayeslca._base.errors import InputError
from bayeslca._base.prior import Prior
from bayeslca._data.options import as_list
from bayeslca._data.source import check_option_names

Axis: TypeAlias = float | Iterable[float]

_VARIATIONS: dict[str, list[float]] = {
    "class_concentration": [4],
    "item_concentration": [0.5, 2],
    "effect_sd": [1, 5],
}


class Grid(TypedDict, total=False):
    class_concentration: Axis
    item_concentration: Axis
    effect_sd: Axis


def priors_of(grid: Grid, base: Prior, has_effects: bool) -> list[Prior]:
    """Every combination of the values given; with none, the base and one change at a time."""
    check_option_names(grid, Grid)
    if not grid:
        names = [name for name in _VARIATIONS if has_effects or name != "effect_sd"]
        varied = [replace(base, **{name: value}) for name in names for value in _VARIATIONS[name]]
        return list(dict.fromkeys([base, *varied]))
    axes = asdict(base) | dict(grid)
    combinations = product(*(as_list(values) for values in axes.values()))
    priors = [Prior(**dict(zip(axes, values, strict=True))) for values in combinations]
    if not priors:
        raise InputError("The grid of priors is empty. Give each setting at least one value.")
    return priors
