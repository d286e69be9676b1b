"""The kernels behind bridge sampling: Gibbs sweeps, and the maps that bend its proposal."""

import numpy as np
import pytest
from scipy import stats

from bayeslca._kernels.mixture.blocks import lay_out
from bayeslca._kernels.sampling.gibbs import sweeps
from bayeslca._kernels.sampling.piecewise import bend
from bayeslca._kernels.support.lanes import WIDTH


def swept(codes, counts, start, concentration, draws):
    """Return the points of all chains, one after another, for patterns of binary answers."""
    patterns, variables = codes.shape
    no_covariates, one_stratum = np.zeros((patterns, 0)), np.zeros(patterns, np.int64)
    sizes = np.full(variables, 2)
    layout = lay_out(codes, counts, sizes, no_covariates, one_stratum, np.arange(variables))
    state = np.random.default_rng(0).integers(-(2**63), 2**63, (4, WIDTH))
    starts, concentrations = np.tile(start, (WIDTH, 1, 1)), np.full(start.shape, concentration)
    points = sweeps(layout, starts, concentrations, draws, 1, state, np.zeros(1, bool))
    return points.reshape(-1, *start.shape)


@pytest.mark.parametrize("concentration", [0.3, 1.0, 20.0])
def test_one_class_is_drawn_from_its_beta_posteriors(concentration):
    codes, counts = np.array([[0, 0], [0, 1]]), np.array([3.0, 1.0])
    points = swept(codes, counts, np.full((1, 5), 0.5), concentration, draws=10_000)
    for column, ones in [(2, 0), (4, 1)]:
        posterior = stats.beta(concentration + ones, concentration + 4 - ones)
        assert stats.kstest(points[:, 0, column], posterior.cdf).pvalue > 0.001


def test_rows_whose_probability_underflows_fall_in_their_own_class():
    variables = 2000
    codes, counts = np.repeat([[0], [1]], variables, axis=1), np.array([30.0, 10.0])
    start = np.array([[0.5, *[0.6, 0.4] * variables], [0.5, *[0.4, 0.6] * variables]])
    points = swept(codes, counts, start, 1.0, draws=1)
    assert points[:, :, 1::2].mean(axis=(0, 2)) == pytest.approx([31 / 32, 1 / 12], abs=0.005)


def test_bending_is_linear_between_knots_and_beyond_them():
    knots, images = np.array([[-1.0, 0, 2]]), np.array([[0.0, 3, 4]])
    points = np.array([[-2.0], [-0.5], [1], [4]])
    bent, log_jacobians = bend(points, knots, images)
    assert bent[:, 0] == pytest.approx([-3, 1.5, 3.5, 5])
    assert np.exp(log_jacobians) == pytest.approx([3, 3, 0.5, 0.5])
    assert bend(bent, images, knots)[0] == pytest.approx(points)
