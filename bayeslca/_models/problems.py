"""A model with its data, and the flat unconstrained vector that samplers and optimisers move.

Probabilities are held as log odds against the commonest category or the first class, and
effects in an orthonormal basis of the vectors that sum to zero. Nothing here imports PyMC.
"""

from collections import Counter
from typing import ClassVar, TypeAlias

import numpy as np

from bayeslca._base.arrays import Floats, Ints
from bayeslca._base.prior import Prior
from bayeslca._data.coding.canonical import canonical
from bayeslca._data.coding.patterns import Patterns, Variables, group_rows
from bayeslca._data.labels import MISSING
from bayeslca._models.completions import complete
from bayeslca._models.kinds import Kinds, zero_sum_basis

Values: TypeAlias = dict[str, Floats]  # parameters by name; leading axes run over draws


def log_odds(probabilities: Floats) -> Floats:
    logs = np.log(np.maximum(probabilities, 1e-300))
    return logs[..., 1:] - logs[..., :1]


def from_log_odds(odds: Floats) -> Floats:
    ratios = np.exp(np.minimum(odds, 700))
    first = 1 / (1 + np.einsum("...k->...", ratios))[..., None]
    return np.concatenate([first, ratios * first], axis=-1)


class Items:
    """Variables in the order of the flat vector: by size, with the commonest category first."""

    def __init__(self, patterns: Patterns, recodings: list[Ints]) -> None:
        order = np.argsort(patterns.sizes, kind="stable")
        self.patterns = Patterns(
            patterns.codes[:, order], patterns.counts, patterns.sizes[order], patterns.design
        )
        offsets = patterns.offsets
        self.cells = np.array(
            [offsets[m] + c for m in order for c in np.argsort(recodings[m])], int
        )
        self.kinds = Kinds(self.patterns)
        self.groups = Counter(self.kinds.each)


class LatentClassProblem:
    """Values are ``weights`` (classes), ``slopes`` (classes, terms) and ``probabilities``.

    With covariates, the weights are those at a design of zeros.
    """

    label_axes: ClassVar[dict[str, int]] = {"weights": -1, "slopes": -2, "probabilities": -2}

    def __init__(self, patterns: Patterns, classes: int, prior: Prior) -> None:
        self.classes, self.prior = classes, prior
        recoded, self.recodings = canonical(patterns)
        self.items = Items(recoded, self.recodings)
        self.terms = patterns.design.shape[1]

    def unconstrain(self, values: Values) -> Floats:
        lead = values["weights"].shape[:-1]
        slopes = np.swapaxes(values["slopes"], -1, -2) @ zero_sum_basis(self.classes)
        parts, begin = [log_odds(values["weights"]), slopes], 0
        for kind, count in self.items.groups.items():
            cells = self.items.cells[begin : begin + kind.size * count].reshape(count, kind.size)
            parts.append(log_odds(values["probabilities"][..., cells]))
            begin += cells.size
        return np.concatenate([part.reshape(*lead, -1) for part in parts], axis=-1)

    def constrain(self, points: Floats) -> Values:
        lead, free = points.shape[:-1], self.classes - 1
        begin = free * (1 + self.terms)
        slopes = points[..., free:begin].reshape(*lead, self.terms, free)
        parts = []
        for kind, count in self.items.groups.items():
            end = begin + self.classes * count * kind.width
            odds = points[..., begin:end].reshape(*lead, self.classes, count, kind.width)
            parts.append(from_log_odds(odds).reshape(*lead, self.classes, -1))
            begin = end
        return {
            "weights": from_log_odds(points[..., :free]),
            "slopes": zero_sum_basis(self.classes) @ np.swapaxes(slopes, -1, -2),
            "probabilities": np.concatenate(parts, axis=-1)[..., np.argsort(self.items.cells)],
        }


