"""Discarded variables against selected ones."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm

from bayeslca import Selection
from bayeslca.plots._canvas import ROW, blank, canvas
from bayeslca.plots._heatmap import heatmap
from bayeslca.plots._inputs import selection_of
from bayeslca.plots._labels import described, label_columns, label_rows

_TITLE = "Association with the kept variables"


def associations(result: Selection, *, ax: Axes | None = None) -> Axes:
    """The gain in BIC from explaining each discarded variable by each selected one.

    A cell is blank where there is no gain, and so no evidence of association.
    """
    table = selection_of(result, "associations").associations
    if table.empty:
        return blank(ax, _TITLE, "No variable was discarded.")
    gains = table.where(table > 0).to_numpy()
    if np.isnan(gains).all():
        return blank(ax, _TITLE, "No discarded variable is associated with a kept one.")
    rows, columns = gains.shape
    with canvas(ax, _TITLE, max(0.36 * columns, 3), max(ROW * rows, 1.3)) as ax:
        norm = PowerNorm(0.5, 0, np.nanmax(gains))
        heatmap(ax, gains, norm, "Gain in BIC\n(higher is stronger)", decimals=0)
        label_rows(ax, described(result, table.index))
        label_columns(ax, result.selected)
        ax.set(xlabel="Kept (blank: no evidence of association)", ylabel="Discarded")
    return ax
