import math
from itertools import product

import numpy as np
import pandas as pd
import pytest
from reference import case_frame, cases, frame
from scipy.special import gammaln, log_expit, logsumexp
from scipy.stats import logistic, norm
from support import latent_frame, with_covariates

import bayeslca as bl
from bayeslca._base.prior import Prior
from bayeslca._bayes.evidence import bridge, marginal_likelihood, multimodal
from bayeslca._bayes.settings import EvidenceSettings
from bayeslca._data.pipeline import load_table
from benchmarks.data import ratings


def log_evidence(rows, classes, **options):
    return bl.evidence(rows, classes, jobs=1, **options).table.loc[classes]


@pytest.mark.parametrize("case", cases("evidence"))
def test_reference_evidence(case):
    prior = {
        name: case[name] for name in ("class_concentration", "item_concentration") if name in case
    }
    found = log_evidence(case_frame(case), case["classes"], **prior)
    allowed = (0.25 if case.get("overlapping") else 0.1) + 2 * case["error"]
    assert found["log_evidence"] == pytest.approx(case["log_evidence"], abs=allowed)
    assert found["reliable"]


@pytest.mark.parametrize("case", cases("regression_evidence"))
def test_reference_regression_evidence(case):
    patterns = load_table(case_frame(case)[[case["response"], *case["predictors"]]]).patterns
    estimate = marginal_likelihood.regression_evidence(patterns, EvidenceSettings())
    assert estimate.log_evidence == pytest.approx(case["log_evidence"], abs=0.03)


def regression_of(rows, **settings):
    patterns = load_table(rows, categorical=list(rows)).patterns
    return marginal_likelihood.regression_evidence(patterns, EvidenceSettings(**settings))


@pytest.mark.parametrize("counts", [(30, 10, 5, 25), (12, 0, 0, 9), (3, 1, 0, 40)])
@pytest.mark.parametrize("effect_sd", [1, 2.5, 10])
def test_a_regression_on_one_binary_predictor_matches_quadrature(counts, effect_sd):
    cells = pd.DataFrame(list(product([0, 1], repeat=2)), columns=["y", "x"])
    found = regression_of(cells.loc[cells.index.repeat(counts)], prior=Prior(effect_sd=effect_sd))

    # The baseline's log odds have a logistic prior, and lie midway between those of the two x.
    baselines, ratios = np.linspace(-40, 40, 801), effect_sd * np.linspace(-8, 8, 801)
    baseline, ratio = np.meshgrid(baselines, ratios)
    logs = logistic.logpdf(baseline) + norm.logpdf(ratio, scale=effect_sd)
    for (y, x), count in zip(cells.to_numpy(), counts, strict=True):
        logs += count * log_expit((2 * y - 1) * (baseline + (x - 0.5) * ratio))
    exact = logsumexp(logs) + math.log(np.diff(baselines)[0] * np.diff(ratios)[0])
    assert found.reliable
    assert found.log_evidence == pytest.approx(exact, abs=4 * found.error)
    assert found.error < 0.03


def test_a_regression_with_uneven_weights_goes_to_the_bridge():
    rows = ratings(500, 5, 5).iloc[:, :4]
    assert regression_of(rows.iloc[:, :2] > 2, precision=0.1).method == "importance sampling"
    assert regression_of(rows, prior=Prior(effect_sd=10), precision=0.1).method == "bridge"


def test_the_integral_of_lin_sturmfels_and_xu():
    found = log_evidence(frame("swiss_francs"), 2, method="exact")["log_evidence"]
    orders = math.factorial(40) / (24**4 * 2**12)
    assert math.exp(found) * orders == pytest.approx(5.679e-13, rel=1e-3)


def by_brute_force(rows, classes, on_classes, on_items):
    def marginal(counts, a):
        return (
            (gammaln(counts + a) - gammaln(a)).sum()
            + gammaln(len(counts) * a)
            - gammaln((counts + a).sum())
        )

    marks = [pd.get_dummies(rows[name]).to_numpy(int) for name in rows]
    terms = []
    for labels in product(range(classes), repeat=len(rows)):
        members = np.eye(classes, dtype=int)[list(labels)].T
        answers = sum(marginal(tally, on_items) for mark in marks for tally in members @ mark)
        terms.append(marginal(members.sum(axis=1), on_classes) + answers)
    return logsumexp(terms)


