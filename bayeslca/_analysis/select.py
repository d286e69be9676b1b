"""``bl.select``: which variables define the classes?"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

from bayeslca._analysis.fitting import fit_table
from bayeslca._analysis.options import Classes, Options, admit, prior_notices, refuse_mar
from bayeslca._analysis.searching import Searched, SearchSettings, run_search
from bayeslca._analysis.selection import Selection
from bayeslca._analysis.storage import Folder
from bayeslca._analysis.workspace import workspace
from bayeslca._base.errors import announce
from bayeslca._base.threads import count_jobs
from bayeslca._base.workers import Workers
from bayeslca._data.loading import find_variables
from bayeslca._data.options import Data, Names
from bayeslca._scorers.evidence import DEFAULT_MARGIN
from bayeslca._scorers.scorer import Score
from bayeslca._search.beam import DEFAULT_WIDTH
from bayeslca._search.contest import Contest
from bayeslca._search.moves import additions, removals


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
    out: Folder | None = None,
    **options: Unpack[Options],
) -> Selection:
    """Choose the variables that define the latent classes (Fop, Smart and Murphy 2017).

    Parameters
    ----------
    data, jobs, **options
        As for ``fit``. ``missing="mar"`` is refused.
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
        search, bool(independence), criterion, threshold, width=width, margin=margin
    )
    workers = Workers(jobs, executor)
    table, settings = admit(data, classes, options)
    refuse_mar(table, "A search")
    rules = replace(
        rules,
        start=None if start is None else tuple(sorted(find_variables(table, start, "start"))),
        keep=tuple(sorted(find_variables(table, keep, "keep"))),
    )
    with workspace(out, Selection) as space:
        journal = space.journal("search", table.fingerprint, settings, rules)
        searched = run_search(table.patterns, settings, rules, workers, journal)
        selected, by_bic = searched.outcome.selected, searched.bic
        others = [m for m in range(len(table.names)) if m not in selected]
        regressions = dict(zip(others, by_bic.explain(others, selected), strict=True))
        trials = [
            *Contest(by_bic, removals(selected, selected), -1, near=selected).ranking,
            *Contest(by_bic, additions(selected, others), 1, near=selected).ranking,
        ]

        counts = [1, *by_bic.class_counts(selected)]
        fit = fit_table(table.take(selected), settings, counts, count_jobs(jobs))
        if criterion == "evidence":
            fit = fit.at(searched.score.classes)
        fit.notices = (*table.notices, *prior_notices(settings.prior), *fit.notices)
        notices = (*fit.notices, *_remarks(searched, fit.classes, list(regressions.values())))
        selection = Selection(
            table, settings, rules, searched.outcome, regressions, tuple(trials), fit, notices
        )
        space.keep(selection)
    announce(selection.notices)
    return selection


def _remarks(searched: Searched, classes: int, regressions: Sequence[Score]) -> list[str]:
    steps, remarks = searched.outcome.steps, []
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
        remarks.append(f"Step {unsound}: a fit or a sampler did not converge for some candidate.")
    if not all(score.converged for score in regressions):
        remarks.append("The regression of a discarded variable did not converge.")
    return remarks


def _numbers(marked: Sequence[bool]) -> str:
    return ", ".join(str(number) for number, mark in enumerate(marked, 1) if mark)
