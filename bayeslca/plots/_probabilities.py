"""The classes, as a heatmap."""

from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from bayeslca.plots._answers import Classified, answers_of
from bayeslca.plots._canvas import ROW, canvas, points
from bayeslca.plots._heatmap import heatmap
from bayeslca.plots._labels import fitting, label_rows


def probabilities(result: Classified, *, ax: Axes | None = None) -> Axes:
    """The probability of each answer in each class, as a heatmap.

    A variable with two categories shows only its second. A ``Posterior`` shows its means.
    """
    answers = answers_of(result, "probabilities")
    rows, classes = answers.values.shape
    size = max(0.7 * classes, 2.6), (ROW + 0.03) * rows
    with canvas(ax, "Probability of each answer", *size) as ax:
        heatmap(ax, answers.values, Normalize(0, 1), key="", decimals=2)
        if answers.grouped:
            ax.hlines(answers.borders, -0.5, classes - 0.5, color="white", linewidth=3)
        label_rows(ax, answers.labels)
        names = [f"Class {g}\n{weight:.0%}" for g, weight in enumerate(answers.weights, 1)]
        ax.set_xticks(range(classes), names, fontsize=fitting(points(ax)[0] / classes / 4))
        ax.tick_params(axis="x", length=0, labeltop=True, labelbottom=False)
    return ax
