"""The notices of a selection: how its search went, and what it left out.

A *decision* is the comparison of M1 with M2 for one variable, at the set where the search ended.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from bayeslca._base.notices import Coded
from bayeslca._base.words import listing
from bayeslca._data.coding.table import Table
from bayeslca._data.options import Data, ReadOptions
from bayeslca._data.pasting import call_of
from bayeslca._questions.common.decisions import Decision
from bayeslca._questions.select.result import Selection
from bayeslca._search.settings import SearchSettings
from bayeslca._search.steps import Outcome, Step

_MOST_NAMED = 20
# The options that a suggested fit must repeat, to read and weigh the rows as the search did.
_ROW_OPTIONS = (
    *ReadOptions.__annotations__,
    "missing",
    "counts",
    "survey_weights",
    "strata",
    "clusters",
)


def ending_notices(
    table: Table, rules: SearchSettings, outcome: Outcome, decisions: Sequence[Decision]
) -> list[Coded]:
    """Return notices of why the search stopped, unless it was because no move gained."""
    notices = []
    differences = {decision.variable: decision.bic.difference for decision in decisions}
    unforced = [variable for variable in outcome.selected if variable not in rules.keep]
    if untested := table.names_of(variable for variable in unforced if variable not in differences):
        if len(untested) == 1:
            which, kept = untested[0], "it was kept without being tested, and its difference is"
        else:
            which = f"any one of {listing(untested)}"
            kept = "they were kept without being tested, and their differences are"
        text = (
            f"The search ended at the smallest set it may: without {which}, too few variables "
            f"would be left for the fewest classes tried. So {kept} blank."
        )
        notices.append(Coded("smallest-set", text))
    if outcome.cycled:
        text = (
            "The search came back to a set it had visited, and was stopped there. The variables "
            "of its last steps are about equally good."
        )
        doubtful = [
            f"{table.names[variable]} ({differences[variable]:.2f})"
            for variable in unforced
            if differences.get(variable, 0) < 0
        ]
        if doubtful:
            text += (
                " It ended on a set that keeps a variable whose BIC difference favours dropping "
                f"it: {listing(doubtful)}."
            )
        notices.append(Coded("search-cycled", text))
    return notices


def lost_pair_notices(table: Table, selected: Sequence[int]) -> list[Coded]:
    """Return a notice of the user's dependent pairs of which a member was discarded."""
    lost = [pair for pair in table.structure.pairs if not set(pair) <= set(selected)]
    if not lost:
        return []
    pairs = listing((" with ".join(table.names_of(pair)) for pair in lost), _MOST_NAMED)
    text = (
        "These dependent pairs are not in the final model, since a member of each was "
        f"discarded: {pairs}. To hold on to a pair, name both its members in keep."
    )
    return [Coded("pair-dropped", text)]


def precision_notices(table: Table, outcome: Outcome, decisions: Sequence[Decision]) -> list[Coded]:
    """Return notices of the steps and decisions that rest on a noisy or an unfinished fit."""
    notices = []
    if numbers := _step_numbers(outcome, lambda step: step.within_error):
        text = f"Step {numbers}: the decision is within its Monte Carlo error."
        notices.append(Coded("within-error", text))
    if numbers := _step_numbers(outcome, _has_unconverged_trial):
        text = f"Step {numbers}: a fit or a sampler did not converge for some candidate"
        if table.patterns.incomplete:
            text += ", or its predictors had too many missing answers to sum over"
        notices.append(Coded("not-converged", f"{text}."))
    if not all(decision.bic.converged for decision in decisions):
        text = "A fit did not converge for some variable at the final set."
        notices.append(Coded("not-converged", text))
    return notices


def _has_unconverged_trial(step: Step) -> bool:
    return not all(trial.converged for trial in step.trials)


def _step_numbers(outcome: Outcome, condition: Callable[[Step], bool]) -> str:
    """Return the numbers, from 1, of the steps that meet a condition, as text."""
    return ", ".join(str(number) for number, step in enumerate(outcome.steps, 1) if condition(step))


def structure_notices(
    table: Table, selection: Selection, data: Data, options: Mapping[str, Any]
) -> list[Coded]:
    """Return notices that there are no classes, or that discarded variables may have their own.

    ``data`` and ``options`` are as the user gave them, for the call that a notice suggests.
    """
    notices = []
    if selection.classes == 1:
        text = (
            "No class structure was found: one class fits the best set of variables better than "
            "two or more. The selected variables are only where the search ended."
        )
        notices.append(Coded("no-classes", text))
    for group in selection.left_out:
        shares = selection.explained[group]
        least = f"{shares.min():.0%}"
        most = f"{shares.max():.0%}"
        span = least if least == most else f"{least} to {most}"
        call = call_of("fit", data, _options_for(table, group, options))
        text = (
            f"{listing(group, _MOST_NAMED)} were discarded, but stay associated with each other: "
            f"the kept variables explain only {span} of them. They may group the rows in another "
            f"way. To see, run: {call}"
        )
        notices.append(Coded("structure-left-out", text))
    return notices


def _options_for(table: Table, group: list[str], options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that fit these variables alone, on rows that are read alike."""
    variables = table.find(group, "columns")
    ordinal = [variable for variable in variables if variable in table.structure.ordinal]
    suggested: dict[str, Any] = {"columns": group}
    if ordinal:
        suggested["ordinal"] = "all" if len(ordinal) == len(group) else table.names_of(ordinal)
    if options.get("order"):
        suggested["order"] = {
            table.names[variable]: list(table.categories[variable]) for variable in ordinal
        }
    return suggested | {name: options[name] for name in _ROW_OPTIONS if name in options}
