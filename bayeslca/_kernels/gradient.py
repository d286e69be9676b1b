"""The log posterior of the reusable PyMC models and its gradient, in closed form.

Lanes run over classes. A regression is the case with no items whose "class" is observed.
"""

import math
from typing import NamedTuple

import numpy as np

from bayeslca._base.arrays import Floats, Ints
from bayeslca._kernels.jit import kernel, routine
from bayeslca._kernels.lanes import WIDTH, allocate, exp, largest, load, splat, store, total


class Terms(NamedTuple):
    """A model and its data. The point holds class log odds, then effects, then item log odds."""

    answers: Ints  # (patterns, variables) cells; one past the last cell for a missing answer
    counts: Floats  # (patterns,)
    allowed: Floats  # (patterns, padded classes): 0, or very negative for a class ruled out
    design: Floats  # (patterns, effects)
    basis: Floats  # (classes, classes - 1), orthonormal columns that sum to 0
    cells: Ints  # (variables + 1,) the first cell of each variable
    slots: Ints  # (classes, cells) the place of each log odds in the point; -1 for a reference
    prior: Floats  # class and item concentration, sd of an effect, log normalising constant
    by_pattern: Floats  # (patterns,) where the log-likelihood of each is left


@kernel
def log_posterior(terms: Terms, point: Floats) -> tuple[float, Floats]:
    """With the Jacobian of the log odds, and every constant."""
    answers, counts, allowed, design, basis, cells, slots, prior, by_pattern = terms
    classes, effects, depth = len(basis), design.shape[1], allowed.shape[1] // WIDTH
    padded = depth * WIDTH
    gradient, value = np.zeros(len(point)), prior[3]

    logs, tallies = allocate((cells[-1] + 1) * depth), allocate((cells[-1] + 1) * depth)
    for g in range(classes):
        for m in range(len(cells) - 1):
            for c in range(cells[m], cells[m + 1]):
                logs[c * padded + g] = point[slots[g, c]] if slots[g, c] >= 0 else 0.0
            value += prior[1] * _normalise(
                logs, cells[m] * padded + g, cells[m + 1] - cells[m], padded
            )

    # Row 0 holds the log baseline weights, and each later row one effect on the class logits.
    logits, pulls = allocate((1 + effects) * depth), allocate((1 + effects) * depth)
    for g in range(1, classes):
        logits[g] = point[g - 1]
    value += prior[0] * _normalise(logits, 0, classes, 1)
    for g in range(classes, padded):
        logits[g] = -1e300
    for k in range(1, 1 + effects):
        for j in range(classes - 1):
            at = k * (classes - 1) + j
            gradient[at] = -point[at] / prior[2] ** 2
            value += gradient[at] * point[at] / 2
            for g in range(classes):
                logits[k * padded + g] += basis[g, j] * point[at]

    before, after = allocate(depth), allocate(depth)
    for p in range(len(counts)):
        for v in range(depth):
            logit = load(logits, v)
            for k in range(effects):
                logit += design[p, k] * load(logits, (1 + k) * depth + v)
            store(before, v, logit)
            for m in range(answers.shape[1]):
                logit += load(logs, answers[p, m] * depth + v)
            store(after, v, logit + load(allowed, p * depth + v))
        by_pattern[p] = _spread(after, depth, counts[p])
        if effects:
            by_pattern[p] -= _spread(before, depth, counts[p])
        value += counts[p] * by_pattern[p]
        for v in range(depth if counts[p] else 0):
            share = load(after, v)
            for m in range(answers.shape[1]):
                store(
                    tallies,
                    answers[p, m] * depth + v,
                    load(tallies, answers[p, m] * depth + v) + share,
                )
            if effects:
                share -= load(before, v)
            store(pulls, v, load(pulls, v) + share)
            for k in range(effects):
                store(
                    pulls,
                    (1 + k) * depth + v,
                    load(pulls, (1 + k) * depth + v) + design[p, k] * share,
                )

    whole = classes * prior[0]
    for g in range(classes):
        whole += pulls[g]
    for g in range(1, classes):
        gradient[g - 1] = pulls[g] + prior[0] - whole * math.exp(logits[g])
    for g in range(classes):
        for k in range(1, 1 + effects):
            for j in range(classes - 1):
                gradient[k * (classes - 1) + j] += basis[g, j] * pulls[k * padded + g]
        for m in range(len(cells) - 1):
            whole = 0.0
            for c in range(cells[m], cells[m + 1]):
                whole += tallies[c * padded + g] + prior[1]
            for c in range(cells[m] + 1, cells[m + 1]):
                at = c * padded + g
                gradient[slots[g, c]] = tallies[at] + prior[1] - whole * math.exp(logs[at])
    return value, gradient


@kernel
def joint_log_posterior(
    latent: Terms, regression: Terms, places: Ints, begins: Ints, counts: Floats, point: Floats
) -> tuple[float, Floats]:
    """Of M2 with gaps. ``places`` has each completion's pattern in either part, or -1.

    The gradient is that of the parts, with each row shared among its completions (Fisher's
    identity). The parts' own counts are overwritten.
    """
    split = latent.slots.max() + 1
    latent.counts.fill(0)
    regression.counts.fill(0)
    value = log_posterior(latent, point[:split])[0] + log_posterior(regression, point[split:])[0]
    terms = np.zeros(len(places))
    for p, count in enumerate(counts):
        for entry in range(begins[p], begins[p + 1]):
            terms[entry] = latent.by_pattern[places[entry, 0]]
            if places[entry, 1] >= 0:
                terms[entry] += regression.by_pattern[places[entry, 1]]
        first = terms[begins[p]]
        _normalise(terms, begins[p], begins[p + 1] - begins[p], 1)
        value += count * (first - terms[begins[p]])
        for entry in range(begins[p], begins[p + 1]):
            latent.counts[places[entry, 0]] += count * math.exp(terms[entry])
            if places[entry, 1] >= 0:
                regression.counts[places[entry, 1]] += count * math.exp(terms[entry])
    slopes = log_posterior(latent, point[:split])[1], log_posterior(regression, point[split:])[1]
    return value, np.concatenate(slopes)


@routine
def _normalise(values: Floats, first: int, length: int, stride: int) -> float:
    """Turn logits into log probabilities, and return their sum."""
    top, whole, summed = values[first], 0.0, 0.0
    for i in range(length):
        top = max(top, values[first + i * stride])
    for i in range(length):
        whole += math.exp(values[first + i * stride] - top)
    top += math.log(whole)
    for i in range(length):
        values[first + i * stride] -= top
        summed += values[first + i * stride]
    return summed


@routine
def _spread(logits: Floats, depth: int, count: float) -> float:
    """Share ``count`` out by the softmax of ``logits``, in place; return their log-sum-exp."""
    top, whole = -np.inf, splat(0.0)
    for v in range(depth):
        top = max(top, largest(load(logits, v)))
    for v in range(depth):
        store(logits, v, exp(load(logits, v) - top))
        whole += load(logits, v)
    for v in range(depth):
        store(logits, v, load(logits, v) * (count / total(whole)))
    return top + math.log(total(whole))
