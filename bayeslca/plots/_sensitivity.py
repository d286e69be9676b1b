"""The plot of a decision by evidence against the prior."""

import re

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayeslca import Comparison, Evidence
from bayeslca._base.errors import InputError
from bayeslca._base.prior import DEFAULTS
from bayeslca._base.words import counted
from bayeslca._questions.common.sensitivity import by_prior
from bayeslca.plots._canvas import canvas, legend_below
from bayeslca.plots._criteria import CRITERION_STYLES, draw_curve, log_axis
from bayeslca.plots._inputs import require
from bayeslca.plots._labels import label_columns
from bayeslca.plots._marks import colour_of, marker_of
from bayeslca.plots._style import GREY, TEXT_SIZE

_LEAST_ON_A_LINE = 3  # values of one setting, for the priors to be drawn along its scale
_MOST_UPRIGHT = 6  # names of priors that fit side by side
_DODGE = 0.06  # of the space between two priors, between the marks of two curves


def sensitivity(result: Evidence | Comparison, *, ax: Axes | None = None) -> Axes:
    """Plot a decision against the prior, from the last call of the result's ``sensitivity``.

    An ``Evidence`` shows the posterior probability of each class count. A ``Comparison`` shows
    twice the log Bayes factor, beside the differences in BIC and in singular BIC. Priors that
    differ in one setting lie along its scale.

    Parameters
    ----------
    result : Evidence or Comparison
        A result whose ``sensitivity`` has been called.
    ax : matplotlib.axes.Axes, default None
        The axes to draw on. By default the plot makes a figure of the size that it needs.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import bayeslca as bl
    >>> evidence = bl.evidence("carcinoma", classes="2-3")  # doctest: +SKIP
    >>> table = evidence.sensitivity(item_concentration=[0.5, 1, 2, 4])  # doctest: +SKIP
    >>> ax = bl.plots.sensitivity(evidence)  # doctest: +SKIP
    """
    if not isinstance(result, Comparison):
        require(result, Evidence, "sensitivity", "an Evidence or a Comparison")
    priors = by_prior(result)
    if not priors:
        raise InputError("This result has no other priors to plot. Call its sensitivity() first.")
    rows = pd.concat(priors.values())
    setting = _only_setting_varied(rows)
    if setting:
        rows = rows.assign(x=rows[setting]).sort_values("x", kind="stable")
    else:
        rows["x"] = np.repeat(np.arange(len(priors)), [len(own) for own in priors.values()])

    with canvas(ax, "The decision under other priors", width=5.2, height=2.8) as ax:
        if isinstance(result, Evidence):
            _draw_class_counts(ax, rows, result, joined=bool(setting))
        else:
            _draw_differences(ax, rows, result, joined=bool(setting))
        if setting:
            log_axis(ax, rows["x"].unique().tolist(), f"{setting} (bars are Monte Carlo errors)")
            legend_below(ax, columns=3)
        else:
            _label_priors(ax, list(priors), plain="prior" not in rows)
            ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=TEXT_SIZE)
    return ax


def _label_priors(ax: Axes, names: list[str], plain: bool) -> None:
    """Name the priors along the x axis: a word to a line, if they are few and ``plain``."""
    if plain and len(names) <= _MOST_UPRIGHT and not any("," in name for name in names):
        texts = [re.sub("[_ ]", "\n", name) for name in names]
        ax.set_xticks(range(len(names)), texts, fontsize=TEXT_SIZE - 1)
        ax.set_xlim(-0.5, len(names) - 0.5)
    else:
        label_columns(ax, names)


def _only_setting_varied(rows: pd.DataFrame) -> str | None:
    n_values = rows.filter(["prior", *DEFAULTS]).nunique()
    varied = list(n_values.index[n_values > 1])
    if len(varied) == 1 and varied != ["prior"] and n_values.max() >= _LEAST_ON_A_LINE:
        return str(varied[0])
    return None


def _draw_class_counts(ax: Axes, rows: pd.DataFrame, result: Evidence, joined: bool) -> None:
    middle = rows["classes"].mean()
    for classes, own in rows.groupby("classes"):
        label = counted(classes, "class")
        if classes == result.fit.classes and not np.isnan(result.fit.bic):
            label += " (BIC's choice)"
        x = own["x"] if joined else own["x"] + _DODGE * (classes - middle)
        draw_curve(
            ax,
            x,
            own["probability"],
            own["probability_error"],
            label,
            color=colour_of(classes - 1),
            marker=marker_of(classes - 1),
            linestyle="-" if joined else "none",
        )
    ax.set(ylabel="Posterior probability", ylim=(-0.03, 1.03))


def _draw_differences(ax: Axes, rows: pd.DataFrame, result: Comparison, joined: bool) -> None:
    def style(criterion: str) -> dict[str, str]:
        return CRITERION_STYLES[criterion] | ({} if joined else {"linestyle": "none"})

    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.axhline(result.bic_difference, color=CRITERION_STYLES["bic"]["color"], label="BIC")
    if "sbic_difference" in rows:
        draw_curve(ax, rows["x"], rows["sbic_difference"], None, "Singular BIC", **style("sbic"))
    factors = rows["two_log_bayes_factor"]
    draw_curve(ax, rows["x"], factors, rows["error"], "2 log Bayes factor", **style("evidence"))
    ax.set_ylabel("M1 less M2 (above 0 keeps the variable)")
