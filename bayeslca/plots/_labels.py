"""The user's names and categories, drawn as the text they are."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.axes import Axes

from bayeslca._base.arrays import Floats
from bayeslca._questions.common.result import Result
from bayeslca.plots._canvas import TEXT, points
from bayeslca.plots._fonts import cover

_LONGEST_ROW, _LONGEST_COLUMN = 64, 40  # characters


def described(result: Result, names: Iterable[str]) -> list[str]:
    """Names of variables, each with what it records where the package knows that."""
    known = result.data.meanings
    return [f"{name} ({known[name]})" if name in known else name for name in names]


def literal(labels: Iterable[str], longest: int) -> tuple[list[str], dict[str, Any]]:
    """Labels on one line each, and the text properties under which none is read as markup."""
    whole = [" ".join(label.split()) for label in labels]
    short = [_shorten(label, longest) for label in whole]
    uses = Counter(short)
    distinct = [cut if uses[cut] == 1 else label for cut, label in zip(short, whole, strict=True)]
    texts, families = cover(distinct)
    return texts, {"fontfamily": families, "parse_math": False, "usetex": False}


def label_rows(ax: Axes, labels: Iterable[str]) -> None:
    """One row for each label, at 0, 1, ... from the top."""
    texts, style = literal(labels, _LONGEST_ROW)
    size = fitting(points(ax)[1] / len(texts))
    ax.set_yticks(range(len(texts)), texts, fontsize=size, **style)
    ax.set_ylim(len(texts) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)


def label_columns(ax: Axes, labels: Sequence[str]) -> None:
    """One column for each label, which is slanted unless all are short enough to lie flat."""
    texts, style = literal(labels, _LONGEST_COLUMN)
    pitch = points(ax)[0] / len(texts)
    if max(map(len, texts)) * TEXT * 0.8 > pitch:
        style |= {"rotation": 45, "ha": "right", "va": "center", "rotation_mode": "anchor"}
    ax.set_xticks(range(len(texts)), texts, fontsize=fitting(pitch * 0.75), **style)
    ax.set_xlim(-0.5, len(texts) - 0.5)
    ax.tick_params(axis="x", length=0, pad=6)


def label_classes(ax: Axes, titles: Sequence[str], weights: Floats) -> None:
    """One column for each class, at 0, 1, ..., headed by its name and size."""
    texts, style = literal(titles, _LONGEST_COLUMN)
    room = points(ax)[0] / len(texts)
    texts = [
        textwrap.fill(text, max(int(room / (0.6 * TEXT)), 8), break_long_words=False)
        for text in texts
    ]
    longest = max(len(line) for text in texts for line in text.splitlines())
    names = [f"{text}\n{weight:.0%}" for text, weight in zip(texts, weights, strict=True)]
    ax.set_xticks(
        range(len(names)), names, fontsize=fitting(room / max(4, 0.55 * longest)), **style
    )
    ax.tick_params(axis="x", length=0, labeltop=True, labelbottom=False)


def fitting(pitch: float) -> float:
    """The size of text for lines that are this many points apart."""
    return max(1.0, min(TEXT, 0.85 * pitch))


def _shorten(label: str, longest: int) -> str:
    """Cut from the middle, since questions often differ only at their ends."""
    half = longest // 2
    return label if len(label) <= longest else f"{label[:half]}…{label[1 - half :]}"
