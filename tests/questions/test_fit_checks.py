import numpy as np
import pandas as pd
import pytest
from scipy.stats import chisquare
from support import with_covariates

import bayeslca as bl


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
