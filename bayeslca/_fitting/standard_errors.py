"""Standard errors from the observed information, for what the data identify."""

from dataclasses import dataclass

import numpy as np

from bayeslca._base.arrays import Bools, Floats
from bayeslca._data.coding.patterns import Patterns
from bayeslca._fitting.identification import flat_directions, is_identified
from bayeslca._fitting.mode import Mode
from bayeslca._fitting.scores import check_size, free_logits, scores, with_intercept
from bayeslca._models.direct_effects import direct_effects
from bayeslca._models.units import Joined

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
    log_odds_ratios: Floats  # of the dependent pairs, as `direct_effects` lists them
    singular: bool  # some errors are withheld, as NaN, for what is not identified


def standard_errors(mode: Mode, patterns: Patterns) -> Errors:
    """By the delta method. Estimates on the boundary are held fixed, and get no error."""
    check_size(mode, patterns)
    empty = mode.probabilities * mode.weights[:, None] * patterns.n_rows < _BOUNDARY_ROWS
    basis, classes = free_logits(patterns, mode.classes, _movable(mode, patterns)), mode.classes
    information = sum(_information(mode, chunk) for chunk in patterns.chunks(classes))
    information = basis.T @ information @ basis
    scale = np.sqrt(np.maximum(np.abs(information.diagonal()), 1e-12))
    curvatures, axes = np.linalg.eigh(information / np.outer(scale, scale))
    curved = curvatures > _FLAT
    root = basis @ (axes[:, curved] / np.sqrt(curvatures[curved]) / scale[:, None])
    level = basis @ np.linalg.qr(axes[:, ~curved] / scale[:, None])[0]
    # A ridge may end on the boundary, where the information no longer shows it.
    if not is_identified(patterns, classes):
        level = np.hstack([level, flat_directions(mode, patterns)])

    spreads, drifts = (
        _derivatives(mode, patterns, x.reshape(classes, len(basis) // classes, -1))
        for x in (root, level)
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
        log_odds_ratios=np.where(lost[3], np.nan, np.linalg.norm(spreads[3], axis=-1)),
        singular=any(x.any() for x in lost[:3]),
    )


def _movable(mode: Mode, patterns: Patterns) -> Bools:
    """Of the logits: not those of the first class, of a likeliest cell, or on the boundary."""
    parts = [np.ones(mode.coefficients.shape, bool)]
    parts[0][0] = False
    for theta in Joined(patterns).by_unit(mode.answers):
        parts.append(theta * mode.weights[:, None] * patterns.n_rows >= _BOUNDARY_ROWS)
        parts[-1][np.arange(mode.classes), theta.argmax(axis=1)] = False
    return np.hstack(parts)


def _derivatives(mode: Mode, patterns: Patterns, directions: Floats) -> list[Floats]:
    """Of weights, probabilities, coefficients and direct effects, by (classes, width, n) moves."""
    classes, head = mode.coefficients.shape
    heads, cells = directions[:, :head], directions[:, head:]
    priors, design = mode.class_priors(patterns.design), with_intercept(patterns)
    pulls = np.einsum("p,pg,ph,pk->ghk", patterns.counts, priors, priors, design, optimize=True)
    shifts = np.eye(classes)[..., None] * pulls.sum(axis=1, keepdims=True) - pulls
    joined, at = Joined(patterns), 0
    slopes, logits = np.zeros((*mode.probabilities.shape, cells.shape[-1])), [cells[:, :0]]
    for (members, unit), theta in zip(
        joined.units.items(), joined.by_unit(mode.answers), strict=True
    ):
        own, at = cells[:, at : at + unit.size], at + unit.size
        slopes[:, patterns.cells_of(members)] = unit.marks.T @ (
            theta[..., None] * (own - theta[:, None] @ own)
        )
        logits += [own] * bool(unit.pairs)
    direct = direct_effects(patterns)[1] @ np.concatenate(logits, axis=1).mean(axis=0)
    weights = np.einsum("ghk,hkn->gn", shifts, heads) / patterns.n_rows
    return [weights, slopes, heads - heads[0], direct]


def _information(mode: Mode, patterns: Patterns) -> Floats:
    """Louis (1982): the information if classes were known, less the variance of that score."""
    memberships, known, _ = scores(mode, patterns)
    classes, head = mode.coefficients.shape
    counts, design = patterns.counts, with_intercept(patterns)
    thetas = Joined(patterns).by_unit(mode.answers)
    mean = (memberships[..., None] * known).reshape(len(counts), -1)
    information = (mean.T * counts) @ mean
    blocks = information.reshape(*known.shape[1:], *known.shape[1:])

    priors = mode.class_priors(patterns.design)
    spread = priors[:, :, None] * (np.eye(classes) - priors[:, None, :])
    blocks[:, :head, :, :head] += np.einsum(
        "p,pgh,pk,pl->gkhl", counts, spread, design, design, optimize=True
    )
    for g, expected in enumerate(memberships.T * counts):
        blocks[g, :, g, :] -= (known[:, g].T * expected) @ known[:, g]
        for theta, end in zip(thetas, head + np.cumsum([x.shape[1] for x in thetas]), strict=True):
            # What a unit's answers tell of its logits: all its variance, less what gaps leave.
            own = slice(end - theta.shape[1], end)
            cells, whole = known[:, g, own] + theta[g], expected.sum() * theta[g]
            told = np.diag(whole - expected @ cells) - np.outer(whole, theta[g])
            blocks[g, own, g, own] += told + (cells.T * expected) @ cells
    return information
