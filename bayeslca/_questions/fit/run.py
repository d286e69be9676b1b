"""``bl.fit``: the latent class model of given variables, at its best number of classes by BIC."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from bayeslca._base.arrays import safe_log
from bayeslca._base.errors import announce, check_choice
from bayeslca._base.notices import Coded
from bayeslca._base.progress import log
from bayeslca._base.threads import count_jobs, thread_map
from bayeslca._base.words import counted
from bayeslca._data.coding.groups import separated, with_group_model
from bayeslca._data.coding.patterns import Patterns, Variables
from bayeslca._data.coding.table import Table
from bayeslca._data.limits import MAX_CLASSES
from bayeslca._data.options import Data
from bayeslca._fitting.engines.choice import Engine, make_engine
from bayeslca._fitting.mixture.mode import SAME_OPTIMUM, Mode
from bayeslca._fitting.settings import FitSettings
from bayeslca._fitting.uncertainty.identification import is_identified
from bayeslca._models.kinds import Kinds
from bayeslca._questions.common.arguments import Classes, Options, load_and_check
from bayeslca._questions.common.docstrings import with_shared_arguments
from bayeslca._questions.common.local_dependence import with_found_pairs
from bayeslca._questions.common.priors import prior_notices, with_class_names
from bayeslca._questions.common.reference import CLASSES_OF_ONE_SET
from bayeslca._questions.fit.checks import fit_notices
from bayeslca._questions.fit.criteria import CLASS_CRITERIA
from bayeslca._questions.fit.estimates import criteria_table
from bayeslca._questions.fit.groups import fit_groups
from bayeslca._questions.fit.named_classes import rests_on_prior
from bayeslca._questions.fit.result import Fit
from bayeslca._scorers.by_bic import BicScorer

_MOST_SEARCHES = 9  # from random starts, for the optimum of the chosen class count
_MORE_CLASSES_TO_SUGGEST = 3
_AFTER_A_SEARCH = (
    " after the search, among the selected variables: before it, pairs would hide the copies"
)


@with_shared_arguments(CLASSES_OF_ONE_SET)
def fit(
    data: Data,
    classes: Classes = None,
    *,
    jobs: int | None = None,
    criterion: str = "bic",
    **options: Unpack[Options],
) -> Fit:
    """Fit the latent class model, and choose the number of classes by BIC.

    Each row belongs to one unobserved class, inside which its answers are independent. The model
    is fitted by maximum likelihood from many random starts, at each number of classes. BIC is twice
    the log-likelihood less the penalty, so higher is better.

    Parameters
    ----------
    criterion : {"bic", "sbic", "aic", "caic", "sabic", "icl"}
        The column of ``table`` that chooses the number of classes. ``"sbic"`` is the singular BIC,
        which charges less for an extra class, as the evidence does.

    Returns
    -------
    Fit
        The model at the best number of ``classes``, with its ``weights``, ``probabilities`` and
        ``assignments``, and the ``table`` of all the numbers tried.

    References
    ----------
    Fop, Smart and Murphy (2017), Annals of Applied Statistics 11(4), doi:10.1214/17-AOAS1061.
    Drton and Plummer (2017), Journal of the Royal Statistical Society B 79(2), 323-380.

    Examples
    --------
    >>> import bayeslca as bl
    >>> result = bl.fit("carcinoma", classes=range(1, 5))
    >>> result.classes, round(result.bic, 2)
    (3, -697.14)
    """
    check_choice("criterion", criterion, list(CLASS_CRITERIA))
    table, settings = load_and_check(data, classes, options)
    if CLASS_CRITERIA[criterion].is_singular:
        table.refuse_free_groups("The singular BIC")
    table = separated(with_found_pairs(table, settings, jobs))
    counts, count_notices = counts_to_try(table, settings, named=classes is not None)
    result = fit_table(table, settings, counts, count_jobs(jobs), criterion=criterion)
    result.notices = (
        *table.notices,
        *prior_notices(settings.prior, table, settings.classes),
        *count_notices,
        *([] if math.isnan(result.bic) else class_limit_notices(table, result.classes, counts)),
        *result.notices,
    )
    announce(result.notices)
    return result


def counts_to_try(
    table: Table, settings: FitSettings, named: bool
) -> tuple[list[int], list[Coded]]:
    """Return the class counts to fit, and a notice if the variables do not identify them all.

    Counts that the user ``named`` are all fitted. Of the default range, only the identified are.
    The classes of a prior table are fitted in any case, and have a notice of their own.
    """
    counts = list(settings.classes)
    unidentified = [
        count
        for count in counts
        if not (
            is_identified(table.patterns, count) or rests_on_prior(table, settings.prior, count)
        )
    ]
    if not unidentified:
        return counts, []
    too_many = unidentified[0]
    most = too_many - 1
    while not is_identified(table.patterns, most):  # one class always is
        most -= 1
    reason = f"These {len(table.names)} variables can identify at most {counted(most, 'class')}"
    ignores_groups = table.group and table.group_model == "shared"
    if ignores_groups and is_identified(with_group_model(table, "invariant").patterns, too_many):
        reason += f" (but {too_many} with --group-model invariant)"
    if not named:
        identified = [count for count in counts if count <= most]
        return identified, [Coded("class-range-shortened", f"{reason}, so no more were tried.")]
    listed = ", ".join(map(str, unidentified))
    text = f"{reason}. With {listed} the model is not identified: other estimates fit equally well."
    return counts, [Coded("class-range-not-identified", text)]


def class_limit_notices(table: Table, best: int, tried: Sequence[int], by: str = "") -> list[Coded]:
    """Return a notice if the best of several class counts is the largest of them.

    ``by`` names the criterion, where a result has more than one.
    """
    if len(tried) < 2 or best < max(tried):
        return []
    if best == MAX_CLASSES or not is_identified(table.patterns, best + 1):
        advice = "There may be more, but these variables cannot identify more."
    else:
        suggested = min(best + _MORE_CLASSES_TO_SUGGEST, MAX_CLASSES)
        advice = f"More may be better: try --classes {min(tried)}-{suggested}."
    criterion = f" by {by}" if by else ""
    text = f"The best number of classes{criterion}, {best}, is the largest that was tried. {advice}"
    return [Coded("classes-at-limit", text)]


def fit_selected(table: Table, by_bic: BicScorer, selected: Variables, jobs: int | None) -> Fit:
    """Fit the variables that a search selected, with the notices of their data."""
    settings = by_bic.engine.settings
    counts = [1, *by_bic.class_counts(selected)]
    final = with_found_pairs(table.take(selected), settings, jobs, stage=_AFTER_A_SEARCH)
    fit = fit_table(final, settings, counts, count_jobs(jobs), after_selection=True)
    fit.notices = (
        *final.notices,
        *prior_notices(settings.prior, final, settings.classes),
        *fit.notices,
    )
    return fit


def fit_table(
    table: Table,
    settings: FitSettings,
    counts: Sequence[int],
    jobs: int,
    after_selection: bool = False,
    criterion: str = "bic",
    with_sbic: bool = False,
) -> Fit:
    """Fit each class count, and return the best, with the notices of its fitting only.

    An identified count is preferred to any that is not. After a selection they all compete alike,
    as they did in the search. BIC cannot judge classes that only a prior table identifies, so those
    are chosen if they are tried. The singular BIC needs all the smaller counts. Those are fitted
    too if there is a choice to make, or if ``with_sbic``.
    """
    engine = make_engine(table.patterns, settings)
    variables = tuple(range(len(table.names)))
    if not engine.threadsafe:
        jobs = 1

    def fit_one(classes: int) -> Mode:
        log.info("Fitting %d classes", classes)
        return engine.mode(variables, classes)

    wanted = set(counts)
    if with_sbic or len(counts) > 1 or CLASS_CRITERIA[criterion].is_singular:
        wanted = set(range(1, max(counts) + 1))
    slowest_first = sorted(wanted, reverse=True)
    fitted = thread_map(fit_one, slowest_first, jobs)[::-1]
    modes = [mode for mode in fitted if mode.classes in counts]
    untried = {mode.classes: mode.log_likelihood for mode in fitted if mode.classes not in counts}
    scores: Any = {mode.classes: _bic(mode, table.patterns) for mode in modes}
    if not CLASS_CRITERIA[criterion].is_default:  # the whole table takes a while for many rows
        scores = criteria_table(table, modes, untried, settings.phi)[criterion]

    def preference(mode: Mode) -> tuple[bool, bool, float]:
        has_no_bic = not after_selection and rests_on_prior(table, settings.prior, mode.classes)
        eligible = after_selection or is_identified(table.patterns, mode.classes)
        return has_no_bic, eligible, scores[mode.classes]

    position = modes.index(max(modes, key=preference))
    best = _confirmed(engine, variables, modes[position], jobs)
    modes[position] = best
    table = with_class_names(table, settings.prior, best.classes)
    group_modes = fit_groups(table, settings, best.classes, jobs)
    return Fit(
        table,
        settings,
        tuple(modes),
        best.classes,
        tuple(fit_notices(table, settings.prior, modes, best, group_modes)),
        after_selection=after_selection,
        _nominal=_nominal_bics(table, settings, counts, jobs),
        _by_group=group_modes,
        criterion=criterion,
        _untried=untried,
    )


def _bic(mode: Mode, patterns: Patterns) -> float:
    n_parameters = Kinds(patterns).n_parameters(mode.classes)
    return patterns.row_weights.bic(mode.log_likelihood, n_parameters)


def _nominal_bics(
    table: Table, settings: FitSettings, counts: Sequence[int], jobs: int
) -> dict[int, float]:
    """Return the BIC at each class count, were the ordinal variables nominal, if there are any."""
    nominal = replace(table.patterns, structure=replace(table.structure, ordinal=()))
    if not table.structure.ordinal or nominal.structure.oversized(table.sizes):
        return {}
    fit_one = partial(make_engine(nominal, settings).mode, tuple(range(len(table.names))))
    return {mode.classes: _bic(mode, nominal) for mode in thread_map(fit_one, counts, jobs)}


def _confirmed(engine: Engine, variables: Variables, first: Mode, jobs: int) -> Mode:
    """Return the best optimum, once two random starts or two whole searches have reached it.

    While none have, the search is repeated from new random starts, two searches at a time.
    """
    searches = [first]
    best = first
    searches_at_best = 1
    while first.classes > 1 and best.converged and len(searches) < _MOST_SEARCHES:
        if best.starts_at_best > 1 or searches_at_best > 1:
            break
        repeats = [len(searches), len(searches) + 1]  # each number seeds other starts
        searches += thread_map(partial(engine.mode, variables, first.classes), repeats, jobs)
        objectives = np.array([_log_posterior(mode, engine) for mode in searches])
        at_best = np.flatnonzero(objectives > objectives.max() - SAME_OPTIMUM)
        best = searches[at_best[0]]
        searches_at_best = len(at_best)
    return replace(best, searches=len(searches), searches_at_best=searches_at_best)


def _log_posterior(mode: Mode, engine: Engine) -> float:
    """Return the objective that the engine maximised, up to a constant."""
    prior = engine.settings.prior_at_mode(engine.patterns)
    concentrations = prior.concentrations(mode.classes, engine.patterns.answers()).side_by_side()
    probabilities = np.column_stack([mode.values["weights"], mode.probabilities])
    return mode.log_likelihood + float(((concentrations - 1) * safe_log(probabilities)).sum())
