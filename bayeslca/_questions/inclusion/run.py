"""``bl.inclusion``: the posterior over sets of clustering variables, which ``_sets`` computes."""

from dataclasses import replace
from typing import Any, Unpack

from bayeslca._base.errors import InputError, announce
from bayeslca._base.journal import Journal
from bayeslca._base.notices import Coded
from bayeslca._base.threads import thread_map
from bayeslca._base.workers import Workers
from bayeslca._data.coding.patterns import Variables, members
from bayeslca._data.coding.table import Table
from bayeslca._data.options import Data, Names
from bayeslca._fitting.settings import FitSettings
from bayeslca._fitting.uncertainty.identification import is_identified
from bayeslca._questions.common.arguments import (
    Classes,
    Options,
    load_and_check,
    unused_option_notices,
)
from bayeslca._questions.common.docstrings import with_shared_arguments
from bayeslca._questions.common.local_dependence import with_found_pairs
from bayeslca._questions.common.output import Out, Workspace, workspace
from bayeslca._questions.common.priors import prior_notices, with_class_names
from bayeslca._questions.common.searching import check_rules, search_patterns
from bayeslca._questions.fit.run import class_limit_notices
from bayeslca._questions.inclusion.result import CREDIBLE_LEVEL, PROBABILITY, Inclusion
from bayeslca._questions.second_opinion.run import cautious_fit, lost_class_notices
from bayeslca._scorers.by_bic import BicScorer
from bayeslca._scorers.criteria import CRITERIA
from bayeslca._scorers.criterion import make_bic_scorer
from bayeslca._scorers.scorer import DEFAULT_MARGIN, Model
from bayeslca._search.settings import SearchSettings
from bayeslca._sets.averaging import sets_to_average
from bayeslca._sets.posterior import set_posterior, with_route
from bayeslca._sets.settings import MOST_SUMMED_BY_DEFAULT, RUNS, SetSettings
from bayeslca._sets.summary import SetPosterior


@with_shared_arguments()
def inclusion(
    data: Data,
    classes: Classes = None,
    *,
    criterion: str = "bic",
    independence: bool = False,
    keep: Names | None = None,
    size_prior: float | str = 0.5,
    exact: bool | None = None,
    runs: int = RUNS,
    sweeps: int | None = None,
    margin: float = DEFAULT_MARGIN,
    method: str = "bridge",
    jobs: int | None = None,
    executor: Any = None,
    out: Out = None,
    cautious: bool = False,
    **options: Unpack[Options],
) -> Inclusion:
    """Compute the posterior probability that each variable is clustering, redundant or irrelevant.

    A search returns one set of variables, and this weighs them all. A clustering set, with an order
    of removing the other variables, is a complete model of the data: the latent class model of the
    set, times a regression of each removed variable on those that were left. The posterior is over
    these models. The method is this package's own.

    Parameters
    ----------
    criterion : {"bic", "sbic", "evidence"}
        ``"bic"`` reads BIC as twice the log evidence, and ``"sbic"`` the singular BIC.
        ``"evidence"`` estimates the evidence itself by ``method``, for up to 12 variables, and
        shows both answers.
    cautious : bool
        Count only the removals that the cautious search permits, which protects real classes among
        a few yes/no items. The sets must then be summed over.

    Returns
    -------
    Inclusion
        The inclusion ``probabilities`` with their ``errors``, the probabilities of all ``roles``
        and ``sets``, and the ``median_set``.

    References
    ----------
    Fop, Smart and Murphy (2017), Annals of Applied Statistics 11(4), doi:10.1214/17-AOAS1061, for
    the roles. With ``independence=True`` the model is that of White, Wyse and Murphy (2016).

    Examples
    --------
    >>> import bayeslca as bl
    >>> result = bl.inclusion("carcinoma", classes=[2, 3])
    >>> result.median_set, round(float(result.probabilities["F"]), 2)
    (['A', 'C', 'D', 'F', 'G'], 0.57)
    """
    rules = SearchSettings(
        independence=independence,
        criterion=criterion,
        margin=margin,
        method=method,
        cautious=cautious,
    )
    check_rules(rules)
    if not CRITERIA[criterion].monte_carlo and method != "bridge":
        raise InputError("margin and method belong to the evidence criterion.")
    if not CRITERIA[criterion].costly and margin != DEFAULT_MARGIN:
        raise InputError("margin and method belong to the evidence criterion; sbic takes a margin.")
    set_settings = SetSettings(rules, size_prior, exact, runs, sweeps)
    workers = Workers(jobs, executor)
    table, settings = load_and_check(data, classes, options)
    table.refuse_free_groups("One posterior over sets")
    rules = replace(rules, keep=tuple(sorted(table.find(keep, "keep"))))
    set_settings = with_route(replace(set_settings, rules=rules), len(table.names), settings.engine)
    with workspace(out, Inclusion) as space:
        announce(table.notices)  # before the wait, since they may change what the user wants
        result = run_inclusion(table, settings, set_settings, workers, space)
        space.keep(result)
    announce(result.notices[len(table.notices) :])
    return result


