"""The mark of each class."""

from matplotlib.axes import Axes

from bayeslca._base.arrays import Floats
from bayeslca.plots._answers import Answers
from bayeslca.plots._canvas import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY

# Seven and eight, so that no two of the first 56 classes have the same pair.
_COLOURS = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY, GREY)
_MARKERS = "os^DvPX*"


def colour_of(g: int) -> str:
    return _COLOURS[g % len(_COLOURS)]


def mark_class(
    ax: Axes, answers: Answers, g: int, zeros: Floats, heights: Floats, size: float
) -> None:
    """Mark each answer's probability, and any interval, to the right of its place in ``zeros``."""
    colour, marker = colour_of(g), _MARKERS[g % len(_MARKERS)]
    if answers.interval:
        lower, upper = (zeros + end[:, g] for end in answers.interval)
        ax.hlines(heights, lower, upper, color=colour, linewidth=0.3 * size)
    name = f"{answers.classes[g]} ({answers.weights[g]:.0%})"
    places = zeros + answers.values[:, g]
    ax.plot(places, heights, marker, color=colour, markersize=size, mew=size / 5, label=name)
