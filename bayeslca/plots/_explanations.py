"""What explains each discarded variable."""

from matplotlib.axes import Axes

from bayeslca import Selection
from bayeslca.plots._canvas import BLUE, FAINT, GREY, ROW, blank, canvas, points
from bayeslca.plots._inputs import selection_of
from bayeslca.plots._labels import described, fitting, label_columns, label_rows

_TITLE = "What explains each discarded variable"


def explanations(result: Selection, *, ax: Axes | None = None) -> Axes:
    """A row for each discarded variable, with a dot under each selected one that predicts it."""
    roles = selection_of(result, "explanations").roles
    discarded = roles[roles["role"] != "clustering"]
    discarded = discarded.sort_values("role", ascending=False, kind="stable")  # irrelevant last
    if discarded.empty:
        return blank(ax, _TITLE, "No variable was discarded.")
    kept = result.selected
    with canvas(ax, _TITLE, max(0.32 * len(kept), 3), max(ROW * len(discarded), 0.7)) as ax:
        label_rows(ax, described(result, discarded.index))
        label_columns(ax, kept)
        size = fitting(points(ax)[1] / len(discarded))
        for row, predictors in enumerate(discarded["predictors"]):
            _draw_row(ax, row, sorted(map(kept.index, predictors)), len(kept), size)
        ax.spines[:].set_visible(False)
        ax.set(xlabel="Kept", ylabel="Discarded")
    return ax


def _draw_row(ax: Axes, row: int, predictors: list[int], columns: int, size: float) -> None:
    if not predictors:
        words = "irrelevant: none explains it"
        ax.text((columns - 1) / 2, row, words, color=GREY, size=size, ha="center", va="center")
        return
    ax.plot(range(columns), [row] * columns, "o", color=FAINT, markersize=0.6 * size)
    ax.plot(predictors, [row] * len(predictors), "o-", color=BLUE, markersize=0.9 * size, lw=1.2)
