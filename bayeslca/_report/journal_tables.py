"""The tables that journals expect of a latent class analysis. Each has a note that defines it."""

import math
from collections.abc import Iterable, Sequence

import pandas as pd

from bayeslca import Evidence, Fit, Posterior, Selection
from bayeslca._questions.common.display import class_titles, first_class, labelled_categories
from bayeslca._questions.fit.criteria import CLASS_CRITERIA
from bayeslca._questions.fit.intervals import assigned_counts, design_df, estimates_with_intervals
from bayeslca._report import words
from bayeslca._report.blocks import Cell, Grid
from bayeslca._report.tables import number_cell

_USUAL_CRITERIA = ("aic", "bic", "caic", "sabic", "sbic")
_HIGHER_IS_BETTER = "Each criterion is twice the log-likelihood less a penalty: higher is better."
_LOWER_IS_BETTER = (
    "Each criterion is minus twice the log-likelihood plus a penalty: lower is better."
)
_FAULTS = {"identified": "is not identified", "converged": "did not converge"}
_MOST_CLASSES_ACROSS = 7  # more are put in a further table
CONTINUED = ", continued"
_LEAST_P_VALUE = 0.001


def fit_by_class_count(result: Fit | Selection | Evidence, lower_is_better: bool) -> Grid:
    """Return the criteria of each number of classes, with any test or evidence."""
    fit = result if isinstance(result, Fit) else result.fit
    table = fit.table
    sign = -1 if lower_is_better else 1
    titles = {name: CLASS_CRITERIA[name].heading for name in (*_USUAL_CRITERIA, fit.criterion)}
    if "nominal_bic" in table:
        titles["nominal_bic"] = "BIC, as nominal"
    smallest = [
        words.percent(share) if g > 1 else "" for g, share in table["smallest_class"].items()
    ]
    columns = {
        "Classes": [Cell(f"{g}*" if g == result.classes else str(g)) for g in table.index],
        "Log-likelihood": _numbers(table["log_likelihood"], ",.1f"),
        "k": _numbers(table["n_parameters"], ",.0f"),
        **{title: _numbers(sign * table[name], ",.1f") for name, title in titles.items()},
        "Entropy": _numbers(table["entropy"], ".2f"),
        "Smallest class": list(map(number_cell, smallest)),
    }
    notes = [
        "* The model that is reported. k is the number of parameters.",
        _LOWER_IS_BETTER if lower_is_better else _HIGHER_IS_BETTER,
        "CAIC is the consistent AIC, and SABIC the sample-size adjusted BIC.",
    ]
    if table["sbic"].notna().any():
        notes.append(f"sBIC is the singular BIC, with phi = {fit.phi:g}.")
    if "nominal_bic" in table:
        notes.append("BIC as nominal is that of a model which ignores the order of the answers.")
    if "survey_weights" in fit.data.design:
        notes.append(
            f"The criteria take the effective sample size, {fit.data.effective_rows:,.0f}."
        )
    if (test := fit.last_ratio_test) is not None:
        columns["BLRT p"] = [
            number_cell(p_value(test.p_value) if g == test.classes else "") for g in table.index
        ]
        notes.append(
            "BLRT is the bootstrap likelihood ratio test against one class fewer "
            f"({test.replicates} replicates; Monte Carlo error {test.error:.3f})."
        )
    if (evidence := _evidence_of(result)) is not None:
        title = f"{words.number(2 * sign, '.0f')} log evidence"
        columns[title] = _numbers(2 * sign * evidence["log_evidence"].reindex(table.index), ",.1f")
        notes.append(
            f"The evidence's Monte Carlo error is at most {2 * evidence['error'].max():.2f}."
        )
        if "reliable" in evidence and not evidence["reliable"].all():
            notes.append(f"It is unreliable with {_counts(~evidence['reliable'])} classes.")
    for column, fault in _FAULTS.items():
        if not table[column].all():
            notes.append(f"With {_counts(~table[column])} classes the model {fault}.")
    return _grid("Fit by number of classes", columns, " ".join(notes))


def _evidence_of(result: Fit | Selection | Evidence) -> pd.DataFrame | None:
    if isinstance(result, Selection) and result.last_audit is not None:
        return result.last_audit.evidence
    return result.table if isinstance(result, Evidence) else None


def _counts(marks: pd.Series) -> str:
    return words.series(marks.index[marks], most=None)


def class_estimates(fit: Fit) -> list[Grid]:
    """Return the class sizes and the answer probabilities, with confidence intervals."""
    table = estimates_with_intervals(fit)
    kind = "design-based " if fit.data.design else ""
    note = f"In brackets are {kind}95% confidence intervals, computed on the scale of the log odds."
    if table["se"].isna().any():
        note += " An estimate of 0 or 1 has none, nor has one that the data do not identify."
    by_class = [
        own[["estimate", "lower", "upper"]] for _, own in table.groupby("class", sort=False)
    ]
    return _estimate_grids(fit, "Class sizes and answer probabilities", by_class, note)


