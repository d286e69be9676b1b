"""The fitted parameters of a latent class model, whichever engine found them."""

import math
from dataclasses import dataclass

import numpy as np

from bayeslca._base.arrays import Floats, Ints
from bayeslca._data.patterns import MISSING

SAME_OPTIMUM = 0.01  # starts that end this close in log-likelihood reached the same optimum


@dataclass(frozen=True, eq=False)
class Mode:
    """The best point found. Classes are ordered by weight, largest first."""

    weights: Floats  # (classes,) share of the rows; with covariates, the mean over rows
    probabilities: Floats  # (classes, cells)
    coefficients: Floats  # (classes, 1 + covariates): class logits are [1, design] @ this.T
    log_likelihood: float
    converged: bool
    starts: int
    starts_at_best: int

    @property
    def classes(self) -> int:
        return len(self.weights)

    def class_priors(self, design: Floats) -> Floats:
        """(rows, classes) probabilities before the answers are seen.

        A row that lacks a covariate gets the overall class weights.
        """
        priors = softmax(self.coefficients[:, 0] + design @ self.coefficients[:, 1:].T)
        priors[np.isnan(design).any(axis=1)] = self.weights
        return priors

    def log_joint(self, codes: Ints, sizes: Ints, design: Floats) -> Floats:
        """(rows, classes) log probability of the class and of the answers the row has."""
        tiny = np.finfo(float).tiny
        joint = np.log(np.maximum(self.class_priors(design), tiny))
        logs = np.log(np.maximum(self.probabilities.T, tiny))
        logs = np.vstack([logs, np.zeros(self.classes)])  # the last row serves missing answers
        for column, offset in zip(codes.T, np.cumsum(sizes) - sizes, strict=True):
            joint += logs[np.where(column == MISSING, -1, column + offset)]
        return joint

    def memberships(self, codes: Ints, sizes: Ints, design: Floats) -> Floats:
        """(rows, classes) probability of each class given the answers the row has."""
        return softmax(self.log_joint(codes, sizes, design))


def softmax(logits: Floats) -> Floats:
    """Over the last axis. SciPy's would add its import time to every search."""
    scaled = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return scaled / scaled.sum(axis=-1, keepdims=True)


def bic(log_likelihood: float, n_parameters: int, n_rows: int) -> float:
    """The paper's BIC: higher is better."""
    return 2 * log_likelihood - n_parameters * math.log(n_rows)
