"""Whether the data can tell a model's parameters apart: the rank of its Jacobian."""

import math
from dataclasses import replace

import numpy as np

from bayeslca._base.arrays import Floats
from bayeslca._data.coding.patterns import Patterns
from bayeslca._data.labels import MISSING
from bayeslca._fitting.mode import Mode, softmax
from bayeslca._fitting.scores import MOST_LOGITS, check_size, scores
from bayeslca._models.kinds import Kinds
from bayeslca._models.simulation import draw_answers

_LEAST_PATTERNS = 4000
_TOLERANCE = 1e-8


def is_identified(patterns: Patterns, classes: int) -> bool:
    """At almost every value of the parameters, given these covariates and these gaps."""
    sizes, size = patterns.sizes.tolist(), Kinds(patterns).n_parameters(classes)
    if classes == 1 or (patterns.any_complete and _meets_kruskal(sizes, classes)):
        return True
    if not patterns.design.shape[1] and size >= math.prod(sizes):
        return False
    if classes * (sum(sizes) + 1 + patterns.design.shape[1]) > MOST_LOGITS:
        return _meets_kruskal(sizes, classes)
    rng = np.random.default_rng(0)
    theta = np.hstack([rng.dirichlet(np.ones(size), classes) for size in sizes])
    logits = rng.normal(scale=0.5, size=(classes, 1 + patterns.design.shape[1]))
    return jacobian_rank(Mode(softmax(logits[:, 0]), theta, logits, math.nan), patterns) == size


def jacobian_rank(mode: Mode, patterns: Patterns) -> int:
    """Of the probabilities of the patterns, just inside this point."""
    return (
        mode.probabilities.size + mode.coefficients.size - flat_directions(mode, patterns).shape[1]
    )


def flat_directions(mode: Mode, patterns: Patterns) -> Floats:
    """(logits, directions) along which no pattern's probability changes.

    Patterns are sampled, far more of them than there are parameters, since the full table can
    be astronomically large. They get the covariates and the gaps of real rows.
    """
    check_size(mode)
    rng, flat = np.random.default_rng(0), 1 / patterns.sizes.repeat(patterns.sizes)
    count = max(4 * Kinds(patterns).n_parameters(mode.classes), _LEAST_PATTERNS)
    priors = np.full((count, mode.classes), 1 / mode.classes)
    codes = draw_answers(priors, 0.5 * mode.probabilities + 0.5 * flat, patterns.sizes, rng)[0]
    if not patterns.any_complete:
        gaps = np.unique(patterns.codes == MISSING, axis=0)
        codes[rng.choice(gaps, count)] = MISSING
    sample = Patterns.of(codes, patterns.sizes, design=rng.choice(patterns.design, count))
    inside = replace(mode, probabilities=0.99 * mode.probabilities + 0.01 * flat)
    jacobian = scores(inside, sample)[2].reshape(len(sample.counts), -1)
    scale = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-12)
    _, values, axes = np.linalg.svd(np.asarray(np.linalg.qr(jacobian / scale, mode="r")))
    return np.linalg.qr(axes[(values > _TOLERANCE * values[0]).sum() :].T / scale[:, None])[0]


def _meets_kruskal(sizes: list[int], classes: int) -> bool:
    """A sufficient condition (Allman, Matias and Rhodes 2009), on three groups of variables."""
    cells = [1, 1, 1]
    for size in sorted(sizes, reverse=True):
        cells[cells.index(min(cells))] = min(min(cells) * size, classes)
    return sum(cells) >= 2 * classes + 2
