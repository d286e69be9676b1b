"""The section that describes the classes."""

import numpy as np

from bayeslca._analysis.fit import Fit
from bayeslca._analysis.prediction import Prediction
from bayeslca._analysis.selection import Selection
from bayeslca._report import words
from bayeslca._report.blocks import Block, Bullets, Cell, Grid
from bayeslca._report.tables import figure, grid
from bayeslca.plots._answers import Answers, answers_of

_MOST_TRAITS = 3
_LEAST_LEAD = 0.1  # in probability, over every other class, for an answer to be called a trait


def describe(result: Fit | Selection, fit: Fit) -> list[Block]:
    answers = answers_of(result, "probabilities")
    if fit.classes == 1:
        return [_probabilities(answers)]
    blocks: list[Block] = [
        "A class is a group of cases that tend to give the same answers. The classes are inferred "
        "from the answers, and numbered from the largest. What sets each apart:",
        Bullets([_portrait(answers, g) for g in range(fit.classes)]),
        _probabilities(answers),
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


def _portrait(answers: Answers, g: int) -> str:
    """The answers that are more or less common in this class than in any other."""
    own, others = answers.values[:, g], np.delete(answers.values, g, axis=1)
    leads = {"More": own - others.max(axis=1), "Less": others.min(axis=1) - own}
    sentences = []
    for side, lead in leads.items():
        rows = [
            k for k in np.argsort(-lead, kind="stable")[:_MOST_TRAITS] if lead[k] >= _LEAST_LEAD
        ]
        traits = [f"{words.isolated(answers.labels[k])} in {words.percent(own[k])}" for k in rows]
        if traits:
            sentences.append(f"{side} common than in any other class: {'; '.join(traits)}.")
    portrait = (
        " ".join(sentences)
        or "No single answer is much more or less common than in all the other classes."
    )
    return f"Class {g + 1} ({words.percent(answers.weights[g])} of cases). {portrait}"


def _probabilities(answers: Answers) -> Grid:
    headings = [f"Class {g} ({words.percent(w)})" for g, w in enumerate(answers.weights, 1)]
    rows = [
        [Cell(label), *(Cell(words.percent(p), number=True, shade=p) for p in row)]
        for label, row in zip(answers.labels, answers.values, strict=True)
    ]
    caption = "How often each class gives each answer (of two possible answers, one is shown)"
    return Grid(caption, ["Answer", *headings], rows)
