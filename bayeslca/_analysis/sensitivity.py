"""A grid of priors."""

from collections.abc import Iterable
from dataclasses import asdict
from itertools import product
from typing import TypeAlias, TypedDict

from bayeslca._base.errors import InputError
from bayeslca._base.prior import Prior
from bayeslca._data.options import as_list

Axis: TypeAlias = float | Iterable[float]

_DEFAULT_GRID = {"class_concentration": [1, 4], "item_concentration": [0.5, 1, 2]}


class Grid(TypedDict, total=False):
    class_concentration: Axis
    item_concentration: Axis
    effect_sd: Axis


def priors_of(grid: Grid, base: Prior) -> list[Prior]:
    """Every combination of the values given. A setting that is not given stays as it is."""
    axes = asdict(base) | (dict(grid) or _DEFAULT_GRID)
    combinations = product(*(as_list(values) for values in axes.values()))
    priors = [Prior(**dict(zip(axes, values, strict=True))) for values in combinations]
    if not priors:
        raise InputError("The grid of priors is empty. Give each setting at least one value.")
    return priors
