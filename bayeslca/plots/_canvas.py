"""The axes that a plot draws on, with their title, legend and margins.

A plot draws on the user's axes, whose figure it leaves alone, or else on new axes of the size that
its content needs. The figure of new axes then grows around them to hold the labels.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation, Transform

from bayeslca._base.errors import InputError
from bayeslca.plots._fonts import with_fonts
from bayeslca.plots._style import POINTS_PER_INCH, TEXT_SIZE

_LONGEST_SIDE = 60.0  # inches; beyond this, rows and their text shrink
_PADDING = 0.08  # inches between the outermost label and the edge of the figure
_LEGEND_DROP = 0.45  # inches below the axes, which clears the label of the x axis


class Size(NamedTuple):
    width: float
    height: float


class _Margins(NamedTuple):
    """The inches between each side of the axes and the edge of the figure."""

    left: float = 0
    bottom: float = 0
    right: float = 0
    top: float = 0


class _DetachedFigure(Figure):
    """A figure that pyplot does not know of, and that a plot may resize."""


def detached_axes() -> Axes:
    """Return axes that open no window and need no closing. The report draws on these."""
    figure = _DetachedFigure()
    FigureCanvasAgg(figure)
    return figure.add_subplot()


@contextmanager
def canvas(ax: Axes | None, title: str, width: float, height: float) -> Iterator[Axes]:
    """Yield titled axes to draw on: the user's, or else new ones of this size in inches."""
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"ax must be one Matplotlib Axes; got {type(ax).__name__}.")
    may_resize = ax is None or isinstance(ax.figure, _DetachedFigure)
    if ax is None:
        ax = _new_pyplot_axes()
    if may_resize:
        size = Size(min(width, _LONGEST_SIDE), min(height, _LONGEST_SIDE))
        _resize_figure(ax, size, _Margins())
    ax.set_title(title, loc="left", fontsize=TEXT_SIZE + 1.5, fontweight="bold")
    ax.tick_params(labelsize=TEXT_SIZE)
    ax.xaxis.label.set_fontsize(TEXT_SIZE)
    ax.yaxis.label.set_fontsize(TEXT_SIZE)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(False)
    ax.set_axisbelow(True)
    yield ax
    if may_resize:
        _add_margins(ax)


def empty_plot(ax: Axes | None, title: str, reason: str) -> Axes:
    """Draw only a sentence that says why there is nothing to show, and return the axes."""
    with canvas(ax, title, width=4.5, height=0.6) as axes:
        axes.text(0, 0.5, reason, fontsize=TEXT_SIZE, va="center", transform=axes.transAxes)
        axes.set_axis_off()
    return axes


def legend_below(ax: Axes, columns: int, **options: Any) -> None:
    """Put the legend under the label of the x axis, where it hides nothing."""
    legend = ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=shifted_axes(ax, up=-_LEGEND_DROP),
        ncols=columns,
        fontsize=TEXT_SIZE,
        frameon=False,
        columnspacing=1.2,
        **options,
    )
    # The user's names for the classes may hold a $, or be in any script.
    texts, families = with_fonts([text.get_text() for text in legend.get_texts()])
    for entry, text in zip(legend.get_texts(), texts, strict=True):
        entry.set(text=text, fontfamily=families, parse_math=False)


def shifted_axes(ax: Axes, right: float = 0, up: float = 0) -> Transform:
    """Return the coordinates in which the axes run from 0 to 1, moved by so many inches."""
    return ax.transAxes + ScaledTranslation(right, up, ax.figure.dpi_scale_trans)


def size_in_points(ax: Axes) -> Size:
    """Return the width and the height of the axes, in points."""
    dpi = ax.figure.dpi
    return Size(ax.bbox.width * POINTS_PER_INCH / dpi, ax.bbox.height * POINTS_PER_INCH / dpi)


def _new_pyplot_axes() -> Axes:
    import matplotlib.pyplot as plt  # only here, so that a report never loads pyplot

    return plt.figure(layout="none").add_subplot()


def _resize_figure(ax: Axes, size: Size, margins: _Margins) -> Figure:
    """Make the figure just hold axes of this size, in inches, and their margins. Return it."""
    figure = ax.figure
    assert isinstance(figure, Figure)
    width = margins.left + size.width + margins.right
    height = margins.bottom + size.height + margins.top
    figure.set_size_inches(width, height)
    figure.subplots_adjust(
        left=margins.left / width,
        bottom=margins.bottom / height,
        right=1 - margins.right / width,
        top=1 - margins.top / height,
    )
    return figure


def _add_margins(ax: Axes) -> None:
    """Grow the figure until it holds every label. The axes keep their size."""
    dpi = ax.figure.dpi
    inner = ax.bbox.frozen()
    outer = ax.get_tightbbox() or inner

    def margin(overhanging_pixels: float) -> float:
        return max(overhanging_pixels, 0) / dpi + _PADDING

    margins = _Margins(
        left=margin(inner.x0 - outer.x0),
        bottom=margin(inner.y0 - outer.y0),
        right=margin(outer.x1 - inner.x1),
        top=margin(outer.y1 - inner.y1),
    )
    figure = _resize_figure(ax, Size(inner.width / dpi, inner.height / dpi), margins)
    if not isinstance(figure, _DetachedFigure):
        figure.set_layout_engine("constrained")  # so the layout follows the user's later changes
