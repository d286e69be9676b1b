"""Draw rows from a latent class model."""

import numpy as np

from bayeslca._base.arrays import Floats, Ints
from bayeslca._data.coding.patterns import Patterns
from bayeslca._data.labels import MISSING
from bayeslca._data.limits import check_cells


def draw_answers(
    priors: Floats, probabilities: Floats, sizes: Ints, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """The codes and the class of each row, from (rows, classes) and (classes, cells) arrays."""
    classes = draw_categories(priors, rng)
    tables = np.split(probabilities, np.cumsum(sizes)[:-1], axis=1)
    return np.column_stack([draw_categories(table[classes], rng) for table in tables]), classes


def draw_like(
    patterns: Patterns, priors: Floats, probabilities: Floats, rng: np.random.Generator
) -> Patterns:
    """New answers for the same rows, with their covariates and their gaps."""
    check_cells(patterns.n_rows, len(patterns.sizes))
    rows = np.repeat(np.arange(len(priors)), patterns.row_weights.frequencies())
    codes = draw_answers(priors[rows], probabilities, patterns.sizes, rng)[0]
    codes[patterns.codes[rows] == MISSING] = MISSING
    return Patterns.of(codes, patterns.sizes, design=patterns.design[rows])


def draw_categories(probabilities: Floats, rng: np.random.Generator) -> Ints:
    passed = rng.random((len(probabilities), 1)) > probabilities[:, :-1].cumsum(axis=1)
    return passed.sum(axis=1, dtype=np.int16)
