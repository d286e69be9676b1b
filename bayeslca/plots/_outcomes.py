"""The outcomes of the classes."""

import numpy as np
from matplotlib.axes import Axes

from bayeslca import Fit, Outcomes, Selection
from bayeslca.plots._canvas import FAINT, GREY, ROW, canvas, points
from bayeslca.plots._inputs import fit_of
from bayeslca.plots._labels import fitting, label_rows
from bayeslca.plots._marks import colour_of

_TAKES = "Outcomes, or a Fit or a Selection that has some"


def outcomes(result: Outcomes | Fit | Selection, *, ax: Axes | None = None) -> Axes:
    """Each class's mean or share of each outcome, with its 95% interval.

    Each outcome has a scale of its own, whose ends are written in its heading.
    """
    found = (
        result if isinstance(result, Outcomes) else fit_of(result, "outcomes", _TAKES).outcomes()
    )
    panels = found.means.groupby(["outcome", "category"], sort=False)
    with canvas(ax, "Outcomes by class", 3.4, ROW * (len(found.means) + len(panels))) as ax:
        labels, headings = list[str](), []
        size = fitting(points(ax)[1] / (len(found.means) + len(panels)))
        for (name, category), own in panels:
            low, high = own["lower"].min(), own["upper"].max()
            span = high - low if high > low else 1.0
            form = ".0%" if category else f",.{int(np.clip(2 - np.floor(np.log10(span)), 0, 8))}f"
            headings.append(top := len(labels))
            labels.append(f"{name} = {category}" if category else f"Mean of {name}")
            ax.axhspan(top - 0.3, top + 0.4, color=FAINT, linewidth=0)
            for place, end, side in [(0, low, "left"), (1, high, "right")] * bool(high > low):
                ax.text(
                    place,
                    top + 0.1,
                    format(end, form),
                    size=size - 1,
                    color=GREY,
                    ha=side,
                    va="center",
                )
            for g, row in enumerate(own.to_dict("records")):
                figures = [row[column] for column in ("estimate", "lower", "upper")]
                mean, *ends = ((x - low) / span for x in figures)
                ax.plot(ends, [len(labels)] * 2, color=colour_of(g), linewidth=1.6)
                ax.plot(mean, len(labels), "o", color=colour_of(g), markersize=5)
                text = "{} ({} to {})".format(*(format(x, form) for x in figures))
                ax.text(
                    1.05, len(labels), "none" if np.isnan(mean) else text, size=size, va="center"
                )
                labels.append(
                    row["class"] if isinstance(row["class"], str) else f"Class {row['class']}"
                )
        label_rows(ax, labels)
        for top in headings:
            ax.get_yticklabels()[top].set_fontweight("bold")
        ax.set(
            xlim=(-0.02, 1.02), xticks=[], xlabel="Corrected for misclassification; 95% intervals"
        )
        ax.spines[:].set_visible(False)
    return ax
