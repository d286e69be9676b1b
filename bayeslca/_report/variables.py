"""The sections on what a search kept and discarded, and why."""

import math
from typing import Any

import pandas as pd

from bayeslca import Selection, plots
from bayeslca._base.words import counted
from bayeslca._questions.common.display import BIC_SIGN
from bayeslca._report import words
from bayeslca._report.blocks import Block, Cell, Grid
from bayeslca._report.pictures import picture
from bayeslca._report.tables import figure, grid, variable_cells

_CLOSE = 2  # a BIC difference below this is, for Kass and Raftery, barely worth a mention
_SIGN = f"A negative BIC difference favours discarding the variable ({BIC_SIGN} for keeping it)."
_BY_EVIDENCE = "This search was decided by Bayes factors; the BIC differences are a second opinion."


def kept(selection: Selection) -> list[Block]:
    roles = selection.roles
    rows = roles[roles["role"] == "clustering"]
    return [
        "A variable is kept if it says something about the classes that the other kept variables "
        f"do not. {words.BIC_MEANING} A positive BIC difference favours keeping the variable, and "
        f"one within {_CLOSE} of zero is a close call.",
        *[_BY_EVIDENCE] * (selection.settings["criterion"] == "evidence"),
        _reasons(selection, rows.sort_values("bic_difference", ascending=False, kind="stable")),
    ]


def discarded(selection: Selection) -> list[Block]:
    roles = selection.roles
    rows = roles[roles["role"] != "clustering"].sort_values("role", ascending=False, kind="stable")
    if rows.empty:
        return ["No variable was discarded."]
    if selection.settings["independence"]:
        caution = "The independence method lets no variable explain another, so none is redundant."
        return [f"{caution} {_SIGN}", _reasons(selection, rows)]
    blocks: list[Block] = [
        "A redundant variable may well differ between the classes, and may matter in practice; it "
        "only adds nothing once the kept variables are known. An irrelevant one shows no link "
        f"with them. {_SIGN}",
        _reasons(selection, rows),
    ]
    if (rows["role"] == "redundant").any():
        captions = {
            plots.explanations: "The dots of a row are the kept variables that predict it.",
            plots.associations: "Each pair on its own: the darker, the stronger the evidence.",
        }
        size = max(len(rows), len(selection.selected))
        blocks += [picture(plot, selection, caption, size) for plot, caption in captions.items()]
    return blocks


def search(selection: Selection) -> list[Block]:
    steps, ended = selection.steps, len(selection.selected)
    taken = steps["move"][steps["accepted"]]
    moves, begun = len(taken), ended + (taken == "remove").sum() - (taken == "add").sum()
    blocks: list[Block] = [
        f"The search began with {counted(begun, 'variable')}, took "
        f"{counted(moves, 'move')} in {counted(len(steps), 'step')}, and ended with "
        f"{ended}."
    ]
    if moves:
        caption = "The moves taken, by step number, each with the set that it left."
        blocks.append(picture(plots.search_path, selection, caption, moves))
    if len(sets := selection.runners_up):
        sets["variables"] = sets["variables"].map(words.names)
        blocks.append(grid("The best sets by joint score (higher is better)", sets))
    return blocks


def _reasons(selection: Selection, roles: pd.DataFrame) -> Grid:
    """A column that would be empty, or say "redundant" all the way down, is left out."""
    cells, forced = variable_cells(selection), selection.settings["keep"]
    rows = list(roles.itertuples())
    columns = {
        "Role": [row.role for row in rows if row.role != "clustering"],
        "Explained by": [words.names(row.predictors) for row in rows],
        "Note": ["Kept at the analyst's request." if r.Index in forced else _note(r) for r in rows],
    }
    columns = {name: texts for name, texts in columns.items() if set(texts) - {"", "redundant"}}
    body = [
        [cells[row.Index], *map(Cell, texts), figure(words.number(row.bic_difference, "+,.1f"))]
        for row, *texts in zip(rows, *columns.values(), strict=True)
    ]
    return Grid("", ["Variable", *columns, "BIC difference"], body, prose=True)


def _note(row: Any) -> str:
    is_kept, difference = row.role == "clustering", row.bic_difference
    if is_kept and math.isnan(difference):
        return "Needed to identify the classes."
    if is_kept == (difference < 0) and difference:
        return f"BIC on this one decision would {'discard' if is_kept else 'keep'} it."
    return "A close call." * (abs(difference) < _CLOSE)
