"""Rows of text cells, from a text file or a spreadsheet, become a frame."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np
import pandas as pd

from bayeslca._base.arrays import Bools
from bayeslca._base.errors import InputError
from bayeslca._base.words import counted, listing
from bayeslca._data.limits import check_cells
from bayeslca._data.reading.layout import Layout, find_footer, find_layout, is_blank
from bayeslca._data.reading.numerals import plain_numerals
from bayeslca._data.reading.raw import Reading, Row

_HEAD = _TAIL = 100  # rows that are searched for the header, and for a footer
_BLOCK = 250_000  # cells that are held as separate strings at one time


def read_grid(
    rows: Iterator[Row], header: int | None, *, decimal_comma: bool = False, ragged: bool = True
) -> Reading:
    """Find the table among the rows. With ``ragged``, a row may leave off its last empty cells."""
    head = list(islice(rows, _HEAD + (header or 0)))
    while all(is_blank(cells) for _, cells in head) and (more := list(islice(rows, _HEAD))):
        head = more
    if not (filled := [row for row in head if not is_blank(row[1])]):
        raise InputError("The file has no filled cells.")
    layout = find_layout(filled, header)
    notices = list(layout.notices)
    body = chain((row for row in head if row[0] >= layout.first_line), rows)
    body_rows = _without_footer(body, layout.width, notices)
    columns = _gather(_of_equal_width(body_rows, layout.width, notices, ragged), layout.width)
    if (stray := _stray_rows(columns, layout, notices)).any():
        columns = [column[~stray].remove_unused_categories() for column in columns]
    columns = [_with_plain_numerals(column, decimal_comma) for column in columns]
    frame = _frame(columns, layout.names)
    return Reading(
        frame, notices, typed=False, named=layout.names is not None, bookkeeping=layout.bookkeeping
    )


def _without_footer(rows: Iterable[Row], width: int, notices: list[str]) -> Iterator[Row]:
    tail: deque[Row] = deque()
    for row in rows:
        tail.append(row)
        if len(tail) > _TAIL:
            yield tail.popleft()
    filled = [row for row in tail if not is_blank(row[1])]
    size, said = find_footer(filled, width)
    notices += said
    last_line = filled[-1 - size][0] if filled else 0
    yield from (row for row in tail if row[0] <= last_line)


def _of_equal_width(
    rows: Iterable[Row], width: int, notices: list[str], ragged: bool
) -> Iterator[list[str]]:
    short = []
    for line, cells in rows:
        if len(cells) == width:
            yield cells
        elif is_blank(cells):
            continue
        elif len(cells) < width and ragged:
            short.append(line)
            yield cells + [""] * (width - len(cells))
        elif len(cells) > width and is_blank(cells[width:]):
            yield cells[:width]
        else:
            raise InputError(
                f"Line {line:,} of the file has {counted(len(cells), 'cell')}, but the table has "
                f"{counted(width, 'column')}. Put quotes round any value that holds the "
                "separator, or correct the layout with the sep and header options."
            )
    if short:
        notices.append(
            f"Read the absent last cells of {counted(len(short), 'short line')} as gaps: line "
            f"{listing(short)}. Check that the file is complete."
        )


def _gather(rows: Iterator[list[str]], width: int) -> list[pd.Categorical]:
    """The columns. Each block of rows is reduced to codes before the next is read."""
    parts: list[list[tuple[np.ndarray, np.ndarray]]] = [[] for _ in range(width)]
    total = 0
    while cells := list(chain.from_iterable(islice(rows, max(500, _BLOCK // width)))):
        block = np.array(cells, dtype=object).reshape(-1, width)
        check_cells(total := total + len(block), width)
        for column, part in zip(block.T, parts, strict=True):
            codes, values = pd.factorize(column)
            part.append((codes.astype(np.min_scalar_type(len(values))), values))
    if not total:
        raise InputError("The file has column names but no rows of data.")
    return [_join(part) for part in parts]


def _join(parts: list[tuple[np.ndarray, np.ndarray]]) -> pd.Categorical:
    starts = np.cumsum([0, *(len(values) for _, values in parts)])
    places, distinct = pd.factorize(np.concatenate([values for _, values in parts]))
    codes = [places[start:][part] for start, (part, _) in zip(starts, parts, strict=False)]
    parts.clear()
    return _categorical(np.concatenate(codes), distinct)


def _categorical(codes: np.ndarray, values: np.ndarray) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, pd.Index(values, dtype=object), validate=False)


def _holds(column: pd.Categorical, text: str) -> Bools:
    """The rows whose cell is this text, give or take spaces."""
    return np.array([value.strip() == text for value in column.categories.tolist()])[column.codes]


def _stray_rows(columns: list[pd.Categorical], layout: Layout, notices: list[str]) -> Bools:
    """Blank rows and repeats of the header."""
    empty = sum(_holds(column, "").astype(np.int32) for column in columns)
    blank = np.equal(empty, len(columns))
    if blank.any():
        # Where gaps are written as empty cells, a row of them may be a case with no answers.
        unused = sum(_holds(column, "").all() for column in columns)
        if (np.greater(empty, unused) & ~blank).any():
            notices.append(f"Read {counted(blank.sum(), 'empty row')} as having no answers.")
            blank[:] = False
        else:
            notices.append(f"Skipped {counted(blank.sum(), 'empty row')}.")
    repeats = _header_repeats(columns, layout.names or [])
    if repeats.any():
        notices.append(f"Skipped {counted(repeats.sum(), 'repeat')} of the header.")
    return blank | repeats


def _header_repeats(columns: list[pd.Categorical], names: list[str]) -> Bools:
    """Rows that hold every column's name, provided that no other row holds any."""
    none = np.zeros(len(columns[0]), bool)
    repeats = None
    for column, name in zip(columns, names, strict=False):
        if name.strip():
            rows = _holds(column, name.strip())
            if not rows.any() or (repeats is not None and (rows != repeats).any()):
                return none
            repeats = rows
    return none if repeats is None or len(columns) == 1 else repeats


def _with_plain_numerals(column: pd.Categorical, decimal_comma: bool) -> pd.Categorical:
    values = plain_numerals(column.categories.tolist(), commas_expected=decimal_comma)
    if values is None:
        return column
    codes, distinct = pd.factorize(np.array(values, dtype=object))
    return _categorical(codes[column.codes], distinct)


def _frame(columns: list[pd.Categorical], names: list[str] | None) -> pd.DataFrame:
    """Leave out columns with neither name nor content; a nameless first one holds row names."""
    pairs = zip(names or [""] * len(columns), columns, strict=True)
    named = [
        (name, column) for name, column in pairs if not is_blank([name, *column.categories[:9]])
    ]
    index = None
    if names and len(named) > 1:
        name, first = named[0]
        if not name.strip() and len(first.categories) == len(first):
            index = pd.Index(np.asarray(named.pop(0)[1]), dtype=object)
    frame = pd.DataFrame({place: column for place, (_, column) in enumerate(named)}, index=index)
    return frame.set_axis([name for name, _ in named], axis="columns")
