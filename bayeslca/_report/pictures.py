"""Plots, as pictures that the page holds within itself."""

import base64
import io
from collections.abc import Callable
from typing import Any

import matplotlib as mpl
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayeslca._questions.common.result import Result
from bayeslca._report.blocks import Block, Picture
from bayeslca.plots._canvas import detached_axes

_MOST_ROWS = 80
_PIXELS = 104  # to the inch: a little over CSS's 96, to match the page's text
# Whatever style the user has set, the same result gives the same bytes.
_STYLE: list[Any] = ["default", {"svg.hashsalt": "bayeslca"}]


def picture(
    plot: Callable[..., Axes], result: Result, caption: str, rows: int = 0, dense: bool = False
) -> Block:
    """The plot; or, if it has too many ``rows`` for a page, a sentence on how to draw it."""
    if rows > _MOST_ROWS:
        return (
            f"A picture of {rows:,} rows is too large for this page; "
            f"bayeslca.plots.{plot.__name__} draws it."
        )
    drawing = io.BytesIO()
    with mpl.style.context(_STYLE):
        ax = plot(result, ax=detached_axes())
        assert isinstance(ax.figure, Figure)
        ax.figure.savefig(drawing, format="svg", metadata={"Date": None, "Creator": None})
    width, height = (round(inches * _PIXELS) for inches in ax.figure.get_size_inches())
    address = f"data:image/svg+xml;base64,{base64.b64encode(drawing.getvalue()).decode()}"
    return Picture(caption, ax.get_title("left"), address, width, height, dense)
