"""Put a scorer and a strategy together, and run one search on one set of patterns."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from bayeslca._base.arrays import Floats
from bayeslca._base.errors import InputError, check_choice, check_whole
from bayeslca._base.journal import Journal
from bayeslca._base.progress import SearchProgress
from bayeslca._base.threads import count_jobs, thread_map
from bayeslca._base.workers import Workers
from bayeslca._bayes.settings import EvidenceSettings
from bayeslca._data.patterns import Patterns, Variables, most_classes
from bayeslca._fitting.compiled import CompiledEngine
from bayeslca._fitting.engine import FitSettings
from bayeslca._fitting.engines import make_engine
from bayeslca._fitting.mode import bic
from bayeslca._fitting.pairs import total_association
from bayeslca._scorers.bic import BicScorer
from bayeslca._scorers.evidence import DEFAULT_MARGIN, Estimates, EvidenceScorer
from bayeslca._scorers.quick import QuickBicScorer
from bayeslca._scorers.scorer import Model, Score, Scorer
from bayeslca._search.beam import DEFAULT_WIDTH, beam
from bayeslca._search.moves import Walk
from bayeslca._search.steps import Outcome
from bayeslca._search.stepwise import backward, forward

SEARCHES = {
    "swap": "swap-stepwise search",
    "stepwise": "stepwise search",
    "forward": "forward swap-stepwise search",
    "forward-stepwise": "forward stepwise search",
    "headlong": "headlong search",
    "beam": "beam search",
}
CRITERIA = ("bic", "evidence")
SEARCH_PRECISION = 0.1  # of each log evidence, where many are compared

_MOST_RANKED = 50
_SHORTLIST, _START_WIDTH = 16, 3
_FORWARD = ("forward", "forward-stepwise", "headlong")


class TooFewVariablesError(InputError):
    """The variables cannot identify any of the class counts asked for."""


@dataclass(frozen=True)
class SearchSettings:
    """The strategy and its rules."""

    search: str = "swap"
    independence: bool = False
    criterion: str = "bic"
    threshold: float = 0.0
    start: Variables | None = None
    keep: Variables = ()
    width: int = DEFAULT_WIDTH
    margin: float = DEFAULT_MARGIN

    def __post_init__(self) -> None:
        check_choice("search", self.search, list(SEARCHES))
        check_choice("criterion", self.criterion, CRITERIA)
        object.__setattr__(self, "width", check_whole("width", self.width, 1, 10_000))
        for name in ("threshold", "margin"):
            value = getattr(self, name)
            if not (isinstance(value, Real) and float(value) >= 0):
                raise InputError(f"{name} must be a number, 0 or more; got {value!r}.")
            object.__setattr__(self, name, float(value))
        object.__setattr__(self, "independence", bool(self.independence))
        if self.search == "beam" and (self.start is not None or self.threshold):
            raise InputError(
                "Beam search scores all the variables together, so it takes no start and no "
                "threshold."
            )


@dataclass(frozen=True)
class Searched:
    """A finished search. ``score`` is of the selected set, at one class if that is better."""

    outcome: Outcome
    score: Score
    bic: BicScorer


def make_bic_scorer(
    patterns: Patterns,
    settings: FitSettings,
    independence: bool,
    jobs: int | None,
    journal: Journal,
) -> BicScorer:
    if max(settings.classes) < 2:
        raise InputError(
            "Variables are judged by the classes they define, so classes must include 2 or more."
        )
    engine = make_engine(patterns, settings)
    arguments = (settings.classes, independence, count_jobs(jobs), journal)
    if isinstance(engine, CompiledEngine) and not settings.thorough:
        return QuickBicScorer(engine, *arguments)
    return BicScorer(engine, *arguments)


def evidence_settings(settings: FitSettings, method: str, precision: float) -> EvidenceSettings:
    return EvidenceSettings(settings.prior, method, precision, settings.engine, settings.seed)


def require_admissible(
    scorer: BicScorer, variables: Variables, settings: FitSettings, what: str
) -> None:
    if not scorer.admissible(variables):
        least = min(g for g in settings.classes if g >= 2)
        most = most_classes(scorer.engine.patterns.sizes[list(variables)].tolist())
        raise TooFewVariablesError(
            f"Too few variables for {least} classes: {what} has {len(variables)}, which can "
            f"identify at most {most}. Two classes need, for example, four binary variables."
        )


def run_search(
    patterns: Patterns,
    settings: FitSettings,
    rules: SearchSettings,
    workers: Workers,
    journal: Journal,
    watched: bool = False,
) -> Searched:
    """Variables with a single category, as in a resample, take no part."""
    by_bic = make_bic_scorer(patterns, settings, rules.independence, workers.jobs, journal)
    if watched:
        by_bic.progress = SearchProgress(_quicker_route(settings, rules))
    scorer: Scorer = by_bic
    if rules.criterion == "evidence":
        how = evidence_settings(settings, "bridge", SEARCH_PRECISION)
        scorer = EvidenceScorer(by_bic, Estimates(patterns, how, workers, journal), rules.margin)

    variables = tuple(np.flatnonzero(patterns.sizes > 1).tolist())
    require_admissible(by_bic, variables, settings, "the data")
    order = _by_variation(by_bic, variables) if rules.search in _FORWARD else list(variables)
    walk = Walk(
        scorer,
        order,
        _starting_set(by_bic, order, rules),
        rules.keep,
        rules.threshold,
        swaps=rules.search in ("swap", "forward"),
        headlong=rules.search == "headlong",
    )
    require_admissible(by_bic, walk.clustering, settings, "the starting set")
    if rules.search == "beam":
        outcome = beam(walk, rules.width)
    else:
        outcome = forward(walk) if rules.search in _FORWARD else backward(walk)

    selected = outcome.selected
    score = scorer.score([Model(selected)], near=selected, firm=True)[0]
    return Searched(
        outcome, max(_one_class(scorer, by_bic, selected), score, key=lambda s: s.value), by_bic
    )


def _quicker_route(settings: FitSettings, rules: SearchSettings) -> str:
    routes = {
        "It is far quicker to search by BIC, and then audit the result": rules.criterion != "bic",
        "The compiled engine is far quicker": settings.engine != "compiled",
        "It is far quicker without the thorough option": settings.thorough,
        "The swap search is quicker (--search swap)": rules.search == "beam",
        "The headlong search is quicker (--search headlong)": rules.search != "headlong",
        "Fewer class counts (--classes) or fewer --columns are quicker": True,
    }
    return next(f"{route}." for route, applies in routes.items() if applies)


def _starting_set(scorer: BicScorer, order: list[int], rules: SearchSettings) -> Variables:
    """The given set; else all, or for a forward search the most promising, less their copies.

    A variable and its copy make classes of their own, which no later move undoes. The joint
    score of a narrow beam sees through them.
    """
    if rules.start is not None:
        return tuple(sorted({*rules.keep, *rules.start} & set(order)))
    if rules.search not in _FORWARD:
        return tuple(sorted(order))
    chosen = set(rules.keep) & set(order)
    for variable in order:
        if len(chosen) >= _SHORTLIST and scorer.admissible(tuple(sorted(chosen))):
            break
        chosen.add(variable)
    shortlist = tuple(sorted(chosen))
    return beam(Walk(scorer, shortlist, shortlist, rules.keep), _START_WIDTH).selected


def _by_variation(scorer: BicScorer, variables: Variables) -> list[int]:
    """Variables by how much their probabilities vary between the classes of a fit to them all.

    A fit to hundreds would follow their noise. Of so many, it takes those most associated with
    the others, and the rest come after them in that order.
    """
    patterns, later = scorer.engine.patterns, []
    if len(variables) > _MOST_RANKED:
        ranked = _largest_first(variables, total_association(patterns.take(variables)))
        variables, later = tuple(sorted(ranked[:_MOST_RANKED])), ranked[_MOST_RANKED:]
    classes = scorer.score([Model(variables)], near=variables, firm=True)[0].classes
    mode = thread_map(lambda g: scorer.engine.mode(variables, g), [classes], jobs=1)[0]
    variance = mode.weights @ (mode.probabilities - mode.weights @ mode.probabilities) ** 2
    variation = np.add.reduceat(variance, patterns.take(variables).offsets[:-1])
    return _largest_first(variables, variation) + later


def _largest_first(variables: Variables, values: Floats) -> list[int]:
    return [variables[k] for k in np.argsort(-values.round(8), kind="stable")]


def _one_class(scorer: Scorer, by_bic: BicScorer, variables: Variables) -> Score:
    if isinstance(scorer, EvidenceScorer):
        return Score(2 * scorer.estimates.by_classes(variables, [1])[1].log_evidence, classes=1)
    patterns = by_bic.engine.patterns.take(variables)
    log_likelihood = by_bic.engine.mode(variables, 1).log_likelihood
    return Score(bic(log_likelihood, patterns.n_parameters(1), patterns.n_rows), classes=1)
