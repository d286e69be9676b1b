"""A fit as text, JSON and tables."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from bayeslca._base.words import counted
from bayeslca._questions.common.display import (
    BIC_SIGN,
    DIRECT_EFFECTS_TITLE,
    Block,
    Folded,
    Tables,
    Titled,
    facts,
    first_class,
    parts,
    summary,
    tables,
    with_row_labels,
    with_value_labels,
)
from bayeslca._questions.common.indexes import crossed
from bayeslca._questions.common.result import Result
from bayeslca._questions.fit.bootstrap_tests import misfit_blocks
from bayeslca._questions.fit.criteria import CLASS_CRITERIA
from bayeslca._questions.fit.groups import best_group_model
from bayeslca._questions.fit.intervals import estimates_with_intervals
from bayeslca._questions.fit.outcomes import outcome_blocks
from bayeslca._questions.fit.result import Fit

WEIGHTS_AT = "Probability of each class at chosen values of the covariates, with 95% intervals"

# The lists of the columns of ``fit.table`` that are printed.
_CRITERIA = ["log_likelihood", "n_parameters", "bic", "nominal_bic", "sbic", "entropy"]
_OTHER_CRITERIA = ["aic", "caic", "sabic", "icl"]
_GOODNESS = ["g_squared", "chi_squared", "df"]
_FITTING = ["smallest_class", "identified", "converged", "starts_at_best"]

_FINISHED_STARTS = 8  # the compiled engine takes only this many to the end, unless it is thorough
_GOODNESS_WITHHELD = (
    "G-squared and chi-squared are withheld: with missing answers or covariates the rows make no "
    "single table to compare the model with. The bivariate residuals allow for both, and "
    "goodness_of_fit() or --gof tests them."
)
_MEANING_OF_GROUP_MODEL = {
    "shared": "the groups have the same classes, in the same sizes",
    "invariant": "the groups have the same classes, in different sizes",
    "free": "the classes differ between the groups, so their sizes are not comparable",
}


@parts.register
def _parts(fit: Fit) -> list[Result]:
    return [part for part in (fit.posterior, fit.last_short_form) if part]


@summary.register
def _summary(fit: Fit) -> list[Block]:
    bic = "and no BIC" if np.isnan(fit.bic) else f"BIC {fit.bic:.2f} ({BIC_SIGN})"
    blocks: list[Block] = [
        f"{counted(fit.classes, 'latent class')} in {len(fit.columns)} variables and "
        f"{fit.n_rows:,} rows: log-likelihood {fit.log_likelihood:.2f}, {fit.n_parameters} "
        f"parameters, {bic}. {_convergence(fit)}",
    ]
    blocks += [*class_blocks(fit), *criteria_blocks(fit)]
    if fit.last_ratio_test:
        blocks.append(repr(fit.last_ratio_test))
    if fit.last_goodness_of_fit:
        blocks += misfit_blocks(fit.last_goodness_of_fit)
    if fit.checked:
        blocks += _check_blocks(fit)
    if fit.last_short_form:
        blocks += summary(fit.last_short_form)
    return blocks


def criteria_blocks(fit: Fit) -> list[Block]:
    """Return the table by number of classes, with the less used of its columns folded away."""
    table = fit.table
    goodness = table[_GOODNESS].map(lambda value: "" if np.isnan(value) else f"{value:.6g}")
    more: list[Block] = [Titled("Goodness of fit", goodness.join(table[_FITTING]))]
    if table["g_squared"].isna().all() and not fit.data.design:
        more.append(_GOODNESS_WITHHELD)
    if np.isnan(fit.bic):
        return [Folded("goodness of fit", more)]

    criterion = fit.criterion
    shown = table.filter(list(dict.fromkeys([*_CRITERIA, criterion])))
    title = f"Criteria by number of classes ({BIC_SIGN})"
    if shown["sbic"].isna().all():
        shown = shown.drop(columns="sbic")
    else:
        title += f"; sbic is the singular BIC, with phi = {fit.phi:g}"
    if not CLASS_CRITERIA[criterion].is_default:
        title += f". The number goes by {CLASS_CRITERIA[criterion].title}"
    others = Titled(f"Other criteria ({BIC_SIGN})", table[_OTHER_CRITERIA])
    return [Titled(title, shown), Folded("other criteria and goodness of fit", [others, *more])]


def _convergence(fit: Fit) -> str:
    """Return a sentence on whether the fit converged, and how often its optimum was reached."""
    if not fit.converged:
        return "Did not converge."
    if fit.classes == 1:
        return "Converged; one class has one optimum."
    if fit.starts_at_best > 1:
        takes_shortcuts = fit.settings["engine"] == "compiled" and not fit.settings["thorough"]
        finished = str(fit.starts)
        if takes_shortcuts and fit.starts > _FINISHED_STARTS:
            finished = f"the {_FINISHED_STARTS} best of {fit.starts}"
        return f"Converged; {fit.starts_at_best} of {finished} starts ended at this value."
    if fit.searches_at_best > 1:
        return (
            f"Converged; {fit.searches_at_best} of {fit.searches} independent searches, each "
            f"from {counted(fit.starts, 'start')}, ended at this value."
        )
    return "Converged to the best optimum found, which was found only once."


def class_blocks(fit: Fit) -> list[Block]:
    """Return the blocks that describe the classes, which a printed selection has too."""
    data = fit.data
    blocks: list[Block] = [
        Titled("Class weights", fit.weights.to_frame().T),
        Titled("Probability of each answer, by class", with_value_labels(fit, fit.probabilities)),
    ]
    scale = f"log odds against {first_class(fit)}, and odds ratios with 95% intervals"
    if data.ordinal:
        blocks += [Titled("Mean score, by class", fit.mean_scores), *against_nominal(fit)]
    if fit.dependent:
        blocks.append(Titled(DIRECT_EFFECTS_TITLE, fit.direct_effects, decimals=3))
    if data.covariates and fit.classes > 1:
        blocks.append(Titled(f"Covariates: {scale}", fit.coefficients, decimals=3))
    if data.two_step and fit.classes > 1:
        blocks.append(Titled(f"Covariates in a second step: {scale}", fit.two_step(), decimals=3))
    if (weights := fit.last_weights_at) is not None:
        blocks.append(Titled(WEIGHTS_AT, weights, decimals=3))
    if data.outcomes:
        blocks += outcome_blocks(fit.outcomes())
    blocks += group_blocks(fit)
    if (crosstab := fit.crosstab) is not None:
        blocks.append(Titled(f"Known groups against classes: ARI {fit.ari:.2f}", crosstab))
    return blocks


def group_blocks(fit: Fit) -> list[Block]:
    """Return the finding and the tables of the three models of known groups, if there are any."""
    table = fit.invariance
    weights = fit.group_weights
    probabilities = fit.group_probabilities
    if table is None or weights is None or probabilities is None:
        return []
    best = best_group_model(table)
    if "df" in table:
        table["df"] = ["" if np.isnan(df) else int(df) for df in table["df"]]
    title = "Probability of each answer in each group and class, under the free model"
    if not table.loc["free", "identified"]:
        title += ", which is not identified"
    headings = [f"{group}: {label}" for group, label in probabilities.columns]
    return [
        f"By {fit.data.group}, BIC favours the {best} model: {_MEANING_OF_GROUP_MODEL[best]}. The "
        f"classes shown are those of the {fit.data.group_model} model.",
        Titled(f"Models of the groups ({BIC_SIGN})", table, decimals=3),
        Titled("Class weights in each group", weights),
        Titled(title, probabilities.set_axis(headings, axis="columns")),
    ]


def against_nominal(fit: Fit) -> list[str]:
    """Return a paragraph that compares an ordinal fit with the nominal one, if that was fitted."""
    table = fit.table
    if "nominal_bic" not in table or np.isnan(fit.bic):
        return []
    best = table["nominal_bic"].max()
    classes = table["nominal_bic"].idxmax()
    verdict = "ordinal" if fit.bic >= best else "nominal"
    return [
        f"The ordinal model has BIC {fit.bic:.2f}. With the same variables as nominal, the best is "
        f"{best:.2f}, at {counted(classes, 'class')}. So BIC favours the {verdict} model."
    ]


def _check_blocks(fit: Fit) -> list[Block]:
    residuals_title = "Bivariate residuals (above about 4, the classes miss something)"
    return [
        Titled("Standard errors", fit.standard_errors, decimals=3, index=False),
        Titled("Mean probability of each class, by assigned class", fit.average_posteriors),
        Titled(residuals_title, fit.bivariate_residuals),
        repr(fit.identifiability()),
    ]


@facts.register
def _facts(fit: Fit) -> dict[str, Any]:
    data = fit.data
    found: dict[str, Any] = {
        "columns": fit.columns,
        "classes": fit.classes,
        "log_likelihood": fit.log_likelihood,
        "n_parameters": fit.n_parameters,
        "bic": fit.bic,
        "phi": fit.phi,
        "converged": fit.converged,
        "starts": fit.starts,
        "starts_at_best": fit.starts_at_best,
        "searches": fit.searches,
        "searches_at_best": fit.searches_at_best,
        "weights": fit.weights.tolist(),
        "probabilities": _nested_probabilities(fit),
        "table": fit.table,
        "dependent": fit.dependent,
        "ordinal": data.ordinal,
    }
    found |= _optional_tables(fit)
    if data.outcomes:
        found["outcomes"] = fit.outcomes().to_dict()
    if data.group:
        found["group_model"] = data.group_model
    if data.class_names:
        found["class_names"] = data.class_names
    if data.ordinal:
        found["mean_scores"] = fit.mean_scores.T.to_dict("list")
    if (crosstab := fit.crosstab) is not None:
        found |= {"ari": fit.ari, "crosstab": crosstab.T.to_dict("list")}
    if fit.last_ratio_test:
        found["likelihood_ratio_test"] = asdict(fit.last_ratio_test)
    found |= _goodness_of_fit_tables(fit)
    if fit.last_short_form:
        found["shorten"] = facts(fit.last_short_form)
    if fit.checked:
        found["standard_errors"] = fit.standard_errors
        found["average_posteriors"] = fit.average_posteriors.to_numpy()
        found["bivariate_residuals"] = fit.bivariate_residuals.to_dict("index")
        found["identifiability"] = asdict(fit.identifiability())
    return found


def _nested_probabilities(fit: Fit) -> dict[str, dict[Any, Any]]:
    """Return the probabilities in each class, by variable and then by category."""
    rows = iter(fit.probabilities.to_numpy())
    return {
        name: {label: next(rows) for label in labels}
        for name, labels in fit.data.categories.items()
    }


@tables.register
def _tables(fit: Fit) -> Tables:
    found = {"probabilities": fit.probabilities}
    if (crosstab := fit.crosstab) is not None:
        found["crosstab"] = crosstab
    if fit.checked:
        found["standard_errors"] = fit.standard_errors
        found["average_posteriors"] = fit.average_posteriors
        found["bivariate_residuals"] = fit.bivariate_residuals
    found |= _optional_tables(fit)
    if fit.data.outcomes:
        outcomes = fit.outcomes()
        found["outcome_means"] = outcomes.means
        found["outcome_tests"] = outcomes.tests
        found["outcome_differences"] = outcomes.differences
    found["estimates"] = estimates_with_intervals(fit)
    found["criteria"] = fit.table
    found["weights"] = fit.weights.to_frame()
    found["assignments"] = with_row_labels(fit.assignments)
    return found | _goodness_of_fit_tables(fit)


def _optional_tables(fit: Fit) -> Tables:
    """Return the tables that only some models have, for both the JSON and the files."""
    data = fit.data
    found = {}
    if data.covariates:
        found["coefficients"] = fit.coefficients
    if data.ordinal:
        found["mean_scores"] = fit.mean_scores
    if data.dependent:
        found["direct_effects"] = fit.direct_effects
    if (invariance := fit.invariance) is not None:
        found["invariance"] = invariance
    if (group_weights := fit.group_weights) is not None:
        found["group_weights"] = group_weights
    if data.two_step:
        found["two_step"] = fit.two_step()
    if (weights := fit.last_weights_at) is not None:
        found["weights_at"] = weights
    if (probabilities := fit.group_probabilities) is not None:
        found["group_probabilities"] = _one_to_a_row(probabilities)
    return found


def _one_to_a_row(probabilities: pd.DataFrame) -> pd.DataFrame:
    """Return the groups' probabilities with a column for the group, and one for the class."""
    index = crossed(probabilities.index, list(probabilities.columns), ["group", "class"])
    return pd.DataFrame({"probability": probabilities.to_numpy().ravel()}, index)


def _goodness_of_fit_tables(fit: Fit) -> Tables:
    test = fit.last_goodness_of_fit
    return {"goodness_of_fit": test.table, "residual_tests": test.pairs} if test else {}
