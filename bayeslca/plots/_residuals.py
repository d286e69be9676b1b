"""What the classes leave unexplained."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from bayeslca import Evidence, Fit, Selection
from bayeslca.plots._canvas import ROW, blank, canvas
from bayeslca.plots._heatmap import heatmap
from bayeslca.plots._inputs import fit_of
from bayeslca.plots._labels import described, label_columns, label_rows

LARGE = 4  # a residual above about this says that the classes miss something
_TITLE = "Association that the classes do not explain"


def residuals(result: Fit | Selection | Evidence, *, ax: Axes | None = None) -> Axes:
    """The bivariate residual of each pair of variables. Those above 4 are written in."""
    fit = fit_of(result, "residuals")
    names, pairs = fit.columns, fit.bivariate_residuals.to_numpy()[1:, :-1]
    if not pairs.size:
        return blank(ax, _TITLE, "One variable makes no pair.")
    pairs = np.where(np.tri(len(pairs), dtype=bool), pairs, np.nan)
    side = max(ROW * len(pairs), 3.4)
    with canvas(ax, _TITLE, side, side) as ax:
        norm = Normalize(0, max(2.5 * LARGE, np.nanmax(pairs)))
        key = f"Bivariate residual\n(written if above {LARGE})"
        heatmap(ax, pairs, norm, key, decimals=0, written=pairs > LARGE, colours="Oranges")
        label_rows(ax, described(result, names[1:]))
        label_columns(ax, names[:-1])
    return ax
