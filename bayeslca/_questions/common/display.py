"""The ways to show a result: as text or HTML, as JSON, and as tables and files to save.

``summary``, ``facts``, ``tables``, ``parts`` and ``attachments`` dispatch on the type of the
result, and each question's ``show`` module registers its own versions. A summary is a list of
blocks, each of which is a paragraph, a ``Titled`` table, or more that is ``Folded`` away.
"""

import html
import math
import shutil
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import singledispatch
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayeslca._base.files import Writer
from bayeslca._base.notices import code_of
from bayeslca._questions.common.narrow import narrowed

BIC_SIGN = "higher is better"
AFTER_SELECTION = (
    "Intervals and p-values are conditional on the selected variables and number of classes: they "
    "do not allow for these having been chosen on the same data."
)
DIRECT_EFFECTS_TITLE = "Dependent pairs: log odds ratios inside the classes"
MOST_PAIRS_SHOWN = 10  # rows of a printed table of pairs of variables
_WIDEST_LINE = 100
_NARROWEST_LINE = 40


@dataclass(frozen=True, eq=False)
class Titled:
    """A table under a title, with its numbers rounded for reading."""

    title: str
    frame: pd.DataFrame
    decimals: int = 2
    index: bool = True
    most_rows: int | None = 120

    def render(self, method: str) -> str:
        """Return the table as the frame's method "to_string" or "to_html" writes it."""
        text: str = getattr(self.frame, method)(
            float_format=self._number, na_rep="", index=self.index, max_rows=self.most_rows
        )
        return text

    def as_text(self, width: int) -> str:
        """Return the title and the table, in lines of at most this width."""
        rows = [row.rstrip() for row in self.render("to_string").splitlines()]
        if max(map(len, rows)) > width:
            shown = self.frame.iloc[: self.most_rows]
            rows = narrowed(shown, self.index, self._number, width).splitlines()
            if len(shown) < len(self.frame):
                rows.append(f"... and {len(self.frame) - len(shown):,} more rows")
        return "\n".join([wrapped(self.title, width), *(row.rstrip() for row in rows)])

    def _number(self, value: float) -> str:
        return f"{value:.{self.decimals}f}"


@dataclass(frozen=True, eq=False)
class Folded:
    """Blocks that are shown only on request, under a name of a few words."""

    name: str
    blocks: "Sequence[Block]"


Block: TypeAlias = str | Titled | Folded
Tables: TypeAlias = dict[str, pd.DataFrame]


@singledispatch
def summary(result: Any) -> list[Block]:
    """Return the blocks that printing a result shows, with its finding first."""
    raise NotImplementedError


@singledispatch
def facts(result: Any) -> dict[str, Any]:
    """Return the entries of a result's JSON, beyond those that all results have."""
    raise NotImplementedError


@singledispatch
def tables(result: Any) -> Tables:
    """Return the tables that are saved as CSV, by file stem. A named index is written too."""
    raise NotImplementedError


@singledispatch
def parts(result: Any) -> list[Any]:
    """Return the results that were computed from this one, and are shown and saved with it."""
    return []


@singledispatch
def attachments(result: Any) -> dict[str, Writer]:
    """Return any other files to save: for each file name, a function that writes to a path."""
    return {name: write for part in parts(result) for name, write in attachments(part).items()}


def all_notices(result: Any) -> list[str]:
    """Return the notices of a result and of its parts, each once."""
    of_parts = [notice for part in parts(result) for notice in all_notices(part)]
    return list(dict.fromkeys([*result.notices, *of_parts]))


def all_tables(result: Any) -> Tables:
    """Return the tables of a result and of its parts."""
    found = dict(tables(result))
    for part in parts(result):
        found |= all_tables(part)
    return found


def summary_with_caveats(result: Any) -> list[Block]:
    """Return the summary with the caveats that it needs when it is not part of another result."""
    blocks = [*summary(result), *design_paragraphs(result)]
    if getattr(result, "after_selection", False):
        blocks.append(AFTER_SELECTION)
    return blocks


def design_paragraphs(result: Any) -> list[str]:
    """Return a paragraph on the survey design of a result's data, if they have one."""
    data = getattr(result, "data", None)  # an inspection has none
    if data is None or not data.design:
        return []
    columns = ", ".join(f"{role.replace('_', ' ')} {name}" for role, name in data.design.items())
    return [
        f"Survey design: {columns}. Standard errors follow the design. BIC takes the "
        f"{result.n_rows:,} rows at their effective size of {data.effective_rows:,.0f}."
    ]


