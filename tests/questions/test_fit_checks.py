import numpy as np
import pandas as pd
import pytest
from reference import frame
from scipy.stats import chisquare
from support import CASES, latent_frame, with_covariates

import bayeslca as bl
from benchmarks.data import with_missing_values


def test_criteria(carcinoma):
    fit = bl.fit(carcinoma, 3)
    row, memberships = fit.table.loc[3], fit.predict_proba(carcinoma).to_numpy()
    entropy = -(memberships * np.log(memberships + 1e-300)).sum()
    assert row["aic"] == pytest.approx(-633.41, abs=0.01)
    assert row["sabic"] == pytest.approx(2 * -293.705 - 23 * np.log(120 / 24), abs=0.01)
    assert row["icl"] == pytest.approx(row["bic"] - 2 * entropy)
    assert row["entropy"] == pytest.approx(1 - entropy / (118 * np.log(3)))
    assert (row["df"], row["smallest_class"]) == (104, fit.weights.min())
    by_class = pd.DataFrame(memberships).groupby(memberships.argmax(axis=1)).mean()
    np.testing.assert_allclose(fit.average_posteriors, by_class)


def test_one_class_errors_are_binomial(carcinoma):
    errors = bl.fit(carcinoma, 1).standard_errors.iloc[1:]
    np.testing.assert_allclose(
        errors["se"], np.sqrt(errors["estimate"] * (1 - errors["estimate"]) / 118)
    )


def test_standard_errors_agree_with_a_parametric_bootstrap():
    rows = bl.simulate("scenario-1", 5000)[["X1", "X2", "X3", "X4"]]
    fit = bl.fit(rows, 3)
    refits = [
        bl.fit(fit.simulate(seed=b), 3, exclude="class", starts=8, jobs=1) for b in range(200)
    ]
    spread = np.std(
        [np.column_stack([f.weights, f.probabilities.T]).ravel() for f in refits], axis=0
    )
    # The standard deviation of 200 replicates is itself uncertain by 5%.
    np.testing.assert_allclose(fit.standard_errors["se"], spread, rtol=0.2)


def test_coefficient_errors_agree_with_a_parametric_bootstrap():
    fit = bl.fit(with_covariates(1500), 2, covariates=["age", "site"])
    options = {"covariates": ["age", "site"], "exclude": "class", "starts": 8, "jobs": 1}
    refits = [bl.fit(fit.simulate(seed=b), 2, **options) for b in range(150)]
    spread = np.std([refit.coefficients["estimate"] for refit in refits], axis=0)
    np.testing.assert_allclose(fit.coefficients["se"], spread, rtol=0.2)


def test_boundary_estimates_are_marked(carcinoma):
    errors = bl.fit(carcinoma, 3).standard_errors
    extreme = (errors["estimate"] < 1e-5) | (errors["estimate"] > 1 - 1e-5)
    assert extreme.any()
    assert errors["boundary"].tolist() == extreme.tolist() == errors["se"].isna().tolist()


def test_identifiability():
    # Goodman (1974): three classes pass the counting rule on four binary items, but rank is 13.
    check = bl.fit("values", 3).identifiability()
    assert (check.rank, check.n_parameters, check.identified) == (13, 14, False)
    assert bl.fit("values", 2).identifiability().identified
    assert bl.fit("carcinoma", 3).identifiability().identified
    assert bl.fit(with_covariates(), 2, covariates=["age", "site"]).identifiability().identified


def test_bivariate_residuals(scenario):
    fit = bl.fit(scenario[["X1", "X2", "X3", "X4", "X6"]], 2)
    one, other = fit.probabilities.loc["X2"], fit.probabilities.loc["X6"]
    expected = 750 * (one * fit.weights) @ other.T
    statistic = chisquare(
        pd.crosstab(scenario["X2"], scenario["X6"]), expected, axis=None
    ).statistic
    assert fit.bivariate_residuals.loc["X2", "X6"] == pytest.approx(statistic / 4)


def test_likelihood_ratio_test():
    needed = bl.fit("values", 2).likelihood_ratio_test(39, jobs=1)
    assert (needed.p_value, needed.statistic) == (
        1 / 40,
        pytest.approx(2 * (543.65 - 504.468), abs=0.01),
    )
    assert bl.fit("values", 3).likelihood_ratio_test(39, jobs=1).p_value > 0.1


def test_missing_values_that_follow_an_answer_make_no_pair_stand_out():
    fit = bl.fit(CASES / "missing_follows_q1.csv", 2, missing="mar")
    assert fit.bivariate_residuals.max().max() < 4
    test = fit.goodness_of_fit(39, jobs=1)
    assert list(test.table.index) == ["largest_residual"]
    assert test.table["p_value"].item() > 0.05
    assert "withheld: with missing answers" in repr(fit.details())


def test_a_dependent_pair_stands_out_despite_missing_values(tmp_path):
    rows, rng = with_covariates(600).iloc[:, :6], np.random.default_rng(0)
    rows["v5"] = np.where(rng.random(600) < 0.4, rows["v4"], rows["v5"])
    fit = bl.fit(with_missing_values(rows, "v0"), 2, missing="mar")
    test = fit.goodness_of_fit(39, jobs=1)
    assert test.pairs.index[0] == ("v4", "v5")
    assert test.pairs["p_value"].iloc[0] == 1 / 40
    assert repr(bl.load(fit.save(tmp_path))) == repr(fit)
    assert "39 bootstrap replicates" in bl.report(fit, tmp_path / "page.html").read_text()


def test_bootstrap_p_values_hold_in_a_sparse_table():
    """Here the chi-squared reference says nothing: there are 80 rows in 1,024 cells."""
    fits = [bl.fit(latent_frame(80, [2] * 10, seed=seed), 2, starts=8) for seed in range(12)]
    p = [fit.goodness_of_fit(19, jobs=1).table.loc["chi_squared", "p_value"] for fit in fits]
    assert 0.25 < np.mean(p) < 0.8


def test_an_optimum_that_no_two_starts_reach_is_confirmed_by_repeating_the_search():
    fit = bl.fit(frame("back_pain_425"), 5)
    assert fit.starts_at_best <= 1 < fit.searches_at_best
    assert f"{fit.searches_at_best} of {fit.searches} independent" in " ".join(repr(fit).split())
    assert not any("only once" in notice for notice in fit.notices)
    assert "; 0 of" not in repr(fit)


def test_what_follows_a_selection_is_said_to_be_conditional_on_it(tmp_path):
    selection, sentence = bl.select("carcinoma", "1-2"), "conditional on the selected variables"
    posterior = selection.fit.sample(sampler="compiled", draws=50, tune=50, chains=1)
    for result in (selection, selection.fit, posterior):
        assert " ".join(repr(result).split()).count(sentence) == 1
        assert sentence in bl.report(result, tmp_path / "page.html").read_text()
    assert "conditional" not in repr(bl.fit("carcinoma", 2))
