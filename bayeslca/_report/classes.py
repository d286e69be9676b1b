"""The section that describes the classes."""

import numpy as np

from bayeslca._analysis.fit import Fit
from bayeslca._analysis.prediction import Prediction
from bayeslca._analysis.selection import Selection
from bayeslca._base.arrays import Floats
from bayeslca._report import words
from bayeslca._report.blocks import Block, Cell, Grid
from bayeslca._report.tables import figure, grid
from bayeslca.plots._answers import Answers, answers_of

_MOST_TRAITS = 3
_LEAST_LEAD = 0.1  # in probability, over every other class, for an answer to be called a trait


def describe(result: Fit | Selection, fit: Fit) -> list[Block]:
    answers = answers_of(result, "probabilities")
    caption = "How often each class gives each answer (of two possible answers, one is shown)"
    probabilities = answer_grid(answers, caption)
    if fit.classes == 1:
        return [probabilities]
    blocks: list[Block] = [
        "A class is a group of cases that tend to give the same answers. The classes are inferred "
        "from the answers, and numbered from the largest.",
        _portraits(answers),
        probabilities,
    ]
    if fit._table.terms:
        caption = "Covariates: log odds of each class against class 1, per unit"
        blocks.append(grid(caption, fit.coefficients, 3))
    if (crosstab := fit.crosstab) is not None:
        caption = "Cases in each known group, by their likeliest class"
        blocks.append(grid(caption, crosstab.rename_axis("known group")))
    return blocks


def head_count(prediction: Prediction) -> Grid:
    classes = range(1, prediction._memberships.shape[1] + 1)
    counts = prediction.assignments["class"].value_counts().reindex(classes, fill_value=0)
    rows = [[Cell(f"Class {g}"), figure(f"{count:,}")] for g, count in counts.items()]
    return Grid("Rows by their likeliest class", ["Class", "Rows"], rows)


def answer_grid(answers: Answers, caption: str) -> Grid:
    """Shaded probabilities, each over its interval if it has one."""

    def cell(row: int, g: int) -> Cell:
        ends = [f"{100 * end[row, g]:.0f}" for end in answers.interval or ()]
        chance = answers.values[row, g]
        return Cell(words.percent(chance), " to ".join(ends), number=True, shade=chance)

    classes = range(len(answers.weights))
    rows = [
        [Cell(label), *(cell(row, g) for g in classes)] for row, label in enumerate(answers.labels)
    ]
    return Grid(caption, ["Answer", *(_name(answers, g) for g in classes)], rows)


def _portraits(answers: Answers) -> Grid:
    rows = []
    for g, own in enumerate(answers.values.T):
        others = np.delete(answers.values, g, axis=1)
        leads = own - others.max(axis=1), others.min(axis=1) - own
        rows.append([Cell(_name(answers, g)), *(_traits(answers, g, lead) for lead in leads)])
    headings = ["Class", "Much more often than any other", "Much less often than any other"]
    return Grid("The answers that set each class apart", headings, rows, prose=True)


def _traits(answers: Answers, g: int, lead: Floats) -> Cell:
    rows = [k for k in np.argsort(-lead, kind="stable")[:_MOST_TRAITS] if lead[k] >= _LEAST_LEAD]
    lines = [
        f"{words.isolated(answers.labels[k])} ({words.percent(answers.values[k, g])})" for k in rows
    ]
    return Cell(lines=lines or ["Nothing stands out"])


def _name(answers: Answers, g: int) -> str:
    return f"Class\N{NO-BREAK SPACE}{g + 1} ({words.percent(answers.weights[g])})"
