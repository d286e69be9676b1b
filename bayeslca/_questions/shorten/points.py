"""The points of each answer in each class: exact, and as whole numbers for the bedside.

The exact points are log probabilities. Those of a row's answers and of the start add up to the log
of each class's probability, but for a constant. Dependent variables are scored together, so their
block has a line for each combination of answers.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from bayeslca._base.arrays import Floats, Ints
from bayeslca._data.coding.patterns import Patterns, Variables
from bayeslca._data.labels import MISSING
from bayeslca._fitting.mixture.mode import Mode

_SCALES = (1, 2, 3, 5, 10)  # points for a doubling of the odds; the fewest that will do are used
_MOST_CHANGED = 0.01  # the share of the rows whose class the rounding may change, if it can be met


class Group(NamedTuple):
    """The lines of one variable, or of one block of dependent ones."""

    members: Variables
    answers: Ints  # (lines, members), with MISSING for a member that is skipped
    logs: Floats  # (lines, classes)


class Rounding(NamedTuple):
    """The scale of the whole points, and the share of the rows whose class they change."""

    scale: int
    changed: float


def groups_of(model: Mode, sizes: Ints) -> Iterator[Group]:
    """Yield the lines of the table, in the order of each group's first variable."""
    blocks = {min(block): tuple(sorted(block)) for block in model.blocks}
    for m in range(len(sizes)):
        if m not in blocks and any(m in block for block in model.blocks):
            continue
        members = blocks.get(m, (m,))
        # The last combination has every member skipped, which scores nothing.
        answers = np.array(list(product(*([*range(sizes[k]), MISSING] for k in members))))[:-1]
        codes = np.full((len(answers), len(sizes)), MISSING)
        codes[:, members] = answers
        logs = model.log_joint(codes, sizes, np.empty((len(codes), 0))) - np.log(model.weights)
        yield Group(members, answers, logs)


def whole_points(logs: Floats, scale: int) -> Ints:
    """Round (..., classes) logs, from 0 for the lowest class. Such a shift changes no class."""
    above_lowest = logs - logs.min(axis=-1, keepdims=True)
    return np.rint(above_lowest * scale / math.log(2)).astype(np.int64)


def rounding_of(model: Mode, rows: Patterns) -> Rounding:
    """Return the coarsest scale that seldom changes a class. A tie goes to the first class."""
    exact = model.memberships(rows.codes, rows.sizes, rows.design).argmax(axis=1)
    groups = list(groups_of(model, rows.sizes))
    lines = [_line_of_each(rows, group.members) for group in groups]
    for scale in _SCALES:
        totals = np.tile(whole_points(np.log(model.weights), scale), (len(exact), 1))
        for group, line in zip(groups, lines, strict=True):
            totals += np.pad(whole_points(group.logs, scale), ((0, 1), (0, 0)))[line]
        changed = float(np.average(totals.argmax(axis=1) != exact, weights=rows.counts))
        if changed <= _MOST_CHANGED:
            break
    return Rounding(scale, changed)


def _line_of_each(rows: Patterns, members: Variables) -> Ints:
    """Return each row's line in a group, or one past the last if it skipped them all."""
    sizes, codes = rows.sizes[list(members)], rows.codes[:, members]
    digits = np.where(codes == MISSING, sizes, codes)
    return np.asarray(np.ravel_multi_index(tuple(digits.T), tuple(sizes + 1)))
