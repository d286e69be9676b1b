"""The gap between BIC and the evidence, the singular BIC, and the occupied classes."""

import math
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import cases, frame
from scipy.optimize import brentq, minimize
from scipy.special import expit, gammaln, logsumexp
from support import latent_frame, run, run_json, with_covariates

import bayeslca as bl
from bayeslca._bayes.evidence.gap import PARTS
from bayeslca._data.pipeline import load_table
from bayeslca._fitting.checks.singular_bic import singular_bics

PARTS = list(PARTS)


@pytest.fixture(scope="module")
def evidence():
    return bl.evidence("carcinoma", "1-4", jobs=1)


@pytest.mark.parametrize("case", cases("sbic"))
def test_reference_singular_bic(case):
    table = bl.fit(case["data"], "1-4", phi=case["phi"]).table
    assert table["sbic"].tolist() == pytest.approx(case["sbic_1_to_4"], abs=0.01)


@given(st.lists(st.floats(0, 25), min_size=1, max_size=4), st.floats(0.1, 9))
@settings(max_examples=30)
def test_the_singular_bic_solves_its_equation(gains, phi):
    patterns = load_table(latent_frame(50, [2, 3, 2, 2])).patterns
    r, log_likelihoods = 5, dict(enumerate(np.cumsum([0, *gains]), 1))
    s = []
    for i, log_likelihood in log_likelihoods.items():
        j = np.arange(1, i + 1)
        twice = np.minimum(j * r + j - 1 + phi * (i - j), i * r + j - 1)
        logs = log_likelihood - twice / 2 * math.log(50)

        def excess(x, logs=logs):
            return logsumexp(logs + [*s, x]) - logsumexp([*s, x]) - x  # noqa: RUF005

        s.append(brentq(excess, logs.min() - 1, logs.max() + 1))
    found = singular_bics(patterns, log_likelihoods, phi)
    assert list(found.values()) == pytest.approx(2 * np.array(s), abs=1e-6)


def test_the_singular_bic_chooses_the_classes_whatever_range_is_tried(tmp_path):
    fit = bl.fit("carcinoma", "3-4", criterion="sbic", phi=1)
    assert (fit.classes, fit.phi, bl.fit("carcinoma", "3-4").classes) == (4, 1, 3)
    assert fit.table["sbic"].tolist() == pytest.approx([-684.91, -683.23], abs=0.01)
    assert repr(bl.load(fit.save(tmp_path))) == repr(fit)
    assert (
        "chosen by singular BIC; BIC favours 3" in bl.report(fit, tmp_path / "r.html").read_text()
    )
    assert (
        run_json("fit", "carcinoma", "--criterion", "sbic", "--phi", 1, "--classes", "1-4")[
            "classes"
        ]
        == 4
    )
    assert math.isnan(bl.fit("carcinoma", 3).table["sbic"][3])


def test_a_search_and_a_posterior_over_sets_can_go_by_singular_bic(scenario):
    selection = bl.select(scenario, "1-4", criterion="sbic")
    assert selection.selected == ["X1", "X2", "X3", "X4"]
    assert selection.classes == selection.fit.table["sbic"].idxmax()
    few = bl.inclusion(scenario, "2-3", columns="X1..X6", criterion="sbic")
    assert few.median_set == selection.selected
    with pytest.raises(bl.InputError, match="always summed"):
        bl.inclusion(scenario, criterion="sbic", exact=False)


@pytest.mark.parametrize("case", cases("occupied_classes"))
@pytest.mark.parametrize("method", ["bridge", "smc"])
def test_reference_occupied_classes(case, method):
    found = bl.evidence(frame(case["data"]), case["classes"], method=method, jobs=1).occupied
    assert found["probability"].tolist() == pytest.approx(case["probabilities"], abs=0.02)


def occupied_by_enumeration(rows, classes, alpha):
    """The log of the part of the evidence with 1, 2, ... classes occupied."""

    def marginal(counts, a):
        total = len(counts) * a
        return (
            (gammaln(counts + a) - gammaln(a)).sum()
            + gammaln(total)
            - gammaln(counts.sum() + total)
        )

    parts = np.full(classes, -np.inf)
    answers = rows.to_numpy()
    for labels in map(np.array, product(range(classes), repeat=len(rows))):
        term = marginal(np.bincount(labels, minlength=classes), alpha)
        for g in set(labels):
            own = answers[labels == g]
            term += sum(marginal(np.array([(x == 0).sum(), (x == 1).sum()]), 1) for x in own.T)
        parts[len(set(labels)) - 1] = np.logaddexp(parts[len(set(labels)) - 1], term)
    return parts


