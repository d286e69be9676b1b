"""The section of the report on the posterior over sets of variables, from ``bl.inclusion``."""

from bayeslca import Inclusion, plots
from bayeslca._base.words import counted
from bayeslca._questions.inclusion.result import CREDIBLE_LEVEL
from bayeslca._report import words
from bayeslca._report.blocks import Block, Cell, Grid
from bayeslca._report.pictures import picture
from bayeslca._report.tables import number_cell, variable_cells

# A variable's choice is called open unless the posterior odds are over 9 to 1, one way or the
# other. This is a convention of the report, and not a test.
_SURELY_OUT = 0.1
_SURELY_IN = 0.9

_MOST_LISTED = 5  # sets of variables, or pairs
_MOST_NAMED = 40  # variables of one set
_LEAST_PROBABILITY_SHOWN = 0.005  # a smaller one would round to 0%
_LEAST_ERROR_SHOWN = 0.0005  # a smaller one would round to 0.0%


def finding(result: Inclusion) -> str:
    """Name the variables that probably define the classes, and those that are in doubt."""
    probabilities = result.probabilities
    undecided = list(probabilities.index[probabilities.between(_SURELY_OUT, _SURELY_IN)])
    if not result.mixed:
        doubt = "The computation did not settle, so treat this as a rough guide."
    elif undecided:
        doubt = f"The choice is open for {words.names(undecided)}."
    else:
        doubt = "By that measure no choice is in doubt."
    return (
        "Weighing every set of variables, those more likely than not to define the classes are "
        f"{words.names(result.median_set) or 'none'}. {doubt}"
    )


def section(result: Inclusion) -> list[Block]:
    """Return the probabilities of the variables' roles, of the best sets and of class counts."""
    introduction = (
        "A search gives one set of variables, but other sets may fit almost as well. Here each "
        "is weighed by how well it accounts for all the data. A variable is clustering if it helps "
        "define the classes, redundant if the others explain it, and irrelevant if it is unrelated "
        "to them."
    )
    if result.errors.any():
        introduction += f" {words.MONTE_CARLO}"
    caption = "The longer the first part of a bar, the surer it is that the variable is needed."
    class_counts = [
        f"{_probability(row.probability, row.error)} for {row.Index}"
        for row in result.class_counts.itertuples()
        if row.probability >= _LEAST_PROBABILITY_SHOWN
    ]
    return [
        introduction,
        picture(plots.inclusion, result, caption, rows=len(result.roles)),
        _roles(result),
        _most_probable_sets(result),
        f"It takes {counted(len(result.credible_set), 'set')} to reach a probability of "
        f"{CREDIBLE_LEVEL:.0%}. The probability of each number of classes is "
        f"{words.series(class_counts)}.",
        *_stand_ins(result),
    ]


def _roles(result: Inclusion) -> Grid:
    table = result.roles.sort_values("clustering", ascending=False, kind="stable")
    heading_of = {"redundant": "Redundant", "irrelevant": "Irrelevant"}
    if "clustering_by_bic" in table:
        heading_of = {"clustering_by_bic": "The same by BIC"} | heading_of
    cells = variable_cells(result)
    errors = result.errors
    rows = [
        [
            cells[name],
            number_cell(_probability(row["clustering"], errors[name])),
            *(number_cell(words.percent(row[column])) for column in heading_of),
            Cell(words.names(row["predictors"])),
        ]
        for name, row in table.iterrows()
    ]
    headings = ["Variable", "Clustering", *heading_of.values(), "If redundant, explained by"]
    return Grid("The probability of each role", headings, rows, prose=True)


def _most_probable_sets(result: Inclusion) -> Grid:
    rows = [
        [
            Cell(words.names(row.variables, _MOST_NAMED)),
            number_cell(str(row.classes)),
            number_cell(_probability(row.probability, row.error)),
        ]
        for row in result.sets.head(_MOST_LISTED).itertuples()
    ]
    return Grid("The most probable sets", ["Variables", "Classes", "Probability"], rows, prose=True)


def _stand_ins(result: Inclusion) -> list[Block]:
    """Name any pairs of which one tends to be in the set when the other is not."""
    pairs = [
        words.names([row.variable, row.other], conjunction="or")
        for row in result.exclusions.head(_MOST_LISTED).itertuples()
    ]
    if not pairs:
        return []
    return [f"These tend to stand in for each other: {'; '.join(pairs)}."]


def _probability(probability: float, error: float) -> str:
    """Return a percentage, with its Monte Carlo error if that is large enough to show."""
    if error >= _LEAST_ERROR_SHOWN:
        return f"{words.percent(probability)} ± {error:.1%}"
    return words.percent(probability)
