"""Posteriors with truly different modes."""

import numpy as np
import pytest
from support import CASES

import bayeslca as bl
from bayeslca._bayes.evidence.basins import Chain, partition
from benchmarks.exact import by_convolution
from benchmarks.reliability import KINDS, separated

FIVE_GROUPS = CASES / "five_groups.csv"


def test_the_evidence_sums_over_the_modes():
    found = bl.evidence(FIVE_GROUPS, 4, jobs=1).table.loc[4]
    assert found["reliable"]
    assert abs(found["log_evidence"] + 660.490) < min(0.05, 3 * found["error"])


def test_modes_of_equal_height_are_each_counted_once():
    rows = separated(np.random.default_rng(0), 3, alike=True)
    found = bl.evidence(rows, 2, jobs=1).table.loc[2]
    assert found["log_evidence"] == pytest.approx(by_convolution(rows, 2), abs=0.05)


@pytest.mark.parametrize("seed", [5, 7, 14])
def test_a_small_peak_does_not_take_the_outskirts_of_a_large_mode(seed):
    """With 21 rows the modes are wide, so many draws lie nearer to another peak than their own."""
    make = KINDS["separated groups, too few classes"][0]
    rows, classes = make(np.random.default_rng([20, 2]))
    found = bl.evidence(rows, classes, seed=seed, jobs=1).table.loc[classes]
    assert found["reliable"]
    assert abs(found["log_evidence"] + 265.3435) < min(0.05, 3 * found["error"])


@pytest.mark.parametrize(("stay", "expected"), [(5, [[0, 1]]), (500, [[0], [1]])])
def test_only_frequent_crossings_join_two_cells(stay, expected):
    cells = np.arange(1000) // stay % 2
    chains = [Chain(np.zeros((1000, 1)), cells, origin=0)] * 2
    basins, unexplored = partition(chains, np.array([0.8, 0.2]), chain_length=1000)
    assert [basin.cells.tolist() for basin in basins] == expected
    assert not unexplored.any()


def test_the_search_goes_on_while_large_peaks_are_seldom_found():
    """Ten modes have equal mass, and with this seed the first round of starts finds only nine."""
    rows, classes = KINDS["the same, all equally far apart"][0](np.random.default_rng([0, 3]))
    found = bl.evidence(rows, classes, seed=100, jobs=1).table.loc[classes]
    assert found["log_evidence"] == pytest.approx(-372.0820, abs=0.05)


def test_the_posterior_weights_its_modes_by_mass(tmp_path):
    with pytest.warns(bl.Notice, match="truly different modes, with [78].%"):
        posterior = bl.fit(FIVE_GROUPS, 4).sample(sampler="compiled", draws=500, tune=200, chains=2)
    modes = posterior.modes
    np.testing.assert_allclose(modes["share"][:4], [0.80, 0.089, 0.054, 0.020], atol=0.015)
    drawn = np.bincount(posterior.idata.sample_stats["mode"].values.ravel())[1:] / 1000
    np.testing.assert_allclose(drawn[:4], modes["share"][:4], atol=0.02)
    assert posterior.max_rhat < 1.05
    within = [posterior.summary("probabilities", mode=k)["mean"] for k in (1, 2)]
    assert abs(within[0] - within[1]).max() > 0.3
    assert repr(bl.load(posterior.save(tmp_path))) == repr(posterior)
    assert "Modes, by their share" in bl.report(posterior, tmp_path / "page.html").read_text()


def test_more_particles_give_a_smaller_error():
    few, many = (bl.evidence("values", 2, method="smc", particles=n, jobs=1) for n in (10, 500))
    assert many.table["error"].item() < few.table["error"].item() / 2
    assert many.settings["particles"] == 500
    with pytest.raises(bl.InputError, match="particles belongs to the smc method"):
        bl.evidence("values", 2, particles=10)


def test_modes_are_summed_with_covariates_too():
    """A covariate that is balanced in every group, under a tight prior, changes nothing."""
    rows = separated(np.random.default_rng(0), 3, alike=True)
    options = {"covariates": "z", "effect_sd": 0.01, "precision": 0.05, "jobs": 1}
    found = bl.evidence(rows.assign(z=rows.index % 2), 2, **options).table.loc[2]
    assert found["log_evidence"] == pytest.approx(by_convolution(rows, 2), abs=0.06)
