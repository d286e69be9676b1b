"""One summary of a result, shown as text in a terminal or as HTML in a notebook."""

import html
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd

BIC_SIGN = "higher is better"
_WIDTH = 100
_MOST_ROWS = 120


@dataclass(frozen=True, eq=False)
class Titled:
    """A table under a title, with its numbers rounded for reading."""

    title: str
    frame: pd.DataFrame
    decimals: int = 2
    index: bool = True

    def render(self, method: str) -> str:
        text: str = getattr(self.frame, method)(
            float_format=lambda value: f"{value:.{self.decimals}f}",
            na_rep="",
            index=self.index,
            max_rows=_MOST_ROWS,
        )
        return text


Block: TypeAlias = str | Titled


def as_text(blocks: Iterable[Block]) -> str:
    """Paragraphs and aligned tables."""
    parts = []
    for block in blocks:
        if isinstance(block, str):
            parts.append(textwrap.fill(block, _WIDTH, break_on_hyphens=False))
        else:
            rows = [row.rstrip() for row in block.render("to_string").splitlines()]
            parts.append("\n".join([textwrap.fill(block.title, _WIDTH), *rows]))
    return "\n\n".join(parts)


def as_html(blocks: Iterable[Block]) -> str:
    """The same, with every label escaped and kept from MathJax."""
    parts = [
        f"<p>{html.escape(block)}</p>"
        if isinstance(block, str)
        else f"<p><strong>{html.escape(block.title)}</strong></p>{block.render('to_html')}"
        for block in blocks
    ]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
