"""The axes that a plot draws on, and the look that all plots share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from bayeslca._base.errors import InputError

# Okabe and Ito's colours. No plot relies on them alone: shape, fill or text says the same.
BLUE, RED, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY = "#E69F00", "#56B4E9"
GREY, FAINT = "#6B7280", "#E5E7EB"

TEXT = 9.0  # points
ROW = 0.24  # inches, for a row with a label
_LONGEST = 60.0  # inches: beyond this, rows and their text shrink
_MARGIN = 0.08


class _Detached(Figure):
    """A figure that pyplot does not know of, and that a plot may size as its own."""


def detached_axes() -> Axes:
    """Axes that open no window and need no closing."""
    figure = _Detached()
    FigureCanvasAgg(figure)
    return figure.add_subplot()


@contextmanager
def canvas(ax: Axes | None, title: str, width: float, height: float) -> Iterator[Axes]:
    """The user's axes, or else new ones of this many inches, in a figure that grows around them."""
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"ax must be one Matplotlib Axes; got {type(ax).__name__}.")
    own = ax is None or isinstance(ax.figure, _Detached)
    ax = ax or _pyplot_axes()
    if own:
        _frame(ax, min(width, _LONGEST), min(height, _LONGEST))
    ax.set_title(title, loc="left", fontsize=TEXT + 1.5, fontweight="bold")
    ax.tick_params(labelsize=TEXT)
    ax.xaxis.label.set_fontsize(TEXT)
    ax.yaxis.label.set_fontsize(TEXT)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(False)
    ax.set_axisbelow(True)
    yield ax
    if own:
        _make_room(ax)


def blank(ax: Axes | None, title: str, reason: str) -> Axes:
    """A plot that says why there is nothing to show."""
    with canvas(ax, title, 4.5, 0.6) as axes:
        axes.text(0, 0.5, reason, fontsize=TEXT, va="center", transform=axes.transAxes)
        axes.set_axis_off()
    return axes


def legend(ax: Axes, columns: int, **options: Any) -> None:
    """Below the label of the x axis, where it hides nothing."""
    below = ax.transAxes + ScaledTranslation(0, -0.45, ax.figure.dpi_scale_trans)
    options |= {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    key = ax.legend(ncols=columns, fontsize=TEXT, frameon=False, columnspacing=1.2, **options)
    for text in key.get_texts():  # which may be the user's names for the classes
        text.set_parse_math(False)


def points(ax: Axes) -> tuple[float, float]:
    """The width and the height of the axes."""
    return ax.bbox.width * 72 / ax.figure.dpi, ax.bbox.height * 72 / ax.figure.dpi


def _pyplot_axes() -> Axes:
    import matplotlib.pyplot as plt

    return plt.figure(layout="none").add_subplot()


def _frame(
    ax: Axes, width: float, height: float, margins: tuple[float, ...] = (0, 0, 0, 0)
) -> Figure:
    """Size the figure for axes and margins (left, bottom, right, top), all in inches."""
    figure, (left, bottom, right, top) = ax.figure, margins
    assert isinstance(figure, Figure)
    across, down = left + width + right, bottom + height + top
    figure.set_size_inches(across, down)
    figure.subplots_adjust(left / across, bottom / down, 1 - right / across, 1 - top / down)
    return figure


def _make_room(ax: Axes) -> None:
    """Add margins for the labels; after that, Matplotlib's layout follows the user's changes."""
    inner, dpi = ax.bbox.frozen(), ax.figure.dpi
    outer = ax.get_tightbbox() or inner
    overhangs = inner.x0 - outer.x0, inner.y0 - outer.y0, outer.x1 - inner.x1, outer.y1 - inner.y1
    margins = tuple(max(overhang, 0) / dpi + _MARGIN for overhang in overhangs)
    figure = _frame(ax, inner.width / dpi, inner.height / dpi, margins)
    if not isinstance(figure, _Detached):
        figure.set_layout_engine("constrained")
