"""The plot of BIC, and of any log evidence, against the number of classes."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from bayeslca import Evidence, Fit, Selection
from bayeslca._questions.fit.criteria import CLASS_CRITERIA
from bayeslca.plots._canvas import canvas, legend_below, size_in_points
from bayeslca.plots._criteria import CRITERION_STYLES
from bayeslca.plots._inputs import fit_of
from bayeslca.plots._style import BLUE, GREY, LIGHT_GREY, RED, TEXT_SIZE

_BIC_COLOUR = BLUE
_EVIDENCE_COLOUR = RED
_MOST_TICKS = 20
_MOST_WRITTEN = 10  # class counts whose values are written beside their marks
_SIZE_PER_DIGIT_WIDTH = 1.55  # the font size that fits, over the width that each digit has
_ABOVE = 10  # points from a mark to its written value
_BELOW = -11
_AT_THE_FOOT = (22, 11)
_MARGIN = 0.15  # of the range of the values
# A count is off the scale if it is so many times further behind than the next, and than 10.
_FAR_BEHIND = 3
_LEAST_RANGE = 10


def class_counts(result: Fit | Selection | Evidence, *, ax: Axes | None = None) -> Axes:
    """Plot BIC for each number of classes. Higher is better.

    A hollow mark is a number of classes that the variables cannot identify. The number that the
    result has is shaded; after a search by another criterion, it need not have the best BIC. A
    number that is far behind the rest lies below the plot, and its values are written at the foot.

    Parameters
    ----------
    result : Fit, Selection or Evidence
        The result whose class counts to show. An ``Evidence``, or a selection that has been
        audited, adds twice the log evidence, which BIC approximates, and the singular BIC.
    ax : matplotlib.axes.Axes, default None
        The axes to draw on. By default the plot makes a figure of the size that it needs.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import bayeslca as bl
    >>> ax = bl.plots.class_counts(bl.fit("carcinoma", classes="1-4"))
    """
    fit = fit_of(result, "class_counts")
    table = fit.table
    evidence = _evidence_table(result)
    with canvas(ax, "How many classes", width=5.2, height=2.8) as ax:
        _draw_bic(ax, table)
        values_by_colour = {_BIC_COLOUR: table["bic"]}
        if evidence is not None:
            values_by_colour[_EVIDENCE_COLOUR] = _draw_evidence(ax, evidence)
        curves = pd.DataFrame(values_by_colour)
        shown = [curves]
        shows_sbic = evidence is not None or CLASS_CRITERIA[fit.criterion].is_singular
        if shows_sbic and table["sbic"].notna().any():
            ax.plot(table["sbic"], label="Singular BIC", markersize=4.5, **CRITERION_STYLES["sbic"])
            shown.append(table["sbic"])
        off_scale = _far_behind(curves.drop(result.classes, errors="ignore"), curves.max().max())
        _set_scale(ax, pd.concat([*shown, table.filter(["nominal_bic"])], axis=1).drop(off_scale))
        _write_values(ax, curves, off_scale, tops=pd.concat(shown, axis=1).max(axis=1))
        ax.axvspan(
            result.classes - 0.3,
            result.classes + 0.3,
            color=LIGHT_GREY,
            alpha=0.6,
            linewidth=0,
            zorder=0,
            label="Highest evidence" if isinstance(result, Evidence) else "Chosen",
        )
        tick_step = math.ceil(len(table) / _MOST_TICKS)
        ax.set_xticks(table.index[::tick_step])
        ax.set_xlim(table.index[0] - 0.6, table.index[-1] + 0.6)
        ax.ticklabel_format(axis="y", useOffset=False)
        quantity = "BIC" if evidence is None else "Score"
        ax.set(xlabel="Number of classes", ylabel=f"{quantity} (higher is better)")
        legend_below(ax, columns=3)
    return ax


def _evidence_table(result: Fit | Selection | Evidence) -> pd.DataFrame | None:
    """Return the log evidence of each class count with its error, if the result has them."""
    if isinstance(result, Evidence):
        return result.table
    if isinstance(result, Selection) and result.last_audit is not None:
        return result.last_audit.evidence
    return None


def _draw_bic(ax: Axes, table: pd.DataFrame) -> None:
    ax.plot(table["bic"], "o-", color=_BIC_COLOUR, label="BIC")
    if "nominal_bic" in table:  # the same data, with ordinal variables taken as unordered
        ax.plot(table["nominal_bic"], "^:", color=GREY, label="BIC, as nominal")
    unidentified = table.loc[~table["identified"], "bic"]
    if not unidentified.empty:
        ax.plot(
            unidentified, "o", color=_BIC_COLOUR, markerfacecolor="white", label="Not identifiable"
        )


def _draw_evidence(ax: Axes, evidence: pd.DataFrame) -> pd.Series:
    """Draw twice the log evidence, which is on the scale of BIC, and return those values."""
    values = 2 * evidence["log_evidence"]
    ax.errorbar(
        values.index,
        values,
        yerr=2 * evidence["error"],
        fmt="s--",
        color=_EVIDENCE_COLOUR,
        markersize=5,
        label="2 log evidence, ± Monte Carlo error",
    )
    return values


def _far_behind(others: pd.DataFrame, best: float) -> list[int]:
    """Return the class counts that are so far behind that they would flatten all the others."""
    behind = (best - others.max(axis="columns")).dropna().sort_values()
    for k in range(max(len(behind) // 2, 1), len(behind)):
        if behind.iloc[k] > _FAR_BEHIND * max(behind.iloc[k - 1], _LEAST_RANGE):
            return list(behind.index[k:])
    return []


def _set_scale(ax: Axes, values: pd.DataFrame) -> None:
    """Fit the y axis to these values, with room for figures above and below them."""
    low, high = values.min().min(), values.max().max()
    if not math.isnan(low):
        margin = _MARGIN * max(high - low, 1)
        ax.set_ylim(low - margin, high + margin)


def _write_values(ax: Axes, curves: pd.DataFrame, off_scale: list[int], tops: pd.Series) -> None:
    """Write each value by its mark: the higher of a class count above, and any lower one below.

    ``curves`` has a row for each class count, and its columns are named by their colours.
    ``tops`` are the highest marks, which a value goes over if it would otherwise cover them.
    """
    foot, head = ax.get_ylim()
    if off_scale:
        ax.plot(off_scale, [foot] * len(off_scale), "v", color=GREY, clip_on=False, zorder=3)
    if len(curves) > _MOST_WRITTEN:
        return
    longest = len(f"{np.nanmin(curves.to_numpy()):.1f}")
    fitting_size = _SIZE_PER_DIGIT_WIDTH * size_in_points(ax).width / len(curves) / longest
    for classes, values in curves.iterrows():
        highest_first = values.dropna().sort_values(ascending=False)
        shifts = _AT_THE_FOOT[-len(highest_first) :] if classes in off_scale else (_ABOVE, _BELOW)
        for (colour, value), shift in zip(highest_first.items(), shifts, strict=False):
            height = max(value, foot)
            if shift == _ABOVE and tops[classes] - value < _MARGIN * (head - foot):
                height = tops[classes]
            ax.annotate(
                f"{value:.1f}".replace("-", "\N{MINUS SIGN}"),
                xy=(classes, height),
                xytext=(0, shift),
                textcoords="offset points",
                color=colour,
                size=min(TEXT_SIZE - 1, fitting_size),
                ha="center",
                va="center",
                path_effects=[withStroke(linewidth=2.5, foreground="white")],
            )
