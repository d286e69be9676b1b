"""``bl.select``: search for the variables that define the classes, and fit them."""

from dataclasses import replace
from typing import Any, Unpack

from bayeslca._base.errors import InputError, announce
from bayeslca._base.workers import Workers
from bayeslca._data.coding.table import Table
from bayeslca._data.options import Data, Names
from bayeslca._questions.common.arguments import Classes, Options, load_and_check
from bayeslca._questions.common.decisions import decide, final_pairs
from bayeslca._questions.common.docstrings import with_shared_arguments
from bayeslca._questions.common.output import Out, workspace
from bayeslca._questions.common.searching import FinishedSearch, check_rules, search_patterns
from bayeslca._questions.fit.result import Fit
from bayeslca._questions.fit.run import class_limit_notices, fit_selected
from bayeslca._questions.second_opinion.run import (
    cautious_fit,
    lost_class_notices,
    may_have_lost_classes,
)
from bayeslca._questions.select.notices import (
    ending_notices,
    lost_pair_notices,
    precision_notices,
    structure_notices,
)
from bayeslca._questions.select.result import Selection
from bayeslca._scorers.criteria import CRITERIA
from bayeslca._scorers.scorer import DEFAULT_MARGIN
from bayeslca._search.settings import DEFAULT_WIDTH, SearchSettings
from bayeslca._search.strategies import STRATEGIES


@with_shared_arguments()
def select(
    data: Data,
    classes: Classes = None,
    *,
    search: str = "swap",
    independence: bool = False,
    criterion: str = "bic",
    start: Names | None = None,
    keep: Names | None = None,
    threshold: float = 0.0,
    width: int = DEFAULT_WIDTH,
    margin: float = DEFAULT_MARGIN,
    jobs: int | None = None,
    executor: Any = None,
    out: Out = None,
    method: str = "bridge",
    cautious: bool = False,
    **options: Unpack[Options],
) -> Selection:
    """Choose the variables that define the latent classes (Fop, Smart and Murphy 2017).

    The search adds, removes and swaps variables. It judges each by comparing a model in which the
    variable helps define the classes (M1) with one in which a regression on the others explains it
    (M2). A discarded variable is *redundant* if that regression has predictors, and *irrelevant* if
    it has none.

    Parameters
    ----------
    criterion : {"bic", "aic", "sbic", "evidence"}
        What the models are compared by. ``"sbic"`` is the singular BIC. ``"evidence"`` estimates
        Bayes factors by ``method``, which is far slower.
    start : str or list of str, optional
        The set of variables to start from. By default the strategy's own. The beam search takes
        none.
    threshold : float
        How much a move must gain to be taken, on the scale of BIC. The beam search takes none.

    Returns
    -------
    Selection
        The ``selected`` variables, the ``roles`` of all, the ``steps`` of the search, and the
        ``fit`` of the selected ones.

    References
    ----------
    Fop, Smart and Murphy (2017), Variable selection for latent class analysis with application to
    low back pain diagnosis, Annals of Applied Statistics 11(4), doi:10.1214/17-AOAS1061.

    Examples
    --------
    >>> import bayeslca as bl
    >>> bl.select("carcinoma", classes=range(1, 5)).selected
    ['A', 'C', 'D', 'G']
    """
    rules = SearchSettings(
        search=search,
        independence=independence,
        criterion=criterion,
        threshold=threshold,
        width=width,
        margin=margin,
        method=method,
        cautious=cautious,
    )
    check_rules(rules)
    _refuse_ignored_options(rules, has_start=start is not None)
    workers = Workers(jobs, executor)
    table, settings = load_and_check(data, classes, options)
    table.refuse_free_groups("One selection of variables")
    if not CRITERIA[criterion].takes_survey_weights:
        table.refuse_survey(f"A search by {criterion}")
    if start is not None:
        rules = replace(rules, start=tuple(sorted(table.find(start, "start"))))
    rules = replace(rules, keep=tuple(sorted(table.find(keep, "keep"))))

    with workspace(out, Selection) as space:
        announce(table.notices)  # before the wait, since they may change what the user wants
        journal = space.journal("search", table, settings, rules)
        finished = search_patterns(
            table.patterns, settings, rules, workers, journal, show_progress=True
        )
        outcome = finished.outcome
        by_bic = finished.by_bic
        pairs = final_pairs(by_bic, outcome.selected, len(table.names))
        decisions = tuple(decide(by_bic, None, pairs, near=outcome.selected))
        fit = _final_fit(table, finished, rules, jobs)
        second_fit = None
        if not (cautious or independence) and may_have_lost_classes(outcome, by_bic, fit.classes):
            second_fit = cautious_fit(table, by_bic, rules, fit.classes, jobs)

        selection = Selection(
            table, settings, rules, outcome, decisions, fit, notices=(), _cautious_fit=second_fit
        )
        tried = [count for count in fit.table.index if count in settings.classes]
        selection.notices = (
            *fit.notices,  # these begin with the table's
            *lost_class_notices(second_fit, selection.selected, fit.classes),
            *structure_notices(table, selection, data, options),
            *class_limit_notices(table.take(outcome.selected), fit.classes, tried),
            *lost_pair_notices(table, outcome.selected),
            *ending_notices(table, rules, outcome, decisions),
            *precision_notices(table, outcome, decisions),
        )
        space.keep(selection)
    announce(selection.notices[len(table.notices) :])
    return selection


def _final_fit(
    table: Table, search: FinishedSearch, rules: SearchSettings, jobs: int | None
) -> Fit:
    """Fit the selected variables, at the class count that the search's criterion chose.

    If ``dependent="auto"`` then finds pairs, the model is another, and BIC chooses afresh.
    """
    selected = search.outcome.selected
    fit = fit_selected(table, search.by_bic, selected, jobs)
    same_model = fit.dependent == table.take(selected).pairs
    if same_model and not CRITERIA[rules.criterion].decides_the_fit:
        return fit.at(search.score.classes)
    return fit


def _refuse_ignored_options(rules: SearchSettings, has_start: bool) -> None:
    """Refuse an option that was changed, but that neither the strategy nor the criterion takes."""
    changed = ["start"] if has_start else []
    for option in ("threshold", "method", "width", "margin"):
        if getattr(rules, option) != getattr(SearchSettings, option):
            changed.append(option)
    strategy = STRATEGIES[rules.search]
    criterion = CRITERIA[rules.criterion]
    for option in changed:
        if option not in strategy.options + criterion.options:
            raise InputError(
                f"The {strategy.title} by {criterion.title} takes no {option}: {option} belongs "
                f"to {', '.join(_takers_of(option))}."
            )


def _takers_of(option: str) -> list[str]:
    """Return the strategies and the criteria that take an option, in words."""
    searches = [name for name, strategy in STRATEGIES.items() if option in strategy.options]
    criteria = [name for name, criterion in CRITERIA.items() if option in criterion.options]
    return [f"{name} search" for name in searches] + [f"the {name} criterion" for name in criteria]
