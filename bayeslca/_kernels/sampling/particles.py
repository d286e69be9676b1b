"""Collapsed sequential Monte Carlo for a latent class model's evidence, as in Fearnhead (2004).

The evidence is the product over the rows of p(row | the rows before it). A *particle* is one
allocation of the rows so far to classes. The Dirichlet priors are integrated out, so a particle
needs only its *tallies*: in each class, the number of rows, of each answer, and of the rows that
answer each variable. With a for a concentration, the next row and class g have the probability

    (rows in g + a) / (all rows + sum of a)
        * prod_m (rows in g with this answer to m + a) / (rows in g that answer m + sum of a)

Rows are added one at a time. Each particle draws the new row's class, and its weight is multiplied
by the sum of these probabilities over g. When the weights grow uneven, their mean is multiplied
into the estimate, the particles are resampled, and each is refreshed by a Gibbs sweep. If
classes have different priors, a Metropolis step then offers to swap the rows of each two of them,
since single rows would never carry a particle from one labelling to another.
"""

import math
from typing import NamedTuple

import numpy as np

from bayeslca._base.arrays import Bools, Floats, Ints
from bayeslca._kernels.support.jit import helper, kernel, routine

# Particles are resampled when their effective number falls below this share. It is a tuning choice:
# the error that is reported comes from the spread of independent runs.
_LEAST_EFFECTIVE_SHARE = 0.7


class Predictive(NamedTuple):
    """The log of the probability above, less its first denominator, as a sum over tallies.

    Row i touches the tallies ``touched[i]``. Tally t, standing at n in class g, adds
    ``logs[kinds[t, g], n]``, which is log(n + a) for a numerator and minus that for a denominator.
    Tallies are of one *kind* if they share that function. A missing answer touches spare tallies,
    which add 0.
    """

    touched: Ints  # (rows, 1 + 2 * variables)
    kinds: Ints  # (tallies, classes)
    logs: Floats  # (kinds, rows + 1)
    summed_logs: Floats  # (kinds, rows + 1) what a tally has added by the time that it is at n
    swaps: Ints  # (pairs, 2) the pairs of classes whose priors differ


@kernel
def log_evidence(
    model: Predictive, particles: int, seed: int, occupied: Floats, stop: Bools
) -> float:
    """Return the log of one run's estimate of the evidence, but for one factor.

    The denominators (all rows + sum of a) are the same for every particle, and are left for the
    caller to divide by. ``occupied`` has a 0 for each class, and gets the share of the final weight
    that has 1, 2, ... classes with any rows. The work is abandoned if another thread sets
    ``stop[0]``.
    """
    np.random.seed(seed)  # noqa: NPY002 (Numba's own generator, one for each thread)
    rows = len(model.touched)
    classes = len(occupied)
    allocations = np.zeros((particles, rows), np.int8)
    tallies = np.zeros((particles, len(model.kinds), classes), np.int32)
    log_weights = np.zeros(particles)
    weights = np.zeros(particles)  # relative to the largest
    by_class = np.zeros(classes)
    estimate = 0.0
    for row in range(rows):
        top = -np.inf
        for p in range(particles):
            drawn, log_predictive = _allocate_row(model, row, tallies[p], by_class)
            allocations[p, row] = drawn
            log_weights[p] += log_predictive
            top = max(top, log_weights[p])
        weight_sum = 0.0
        sum_of_squares = 0.0
        for p in range(particles):
            weights[p] = math.exp(log_weights[p] - top)
            weight_sum += weights[p]
            sum_of_squares += weights[p] ** 2
        if stop[0] or row == rows - 1:
            for p in range(particles):
                n_occupied = 0
                for g in range(classes):
                    n_occupied += tallies[p, 0, g] > 0  # the first tally is that of the rows
                occupied[n_occupied - 1] += weights[p] / weight_sum
            return estimate + top + math.log(weight_sum / particles)

        effective_number = weight_sum**2 / sum_of_squares
        if effective_number < _LEAST_EFFECTIVE_SHARE * particles:
            estimate += top + math.log(weight_sum / particles)
            _resample(weights, weight_sum, allocations, tallies.reshape(particles, -1))
            for p in range(particles):
                log_weights[p] = 0.0
                _gibbs_sweep(model, row + 1, allocations[p], tallies[p], by_class)
                _swap_classes(model, row + 1, allocations[p], tallies[p])
    return estimate


