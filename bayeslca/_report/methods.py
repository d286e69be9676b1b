"""The methods section: what was done, with every setting needed to do it again."""

from bayeslca._analysis.audit import Audit
from bayeslca._analysis.comparison import Comparison
from bayeslca._analysis.display import BIC_SIGN
from bayeslca._analysis.evidence import Evidence
from bayeslca._analysis.fit import Fit
from bayeslca._analysis.frames import names_of
from bayeslca._analysis.posterior import Posterior
from bayeslca._analysis.result import Result
from bayeslca._analysis.searching import SEARCHES
from bayeslca._analysis.selection import Selection
from bayeslca._analysis.stability import Stability
from bayeslca._analysis.study import Study
from bayeslca._base.prior import Prior
from bayeslca._base.version import __version__
from bayeslca._bayes.settings import EvidenceSettings
from bayeslca._data.builtin import CREDITS
from bayeslca._data.wording import counted
from bayeslca._fitting.engine import FitSettings
from bayeslca._report import words
from bayeslca._report.blocks import Block

_CITATION = (
    "Fop, M., Smart, K. M. and Murphy, T. B. (2017). Variable selection for latent class analysis "
    "with application to low back pain diagnosis. Annals of Applied Statistics 11(4). "
    "doi:10.1214/17-AOAS1061."
)
_GAPS = {
    "drop": "Cases with a missing answer, if any, were left out.",
    "category": "A missing answer was treated as an answer of its own.",
    "mar": "Missing answers were taken to be missing at random.",
}
_ESTIMATORS = {
    "bridge": "bridge sampling",
    "smc": "sequential Monte Carlo",
    "exact": "exact summation",
}


def describe(result: Result) -> list[Block]:
    sentences = [
        *_data(result),
        *_analysis(result),
        f"BIC is twice the log-likelihood less the number of parameters times the log of the "
        f"number of cases, so {BIC_SIGN}; some programs print it with the opposite sign.",
    ]
    credit = CREDITS.get(result._table.source or "")
    return [
        " ".join(sentences),
        f"Method: {_CITATION} Software: bayeslca {__version__}.",
        *([f"Data: {credit}"] if credit else []),
    ]


def _data(result: Result) -> list[str]:
    table = result._table
    sentences = [
        f"The data are {counted(result.n_rows, 'case')} of "
        f"{counted(len(table.names), 'categorical variable')}."
    ]
    if isinstance(result, Fit | Selection | Evidence | Comparison | Posterior):
        sentences.append(_GAPS[table.missing])
    if covariates := dict.fromkeys(term.covariate for term in table.terms):
        sentences.append(f"The probability of each class depends on {words.names(covariates)}.")
    return sentences


def _analysis(result: Result) -> list[str]:
    """Of the result, and then of what was computed from it."""
    sentences = []
    match result:
        case Selection():
            sentences = [f"Variables were selected by {result._method}.", *_search_rules(result)]
        case Study():
            search = SEARCHES[result._rules.search]
            sentences = [f"Each simulated data set had a {search}.", *_fitting(result._settings)]
        case Fit():
            sentences = _fitting(result._settings)
        case Comparison():
            exact = result.two_log_bayes_factor is not None
            sentences = [*_fitting(result._settings), *[_evidence(result._how)] * exact]
        case Evidence():
            sentences = [*_fitting(result.fit._settings), _evidence(result._settings)]
        case Audit():
            sentences = [_evidence(result._settings)]
        case Posterior():
            sentences = [_sampling(result)]
        case Stability():
            repeats = counted(len(result._replicates), "resample")
            sentences = [f"The search was repeated on {repeats} ({result.resampling})."]
    return [*sentences, *(sentence for part in result._parts() for sentence in _analysis(part))]


def _search_rules(selection: Selection) -> list[str]:
    rules, table = selection._rules, selection._table
    settings = {
        f"The beam held {rules.width} sets.": rules.search == "beam",
        f"A move had to gain more than {rules.threshold:g}.": rules.threshold,
        f"The search began from {words.names(names_of(table, rules.start or ()))}.": rules.start,
        f"It had to keep {words.names(names_of(table, rules.keep))}.": rules.keep,
        f"Bayes factors were estimated by bridge sampling, for candidates within {rules.margin:g} "
        f"of the best by BIC, under {_prior(selection._settings.prior)}.": rules.criterion
        == "evidence",
    }
    return [sentence for sentence, applies in settings.items() if applies]


def _fitting(settings: FitSettings) -> list[str]:
    aim = "maximum likelihood"
    if any(settings.prior.pseudo_counts):
        aim = f"the posterior mode under {_prior(settings.prior)}"
    effort = [
        f"{settings.engine} engine",
        f"seed {settings.seed}",
        *["thorough"] * settings.thorough,
    ]
    return [
        f"Latent class models were fitted by {aim}, from {settings.starts or 'many'} random starts "
        f"({', '.join(effort)}).",
        f"Numbers of classes considered: {words.series(settings.classes, 50)}.",
    ]


def _evidence(settings: EvidenceSettings) -> str:
    precision = f"target error {settings.precision:g}, " * (settings.method == "bridge")
    exception = (
        "" if settings.method == "bridge" else " Any regression on predictors used bridge sampling."
    )
    return (
        f"Log evidence was computed by {_ESTIMATORS[settings.method]} ({precision}seed "
        f"{settings.seed}), under {_prior(settings.prior)}.{exception}"
    )


def _sampling(posterior: Posterior) -> str:
    nuts = posterior._settings
    return (
        f"The posterior was sampled by NUTS ({counted(nuts.chains, 'chain')} of {nuts.draws:,} "
        f"draws after {nuts.tune:,} of tuning, {nuts.sampler} sampler, seed {nuts.seed}) and "
        f"relabelled, under {_prior(posterior._prior)}."
    )


def _prior(prior: Prior) -> str:
    return (
        f"Dirichlet priors of concentration {prior.class_concentration:g} on class sizes and "
        f"{prior.item_concentration:g} on answers, and a prior standard deviation of "
        f"{prior.effect_sd:g} on any regression effects"
    )
