"""A row for each variable, with a panel of the classes' marks for each answer."""

import math
import textwrap
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from bayeslca._base.arrays import Floats, Ints
from bayeslca.plots._answers import Answers
from bayeslca.plots._canvas import ROW, TEXT, points
from bayeslca.plots._labels import fitting, literal
from bayeslca.plots._marks import mark_class
from bayeslca.plots._scales import Scale, scales_of

_MOST_PANELS = 12  # side by side; further categories go on in another row
_WIDTH, _NARROWEST, _WIDEST = 7.4, 0.7, 1.7  # inches: of all the panels, and of one
_CLASS, _LINE, _GAP = 0.055, 0.15, 0.06  # inches: for a class, a line of text, and between rows
_LETTERS = 12.5  # to the inch
_MOST_LINES, _LONGEST_NAME = 3, 64
_PANEL = "#F1F3F6"


@dataclass(frozen=True)
class Layout:
    """Where everything goes. Heights are in inches from the top."""

    width: float
    height: float
    pitch: float  # of the rows
    columns: Ints  # of each answer
    heights: Floats  # of each answer: the middle of its row
    rows: dict[float, str]  # the variable at each height
    headings: dict[float, list[str]]  # the categories that stand on each height


def lay_out(answers: Answers) -> Layout:
    """A row is headed by its categories, unless they are those of the row above."""
    scales = scales_of(answers.categories)
    across = min(_MOST_PANELS, max(len(scale) for scale, _ in scales))
    panel = min(_WIDEST, max(_WIDTH / across, _NARROWEST))
    pitch = max(ROW, _CLASS * len(answers.weights) + 2 * _GAP)
    columns, heights = np.zeros(len(answers.labels), int), np.zeros(len(answers.labels))
    rows, headings, depth = {}, {}, 0.0
    above: Scale = ()
    for name, span, (scale, places) in zip(answers.names, answers.spans, scales, strict=True):
        parts, columns[span] = np.divmod(places, across)
        for part in np.unique(parts):
            if (labels := scale[part * across :][:across]) != above:
                texts = _wrapped(labels, int(panel * _LETTERS))
                depth += _GAP + _LINE * max(text.count("\n") + 1 for text in texts)
                headings[depth], above = texts, labels
            rows[depth + pitch / 2] = name
            heights[span[parts == part]] = depth + pitch / 2
            depth += pitch
    return Layout(panel * across, depth, pitch, columns, heights, rows, headings)


def draw_panels(ax: Axes, answers: Answers, layout: Layout) -> None:
    """Every panel has the same scale, which ends at the first quarter that holds all the marks."""
    highest = (answers.interval[1] if answers.interval else answers.values).max()
    end = min(1.0, math.ceil(4 * highest) / 4)
    step, classes = 1.16 * end, len(answers.weights)
    across = max(map(len, layout.headings.values()))
    width, height = points(ax)
    shrink = min(1.0, height / 72 / layout.height)
    ticks = np.array([0, 0.5, 1] if end > 0.5 else [0, end / 2, end])
    ticks = ticks[ticks <= end]
    zeros = step * layout.columns.astype(np.float64)
    for g in range(classes):
        heights = layout.heights + (layout.pitch - 2 * _GAP) * ((g + 0.5) / classes - 0.5)
        mark_class(ax, answers, g, zeros, heights, size=max(2.0, 3.4 * shrink))
    _draw_backs(ax, layout, zeros, end, ticks)
    ax.set(xlim=(-0.08 * end, step * across - 0.08 * end), ylim=(layout.height, 0))
    names, style = literal(answers.names, _LONGEST_NAME)
    drawn = dict(zip(answers.names, names, strict=True))
    size = fitting(72 * layout.pitch * shrink)
    ax.set_yticks(list(layout.rows), [drawn[n] for n in layout.rows.values()], size=size, **style)
    named = ticks[ticks < end]  # one at the end would run into the next panel's 0
    places = (step * np.arange(across)[:, None] + named).ravel()
    size = min(TEXT - 1, fitting(width / across / 4))
    ax.set_xticks(places, [f"{tick:g}" for tick in named] * across, fontsize=size)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    _write_headings(ax, layout, step, end, TEXT * min(shrink, width / 72 / layout.width))


def _wrapped(labels: Scale, letters: int) -> list[str]:
    texts, _ = literal(labels, _MOST_LINES * (letters - 2))
    if all(text.isdigit() for text in texts):  # alone, they would pass for a scale of probability
        texts = [f"Answer {text}" for text in texts]
    return [textwrap.fill(text, letters) for text in texts]


def _draw_backs(ax: Axes, layout: Layout, zeros: Floats, end: float, ticks: Floats) -> None:
    half = (layout.pitch - _GAP) / 2
    box = np.array([(0, -half), (end, -half), (end, half), (0, half)])
    origins = np.column_stack([zeros, layout.heights])[:, None]
    backs = PolyCollection(list(origins + box), facecolors=_PANEL, linewidths=0, zorder=0)
    rule = np.array([(0, -half), (0, half)])
    rules = [line for tick in ticks[1:] for line in origins + rule + np.array([tick, 0])]
    ax.add_collection(backs, autolim=False)
    ax.add_collection(LineCollection(rules, colors="white", linewidths=1, zorder=0), autolim=False)


def _write_headings(ax: Axes, layout: Layout, step: float, end: float, size: float) -> None:
    whole = "".join(text for texts in layout.headings.values() for text in texts)
    _, style = literal([whole], len(whole))
    style |= {"size": max(size, 1), "ha": "center", "va": "bottom", "in_layout": False}
    for height, texts in layout.headings.items():
        for column, text in enumerate(texts):
            ax.text(column * step + end / 2, height, text, **style)
