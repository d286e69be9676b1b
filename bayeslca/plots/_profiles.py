"""The classes, as profiles."""

import numpy as np
from matplotlib.axes import Axes

from bayeslca.plots._answers import Answers, Classified, answers_of
from bayeslca.plots._canvas import FAINT, GREY, ROW, canvas, legend
from bayeslca.plots._labels import label_rows
from bayeslca.plots._marks import colour_of, mark_class
from bayeslca.plots._panels import draw_panels, lay_out

_TITLE = "Profiles of the classes"


def profiles(result: Classified, *, ax: Axes | None = None) -> Axes:
    """The probability of each answer, with a mark for each class.

    A ``Posterior``, or a fit that has been sampled, shows means and 95% credible intervals.
    A variable with two categories shows only its second. Where variables of several categories
    would take over 30 rows, each has one row instead, with a panel for each answer.
    """
    answers = answers_of(result, "profiles", prefer_posterior=True)
    rows, classes = answers.values.shape
    if answers.compact:
        layout = lay_out(answers)
        with canvas(ax, _TITLE, layout.width, layout.height) as ax:
            draw_panels(ax, answers, layout)
            _explain(ax, answers, 4)
        return ax
    pitch = max(ROW, 0.1 * classes) if answers.interval else ROW
    with canvas(ax, _TITLE, 4.0, max(pitch * rows, 1)) as ax:
        label_rows(ax, answers.labels)
        for g in range(classes):
            _draw_class(ax, answers, g)
        ax.hlines(np.arange(1, rows) - 0.5, -0.03, 1.03, color=FAINT, linewidth=0.7, zorder=0)
        if answers.grouped:
            ax.hlines(answers.borders, -0.03, 1.03, color=GREY, linewidth=0.7, zorder=0)
        ax.set_xlim(-0.03, 1.03)
        _explain(ax, answers, 3)
    return ax


def _draw_class(ax: Axes, answers: Answers, g: int) -> None:
    rows, classes = answers.values.shape
    spread = 0.8 if answers.interval else 0.5
    heights = np.arange(rows) + spread * ((g + 0.5) / classes - 0.5)
    if not answers.interval and not answers.grouped and classes <= 4:  # else the lines only tangle
        ax.plot(answers.values[:, g], heights, color=colour_of(g), linewidth=1, alpha=0.35)
    mark_class(ax, answers, g, np.zeros(rows), heights, size=5)


def _explain(ax: Axes, answers: Answers, columns: int) -> None:
    ax.set_xlabel(
        "Probability: mean and 95% credible interval" if answers.interval else "Probability"
    )
    legend(ax, min(len(answers.weights), columns), handletextpad=0.1)
