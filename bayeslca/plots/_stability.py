"""How often repeated searches chose each variable."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from bayeslca import Selection, Stability, Study
from bayeslca._data.builtin.scenarios import TRUE_SETS
from bayeslca.plots._canvas import BLUE, FAINT, GREY, ROW, canvas, legend
from bayeslca.plots._inputs import last_run, require
from bayeslca.plots._labels import described, label_rows

_TAKES = "a Stability, a Study, or a Selection whose stability was run"


def stability(result: Stability | Selection | Study, *, ax: Axes | None = None) -> Axes:
    """The share of resamples in which each variable was selected, with its Monte Carlo error.

    The variables selected from all the rows are filled in; for a ``Study``, the true ones are.
    """
    part = last_run(result, "stability") if isinstance(result, Selection) else result
    if isinstance(part, Study):
        tally: Study | Stability = part
        marked, names = list(TRUE_SETS[part.scenario]), ("In the true set", "Not in it")
    else:
        tally = part = require(part, Stability, "stability", _TAKES)
        marked, names = part.selected, ("Kept", "Discarded")
    table = tally.frequencies.sort_values("frequency", ascending=False, kind="stable")
    shares, errors = table["frequency"].to_numpy(), table["error"].to_numpy()
    rows, inside = np.arange(len(table)), table.index.isin(marked)
    with canvas(ax, "How often each variable was selected", 3.8, ROW * len(table)) as ax:
        for group, name, colour in zip((inside, ~inside), names, (BLUE, FAINT), strict=True):
            if group.any():
                ax.barh(rows[group], shares[group], 0.7, color=colour, label=name)
        ax.errorbar(shares, rows, xerr=errors, fmt="none", color="black", linewidth=0.8, capsize=2)
        label_rows(ax, described(tally, table.index))
        ax.set_xlim(0, 1)
        ax.xaxis.set_major_formatter(PercentFormatter(1))
        ax.grid(axis="x", color=GREY, alpha=0.2)
        ax.set_xlabel(f"Share of {tally.settings['replicates']:,} searches, ± Monte Carlo error")
        legend(ax, 2)
    return ax