def posterior_estimates(posterior: Posterior) -> list[Grid]:
    """Return the same from a posterior, with credible intervals."""
    weights, answers = posterior.weights, posterior.probabilities
    figures = ["mean", "lower", "upper"]
    by_class = [
        pd.concat(
            [weights.loc[[label], figures], answers.xs(label, level="class")[figures]],
            ignore_index=True,
        )
        for label in weights.index
    ]
    error = max(weights["mcse"].max(), answers["mcse"].max())
    note = (
        "In brackets are 95% credible intervals. The Monte Carlo error of a mean is at most "
        f"{error:.3f}."
    )
    caption = "Posterior mean class sizes and answer probabilities"
    return _estimate_grids(posterior, caption, by_class, note)


def _estimate_grids(
    result: Fit | Posterior, caption: str, by_class: Sequence[pd.DataFrame], note: str
) -> list[Grid]:
    """Each of ``by_class`` has a class's size and then every answer: an estimate and two ends."""
    meanings = result.data.meanings
    labels = [(0, Cell("Class size"), Cell())]
    row = 1
    for name, answers in labelled_categories(result).items():
        first = 1 if len(answers) == 2 else 0  # the other answer says nothing more
        for k in range(first, len(answers)):
            variable = Cell(name, note=meanings.get(name, "") if k == first else "")
            labels.append((row + k, variable, Cell(str(answers[k]))))
        row += len(answers)
    if len(labels) < row:
        note += " Of two possible answers, one is shown."

    titles = class_titles(result)
    grids = []
    across = math.ceil(len(titles) / math.ceil(len(titles) / _MOST_CLASSES_ACROSS))
    for begin in range(0, len(titles), across):
        some = slice(begin, begin + across)
        figures = [own.to_numpy() for own in by_class[some]]
        rows = [
            [variable, answer, *(_estimate(x[k]) for x in figures)]
            for k, variable, answer in labels
        ]
        title = caption + CONTINUED if begin else caption
        grids.append(Grid(title, ["Variable", "Answer", *titles[some]], rows, note=note))
    return grids


def classification_quality(fit: Fit) -> Grid:
    """Return how surely the cases are assigned to each class."""
    titles = class_titles(fit)
    rows = [
        [Cell(title), number_cell(f"{count:,.0f}"), *_numbers(means, ".3f")]
        for title, count, means in zip(
            titles, assigned_counts(fit), fit.average_posteriors.to_numpy(), strict=True
        )
    ]
    note = (
        "Each row is the cases whose likeliest class is that one, with their mean probability of "
        f"each class. The entropy is {fit.table['entropy'][fit.classes]:.2f}, where 1 is certainty."
    )
    if "survey_weights" in fit.data.design:
        note += " The probabilities are weighted, and the numbers of cases are not."
    return Grid("Classification quality", ["Likeliest class", "Cases", *titles], rows, note=note)


def roles(selection: Selection) -> Grid:
    """Return each variable's role, the kept ones first."""
    order = {"clustering": 0, "redundant": 1, "irrelevant": 2}
    table = selection.roles.sort_values("role", key=lambda role: role.map(order), kind="stable")
    meanings = selection.data.meanings
    columns = {
        "Variable": [Cell(name, note=meanings.get(name, "")) for name in table.index],
        "Role": list(map(Cell, table["role"])),
        "Explained by": [Cell(", ".join(map(words.isolated, x))) for x in table["predictors"]],
        "BIC difference": _numbers(table["bic_difference"], "+,.1f"),
    }
    note = "A positive difference favours the model in which the variable helps define the classes."
    kept_against_bic = (table["role"] == "clustering") & (table["bic_difference"] < 0)
    if selection.settings["cautious"] and kept_against_bic.any():
        note += (
            " The cautious search also keeps a variable with a negative difference, unless it is "
            "shown to break local independence."
        )
    if table["bic_difference"].isna().any():
        note += " It is blank where too few variables would be left without that one."
    if (audit := selection.last_audit) is not None:
        found = audit.table.reindex(table.index)
        columns["2 log Bayes factor"] = _numbers(found["two_log_bayes_factor"], "+,.1f")
        note += f" The Bayes factors have Monte Carlo errors of at most {found['error'].max():.2f}."
        if len(doubtful := found.index[found["verdict"] == "unreliable"]):
            note += f" They are unreliable for {words.all_names(doubtful)}."
    if (inclusion := selection.last_inclusion) is not None:
        columns["Probability of inclusion"] = _numbers(inclusion.probabilities[table.index], ".2f")
        if (error := inclusion.errors.max()) > 0:
            note += f" The probabilities have Monte Carlo errors of at most {error:.2f}."
    if (stability := selection.last_stability) is not None:
        shares = stability.frequencies.loc[table.index]
        columns["Selected in resamples"] = _numbers(shares["frequency"], ".0%")
        note += f" The shares of resamples have errors of at most {shares['error'].max():.0%}."
    return _grid("The role of each variable", columns, note)


