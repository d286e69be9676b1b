"""The Gibbs sampler of the latent class model, by data augmentation (Diebolt and Robert 1994).

A *sweep* draws the class of every row, and then the parameters given those classes:

    class of a row   ~ in proportion to weight[g] * prod_m theta[g, m, its answer to m]
    weights          ~ Dirichlet(concentrations + the rows in each class)
    theta[g, m, :]   ~ Dirichlet(concentrations + the rows of class g that give each answer to m)

A Dirichlet vector is drawn as gamma variates over their sum. The model must be conjugate: it has
no covariates, ordinal variables or local dependence.

A *point* is (classes, width): each class has its weight, and then the probability of every answer
to every variable (``mixture/points.py``). The data are a ``Layout`` of *patterns*, or distinct
rows. Each pattern is a few *entries* in a *table* of products of probabilities
(``mixture/blocks.py``). ``WIDTH`` chains run at once, one in each *lane* of a vector
(``support/lanes.py``).
"""

import numpy as np

from bayeslca._base.arrays import TINY, Bools, Floats, Ints
from bayeslca._kernels.mixture.blocks import Layout, fill_table, fold_table
from bayeslca._kernels.mixture.expectation import (
    CHUNK,
    Scratch,
    expect,
    expect_in_logs,
    make_scratch,
)
from bayeslca._kernels.mixture.points import copy_from_lane, copy_into_lane, normalise
from bayeslca._kernels.sampling.variates import GammaScratch, fill_gammas, make_gamma_scratch
from bayeslca._kernels.support.jit import inlined, kernel, non_literal, routine
from bayeslca._kernels.support.lanes import (
    WIDTH,
    add_to,
    allocate,
    below,
    exp,
    load,
    log,
    splat,
    store,
    total,
    uniform,
)

_NEAR_UNDERFLOW = 1e-260  # a pattern that is less probable than this is redone in logs
_ONE_PATTERN = non_literal(1)


