"""``bl.select``."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

from bayeslca._base.errors import InputError, announce
from bayeslca._base.threads import count_jobs
from bayeslca._base.workers import Workers
from bayeslca._data.options import Data, Names
from bayeslca._questions.common.arguments import Classes, Options, admit, prior_notices
from bayeslca._questions.common.decisions import Decision, decide, final_pairs
from bayeslca._questions.common.output import Out, workspace
from bayeslca._questions.common.pairs import with_found_pairs
from bayeslca._questions.common.searching import Searched, checked, search_patterns
from bayeslca._questions.fit.run import fit_table
from bayeslca._questions.select.result import Selection
from bayeslca._scorers.criteria import CRITERIA
from bayeslca._scorers.scorer import DEFAULT_MARGIN
from bayeslca._search.rules import DEFAULT_WIDTH, SearchSettings
from bayeslca._search.strategies import STRATEGIES

_AFTER = " after the search, among the selected variables: before it, pairs would hide the copies"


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
    **options: Unpack[Options],
) -> Selection:
    """Choose the variables that define the latent classes (Fop, Smart and Murphy 2017).

    Parameters
    ----------
    data, jobs, **options
        As for ``fit``. ``missing="mar"`` searches on every answer given.
    classes
        The class counts that compete for each set of variables; 1 to 7 by default.
    search
        ``"swap"`` (the paper's), ``"stepwise"``, ``"forward"``, ``"forward-stepwise"``,
        ``"headlong"`` (for hundreds of variables) or ``"beam"``.
    independence
        Explain no variable by others: the method of Dean and Raftery (2010).
    criterion
        ``"bic"``, or ``"evidence"`` for Bayes factors.
    start, keep
        The set to start from, and variables that must stay.
    threshold
        How much a move must gain to be taken.
    width
        How many sets of each size beam search keeps.
    margin
        Under ``"evidence"``, candidates this far behind by BIC are not sampled. ``math.inf``
        samples them all.
    method
        Under ``"evidence"``, as for ``evidence``.
    executor
        Where evidence is estimated: a ``concurrent.futures.Executor``, a Dask client, or the
        address of a Dask scheduler.
    out
        A folder for the result, and for checkpoints from which the same call resumes.

    Examples
    --------
    >>> import bayeslca as bl
    >>> bl.select("carcinoma", classes=range(1, 5)).selected
    ['A', 'C', 'D', 'G']
    """
    rules = SearchSettings(
        search, independence, criterion, threshold, width=width, margin=margin, method=method
    )
    given = {"start": start is not None, "threshold": threshold != 0, "method": method != "bridge"}
    _check_options(
        checked(rules),
        given | {"width": width != DEFAULT_WIDTH, "margin": margin != DEFAULT_MARGIN},
    )
    workers = Workers(jobs, executor)
    table, settings = admit(data, classes, options)
    if criterion != "bic":
        table.refuse_survey("A search by evidence")
    rules = replace(
        rules,
        start=None if start is None else tuple(sorted(table.find(start, "start"))),
        keep=tuple(sorted(table.find(keep, "keep"))),
    )
    with workspace(out, Selection) as space:
        announce(table.notices)  # before the wait, since they may change what the user wants
        journal = space.journal("search", table, settings, rules)
        searched = search_patterns(table.patterns, settings, rules, workers, journal, watched=True)
        selected, by_bic = searched.outcome.selected, searched.by_bic
        pairs = final_pairs(by_bic, selected, len(table.names))
        decisions = tuple(decide(by_bic, None, pairs, near=selected))

        counts = [1, *by_bic.class_counts(selected)]
        final = with_found_pairs(table.take(selected), settings, jobs, stage=_AFTER)
        fit = fit_table(final, settings, counts, count_jobs(jobs), searched=True)
        if criterion != "bic" and final.pairs == table.take(selected).pairs:
            fit = fit.at(searched.score.classes)
        fit.notices = (*final.notices, *prior_notices(settings.prior, table), *fit.notices)
        notices = (*fit.notices, *_remarks(searched, fit.classes, decisions))
        selection = Selection(table, settings, rules, searched.outcome, decisions, fit, notices)
        space.keep(selection)
    announce(selection.notices[len(table.notices) :])
    return selection


def _check_options(rules: SearchSettings, given: dict[str, bool]) -> None:
    """Refuse an option that would be ignored."""
    strategy, criterion = STRATEGIES[rules.search], CRITERIA[rules.criterion]
    for option in filter(given.get, given):
        if option not in strategy.options + criterion.options:
            owners = [f"{name} search" for name, s in STRATEGIES.items() if option in s.options]
            owners += [
                f"the {name} criterion" for name, c in CRITERIA.items() if option in c.options
            ]
            raise InputError(
                f"The {strategy.title} by {criterion.title} takes no {option}: {option} belongs "
                f"to {', '.join(owners)}."
            )


def _remarks(searched: Searched, classes: int, decisions: Sequence[Decision]) -> list[str]:
    steps, gapped, remarks = searched.outcome.steps, searched.by_bic.engine.patterns.gapped, []
    if classes == 1:
        remarks.append(
            "No class structure was found: one class fits the best set of variables better than "
            "two or more. The selected variables are only where the search ended."
        )
    if searched.outcome.cycled:
        remarks.append(
            "The search came back to a set it had visited, and was stopped there. The variables "
            "of its last steps are about equally good."
        )
    if doubtful := _numbers([step.within_error for step in steps]):
        remarks.append(f"Step {doubtful}: the decision is within its Monte Carlo error.")
    if unsound := _numbers([not all(trial.converged for trial in step.trials) for step in steps]):
        crowded = ", or its predictors had too many gaps to sum over" * bool(gapped)
        remarks.append(
            f"Step {unsound}: a fit or a sampler did not converge for some candidate{crowded}."
        )
    if not all(decision.bic.converged for decision in decisions):
        remarks.append("A fit did not converge for some variable at the final set.")
    return remarks


def _numbers(marked: Sequence[bool]) -> str:
    return ", ".join(str(number) for number, mark in enumerate(marked, 1) if mark)
