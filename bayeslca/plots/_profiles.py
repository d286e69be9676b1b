"""The classes, as profiles."""

import numpy as np
from matplotlib.axes import Axes

from bayeslca.plots._answers import Answers, Classified, answers_of
from bayeslca.plots._canvas import (
    BLUE,
    FAINT,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    ROW,
    SKY,
    canvas,
    legend,
)
from bayeslca.plots._labels import label_rows

# Seven and eight, so that no two of the first 56 classes have the same pair.
_COLOURS = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY, GREY)
_MARKERS = "os^DvPX*"


def profiles(result: Classified, *, ax: Axes | None = None) -> Axes:
    """The probability of each answer, with a mark for each class.

    A ``Posterior``, or a fit that has been sampled, shows means and 95% credible intervals.
    A variable with two categories shows only its second.
    """
    answers = answers_of(result, "profiles", prefer_posterior=True)
    rows, classes = answers.values.shape
    pitch = max(ROW, 0.1 * classes) if answers.interval else ROW
    with canvas(ax, "Profiles of the classes", 4.0, max(pitch * rows, 1)) as ax:
        label_rows(ax, answers.labels)
        for g in range(classes):
            _draw_class(ax, answers, g)
        ax.hlines(np.arange(1, rows) - 0.5, -0.03, 1.03, color=FAINT, linewidth=0.7, zorder=0)
        if answers.grouped:
            ax.hlines(answers.borders, -0.03, 1.03, color=GREY, linewidth=0.7, zorder=0)
        ax.set_xlim(-0.03, 1.03)
        ax.set_xlabel(
            "Probability: mean and 95% credible interval" if answers.interval else "Probability"
        )
        legend(ax, min(classes, 3), handletextpad=0.1)
    return ax


def _draw_class(ax: Axes, answers: Answers, g: int) -> None:
    rows, classes = answers.values.shape
    spread = 0.8 if answers.interval else 0.5
    heights = np.arange(rows) + spread * ((g + 0.5) / classes - 0.5)
    colour, marker = _COLOURS[g % len(_COLOURS)], _MARKERS[g % len(_MARKERS)]
    if answers.interval:
        lower, upper = answers.interval
        ax.hlines(heights, lower[:, g], upper[:, g], color=colour, linewidth=1.5)
    elif not answers.grouped and classes <= 4:  # else the lines only tangle
        ax.plot(answers.values[:, g], heights, color=colour, linewidth=1, alpha=0.35)
    name = f"Class {g + 1} ({answers.weights[g]:.0%})"
    ax.plot(answers.values[:, g], heights, marker, color=colour, markersize=5, label=name)
