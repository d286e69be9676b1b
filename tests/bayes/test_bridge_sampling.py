"""``bl.bridge_sampling`` on models written as a user would."""

import numpy as np
import pymc as pm
import pytest
import xarray
from scipy import stats
from scipy.special import logsumexp

import bayeslca as bl
from bayeslca._models.compat import inference_data

pytestmark = pytest.mark.filterwarnings("ignore:PyTensor could not link to a BLAS")

Y = np.random.default_rng(0).normal(1, 2, 12)


def sample(model):
    return pm.sample(
        2000, tune=500, chains=2, cores=1, model=model, random_seed=0, progressbar=False
    )


def as_idata(**draws):
    variables = {
        name: (("chain", "draw", *[f"{name}_0"] * (x.ndim - 2)), x) for name, x in draws.items()
    }
    return inference_data({"posterior": xarray.Dataset(variables)})


def test_conjugate_normal():
    with pm.Model() as model:
        variance = pm.InverseGamma("variance", 3, 4)
        mean = pm.Normal("mean", 0, 2 * variance**0.5)
        pm.Normal("y", mean, variance**0.5, observed=Y)
    exact = stats.multivariate_t(np.zeros(12), 4 / 3 * (np.eye(12) + 4), df=6).logpdf(Y)
    estimate = bl.bridge_sampling(model, sample(model))
    assert estimate.log_evidence == pytest.approx(exact, abs=0.02)
    assert estimate.reliable
    assert 0 < estimate.error < 0.02


def test_beta_binomial():
    with pm.Model() as model:
        pm.Binomial("k", 20, pm.Beta("p", 2, 3), observed=4)
    estimate = bl.bridge_sampling(model, sample(model))
    assert estimate.log_evidence == pytest.approx(stats.betabinom(20, 2, 3).logpmf(4), abs=0.02)


def test_a_mixture_counts_the_labelling_that_no_chain_visited():
    y = np.array([-5.2, -4.6, -5.5, 4.4, 5.1, 5.9, 4.8])
    with pm.Model() as model:
        means = pm.Normal("means", 0, 5, shape=2, initval=[-5, 5])
        pm.NormalMixture("y", w=pm.Dirichlet("w", [1, 1]), mu=means, sigma=1, observed=y)
    # The groups are so far apart that one allocation, and its mirror image, hold all the mass.
    groups = sum(
        stats.multivariate_normal(cov=np.eye(len(g)) + 25).logpdf(g) for g in (y[:3], y[3:])
    )
    exact = logsumexp([groups + stats.betabinom(7, 1, 1).logpmf(3) - np.log(35)] * 2)
    assert bl.bridge_sampling(model, sample(model)).log_evidence == pytest.approx(exact, abs=0.03)


@pytest.mark.parametrize("by_hand", [False, True])
def test_a_mixture_whose_symmetry_is_not_found_is_said(by_hand):
    with pm.Model() as model:
        p, means = pm.Beta("p", 1, 1), pm.Normal("means", 0, 5, shape=2)
        weights = pm.math.stack([p, 1 - p])
        if by_hand:
            joint = pm.math.log(weights) + pm.logp(pm.Normal.dist(means), Y[:, None])
            pm.Potential("y", pm.math.logsumexp(joint, axis=1))
        else:
            pm.NormalMixture("y", w=weights, mu=means, sigma=1, observed=Y)
    rng = np.random.default_rng(0)
    draws = as_idata(p=rng.beta(9, 3, (2, 200)), means=rng.normal([0, 3], 0.4, (2, 200, 2)))
    with pytest.warns(bl.Notice, match="looks like a mixture"):
        assert not bl.bridge_sampling(model, draws).reliable


def test_the_packages_own_model():
    model = bl.m1("values", proposed="D", classes=2)
    assert bl.bridge_sampling(model, sample(model)).log_evidence == pytest.approx(-523.666, abs=0.1)


def test_poor_overlap_and_stuck_chains_are_said():
    with pm.Model() as model:
        pm.Normal("x", shape=150)
    draws = np.random.default_rng(0).normal(size=(2, 100, 150))
    with pytest.warns(bl.Notice, match="overlaps the posterior poorly"):
        assert not bl.bridge_sampling(model, as_idata(x=draws * np.linspace(0.5, 1, 150))).reliable
    with pm.Model() as model:
        pm.Normal("x")
    draws = np.random.default_rng(0).normal([[0], [4]], 1, (2, 1000))
    with pytest.warns(bl.Notice, match="chains disagree"):
        bl.bridge_sampling(model, as_idata(x=draws))


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        (lambda: pm.Poisson("x", 1), "x is discrete"),
        (lambda: pm.Flat("x"), "prior of x is improper"),
        (lambda: pm.HalfFlat("x"), "prior of x is improper"),
        (lambda: pm.Normal("z"), "no draws of z"),
        (lambda: pm.HalfNormal("x"), "no density under this model"),
    ],
)
def test_refusals(prior, message):
    with pm.Model() as model:
        prior()
    with pytest.raises(bl.InputError, match=message):
        bl.bridge_sampling(model, as_idata(x=np.random.default_rng(0).normal(size=(2, 200))))
