"""``bl.compare``: judge whether one variable helps define the classes."""

from typing import Any, Unpack

from bayeslca._base.errors import InputError, announce
from bayeslca._base.journal import Journal
from bayeslca._base.notices import Coded
from bayeslca._base.threads import count_jobs
from bayeslca._base.workers import Workers
from bayeslca._bayes.settings import DEFAULT_PARTICLES, DEFAULT_PRECISION, evidence_settings
from bayeslca._data.coding.patterns import Variables
from bayeslca._data.limits import check_model_size
from bayeslca._data.options import Data, Names
from bayeslca._questions.common.arguments import (
    Classes,
    Options,
    load_proposal,
    unused_option_notices,
)
from bayeslca._questions.common.decisions import Decision, decide_on, unidentified_notices
from bayeslca._questions.common.docstrings import with_shared_arguments
from bayeslca._questions.common.local_dependence import with_found_pairs
from bayeslca._questions.common.priors import prior_notices, tested_prior_notices
from bayeslca._questions.compare.m3 import M3Scores, fit_m3, with_evidence
from bayeslca._questions.compare.result import Comparison
from bayeslca._scorers.by_sbic import SingularBicScorer
from bayeslca._scorers.criterion import make_bic_scorer
from bayeslca._scorers.estimates import Estimates
from bayeslca._search.moves import minus


@with_shared_arguments()
def compare(
    data: Data,
    clustering: Names | None = None,
    *,
    proposed: str | int,
    classes: Classes = None,
    bayes_factor: bool = False,
    exact: bool = False,
    independence: bool = False,
    method: str = "bridge",
    precision: float = DEFAULT_PRECISION,
    jobs: int | None = None,
    executor: Any = None,
    particles: int = DEFAULT_PARTICLES,
    **options: Unpack[Options],
) -> Comparison:
    """Compare M1 with M2 for one proposed variable, and show M3 beside them.

    In M1 the variable helps define the classes. In M2 it does not, and a multinomial logistic
    regression on some of the clustering set explains it. In M3 it helps define the classes and also
    depends directly on some of that set: those it is paired with in ``dependent``, or else those
    that BIC chooses.

    Parameters
    ----------
    bayes_factor : bool
        Also estimate the Bayes factor, by Monte Carlo. Changing ``method``, ``precision`` or
        ``particles`` asks for it too.
    exact : bool
        The earlier name of ``bayes_factor``, which does the same. The estimate is not exact: it
        has a Monte Carlo error.

    Returns
    -------
    Comparison
        The ``bic_difference``, which is positive if it favours M1, the ``predictors`` of M2, and
        any ``two_log_bayes_factor`` with its ``error``, and the ``gap`` between the two.

    References
    ----------
    Fop, Smart and Murphy (2017), Annals of Applied Statistics 11(4), doi:10.1214/17-AOAS1061.

    Examples
    --------
    >>> import bayeslca as bl
    >>> bl.compare("carcinoma", ["A", "C", "D", "G"], proposed="B").bic_difference < 0
    True
    """
    workers = Workers(jobs, executor)
    table, settings, variable = load_proposal(data, clustering, proposed, classes, options)
    estimation = evidence_settings(settings, method, precision, particles)
    tuned = method != "bridge" or precision != DEFAULT_PRECISION or particles != DEFAULT_PARTICLES
    by_evidence = bayes_factor or exact or tuned
    if by_evidence:
        table.refuse_survey("A Bayes factor")
    check_model_size(max(settings.classes), sum(table.sizes))

    # The dependent pairs that hold the proposed variable belong to M3 alone.
    others = minus(tuple(range(len(table.names))), variable)
    pairs = table.structure.pairs
    partners = tuple(other for other in others if tuple(sorted((other, variable))) in pairs)
    if any(variable in (a, b) for a, b, _ in table.structure.only_in):
        raise InputError(
            "M3 has the proposed variable's direct effects in every class. To judge one in a "
            "single class, compare the evidence of the models with and without it."
        )
    table = table.with_pairs(pair for pair in pairs if variable not in pair)
    table = with_found_pairs(table, settings, jobs, others, " first, in the clustering set")

    by_bic = make_bic_scorer(table.patterns, settings, independence, jobs, Journal())
    estimates = Estimates(table.patterns, estimation, workers, Journal()) if by_evidence else None
    by_sbic = SingularBicScorer(by_bic) if by_evidence else None
    decision = decide_on(variable, by_bic, by_sbic, estimates)
    m3 = fit_m3(table, variable, partners, settings, count_jobs(jobs))
    if m3 and by_evidence:
        m3 = with_evidence(m3, table, decision, estimation, workers)

    notices = (
        *table.notices,
        *unused_option_notices(table),
        *prior_notices(settings.prior, table, settings.classes),
        *tested_prior_notices(settings.prior, table, [variable] if by_evidence else []),
        *unidentified_notices(table.patterns, decision, others),
        *_convergence_notices(decision),
        *_m3_notices(m3, partners),
    )
    announce(notices)
    return Comparison(table, settings, estimation, bool(independence), decision, notices, _m3=m3)


def _convergence_notices(decision: Decision) -> list[Coded]:
    notices = []
    if not decision.bic.converged:
        text = "A fit did not converge, so the BIC difference is approximate."
        notices.append(Coded("not-converged", text))
    if decision.evidence and not decision.evidence.converged:
        text = (
            "An estimate of evidence failed its checks, so the Bayes factor may be wrong by more "
            "than its error. Try the smc method, or fewer classes."
        )
        notices.append(Coded("bayes-factor-unreliable", text))
    return notices


def _m3_notices(m3: M3Scores | None, named_partners: Variables) -> list[Coded]:
    if m3 is None and named_partners:
        text = "M3 is left out: with these pairs the variables identify none of the classes."
        return [Coded("m3-left-out", text)]
    if m3 and not m3.converged:
        text = "M3's fit or evidence did not converge, so its figures are approximate."
        return [Coded("not-converged", text)]
    return []
