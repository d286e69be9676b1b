"""A selection as text, JSON and tables."""

from typing import Any

from bayeslca._questions.common.display import (
    AFTER_SELECTION,
    BIC_SIGN,
    Block,
    Tables,
    Titled,
    attributes,
    facts,
    parts,
    summary,
    tables,
)
from bayeslca._questions.common.result import Result
from bayeslca._questions.fit.show import class_blocks
from bayeslca._questions.select.result import Selection
from bayeslca._scorers.criteria import CRITERIA
from bayeslca._search.strategies import STRATEGIES

_ROLE_ORDER = {"clustering": 0, "redundant": 1, "irrelevant": 2}


def method_of(selection: Selection) -> str:
    settings = selection.settings
    independence = " under the independence method" * settings["independence"]
    search, criterion = STRATEGIES[settings["search"]], CRITERIA[settings["criterion"]]
    return f"{search.title} by {criterion.title}{independence}"


@parts.register
def _parts(selection: Selection) -> list[Result]:
    return list(attributes(selection, "fit last_audit last_stability last_inclusion").values())


@summary.register
def _summary(selection: Selection) -> list[Block]:
    selected, classes, roles, steps = attributes(selection, "selected classes roles steps").values()
    roles["predictors"] = roles["predictors"].map(", ".join)
    roles = roles.sort_values("role", key=lambda role: role.map(_ROLE_ORDER), kind="stable")
    if meanings := selection.data.meanings:
        roles.insert(0, "description", roles.index.map(meanings))
    taken = steps[steps["accepted"] | steps.get("within_error", False)].dropna(axis=1, how="all")
    moves = Titled(f"Moves taken, of {len(steps)} steps", taken)
    blocks: list[Block] = [
        f"Selected {len(selected)} of {len(roles)} variables: {', '.join(selected)}.",
        f"{f'{classes} classes' if classes > 1 else 'No class structure was found'}; BIC "
        f"{selection.bic:.2f} ({BIC_SIGN}); {selection.n_rows:,} rows; {method_of(selection)}.",
        Titled("Roles (a positive BIC difference favours clustering on the variable)", roles),
        moves if len(taken) else "No move was taken.",
    ]
    if len(finalists := selection.runners_up):
        finalists["variables"] = finalists["variables"].map(", ".join)
        blocks.append(Titled("Best sets by joint score", finalists))
    later = [block for part in _later(selection).values() for block in summary(part)]
    return [*blocks, *class_blocks(selection.fit), *later, AFTER_SELECTION]


@facts.register
def _facts(selection: Selection) -> dict[str, Any]:
    found, fit = attributes(selection, "selected classes bic steps"), facts(selection.fit)
    found |= {name: selection.settings[name] for name in ("search", "criterion")}
    found |= {k: v.to_dict("index") for k, v in attributes(selection, "roles associations").items()}
    found |= {"fit": fit, "dependent": fit["dependent"]} | {
        name: fit[name] for name in ("ari", "crosstab", "outcomes", "invariance") if name in fit
    }
    later = {name: facts(part) for name, part in _later(selection).items()}
    return found | _finalists(selection) | later


@tables.register
def _tables(selection: Selection) -> Tables:
    return attributes(selection, "roles steps candidates associations") | _finalists(selection)


def _finalists(selection: Selection) -> Tables:
    return {"runners_up": selection.runners_up} if len(selection.runners_up) else {}


def _later(selection: Selection) -> dict[str, Result]:
    later = attributes(selection.fit, "posterior") | attributes(
        selection, "last_audit last_stability last_inclusion"
    )
    return {name.removeprefix("last_"): part for name, part in later.items()}
