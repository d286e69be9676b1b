"""Names for the array types, and the arithmetic of probabilities that every layer shares."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Values: TypeAlias = dict[str, Floats]  # parameters by name; leading axes run over draws

TINY = 1e-300  # stands in for a probability of 0, so that its log is finite


def safe_log(probabilities: Floats) -> Floats:
    """Return the logs of probabilities, finite even where one is 0."""
    return np.log(np.maximum(probabilities, TINY))


def softmax(logits: Floats) -> Floats:
    """Return the probabilities that logits give along their last axis.

    SciPy has the same function, but importing it would add to the time of every search.
    """
    scaled = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return scaled / scaled.sum(axis=-1, keepdims=True)


def effective_share(log_weights: Floats) -> float:
    """Return Kish's effective size as a share of the number of weights, or 0 if all are 0."""
    if not np.isfinite(log_weights).any():
        return 0.0
    return float(1 / (softmax(log_weights) ** 2).sum() / len(log_weights))
