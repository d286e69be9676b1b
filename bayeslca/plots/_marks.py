"""The colour and the marker of each class. Classes are numbered ``g`` = 0, 1, ..."""

from matplotlib.axes import Axes

from bayeslca._base.arrays import Floats
from bayeslca.plots._answers import Answers
from bayeslca.plots._style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY

# There are seven colours and eight markers, so no two of the first 56 classes share both.
_COLOURS = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY, GREY)
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")


def colour_of(g: int) -> str:
    """Return the colour of class ``g``."""
    return _COLOURS[g % len(_COLOURS)]


def marker_of(g: int) -> str:
    """Return the marker of class ``g``."""
    return _MARKERS[g % len(_MARKERS)]


def offset_in_row(g: int, n_classes: int, band: float) -> float:
    """Return how far class ``g`` is from the middle of a row, if the classes share a band of it.

    Drawing each class at a height of its own keeps marks and intervals from hiding each other.
    """
    return band * ((g + 0.5) / n_classes - 0.5)


def mark_class(
    ax: Axes, answers: Answers, g: int, heights: Floats, size: float, origins: Floats | float = 0.0
) -> None:
    """Mark the value of class ``g`` in each row of ``answers``, with any interval.

    ``heights`` are the y coordinates of the rows. ``origins`` are the x coordinates at which their
    values are 0. ``size`` is that of a marker, in points.
    """
    colour = colour_of(g)
    if answers.interval is not None:
        lower = origins + answers.interval.lower[:, g]
        upper = origins + answers.interval.upper[:, g]
        ax.hlines(heights, lower, upper, color=colour, linewidth=0.3 * size)
    ax.plot(
        origins + answers.values[:, g],
        heights,
        marker_of(g),
        color=colour,
        markersize=size,
        markeredgewidth=size / 5,
        label=f"{answers.class_titles[g]} ({answers.weights[g]:.0%})",
    )
