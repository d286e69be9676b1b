"""``bl.search``: the moves of the search, on models that a user writes in PyMC."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from support import with_covariates

import bayeslca as bl
from bayeslca._models.in_pymc.mixed_regression import design_of, mixed_regression
from bayeslca._report import render
from bayeslca._scorers.estimates import LatentClasses, Regression
from bayeslca._scorers.own_models import OwnModels
from bayeslca._scorers.scorer import Score

RNG = np.random.default_rng(0)
ITEMS = with_covariates(200).iloc[:, :4]
SIX = ITEMS.assign(copy=ITEMS["v0"] ^ RNG.binomial(1, 0.05, 200), noise=RNG.integers(2, size=200))


def plain(frame, classes):
    """Yes/no items, and a normal for each column of floats."""
    items, measures = frame.select_dtypes(int).to_numpy(), frame.select_dtypes(float).to_numpy()
    with pm.Model() as model:
        joint = pm.math.log(pm.Dirichlet("weights", np.ones(classes)))
        if items.size:
            p = pm.Beta("p", 1, 1, shape=(items.shape[1], classes))
            joint += items @ pm.math.log(p) + (1 - items) @ pm.math.log(1 - p)
        if measures.size:
            mean = pm.Normal("mean", 50, 20, shape=(measures.shape[1], classes))
            sd = pm.HalfNormal("sd", 20, shape=(measures.shape[1], 1))
            joint += pm.logp(pm.Normal.dist(mean, sd), measures[..., None]).sum(axis=1)
        pm.Potential("rows", pm.math.logsumexp(joint, axis=1))
    return model


def models_of(frame, latent_class=plain):
    return OwnModels(frame, tuple(frame), (), latent_class, None, starts=8, draws=500, seed=0)


@pytest.fixture(scope="module")
def found():
    return bl.search(SIX, plain, classes=2, jobs=1)


def test_the_plain_model_selects_what_select_does(found):
    selection = bl.select(SIX, 2, thorough=True)
    assert found.selected == selection.selected
    assert len(found.selected) == 4
    assert found.score == pytest.approx(selection.bic, abs=0.01)
    pd.testing.assert_frame_equal(found.steps, selection.steps, atol=0.02, rtol=0)
    np.testing.assert_allclose(
        found.roles["difference"], selection.roles["bic_difference"], atol=0.02
    )
    assert found.roles["role"].tolist() == selection.roles["role"].tolist()
    assert found.notice_codes == ["smallest-set"]


def test_it_is_saved_plotted_and_reported(found, tmp_path):
    loaded = bl.load(found.save(tmp_path))
    assert (loaded.to_dict(), loaded.settings, repr(loaded)) == (
        found.to_dict(),
        found.settings,
        repr(found),
    )
    assert loaded.n_rows == 200
    page = render(loaded)
    assert "Moves of the search" in page
    assert "models that we wrote" in page


def test_a_continuous_indicator_with_a_copy_and_noise():
    rng = np.random.default_rng(1)
    ill = rng.random(300) < 0.4
    rows = pd.DataFrame((rng.random((300, 3)) < np.where(ill, 0.85, 0.15)[:, None]).astype(int))
    marker = rng.normal(45 + 15 * ill, 6)
    rows = rows.assign(
        marker=marker, copy=marker + rng.normal(0, 4, 300), noise=rng.normal(50, 9, 300)
    )
    result = bl.search(rows, plain, classes=2, search="stepwise", jobs=1)
    assert result.selected == ["0", "1", "2", "marker"]
    assert result.roles.loc["copy", ["role", "predictors"]].tolist() == ["redundant", ["marker"]]
    assert result.roles.loc["noise", "role"] == "irrelevant"
    assert result.notice_codes == ["taken-as-continuous", "smallest-set"]


@pytest.mark.parametrize("columns", [["age", "site", "v0"], ["site", "age", "v0"], ["v0", "age"]])
def test_the_default_regressions_are_at_the_maximum_of_their_pymc_models(columns):
    rows = with_covariates(200)[columns]

    def nearly_flat(frame, response, predictors):
        design = design_of(frame[predictors], ["age"])
        return mixed_regression(frame[response], design, response == "age", effect_sd=100)

    which = Regression(0, tuple(range(1, len(columns))))
    in_pymc = replace(models_of(rows), regression=nearly_flat).bic(which)
    assert models_of(rows).bic(which).value == pytest.approx(in_pymc.value, abs=0.01)


def test_the_evidence_of_the_plain_model_is_the_packages():
    score = models_of(ITEMS).evidence(LatentClasses((0, 1, 2, 3), 2))
    expected = bl.evidence(ITEMS, 2, jobs=1).estimate.log_evidence
    assert score.converged
    assert score.value == pytest.approx(2 * expected, abs=0.03 + 4 * score.error)


def test_the_evidence_decides_among_those_that_bic_leaves_near(monkeypatch):
    """The package's estimates stand in for the slow ones, which the test above holds to them."""
    sampled = []

    def evidence(self, which, real=OwnModels.evidence):
        if isinstance(which, Regression):
            return real(self, which)
        sampled.append(which.variables)
        estimate = bl.evidence(SIX.iloc[:, list(which.variables)], 2, jobs=1).estimate
        return Score(2 * estimate.log_evidence, 2 * estimate.error, classes=2)

    monkeypatch.setattr(OwnModels, "evidence", evidence)
    options = {"classes": 2, "criterion": "evidence", "search": "stepwise", "margin": 5, "jobs": 1}
    result, selection = bl.search(SIX, plain, starts=2, **options), bl.select(SIX, **options)
    assert result.selected == selection.selected
    assert result.candidates["screened"].any()
    assert (result.steps["error"] > 0).any()
    assert len(sampled) == len(set(sampled))


