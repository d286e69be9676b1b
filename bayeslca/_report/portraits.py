"""What sets each class apart."""

import numpy as np

from bayeslca._base.arrays import Floats
from bayeslca._report import words
from bayeslca._report.answers import class_name
from bayeslca._report.blocks import Cell, Grid
from bayeslca.plots._answers import Answers

_MOST_TRAITS = 3
_LEAST_LEAD = 0.1  # in probability, for an answer or a group of answers to be called a trait
_LEAST_PART = 0.25  # of the lead of a variable's foremost answer, for another to be grouped with it
_MOST_GROUPED = 5
_CAPTION = "The answers that set each class apart"
_NOTHING = "Nothing stands out"


def portraits(answers: Answers) -> Grid:
    """A row for each class, with a few traits."""
    classes = range(len(answers.weights))
    if answers.compact:
        headings = ["Class", "Much more often than the other cases"]
        cells = [[_leanings(answers, g)] for g in classes]
    else:
        headings = ["Class", "Much more often than any other", "Much less often than any other"]
        cells = [_extremes(answers, g) for g in classes]
    rows = [[Cell(class_name(answers, g)), *cells[g]] for g in classes]
    return Grid(_CAPTION, headings, rows, prose=True)


def _extremes(answers: Answers, g: int) -> list[Cell]:
    own, others = answers.values[:, g], np.delete(answers.values, g, axis=1)
    leads = own - others.max(axis=1), others.min(axis=1) - own
    traits = [
        [f"{words.isolated(answers.labels[k])} ({words.percent(own[k])})" for k in _foremost(lead)]
        for lead in leads
    ]
    return [Cell(lines=lines or [_NOTHING]) for lines in traits]


def _leanings(answers: Answers, g: int) -> Cell:
    """On a long scale a class spreads over several answers, so a trait groups those it favours.

    It is set against all other cases together: of many classes, some other is nearly always close.
    """
    own, others = answers.values[:, g], np.delete(answers.values, g, axis=1)
    rest = np.average(others, axis=1, weights=np.delete(answers.weights, g))
    leads, lines = [], []
    for name, labels, span in zip(answers.names, answers.categories, answers.spans, strict=True):
        lead = (own - rest)[span]
        largest = np.argsort(-lead, kind="stable")[:_MOST_GROUPED]
        places = np.sort(largest[lead[largest] >= _LEAST_PART * lead.max()])
        favoured = words.series((words.isolated(labels[k]) for k in places), last="or")
        here, there = (words.percent(shares[span[places]].sum()) for shares in (own, rest))
        leads.append(lead[places].sum())
        lines.append(f"{words.isolated(name)} = {favoured} ({here} against {there})")
    return Cell(lines=[lines[m] for m in _foremost(np.array(leads))] or [_NOTHING])


def _foremost(leads: Floats) -> list[int]:
    return [k for k in np.argsort(-leads, kind="stable")[:_MOST_TRAITS] if leads[k] >= _LEAST_LEAD]
