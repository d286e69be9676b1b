"""The marks and the axis of sample sizes that the plots of several criteria share."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from bayeslca.plots._style import BLUE, GREEN, ORANGE, PURPLE, RED

CRITERION_STYLES: dict[str, dict[str, Any]] = {
    "bic": {"color": BLUE, "marker": "o", "linestyle": "-"},
    "sbic": {"color": GREEN, "marker": "^", "linestyle": "-."},
    "evidence": {"color": RED, "marker": "s", "linestyle": "--"},
    "occupied": {"color": PURPLE, "marker": "D", "linestyle": ":"},
    "set": {"color": ORANGE, "marker": "X", "linestyle": "-"},
}


def draw_curve(ax: Axes, x: Any, y: Any, errors: Any, label: str, **style: Any) -> None:
    """Draw a line of marks, with a bar of one Monte Carlo error to each side of each."""
    ax.errorbar(x, y, errors, label=label, markersize=4.5, linewidth=1.3, elinewidth=0.8, **style)


def log_axis(ax: Axes, ticks: Sequence[float], label: str) -> None:
    """Make the x axis logarithmic, with a tick at each of these values."""
    ax.set_xscale("log")
    ax.set_xticks(ticks, [f"{tick:,.10g}" for tick in ticks])
    ax.minorticks_off()
    ax.set_xlabel(label)
