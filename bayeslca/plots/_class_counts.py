"""The criteria, by number of classes."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from bayeslca._analysis.audit import Audit
from bayeslca._analysis.evidence import Evidence
from bayeslca._analysis.fit import Fit
from bayeslca._analysis.selection import Selection
from bayeslca.plots._canvas import BLUE, FAINT, RED, TEXT, canvas, legend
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
        if evidence is not None:
            _draw_evidence(ax, evidence)
        chosen = result.classes
        ax.axvspan(chosen - 0.3, chosen + 0.3, color=FAINT, linewidth=0, zorder=0, label="Chosen")
        ax.set_xticks(table.index[:: -(-len(table) // 20)])
        ax.set_xlim(table.index[0] - 0.6, table.index[-1] + 0.6)
        ax.margins(y=0.15)
        ax.ticklabel_format(axis="y", useOffset=False)
        scale = "BIC" if evidence is None else "Score"
        ax.set(xlabel="Number of classes", ylabel=f"{scale} (higher is better)")
        legend(ax, 3)
    return ax


def _evidence_of(result: object) -> pd.DataFrame | None:
    if isinstance(result, Selection) and isinstance(result.last_audit, Audit):
        return result.last_audit.evidence
    return result.table if isinstance(result, Evidence) else None


def _draw_bic(ax: Axes, table: pd.DataFrame) -> None:
    ax.plot(table["bic"], "o-", color=BLUE, label="BIC")
    if len(beyond := table.loc[~table["admissible"], "bic"]):
        ax.plot(beyond, "o", color=BLUE, markerfacecolor="white", label="Not identifiable")
    _write_values(ax, table["bic"], BLUE, -11)


def _draw_evidence(ax: Axes, evidence: pd.DataFrame) -> None:
    values, errors = 2 * evidence["log_evidence"], 2 * evidence["error"]
    name = "2 log evidence, ± Monte Carlo error"
    ax.errorbar(values.index, values, errors, fmt="s--", color=RED, markersize=5, label=name)
    _write_values(ax, values, RED, 10)


def _write_values(ax: Axes, values: pd.Series, colour: str, lift: float) -> None:
    """The scale is set by the worst count, so the best are told apart by their figures."""
    style: dict[str, Any] = {"color": colour, "size": TEXT - 1.5, "ha": "center", "va": "center"}
    if len(values) <= _MOST_WRITTEN:
        for point in values.items():
            text = f"{point[1]:.1f}".replace("-", "\N{MINUS SIGN}")
            ax.annotate(text, point, (0, lift), textcoords="offset points", **style)
