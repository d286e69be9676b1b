"""Fonts for labels in any script."""

import unicodedata
from collections.abc import Iterator, Sequence
from functools import cache

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

# Matplotlib's own extras: mathematical symbols, and a box for every character.
_NOT_FOR_TEXT = ("cm", "STIX", "Last Resort", "LastResort", ".LastResort")


def cover(texts: Sequence[str]) -> tuple[list[str], list[str]]:
    """The texts as they can be drawn, and the font families that draw them.

    A character that no installed font has is written as its escape, such as ``\\u0939``.
    """
    families = list(mpl.rcParams["font.family"])
    usual = _characters(font_manager.findfont(font_manager.FontProperties()))
    lacking = set("".join(texts)) - usual
    unprintable = {c for c in "".join(texts) if unicodedata.category(c) in ("Cc", "Cs", "Co", "Cn")}
    for family, path in _installed():
        if not lacking - unprintable:
            break
        if found := lacking & _characters(path):
            families.append(family)
            lacking -= found
    escapes = {ord(c): c.encode("unicode_escape").decode() for c in lacking | unprintable}
    return [text.translate(escapes) for text in texts], families


def _installed() -> Iterator[tuple[str, str]]:
    """Each family's upright, regular face, those without serifs first."""
    faces = {
        font.name: font.fname
        for font in font_manager.fontManager.ttflist
        if (font.style, font.weight, font.stretch) == ("normal", 400, "normal")
        and not font.name.startswith(_NOT_FOR_TEXT)
    }
    for name in sorted(faces, key=lambda name: ("Sans" not in name, "Mono" in name, name)):
        yield name, faces[name]


@cache
def _characters(path: str) -> frozenset[str]:
    try:
        font = FT2Font(str(path))
    except (OSError, RuntimeError):  # removed or damaged since Matplotlib listed it
        return frozenset()
    return frozenset(map(chr, font.get_charmap())) if font.scalable else frozenset()
