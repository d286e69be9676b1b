"""The plot of each criterion's decision against the number of rows."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from bayeslca import SampleSize
from bayeslca._questions.sample_size.result import CRITERION_TITLES
from bayeslca.plots._canvas import canvas, legend_below
from bayeslca.plots._criteria import CRITERION_STYLES, draw_curve, log_axis
from bayeslca.plots._inputs import require
from bayeslca.plots._style import GREY

_DODGE = 0.012  # of the width of the plot, between the marks of two criteria at one size


def sample_size(result: SampleSize, *, ax: Axes | None = None) -> Axes:
    """Plot what each criterion decides, against the number of rows.

    For M1 against M2 it is their mean difference, which favours M1 above 0. For the number of
    classes it is the mean number chosen or, in a simulation, how often the truth was found.

    Parameters
    ----------
    result : SampleSize
        What ``bl.sample_size`` returned.
    ax : matplotlib.axes.Axes, default None
        The axes to draw on. By default the plot makes a figure of the size that it needs.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import bayeslca as bl
    >>> ax = bl.plots.sample_size(bl.sample_size("carcinoma", classes="1-4"))  # doctest: +SKIP
    """
    result = require(result, SampleSize, "sample_size", "a SampleSize, from bl.sample_size")
    with canvas(ax, "The decision as the sample grows", width=5.2, height=2.8) as ax:
        if result.settings["proposed"] is not None:
            curves = _differences(ax, result)
        elif result.power is not None:
            curves = _powers(ax, result.power, result.settings["power"])
        else:
            curves = _mean_class_counts(ax, result)
        sizes = np.array(result.settings["rows"])
        for k, (criterion, (values, errors)) in enumerate(curves.items()):
            x = sizes * (sizes[-1] / sizes[0]) ** (_DODGE * (k - (len(curves) - 1) / 2))
            title = CRITERION_TITLES[criterion]
            label = title[0].upper() + title[1:]
            draw_curve(ax, x, values, errors, label, **CRITERION_STYLES[criterion])
        log_axis(ax, sizes.tolist(), "Rows (bars are Monte Carlo errors)")
        legend_below(ax, columns=3)
    return ax


Curves = dict[str, tuple[pd.Series, pd.Series]]  # the values and errors of each criterion, by size


def _differences(ax: Axes, result: SampleSize) -> Curves:
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.set_ylabel("M1 less M2 (above 0 keeps the variable)")
    table = result.table
    columns = {"bic": "bic", "sbic": "sbic", "evidence": "two_log_evidence"}
    return {name: (table[x], table[f"{x}_error"]) for name, x in columns.items() if x in table}


def _powers(ax: Axes, power: pd.DataFrame, wanted: float) -> Curves:
    ax.axhline(wanted, color=GREY, linewidth=0.8, label=f"Wanted: {wanted:.0%}")
    ax.set(ylabel="Samples in which the truth is found", ylim=(-0.03, 1.03))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    by_criterion = power.groupby("criterion", sort=False)
    return {name: (own["frequency"], own["error"]) for name, own in by_criterion}


def _mean_class_counts(ax: Axes, result: SampleSize) -> Curves:
    ax.set_ylabel("Mean number of classes chosen")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    curves = {}
    for name, own in result.decisions.groupby("criterion", sort=False):
        shares = own["frequency"].droplevel("criterion").unstack("choice")
        counts = shares.columns.to_numpy(float)
        means = shares @ counts
        variances = (shares @ counts**2 - means**2).clip(lower=0)
        curves[name] = means, np.sqrt(variances / max(result.settings["replicates"] - 1, 1))
    return curves
