"""The posterior probability of each variable's role."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayeslca import Inclusion, Selection
from bayeslca.plots._canvas import BLUE, FAINT, GREY, ORANGE, ROW, canvas, legend
from bayeslca.plots._inputs import last_run, require
from bayeslca.plots._labels import described, label_rows

_TAKES = "an Inclusion, or a Selection whose inclusion was run"
_COLOURS = {"clustering": BLUE, "redundant": ORANGE, "irrelevant": FAINT}


def inclusion(result: Inclusion | Selection, *, ax: Axes | None = None) -> Axes:
    """A bar for each variable, divided among its three roles by their posterior probabilities.

    The probability of clustering has its Monte Carlo error, if it has one. Under the evidence
    criterion, a diamond marks what BIC gives.
    """
    part = last_run(result, "inclusion") if isinstance(result, Selection) else result
    part = require(part, Inclusion, "inclusion", _TAKES)
    table = part.roles.assign(error=part.errors)
    table = table.loc[
        table[["clustering", "redundant"]]
        .round(3)
        .sort_values(["clustering", "redundant"], ascending=False, kind="stable")
        .index
    ]
    rows, left = np.arange(len(table)), np.zeros(len(table))
    with canvas(ax, "The role of each variable", 3.8, ROW * len(table)) as ax:
        for role, colour in _COLOURS.items():
            ax.barh(rows, table[role], 0.7, left, color=colour, label=role.capitalize())
            left = left + table[role].to_numpy()
        if errors := table["error"].any():
            ax.errorbar(
                table["clustering"], rows, xerr=table["error"], fmt="none", color="black", lw=1.2
            )
        if "clustering_by_bic" in table:
            style: dict[str, Any] = {"ms": 4.5, "mfc": "white", "mec": "black", "clip_on": False}
            ax.plot(table["clustering_by_bic"], rows, "D", label="Clustering, by BIC", **style)
        ax.axvline(0.5, color=GREY, linewidth=0.7, linestyle=":")
        label_rows(ax, described(part, table.index))
        ax.set_xlim(0, 1)
        doubt = (
            " (the runs have not mixed)"
            if not part.mixed
            else ", ± Monte Carlo error" * int(errors)
        )
        ax.set_xlabel(f"Posterior probability{doubt}")
        legend(ax, 4, handlelength=1, handletextpad=0.4)
    return ax
