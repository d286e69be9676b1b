"""``bl.evidence``: choose the number of classes by marginal likelihood, beside BIC."""

import math
from typing import Any, Unpack

from bayeslca._base.errors import announce
from bayeslca._base.threads import count_jobs
from bayeslca._base.workers import Workers
from bayeslca._bayes.settings import DEFAULT_PARTICLES, DEFAULT_PRECISION, evidence_settings
from bayeslca._data.coding.groups import separated
from bayeslca._data.options import Data
from bayeslca._questions.common.arguments import Classes, Options, load_and_check
from bayeslca._questions.common.class_counts import CountPrior, count_prior_of
from bayeslca._questions.common.docstrings import with_shared_arguments
from bayeslca._questions.common.local_dependence import with_found_pairs
from bayeslca._questions.common.output import Out, workspace
from bayeslca._questions.common.priors import prior_notices
from bayeslca._questions.common.reference import CLASSES_OF_ONE_SET
from bayeslca._questions.evidence.result import Evidence
from bayeslca._questions.fit.run import class_limit_notices, counts_to_try, fit_table
from bayeslca._scorers.estimates import Estimates, notices_of


@with_shared_arguments(CLASSES_OF_ONE_SET)
def evidence(
    data: Data,
    classes: Classes = None,
    *,
    method: str = "bridge",
    precision: float = DEFAULT_PRECISION,
    jobs: int | None = None,
    executor: Any = None,
    out: Out = None,
    particles: int = DEFAULT_PARTICLES,
    count_prior: CountPrior = None,
    **options: Unpack[Options],
) -> Evidence:
    """Estimate the log evidence (marginal likelihood) of the latent class model, by class count.

    The evidence is the probability of the rows as a sequence, averaged over the prior. It includes
    every labelling of the classes and is summed over the modes of the posterior. BIC approximates
    twice its log. That of one class usually has a closed form.

    Parameters
    ----------
    count_prior : {"uniform", "poisson"}, list of float or dict, optional
        The prior on the number of classes: a weight for each count that is tried, in order or by
        count. ``"poisson"`` has mean 1, and so weights 1 / G!. By default the counts are equally
        probable.

    Returns
    -------
    Evidence
        The ``table`` of BIC, singular BIC, log evidence and the parts of the gap between them, the
        best number of ``classes``, and the posterior of how many are ``occupied``.

    References
    ----------
    Meng and Wong (1996), Statistica Sinica 6, 831-860.
    Nobile (2004), Annals of Statistics 32(5), 2044-2073.

    Examples
    --------
    >>> import bayeslca as bl
    >>> bl.evidence("values", classes=[1, 2]).table["log_evidence"].round(1).tolist()
    [-553.8, -523.7]
    """
    workers = Workers(jobs, executor)
    table, settings = load_and_check(data, classes, options)
    table.refuse_survey("The evidence")
    estimation = evidence_settings(settings, method, precision, particles)
    table = with_found_pairs(table, settings, jobs, stage=" first, and the evidence is given them")
    table = separated(table)
    counts, count_notices = counts_to_try(table, settings, named=classes is not None)
    on_counts = count_prior_of(count_prior, counts)
    variables = tuple(range(len(table.names)))
    with workspace(out, Evidence) as space:
        fit = fit_table(table, settings, counts, count_jobs(jobs), with_sbic=True)
        journal = space.journal("evidence", table, settings, estimation)
        estimates = Estimates(table.patterns, estimation, workers, journal)
        by_classes = estimates.by_classes(variables, counts)
        result = Evidence(table, estimation, by_classes, fit, notices=(), _count_prior=on_counts)
        at_limit = class_limit_notices(table, result.classes, counts, by="evidence")
        if not (at_limit or math.isnan(fit.bic)):
            at_limit = class_limit_notices(table, fit.classes, counts, by="BIC")
        result.notices = (
            *table.notices,
            *prior_notices(settings.prior, table, settings.classes),
            *count_notices,
            *at_limit,
            *fit.notices,
            *notices_of(by_classes),
        )
        space.keep(result)
    announce(result.notices)
    return result
