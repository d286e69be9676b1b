"""The criteria, by number of classes."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from bayeslca import Evidence, Fit, Selection
from bayeslca.plots._canvas import BLUE, FAINT, GREY, RED, TEXT, canvas, legend, points
from bayeslca.plots._inputs import fit_of

_MOST_WRITTEN = 10  # class counts whose values are written beside their marks


def class_counts(result: Fit | Selection | Evidence, *, ax: Axes | None = None) -> Axes:
    """BIC for each number of classes. Higher is better.

    An ``Evidence``, or a selection that has been audited, adds twice the log evidence, which BIC
    approximates. A hollow mark is a number of classes that the variables cannot identify.
    """
    table, evidence = fit_of(result, "class_counts").table, _evidence_of(result)
    with canvas(ax, "How many classes", 5.2, 2.8) as ax:
        _draw_bic(ax, table)
        curves = {BLUE: table["bic"]}
        if evidence is not None:
            curves[RED] = _draw_evidence(ax, evidence)
        _write_values(ax, pd.DataFrame(curves))
        chosen = result.classes
        ax.axvspan(
            chosen - 0.3,
            chosen + 0.3,
            color=FAINT,
            alpha=0.6,
            linewidth=0,
            zorder=0,
            label="Highest evidence" if isinstance(result, Evidence) else "Chosen",
        )
        ax.set_xticks(table.index[:: -(-len(table) // 20)])
        ax.set_xlim(table.index[0] - 0.6, table.index[-1] + 0.6)
        ax.margins(y=0.15)
        ax.ticklabel_format(axis="y", useOffset=False)
        scale = "BIC" if evidence is None else "Score"
        ax.set(xlabel="Number of classes", ylabel=f"{scale} (higher is better)")
        legend(ax, 3)
    return ax


def _evidence_of(result: object) -> pd.DataFrame | None:
    if isinstance(result, Selection) and result.last_audit:
        return result.last_audit.evidence
    return result.table if isinstance(result, Evidence) else None


def _draw_bic(ax: Axes, table: pd.DataFrame) -> None:
    ax.plot(table["bic"], "o-", color=BLUE, label="BIC")
    if "nominal_bic" in table:
        ax.plot(table["nominal_bic"], "^:", color=GREY, label="BIC, as nominal")
    if len(beyond := table.loc[~table["identified"], "bic"]):
        ax.plot(beyond, "o", color=BLUE, markerfacecolor="white", label="Not identifiable")


def _draw_evidence(ax: Axes, evidence: pd.DataFrame) -> pd.Series:
    values, errors = 2 * evidence["log_evidence"], 2 * evidence["error"]
    name = "2 log evidence, ± Monte Carlo error"
    ax.errorbar(values.index, values, errors, fmt="s--", color=RED, markersize=5, label=name)
    return values


def _write_values(ax: Axes, curves: pd.DataFrame) -> None:
    """The worst count sets the scale, so the best are told apart by their figures.

    There is a column for each colour. The higher figure goes above, and the lower below.
    """
    if len(curves) > _MOST_WRITTEN:
        return
    letters = len(f"{np.nanmin(curves.to_numpy()):.1f}")
    size = min(TEXT - 1, 1.55 * points(ax)[0] / len(curves) / letters)
    style: dict[str, Any] = {"size": size, "ha": "center", "va": "center"}
    style["path_effects"] = [withStroke(linewidth=2.5, foreground="white")]
    for classes, values in curves.iterrows():
        ranked = values.dropna().sort_values(ascending=False)
        for (colour, value), lift in zip(ranked.items(), (10, -11), strict=False):
            text = f"{value:.1f}".replace("-", "\N{MINUS SIGN}")
            place = (classes, value)
            ax.annotate(text, place, (0, lift), textcoords="offset points", color=colour, **style)