@pytest.mark.parametrize(("seed", "alpha"), [(0, 1), (1, 0.5), (2, 3)])
def test_small_tables_against_enumeration(seed, alpha):
    rows = latent_frame(7, [2, 2, 2, 2], seed=seed).astype(float)
    rows.iloc[0, seed] = np.nan
    parts = [np.pad(np.exp(occupied_by_enumeration(rows, g, alpha)), (0, 3 - g)) for g in (1, 2, 3)]
    expected = np.array([3, 2, 1]) @ parts
    expected /= expected.sum()
    empty = -2 * math.log(parts[2][2] / parts[2].sum())
    options = {"missing": "mar", "class_concentration": alpha, "count_prior": [3, 2, 1], "jobs": 1}
    for method in ("exact", "smc", "bridge"):
        result = bl.evidence(rows, "1-3", method=method, **options)
        found, last = result.occupied, result.table.loc[3]
        assert (abs(found["probability"] - expected) <= 4 * found["error"] + 1e-9).all()
        assert abs(last["empty_classes"] - empty) <= 4 * last["empty_classes_error"] + 1e-9


def laplace_of_binary_items(rows, classes):
    answers = (rows == rows.max()).to_numpy(float)

    def log_density(x):
        logits = np.append(0, x[: classes - 1])
        log_weights = logits - logsumexp(logits)
        theta = expit(x[classes - 1 :]).reshape(classes, -1)
        joint = answers @ np.log(theta).T + (1 - answers) @ np.log1p(-theta).T + log_weights
        prior = gammaln(classes) + log_weights.sum() + np.log(theta * (1 - theta)).sum()
        return logsumexp(joint, axis=1).sum() + prior

    size = classes * (1 + answers.shape[1]) - 1
    starts = np.random.default_rng(0).normal(size=(4, size))
    x = min((minimize(lambda x: -log_density(x), s) for s in starts), key=lambda r: r.fun).x
    steps = 1e-3 * np.eye(size)
    hessian = [
        [
            sum(i * j * log_density(x + i * a + j * b) for i in (1, -1) for j in (1, -1))
            for a in steps
        ]
        for b in steps
    ]
    return log_density(x) - np.linalg.slogdet(-np.array(hessian) / 4e-6 / (2 * np.pi))[1] / 2


def test_the_parts_are_what_they_say(evidence, carcinoma):
    table = evidence.table
    assert table["gap"].tolist() == pytest.approx(2 * table["log_evidence"] - table["bic"])
    assert table[PARTS].sum(axis=1).tolist() == pytest.approx(table["gap"].tolist())
    assert table["labellings"].tolist() == pytest.approx(2 * np.log([1, 2, 6, 24]))
    assert table["some_empty"][4] == pytest.approx(2 / 3, abs=0.04)
    for classes in (1, 2, 3):
        laplace = (table["prior_and_curvature"] + table["bic"])[classes] / 2
        assert laplace == pytest.approx(laplace_of_binary_items(carcinoma, classes), abs=0.01)


@pytest.mark.parametrize(
    "options",
    [
        {"covariates": "age"},
        {"dependent": ["v0:v1"]},
        {"group": "site", "group_model": "free"},
    ],
    ids=lambda options: next(iter(options)),
)
def test_laplace_is_close_in_a_regular_model_of_any_kind(options):
    rows = with_covariates(900)
    result = bl.evidence(rows, "1-2", columns="v0..v5", precision=0.1, jobs=1, **options)
    assert result.table["remainder"].abs().max() < 1.5
    assert result.table["empty_classes"].tolist() == [0, 0]
    assert (result.occupied is None) == ("group" in options) == ("summed over" in repr(result))


def test_a_class_that_is_never_occupied_gives_a_bound_and_says_so():
    rng = np.random.default_rng(0)
    rows = rng.random((200, 40)) < np.repeat([0.03, 0.97], 100)[:, None]
    result = bl.evidence(rows.astype(int), "2-4", precision=0.2, jobs=1)
    assert math.isnan(result.table["empty_classes_error"][4])
    assert "worth more than is shown" in " ".join(repr(result).split())
    assert result.occupied["probability"][2] > 0.99


def test_more_classes_than_rows_have_no_parts():
    result = bl.evidence(pd.DataFrame([[0, 1], [1, 0], [1, 1]]), [2, 4], method="exact", jobs=1)
    assert result.to_dict()["models"][1]["gap_parts"] == {}
    assert "some class must be empty" in " ".join(repr(result).split())


