"""Standard errors from the observed information, and local identifiability.

Both work on a (classes, width) array of logits: the coefficients of the class, then one logit
for every cell. Those have more entries than the model has parameters; the surplus directions
change no probability, and drop out.
"""

from dataclasses import dataclass, replace

import numpy as np

from bayeslca._base.arrays import Bools, Floats
from bayeslca._base.errors import InputError
from bayeslca._data.coding.patterns import Patterns
from bayeslca._data.labels import MISSING
from bayeslca._fitting.mode import Mode
from bayeslca._models.kinds import Kinds
from bayeslca._models.simulation import draw_answers

_MOST_LOGITS = 4000
_BOUNDARY_ROWS = 0.005  # a probability is on the boundary when fewer rows are expected to show it


@dataclass(frozen=True, eq=False)
class Errors:
    """Standard errors in the shapes of a ``Mode``. Coefficients are against the first class."""

    weights: Floats
    probabilities: Floats
    boundary: Bools
    coefficient_covariances: Floats  # (classes, 1 + covariates, 1 + covariates)
    singular: bool


def standard_errors(mode: Mode, patterns: Patterns) -> Errors:
    """By the delta method. Estimates on the boundary are held fixed, and get no error."""
    _check_size(mode)
    classes, head = mode.coefficients.shape
    empty = mode.probabilities * mode.weights[:, None] * patterns.n_rows < _BOUNDARY_ROWS
    free = np.hstack([np.ones((classes, head), bool), ~empty])
    free[0, :head] = False
    for begin, end in zip(patterns.offsets, patterns.offsets[1:], strict=False):
        free[np.arange(classes), head + begin + mode.probabilities[:, begin:end].argmax(1)] = False

    kept = np.ix_(free.ravel(), free.ravel())
    information = np.zeros((free.sum(),) * 2)
    for chunk in patterns.chunks(classes):
        information += _information(mode, chunk)[kept]
    scale = np.sqrt(np.maximum(np.abs(information.diagonal()), 1e-12))
    curvatures, axes = np.linalg.eigh(information / np.outer(scale, scale))
    singular = bool(curvatures.min(initial=1) < 1e-7)
    covariance = np.zeros((free.size, free.size))
    covariance[kept] = np.nan if singular else (axes / curvatures) @ axes.T / np.outer(scale, scale)
    blocks = covariance.reshape(*free.shape, *free.shape)

    slopes = [_multinomial_covariance(theta, patterns) for theta in mode.probabilities]
    variances = np.array(
        [(j @ blocks[g, head:, g, head:] * j).sum(1) for g, j in enumerate(slopes)]
    )
    others = np.add.reduceat(~empty, patterns.offsets[:-1], axis=1, dtype=int)
    boundary = empty | (others == 1).repeat(patterns.sizes, axis=1)

    heads = blocks[:, :head, :, :head]
    priors, design = mode.class_priors(patterns.design), _with_intercept(patterns)
    pulls = np.einsum("p,pg,ph,pk->ghk", patterns.counts, priors, priors, design, optimize=True)
    shifts = (
        np.eye(classes)[..., None] * pulls.sum(axis=1, keepdims=True) - pulls
    ) / patterns.n_rows
    return Errors(
        weights=np.sqrt(np.einsum("ghk,hkil,gil->g", shifts, heads, shifts, optimize=True)),
        probabilities=np.where(boundary, np.nan, np.sqrt(np.maximum(variances, 0))),
        boundary=boundary,
        coefficient_covariances=np.einsum("gkgl->gkl", heads),
        singular=singular,
    )


def jacobian_rank(mode: Mode, patterns: Patterns, rng: np.random.Generator) -> int:
    """The rank of the derivative of the pattern probabilities, just inside the estimate.

    Patterns are sampled, far more of them than there are parameters, since the full table can
    be astronomically large.
    """
    _check_size(mode)
    flat = 1 / patterns.sizes.repeat(patterns.sizes)
    count = max(4 * Kinds(patterns).n_parameters(mode.classes), 4000)
    varied = 0.5 * mode.probabilities + 0.5 * flat
    priors = np.full((count, mode.classes), 1 / mode.classes)
    codes = draw_answers(priors, varied, patterns.sizes, rng)[0]
    sample = Patterns.of(codes, patterns.sizes, design=rng.choice(patterns.design, count))
    inside = replace(mode, probabilities=0.99 * mode.probabilities + 0.01 * flat)
    jacobian = _scores(inside, sample)[2].reshape(len(sample.counts), -1)
    jacobian /= np.maximum(np.linalg.norm(jacobian, axis=0), 1e-12)
    return int(np.linalg.matrix_rank(jacobian, rtol=1e-8))


def _scores(mode: Mode, patterns: Patterns) -> tuple[Floats, Floats, Floats]:
    """Memberships, the score if the class were known, and the score of each pattern."""
    memberships = mode.memberships(patterns.codes, patterns.sizes, patterns.design)
    design = _with_intercept(patterns)
    answered = (patterns.codes != MISSING).repeat(patterns.sizes, axis=1)
    residuals = patterns.indicators()[:, None] - answered[:, None] * mode.probabilities
    known = np.concatenate([design[:, None].repeat(mode.classes, axis=1), residuals], axis=2)
    scores = memberships[..., None] * known
    scores[..., : design.shape[1]] -= (
        mode.class_priors(patterns.design)[..., None] * design[:, None]
    )
    return memberships, known, scores


def _information(mode: Mode, patterns: Patterns) -> Floats:
    """Louis (1982): the information if classes were known, less the variance of that score."""
    memberships, known, _ = _scores(mode, patterns)
    classes, head = mode.coefficients.shape
    counts, design = patterns.counts, _with_intercept(patterns)
    mean = (memberships[..., None] * known).reshape(len(counts), -1)
    information = (mean.T * counts) @ mean
    blocks = information.reshape(*known.shape[1:], *known.shape[1:])

    priors = mode.class_priors(patterns.design)
    spread = priors[:, :, None] * (np.eye(classes) - priors[:, None, :])
    blocks[:, :head, :, :head] += np.einsum(
        "p,pgh,pk,pl->gkhl", counts, spread, design, design, optimize=True
    )
    answered = (patterns.codes != MISSING).repeat(patterns.sizes, axis=1)
    for g, expected in enumerate(memberships.T * counts):
        blocks[g, :, g, :] -= (known[:, g].T * expected) @ known[:, g]
        covariance = _multinomial_covariance(mode.probabilities[g], patterns)
        blocks[g, head:, g, head:] += (expected @ answered)[:, None] * covariance
    return information


def _multinomial_covariance(theta: Floats, patterns: Patterns) -> Floats:
    """Of one row's indicators in one class; also the derivative of theta by its logits."""
    owner = np.arange(len(patterns.sizes)).repeat(patterns.sizes)
    return np.diag(theta) - np.outer(theta, theta) * (owner[:, None] == owner)


def _with_intercept(patterns: Patterns) -> Floats:
    return np.column_stack([np.ones(len(patterns.design)), patterns.design])


def _check_size(mode: Mode) -> None:
    if (size := mode.probabilities.size + mode.coefficients.size) > _MOST_LOGITS:
        raise InputError(
            f"Standard errors and the rank check take models of up to {_MOST_LOGITS:,} "
            f"probabilities; this one has {size:,}."
        )
