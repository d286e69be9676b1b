"""The methods section of a report: what was done, as a paper would say it."""

import math
from typing import Any

import pandas as pd

from bayeslca import (
    Comparison,
    Evidence,
    Fit,
    Inclusion,
    Posterior,
    Search,
    Selection,
    ShortForm,
)
from bayeslca._base.version import __version__
from bayeslca._base.words import counted
from bayeslca._data.builtin.catalogue import CREDITS
from bayeslca._data.labels import MISSING_LABEL
from bayeslca._questions.common.display import AFTER_SELECTION, parts
from bayeslca._questions.common.result import Result
from bayeslca._report import words
from bayeslca._report.blocks import Block
from bayeslca._report.procedures import analysis, fit_in
from bayeslca._report.tables import from_frame

_CITATION = (
    "Fop, M., Smart, K. M. and Murphy, T. B. (2017). Variable selection for latent class analysis "
    "with application to low back pain diagnosis. Annals of Applied Statistics 11(4). "
    "doi:10.1214/17-AOAS1061."
)
# The other works that the paragraph may cite, by the words that cite them.
_REFERENCES = {
    "Bakk and Kuha": (
        "Bakk, Z. and Kuha, J. (2018). Two-step estimation of models between latent classes and "
        "external variables. Psychometrika 83(4), 871-892."
    ),
    "Bolck, Croon": (
        "Bolck, A., Croon, M. and Hagenaars, J. (2004). Estimating latent structure models with "
        "categorical variables: one-step versus three-step estimators. Political Analysis 12(1), "
        "3-27."
    ),
    "Drton and Plummer": (
        "Drton, M. and Plummer, M. (2017). A Bayesian information criterion for singular models. "
        "Journal of the Royal Statistical Society B 79(2), 323-380."
    ),
    "Nobile 2004": (
        "Nobile, A. (2004). On the posterior distribution of the number of components in a finite "
        "mixture. Annals of Statistics 32(5), 2044-2073."
    ),
}
_MISSING_ANSWERS = {
    "category": "A missing answer was treated as an answer of its own.",
    "mar": "Missing answers were taken to be missing at random.",
}


def section(result: Result, lower_is_better: bool = False) -> list[Block]:
    """Return a paragraph of methods, and the credits for the method and any built-in data."""
    sentences = _data(result) + analysis(result) + _model(result)
    if _follows_a_search(result):
        sentences.append(AFTER_SELECTION)
    fit = fit_in(result)
    if not isinstance(result, ShortForm) and (fit is None or not math.isnan(fit.bic)):
        sentences.append(_definition_of_bic(result, lower_is_better))
    sentences.append(_software(result))
    paragraph = " ".join(sentences)
    blocks: list[Block] = [paragraph, *_prior_tables(result)]
    references = [reference for cited, reference in _REFERENCES.items() if cited in paragraph]
    blocks += sorted([*references, _CITATION])
    if result.data.source in CREDITS:
        blocks.append(f"Data: {CREDITS[result.data.source]}")
    return blocks


def _with_parts(result: Result) -> list[Result]:
    """Return a result, and all that were made from it."""
    return [result, *(each for part in parts(result) for each in _with_parts(part))]


def _software(result: Result) -> str:
    seeds = dict.fromkeys(x.settings["seed"] for x in _with_parts(result) if "seed" in x.settings)
    text = (
        f"The analysis used bayeslca {__version__}, a Python package that builds on Fop, Smart and "
        "Murphy (2017)"
    )
    if not seeds:
        return f"{text}."
    return f"{text}, with the random seed set to {words.series(seeds, conjunction='or')}."


def _prior_tables(result: Result) -> list[Block]:
    """Return the prior table of a result, and any other that one of its parts had."""
    tables: list[Block] = []
    shown: list[Any] = []
    for part in _with_parts(result):
        rows = part.settings.get("prior")
        if rows and rows not in shown:
            shown.append(rows)
            caption = "The prior table: Dirichlet concentrations. No variable means a class size"
            if part is not result:
                caption = f"{caption} (for the {type(part).__name__.lower()})"
            frame = pd.DataFrame(rows, dtype=object).map(lambda cell: "" if cell is None else cell)
            tables.append(from_frame(caption, frame, index=False))
    return tables


def _follows_a_search(result: Result) -> bool:
    if isinstance(result, Fit | Posterior):
        return result.after_selection
    return isinstance(result, Selection)