@kernel
def sweeps(
    layout: Layout,
    starts: Floats,
    concentrations: Floats,
    draws: int,
    thinning: int,
    state: Ints,
    stop: Bools,
) -> Floats:
    """Return (WIDTH, draws, classes, width) points, one after every ``thinning`` sweeps.

    ``starts`` has a point for each chain, and the priors' ``concentrations`` have the shape of one
    point. The counts of the patterns must be whole numbers. ``state`` is that of the random
    generator. The work is abandoned if another thread sets ``stop[0]``.
    """
    _, classes, width = starts.shape
    table_size = layout.offsets[-1]
    kept = np.ones((WIDTH, draws, classes, width))
    scratch = make_scratch(layout, classes)
    point = allocate(classes * width)
    counts = allocate(classes * width)  # of the rows in each class, and of their answers
    in_class = allocate(classes)
    for_gammas = make_gamma_scratch(classes * width)
    no_pseudo_counts = np.zeros(classes * width)
    for lane in range(WIDTH):
        copy_into_lane(starts[lane], point, lane)

    for sweep in range(draws * thinning):
        if stop[0]:
            break
        for g in range(classes):
            fill_table(layout, point, g * width + 1, scratch.tables, g * table_size)
            store(counts, g * width, splat(0.0))
        _draw_classes(layout, classes, point, scratch, in_class, counts, state)
        for g in range(classes):
            fold_table(layout, scratch.tallies, g * table_size, counts, g * width + 1)

        _draw_parameters(
            layout.cells, concentrations, counts, no_pseudo_counts, point, for_gammas, state
        )
        if (sweep + 1) % thinning == 0:
            for lane in range(WIDTH):
                copy_from_lane(point, lane, kept[lane, sweep // thinning])
    return kept


@routine
def _draw_classes(
    layout: Layout,
    classes: int,
    point: Floats,
    scratch: Scratch,
    in_class: Floats,
    counts: Floats,
    state: Ints,
) -> None:
    """Draw a class for every row, and count it.

    The sizes of the classes are added to ``counts``, and the answers to ``scratch.tallies``.
    ``in_class`` is room to count the rows of one pattern that fall in each class.
    """
    entries, tables, tallies = layout.entries, scratch.tables, scratch.tallies
    width = 1 + layout.cells[-1]
    table_size = layout.offsets[-1]
    joint = scratch.joint  # of each class and one pattern
    for p in range(len(layout.counts)):
        probability = splat(0.0)
        for g in range(classes):
            product = load(point, g * width)
            for block in range(entries.shape[1]):
                product *= load(tables, g * table_size + entries[p, block])
            store(joint, g, product)
            store(in_class, g, splat(0.0))
            probability += product
        if total(below(probability, _NEAR_UNDERFLOW)):
            expect_in_logs(layout, classes, point, scratch, p, _ONE_PATTERN)
            probability = splat(1.0)

        # A row falls in the first class at which the cumulative probability passes a threshold.
        for _ in range(int(layout.counts[p])):
            threshold = probability * uniform(state)
            cumulative = splat(0.0)
            passed_before = splat(0.0)
            for g in range(classes - 1):
                cumulative += load(joint, g)
                passed = below(threshold, cumulative)
                add_to(in_class, g, passed - passed_before)
                passed_before = passed
            add_to(in_class, classes - 1, 1.0 - passed_before)

        for g in range(classes):
            add_to(counts, g * width, load(in_class, g))
        for block in range(entries.shape[1]):
            entry = entries[p, block]
            for g in range(classes):
                add_to(tallies, g * table_size + entry, load(in_class, g))


@inlined
def _draw_parameters(
    cells: Ints,
    concentrations: Floats,
    counts: Floats,
    no_pseudo_counts: Floats,
    point: Floats,
    for_gammas: GammaScratch,
    state: Ints,
) -> None:
    """Replace the point by a draw from the Dirichlet posteriors that these counts give.

    The answers to variable m are ``cells[m]:cells[m + 1]`` among those that follow a weight. The
    counts are overwritten by the shapes of the gamma variates.

    Where a shape may be below 1, a variate is drawn for shape + 1 and multiplied by u^(1 / shape),
    with u uniform (Marsaglia and Tsang 2000).
    """
    classes, width = concentrations.shape
    for g in range(classes):
        for i in range(width):
            raised_by = 1.0 if concentrations[g, i] < 1 else 0.0
            add_to(counts, g * width + i, splat(concentrations[g, i] + raised_by))
    fill_gammas(counts, point, for_gammas, state)

    for g in range(classes):
        for i in range(width):
            if concentrations[g, i] < 1:
                at = g * width + i
                factor = exp(log(uniform(state)) / (load(counts, at) - 1.0))
                store(point, at, load(point, at) * factor)
        for m in range(len(cells) - 1):
            categories = cells[m + 1] - cells[m]
            normalise(point, g * width + 1 + cells[m], categories, 1, no_pseudo_counts, TINY)
    normalise(point, 0, classes, width, no_pseudo_counts, TINY)


@kernel
def log_posteriors(layout: Layout, points: Floats, concentrations: Floats) -> Floats:
    """Return the log posterior of each of the (count, classes, width) ``points``.

    It is the density of the log odds, without the prior's constant. Their Jacobian cancels the
    "less 1" in the exponents of a Dirichlet.
    """
    count, classes, width = points.shape
    patterns = len(layout.counts)
    table_size = layout.offsets[-1]
    batches = (count + WIDTH - 1) // WIDTH
    values = allocate(batches)
    scratch = make_scratch(layout, classes)
    point = allocate(classes * width)
    for batch in range(batches):
        for lane in range(WIDTH):  # spare lanes of the last batch repeat the last point
            copy_into_lane(points[min(batch * WIDTH + lane, count - 1)], point, lane)
        for g in range(classes):
            fill_table(layout, point, g * width + 1, scratch.tables, g * table_size)
            for i in range(width):
                add_to(values, batch, concentrations[g, i] * log(load(point, g * width + i)))
        for begin in range(0, patterns, CHUNK):
            size = min(CHUNK, patterns - begin)
            add_to(values, batch, expect(layout, classes, point, scratch, begin, size))
    return values[:count]
