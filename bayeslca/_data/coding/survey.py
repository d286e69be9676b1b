"""What a survey design does to weights, variances and resamples.

- Weights are scaled to sum to the effective sample size of Kish (1965), (sum of w)^2 / (sum of
  w^2). Using that scale in BIC is our own rule: with the usual one, BIC would keep noise.
- The variance of a total is the usual one for a stratified cluster sample, with no finite
  population correction. Applied to scores, it is the middle of the sandwich estimator.
- The bootstrap is that of Rao and Wu (1988), which draws one unit fewer than a stratum has.

A *unit* is a cluster, or one observation if there are no clusters. ``counts`` says how many
observations each row stands for. See docs/surveys.md, and docs/studies.md for the checks.
"""

import numpy as np

from bayeslca._base.arrays import TINY, Bools, Floats, Ints
from bayeslca._data.cleaning.design import SurveyDesign, sampling_units
from bayeslca._data.coding.weights import SUBSAMPLED_SHARE

_UNLIMITED_DEGREES = 1e9  # stands for infinity: t is then normal, and F a scaled chi-squared


def effective_weights(weights: Floats, counts: Ints) -> Floats:
    """Return the weight of one observation in each row, scaled to sum to the effective size."""
    return weights * (counts @ weights) / (counts @ weights**2)


def total_covariance(survey: SurveyDesign | None, counts: Ints, values: Floats) -> Floats:
    """Return the covariance, over repeated samples, of the total of ``values`` in the sample.

    ``values`` has shape (rows, quantities), and holds those of one observation in each row. A
    stratum of n units adds n / (n - 1) times the outer products of its units' totals, centred on
    their mean. Without a design the values are taken to have mean 0, as scores have at a maximum.
    """
    if survey is None:
        return (values.T * counts) @ values
    strata, unit_counts = sampling_units(survey, counts)
    unit_totals = values
    if survey.clusters is not None:
        unit_totals = np.zeros((survey.clusters.max() + 1, values.shape[1]))
        np.add.at(unit_totals, survey.clusters, values * counts[:, None])

    stratum_sizes = np.bincount(strata, unit_counts)
    share_of_stratum = unit_counts / np.maximum(stratum_sizes[strata], 1)
    stratum_means = np.zeros((len(stratum_sizes), values.shape[1]))
    np.add.at(stratum_means, strata, unit_totals * share_of_stratum[:, None])
    centred = unit_totals - stratum_means[strata]
    corrections = stratum_sizes / np.maximum(stratum_sizes - 1, 1)
    return (centred.T * unit_counts * corrections[strata]) @ centred


def degrees_of_freedom(survey: SurveyDesign | None) -> float:
    """Return the number of clusters less that of strata, or a huge number if there are none."""
    if survey is None or survey.clusters is None:
        return _UNLIMITED_DEGREES
    n_clusters = survey.clusters.max() + 1
    return float(n_clusters - len(np.unique(survey.strata)))


def resampled_weights(
    survey: SurveyDesign, counts: Ints, used: Bools, resampling: str, rng: np.random.Generator
) -> Floats:
    """Return the total weight of each row in one bootstrap sample or subsample of the units.

    The weights of a bootstrap sample sum to the effective size of the whole sample. Those of a
    subsample sum to its own.
    """
    strata, unit_counts = sampling_units(survey, counts)
    times_drawn, inflation = _draw_units(strata, unit_counts, resampling, rng)
    if survey.clusters is not None:  # every observation goes with its cluster
        times_drawn = times_drawn[survey.clusters] * counts
        inflation = inflation[survey.clusters]
    times_drawn = times_drawn * used
    weights = survey.weights * inflation

    if resampling == "bootstrap":
        used_counts = counts * used
        effective_size = float(used_counts @ effective_weights(survey.weights, used_counts))
        return times_drawn * weights * effective_size / max(float(times_drawn @ weights), TINY)
    if not times_drawn.any():
        return times_drawn
    return times_drawn * effective_weights(weights, times_drawn.astype(np.int64))


def _draw_units(
    strata: Ints, unit_counts: Ints, resampling: str, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Draw units within each stratum. Return how often each was drawn, and its weight's factor.

    The factor is the stratum's size over the number drawn, so that on average the stratum keeps its
    total weight.
    """
    times_drawn = np.zeros(len(unit_counts))
    inflation = np.zeros(len(unit_counts))
    for stratum in np.unique(strata[unit_counts > 0]):
        inside = strata == stratum
        size = int(unit_counts[inside].sum())
        if resampling == "bootstrap":
            times_drawn[inside] = rng.multinomial(size - 1, unit_counts[inside] / size)
        else:
            n_drawn = int(
                SUBSAMPLED_SHARE * size + rng.random()
            )  # rounded at random, to be unbiased
            times_drawn[inside] = rng.multivariate_hypergeometric(unit_counts[inside], n_drawn)
        inflation[inside] = size / times_drawn[inside].sum()
    return times_drawn, inflation
