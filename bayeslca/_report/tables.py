"""Turn data frames, and the summaries that results print, into tables of the report."""

import re
from collections.abc import Iterable
from numbers import Integral, Real

import numpy as np
import pandas as pd

from bayeslca._questions.common import display
from bayeslca._questions.common.result import Result
from bayeslca._report import words
from bayeslca._report.blocks import Block, Cell, Grid

_MOST_ROWS = 500
_FIGURE = re.compile(r"[-+]?[\d.,]+(%| ± [\d.]+)")  # a share, or a number with its error, as text
# Any other column is headed by its own name, with spaces and a capital.
_HEADINGS = {
    "bic": "BIC",
    "sbic": "Singular BIC",
    "two_log_evidence": "2 log evidence",
    "some_empty": "Probability of an empty class",
    "truth_agreement": "With the known groups",
    "m1": "M1",
    "m2": "M2",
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


def number_cell(text: str) -> Cell:
    """Return a cell that is aligned as a number."""
    return Cell(text, number=True)


def variable_cells(result: Result) -> dict[str, Cell]:
    """Return a cell for each variable: its name, over what it records where that is known."""
    meanings = result.data.meanings
    return {name: Cell(name, note=meanings.get(name, "")) for name in result.data.categories}


def from_summary(printed: Iterable[display.Block]) -> list[Block]:
    """Return the paragraphs and tables that a result prints, as blocks of the report."""
    blocks: list[Block] = []
    for block in display.unfolded(printed):
        if isinstance(block, str):
            blocks.append(block)
        else:
            blocks.append(from_frame(block.title, block.frame, block.decimals, block.index))
    return blocks


def from_frame(caption: str, frame: pd.DataFrame, decimals: int = 2, index: bool = True) -> Grid:
    """Return a frame as a table. With ``index``, the levels of its index are the first columns."""
    if len(frame) > _MOST_ROWS:
        caption += f" (the first {_MOST_ROWS} of {len(frame):,} rows)"
    shown = frame.head(_MOST_ROWS)
    headings = [_heading(column, frame.columns.name) for column in frame.columns]
    rows = [[_cell(value, decimals) for value in row] for row in shown.itertuples(index=False)]
    if index:
        headings = [_heading(name or "") for name in frame.index.names] + headings
        for key, row in zip(shown.index, rows, strict=True):
            levels = key if frame.index.nlevels > 1 else [key]
            row[:0] = [Cell(str(level)) for level in levels]
    return Grid(caption, headings, rows)


def _heading(column: object, axis_name: object = None) -> str:
    """Return a column's heading. On an axis named "class", the column 2 is headed "Class 2"."""
    if axis_name == "class" and isinstance(column, str):
        return column  # the user's own name for the class
    name = f"{axis_name} {column}" if axis_name else str(column)
    return _HEADINGS.get(name, name.replace("_", " ").capitalize())


def _cell(value: object, decimals: int) -> Cell:
    if isinstance(value, bool | np.bool_):
        return Cell("yes" if value else "no")
    if isinstance(value, Real):
        form = ",.0f" if isinstance(value, Integral) else f",.{decimals}f"
        return number_cell(words.number(float(value), form))
    return Cell(str(value), number=bool(_FIGURE.fullmatch(str(value))))
