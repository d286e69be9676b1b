"""The methods section of a report: what was done, as a paper would say it."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from bayeslca import (
    Audit,
    Comparison,
    Evidence,
    Fit,
    Inclusion,
    Posterior,
    SampleSize,
    Search,
    Selection,
    ShortForm,
    Stability,
    Study,
)
from bayeslca._base.prior import Entry, Prior
from bayeslca._base.version import __version__
from bayeslca._base.words import counted
from bayeslca._data.builtin.catalogue import CREDITS
from bayeslca._data.labels import MISSING_LABEL
from bayeslca._questions.common.display import AFTER_SELECTION, parts
from bayeslca._questions.common.result import Result
from bayeslca._questions.common.searching import criterion_of
from bayeslca._questions.fit.show import CRITERION_TITLES
from bayeslca._questions.inclusion.show import route_of
from bayeslca._questions.sample_size.show import how_drawn
from bayeslca._questions.search.show import method_of as own_method_of
from bayeslca._questions.select.result import CLASSES_CHANGED
from bayeslca._questions.select.show import method_of
from bayeslca._questions.shorten.show import how_validated
from bayeslca._report import words
from bayeslca._report.blocks import Block
from bayeslca._report.tables import from_frame
from bayeslca._search.strategies import title_of

Settings = dict[str, Any]

_CITATION = (
    "Fop, M., Smart, K. M. and Murphy, T. B. (2017). Variable selection for latent class analysis "
    "with application to low back pain diagnosis. Annals of Applied Statistics 11(4). "
    "doi:10.1214/17-AOAS1061."
)
_JUDGING = (
    "Each variable was judged by comparing a model in which it helps to define the classes with "
    "one in which a multinomial logistic regression on the other selected variables explains it."
)
_JUDGING_ALONE = (
    "Each variable was judged by comparing a model in which it helps to define the classes with "
    "one in which it is independent of the others."
)
_RESAMPLING = {"subsample": "subsampling 80% of the data", "bootstrap": "the bootstrap"}
_CAUTIOUS_RULE = (
    "A variable was dropped as redundant only if, at the current number of classes, a direct "
    "effect between it and one of its predictors raised BIC by more than 2, and its regression "
    "had a higher BIC than keeping it."
)
_SHORT_FORM = (
    "For the short form, each variable had its posterior mean probabilities in the fixed classes. "
    "Questions were added by the log score of the class memberships, and then exchanged while that "
    "raised the agreement with the full model."
)
_MISSING_ANSWERS = {
    "category": "A missing answer was treated as an answer of its own.",
    "mar": "Missing answers were taken to be missing at random.",
}
_EVIDENCE_METHODS = {
    "bridge": "bridge sampling",
    "nuts": "bridge sampling on NUTS draws of the PyMC model",
    "smc": "sequential Monte Carlo",
    "exact": "exact summation",
}


def section(result: Result, lower_is_better: bool = False) -> list[Block]:
    """Return a paragraph of methods, and the credits for the method and any built-in data."""
    sentences = _data(result) + _analysis(result) + _model(result)
    if _follows_a_search(result):
        sentences.append(AFTER_SELECTION)
    fit = _fit_in(result)
    if not isinstance(result, ShortForm) and (fit is None or not math.isnan(fit.bic)):
        sentences.append(_definition_of_bic(result, lower_is_better))
    sentences.append(_software(result))
    blocks: list[Block] = [" ".join(sentences), *_prior_tables(result), f"Reference: {_CITATION}"]
    if result.data.source in CREDITS:
        blocks.append(f"Data: {CREDITS[result.data.source]}")
    return blocks


def _with_parts(result: Result) -> list[Result]:
    """Return a result, and all that were made from it."""
    return [result, *(each for part in parts(result) for each in _with_parts(part))]


def _software(result: Result) -> str:
    seeds = dict.fromkeys(x.settings["seed"] for x in _with_parts(result) if "seed" in x.settings)
    text = f"The analysis used the Python package bayeslca {__version__}"
    if not seeds:
        return f"{text}."
    return f"{text}, with the random seed set to {words.series(seeds, conjunction='or')}."


def _listed(names: Iterable[object]) -> str:
    return words.names(names, most=None)


def _class_counts(counts: Sequence[int]) -> str:
    """Return a phrase such as "1 to 7 classes"."""
    *fewer, most = counts
    if len(fewer) > 1 and most - fewer[0] == len(fewer):
        return f"{fewer[0]} to {most} classes"
    return words.series([*fewer, counted(most, "class")], most=None)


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


def _fit_in(result: Result) -> Fit | None:
    """Return the result if it is a fit, or else any fit that it holds."""
    if isinstance(result, Fit):
        return result
    return getattr(result, "fit", None)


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
        sentences.append(f"Answers were first recoded in {_listed(data.recoded)}.")
    missing_is_category = [
        name for name, labels in data.categories.items() if MISSING_LABEL in labels
    ]
    if missing_is_category and data.missing != "category":
        sentences.append(
            f"In {_listed(missing_is_category)}, a missing answer was an answer of its own."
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
            which = f"The answers to {_listed(data.ordinal)}"
        sentences.append(
            f"{which} were treated as ordinal, with adjacent-category logits on equally spaced "
            "scores."
        )
    if fitted.dependent:
        by_class: dict[str, list[str]] = {}
        for pair, in_class in zip(fitted.dependent, fitted.dependent_in, strict=True):
            by_class.setdefault(in_class, []).append(_listed(pair))
        for in_class, pairs in by_class.items():
            where = "the same in every class"
            if in_class != "all":
                where = f"in class {words.isolated(in_class)} only"
            sentences.append(f"Direct effects, {where}, joined {'; '.join(pairs)}.")
    sentences += _design(result)
    if isinstance(result, Fit | Selection):
        if fitted.outcomes:
            sentences.append(
                f"We compared {_listed(fitted.outcomes)} across the classes by Wald tests with "
                "sandwich errors, correcting for misclassification by the method of Bolck, Croon "
                "and Hagenaars (2004)."
            )
        if fitted.two_step:
            sentences.append(
                f"The effects of {_listed(fitted.two_step)} on class membership were estimated in "
                "two steps (Bakk and Kuha 2018)."
            )
    if data.covariates and data.group_model != "free":
        sentences.append(f"The probability of each class depended on {_listed(data.covariates)}.")
    return sentences


def _design(result: Result) -> list[str]:
    design = result.data.design
    if not design:
        return []
    features = [
        f"{role.removeprefix('survey_')} ({words.isolated(x)})" for role, x in design.items()
    ]
    return [f"Estimates and standard errors allowed for the survey's {words.series(features)}."]


def _analysis(result: Result) -> list[str]:
    """Describe how a result was computed, and then each result that it holds, with no repeats."""
    sentences = _computation(result)
    for part in parts(result):
        # An inclusion's models were fitted as those of the selection that holds it.
        sentences += _posterior_over_sets(part) if isinstance(part, Inclusion) else _analysis(part)
    return list(dict.fromkeys(sentences))


def _computation(result: Result) -> list[str]:
    """Describe how one result was computed, leaving aside the results that it holds."""
    settings = result.settings
    match result:
        case Selection():
            return [
                f"Variables were selected by {method_of(result)} (Fop, Smart and Murphy 2017).",
                _JUDGING_ALONE if settings["independence"] else _JUDGING,
                *_search_rules(settings),
                *_changed_classes(result),
            ]
        case Search():
            return [
                f"Variables were selected by {own_method_of(result)}, on PyMC models that we "
                f"wrote. These had {_class_counts(settings['classes'])}, and were fitted from up "
                f"to {counted(settings['starts'], 'start')}."
            ]
        case Study():
            return [f"Each simulated data set had a {title_of(settings)}.", *_fitting(result)]
        case Fit() if result.criterion == "sbic":
            return [*_fitting(result), _singular_bic(result)]
        case Fit():
            return _fitting(result)
        case Comparison() if result.two_log_bayes_factor is None:
            return _fitting(result)
        case Comparison():
            return [*_fitting(result), _evidence(settings)]
        case Evidence():
            return [*_fitting(result), _evidence(settings), *_class_count(result)]
        case SampleSize():
            estimation = [_evidence(settings)] if settings["evidence"] else []
            return [how_drawn(result), *_fitting(result), *estimation]
        case Audit():
            return [_evidence(settings)]
        case Posterior():
            return [_sampling(settings)]
        case Inclusion():
            return _posterior_over_sets(result) + _fitting(result)
        case ShortForm():
            return [_SHORT_FORM, how_validated(result)]
        case Stability():
            resamples = counted(settings["replicates"], "resample")
            return [f"The search was repeated on {resamples}, by {_RESAMPLING[result.resampling]}."]
    return []


def _changed_classes(selection: Selection) -> list[str]:
    if CLASSES_CHANGED not in selection.notice_codes:
        return []
    return [f"After the search, we set the number of classes to {selection.classes}."]


def _search_rules(settings: Settings) -> list[str]:
    """Describe the options of a search that go beyond its strategy."""
    criterion = criterion_of(settings)
    sentences = []
    if settings["cautious"]:
        sentences.append(_CAUTIOUS_RULE)
    if settings["search"] == "beam":
        sentences.append(f"The beam held {settings['width']} sets.")
    if settings["threshold"] != 0:
        sentences.append(f"A move had to gain more than {settings['threshold']:g}.")
    if settings["start"]:
        sentences.append(f"The search began from {_listed(settings['start'])}.")
    if settings["keep"]:
        sentences.append(f"It had to keep {_listed(settings['keep'])}.")
    if criterion.monte_carlo:
        sentences.append(
            f"Bayes factors were estimated by {_EVIDENCE_METHODS[settings['method']]}, for "
            f"candidates within {settings['margin']:g} of the best by BIC, under "
            f"{_prior(settings)}."
        )
    if criterion.definition:
        sentences.append(criterion.definition)
    return sentences


def _posterior_over_sets(result: Inclusion) -> list[str]:
    settings = result.settings
    if settings["size_prior"] == "flat":
        prior = "every size of set had the same prior"
    else:
        prior = f"each variable had a prior probability of {settings['size_prior']}"
    sentences = [f"The posterior over sets of variables was {route_of(result)}; {prior}."]
    if settings["cautious"]:
        sentences.append(_CAUTIOUS_RULE)
    if criterion_of(settings).monte_carlo:
        sentences.append(
            f"Evidence was estimated by {_EVIDENCE_METHODS[settings['method']]}, for sets within "
            f"{settings['margin']:g} of the best by BIC, under {_prior(settings)}."
        )
    if settings["keep"]:
        sentences.append(f"Every set held {_listed(settings['keep'])}.")
    return sentences


def _fitting(result: Result) -> list[str]:
    """Describe how the latent class models were fitted, and with which numbers of classes."""
    settings = result.settings
    entries = [Entry(0, None, None, row["concentration"]) for row in settings.get("prior", ())]
    prior = Prior(
        settings["class_concentration"], settings["item_concentration"], entries=tuple(entries)
    )
    estimator = prior.estimator(log_linear=bool(result.data.ordinal or result.data.dependent))
    if settings["engine"] == "pymc":
        estimator += " on the PyMC model's own density"

    # The settings say what was asked for. A fit, if there is one, says what was done.
    starts = settings["starts"] or "many"
    class_counts = settings["classes"]
    if (fit := _fit_in(result)) is not None:
        class_counts = list(fit.table.index)
        if fit.classes > 1:
            starts = fit.starts
    effort = f"each from {starts} random starts"
    if settings["thorough"]:
        effort += " that were all run to convergence"
    models = f"Latent class models with {_class_counts(class_counts)}"
    sentences = [f"{models} were fitted by {estimator}, {effort}."]
    if isinstance(result, Fit) and len(class_counts) > 1 and not math.isnan(result.bic):
        criterion, table = result.criterion, result.table
        eligible = table.loc[table["identified"] | result.after_selection, criterion]
        if len(eligible) and eligible.idxmax() == result.classes:
            sentences.append(f"The number of classes is the best by {CRITERION_TITLES[criterion]}.")
    return sentences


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
    fit = _fit_in(result)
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


def _evidence(settings: Settings) -> str:
    """Describe how the log evidence was estimated."""
    method = settings["method"]
    uses_bridge_sampling = method in ("bridge", "nuts")
    how = _EVIDENCE_METHODS[method]
    if uses_bridge_sampling:
        how += f", aiming at a Monte Carlo error of {settings['precision']:g}"
    if method == "smc":
        how += f" with {settings['particles']:,} particles"
    text = (
        f"The log evidence (marginal likelihood) was computed by {how}, under {_prior(settings)}."
    )
    if not uses_bridge_sampling:
        text += " Any regression on predictors used bridge sampling."
    return text


def _singular_bic(fit: Fit) -> str:
    return f"The singular BIC is that of Drton and Plummer (2017), with phi = {fit.phi:g}."


def _class_count(result: Evidence) -> list[str]:
    """Describe the prior on the number of classes, and the two further ways to choose it."""
    prior = result.settings.get("count_prior")
    if prior is None:
        sentences = ["The numbers of classes had equal prior probabilities."]
    else:
        shares = words.series([f"{share:.3g}" for share in prior.values()], most=None)
        sentences = [f"The numbers of classes had prior probabilities {shares}."]
    if result.occupied is not None:
        sentences.append("A class was occupied if any case was allocated to it (Nobile 2004).")
    if result.table["sbic"].notna().any():
        sentences.append(_singular_bic(result.fit))
    return sentences


def _sampling(settings: Settings) -> str:
    """Describe how the posterior was sampled."""
    return (
        "The posterior was sampled by the No-U-Turn Sampler (NUTS), in "
        f"{counted(settings['chains'], 'chain')} of {settings['draws']:,} draws after "
        f"{settings['tune']:,} of tuning, under {_prior(settings)}. The draws were relabelled to "
        "undo label switching."
    )


def _prior(settings: Settings) -> str:
    """Return a phrase that states the prior."""
    table = "the prior table, and otherwise " if "prior" in settings else ""
    return (
        f"{table}Dirichlet priors of concentration {settings['class_concentration']:g} on class "
        f"sizes and {settings['item_concentration']:g} on answers, and a prior standard deviation "
        f"of {settings['effect_sd']:g} on any regression effects"
    )
