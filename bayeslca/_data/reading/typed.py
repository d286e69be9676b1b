"""Formats that record their own types: Parquet, SPSS, Stata, SAS and R."""

import tempfile
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from bayeslca._base.errors import InputError, require
from bayeslca._base.words import quoted
from bayeslca._data.labels import key, keys, parse
from bayeslca._data.limits import check_cells
from bayeslca._data.options import ReadOptions, as_list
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


def catalog_beside(path: Path) -> Path | None:
    """SAS keeps value labels in a file of their own."""
    catalogs = (path.with_name(f"{stem}.sas7bcat") for stem in (path.stem, "formats"))
    return next(filter(Path.is_file, catalogs), None)


def read_sas_transport(content: bytes, options: ReadOptions) -> Reading:
    return _read_labelled("read_xport", "SAS", content, options)


def read_r(content: bytes, options: ReadOptions) -> Reading:
    """An RDS file of a data frame or matrix, or a workspace that holds one data frame."""
    rdata = require("rdata", extra="formats", purpose="Reading an R data file")
    with warnings.catch_warnings(action="ignore"):  # of R classes that it reads as plain values
        parsed = rdata.parser.parse_data(
            content, extension=".rda" if content[:2] == b"RD" else ".rds"
        )
        classes = {**rdata.conversion.DEFAULT_CLASS_MAP, **_R_CLASSES}
        found = rdata.conversion.convert(parsed, classes, default_encoding=options.get("encoding"))
    if isinstance(found, dict):
        frames = {str(name): item for name, item in found.items() if isinstance(item, pd.DataFrame)}
        if len(frames) > 1:
            raise InputError(
                f"The file holds the data frames {quoted(frames)}. Save one with saveRDS."
            )
        found = next(iter(frames.values()), None)
    if getattr(found, "ndim", None) != 2:
        raise InputError("The R file holds no data frame. Save one with saveRDS.")
    if hasattr(found, "to_pandas"):  # a matrix with dimnames
        return Reading(found.to_pandas().rename_axis(index=None))
    if isinstance(found, pd.DataFrame):
        return Reading(found)
    return Reading(pd.DataFrame(found).rename(columns=lambda place: ""), named=False)


def _r_dates(days: Any, attributes: Any) -> Any:
    return pd.to_datetime(days, unit="D").array


def _r_times(seconds: Any, attributes: Any) -> Any:
    return pd.to_datetime(seconds, unit="s").array


_R_CLASSES = {"Date": _r_dates, "POSIXct": _r_times}


def _read_labelled(
    function: str, program: str, content: bytes, options: ReadOptions, catalog: Path | None = None
) -> Reading:
    """Declared missing values become gaps, and value labels become categories."""
    pyreadstat = require("pyreadstat", extra="formats", purpose=f"Reading a {program} file")
    read = getattr(pyreadstat, function)
    settings = {"encoding": options["encoding"]} if options.get("encoding") else {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data"
        path.write_bytes(content)
        _, about = read(str(path), metadataonly=True, **settings)
        check_cells(about.number_rows or 0, about.number_columns)
        frame, about = read(str(path), **settings)
    na = keys(as_list(options.get("na")))
    label_sets = (pyreadstat.read_sas7bcat(str(catalog))[1] if catalog else about).value_labels
    for name, label_set in about.variable_to_label.items():
        if label_set in label_sets:
            frame[name] = _with_labels(frame[name], label_sets[label_set], na)
    return Reading(frame, [f"Took value labels from {catalog.name}."] if catalog else [])


def _with_labels(values: pd.Series, labels: dict[Any, str], na: frozenset[str]) -> pd.Series:
    """The labels in the order of their codes. The user's missing codes may name either."""
    codes = sorted(values.dropna().unique().tolist())
    unlabelled = [code for code in codes if code not in labels]
    if len(unlabelled) == len(codes) or len(unlabelled) > _MOST_UNLABELLED:
        return values
    shared = Counter(key(parse(label)) for label in labels.values())

    def label_of(code: Any) -> str:
        label = labels.get(code) or str(parse(code))
        return label if shared[key(parse(label))] < 2 else f"{label} ({parse(code)})"

    named = {code: label_of(code) for code in codes if key(parse(code)) not in na}
    return values.map(named).astype(pd.CategoricalDtype(list(dict.fromkeys(named.values()))))
