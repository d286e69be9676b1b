"""The E step of the latent class model, which EM and the Gibbs sampler share.

A *pattern* p is a distinct row of answers, which occurs count[p] times. For each class g:

    joint[g, p]    = prior[g, p] * prod_m theta[g, m, answer of p to m]
    expected[g, p] = joint[g, p] * count[p] / sum_h joint[h, p]
    log-likelihood = sum_p count[p] * log sum_g joint[g, p]

The prior is the class weight or, with covariates z, the softmax over classes of intercept[g] +
slopes[g] . z[p]. The product is read from the class's *table*, in which one *entry* covers a whole
*block* of variables (``blocks.py``). Patterns are taken a *chunk* at a time, to stay in cache.

A *point* has ``width`` parameters for each class. They begin with the class's *head*, which is its
weight, or its intercept and slopes (``points.py``). Points and scratch arrays hold vectors of eight
*lanes*, one for each of eight models that are computed at once (``support/lanes.py``).
"""

from typing import NamedTuple

from bayeslca._base.arrays import TINY, Floats
from bayeslca._kernels.mixture.blocks import Layout
from bayeslca._kernels.mixture.points import softmax
from bayeslca._kernels.support.jit import helper, routine
from bayeslca._kernels.support.lanes import (
    Lanes,
    add_to,
    allocate,
    largest,
    load,
    log,
    maximum,
    splat,
    store,
)

CHUNK = 256  # patterns
_NEAR_UNDERFLOW = 600  # in minus the log of a probability; doubles give out at about 708


class Scratch(NamedTuple):
    """The working memory of the E step."""

    tables: Floats  # (classes, entries) products of probabilities, from ``fill_table``
    tallies: Floats  # (classes, entries) expected counts, for ``fold_table``
    prior: Floats  # (classes, chunk) class probabilities given the covariates
    joint: Floats  # (classes, chunk) in proportion to the probability of class and pattern
    scale: Floats  # (chunk,) the factor that turns ``joint`` into expected counts


@helper
def make_scratch(layout: Layout, classes: int) -> Scratch:
    """Return zeroed working memory for this layout."""
    entries = layout.offsets[-1]
    chunk = min(CHUNK, len(layout.counts))
    return Scratch(
        tables=allocate(classes * entries),
        tallies=allocate(classes * entries),
        prior=allocate(classes * chunk),
        joint=allocate(classes * chunk),
        scale=allocate(chunk),
    )


@routine
def fill_class_priors(
    layout: Layout, classes: int, point: Floats, prior: Floats, begin: int, size: int
) -> None:
    """Fill ``prior`` from the covariates, for the ``size`` patterns from ``begin`` on."""
    design = layout.design
    covariates = design.shape[1]
    width = 1 + covariates + layout.cells[-1]
    for p in range(size):
        for g in range(classes):
            logit = load(point, g * width)
            for k in range(covariates):
                logit += design[begin + p, k] * load(point, g * width + 1 + k)
            store(prior, g * size + p, logit)
        softmax(prior, p, classes, size)


@routine
def expect(
    layout: Layout, classes: int, point: Floats, scratch: Scratch, begin: int, size: int
) -> Lanes:
    """Fill ``joint`` and ``scale`` for a chunk of patterns, and return its log-likelihood.

    The tables must be filled already, and with covariates so must ``scratch.prior``.
    """
    entries, counts, joint = layout.entries, layout.counts, scratch.joint
    covariates = layout.design.shape[1]
    width = 1 + covariates + layout.cells[-1]
    table_size = layout.offsets[-1]
    for g in range(classes):
        weight = load(point, g * width)
        for p in range(size):
            product = load(scratch.prior, g * size + p) if covariates else weight
            for block in range(entries.shape[1]):
                product *= load(scratch.tables, g * table_size + entries[begin + p, block])
            store(joint, g * size + p, product)

    log_likelihood = splat(0.0)
    rarest = splat(0.0)  # minus the log probability of the least probable pattern
    for p in range(size):
        probability = splat(TINY)
        for g in range(classes):
            probability += load(joint, g * size + p)
        log_probability = log(probability)
        rarest = maximum(rarest, 0.0 - log_probability)
        log_likelihood += counts[begin + p] * log_probability
        store(scratch.scale, p, counts[begin + p] / probability)
    if largest(rarest) < _NEAR_UNDERFLOW:
        return log_likelihood
    return expect_in_logs(layout, classes, point, scratch, begin, size)


@routine
def expect_in_logs(
    layout: Layout, classes: int, point: Floats, scratch: Scratch, begin: int, size: int
) -> Lanes:
    """Do what ``expect`` does, more slowly, where a product of very many factors underflows."""
    entries, counts = layout.entries, layout.counts
    covariates = layout.design.shape[1]
    width = 1 + covariates + layout.cells[-1]
    table_size = layout.offsets[-1]
    log_likelihood = splat(0.0)
    for p in range(size):
        for g in range(classes):
            prior = load(scratch.prior, g * size + p) if covariates else load(point, g * width)
            log_joint = log(prior)
            for block in range(entries.shape[1]):
                entry = g * table_size + entries[begin + p, block]
                log_joint += log(load(scratch.tables, entry) + TINY)
            store(scratch.joint, g * size + p, log_joint)
        log_likelihood += counts[begin + p] * softmax(scratch.joint, p, classes, size)
        store(scratch.scale, p, splat(counts[begin + p]))
    return log_likelihood


@routine
def tally_expected(
    layout: Layout, classes: int, sums: Floats, scratch: Scratch, begin: int, size: int
) -> None:
    """Add a chunk's expected counts to the tallies, and to the heads of the point ``sums``.

    Without covariates a head collects the expected size of its class. With them it collects the
    gradient in the intercept and slopes, sum_p (expected[g, p] - count[p] prior[g, p]) (1, z[p]).
    """
    entries, counts, design = layout.entries, layout.counts, layout.design
    covariates = design.shape[1]
    width = 1 + covariates + layout.cells[-1]
    table_size = layout.offsets[-1]
    for g in range(classes):
        class_sum = load(sums, g * width)
        for p in range(size):
            expected = load(scratch.joint, g * size + p) * load(scratch.scale, p)
            for block in range(entries.shape[1]):
                add_to(scratch.tallies, g * table_size + entries[begin + p, block], expected)
            term = expected
            if covariates:
                term -= counts[begin + p] * load(scratch.prior, g * size + p)
                for k in range(covariates):
                    add_to(sums, g * width + 1 + k, design[begin + p, k] * term)
            class_sum += term
        store(sums, g * width, class_sum)
