"""Frames and printed summaries, as tables of the page."""

from collections.abc import Iterable
from numbers import Integral, Real

import numpy as np
import pandas as pd

from bayeslca._questions.common import display
from bayeslca._questions.common.result import Result
from bayeslca._report import words
from bayeslca._report.blocks import Block, Cell, Grid

_MOST_ROWS = 500
_HEADINGS = {
    "bic": "BIC",
    "bic_difference": "BIC difference",
    "two_log_bayes_factor": "2 log Bayes factor",
    "error": "Monte Carlo error",
    "mcse": "Monte Carlo error",
    "probability_error": "Its Monte Carlo error",
    "p_value": "p-value",
    "df": "Degrees of freedom",
    "n_rows": "Cases",
    "n_parameters": "Parameters",
    "log_likelihood": "Log-likelihood",
    "sd": "Standard deviation",
    "se": "Standard error",
}


def figure(text: str) -> Cell:
    return Cell(text, number=True)


def variable_cells(result: Result) -> dict[str, Cell]:
    """Each variable's name, over what it records where the package knows that."""
    known = result.data.meanings
    return {name: Cell(name, known.get(name, "")) for name in result.data.categories}


def from_summary(blocks: Iterable[display.Block]) -> list[Block]:
    """What a result prints."""
    return [
        block
        if isinstance(block, str)
        else grid(block.title, block.frame, block.decimals, block.index)
        for block in blocks
    ]


def grid(caption: str, frame: pd.DataFrame, decimals: int = 2, index: bool = True) -> Grid:
    if len(frame) > _MOST_ROWS:
        caption += f" (the first {_MOST_ROWS} of {len(frame):,} rows)"
    headings = [_heading(column, frame.columns.name) for column in frame.columns]
    shown = frame.head(_MOST_ROWS)
    rows = [[_cell(value, decimals) for value in row] for row in shown.itertuples(index=False)]
    if index:
        headings = [*(_heading(name or "") for name in frame.index.names), *headings]
        keys = shown.index if frame.index.nlevels > 1 else [(key,) for key in shown.index]
        rows = [[*(Cell(str(k)) for k in key), *row] for key, row in zip(keys, rows, strict=True)]
    return Grid(caption, headings, rows)


def _heading(column: object, kind: object = None) -> str:
    if kind == "class" and isinstance(column, str):
        return column
    name = f"{kind} {column}" if kind else str(column)
    return _HEADINGS.get(name, name.replace("_", " ").capitalize())


def _cell(value: object, decimals: int) -> Cell:
    if isinstance(value, bool | np.bool_):
        return Cell("yes" if value else "no")
    if isinstance(value, Real):
        form = ",.0f" if isinstance(value, Integral) else f",.{decimals}f"
        return figure(words.number(float(value), form))
    return Cell(str(value))
