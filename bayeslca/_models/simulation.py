"""Draw rows from a latent class model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayeslca._base.arrays import Floats, Ints, Values
from bayeslca._data.coding.patterns import Patterns, Variables
from bayeslca._data.labels import MISSING
from bayeslca._data.limits import check_cells
from bayeslca._models.units import blocks_in, digits_of


def draw_answers(
    priors: Floats,
    values: Values,
    sizes: Ints,
    rng: np.random.Generator,
    blocks: Sequence[Variables] = (),
) -> tuple[Ints, Ints]:
    """The codes and the class of each row, from (rows, classes) priors and one point's values."""
    classes = draw_categories(priors, rng)
    tables = np.split(values["probabilities"], np.cumsum(sizes)[:-1], axis=1)
    codes = np.column_stack([draw_categories(table[classes], rng) for table in tables])
    for members, joint in blocks_in(values["joint"], blocks, sizes) if blocks else ():
        for g, own in enumerate(joint):
            rows = np.flatnonzero(classes == g)
            cells = rng.choice(len(own), len(rows), p=own / own.sum())
            codes[rows[:, None], members] = digits_of(sizes[members]).T[cells]
    return codes, classes


def draw_like(
    patterns: Patterns, priors: Floats, values: Values, rng: np.random.Generator
) -> Patterns:
    """New answers for the same rows, with their covariates and their gaps."""
    check_cells(patterns.n_rows, len(patterns.sizes))
    rows = np.repeat(np.arange(len(priors)), patterns.row_weights.frequencies())
    codes = draw_answers(priors[rows], values, patterns.sizes, rng, patterns.structure.blocks)[0]
    codes[patterns.codes[rows] == MISSING] = MISSING
    return replace(patterns.rows(rows), codes=codes, counts=np.ones(len(rows))).merged()


def draw_categories(probabilities: Floats, rng: np.random.Generator) -> Ints:
    passed = rng.random((len(probabilities), 1)) > probabilities[:, :-1].cumsum(axis=1)
    return passed.sum(axis=1, dtype=np.int16)