def hierarchical(frame, classes):
    with plain(frame.drop(columns="site", errors="ignore"), classes) as model:
        pm.Normal("effects", 0, pm.HalfNormal("spread"), shape=3)
    return model


def not_centred(frame, classes):
    items = frame.drop(columns="site").to_numpy()[..., None]
    with pm.Model() as model:
        effects = pm.HalfNormal("spread") * pm.Normal("z", shape=3)
        logits = pm.Normal("logits", shape=(items.shape[1], classes))
        logits = logits + effects[frame["site"].to_numpy(), None, None]
        joint = pm.logp(pm.Bernoulli.dist(logit_p=logits), items).sum(axis=1)
        weights = pm.Dirichlet("weights", np.ones(classes))
        pm.Potential("rows", pm.math.logsumexp(joint + pm.math.log(weights), axis=1))
    return model


@pytest.mark.parametrize(
    ("model", "reason"),
    [(hierarchical, "prior of 'effects' has"), (not_centred, "only 11 of its 13")],
)
def test_it_says_when_bic_has_no_meaning(model, reason):
    rows = ITEMS.assign(site=np.arange(200) % 3)
    with pytest.warns(bl.Notice, match=reason):
        result = bl.search(rows, model, classes=2, given="site", starts=1, jobs=1)
    assert result.notice_codes[0] == "bic-inapplicable"


def test_an_error_names_its_set_and_the_run_resumes_after_it(tmp_path):
    rows, calls, broken = SIX.drop(columns="copy"), [], [True]

    def fragile(frame, classes):
        calls.append(tuple(frame))
        if broken and "v3" not in frame:
            raise KeyError("v3")
        return plain(frame, classes)

    options = {"classes": 2, "search": "stepwise", "starts": 2, "jobs": 1, "out": tmp_path}
    with pytest.raises(
        bl.InputError, match=r"2 classes of v0, v1, v2, noise failed\. KeyError"
    ) as caught:
        bl.search(rows, fragile, **options)
    assert isinstance(caught.value.__cause__, KeyError)
    with pytest.raises(bl.InputError, match="it had other models"):
        bl.search(rows, plain, **options)
    broken.clear()
    assert bl.search(rows, fragile, **options).selected == list(ITEMS)
    assert calls.count(tuple(ITEMS)) == 1
    assert bl.load(tmp_path).selected == list(ITEMS)


def test_a_regression_of_ones_own_and_where_it_runs():
    def own(frame, response, predictors):
        if predictors:
            return None
        with pm.Model() as model:
            pm.Bernoulli("y", pm.Beta("p", 1, 1), observed=frame[response])
        return model

    lock = threading.Lock()

    def unpicklable(frame, classes):
        with lock:
            return plain(frame, classes)

    rows, options = SIX.drop(columns="copy"), {"classes": 2, "keep": "v0..v3", "starts": 2}
    here = bl.search(rows, unpicklable, **options)
    with ThreadPoolExecutor(2) as executor:
        assert bl.search(rows, plain, executor=executor, **options).to_dict() == here.to_dict()
    elsewhere = bl.search(rows, plain, own, jobs=2, **options)
    pd.testing.assert_frame_equal(elsewhere.roles, here.roles, atol=1e-3)
    assert pytensor.config.mode == "Mode"


@pytest.mark.parametrize("seed", range(3))
def test_a_measure_far_from_zero_is_not_taken_to_be_ignored(seed):
    rows = ITEMS.assign(marker=np.random.default_rng(seed).normal(50, 5, 200))
    assert (
        replace(models_of(rows), starts=1, seed=seed).ignored(LatentClasses(tuple(range(5)), 2))
        == []
    )


def cell_by_cell(frame, classes):
    with pm.Model() as model:
        p = pm.Beta("p", 1, 1, shape=(frame.shape[1], classes))
        weights = pm.Dirichlet("weights", np.ones(classes))
        pm.Mixture("cells", weights, pm.Bernoulli.dist(p), observed=frame.to_numpy())
    return model


def discrete(frame, classes):
    with plain(frame, classes) as model:
        pm.Bernoulli("z", 0.5)
    return model


def rescaled(frame, classes):
    with pm.Model() as model:
        for name in frame:
            pm.Normal(name, pm.Normal(f"mean_{name}"), observed=frame[name] / frame[name].std())
    return model


@pytest.mark.parametrize(
    ("rows", "function", "options", "message"),
    [
        (SIX, lambda frame, classes: None, {}, "must return a pm.Model; got NoneType"),
        (SIX, discrete, {}, "'z' is discrete"),
        (SIX.astype({"copy": bool}), plain, {}, "does not link 'copy'"),
        (ITEMS, cell_by_cell, {"starts": 1}, "does not link 'v0', 'v1', 'v2', 'v3'"),
        (SIX, "plain", {}, "must be functions"),
        (SIX, plain, {"criterion": "aic"}, "criterion"),
        (SIX, plain, {"classes": 1}, "2 or more"),
        (SIX, plain, {"given": "nois"}, "Did you mean 'noise'"),
        (SIX, plain, {"columns": "v0..v2"}, "Too few variables"),
        (SIX.assign(noise=1), plain, {}, "do not vary"),
        (SIX.assign(noise=SIX["noise"].mask(SIX.index < 3)), plain, {}, "no missing values"),
        (
            pd.DataFrame(RNG.normal(size=(50, 2))).add_prefix("x"),
            rescaled,
            {},
            "Transform the frame",
        ),
    ],
)
def test_what_cannot_be_searched_is_refused(rows, function, options, message):
    with pytest.raises(bl.InputError, match=message):
        bl.search(rows, function, jobs=1, **{"classes": 2} | options)
