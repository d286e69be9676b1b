"""A matrix as shaded cells."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.transforms import ScaledTranslation

from bayeslca._base.arrays import Bools, Floats
from bayeslca.plots._canvas import FAINT, TEXT, points
from bayeslca.plots._labels import fitting

_SMALLEST_FIGURES = 5.0  # points
_MOST_FIGURES = 1500
_KEY_WIDTH, _KEY_HEIGHT = 9, 130  # points


def heatmap(
    ax: Axes,
    values: Floats,
    norm: Normalize,
    key: str,
    decimals: int,
    written: Bools | None = None,
    colours: str = "Blues",
) -> None:
    """Shade the cells that are not NaN, and write the figures of those ``written``, or of all."""
    rows, columns = values.shape
    edges = np.arange(columns + 1) - 0.5, np.arange(rows + 1) - 0.5
    cells = np.ma.masked_invalid(values)
    mesh = ax.pcolormesh(*edges, cells, norm=norm, cmap=colours, edgecolors=FAINT, linewidth=0.4)
    ax.spines[:].set_visible(False)
    _write_figures(ax, values, norm, decimals, np.isfinite(values) if written is None else written)
    if key:
        width, height = points(ax)
        beside = ax.transAxes + ScaledTranslation(0.12, 0, ax.figure.dpi_scale_trans)
        share = min(1, _KEY_HEIGHT / height)
        place = ax.inset_axes((1, 1 - share, _KEY_WIDTH / width, share), transform=beside)
        bar = ax.figure.colorbar(mesh, cax=place)
        bar.set_label(key, fontsize=TEXT)
        place.tick_params(labelsize=TEXT - 1)
        place.spines[:].set_visible(False)


def _write_figures(ax: Axes, values: Floats, norm: Normalize, decimals: int, where: Bools) -> None:
    """Only if there is room for them."""
    if not 0 < where.sum() <= _MOST_FIGURES:
        return
    figures = {(r, c): f"{values[r, c]:.{decimals}f}" for r, c in np.argwhere(where)}
    figures |= {cell: "<1" for cell, text in figures.items() if text == "0"}
    width, height = np.divide(points(ax), values.shape[::-1])
    size = min(TEXT - 0.5, fitting(height), 1.35 * width / max(map(len, figures.values())))
    if size < _SMALLEST_FIGURES:
        return
    for (row, column), text in figures.items():
        ink = "white" if norm(values[row, column]) > 0.65 else "black"
        ax.text(
            column,
            row,
            text,
            color=ink,
            size=size,
            ha="center",
            va="center_baseline",
            in_layout=False,
        )
