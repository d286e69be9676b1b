"""Derivatives of the log probability of each pattern.

They are by a (classes, width) array of logits: the coefficients of the class, then one logit for
every cell. Those have more entries than the model has parameters; the surplus directions change
no probability, and drop out.
"""

import numpy as np

from bayeslca._base.arrays import Floats
from bayeslca._base.errors import InputError
from bayeslca._data.coding.patterns import Patterns
from bayeslca._data.labels import MISSING
from bayeslca._fitting.mode import Mode

MOST_LOGITS = 4000


def scores(mode: Mode, patterns: Patterns) -> tuple[Floats, Floats, Floats]:
    """Memberships, the score if the class were known, and the score of each pattern."""
    memberships = mode.memberships(patterns.codes, patterns.sizes, patterns.design)
    design = with_intercept(patterns)
    answered = (patterns.codes != MISSING).repeat(patterns.sizes, axis=1)
    residuals = patterns.indicators()[:, None] - answered[:, None] * mode.probabilities
    known = np.concatenate([design[:, None].repeat(mode.classes, axis=1), residuals], axis=2)
    scores = memberships[..., None] * known
    scores[..., : design.shape[1]] -= (
        mode.class_priors(patterns.design)[..., None] * design[:, None]
    )
    return memberships, known, scores


def with_intercept(patterns: Patterns) -> Floats:
    return np.column_stack([np.ones(len(patterns.design)), patterns.design])


def check_size(mode: Mode) -> None:
    if (size := mode.probabilities.size + mode.coefficients.size) > MOST_LOGITS:
        raise InputError(
            f"Standard errors and the rank check take models of up to {MOST_LOGITS:,} "
            f"probabilities; this one has {size:,}."
        )