def run_inclusion(
    table: Table,
    settings: FitSettings,
    set_settings: SetSettings,
    workers: Workers,
    space: Workspace,
) -> Inclusion:
    """Compute the posterior over sets. ``with_route`` must have chosen to sum or to sample."""
    rules = set_settings.rules
    if not CRITERIA[rules.criterion].takes_survey_weights:
        table.refuse_survey(f"The posterior over sets by {rules.criterion}")
    # An ordinary search by BIC serves to find any dependent pairs, and for the second opinion.
    search_rules = replace(rules, search="swap", criterion="bic", start=None, threshold=0.0)
    if table.seeks_pairs:
        search = search_patterns(table.patterns, settings, search_rules, workers, Journal())
        stage = " first, among the variables that a stepwise search keeps, and then taken as given"
        table = with_found_pairs(table, settings, workers.jobs, search.outcome.selected, stage)

    journal = space.journal("inclusion", table, settings, set_settings)
    by_bic = make_bic_scorer(table.patterns, settings, rules.independence, workers.jobs, journal)
    posterior, posterior_by_bic = set_posterior(by_bic, set_settings, workers)
    averaged_sets = sets_to_average(posterior, by_bic.engine, by_bic.jobs)
    classes = int(posterior.class_counts[:, PROBABILITY].argmax())
    second_fit = None
    if not (rules.cautious or rules.independence):
        second_fit = cautious_fit(table, by_bic, search_rules, classes, workers.jobs)

    best_set = members(int(posterior.sets[0]))
    tried = [count for count in settings.classes if count <= max(by_bic.class_counts(best_set))]
    notices = (
        *table.notices,
        *lost_class_notices(second_fit, table.names_of(best_set), classes),
        *class_limit_notices(table.take(best_set), classes, tried, by="posterior probability"),
        *unused_option_notices(table),
        *prior_notices(settings.prior, table, settings.classes),
        *_best_set_notices(by_bic, best_set, int(posterior.classes[0])),
        *_accuracy_notices(table, posterior, set_settings),
    )
    names = with_class_names(table.take(best_set), settings.prior, classes).class_names
    return Inclusion(
        replace(table, class_names=names),
        settings,
        set_settings,
        posterior,
        posterior_by_bic,
        averaged_sets,
        notices,
        second_fit,
    )


def _best_set_notices(by_bic: BicScorer, best_set: Variables, classes: int) -> list[Coded]:
    """Return notices if the most probable set has no classes, or does not identify them."""
    notices = []
    (one_class,) = thread_map(by_bic.one_class, [best_set], jobs=1)  # there Ctrl-C can stop it
    (with_classes,) = by_bic.score([Model(best_set)], best_set, firm=True)
    if one_class.value >= with_classes.value:
        text = (
            "No class structure was found: one class fits the most probable set better than two or "
            "more. The probabilities take it that there are classes, so they mean little."
        )
        notices.append(Coded("no-classes", text))
    if not is_identified(by_bic.engine.patterns.take(best_set), classes):
        text = (
            f"The most probable set does not identify its {classes} classes, though the paper's "
            "rule admits them."
        )
        notices.append(Coded("not-identified", text))
    return notices


def _accuracy_notices(
    table: Table, posterior: SetPosterior, set_settings: SetSettings
) -> list[Coded]:
    """Return notices of whatever may make the probabilities wrong by more than their errors."""
    notices = []
    if not posterior.mixed:
        text = (
            "The sampler has not mixed: its independent runs disagree, so the probabilities may be "
            "wrong by more than their errors. Ask for more sweeps, or use fewer variables."
        )
        notices.append(Coded("sets-not-mixed", text))
    if posterior.unseen > 1 - CREDIBLE_LEVEL:
        text = (
            f"The posterior is spread over many sets: about {posterior.unseen:.0%} of it is in "
            "sets that were not drawn. The list of sets, and the credible set, are too short."
        )
        notices.append(Coded("sets-not-drawn", text))
    if not posterior.converged:
        text = (
            "Some fits or estimates that matter did not converge, so the probabilities may be "
            "wrong by more than their errors."
        )
        notices.append(Coded("not-converged", text))
    rules = set_settings.rules
    sampled_among_many = (
        not set_settings.exact and len(table.names) - len(rules.keep) > MOST_SUMMED_BY_DEFAULT
    )
    if sampled_among_many and table.patterns.incomplete and not rules.independence:
        text = (
            f"Among more than {MOST_SUMMED_BY_DEFAULT} variables, the missing answers in a "
            "regression's predictors are filled in by the classes of one set, that of a stepwise "
            "search. The errors do not include this approximation."
        )
        notices.append(Coded("predictors-filled-in", text))
    return notices
