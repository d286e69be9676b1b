"""What the Word and the LaTeX reports share: plain text, and the sizes of things on a page."""

import re
from typing import NamedTuple

from bayeslca._report.blocks import Cell, Grid, Picture

TEXT_INCHES = 6.5  # the width between the margins, on A4 or letter paper
PADDING = 0.1  # inches, of the two sides of a cell together
_TALLEST_PICTURE = 7.8  # inches
_FONT_SIZES = (9.5, 9.0, 8.0, 7.0, 6.0)  # points, of a table; the largest that fits is used
_CHARACTER = 0.48 / 72  # inches for each point of font size, in Times
_LONGEST_UNBROKEN = 30  # characters of a word that is sure of one line

# Control characters cannot be written. Nor can the marks that isolate right-to-left text in HTML.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0e-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_ISOLATES = re.compile(r"[\u2066-\u2069]")


class TableLayout(NamedTuple):
    font_size: float  # points
    widths: list[float]  # inches, with the padding
    numeric: list[bool]


def plain_text(text: str) -> str:
    """Return text on one line, with a mark in place of any character that cannot be written."""
    return " ".join(_UNWRITABLE.sub("?", _ISOLATES.sub("", text)).split())


def lines_of(cell: Cell) -> list[str]:
    """Return the text of a cell, without its note."""
    return list(cell.lines) or [cell.text]


def table_layout(grid: Grid) -> TableLayout:
    """Give each column the width of its text. If that is too much, the columns of words wrap."""
    columns = list(zip(*grid.rows, strict=True)) or [()] * len(grid.headings)
    numeric = [any(cell.number for cell in cells) for cells in columns]
    least, wanted = [], []
    for heading, cells, is_numeric in zip(grid.headings, columns, numeric, strict=True):
        texts = [text for cell in cells for text in (*lines_of(cell), cell.note)]
        unbroken = texts if is_numeric else [word for text in texts for word in text.split()]
        in_heading = max(map(len, re.split("[ -]", heading))) + 1  # bold is wider
        least.append(min(max([in_heading, *map(len, unbroken)]), _LONGEST_UNBROKEN) + 1)
        wanted.append(max([len(heading) + 1, *map(len, texts)]) + 2)

    room = TEXT_INCHES - PADDING * len(columns)
    fitting = (size for size in _FONT_SIZES if sum(least) * _CHARACTER * size <= room)
    size = next(fitting, _FONT_SIZES[-1])
    spare = room / (_CHARACTER * size) - sum(least)
    share = min(max(spare, 0) / (sum(wanted) - sum(least)), 1)
    characters = [a + share * (b - a) for a, b in zip(least, wanted, strict=True)]
    inches_each = room / sum(characters)  # the table is as wide as the text
    return TableLayout(size, [PADDING + n * inches_each for n in characters], numeric)


def picture_width(picture: Picture) -> float:
    """Return the width in inches at which a picture fits a page."""
    width, height = picture.inches
    return min(width, TEXT_INCHES, width * _TALLEST_PICTURE / height)
