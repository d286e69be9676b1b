"""A fit as text, JSON and tables."""

from typing import Any

import numpy as np

from bayeslca._base.words import counted
from bayeslca._questions.common.display import (
    BIC_SIGN,
    Block,
    Tables,
    Titled,
    attributes,
    facts,
    numbered,
    parts,
    summary,
    tables,
)
from bayeslca._questions.common.result import Result
from bayeslca._questions.fit.result import Fit

_CRITERIA = ["log_likelihood", "n_parameters", "bic", "aic", "sabic", "icl", "entropy"]
_GOODNESS = ["g_squared", "chi_squared", "df"]
_FITTING = ["smallest_class", "admissible", "converged", "starts_at_best"]
_CHECKS = "standard_errors average_posteriors bivariate_residuals"


@parts.register
def _parts(fit: Fit) -> list[Result]:
    return [fit.posterior] if fit.posterior else []


@summary.register
def _summary(fit: Fit) -> list[Block]:
    settings, table = fit.settings, fit.table
    raced = fit.starts > 8 and settings["engine"] == "compiled" and not settings["thorough"]
    goodness = table[_GOODNESS].map(lambda x: "" if np.isnan(x) else f"{x:.6g}")
    return [
        f"{counted(fit.classes, 'latent class')} in {len(fit.columns)} variables and "
        f"{fit.n_rows:,} rows: log-likelihood {fit.log_likelihood:.2f}, {fit.n_parameters} "
        f"parameters, BIC {fit.bic:.2f} ({BIC_SIGN}). "
        f"{'Converged' if fit.converged else 'Did not converge'}; {fit.starts_at_best} of "
        f"{fit.starts} starts reached this value{' (only the best 8 are finished)' * raced}.",
        Titled(f"Criteria by number of classes ({BIC_SIGN})", table[_CRITERIA]),
        Titled("Goodness of fit", goodness.join(table[_FITTING])),
        *class_blocks(fit),
        *([repr(fit.last_ratio_test)] if fit.last_ratio_test else []),
        *(_check_blocks(fit) if fit.checked else []),
    ]


def class_blocks(fit: Fit) -> list[Block]:
    blocks: list[Block] = [
        Titled("Class weights", fit.weights.to_frame().T),
        Titled("Probability of each answer, by class", fit.probabilities),
    ]
    if fit.data.covariates and fit.classes > 1:
        blocks.append(Titled("Covariates: log odds against class 1", fit.coefficients, 3))
    if (crosstab := fit.crosstab) is not None:
        blocks.append(Titled(f"Known groups against classes: ARI {fit.ari:.2f}", crosstab))
    return blocks


def _check_blocks(fit: Fit) -> list[Block]:
    errors, posteriors, residuals = attributes(fit, _CHECKS).values()
    return [
        Titled("Standard errors", errors, 3, index=False),
        Titled("Mean probability of each class, by assigned class", posteriors),
        Titled("Bivariate residuals (above about 4, the classes miss something)", residuals),
        repr(fit.identifiability()),
    ]


@facts.register
def _facts(fit: Fit) -> dict[str, Any]:
    found = attributes(fit, "columns classes log_likelihood n_parameters bic converged starts")
    found |= {"starts_at_best": fit.starts_at_best, "weights": fit.weights.tolist()}
    rows = iter(fit.probabilities.to_numpy())
    found["probabilities"] = {
        name: {label: next(rows) for label in labels}
        for name, labels in fit.data.categories.items()
    }
    found |= attributes(fit, "table" + " coefficients" * bool(fit.data.covariates))
    if (crosstab := fit.crosstab) is not None:
        found |= {"ari": fit.ari, "crosstab": crosstab.T.to_dict("list")}
    if fit.last_ratio_test:
        found["likelihood_ratio_test"] = vars(fit.last_ratio_test)
    if fit.checked:
        found["standard_errors"] = fit.standard_errors
        found["average_posteriors"] = fit.average_posteriors.to_numpy()
        found["bivariate_residuals"] = fit.bivariate_residuals.to_dict("index")
        found["identifiability"] = vars(fit.identifiability())
    return found


@tables.register
def _tables(fit: Fit) -> Tables:
    names = "probabilities crosstab" + " coefficients" * bool(fit.data.covariates)
    return attributes(fit, f"{names} {_CHECKS * fit.checked}") | {
        "criteria": fit.table,
        "weights": fit.weights.to_frame(),
        "assignments": numbered(fit.assignments),
    }
