"""The parts that a report is made of. All their text is plain: the template escapes it.

A block is a paragraph (a string), a table, a picture or a list. The template ``page.html.j2``
tells the last three apart by their ``kind``.
"""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

_PIXELS_PER_INCH = 104  # a little over CSS's 96, to match the size of the page's text


@dataclass(frozen=True)
class Cell:
    """One cell of a table.

    Attributes
    ----------
    text, note
        What it says, and anything in smaller type under that.
    number
        Whether it is aligned as a number.
    shade
        A probability, which sets how dark its background is.
    lines
        Several lines, which take the place of ``text``.
    """

    text: str = ""
    note: str = ""
    number: bool = False
    shade: float | None = None
    lines: Sequence[str] = ()


@dataclass(frozen=True)
class Grid:
    """A table whose first column names its rows.

    Attributes
    ----------
    caption, headings, rows
        The text above it, the heading of each column, and its cells.
    prose
        Whether its cells hold running text. On a narrow screen, those of a row are then stacked.
    dense
        Whether it has many narrow columns of words, and so needs tighter spacing.
    folded
        Whether it is hidden until the reader clicks on its caption.
    note
        Any text under it.
    """

    kind: ClassVar[str] = "grid"
    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    prose: bool = False
    dense: bool = False
    folded: bool = False
    note: str = ""


@dataclass(frozen=True)
class Picture:
    """A plot that the page holds within itself.

    Attributes
    ----------
    caption, title
        The text under it, and the text for a reader who cannot see it.
    draw
        Returns the file of the image, in the format "svg", "png" or "pdf".
    inches
        Its width and its height.
    dense
        Whether it has fine detail. On a narrow screen it then scrolls sooner than it shrinks.
    """

    kind: ClassVar[str] = "picture"
    caption: str
    title: str
    draw: Callable[[str], bytes]
    inches: tuple[float, float]
    dense: bool = False

    @property
    def address(self) -> str:
        """The image itself, as a ``data:`` URL."""
        return f"data:image/svg+xml;base64,{base64.b64encode(self.draw('svg')).decode()}"

    @property
    def width(self) -> int:
        return round(self.inches[0] * _PIXELS_PER_INCH)

    @property
    def height(self) -> int:
        return round(self.inches[1] * _PIXELS_PER_INCH)


@dataclass(frozen=True)
class Bullets:
    """A list with a bullet before each item."""

    kind: ClassVar[str] = "bullets"
    items: Sequence[str]


Block: TypeAlias = str | Grid | Picture | Bullets


@dataclass(frozen=True)
class Section:
    """Blocks under a heading."""

    title: str
    blocks: Sequence[Block]

    @property
    def anchor(self) -> str:
        """The name by which the page's list of contents links to it."""
        return self.title.lower().replace(" ", "-")
