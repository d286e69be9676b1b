"""Whatever the user passed, as a frame with distinct names and a record of where it came from."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayeslca._base.errors import InputError
from bayeslca._data.builtin.catalogue import LABEL_COLUMNS, NAMES, load_builtin
from bayeslca._data.labels import keys
from bayeslca._data.names import Directory, distinct_names
from bayeslca._data.options import Data, ReadOptions, as_list
from bayeslca._data.reading.formats import read_file
from bayeslca._data.reading.raw import Reading


@dataclass(frozen=True, eq=False)
class Source:
    """Data that have been read but not yet interpreted. The frame may be the user's own."""

    reading: Reading
    places: dict[str, int]  # of each column in the frame, by name
    notices: list[str]
    na: frozenset[str]
    name: str | None = None
    label_column: str | None = None  # the known groups of a built-in data set

    @property
    def names(self) -> list[str]:
        return list(self.places)

    @property
    def n_rows(self) -> int:
        return len(self.reading.frame)

    @cached_property
    def directory(self) -> Directory:
        return Directory(self.names)

    def series(self, name: str) -> pd.Series:
        return self.reading.frame.iloc[:, self.places[name]]


def open_source(data: Data, options: ReadOptions) -> Source:
    name = label_column = None
    if isinstance(data, str) and data in NAMES and not Path(data).is_file():
        reading = Reading(load_builtin(data))
        name, label_column = data, LABEL_COLUMNS.get(data)
    elif isinstance(data, str | os.PathLike):
        reading = read_file(data, options, known=NAMES)
        name = "standard input" if data == "-" else Path(data).name
    else:
        reading = _in_memory(data)
    if 0 in reading.frame.shape:
        lacking = "columns" if len(reading.frame) else "rows"
        raise InputError(f"There are no {lacking} in {name or 'the data'}.")
    names, repeats = distinct_names(reading.frame.columns.tolist())
    places = {column: place for place, column in enumerate(names)}
    na = keys(as_list(options.get("na")))
    return Source(reading, places, [*reading.notices, *repeats], na, name, label_column)


def _in_memory(data: Any) -> Reading:
    if isinstance(data, pd.DataFrame):
        return Reading(data)
    if isinstance(data, pd.Series):
        return Reading(data.to_frame())
    if hasattr(data, "to_pandas"):  # Polars, Arrow and xarray
        return _in_memory(data.to_pandas())
    if _has_names(data):
        try:
            return Reading(pd.DataFrame(data))
        except ValueError as error:
            raise InputError(f"The data do not make a table: {error}.") from error
    array = data if isinstance(data, np.ndarray) else np.array(data, dtype=object)
    if array.ndim != 2:
        got = f"{type(data).__name__} with {array.ndim} dimension(s)"
        raise InputError(
            "The data must be a DataFrame, a path, or a 2-D array with a row for each case and "
            f"rows of equal length; got {got}."
        )
    names = [f"X{place}" for place in range(1, array.shape[1] + 1)]
    return Reading(pd.DataFrame(array, columns=names, copy=False), named=False)


def _has_names(data: Any) -> bool:
    """A mapping of columns, a list of records or a structured array."""
    if isinstance(data, list) and data:
        return isinstance(data[0], Mapping)
    return isinstance(data, Mapping) or (isinstance(data, np.ndarray) and bool(data.dtype.names))
