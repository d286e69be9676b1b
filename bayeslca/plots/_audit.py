"""BIC against the Bayes factor."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import NullLocator

from bayeslca import Audit, Selection
from bayeslca._base.arrays import Floats
from bayeslca.plots._canvas import BLUE, FAINT, GREY, ORANGE, RED, blank, canvas, legend
from bayeslca.plots._inputs import last_run, require
from bayeslca.plots._tags import tag_points

_TITLE = "BIC against the Bayes factor"
_LINEAR = 5.0  # the scales are linear up to about here, and logarithmic beyond
_MARKS = {
    "agree": ("o", BLUE),
    "disagree": ("D", RED),
    "too close to tell": ("s", ORANGE),
    "unreliable": ("X", GREY),
}


def audit(result: Audit | Selection, *, ax: Axes | None = None) -> Axes:
    """Each variable's BIC difference against twice its log Bayes factor.

    Positive values favour keeping the variable, so the two disagree in the shaded quarters. Both
    scales are stretched near 0, where decisions are close. Bars are two Monte Carlo errors.
    """
    part = last_run(result, "audit") if isinstance(result, Selection) else result
    table = require(part, Audit, "audit", "an Audit, or a Selection that has one").table
    if table.empty:
        return blank(ax, _TITLE, "No variable could be audited.")
    places = table[["bic_difference", "two_log_bayes_factor"]].to_numpy()
    with canvas(ax, _TITLE, 5.6, 5.0) as ax:
        _draw_plane(ax, places)
        for verdict in _MARKS:
            _draw_points(ax, table[table["verdict"] == verdict], verdict)
        ax.set_xlabel("BIC difference (higher is better for keeping the variable)")
        ax.set_ylabel("2 log Bayes factor, ± 2 Monte Carlo errors")
        legend(ax, 4, handletextpad=0.2)
        tag_points(ax, places, list(table.index), list(table["verdict"] != "agree"))
    return ax


def _draw_plane(ax: Axes, places: Floats) -> None:
    low, high = 1.7 * min(places.min(), -_LINEAR), 1.7 * max(places.max(), _LINEAR)
    ax.set_xscale("asinh", linear_width=_LINEAR)
    ax.set_yscale("asinh", linear_width=_LINEAR)
    for axis in (ax.xaxis, ax.yaxis):
        _set_ticks(axis, low, high)
    ax.set(xlim=(low, high), ylim=(low, high))
    for across, up in [(low, high), (high, low)]:
        ax.fill_between([0, across], 0, up, color=RED, alpha=0.07, linewidth=0)
    ax.plot([low, high], [low, high], color=FAINT, linewidth=1.2, zorder=1)
    ax.axhline(0, color=GREY, linewidth=0.6, zorder=1)
    ax.axvline(0, color=GREY, linewidth=0.6, zorder=1)


def _set_ticks(axis: Axis, low: float, high: float) -> None:
    """Round numbers, fewer of them as the range grows."""
    reach = max(-low, high)
    leads = (1, 2, 5) if reach < 100 else (1, 3) if reach < 1000 else (1,)
    sizes = [lead * 10**power for power in range(int(np.log10(reach)) + 1) for lead in leads][1:]
    ticks = [tick for tick in sorted([0, *sizes, *(-s for s in sizes)]) if low <= tick <= high]
    axis.set_ticks(ticks, [f"{tick:g}".replace("-", "\N{MINUS SIGN}") for tick in ticks])
    axis.set_minor_locator(NullLocator())


def _draw_points(ax: Axes, rows: pd.DataFrame, verdict: str) -> None:
    if rows.empty:
        return
    marker, colour = _MARKS[verdict]
    across, up, reach = rows["bic_difference"], rows["two_log_bayes_factor"], 2 * rows["error"]
    ax.vlines(across, up - reach, up + reach, color=colour, linewidth=1.2)
    name = f"{verdict.capitalize()} ({len(rows)})"
    ax.plot(across, up, marker, color=colour, markersize=5, label=name)
