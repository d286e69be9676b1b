"""The sentences of a report's methods that say how each kind of result was computed."""

import math
from collections.abc import Sequence
from typing import Any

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
from bayeslca._base.words import counted
from bayeslca._questions.common.display import parts
from bayeslca._questions.common.result import Result
from bayeslca._questions.common.searching import criterion_of
from bayeslca._questions.fit.criteria import CLASS_CRITERIA
from bayeslca._questions.inclusion.show import route_of
from bayeslca._questions.sample_size.show import how_drawn
from bayeslca._questions.search.show import method_of as own_method_of
from bayeslca._questions.select.other_count import CLASSES_CHANGED
from bayeslca._questions.select.show import method_of
from bayeslca._questions.shorten.show import how_validated
from bayeslca._report import words
from bayeslca._search.strategies import title_of

Settings = dict[str, Any]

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
_EVIDENCE_METHODS = {
    "bridge": "bridge sampling",
    "nuts": "bridge sampling on NUTS draws of the PyMC model",
    "smc": "sequential Monte Carlo",
    "exact": "exact summation",
}


def analysis(result: Result) -> list[str]:
    """Describe how a result was computed, and then each result that it holds, with no repeats."""
    sentences = _computation(result)
    for part in parts(result):
        # An inclusion's models were fitted as those of the selection that holds it.
        sentences += _posterior_over_sets(part) if isinstance(part, Inclusion) else analysis(part)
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
        case Fit() if CLASS_CRITERIA[result.criterion].is_singular:
            return [*_fitting(result), _singular_bic(result)]
        case Fit():
            return _fitting(result)
        case Comparison() if result.two_log_bayes_factor is None:
            return _fitting(result)
        case Comparison():
            return [*_fitting(result), _evidence(settings)]
        case Evidence():
            estimated = _evidence(settings, with_regressions=False)
            return [*_fitting(result), estimated, *_class_count(result)]
        case SampleSize():
            with_regressions = settings["proposed"] is not None
            estimation = [_evidence(settings, with_regressions)] if settings["evidence"] else []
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
        sentences.append(f"The search began from {words.all_names(settings['start'])}.")
    if settings["keep"]:
        sentences.append(f"It had to keep {words.all_names(settings['keep'])}.")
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
        sentences.append(f"Every set held {words.all_names(settings['keep'])}.")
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
    if (fit := fit_in(result)) is not None:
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
            sentences.append(
                f"The number of classes is the best by {CLASS_CRITERIA[criterion].title}."
            )
    return sentences


def _evidence(settings: Settings, with_regressions: bool = True) -> str:
    """Describe how the log evidence was estimated."""
    method = settings["method"]
    how = _EVIDENCE_METHODS[method]
    if method in ("bridge", "nuts"):
        how += f", aiming at a Monte Carlo error of {settings['precision']:g}"
    if method == "smc":
        how += f" with {settings['particles']:,} particles"
    text = (
        f"The log evidence (marginal likelihood) was computed by {how}, under {_prior(settings)}."
    )
    if with_regressions and method != "nuts":
        text += " Regressions were integrated by importance sampling or bridge sampling."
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


def _class_counts(counts: Sequence[int]) -> str:
    """Return a phrase such as "1 to 7 classes"."""
    *fewer, most = counts
    if len(fewer) > 1 and most - fewer[0] == len(fewer):
        return f"{fewer[0]} to {most} classes"
    return words.series([*fewer, counted(most, "class")], most=None)


def fit_in(result: Result) -> Fit | None:
    """Return the result if it is a fit, or else any fit that it holds."""
    if isinstance(result, Fit):
        return result
    return getattr(result, "fit", None)
