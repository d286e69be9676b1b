"""The plot of the gap between twice the log evidence and BIC, divided into its parts."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayeslca import Audit, Comparison, Evidence, SampleSize, Selection
from bayeslca._base.words import counted
from bayeslca._questions.common.gaps import PART_TITLES, is_bounded
from bayeslca.plots._canvas import canvas, empty_plot, legend_below
from bayeslca.plots._criteria import CRITERION_STYLES, draw_curve, log_axis
from bayeslca.plots._inputs import check_of, require
from bayeslca.plots._labels import label_rows
from bayeslca.plots._marks import colour_of, marker_of
from bayeslca.plots._style import BAR_THICKNESS, BLUE, GREEN, GREY, ORANGE, PURPLE, ROW_HEIGHT, SKY

_TITLE = "Why the evidence differs from BIC"
_TAKES = "an Evidence, a Comparison, a SampleSize, an Audit, or a Selection that has one"
_OF_A_MODEL = "2 log evidence less BIC"
_OF_A_DECISION = "2 log Bayes factor less the BIC difference"
_LEAST_ROWS = 5  # whose height the plot has
_COLOUR_AND_HATCH = dict(
    zip(
        PART_TITLES,
        [(PURPLE, "xxx"), (BLUE, ""), (ORANGE, "////"), (SKY, ""), (GREEN, "....")],
        strict=True,
    )
)


def gap(
    result: Evidence | Comparison | Audit | Selection | SampleSize, *, ax: Axes | None = None
) -> Axes:
    """Plot the gap between twice the log evidence and BIC, as bars of its parts.

    Parts that raise the evidence go right, those that lower it go left, and a diamond marks their
    sum. A star follows the label of a model whose empty classes are worth more than is shown.

    Parameters
    ----------
    result : Evidence, Comparison, Audit, Selection or SampleSize
        An ``Evidence`` has a bar for each class count. A ``Comparison`` has one for M1, for M2 and
        for their difference, and an audit one for each variable's difference. A ``SampleSize`` has
        lines of the mean gap against the rows, with no parts.
    ax : matplotlib.axes.Axes, default None
        The axes to draw on. By default the plot makes a figure of the size that it needs.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import bayeslca as bl
    >>> ax = bl.plots.gap(bl.evidence("carcinoma", classes="1-4"))  # doctest: +SKIP
    """
    if isinstance(result, SampleSize):
        return _against_rows(result, ax)
    table, quantity = _table_of(result)
    if table is None or table["gap"].isna().all():
        return empty_plot(ax, _TITLE, "There is no gap without both BIC and an evidence.")
    table = table.dropna(subset="gap")
    height = 1.3 * ROW_HEIGHT * max(len(table), _LEAST_ROWS)
    with canvas(ax, _TITLE, width=5.6, height=height) as ax:
        rows = np.arange(len(table))
        _draw_parts(ax, table)
        ax.axvline(0, color=GREY, linewidth=0.8)
        ax.errorbar(
            table["gap"],
            rows,
            xerr=table["gap_error"],
            fmt="D",
            color="black",
            markeredgecolor="white",
            markersize=6,
            label="The gap, ± Monte Carlo error",
        )
        stars = np.where(is_bounded(table), " *", "")
        label_rows(ax, [f"{name}{star}" for name, star in zip(table.index, stars, strict=True)])
        ax.use_sticky_edges = False
        ax.margins(x=0.04)
        ax.set_xlabel(quantity)
        legend_below(ax, columns=3)
    return ax


def _table_of(result: object) -> tuple[pd.DataFrame | None, str]:
    """Return the gaps of a result, indexed by their labels, and what they are gaps of."""
    if isinstance(result, Evidence):
        return result.table.rename(lambda classes: counted(classes, "class")), _OF_A_MODEL
    if isinstance(result, Comparison):
        names = {"m1": "M1", "m2": "M2", "difference": "M1 less M2"}
        return None if result.gap is None else result.gap.rename(names), _OF_A_MODEL
    table = require(check_of(result, "audit"), Audit, "gap", _TAKES).table
    return table.sort_values("gap", ascending=False), _OF_A_DECISION


def _draw_parts(ax: Axes, table: pd.DataFrame) -> None:
    """Stack the positive parts to the right of 0, and the negative ones to the left."""
    right, left = np.zeros((2, len(table)))
    for part, title in PART_TITLES.items():
        if part not in table or table[part].isna().all():
            continue
        sizes = table[part].fillna(0).to_numpy()
        colour, hatch = _COLOUR_AND_HATCH[part]
        ax.barh(
            np.arange(len(table)),
            sizes,
            BAR_THICKNESS,
            left=np.where(sizes > 0, right, left),
            color=colour,
            hatch=hatch,
            edgecolor="white",
            linewidth=0,
            label=title.capitalize(),
        )
        right = right + sizes.clip(min=0)
        left = left + sizes.clip(max=0)


def _against_rows(result: SampleSize, ax: Axes | None) -> Axes:
    title = "The gap as the sample grows"
    table = result.table
    if "gap" not in table:
        return empty_plot(ax, title, "The evidence was not estimated.")
    with canvas(ax, title, width=5.2, height=2.8) as ax:
        ax.axhline(0, color=GREY, linewidth=0.6)
        if result.settings["proposed"] is None:
            for classes, own in table.groupby("classes"):
                rows = own.index.get_level_values("rows")
                style = {"color": colour_of(classes - 1), "marker": marker_of(classes - 1)}
                draw_curve(
                    ax, rows, own["gap"], own["gap_error"], counted(classes, "class"), **style
                )
            ax.set_ylabel(_OF_A_MODEL)
            legend_below(ax, columns=4)
        else:
            style = CRITERION_STYLES["evidence"]
            draw_curve(ax, table.index, table["gap"], table["gap_error"], "Gap", **style)
            ax.set_ylabel(_OF_A_DECISION)
        log_axis(ax, result.settings["rows"], "Rows (bars are Monte Carlo errors)")
    return ax
