"""What posterior draws say of rows: their classes, their likelihood, and replicates of them.

Every function takes the values of draws along one leading axis, and works through them in batches
to bound its memory.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bayeslca._base.arrays import Floats, Ints, Values, safe_log
from bayeslca._bayes.posterior.draws import monte_carlo_error
from bayeslca._data.coding.patterns import Patterns, Variables
from bayeslca._data.labels import MISSING
from bayeslca._fitting.checks.pairs import association
from bayeslca._fitting.mixture.likelihood import class_priors, log_joint
from bayeslca._fitting.mixture.mode import softmax
from bayeslca._models.completions import complete
from bayeslca._models.problems import regression_log_likelihoods
from bayeslca._models.simulation import draw_answers, draw_categories, draw_like

_BATCH_NUMBERS = 2**17  # draws x patterns x classes, which then stay in the processor's cache
_ERROR_BATCHES = 16  # whose means give the Monte Carlo error of a membership probability


def class_shares(values: Values, patterns: Patterns) -> Floats:
    """Return (draws, classes): the class probabilities, averaged over the rows' covariates."""
    if not patterns.design.shape[1]:
        return values["weights"]
    sizes = [patterns.counts @ _priors(some, patterns) for some in _batches(values, patterns)]
    return np.concatenate(sizes) / patterns.counts.sum()


def memberships(values: Values, patterns: Patterns) -> tuple[Floats, Floats]:
    """Return the (patterns, classes) posterior mean memberships, and their Monte Carlo errors."""
    means = []
    for stretch in np.array_split(np.arange(len(values["weights"])), _ERROR_BATCHES):
        batches = _batches({name: x[stretch] for name, x in values.items()}, patterns)
        total = sum(softmax(_log_joint(some, patterns)).sum(axis=0) for some in batches)
        means.append(total / len(stretch))
    return np.mean(means, axis=0), monte_carlo_error(np.array(means))


def mixture_log_likelihoods(values: Values, patterns: Patterns) -> Floats:
    """Return the (draws, patterns) log probabilities under the latent class model."""
    by_batch = [
        np.logaddexp.reduce(_log_joint(some, patterns), axis=-1)
        for some in _batches(values, patterns)
    ]
    return np.concatenate(by_batch)


def explained_log_likelihoods(values: Values, patterns: Patterns, predictors: Variables) -> Floats:
    """Return the (draws, patterns) log probabilities under M2, which explains the last variable.

    A row that lacks a predictor is summed over every way to fill it in.
    """
    filled = complete(patterns, -1, predictors)
    pool = filled.rows.columns(range(len(patterns.sizes) - 1))
    explained = filled.rows.columns([-1, *predictors])
    by_batch = []
    for some in _batches(values, filled.rows):
        logs = mixture_log_likelihoods(some, pool) + regression_log_likelihoods(some, explained)
        by_batch.append(filled.summed(logs))
    return np.concatenate(by_batch)


def occupied_classes(
    values: Values, patterns: Patterns, predictors: Variables | None, rng: np.random.Generator
) -> Ints:
    """Draw a class for every row, and return how many classes hold any, in each draw.

    With ``predictors`` the model is M2, which explains the last variable by them.
    """
    frequencies = patterns.row_weights.frequencies()
    filled = complete(patterns, -1, predictors or ())
    pool = filled.rows
    if predictors is not None:
        pool = pool.columns(range(len(patterns.sizes) - 1))
    by_batch = []
    for some in _batches(values, pool):
        logs = _log_joint(some, pool)
        if predictors is not None:
            explained = filled.rows.columns([-1, *predictors])
            logs = logs + regression_log_likelihoods(some, explained)[..., None]
            logs = filled.summed(logs.swapaxes(1, 2)).swapaxes(1, 2)
        sizes = rng.multinomial(frequencies, softmax(logs)).sum(axis=1)
        by_batch.append(np.count_nonzero(sizes, axis=1))
    return np.concatenate(by_batch)


def replicated_associations(values: Values, patterns: Patterns, rng: np.random.Generator) -> Floats:
    """Return (draws, pairs): the G-squared of every pair of variables, in replicated rows."""
    pairs = np.triu_indices(len(patterns.sizes), 1)
    by_draw = [
        association(draw_like(patterns, priors, point, rng))[pairs]
        for priors, point in _each_draw(values, patterns)
    ]
    return np.array(by_draw)


def replicated_rows(
    values: Values, rows: Patterns, predictors: Variables | None, rng: np.random.Generator
) -> Ints:
    """Return (draws, rows, variables) new answers, with these rows' covariates and missing values.

    With ``predictors`` the model is M2, which explains the last variable by them.
    """
    drawn = np.empty((len(values["weights"]), *rows.codes.shape), np.int16)
    sizes = rows.sizes if predictors is None else rows.sizes[:-1]
    for codes, (priors, point) in zip(drawn, _each_draw(values, rows), strict=True):
        codes[:, : len(sizes)], _ = draw_answers(priors, point, sizes, rng, rows.structure.blocks)
        if predictors is not None:
            indicators = replace(rows, codes=codes).columns(predictors).indicators()
            logits = safe_log(point["baseline"]) + indicators @ point["effects"]
            codes[:, -1] = draw_categories(softmax(logits), rng)
    drawn[:, rows.codes == MISSING] = MISSING
    return drawn


def _each_draw(values: Values, patterns: Patterns) -> Iterator[tuple[Floats, Values]]:
    """Yield each draw's (patterns, classes) probabilities before the answers, and its values."""
    for some in _batches(values, patterns):
        for k, priors in enumerate(_priors(some, patterns)):
            yield priors, {name: x[k] for name, x in some.items()}


def _priors(values: Values, patterns: Patterns) -> Floats:
    """Return the (draws, patterns, classes) probabilities that the covariates alone give."""
    intercepts = safe_log(values["weights"])[..., None]
    coefficients = np.concatenate([intercepts, values["slopes"]], axis=-1)
    return class_priors(coefficients, values.get("shares", values["weights"]), patterns.design)


def _log_joint(values: Values, patterns: Patterns) -> Floats:
    """Return the (draws, patterns, classes) log probabilities of each class with the answers."""
    priors, blocks = _priors(values, patterns), patterns.structure.blocks
    return log_joint(priors, values, patterns.codes, patterns.sizes, blocks)


def _batches(values: Values, patterns: Patterns) -> Iterator[Values]:
    draws, classes = values["weights"].shape
    length = max(_BATCH_NUMBERS // (len(patterns.counts) * classes), 1)
    for begin in range(0, draws, length):
        yield {name: x[begin : begin + length] for name, x in values.items()}
