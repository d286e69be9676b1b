"""Draw plots as the pictures of a report."""

import io
from collections.abc import Callable
from functools import partial
from typing import Any

import matplotlib as mpl
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayeslca._questions.common.result import Result
from bayeslca._report.blocks import Block, Picture
from bayeslca.plots._canvas import detached_axes

_MOST_ROWS = 80
_DOTS_PER_INCH = 300  # of a PNG, as journals ask
CREATOR = "bayeslca report"

# The same result gives the same bytes: the user's style is set aside, the identifiers inside the
# SVG are not random, and it carries no date.
_STYLE: list[Any] = ["default", {"svg.hashsalt": "bayeslca", "pdf.fonttype": 42}]
_METADATA: dict[str, dict[str, Any]] = {
    "svg": {"Date": None, "Creator": None},
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": CREATOR},
}


def picture(
    plot: Callable[..., Axes], result: Result, caption: str, *, rows: int = 0, dense: bool = False
) -> Block:
    """Return what a function of ``bayeslca.plots`` draws of a result.

    If the plot would have too many ``rows`` for a page, return a sentence on how to draw it.
    ``dense`` is as for ``Picture``.
    """
    if rows > _MOST_ROWS:
        return (
            f"A picture of {rows:,} rows is too large for this page; "
            f"bayeslca.plots.{plot.__name__} draws it."
        )
    with mpl.style.context(_STYLE):
        ax = plot(result, ax=detached_axes())
    figure = ax.figure
    assert isinstance(figure, Figure)
    width, height = figure.get_size_inches()
    return Picture(caption, ax.get_title("left"), partial(_file, figure), (width, height), dense)


def _file(figure: Figure, suffix: str) -> bytes:
    content = io.BytesIO()
    dots: Any = _DOTS_PER_INCH if suffix == "png" else "figure"
    with mpl.style.context(_STYLE):
        figure.savefig(content, format=suffix, dpi=dots, metadata=_METADATA[suffix])
    return content.getvalue()