@routine
def _allocate_row(
    model: Predictive, row: int, tallies: Ints, by_class: Floats
) -> tuple[int, float]:
    """Draw a row's class in one particle, and count the row in that particle's tallies.

    Return the class, and the log predictive probability of the row. ``by_class`` is working memory.
    """
    touched, kinds, logs = model.touched, model.kinds, model.logs
    classes = len(by_class)
    top = -np.inf
    for g in range(classes):
        log_joint = 0.0
        for k in range(touched.shape[1]):
            # Unsigned indices spare Numba's test for a negative one.
            tally = np.uint32(touched[row, k])
            log_joint += logs[np.uint32(kinds[tally, g]), np.uint32(tallies[tally, g])]
        by_class[g] = log_joint
        top = max(top, log_joint)
    cumulative = 0.0
    for g in range(classes):
        cumulative += math.exp(by_class[g] - top)
        by_class[g] = cumulative

    threshold = cumulative * np.random.random()  # noqa: NPY002
    drawn = 0
    while by_class[drawn] < threshold:
        drawn += 1
    for k in range(touched.shape[1]):
        tallies[touched[row, k], drawn] += 1
    return drawn, top + math.log(cumulative)


@routine
def _gibbs_sweep(
    model: Predictive, rows: int, allocation: Ints, tallies: Ints, by_class: Floats
) -> None:
    """Redraw the class of each of one particle's first ``rows`` rows, given all the others."""
    for row in range(rows):
        for k in range(model.touched.shape[1]):
            tallies[model.touched[row, k], allocation[row]] -= 1
        drawn, _ = _allocate_row(model, row, tallies, by_class)
        allocation[row] = drawn


@routine
def _swap_classes(model: Predictive, rows: int, allocation: Ints, tallies: Ints) -> None:
    """Offer to swap each pair of unlike classes in one particle, by Barker's acceptance rule."""
    kinds, summed = model.kinds, model.summed_logs
    for pair in range(len(model.swaps)):
        g = model.swaps[pair, 0]
        h = model.swaps[pair, 1]
        log_odds = 0.0
        for t in range(len(tallies)):
            log_odds += summed[kinds[t, g], tallies[t, h]] + summed[kinds[t, h], tallies[t, g]]
            log_odds -= summed[kinds[t, g], tallies[t, g]] + summed[kinds[t, h], tallies[t, h]]
        if np.random.random() * (1 + math.exp(-log_odds)) < 1:  # noqa: NPY002
            for t in range(len(tallies)):
                tallies[t, g], tallies[t, h] = tallies[t, h], tallies[t, g]
            for row in range(rows):
                if allocation[row] == g:
                    allocation[row] = h
                elif allocation[row] == h:
                    allocation[row] = g


@helper
def _resample(weights: Floats, weight_sum: float, allocations: Ints, tallies: Ints) -> None:
    """Resample the particles in place, systematically.

    Evenly spaced positions, with one random offset, are laid along the cumulative weights, and a
    particle gets a copy for each that falls on it. Extra copies overwrite the particles with none.
    """
    particles = len(weights)
    copies = np.zeros(particles, np.int64)
    offset = np.random.random()  # noqa: NPY002
    source = 0
    cumulative = weights[0]
    for p in range(particles):
        position = (p + offset) * weight_sum / particles
        while cumulative < position and source < particles - 1:
            source += 1
            cumulative += weights[source]
        copies[source] += 1

    source = 0
    for p in range(particles):
        if copies[p] == 0:
            while copies[source] < 2:
                source += 1
            copies[source] -= 1
            for i in range(allocations.shape[1]):
                allocations[p, i] = allocations[source, i]
            for i in range(tallies.shape[1]):
                tallies[p, i] = tallies[source, i]