def with_notices(result: Any) -> list[Block]:
    """Return everything that printing a result shows: its summary, caveats and notices."""
    return [*summary_with_caveats(result), *notice_paragraphs(all_notices(result))]


def notice_paragraphs(notices: Iterable[str]) -> list[str]:
    return [f"Notice: {notice}" for notice in notices]


def notice_facts(notices: Sequence[str]) -> dict[str, list[str]]:
    """Return the two keys that every JSON object has."""
    return {"notices": list(map(str, notices)), "notice_codes": list(map(code_of, notices))}


def labelled_categories(result: Any) -> dict[str, tuple[Any, ...]]:
    """Return the categories of each variable, as their value labels where they have them."""
    data = result.data
    return dict(data.categories | data.value_labels)


def with_value_labels(result: Any, by_answer: pd.DataFrame) -> pd.DataFrame:
    """Return a frame that has a row for each answer, with value labels in place of codes."""
    if not result.data.value_labels:
        return by_answer
    answers = [
        (name, str(label))
        for name, labels in labelled_categories(result).items()
        for label in labels
    ]
    return by_answer.set_axis(pd.MultiIndex.from_tuples(answers, names=by_answer.index.names))


def class_titles(result: Any) -> list[str]:
    """Return the names of the classes, or else "Class 1", "Class 2", ..."""
    return list(result.data.class_names) or [f"Class {g + 1}" for g in range(result.classes)]


def first_class(result: Any) -> str:
    """Return the name of the first class, which is the reference of all coefficients."""
    names = result.data.class_names
    return str(names[0]) if names else "class 1"


def with_row_labels(rows: pd.DataFrame) -> pd.DataFrame:
    """Return a frame of rows as a file has it: indexed by their IDs, or else by numbers from 1."""
    if isinstance(rows.index, pd.RangeIndex):
        return rows.set_axis(pd.RangeIndex(1, len(rows) + 1, name="row"))
    return rows.rename_axis(rows.index.name or "id")


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a dictionary for each row of a frame, with its index if that is named."""
    return list(frame.reset_index(drop=not any(frame.index.names)).to_dict("records"))


def plain(value: Any) -> Any:
    """Return nested values as strict JSON has them: no NumPy, and None for NaN and infinity."""
    if isinstance(value, pd.DataFrame):
        value = records(value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if value is pd.NA:
        return None
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def unfolded(blocks: Iterable[Block]) -> list[str | Titled]:
    """Return the blocks with all that is folded laid open in its place."""
    flat: list[str | Titled] = []
    for block in blocks:
        flat += unfolded(block.blocks) if isinstance(block, Folded) else [block]
    return flat


def screen_width() -> int:
    """Return the width of the terminal, within reason. It is 80 where there is none."""
    return min(max(shutil.get_terminal_size().columns, _NARROWEST_LINE), _WIDEST_LINE)


def wrapped(text: str, width: int) -> str:
    return textwrap.fill(text, width, break_on_hyphens=False)


def as_text(blocks: Iterable[Block], how_to_unfold: str = "details()") -> str:
    """Return blocks as paragraphs and tables that fit the screen. The folded are only named."""
    width = screen_width()
    pieces, folded = [], []
    for block in blocks:
        if isinstance(block, Folded):
            folded.append(block.name)
        else:
            pieces.append(wrapped(block, width) if isinstance(block, str) else block.as_text(width))
    if folded:
        pieces.append(wrapped(f"For more, use {how_to_unfold}: {'; '.join(folded)}.", width))
    return "\n\n".join(pieces)


def as_html(blocks: Iterable[Block]) -> str:
    """Return blocks as HTML for a notebook, with every label escaped and kept from MathJax."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(map(_html_of, blocks))}</div>'


def _html_of(block: Block) -> str:
    if isinstance(block, str):
        return f"<p>{html.escape(block)}</p>"
    if isinstance(block, Titled):
        return f"<p><strong>{html.escape(block.title)}</strong></p>{block.render('to_html')}"
    name = html.escape(block.name[0].upper() + block.name[1:])
    return f"<details><summary>{name}</summary>{''.join(map(_html_of, block.blocks))}</details>"


@dataclass(frozen=True, eq=False, repr=False)
class Printout:
    """Blocks that print as text, or as HTML in a notebook."""

    _blocks: Sequence[Block]

    def __repr__(self) -> str:
        return as_text(self._blocks)

    def _repr_html_(self) -> str:
        return as_html(self._blocks)
