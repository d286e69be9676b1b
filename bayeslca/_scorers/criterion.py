"""A criterion by which a search ranks its moves, such as BIC, and what it says of itself.

Other code asks for these properties, and never for a criterion's name. To add one, define a
``Criterion`` in a file of its own, as ``by_aic.py`` does, and list it in ``criteria.py``.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from bayeslca._base.errors import InputError
from bayeslca._base.journal import Journal
from bayeslca._base.threads import count_jobs
from bayeslca._base.workers import Workers
from bayeslca._data.coding.patterns import Patterns
from bayeslca._fitting.engines.choice import make_engine
from bayeslca._fitting.engines.compiled import CompiledEngine
from bayeslca._fitting.settings import FitSettings
from bayeslca._scorers.by_bic import BicScorer
from bayeslca._scorers.by_quick_bic import QuickBicScorer
from bayeslca._scorers.scorer import Scorer


class Resources(NamedTuple):
    """What a criterion may build its scorer from."""

    by_bic: BicScorer  # every search has one, for its roles, its fit and any cautious tests
    workers: Workers
    margin: float  # the user's choice of `Scorer.margin`
    method: str  # the user's choice of an estimator of the evidence


@dataclass(frozen=True)
class Criterion:
    """A score of models, on the scale of twice the log-likelihood. Higher is better.

    Attributes
    ----------
    title
        What a search is said to go by.
    scale, column
        What its score is called on the axis of a plot, and in a table.
    definition
        A sentence for the methods of a report, unless other sentences define it.
    scorer
        Builds the scorer of one search.
    options
        The arguments of ``select`` that only some criteria take.
    monte_carlo
        Whether its scores are estimates, which have errors.
    costly
        Whether it scores only what BIC puts within the margin, and so cannot drive a sampler.
    takes_survey_weights
        Whether it has a meaning for a pseudo-likelihood.
    stands_for_evidence
        Whether half its score stands for the log evidence, so that it gives a posterior over sets.
    decides_the_fit
        Whether the fit and the roles of a selection, which go by BIC, show its own scores.
    """

    title: str
    scale: str
    column: str
    scorer: Callable[[Resources], Scorer]
    definition: str = ""
    options: tuple[str, ...] = ()
    monte_carlo: bool = False
    costly: bool = False
    takes_survey_weights: bool = True
    stands_for_evidence: bool = True
    decides_the_fit: bool = False


BIC = Criterion(
    title="BIC",
    scale="BIC",
    column="bic",
    scorer=lambda resources: resources.by_bic,
    decides_the_fit=True,
)


def check_search_classes(counts: tuple[int, ...]) -> None:
    """Refuse class counts by which no variable can be judged."""
    if max(counts) < 2:
        raise InputError(
            "Variables are judged by the classes they define, so classes must include 2 or more."
        )


def make_bic_scorer(
    patterns: Patterns,
    settings: FitSettings,
    independence: bool,
    jobs: int | None,
    journal: Journal,
) -> BicScorer:
    """Return the scorer by BIC, with shortcuts unless the settings rule them out."""
    check_search_classes(settings.classes)
    engine = make_engine(patterns, settings)
    if isinstance(engine, CompiledEngine) and not settings.thorough:
        return QuickBicScorer(engine, independence, count_jobs(jobs), journal)
    return BicScorer(engine, independence, count_jobs(jobs), journal)
