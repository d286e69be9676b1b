"""The classes, as a heatmap or as divided bars."""

from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from bayeslca.plots._answers import Classified, answers_of
from bayeslca.plots._bars import draw_bars
from bayeslca.plots._canvas import ROW, canvas
from bayeslca.plots._heatmap import heatmap
from bayeslca.plots._labels import label_classes, label_rows

_TITLE = "Probability of each answer"
_BAR, _BARS = 1.8, 6.8  # inches: the most for one class, and what all should fit in


def probabilities(result: Classified, *, ax: Axes | None = None) -> Axes:
    """The probability of each answer in each class, as a heatmap.

    A variable with two categories shows only its second. A ``Posterior`` shows its means.
    Where variables of several categories would take over 30 rows, each has one row instead, with
    a bar for each class that is divided among the answers.
    """
    answers = answers_of(result, "probabilities")
    rows, classes = answers.values.shape
    if answers.compact:
        width = classes * min(_BAR, max(_BARS / classes, 0.7))
        with canvas(ax, _TITLE, max(width, 3.5), ROW * answers.lines) as ax:
            draw_bars(ax, answers)
        return ax
    size = max(0.7 * classes, 2.6), (ROW + 0.03) * rows
    with canvas(ax, _TITLE, *size) as ax:
        heatmap(ax, answers.values, Normalize(0, 1), key="", decimals=2)
        if answers.grouped:
            ax.hlines(answers.borders, -0.5, classes - 0.5, color="white", linewidth=3)
        label_rows(ax, answers.labels)
        label_classes(ax, answers.classes, answers.weights)
    return ax
