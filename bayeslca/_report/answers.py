"""The probabilities of the answers, as tables of the page."""

import re

from bayeslca._base.arrays import Ints
from bayeslca._report import words
from bayeslca._report.blocks import Cell, Grid
from bayeslca.plots._answers import Answers


def answer_grids(answers: Answers, caption: str) -> list[Grid]:
    """Every answer; or, if they are many, the commonest of each variable, with all folded below."""
    classes = range(len(answers.weights))
    names = [class_name(answers, g) for g in classes]
    rows = [
        [Cell(label), *(_chance(answers, row, g) for g in classes)]
        for row, label in enumerate(answers.labels)
    ]
    every = Grid(caption, ["Answer", *names], rows, folded=answers.compact)
    if not answers.compact:
        return [every]
    rows = [
        [Cell(answers.names[m]), *(_commonest(answers, m, span, g) for g in classes)]
        for m, span in enumerate(answers.spans)
    ]
    caption = "The commonest answer in each class, over how often it is given"
    if answers.interval:
        caption = "The commonest answer in each class, over the 95% credible interval of its share"
    names = [name.replace("\N{NO-BREAK SPACE}", " ") for name in names]
    return [Grid(caption, ["Variable", *names], rows, dense=True), every]


def class_name(answers: Answers, g: int) -> str:
    title = re.sub(r"^Class (?=\d)", "Class\N{NO-BREAK SPACE}", answers.classes[g])
    return f"{words.isolated(title)} ({words.percent(answers.weights[g])})"


def _chance(answers: Answers, row: int, g: int) -> Cell:
    """A shaded probability, over its interval if it has one."""
    chance = answers.values[row, g]
    return Cell(words.percent(chance), " to ".join(_ends(answers, row, g)), True, chance)


def _commonest(answers: Answers, m: int, span: Ints, g: int) -> Cell:
    place = int(answers.values[span, g].argmax())
    chance, ends = answers.values[span[place], g], _ends(answers, span[place], g)
    note = "\N{EN DASH}".join(ends) + "%" if ends else words.percent(chance)
    return Cell(str(answers.categories[m][place]), note, shade=chance)


def _ends(answers: Answers, row: int, g: int) -> list[str]:
    return [f"{100 * end[row, g]:.0f}" for end in answers.interval or ()]