class RegressionProblem:
    """The first variable on the rest. Values are ``baseline`` and ``effects`` (cells, answers)."""

    label_axes: ClassVar[dict[str, int]] = {}

    def __init__(self, patterns: Patterns, prior: Prior) -> None:
        patterns = patterns.answering(0)
        patterns, recodings = canonical(
            Patterns.of(patterns.codes, patterns.sizes, patterns.counts)
        )
        self.recodings = recodings
        self.prior, self.size, self._recoding = prior, int(patterns.sizes[0]), recodings[0]
        self.answers = np.eye(self.size)[patterns.codes[:, 0]]
        others = Patterns(
            patterns.codes[:, 1:], patterns.counts, patterns.sizes[1:], patterns.design
        )
        self.items = Items(others, recodings[1:])
        kinds, offsets = self.items.kinds, self.items.patterns.offsets
        self.basis = np.zeros((offsets[-1], sum(kinds.widths)))  # block diagonal
        for kind, row, end in zip(kinds.each, offsets, np.cumsum(kinds.widths), strict=False):
            self.basis[row : row + kind.size, end - kind.width : end] = kind.columns()

    def start(self) -> Floats:
        """The overall frequencies, and no effects."""
        odds = log_odds(self.items.patterns.counts @ self.answers)
        return np.append(odds, np.zeros(self.basis.shape[1] * (self.size - 1)))

    def unconstrain(self, values: Values) -> Floats:
        in_order = np.argsort(self._recoding)
        effects = values["effects"][..., self.items.cells, :][..., in_order]
        effects = self.basis.T @ effects @ zero_sum_basis(self.size)
        odds = log_odds(values["baseline"][..., in_order])
        return np.concatenate([odds, effects.reshape(*odds.shape[:-1], -1)], axis=-1)

    def constrain(self, points: Floats) -> Values:
        free = self.size - 1
        effects = points[..., free:].reshape(*points.shape[:-1], self.basis.shape[1], free)
        effects = self.basis @ effects @ zero_sum_basis(self.size).T
        return {
            "baseline": from_log_odds(points[..., :free])[..., self._recoding],
            "effects": effects[..., np.argsort(self.items.cells), :][..., self._recoding],
        }


class JointProblem:
    """M2 with gaps: classes of all variables but the last, and its regression on ``predictors``.

    Both parts are set on the completions of the rows. The flat vector is the one, then the other.
    """

    label_axes = LatentClassProblem.label_axes

    def __init__(
        self, patterns: Patterns, predictors: Variables, classes: int, prior: Prior
    ) -> None:
        last = len(patterns.sizes) - 1
        filled = complete(patterns, last, predictors)
        rows, explained = filled.rows, [last, *predictors]
        self.counts, self.begins = patterns.counts, np.append(filled.begins, len(filled.owner))
        self.latent = LatentClassProblem(rows.take(range(last)), classes, prior)
        self.regression = RegressionProblem(rows.take(explained), prior)
        self.split = self.latent.items.kinds.n_parameters(classes)
        # The pattern of each part that each completion is; -1 where the response is missing.
        self.in_latent = _places(rows.codes[:, :-1], self.latent.recodings, rows.design)
        answered = rows.codes[:, last] != MISSING
        self.in_regression = np.full(len(answered), -1)
        self.in_regression[answered] = _places(
            rows.codes[answered][:, explained], self.regression.recodings, rows.design[answered, :0]
        )

    def unconstrain(self, values: Values) -> Floats:
        parts = self.latent.unconstrain(values), self.regression.unconstrain(values)
        return np.concatenate(parts, axis=-1)

    def constrain(self, points: Floats) -> Values:
        latent, regression = np.split(points, [self.split], axis=-1)
        return self.latent.constrain(latent) | self.regression.constrain(regression)


def _places(codes: Ints, recodings: list[Ints], design: Floats) -> Ints:
    """Where each row stands among the canonical patterns."""
    pairs = zip(recodings, codes.T, strict=True)
    recoded = np.column_stack([np.append(new, MISSING)[column] for new, column in pairs])
    return group_rows(recoded, np.array([len(new) for new in recodings]), design)[1]


def regression_log_likelihoods(values: Values, patterns: Patterns) -> Floats:
    """(draws, patterns), of the first variable given the others; 0 where it is missing."""
    answers, marks = np.split(patterns.indicators(), [patterns.sizes[0]], axis=1)
    logits = np.log(values["baseline"] + 1e-300)[:, None] + marks @ values["effects"]
    return ((logits - np.logaddexp.reduce(logits, axis=-1, keepdims=True)) * answers).sum(axis=-1)


Problem: TypeAlias = LatentClassProblem | RegressionProblem | JointProblem
