"""``bl.select``: which variables define the classes?"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

from bayeslca._analysis.fitting import fit_table
from bayeslca._analysis.options import Classes, Options, admit, prior_notices
from bayeslca._analysis.searching import Searched, SearchSettings, run_search
from bayeslca._analysis.selection import Selection
from bayeslca._analysis.weighing import Weighing, final_pairs, weigh
from bayeslca._analysis.workspace import Out, workspace
from bayeslca._base.errors import InputError, announce
from bayeslca._base.threads import count_jobs
from bayeslca._base.workers import Workers
from bayeslca._data.loading import find_variables
from bayeslca._data.options import Data, Names
from bayeslca._scorers.evidence import DEFAULT_MARGIN
from bayeslca._search.beam import DEFAULT_WIDTH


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
    rules = SearchSettings(search, independence, criterion, threshold, width=width, margin=margin)
    if width != DEFAULT_WIDTH and search != "beam":
        raise InputError("width belongs to beam search.")
    if margin != DEFAULT_MARGIN and criterion != "evidence":
        raise InputError("margin belongs to the evidence criterion.")
    workers = Workers(jobs, executor)
    table, settings = admit(data, classes, options)
    rules = replace(
        rules,
        start=None if start is None else tuple(sorted(find_variables(table, start, "start"))),
        keep=tuple(sorted(find_variables(table, keep, "keep"))),
    )
    with workspace(out, Selection) as space:
        announce(table.notices)  # before the wait, since they may change what the user wants
        journal = space.journal("search", table.fingerprint, settings, rules)
        searched = run_search(table.patterns, settings, rules, workers, journal, watched=True)
        selected, by_bic = searched.outcome.selected, searched.bic
        pairs = final_pairs(by_bic, selected, len(table.names))
        weighings = tuple(weigh(by_bic, None, pairs, near=selected))

        counts = [1, *by_bic.class_counts(selected)]
        fit = fit_table(table.take(selected), settings, counts, count_jobs(jobs))
        if criterion == "evidence":
            fit = fit.at(searched.score.classes)
        fit.notices = (*table.notices, *prior_notices(settings.prior), *fit.notices)
        notices = (*fit.notices, *_remarks(searched, fit.classes, weighings))
        selection = Selection(table, settings, rules, searched.outcome, weighings, fit, notices)
        space.keep(selection)
    announce(selection.notices[len(table.notices) :])
    return selection


def _remarks(searched: Searched, classes: int, weighings: Sequence[Weighing]) -> list[str]:
    steps, gapped, remarks = searched.outcome.steps, searched.bic.engine.patterns.gapped, []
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
    if not all(weighing.bic.converged for weighing in weighings):
        remarks.append("A fit did not converge for some variable at the final set.")
    return remarks


def _numbers(marked: Sequence[bool]) -> str:
    return ", ".join(str(number) for number, mark in enumerate(marked, 1) if mark)
