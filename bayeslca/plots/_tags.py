"""Names beside the points of a scatter plot, placed where they hide nothing."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Bbox

from bayeslca._base.arrays import Floats
from bayeslca.plots._canvas import GREY, TEXT
from bayeslca.plots._labels import literal

_LONGEST = 28  # characters
_NEAR, _FAR = (7,), (7, 18, 30, 44, 60, 80)  # points from the mark
_ANGLES = np.radians([0, 180, 315, 135, 45, 225, 270, 90])
_MARK = 4  # points: the radius kept clear around each mark


def tag_points(ax: Axes, places: Floats, names: Sequence[str], urgent: Sequence[bool]) -> None:
    """Name the ``urgent`` points first, from afar if need be, then others where there is room."""
    texts, style = literal(names, _LONGEST)
    radius = _MARK * ax.figure.dpi / 72
    taken = [Bbox([spot - radius, spot + radius]) for spot in ax.transData.transform(places)]
    for k in sorted(range(len(texts)), key=lambda k: not urgent[k]):
        look = style | ({"size": TEXT - 0.5} if urgent[k] else {"size": TEXT - 1.5, "color": GREY})
        for tag in _tags(ax, texts[k], tuple(places[k]), _FAR if urgent[k] else _NEAR, look):
            box = Text.get_window_extent(tag)  # without its leader line
            inside = ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max)
            if inside and not box.count_overlaps(taken):
                taken.append(box.padded(radius / 4))
                break
            tag.remove()


def _tags(
    ax: Axes, text: str, place: Any, distances: Sequence[float], look: dict[str, Any]
) -> Iterator[Annotation]:
    """The name, in one position after another, the nearest first."""
    leader = {"arrowstyle": "-", "color": GREY, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 4}
    for distance in distances:
        for across, up in zip(np.cos(_ANGLES).round(3), np.sin(_ANGLES).round(3), strict=True):
            yield ax.annotate(
                text,
                place,
                (distance * across, distance * up),
                textcoords="offset points",
                ha=("center", "left", "right")[int(np.sign(across))],
                va=("center", "bottom", "top")[int(np.sign(up))],
                arrowprops=leader if distance > _NEAR[0] else None,
                in_layout=False,
                **look,
            )
