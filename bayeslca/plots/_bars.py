"""A row for each variable, with a bar for each class that is divided among the answers."""

import math
import textwrap

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.legend import Legend
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D, ScaledTranslation

from bayeslca._base.arrays import Floats
from bayeslca.plots._answers import Answers
from bayeslca.plots._canvas import TEXT, points
from bayeslca.plots._labels import fitting, label_classes, label_rows, literal
from bayeslca.plots._scales import Scale, scales_of

_LENGTH, _THICKNESS = 0.92, 0.8  # of a bar, as shares of its column and its row
_LONGEST_TAG, _LONGEST_KEY, _LONGEST_NAME = 3, 48, 24  # characters
_SMALLEST_TAG = 5.0  # points
_LETTER, _SWATCH = 0.58 * TEXT, 2.4 * TEXT  # points across
_MOST_NAMED = 3  # variables, in the title of a key


def draw_bars(ax: Axes, answers: Answers) -> None:
    """The answers run from left to right, and from light to dark, in the order of their scale."""
    scales, classes = scales_of(answers.categories), len(answers.weights)
    label_rows(ax, answers.names)
    label_classes(ax, answers.classes, answers.weights)
    ax.set_xlim(-0.5, classes - 0.5)
    ax.spines[:].set_visible(False)
    ends = np.vstack([answers.values[span].cumsum(axis=0) for span in answers.spans])
    right = np.arange(classes) + _LENGTH * (ends - 0.5)
    left = right - _LENGTH * answers.values
    rows = np.broadcast_to(answers.variables[:, None], left.shape)
    top, bottom = rows - _THICKNESS / 2, rows + _THICKNESS / 2
    corners = np.stack([left, top, right, top, right, bottom, left, bottom], -1).reshape(-1, 4, 2)
    colours = np.vstack([_colours(scale)[places] for scale, places in scales]).repeat(classes, 0)
    parts = PolyCollection(list(corners), facecolors=colours, edgecolors="white", linewidths=0.3)
    ax.add_collection(parts, autolim=False)
    _tag_parts(ax, answers, corners, colours)
    _draw_keys(ax, answers.names, [scale for scale, _ in scales])


def _colours(scale: Scale) -> Floats:
    return np.asarray(mpl.colormaps["YlGnBu"](np.linspace(0.12, 0.95, len(scale))))


def _tag_parts(ax: Axes, answers: Answers, corners: Floats, colours: Floats) -> None:
    """Write short categories in the parts that have room: as outlines, since texts are slow."""
    classes, (width, height) = len(answers.weights), points(ax)
    size = min(TEXT - 2, fitting(_THICKNESS * height / answers.lines))
    if size < _SMALLEST_TAG:
        return
    tags = [tag for labels in answers.categories for tag in _tags(labels) for _ in range(classes)]
    lengths = (corners[:, 1, 0] - corners[:, 0, 0]) * width / classes
    roomy = [k for k, tag in enumerate(tags) if tag and lengths[k] > size * (0.7 * len(tag) + 0.5)]
    if not roomy:
        return
    outlines = {tag: _outline(tag, size) for tag in set(tags) if tag}
    light = colours[roomy, :3] @ (0.3, 0.59, 0.11) > 0.5
    written = PathCollection(
        [outlines[tags[k]] for k in roomy],
        offsets=corners[roomy].mean(axis=1),
        offset_transform=ax.transData,
        transform=Affine2D().scale(1 / 72) + ax.figure.dpi_scale_trans,
        facecolors=list(np.where(light, "black", "white")),
        linewidths=0,
    )
    ax.add_collection(written, autolim=False)


def _tags(categories: tuple[object, ...]) -> list[str]:
    """A variable's categories if all are short and plain, or else nothing for each."""
    tags = [str(category) for category in categories]
    plain = all(len(t) <= _LONGEST_TAG and t.isascii() and t.lstrip("-").isalnum() for t in tags)
    return tags if plain else [""] * len(tags)


def _outline(tag: str, size: float) -> Path:
    path = TextPath((0, 0), tag, size)
    middle = path.get_extents().get_points().mean(axis=0)
    return Path(np.asarray(path.vertices) - middle, path.codes)


def _draw_keys(ax: Axes, names: list[str], scales: list[Scale]) -> None:
    """One under another. Where there are several, each names the variables that it is for."""
    drop = 0.05  # inches
    short, style = literal(names, _LONGEST_NAME)
    for scale, title in _titles(short, scales, int(points(ax)[0] / _LETTER) + 1).items():
        below = ax.transAxes + ScaledTranslation(0, -drop, ax.figure.dpi_scale_trans)
        key = _key(ax, scale)
        key.set_bbox_to_anchor((0, 0), below)
        key.set_title(title)
        key.get_title().set(fontsize=TEXT, **style)
        ax.add_artist(key).set_clip_on(False)
        drop += key.get_window_extent().height / ax.figure.dpi


def _key(ax: Axes, scale: Scale) -> Legend:
    texts, style = literal(scale, _LONGEST_KEY)
    widths, room = [_SWATCH + _LETTER * len(text) for text in texts], points(ax)[0]
    columns = len(texts) if sum(widths) <= room else max(1, int(room / max(widths)))
    key = Legend(
        ax,
        [Patch(facecolor=tuple(colour)) for colour in _colours(scale)],
        [""] * len(texts),
        loc="upper left",
        ncols=math.ceil(len(texts) / math.ceil(len(texts) / columns)),
        alignment="left",
        fontsize=TEXT,
        frameon=False,
        borderaxespad=0,
        columnspacing=1,
        handlelength=1,
        handletextpad=0.4,
        labelspacing=0.3,
    )
    for label, text in zip(key.get_texts(), texts, strict=True):
        label.set(text=text, **style)
    return key


def _titles(names: list[str], scales: list[Scale], letters: int) -> dict[Scale, str]:
    """The variables of each scale. If the commonest has many, it goes last and names none."""
    users: dict[Scale, list[str]] = {}
    for name, scale in zip(names, scales, strict=True):
        users.setdefault(scale, []).append(name)
    if len(users) == 1:
        return {scales[0]: "Answer"}
    titles = {scale: textwrap.fill(", ".join(own), letters) for scale, own in users.items()}
    if len(users[usual := max(users, key=lambda scale: len(users[scale]))]) > _MOST_NAMED:
        del titles[usual]
        titles[usual] = "All other variables"
    return titles
