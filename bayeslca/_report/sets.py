"""The section on the posterior over sets of variables."""

from typing import Any

from bayeslca import Inclusion, plots
from bayeslca._base.words import counted
from bayeslca._questions.inclusion.result import LEVEL
from bayeslca._report import words
from bayeslca._report.blocks import Block, Cell, Grid
from bayeslca._report.pictures import picture
from bayeslca._report.tables import figure, variable_cells

_MOST_LISTED = 5


def finding(result: Inclusion) -> str:
    chances = result.probabilities
    open_ = list(chances.index[chances.between(0.1, 0.9)])
    doubt = f"The choice is open for {words.names(open_)}." if open_ else "No choice is in doubt."
    if not result.mixed:
        doubt = "The computation did not settle, so treat this as a rough guide."
    return (
        "Weighing every set of variables, those more likely than not to define the classes are "
        f"{words.names(result.median_set) or 'none'}. {doubt}"
    )


def describe(result: Inclusion) -> list[Block]:
    caption = "The longer the first part of a bar, the surer it is that the variable is needed."
    sets, counts, pairs = result.sets, result.class_counts, result.exclusions.head(_MOST_LISTED)
    rows = [
        [Cell(words.names(row.variables, 40)), figure(str(row.classes)), figure(_chance(row))]
        for row in sets.head(_MOST_LISTED).itertuples()
    ]
    classes = [
        f"{_chance(row)} for {row.Index}" for row in counts.itertuples() if row.probability >= 0.005
    ]
    stand_ins = [words.series(map(words.isolated, pair), last="or") for pair in pairs.values[:, :2]]
    return [
        "A search gives one set of variables, but other sets may fit almost as well. Here each "
        "is weighed by how well it accounts for all the data. A variable is clustering if it helps "
        "define the classes, redundant if the others explain it, and irrelevant if it is unrelated "
        "to them." + f" {words.MONTE_CARLO}" * bool(result.errors.any()),
        picture(plots.inclusion, result, caption, len(result.roles)),
        _roles(result),
        Grid("The most probable sets", ["Variables", "Classes", "Probability"], rows, prose=True),
        f"It takes {counted(len(result.credible_set), 'set')} to reach a probability of "
        f"{LEVEL:.0%}. The probability of each number of classes is {words.series(classes)}.",
        *[f"These tend to stand in for each other: {'; '.join(stand_ins)}."] * bool(stand_ins),
    ]


def _roles(result: Inclusion) -> Grid:
    cells = variable_cells(result)
    table = result.roles.sort_values("clustering", ascending=False, kind="stable")
    beside = ["clustering_by_bic"] * ("clustering_by_bic" in table)
    rows = [
        [
            cells[name],
            figure(_with_error(row["clustering"], result.errors[name])),
            *(figure(words.percent(row[role])) for role in [*beside, "redundant", "irrelevant"]),
            Cell(words.names(row["predictors"])),
        ]
        for name, row in table.iterrows()
    ]
    headings = ["Clustering", *["The same by BIC"] * len(beside), "Redundant", "Irrelevant"]
    headings = ["Variable", *headings, "If redundant, explained by"]
    return Grid("The probability of each role", headings, rows, prose=True)


def _chance(row: Any) -> str:
    return _with_error(row.probability, row.error)


def _with_error(chance: float, error: float) -> str:
    return words.percent(chance) + f" ± {error:.1%}" * int(error >= 0.0005)