def test_the_command_gives_the_parts_and_takes_a_prior_on_the_count(evidence):
    found = run_json(
        "evidence", "carcinoma", "--classes", "1-4", "--count-prior", "0,0,1,100", "--jobs", 1
    )
    for model in found["models"]:
        assert sum(model["gap_parts"].values()) == pytest.approx(model["gap"])
    odds = evidence.table["probability"][4] / evidence.table["probability"][3]
    assert found["models"][3]["probability"] == pytest.approx(100 * odds / (1 + 100 * odds))
    assert (found["classes"], max(found["occupied"], key=found["occupied"].get)) == (4, "3")
    for bad in ("1,2", "geometric", "0,0,0,0", "1,-1,1,1"):
        refusal = run("evidence", "carcinoma", "--classes", "1-4", "--count-prior", bad)
        assert (refusal.exit_code, "count_prior" in refusal.stderr) == (2, True)


def test_the_finding_says_when_the_prior_decides(tmp_path):
    result = bl.evidence("carcinoma", "2-3", precision=0.1, jobs=1)
    assert "Another prior may change this" in " ".join(repr(result).split())
    grid = result.sensitivity(item_concentration=[0.5, 1, 2], jobs=1, out=tmp_path)
    assert grid.query("classes == 3")["sbic"].tolist() == pytest.approx([-684.91] * 3, abs=0.01)
    page = bl.report(tmp_path, tmp_path / "report.html").read_text()
    assert "depends on the prior: with item_concentration 2, the evidence favours 2 classes" in page
    assert bl.plots.sensitivity(result).get_xscale() == "log"


@pytest.mark.parametrize("missing", [False, True])
def test_a_comparison_has_the_parts_of_both_models(carcinoma, missing, tmp_path):
    rows = carcinoma.astype(float)
    if missing:
        rows.loc[::9, "G"] = np.nan
    options = {"precision": 0.1, "missing": "mar", "classes": "2-3", "jobs": 1}
    result = bl.compare(rows, list("ACDG"), proposed="B", **options)
    gap = result.gap
    assert gap["gap"]["difference"] == pytest.approx(
        result.two_log_bayes_factor - result.bic_difference
    )
    assert gap[["class_count", *PARTS]].sum(axis=1).tolist() == pytest.approx(gap["gap"].tolist())
    assert 0 < gap["remainder"]["m2"] < 2  # M2 has two clear classes and a regular regression
    bic = bl.fit(rows[list("ABCDG")], "2-3", missing="mar").table["bic"]
    by_evidence = result.table["m1_classes"]["2 log evidence"]
    assert gap["class_count"]["m1"] == pytest.approx(bic[by_evidence] - bic.max(), abs=0.02)
    assert "The largest part that way is the" in result.reason
    assert repr(bl.load(result.save(tmp_path))) == repr(result)
    total = sum(bar.get_width() for bar in bl.plots.gap(result).patches)
    assert total == pytest.approx(gap["gap"].sum())


def test_a_disagreement_in_an_audit_comes_with_its_reason():
    rng = np.random.default_rng(3)
    uniform = rng.random((200, 6))
    theta = np.array([[0.15, 0.20, 0.20, 0.25, 0.44], [0.85, 0.80, 0.80, 0.75, 0.56]])
    rows = pd.DataFrame(uniform[:, 1:] < theta[(uniform[:, 0] < 0.4) * 1], columns=list("ABCDP"))
    audit = bl.select(rows, 2, independence=True).audit(jobs=1)
    assert audit.disagreements == ["P"]
    assert "P: Twice the log Bayes factor is" in repr(audit)
    assert "largest part that way is the prior and curvature" in audit.table["reason"]["P"]

    def finding(proposed):
        options = {"classes": 2, "independence": True, "bayes_factor": True, "jobs": 1}
        return " ".join(
            repr(bl.compare(rows, proposed=proposed, **options)).split("\n\n")[0].split()
        )

    assert "the two disagree: it favours M1: P helps" in finding("P")
    assert "largest part" in finding("P")
    assert "the two agree" in finding("A")
    assert "largest part" not in finding("A")


def test_one_class_does_not_flatten_the_plot(evidence):
    low, high = bl.plots.class_counts(evidence).get_ylim()
    assert -800 < low < -726.5 < -692 < high


def test_a_prior_on_the_count_does_not_hide_a_change_in_the_evidence():
    fit = bl.fit("carcinoma", "2-4")
    result = bl.evidence("carcinoma", count_prior=[1, 1, 50], precision=0.1, jobs=1, **fit.settings)
    result.sensitivity(item_concentration=2, jobs=1)
    assert "item_concentration 2, the evidence favours 2 classes" in " ".join(repr(result).split())


def test_an_audit_does_not_seem_to_refute_a_cautious_search():
    audit = bl.select("carcinoma", "2-3", cautious=True).audit(precision=0.3, jobs=1)
    text = " ".join(repr(audit).split())
    assert ("Both favour M2 for B" in text, "weak ground for dropping" in text) == (True, True)