def outcomes(fit: Fit) -> Grid:
    """Return each outcome's mean or shares by class, with the test of no difference."""
    found = fit.outcomes()
    rows = []
    for name, of_outcome in found.means.groupby("outcome", sort=False):
        test = found.tests.loc[name]
        for k, (category, own) in enumerate(of_outcome.groupby("category", sort=False)):
            form = ".2f" if category else form_for(own["se"])
            cells = [_estimate(x, form) for x in own[["estimate", "lower", "upper"]].to_numpy()]
            wald = Cell(words.number(test["wald"]), note=f"({test['df']:.0f} df)", number=True)
            tests = [wald, number_cell(p_value(test["p_value"]))] if k == 0 else [Cell(), Cell()]
            label = f"{name} = {category}" if category else f"{name}, mean"
            rows.append([Cell(label), *cells, *tests])
    kind = "design-based " if fit.data.design else ""
    note = (
        f"Means or shares, with {kind}95% confidence intervals, corrected for misclassification by "
        "the BCH method. The Wald test is of no difference between the classes."
    )
    if (df := design_df(fit)) is not None:
        note += f" Divided by its df, it is referred to F with {df:.0f} denominator df."
    return Grid("Outcomes by class", ["Outcome", *class_titles(fit), "Wald", "p"], rows, note=note)


def outcome_differences(fit: Fit) -> Grid:
    """Return the difference in each outcome between every two classes."""
    titles = dict(zip(fit.weights.index, class_titles(fit), strict=True))
    rows = []
    for (name, category), own in fit.outcomes().differences.groupby(
        ["outcome", "category"], sort=False
    ):
        form = form_for(own["se"])
        rows += [
            [
                Cell(f"{name} = {category}" if category else str(name)),
                Cell(titles[row["class"]]),
                Cell(titles[row["versus"]]),
                *_numbers(row[["difference", "se"]], form),
                number_cell(p_value(row["p_value"])),
            ]
            for _, row in own.iterrows()
        ]
    headings = ["Outcome", "Class", "Less class", "Difference", "Standard error", "p"]
    note = "The p-values do not allow for there being many."
    return Grid("Differences in outcomes between classes", headings, rows, note=note)


def covariates(fit: Fit) -> Grid:
    """Return the odds ratios of class membership, from one step or from two."""
    table = fit.coefficients if fit.data.covariates else fit.two_step()
    titles = dict(zip(fit.weights.index, class_titles(fit), strict=True))
    rows = [
        [
            Cell(titles[label]),
            Cell(term),
            _estimate(row[["odds_ratio", "lower", "upper"]], ",.2f"),
            number_cell(p_value(row["p_value"])),
        ]
        for (label, term), row in table.iterrows()
        if term != "(intercept)"
    ]
    note = (
        f"Odds ratios are against {first_class(fit)}, for each unit of a covariate, with 95% "
        "confidence intervals."
    )
    headings = ["Class", "Covariate", "Odds ratio", "p"]
    return Grid("Covariates of class membership", headings, rows, note=note)


def _grid(caption: str, columns: dict[str, list[Cell]], note: str) -> Grid:
    """Return a table of those columns that are not empty."""
    kept = {title: cells for title, cells in columns.items() if any(cell.text for cell in cells)}
    return Grid(caption, list(kept), list(zip(*kept.values(), strict=True)), note=note)


def _numbers(values: Iterable[float], form: str) -> list[Cell]:
    return [number_cell(words.number(value, form)) for value in values]


def _estimate(figures: Iterable[float], form: str = ".2f") -> Cell:
    """Return an estimate over the two ends of its interval, if it has one."""
    value, lower, upper = (words.number(figure, form) for figure in figures)
    return Cell(value, note=f"[{lower}, {upper}]" if lower else "", number=True)


def form_for(errors: pd.Series) -> str:
    """Return a format with enough decimals for two digits of the smallest of some errors."""
    least = errors[errors > 0].min()
    decimals = 2 if math.isnan(least) else min(max(1 - math.floor(math.log10(least)), 0), 8)
    return f",.{decimals}f"


def p_value(value: float) -> str:
    return f"<{_LEAST_P_VALUE}" if value < _LEAST_P_VALUE else words.number(value, ".3f")
