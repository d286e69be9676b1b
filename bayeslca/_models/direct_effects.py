"""The log odds ratios of dependent pairs, which are the same in every class."""

from itertools import product
from typing import TypeAlias

import numpy as np

from bayeslca._base.arrays import Floats
from bayeslca._data.coding.patterns import Patterns
from bayeslca._models.units import units_of

Contrast: TypeAlias = tuple[int, int, int | None, int | None]


def direct_effects(patterns: Patterns) -> tuple[list[Contrast], Floats]:
    """What each is of, and the matrix that gives them from the logs of one class's ``joint``.

    A contrast is two variables and an answer to each, which is set against its first. For a
    scale it is None: any answer against the one below.
    """
    blocks = {members: unit for members, unit in units_of(patterns).items() if unit.pairs}
    contrasts, rows, at = list[Contrast](), [], 0
    total = sum(unit.size for unit in blocks.values())
    for members, unit in blocks.items():
        for a, b in unit.pairs:
            first, second = unit.kinds[a], unit.kinds[b]
            for i, j in product(range(1, first.width + 1), range(1, second.width + 1)):
                signs = [
                    (unit.digits[m] == k) * 1.0 - (unit.digits[m] == 0) for m, k in ((a, i), (b, j))
                ]
                rows.append(np.zeros(total))
                rows[-1][at : at + unit.size] = (
                    signs[0] * signs[1] * first.size * second.size / unit.size
                )
                contrasts.append(
                    (members[a], members[b], i if first.axes else None, j if second.axes else None)
                )
        at += unit.size
    return contrasts, np.reshape(rows, (len(rows), total))


def log_odds_ratios(joint: Floats, patterns: Patterns) -> Floats:
    """(..., contrasts) from (..., classes, cells)."""
    return np.log(np.maximum(joint, 1e-300)).mean(axis=-2) @ direct_effects(patterns)[1].T