@pytest.mark.parametrize("classes", [1, 2, 3])
def test_every_method_agrees_with_brute_force(classes):
    rows = latent_frame(7, [2, 3, 2], seed=4).astype(float)
    rows = pd.concat([rows, rows.head(1).assign(v1=np.nan)], ignore_index=True)
    expected = by_brute_force(rows, classes, 2, 0.7)
    options = {"missing": "mar", "class_concentration": 2, "item_concentration": 0.7}
    assert log_evidence(rows, classes, method="exact", **options)["log_evidence"] == pytest.approx(
        expected
    )
    for method in ("smc", "bridge"):
        found = log_evidence(rows, classes, method=method, **options)
        assert found["log_evidence"] == pytest.approx(expected, abs=4 * found["error"] + 1e-9)


def test_seven_classes(carcinoma):
    bridged, particles = (
        log_evidence(carcinoma, 7, method=m, precision=0.06) for m in ("bridge", "smc")
    )
    error = math.hypot(bridged["error"], particles["error"])
    assert abs(bridged["log_evidence"] - particles["log_evidence"]) < 4 * error < 0.5


def test_the_error_is_honest():
    rows = latent_frame(14, [2, 2, 2, 2])
    exact = log_evidence(rows, 2, method="exact")["log_evidence"]
    runs = [log_evidence(rows, 2, seed=seed, precision=1) for seed in range(8)]
    assert sum(abs(run["log_evidence"] - exact) < 2 * run["error"] for run in runs) >= 7


def test_a_covariate_is_worth_what_the_density_ratio_says():
    """Savage and Dickey: the Bayes factor for no slope is its posterior over its prior at 0."""
    rows = with_covariates(200).drop(columns="age").assign(site=lambda f: f["site"] == "east")
    with_slope = log_evidence(rows, 2, covariates="site")["log_evidence"]
    slope = bl.fit(rows, 2, covariates="site").sample(sampler="compiled").coefficients.iloc[1]
    ratio = np.log(2.5 / slope["sd"]) - (slope["mean"] / slope["sd"]) ** 2 / 2
    assert log_evidence(rows, 2, exclude="site")["log_evidence"] - with_slope == pytest.approx(
        ratio, abs=0.15
    )


def test_table_and_sensitivity():
    evidence = bl.evidence("values", [1, 2], method="smc", jobs=1)
    assert (evidence.classes, evidence.table["probability"].sum()) == (2, pytest.approx(1))
    grid = evidence.sensitivity(item_concentration=[1, 20], jobs=1).query("classes == 2")
    assert (
        grid["log_evidence"].iloc[0]
        == evidence.table.loc[2, "log_evidence"]
        > grid["log_evidence"].iloc[1] + 5
    )


def test_bic_keeps_criterion_37_and_the_bayes_factor_does_not():
    comparison = bl.compare(
        frame("back_pain_11"), proposed="Criterion37", classes=3, exact=True, jobs=1
    )
    assert comparison.bic_difference == pytest.approx(1.434, abs=0.01)
    assert comparison.two_log_bayes_factor == pytest.approx(
        2 * (-1963.444 + 1771.284 + 191.88), abs=0.2
    )
    assert "disagree" in repr(comparison)
    assert comparison.to_dict()["strength"] == "not worth more than a bare mention"


def test_audit_and_search_by_evidence():
    rows = bl.read("values").assign(noise=np.random.default_rng(0).integers(2, size=216))
    selection = bl.select(rows, "1-2", criterion="evidence", jobs=1)
    assert selection.selected == list("ABCD")
    audit = selection.audit(method="smc", jobs=1)
    assert audit.table.loc["noise", "verdict"] == "agree"
    assert audit.table.loc["noise", "two_log_bayes_factor"] == pytest.approx(
        selection.steps.loc[1, "difference"], abs=0.3
    )
    assert "Not audited" in audit.notices[0]


def test_an_estimate_that_fails_its_checks_says_so(monkeypatch, carcinoma):
    monkeypatch.setattr(bridge, "_LEAST_SHARED_DRAWS", math.inf)
    monkeypatch.setattr(multimodal, "_MOST_DRAWS", 8000)
    with pytest.warns(
        bl.Notice, match="With 2 classes: The proposal overlaps the posterior poorly"
    ):
        assert not log_evidence(carcinoma, 2)["reliable"]


def test_methods_that_do_not_apply_are_refused(scenario):
    with pytest.raises(bl.InputError, match="for tiny tables"):
        log_evidence(scenario, 3, method="exact")
    with pytest.raises(bl.InputError, match="so no covariates"):
        log_evidence(with_covariates(), 2, covariates=["age", "site"], method="smc")
    with pytest.raises(bl.InputError, match="up to 1,500 parameters"):
        marginal_likelihood.latent_class_evidence(
            load_table(scenario).patterns, 80, EvidenceSettings(Prior())
        )
