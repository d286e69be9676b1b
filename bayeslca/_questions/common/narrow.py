"""Lay out a table that is too wide for the screen, and lose nothing of it.

Long text is wrapped. If that is not enough, the columns are dealt into panels, one under another,
and each panel repeats the labels of the rows.
"""

import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest
from typing import Any

import pandas as pd

_SPACING = 2  # between columns
_NARROWEST_TEXT = 16  # characters, below which text is not wrapped


@dataclass
class _Column:
    heading: str
    cells: list[str]
    is_text: bool  # it is then aligned left, and may be wrapped
    width: int

    @cached_property
    def least_width(self) -> int:
        """The width to which it can be wrapped without breaking a word."""
        if not self.is_text:
            return self.width
        words = [word for text in (*self.cells, self.heading) for word in text.split()]
        return min(self.width, max([_NARROWEST_TEXT, *map(len, words)]))

    def lines(self, text: str) -> list[str]:
        """Return a cell or the heading, cut into lines of the column's width."""
        lines = textwrap.wrap(text, self.width, break_on_hyphens=False) or [""]
        return [x.ljust(self.width) if self.is_text else x.rjust(self.width) for x in lines]


def narrowed(frame: pd.DataFrame, index: bool, number: Callable[[float], str], width: int) -> str:
    """Return a frame as text of at most this width. ``number`` writes a float."""
    labels = _label_columns(frame.index) if index else []
    columns = [_column(name, values, number) for name, values in frame.items()]
    if not labels:
        labels, columns = columns[:1], columns[1:]
    everything = labels + columns
    if _width_of(everything, wrapped=True) <= width:
        _squeeze(everything, width)
        return _panel(everything)

    _squeeze(labels, width // 2)
    room = width - _width_of(labels) - _SPACING
    panels: list[list[_Column]] = [[]]
    for column in columns:
        if panels[-1] and _width_of([*panels[-1], column], wrapped=True) > room:
            panels.append([])
        panels[-1].append(column)
    for panel in panels:
        _squeeze(panel, room)
    texts = [_panel(labels + panels[0])]
    for panel in panels[1:]:  # a row with nothing more to show is not repeated
        filled = [k for k in range(len(frame)) if len(labels) > 1 or any(x.cells[k] for x in panel)]
        texts.append(
            _panel([replace(x, cells=[x.cells[k] for k in filled]) for x in labels + panel])
        )
    return "\n\n".join(texts)


def _column(name: Any, values: pd.Series, number: Callable[[float], str]) -> _Column:
    def write(value: Any) -> str:
        if pd.api.types.is_scalar(value) and pd.isna(value):
            return ""
        return number(value) if isinstance(value, float) else str(value)

    cells = [write(value) for value in values]
    heading = str(name).replace("_", " ")
    is_text = any(isinstance(x, str | list) and re.search(r"[^\d\s.±+-]", str(x)) for x in values)
    return _Column(heading, cells, is_text, max(map(len, [*cells, *heading.split(), " "])))


def _label_columns(index: pd.Index) -> list[_Column]:
    """Return a column for each level of an index. An outer label is written only once."""
    columns = []
    for level, name in enumerate(index.names):
        cells = [str(label) for label in index.get_level_values(level)]
        if level < index.nlevels - 1:
            repeats = [
                k > 0 and index[k][: level + 1] == index[k - 1][: level + 1]
                for k in range(len(index))
            ]
            cells = ["" if repeated else x for x, repeated in zip(cells, repeats, strict=True)]
        heading = str(name or "")
        columns.append(_Column(heading, cells, True, max(map(len, [*cells, heading, " "]))))
    return columns


def _width_of(columns: list[_Column], wrapped: bool = False) -> int:
    widths = [column.least_width if wrapped else column.width for column in columns]
    return sum(widths) + _SPACING * (len(columns) - 1)


def _squeeze(columns: list[_Column], width: int) -> None:
    """Narrow the widest text until all the columns fit. Words are broken only as a last resort."""
    while _width_of(columns) > width:  # each pass takes a character off
        texts = [column for column in columns if column.is_text and column.width > 1]
        if not texts:
            return
        max(texts, key=lambda column: (column.width > column.least_width, column.width)).width -= 1


def _panel(columns: list[_Column]) -> str:
    headings = [column.lines(column.heading) for column in columns]
    depth = max(map(len, headings))
    rows = [[[""] * (depth - len(lines)) + lines for lines in headings]]
    rows += [[x.lines(x.cells[k]) for x in columns] for k in range(len(columns[0].cells))]
    return "\n".join(
        (" " * _SPACING).join(part.ljust(x.width) for part, x in zip(line, columns, strict=True))
        for row in rows
        for line in zip_longest(*row, fillvalue="")
    )
