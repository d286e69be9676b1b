"""The parametric bootstrap of the likelihood ratio between two numbers of classes."""

from dataclasses import replace

import numpy as np

from bayeslca._base.prior import Prior
from bayeslca._data.coding.patterns import Patterns
from bayeslca._fitting.engines import make_engine
from bayeslca._fitting.mode import Mode
from bayeslca._fitting.settings import FitSettings
from bayeslca._models.simulation import draw_like


def observed_ratio(patterns: Patterns, classes: int, settings: FitSettings) -> tuple[float, Mode]:
    """Twice the gain in maximum log-likelihood from one class fewer, and that smaller model."""
    engine = make_engine(patterns, replace(settings, prior=Prior()))
    variables = tuple(range(len(patterns.sizes)))
    null, alternative = engine.mode(variables, classes - 1), engine.mode(variables, classes)
    return max(2 * (alternative.log_likelihood - null.log_likelihood), 0.0), null


def replicated_ratio(patterns: Patterns, null: Mode, settings: FitSettings, seed: int) -> float:
    """The same, on rows drawn from the smaller model."""
    priors, rng = null.class_priors(patterns.design), np.random.default_rng(seed)
    drawn = draw_like(patterns, priors, null.probabilities, rng)
    return observed_ratio(drawn, null.classes + 1, settings)[0]
