"""What a page is made of. All text is plain: the template escapes it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, TypeAlias


@dataclass(frozen=True)
class Cell:
    """Text with a smaller ``note`` under it, or else several ``lines``. A probability is shaded."""

    text: str = ""
    note: str = ""
    number: bool = False
    shade: float | None = None
    lines: Sequence[str] = ()


@dataclass(frozen=True)
class Grid:
    """A table whose first column names its rows. On a narrow screen, rows of ``prose`` stack.

    A ``dense`` one has many narrow columns of words. A ``folded`` one opens from its caption.
    """

    kind: ClassVar[str] = "grid"
    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    prose: bool = False
    dense: bool = False
    folded: bool = False


@dataclass(frozen=True)
class Picture:
    kind: ClassVar[str] = "picture"
    caption: str
    title: str
    address: str  # a data: URL
    width: int  # CSS pixels
    height: int
    dense: bool = False  # on a narrow screen it scrolls sooner than it shrinks


@dataclass(frozen=True)
class Bullets:
    kind: ClassVar[str] = "bullets"
    items: Sequence[str]


Block: TypeAlias = str | Grid | Picture | Bullets


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]

    @property
    def anchor(self) -> str:
        return self.title.lower().replace(" ", "-")
