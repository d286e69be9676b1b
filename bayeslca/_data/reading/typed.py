"""Formats that record their own types: Parquet, SPSS, Stata and SAS.

The last three are read by ``pyreadstat``. They store an answer as a numeric code, which may have a
*value label*, such as 1 for "yes". SPSS can also declare some codes to be missing values.
"""

import tempfile
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from bayeslca._base.errors import require
from bayeslca._base.notices import Coded
from bayeslca._base.words import quoted
from bayeslca._data.labels import Label, cell_key, parse
from bayeslca._data.limits import check_cells
from bayeslca._data.options import ReadOptions
from bayeslca._data.reading.raw import Reading

_MOST_UNLABELLED = 10  # a column with more unlabelled values is a measure with a few labels


def read_parquet(content: bytes, options: ReadOptions) -> Reading:
    import pyarrow
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(pyarrow.BufferReader(content))
    check_cells(file.metadata.num_rows, file.metadata.num_columns)
    return Reading(file.read().to_pandas())


def read_spss(content: bytes, options: ReadOptions) -> Reading:
    return _read_labelled("read_sav", "SPSS", content, options)


def read_spss_portable(content: bytes, options: ReadOptions) -> Reading:
    return _read_labelled("read_por", "SPSS", content, options)


def read_stata(content: bytes, options: ReadOptions) -> Reading:
    return _read_labelled("read_dta", "Stata", content, options)


def read_sas(content: bytes, options: ReadOptions, catalog: Path | None = None) -> Reading:
    return _read_labelled("read_sas7bdat", "SAS", content, options, catalog)


def read_sas_transport(content: bytes, options: ReadOptions) -> Reading:
    return _read_labelled("read_xport", "SAS", content, options)


def catalog_beside(path: Path) -> Path | None:
    """Return the file in which SAS keeps the value labels of a data file, if it is there."""
    for stem in (path.stem, "formats"):
        catalog = path.with_name(f"{stem}.sas7bcat")
        if catalog.is_file():
            return catalog
    return None


def _read_labelled(
    function: str, program: str, content: bytes, options: ReadOptions, catalog: Path | None = None
) -> Reading:
    """Read with the ``function`` of pyreadstat, and turn value labels into categories."""
    pyreadstat = require("pyreadstat", extra="formats", purpose=f"Reading a {program} file")
    settings = {"encoding": options["encoding"]} if options.get("encoding") else {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data"
        path.write_bytes(content)
        read = partial(getattr(pyreadstat, function), str(path), **settings)
        frame, metadata, notices = _read_frame(read, declares_missing=function == "read_sav")

    if catalog:
        _, catalog_metadata = pyreadstat.read_sas7bcat(str(catalog))
        label_sets = catalog_metadata.value_labels
        notices.append(Coded("labels-from-catalog", f"Took value labels from {catalog.name}."))
    else:
        label_sets = metadata.value_labels
    codes = {}
    for name, label_set in metadata.variable_to_label.items():
        if label_set in label_sets and name in frame:
            frame[name], codes[name] = with_value_labels(frame[name], label_sets[label_set])
    return Reading(frame, notices, codes=codes, variable_labels=metadata.column_names_to_labels)


def _read_frame(
    read: Callable[..., Any], declares_missing: bool
) -> tuple[pd.DataFrame, Any, list[Coded]]:
    """Return the readable columns, their metadata and notices. The size is checked first."""
    if declares_missing:
        _, metadata = read(metadataonly=True, user_missing=True)
        notices = on_declared_missing(list(metadata.missing_ranges))
    else:
        _, metadata = read(metadataonly=True)
        notices = []
    check_cells(metadata.number_rows or 0, metadata.number_columns)
    try:
        frame, metadata = read()
    except OverflowError:  # a date that no calendar has
        names = metadata.column_names
        unusable = _overflowing(read, names)
        frame, metadata = read(usecols=[name for name in names if name not in unusable])
        notices += on_unusable(unusable, "a date that is out of range")
    return frame, metadata, notices


def _overflowing(read: Callable[..., Any], names: list[str]) -> list[str]:
    """Return the columns that cannot be read, which are found by bisection."""
    try:
        read(usecols=names)
    except OverflowError:
        if len(names) == 1:
            return names
        half = len(names) // 2
        return _overflowing(read, names[:half]) + _overflowing(read, names[half:])
    return []


def on_unusable(names: list[str], what: str) -> list[Coded]:
    """Return a notice of any columns that were left out because they hold ``what``."""
    if not names:
        return []
    return [Coded("columns-left-out", f"Left out for holding {what}: {quoted(names, 20)}.")]


def on_declared_missing(names: list[str]) -> list[Coded]:
    """Return a notice of any columns in which the file declares some values to be missing."""
    if not names:
        return []
    text = f"Read the values that the file declares missing as missing values, in {quoted(names)}."
    return [Coded("declared-missing", text)]


def with_value_labels(
    values: pd.Series, labels: dict[Any, str], in_declared_order: bool = False
) -> tuple[pd.Series, dict[Label, Label]]:
    """Return a column of codes as a categorical of their labels, and the code of each label.

    The categories are in the order of their codes, or ``in_declared_order`` in that of ``labels``.
    A column with no labelled values, or many unlabelled ones, is a measure. It is returned as it
    is, with the label of each code that has one.
    """
    codes = sorted(values.dropna().unique().tolist())
    if in_declared_order:
        places = {code: place for place, code in enumerate(labels)}
        codes.sort(key=lambda code: places.get(code, len(places)))
    unlabelled = [code for code in codes if code not in labels]
    if len(unlabelled) == len(codes) or len(unlabelled) > _MOST_UNLABELLED:
        return values, {code: label for code, label in labels.items() if code in codes}

    times_used = Counter(cell_key(label) for label in labels.values())
    categories = {}
    for code in codes:
        label = labels.get(code) or str(parse(code))
        if times_used[cell_key(label)] > 1:  # codes that share a label must stay apart
            label = f"{label} ({parse(code)})"
        categories[code] = label
    dtype = pd.CategoricalDtype(list(dict.fromkeys(categories.values())))
    code_of_label: dict[Label, Label] = {label: parse(code) for code, label in categories.items()}
    return values.map(categories).astype(dtype), code_of_label
