"""The plot of a short form's agreement against the number of its questions."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bayeslca import Fit, Selection, ShortForm
from bayeslca._base.errors import InputError
from bayeslca.plots._canvas import canvas, legend_below
from bayeslca.plots._inputs import require
from bayeslca.plots._style import BLUE, GREY, LIGHT_GREY, RED


def short_form(result: ShortForm | Fit | Selection, *, ax: Axes | None = None) -> Axes:
    """Plot the cross-validated agreement as more questions are asked.

    The chosen length is shaded, and a band is one standard error to each side. With ``truth``, a
    second curve is the agreement with the known groups.

    Parameters
    ----------
    result : ShortForm, Fit or Selection
        What ``shorten`` returned, or the result on which it was called.
    ax : matplotlib.axes.Axes, default None
        The axes to draw on. By default the plot makes a figure of the size that it needs.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import bayeslca as bl
    >>> ax = bl.plots.short_form(bl.fit("carcinoma", classes=3).shorten())
    """
    form = _form_of(result)
    curve, size = form.curve, len(form.chosen)
    with canvas(ax, "How many questions are needed", width=5.6, height=2.8) as ax:
        _draw(ax, curve["agreement"], curve["error"], "o-", BLUE, "With the full model")
        if "truth_agreement" in curve:
            values, errors = curve["truth_agreement"], curve["truth_error"]
            _draw(ax, values, errors, "s--", RED, "With the known groups")
        if (target := form.settings["agreement"]) is not None:
            ax.axhline(target, color=GREY, linewidth=0.8, label="Wanted")
        ax.axvspan(
            size - 0.4, size + 0.4, color=LIGHT_GREY, linewidth=0, zorder=0, label=f"Chosen: {size}"
        )
        ax.xaxis.set_major_locator(MaxNLocator(12, integer=True, steps=[1, 2, 5], min_n_ticks=1))
        ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5]))
        ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.4g}%")
        ax.set_xlim(0.4, len(curve) + 0.6)
        ax.set_ylim(top=min(ax.get_ylim()[1], 1.005))
        ax.set(xlabel="Questions asked", ylabel="Agreement on held-out rows")
        legend_below(ax, columns=2)
    return ax


def _form_of(result: object) -> ShortForm:
    if isinstance(result, Fit | Selection):
        if result.last_short_form is None:
            raise InputError("This result has no short form to plot. Call its shorten() first.")
        return result.last_short_form
    return require(result, ShortForm, "short_form", "a ShortForm, or a result that has one")


def _draw(
    ax: Axes, values: pd.Series, errors: pd.Series, style: str, colour: str, label: str
) -> None:
    ax.plot(values, style, color=colour, markersize=3.5, linewidth=1.2, label=label)
    upper = (values + errors).clip(upper=1)
    ax.fill_between(values.index, values - errors, upper, color=colour, alpha=0.15, linewidth=0)
