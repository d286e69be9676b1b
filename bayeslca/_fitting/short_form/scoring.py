"""The model by which a short form scores answers: posterior means, with the classes held fixed.

Each variable gets its probabilities in the classes from the rows' memberships, whether or not it
helped to define them. The prior's counts are added, so that no answer rules a class out.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from bayeslca._base.arrays import Floats, Ints, safe_log, softmax
from bayeslca._base.prior import Prior
from bayeslca._data.coding.patterns import Patterns
from bayeslca._fitting.mixture.mode import Mode, mode_of
from bayeslca._models.units import Unit, blocks_in, compatible_cells, units_of


def posterior_means(patterns: Patterns, memberships: Floats, prior: Prior) -> Mode:
    """Return the classes' weights and answers, given the (patterns, classes) memberships."""
    classes = memberships.shape[1]
    in_class = memberships * patterns.counts[:, None]
    on_weights, on_answers = prior.concentrations(classes, patterns.answers())
    probabilities = np.zeros(on_answers.shape)
    joint = [np.empty((classes, 0))]
    for members, unit in units_of(patterns).items():
        compatible, kind_of_row = compatible_cells(patterns.codes[:, members], unit.shape)
        tallies = np.array([np.bincount(kind_of_row, column) for column in in_class.T], float)
        prior_counts = _prior_counts([on_answers[:, patterns.cells_of([m])] for m in members])
        if unit.plain:
            answered = compatible.sum(axis=1) == 1
            counts = tallies[:, answered] @ compatible[answered] + prior_counts
            theta = counts / counts.sum(axis=1, keepdims=True)
        else:
            theta = _log_linear(unit, compatible, tallies, prior_counts)
        probabilities[:, patterns.cells_of(members)] = theta @ unit.marks
        if unit.pairs:
            joint.append(theta)
    intercepts = np.log(in_class.sum(axis=0) + on_weights)[:, None]
    answers = {"probabilities": probabilities, "joint": np.hstack(joint)}
    return mode_of(intercepts, answers, patterns.structure.blocks)


def _prior_counts(concentrations: list[Floats]) -> Floats:
    """Return the (classes, cells) counts of a unit's prior, from those of its members.

    A block's are as many in all as one member's, and are spread as if those were independent.
    """
    totals = [each.sum(axis=1, keepdims=True) for each in concentrations]
    shares = [each / total for each, total in zip(concentrations, totals, strict=True)]
    by_cell = reduce(lambda a, b: (a[:, :, None] * b[:, None, :]).reshape(len(a), -1), shares)
    return by_cell * np.mean(totals, axis=0)


def _log_linear(unit: Unit, compatible: Floats, tallies: Floats, prior_counts: Floats) -> Floats:
    """Fit an ordinal variable or a dependent block to its counts, and keep its form.

    ``tallies`` has each class's count of each kind of row, and ``compatible`` the cells that such a
    row may be in. For a nominal variable this fit would be the posterior mean itself.
    """
    from scipy.optimize import minimize

    design = unit.design(len(tallies))
    total = tallies.sum() + prior_counts.sum()

    def loss(flat: Floats) -> tuple[float, Floats]:
        theta = softmax(design @ flat)
        of_rows = theta @ compatible.T
        value = (tallies * safe_log(of_rows)).sum() + (prior_counts * safe_log(theta)).sum()
        expected = theta * ((tallies / of_rows) @ compatible) + prior_counts
        residuals = expected - theta * expected.sum(axis=1, keepdims=True)
        return -value / total, -np.einsum("gc,gck->k", residuals, design) / total

    start = np.zeros(design.shape[-1])
    found = minimize(loss, start, jac=True, method="L-BFGS-B", tol=1e-10, options={"maxiter": 500})
    return softmax(design @ found.x)


def restricted(model: Mode, sizes: Ints, variables: Sequence[int]) -> Mode:
    """Return the model of some variables, in the order given, with all the others summed out."""
    first_cells = np.cumsum(sizes) - sizes
    cells = [first_cells[m] + code for m in variables for code in range(sizes[m])]
    blocks, joint = [], [np.empty((model.classes, 0))]
    if model.joint is not None:
        for members, theta in blocks_in(model.joint, model.blocks, sizes):
            kept = [m for m in members if m in variables]
            if len(kept) > 1:
                others = tuple(1 + k for k, m in enumerate(members) if m not in kept)
                margin = theta.reshape(model.classes, *sizes[members]).sum(axis=others)
                blocks.append(tuple(variables.index(m) for m in kept))
                joint.append(margin.reshape(model.classes, -1))
    answers = {"probabilities": model.probabilities[:, cells], "joint": np.hstack(joint)}
    return mode_of(model.coefficients, answers, tuple(blocks))
