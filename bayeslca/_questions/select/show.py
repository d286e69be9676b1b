"""A selection as text, JSON and tables."""

from typing import Any

import pandas as pd

from bayeslca._questions.common.display import (
    AFTER_SELECTION,
    BIC_SIGN,
    Block,
    Folded,
    Tables,
    Titled,
    facts,
    labelled_categories,
    parts,
    summary,
    tables,
)
from bayeslca._questions.common.result import Result
from bayeslca._questions.fit.show import class_blocks, criteria_blocks
from bayeslca._questions.second_opinion.show import opinion_blocks, opinion_facts, opinion_tables
from bayeslca._questions.select.result import Selection
from bayeslca._scorers.criteria import CRITERIA
from bayeslca._scorers.removal_tests import LEAST_DIRECT_EFFECT
from bayeslca._search.strategies import title_of

# The columns that a cautious search adds, for its tests of a removal.
REMOVAL_TEST_COLUMNS = ["irrelevance", "direct_effect", "partner", "same_classes"]

_ROLE_ORDER = {"clustering": 0, "redundant": 1, "irrelevant": 2}
_OPENING_OF_ROLE = {
    "redundant": "Discarded as redundant, since the selected variables explain them",
    "irrelevant": "Discarded as irrelevant",
}
_ROLES_TITLE = (
    "Roles (a positive BIC difference favours clustering on the variable; explained is the share "
    "that its predictors account for)"
)
_CAUTIOUS_RULE = (
    f"a removal needs irrelevance above 0, or else direct_effect above {LEAST_DIRECT_EFFECT:g} and "
    "same_classes above 0"
)
_REFUSED_TITLE = (
    "Kept, though the paper's rule would drop them: none is shown to break local independence"
)


def method_of(selection: Selection) -> str:
    """Return the strategy and the criterion in words, such as "stepwise search by BIC"."""
    settings = selection.settings
    method = f"{title_of(settings)} by {CRITERIA[settings['criterion']].title}"
    if settings["independence"]:
        method += " under the independence method"
    return method


def refusals(selection: Selection) -> pd.DataFrame:
    """Return the tests of the variables that the cautious rule kept at its last removal step."""
    candidates = selection.candidates
    if "refused" not in candidates:
        return pd.DataFrame()
    removals = candidates[candidates["move"] == "remove"]
    last = removals[removals["step"] == removals["step"].max()]
    kept = last[last["refused"] & last["variable"].isin(selection.selected)]
    return kept.set_index("variable")[["difference", *REMOVAL_TEST_COLUMNS]]


@parts.register
def _parts(selection: Selection) -> list[Result]:
    checks = [
        selection.last_audit,
        selection.last_stability,
        selection.last_inclusion,
        selection.last_short_form,
    ]
    return [selection.fit, *(check for check in checks if check is not None)]


@summary.register
def _summary(selection: Selection) -> list[Block]:
    selected = selection.selected
    n_variables = len(selection.data.categories)
    has_classes = selection.classes > 1
    classes = "No class structure was found"
    if has_classes:
        shares = ", ".join(f"{weight:.0%}" for weight in selection.fit.weights)
        classes = f"{selection.classes} classes ({shares})"
    blocks: list[Block] = [
        f"Selected {len(selected)} of {n_variables} variables: {', '.join(selected)}.",
        f"{classes}; BIC {selection.bic:.2f} ({BIC_SIGN}); {selection.n_rows:,} rows; "
        f"{method_of(selection)}.",
        *opinion_blocks(selection),
        *class_blocks(selection.fit),
        *_discarded(selection),
    ]
    for result in _later_results(selection).values():
        blocks += summary(result)
    blocks.append(Folded("each variable's role", [_roles_block(selection)]))
    if has_classes and len(selected) < n_variables:
        blocks.append(Folded("the discarded variables by class", [_profile_block(selection)]))
    blocks.append(Folded("the fit by number of classes", criteria_blocks(selection.fit)))
    return [*blocks, Folded("the search", _search_blocks(selection)), AFTER_SELECTION]


def _discarded(selection: Selection) -> list[str]:
    """Return a sentence that names the redundant variables, and one for the irrelevant."""
    roles = selection.roles["role"]
    return [
        f"{opening}: {', '.join(roles.index[roles == role])}."
        for role, opening in _OPENING_OF_ROLE.items()
        if (roles == role).any()
    ]


