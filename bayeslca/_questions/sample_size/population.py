"""Where the samples come from: the user's rows, or a model that was fitted to them.

The samples of one replicate are nested, so that each is the last with more rows. They all keep the
categories of the whole data, so that the models are the same at every size.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayeslca._base.arrays import Values, safe_log, softmax
from bayeslca._base.errors import InputError
from bayeslca._base.prior import Prior
from bayeslca._data.coding.patterns import Patterns, Variables
from bayeslca._data.labels import MISSING
from bayeslca._fitting.mixture.mode import Mode
from bayeslca._models.problems import RegressionProblem
from bayeslca._models.simulation import draw_answers, draw_categories

_MOST_STEPS = 1000  # of the climb to a regression's mode


@dataclass(frozen=True, eq=False)
class Truth:
    """Latent classes on the ``defining`` variables, and a regression on them for each other one."""

    defining: Variables
    mode: Mode
    regressions: Mapping[int, tuple[Variables, Values]]  # the predictors, and the estimates


def fitted_truth(
    patterns: Patterns, mode: Mode, predictors_of: Mapping[int, Variables], prior: Prior
) -> Truth:
    """Return the model in which these variables are explained, and the others have this mode.

    A regression is taken at its posterior mode, which is finite even under separation. It is fitted
    to the rows that have the variable and its predictors.
    """
    from bayeslca._bayes.density import density_of
    from bayeslca._bayes.laplace import climb

    regressions = {}
    for variable, predictors in predictors_of.items():
        data = patterns.take([variable, *predictors])
        if not data.any_complete:
            name, _ = data.answers([0])[0]
            raise InputError(f"{name} cannot be simulated: no row has it and all its predictors.")
        problem = RegressionProblem(data.rows((data.codes != MISSING).all(axis=1)), prior)
        point = climb(density_of(problem, "compiled"), problem.start(), _MOST_STEPS)
        regressions[variable] = predictors, problem.constrain(point)
    defining = tuple(m for m in range(len(patterns.sizes)) if m not in regressions)
    return Truth(defining, mode, regressions)


def draw_sample(
    patterns: Patterns, truth: Truth | None, sizes: Sequence[int], rng: np.random.Generator
) -> Patterns:
    """Return a sample of the last of some decreasing sizes, by taking each from the one before."""
    sample = patterns if truth is None else _simulated(patterns, truth, sizes[0], rng)
    counts = sample.row_weights.frequencies()
    for size in sizes:
        counts = rng.multivariate_hypergeometric(counts, size)
    return replace(sample, counts=counts.astype(float)).rows(counts > 0)


def _simulated(patterns: Patterns, truth: Truth, n_rows: int, rng: np.random.Generator) -> Patterns:
    """Draw new answers. Each row takes its covariates and its missing values from a real one."""
    shares = patterns.counts / patterns.counts.sum()
    like = patterns.rows(rng.choice(len(shares), n_rows, p=shares))
    mode, defining = truth.mode, list(truth.defining)
    codes = np.zeros_like(like.codes)
    codes[:, defining], _ = draw_answers(
        mode.class_priors(like.design), mode.answers, like.sizes[defining], rng, mode.blocks
    )
    drawn = replace(like, codes=codes, counts=np.ones(n_rows))
    for variable, (predictors, values) in truth.regressions.items():
        effects = drawn.columns(predictors).indicators() @ values["effects"]
        codes[:, variable] = draw_categories(softmax(safe_log(values["baseline"]) + effects), rng)
    codes[like.codes == MISSING] = MISSING
    return drawn.merged()
