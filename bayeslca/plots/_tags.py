"""Names beside the points of a scatter plot, placed where they hide nothing."""

from collections.abc import Sequence
from itertools import product

from matplotlib.axes import Axes
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from bayeslca._base.arrays import Floats
from bayeslca.plots._canvas import GREY, TEXT
from bayeslca.plots._labels import literal

_LONGEST = 28  # characters
_NEAR, _FAR = (7,), (7, 18, 30, 44, 60, 80)  # points from the mark
_DIRECTIONS = [(1, 0), (-1, 0), (0.7, -0.7), (-0.7, 0.7), (0.7, 0.7), (-0.7, -0.7), (0, -1), (0, 1)]
_LEADER = {"arrowstyle": "-", "color": GREY, "linewidth": 0.6, "shrinkA": 1, "shrinkB": 4}
_MARK = 4  # points: the radius kept clear around each mark


def tag_points(ax: Axes, places: Floats, names: Sequence[str], urgent: Sequence[bool]) -> None:
    """Name the ``urgent`` points first, from afar if need be, then others where there is room."""
    texts, style = literal(names, _LONGEST)
    radius = _MARK * ax.figure.dpi / 72
    taken = [Bbox([spot - radius, spot + radius]) for spot in ax.transData.transform(places)]
    for k in sorted(range(len(texts)), key=lambda k: not urgent[k]):
        look = style | ({"size": TEXT - 0.5} if urgent[k] else {"size": TEXT - 1.5, "color": GREY})
        tag = ax.annotate(texts[k], places[k], (0, 0), textcoords="offset points", **look)
        tag.set_in_layout(False)
        if _settle(ax, tag, _FAR if urgent[k] else _NEAR, taken):
            taken.append(tag.get_window_extent().padded(radius / 2))
        else:
            tag.remove()


def _settle(ax: Axes, tag: Annotation, distances: Sequence[float], taken: list[Bbox]) -> bool:
    """Move the tag to the nearest free place, if there is one."""
    for distance, (across, up) in product(distances, _DIRECTIONS):
        tag.set_position((distance * across, distance * up))
        tag.set_horizontalalignment("left" if across > 0 else "right" if across else "center")
        tag.set_verticalalignment("bottom" if up > 0 else "top" if up else "center")
        box = tag.get_window_extent()
        inside = ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max)
        if inside and not box.count_overlaps(taken):
            if distance > _NEAR[0]:
                ax.annotate("", tag.xy, tag.xyann, textcoords="offset points", arrowprops=_LEADER)
            return True
    return False