def _search_blocks(selection: Selection) -> list[Block]:
    blocks = [_moves_block(selection)]
    if len(refused := refusals(selection)):
        blocks.append(Titled(_REFUSED_TITLE, refused.fillna({"partner": ""})))
    if len(finalists := selection.runners_up):
        finalists["variables"] = finalists["variables"].map(", ".join)
        blocks.append(Titled("Best sets by joint score", finalists))
    return blocks


def _roles_block(selection: Selection) -> Titled:
    roles = selection.roles
    predictors = roles.pop("predictors").map(", ".join)
    if len(explained := selection.explained):
        roles["explained"] = explained
    roles["predictors"] = predictors
    roles = roles.sort_values("role", key=lambda role: role.map(_ROLE_ORDER), kind="stable")
    if meanings := selection.data.meanings:
        roles.insert(0, "description", [meanings.get(name, "") for name in roles.index])
    return Titled(_ROLES_TITLE, roles)


def _moves_block(selection: Selection) -> Block:
    """Return the moves that were taken, and any that Monte Carlo error may have held back."""
    steps = selection.steps
    shown = steps[steps["accepted"] | steps.get("within_error", False)].dropna(axis=1, how="all")
    if len(shown) == 0:
        return "No move was taken."
    title = f"Moves taken, of {len(steps)} steps"
    if selection.settings["cautious"]:
        title += f" ({_CAUTIOUS_RULE})"
        shown = shown.drop(columns=["accepted", "refused"], errors="ignore")
    return Titled(title, shown.fillna({"swapped_with": "", "partner": ""}))


def _profile_block(selection: Selection) -> Titled:
    """Return the profiles of the discarded variables, with a column for each class."""
    profiles = selection.discarded_profiles
    labels = labelled_categories(selection)
    answers = [(name, str(label)) for name in selection.explained.index for label in labels[name]]
    index = pd.MultiIndex.from_tuples(answers, names=["variable", "category"])
    estimates = profiles["estimate"].to_numpy().reshape(len(index), -1)
    title = (
        "Discarded variables: probability of each answer, by class, allowing for "
        f"misclassification (standard errors up to {profiles['se'].max():.2f})"
    )
    return Titled(title, pd.DataFrame(estimates, index, selection.fit.weights.index))


@facts.register
def _facts(selection: Selection) -> dict[str, Any]:
    settings = selection.settings
    of_fit = facts(selection.fit)
    found: dict[str, Any] = {
        "selected": selection.selected,
        "classes": selection.classes,
        "bic": selection.bic,
        "steps": selection.steps,
        "search": settings["search"],
        "criterion": settings["criterion"],
        "cautious": settings["cautious"],
        "roles": selection.roles.to_dict("index"),
        "associations": selection.associations.to_dict("index"),
        "fit": of_fit,
    }
    for name in ("dependent", "ari", "crosstab", "outcomes", "invariance"):
        if name in of_fit:
            found[name] = of_fit[name]
    found["left_out"] = selection.left_out
    found["discarded_profiles"] = selection.discarded_profiles
    found |= opinion_facts(selection)
    found["explained"] = selection.explained.to_dict()
    found |= _beam_tables(selection)
    for name, result in _later_results(selection).items():
        found[name] = facts(result)
    return found


@tables.register
def _tables(selection: Selection) -> Tables:
    found = {
        "roles": selection.roles,
        "steps": selection.steps,
        "candidates": selection.candidates,
        "associations": selection.associations,
        "discarded_profiles": selection.discarded_profiles,
        "explained": selection.explained.to_frame(),
    }
    return found | _beam_tables(selection) | opinion_tables(selection)


def _beam_tables(selection: Selection) -> Tables:
    runners_up = selection.runners_up
    return {"runners_up": runners_up} if len(runners_up) else {}


def _later_results(selection: Selection) -> dict[str, Result]:
    """Return what has been computed since the search, by the name of its entry in the JSON."""
    later = {
        "posterior": selection.fit.posterior,
        "audit": selection.last_audit,
        "stability": selection.last_stability,
        "inclusion": selection.last_inclusion,
        "shorten": selection.last_short_form or selection.fit.last_short_form,
    }
    return {name: result for name, result in later.items() if result is not None}