def _data(result: Result) -> list[str]:
    """Describe the rows and the variables, and how their answers were prepared."""
    data = result.data
    noun = "variable" if isinstance(result, Search) else "categorical variable"
    names = set(data.categories)
    if data.group_model == "free":  # each group has a copy, named as in "cough (sex = female)"
        names = {name.rpartition(f" ({data.group} = ")[0] for name in names}
    variables = counted(len(names), noun)
    sentences = [f"We analysed {variables} on {counted(result.n_rows, 'case')}."]
    if isinstance(result, Fit | Selection | Evidence | Comparison | Posterior | Inclusion):
        if (left_out := data.n_given - result.n_rows) > 0:
            reason = "missing values"
            if "survey_weights" in data.design:
                reason += " or a weight of 0"
            sentences.append(f"We left out {left_out:,} of {data.n_given:,} cases for {reason}.")
        if data.missing in _MISSING_ANSWERS:
            sentences.append(_MISSING_ANSWERS[data.missing])
    if data.recoded:
        sentences.append(f"Answers were first recoded in {words.all_names(data.recoded)}.")
    missing_is_category = [
        name for name, labels in data.categories.items() if MISSING_LABEL in labels
    ]
    if missing_is_category and data.missing != "category":
        sentences.append(
            f"In {words.all_names(missing_is_category)}, a missing answer was an answer of its own."
        )
    return sentences


def _model(result: Result) -> list[str]:
    """Describe whatever goes beyond the plain latent class model."""
    data = result.data
    # The direct effects of a selection are those that are left in its final fit.
    fitted = result.fit.data if isinstance(result, Selection) else data
    sentences = []
    if data.group_model == "free":
        sentences.append(f"Each group of {words.isolated(data.group)} had its own classes.")
    if data.ordinal:
        which = "All the variables"
        if len(data.ordinal) < len(data.categories):
            which = f"The answers to {words.all_names(data.ordinal)}"
        sentences.append(
            f"{which} were treated as ordinal, with adjacent-category logits on equally spaced "
            "scores."
        )
    if fitted.dependent:
        by_class: dict[str, list[str]] = {}
        for pair, in_class in zip(fitted.dependent, fitted.dependent_in, strict=True):
            by_class.setdefault(in_class, []).append(words.all_names(pair))
        for in_class, pairs in by_class.items():
            where = "the same in every class"
            if in_class != "all":
                where = f"in class {words.isolated(in_class)} only"
            sentences.append(f"Direct effects, {where}, joined {'; '.join(pairs)}.")
    sentences += _design(result)
    if isinstance(result, Fit | Selection):
        if fitted.outcomes:
            sentences.append(
                f"We compared {words.all_names(fitted.outcomes)} across the classes by Wald tests "
                "with sandwich errors, correcting for misclassification by the method of Bolck, "
                "Croon and Hagenaars (2004)."
            )
        if fitted.two_step:
            sentences.append(
                f"The effects of {words.all_names(fitted.two_step)} on class membership were "
                "estimated in two steps (Bakk and Kuha 2018)."
            )
    if data.covariates and data.group_model != "free":
        sentences.append(
            f"The probability of each class depended on {words.all_names(data.covariates)}."
        )
    return sentences


def _design(result: Result) -> list[str]:
    design = result.data.design
    if not design:
        return []
    features = [
        f"{role.removeprefix('survey_')} ({words.isolated(x)})" for role, x in design.items()
    ]
    return [f"Estimates and standard errors allowed for the survey's {words.series(features)}."]


def _definition_of_bic(result: Result, lower_is_better: bool) -> str:
    """Define BIC, and give the figures from which a reader can work out the reported one."""
    weighted = "survey_weights" in result.data.design
    likelihood, size = "twice the log-likelihood", "the log of the number of cases"
    if weighted:
        likelihood, size = "twice the log-likelihood times m / n,", "log m"
    penalty = f"the number of parameters times {size}"
    if lower_is_better:
        rule = f"BIC is minus {likelihood} plus {penalty}, so lower is better."
    else:
        rule = (
            f"BIC is {likelihood} less {penalty}, so higher is better; some programs print it with "
            "the opposite sign."
        )
    if weighted:
        rule = (
            f"With weights that sum to the number of cases n, and Kish's effective size m, {rule}"
        )
    fit = fit_in(result)
    if fit is None:
        return rule
    sizes = f"n = {fit.n_rows}"
    if weighted:
        sizes += f", m = {fit.data.effective_rows:.3f}"
    return (
        f"{rule} The model with {counted(fit.classes, 'class')} has {sizes}, log-likelihood "
        f"{fit.log_likelihood:.2f} and {fit.n_parameters} parameters, so its BIC is "
        f"{-fit.bic if lower_is_better else fit.bic:.2f}."
    )
