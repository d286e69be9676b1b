"""Label rows and columns with the user's names and categories, exactly as they are written.

A label may be long, be in any script, or look like Matplotlib's markup for formulas.
"""

import textwrap
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.axes import Axes

from bayeslca._base.arrays import Floats
from bayeslca._questions.common.result import Result
from bayeslca.plots._canvas import size_in_points
from bayeslca.plots._fonts import with_fonts
from bayeslca.plots._style import TEXT_SIZE

LONGEST_ROW_LABEL = 64  # characters
_LONGEST_COLUMN_LABEL = 40  # characters
_LONGEST_MEANING = 40  # characters; tables have the whole of a variable's label
_SHORTEST_WRAPPED_LINE = 8  # characters

# Rough widths of a character, as shares of the font size.
_WIDE_CHARACTER = 0.8
_USUAL_CHARACTER = 0.6
_NARROW_CHARACTER = 0.55

_TEXT_SHARE = 0.85  # the share of the space between two lines that their text may fill
_SLANTED_SPACING = 0.75  # the space between slanted labels, as a share of a column's width


def with_meanings(result: Result, names: Iterable[str]) -> list[str]:
    """Return the names of variables, each with what it records where that is known."""
    meanings = {
        name: _shorten(text, _LONGEST_MEANING) for name, text in result.data.meanings.items()
    }
    return [f"{name} ({meanings[name]})" if name in meanings else name for name in names]


def drawable(labels: Iterable[str], longest: int) -> tuple[list[str], dict[str, Any]]:
    """Return the labels on one line each, and the text properties that draw them as written.

    Each is cut to ``longest`` characters, unless that would make it the same as another.
    """
    whole = [" ".join(label.split()) for label in labels]
    short = [_shorten(label, longest) for label in whole]
    uses = Counter(short)
    distinct = [cut if uses[cut] == 1 else label for cut, label in zip(short, whole, strict=True)]
    texts, families = with_fonts(distinct)
    return texts, {"fontfamily": families, "parse_math": False, "usetex": False}


def font_size_for(line_spacing: float) -> float:
    """Return the font size for lines of text that are this many points apart."""
    return max(1.0, min(TEXT_SIZE, _TEXT_SHARE * line_spacing))


def row_font_size(ax: Axes, n_rows: int) -> float:
    """Return the font size for axes that hold this many rows of text."""
    return font_size_for(size_in_points(ax).height / n_rows)


def label_rows(ax: Axes, labels: Iterable[str]) -> None:
    """Give each label a row, at y = 0, 1, ... from the top."""
    texts, style = drawable(labels, LONGEST_ROW_LABEL)
    ax.set_yticks(range(len(texts)), texts, fontsize=row_font_size(ax, len(texts)), **style)
    ax.set_ylim(len(texts) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)


def label_columns(ax: Axes, labels: Sequence[str]) -> None:
    """Give each label a column, at x = 0, 1, ... They are slanted unless all can lie flat."""
    texts, style = drawable(labels, _LONGEST_COLUMN_LABEL)
    column_width = size_in_points(ax).width / len(texts)
    longest = max(len(text) for text in texts)
    if longest * TEXT_SIZE * _WIDE_CHARACTER > column_width:
        style |= {"rotation": 45, "ha": "right", "va": "center", "rotation_mode": "anchor"}
    font_size = font_size_for(column_width * _SLANTED_SPACING)
    ax.set_xticks(range(len(texts)), texts, fontsize=font_size, **style)
    ax.set_xlim(-0.5, len(texts) - 0.5)
    ax.tick_params(axis="x", length=0, pad=6)


def label_classes(ax: Axes, titles: Sequence[str], weights: Floats) -> None:
    """Give each class a column, at x = 0, 1, ..., headed by its title and its weight."""
    texts, style = drawable(titles, _LONGEST_COLUMN_LABEL)
    column_width = size_in_points(ax).width / len(texts)
    line_length = max(int(column_width / (_USUAL_CHARACTER * TEXT_SIZE)), _SHORTEST_WRAPPED_LINE)
    texts = [textwrap.fill(text, line_length, break_long_words=False) for text in texts]
    headings = [f"{text}\n{weight:.0%}" for text, weight in zip(texts, weights, strict=True)]

    longest_line = max(len(line) for text in texts for line in text.splitlines())
    width_in_font_sizes = max(4, _NARROW_CHARACTER * longest_line)  # 4 leaves room for the weight
    font_size = font_size_for(column_width / width_in_font_sizes)
    ax.set_xticks(range(len(headings)), headings, fontsize=font_size, **style)
    ax.tick_params(axis="x", length=0, labeltop=True, labelbottom=False)


def _shorten(label: str, longest: int) -> str:
    """Cut a long label from the middle, since questions often differ only at their ends."""
    if len(label) <= longest:
        return label
    head = longest // 2
    tail = head - 1  # the ellipsis takes one character
    return f"{label[:head]}…{label[-tail:]}"
