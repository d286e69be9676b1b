"""Standard errors from the observed information, for what the data identify."""

from dataclasses import dataclass

import numpy as np

from bayeslca._base.arrays import Bools, Floats
from bayeslca._data.coding.patterns import Patterns
from bayeslca._data.labels import MISSING
from bayeslca._fitting.identification import flat_directions, is_identified
from bayeslca._fitting.mode import Mode
from bayeslca._fitting.scores import check_size, scores, with_intercept

_FLAT = 1e-6  # a curvature, on the scale of correlations
_WIDEST = 0.5  # no distribution of a probability has a larger standard deviation
_BOUNDARY_ROWS = 0.005  # a probability is on the boundary when fewer rows are expected to show it


@dataclass(frozen=True, eq=False)
class Errors:
    """Standard errors in the shapes of a ``Mode``. Coefficients are against the first class."""

    weights: Floats
    probabilities: Floats
    boundary: Bools
    coefficient_covariances: Floats  # (classes, 1 + covariates, 1 + covariates)
    singular: bool  # some errors are withheld, as NaN, for what is not identified


def standard_errors(mode: Mode, patterns: Patterns) -> Errors:
    """By the delta method. Estimates on the boundary are held fixed, and get no error."""
    check_size(mode)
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
    curved = curvatures > _FLAT
    root, level = np.zeros((free.size, curved.sum())), np.zeros((free.size, (~curved).sum()))
    root[free.ravel()] = axes[:, curved] / np.sqrt(curvatures[curved]) / scale[:, None]
    level[free.ravel()] = np.linalg.qr(axes[:, ~curved] / scale[:, None])[0]
    # A ridge may end on the boundary, where the information no longer shows it.
    if not is_identified(patterns, classes):
        level = np.hstack([level, flat_directions(mode, patterns)])

    spreads, drifts = (
        _derivatives(mode, patterns, x.reshape(*free.shape, -1)) for x in (root, level)
    )
    lost = [np.linalg.norm(x, axis=-1) > 1e-4 for x in drifts]
    weights, probabilities = (np.linalg.norm(x, axis=-1) for x in spreads[:2])
    others = np.add.reduceat(~empty, patterns.offsets[:-1], axis=1, dtype=int)
    boundary = empty | (others == 1).repeat(patterns.sizes, axis=1)
    lost[0] |= weights > _WIDEST
    lost[1] = (lost[1] | (probabilities > _WIDEST)) & ~boundary
    covariances = spreads[2] @ spreads[2].swapaxes(1, 2)
    return Errors(
        weights=np.where(lost[0], np.nan, weights),
        probabilities=np.where(boundary | lost[1], np.nan, probabilities),
        boundary=boundary,
        coefficient_covariances=np.where(lost[2].any(axis=1)[:, None, None], np.nan, covariances),
        singular=any(x.any() for x in lost),
    )


def _derivatives(mode: Mode, patterns: Patterns, directions: Floats) -> list[Floats]:
    """Of the weights, probabilities and coefficients, along (classes, width, n) directions."""
    classes, head = mode.coefficients.shape
    heads, cells = directions[:, :head], directions[:, head:]
    priors, design = mode.class_priors(patterns.design), with_intercept(patterns)
    pulls = np.einsum("p,pg,ph,pk->ghk", patterns.counts, priors, priors, design, optimize=True)
    shifts = np.eye(classes)[..., None] * pulls.sum(axis=1, keepdims=True) - pulls
    slopes = np.array([_multinomial_covariance(theta, patterns) for theta in mode.probabilities])
    weights = np.einsum("ghk,hkn->gn", shifts, heads) / patterns.n_rows
    return [weights, slopes @ cells, heads - heads[0]]


def _information(mode: Mode, patterns: Patterns) -> Floats:
    """Louis (1982): the information if classes were known, less the variance of that score."""
    memberships, known, _ = scores(mode, patterns)
    classes, head = mode.coefficients.shape
    counts, design = patterns.counts, with_intercept(patterns)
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
