"""jamovi's ``.omv`` format, which is a zip archive of four files.

- ``metadata.json`` describes each column, which jamovi calls a field.
- ``data.bin`` holds the columns one after another, as 4-byte integers or 8-byte floats.
- ``strings.bin`` holds free text. A column of it stores where each row's text starts in this file.
- ``xdata.json`` lists the levels of the columns that have them.

A column with levels stores a number for each row. For an integer column that is its value. For
a text column it is only the level's index, and the value is the text that was imported.
"""

import io
import json
import operator
import re
import zipfile
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayeslca._base.notices import Coded
from bayeslca._base.words import counted
from bayeslca._data.labels import Label, is_number, parse
from bayeslca._data.limits import check_cells
from bayeslca._data.options import ReadOptions
from bayeslca._data.reading.raw import Reading
from bayeslca._data.reading.typed import on_declared_missing, with_value_labels

_MISSING_INTEGER = -(2**31)
# A rule by which the user declares values missing, such as == 99 or == 'refused'.
_MISSING_RULE = re.compile(r"\s*(?P<sign>[=!<>]=|[<>])\s*(?P<bound>.*?)\s*")
_COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<=": operator.le,
    ">=": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
}


class _Level(NamedTuple):
    label: str  # what jamovi shows
    value: Label  # the integer, or the text that was imported


def read_jamovi(content: bytes, options: ReadOptions) -> Reading:
    """Read the rows that jamovi shows, with its missing values, level orders and weights."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        wanted = [name for name in archive.namelist() if name.endswith((".json", ".bin"))]
        files = {name: archive.read(name) for name in wanted}
    metadata = json.loads(files["metadata.json"])["dataSet"]
    level_lists = json.loads(files.get("xdata.json", "{}"))
    n_rows = metadata["rowCount"]
    stream = io.BytesIO(files["data.bin"])
    strings = files.get("strings.bin", b"")
    check_cells(n_rows, len(metadata["fields"]))

    columns = {}
    codes = {}
    with_declared_missing = []
    outputs = []
    shown = np.ones(n_rows, bool)
    for field in metadata["fields"]:
        name = field["name"]
        values = _next_column(stream, n_rows, field["type"], strings)
        if field.get("columnType") == "Filter":
            if field.get("active", True):
                shown &= (values == 1).to_numpy(bool, na_value=False)
            continue
        if field.get("columnType") == "Output":
            outputs.append(name)

        is_text = field.get("dataType") == "Text"
        levels = _levels(level_lists.get(name, {}).get("labels", []), is_text)
        missing = _declared_missing(values, levels, field.get("missingValues") or [])
        if missing.any():
            with_declared_missing.append(name)
        labels = {number: level.label for number, level in levels.items()}
        column, own_codes = with_value_labels(values.mask(missing), labels, in_declared_order=True)
        if field.get("measureType") == "Ordinal" and column.dtype == "category":
            column = column.cat.as_ordered()
        columns[name] = column
        if not is_text:
            codes[name] = own_codes

    frame = pd.DataFrame(columns)
    notices = on_declared_missing(with_declared_missing)
    if hidden := int((~shown).sum()):
        frame = frame.set_axis(range(1, n_rows + 1))[shown]  # numbered as in jamovi
        text = f"Left out {counted(hidden, 'row')} that a filter hides in jamovi."
        notices.append(Coded("rows-filtered", text))
    return Reading(
        frame,
        notices,
        codes=codes,
        variable_labels={field["name"]: field.get("description") for field in metadata["fields"]},
        outputs=outputs,
        counts=metadata.get("weights"),
    )


def _next_column(stream: io.BytesIO, n_rows: int, stored_as: str, strings: bytes) -> pd.Series:
    """Consume one column of ``data.bin``, and return its floats, integers or texts."""
    dtype = np.dtype("<f8" if stored_as == "number" else "<i4")
    values = pd.Series(np.frombuffer(stream.read(n_rows * dtype.itemsize), dtype, n_rows))
    if stored_as == "number":
        return values
    integers = values.astype("Int64").mask(values == _MISSING_INTEGER)
    if stored_as != "string":
        return integers
    texts = {}
    for start in integers.dropna():
        end = strings.index(b"\0", start)
        texts[start] = strings[start:end].decode()
    return integers.map(texts)


def _levels(entries: list[list[Any]], is_text: bool) -> dict[int, _Level]:
    """Return the level of each stored number, in their declared order.

    An entry is the number, the label and, in newer files, the text that was imported.
    """
    levels = {}
    for number, label, *rest in entries:
        imported = rest[0] if rest else label
        levels[number] = _Level(str(label), str(imported) if is_text else number)
    return levels


def _declared_missing(values: pd.Series, levels: dict[int, _Level], rules: list[str]) -> pd.Series:
    """Return which rows meet one of the column's rules for missing values."""
    matches = [match for rule in rules if (match := _MISSING_RULE.fullmatch(rule))]
    missing = []
    if matches:
        for stored in values.dropna().unique():
            level = levels.get(stored, _Level(str(stored), stored))
            if any(_meets(level, match["sign"], match["bound"]) for match in matches):
                missing.append(stored)
    return values.isin(missing)


def _meets(level: _Level, sign: str, bound: str) -> bool:
    """Return whether a level meets a rule.

    A bound in quotes is compared with the label, or may equal the value. Any other bound is
    compared with the value, if both are numbers.
    """
    compare = _COMPARISONS[sign]
    if not bound or bound.startswith(("'", '"')):
        text = bound[1:-1]
        return bool(compare(level.label, text)) or (sign == "==" and str(level.value) == text)
    value = parse(level.value)
    number = parse(bound)
    return is_number(value) and is_number(number) and bool(compare(value, number))
