"""RDS files and R workspaces, read by the ``rdata`` package.

``rdata`` builds each R object by calling the *constructor* that is registered for the object's
class, with its values and its attributes. This module supplies constructors for dates, factors,
the labelled vectors of R's ``haven`` package, and data frames.
"""

import warnings
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayeslca._base.errors import InputError, require
from bayeslca._base.words import quoted
from bayeslca._data.labels import MISSING_LABEL, Label, parse
from bayeslca._data.options import ReadOptions
from bayeslca._data.reading.raw import Reading
from bayeslca._data.reading.typed import on_declared_missing, on_unusable

_SECONDS_PER_DAY = 86_400
_MOST_SECONDS = 9e9  # from 1970, in either direction, that pandas can hold


class _LabelledVector:
    """One of haven's vectors: numeric codes, their value labels, and which are declared missing."""

    def __init__(self, values: Any, attributes: Any) -> None:
        self.values = pd.Series(values)
        self.is_declared_missing = self.values.isin(np.ravel(attributes.get("na_values", [])))
        if "na_range" in attributes:
            low, high = attributes["na_range"]
            self.is_declared_missing |= self.values.between(low, high).fillna(False)
        self.variable_label = next(iter(np.ravel(attributes.get("label", []))), None)
        self.labels: dict[Label, Label] = {}
        named_codes = attributes.get("labels")
        if hasattr(named_codes, "to_series"):  # a vector with names arrives as an xarray
            for label, code in named_codes.to_series().dropna().items():
                self.labels[parse(code)] = str(label)


@dataclass
class _SpecialColumns:
    """What is noted while a file's data frames are built, since pandas cannot hold it."""

    labelled: dict[str, _LabelledVector] = field(default_factory=dict)
    unusable: list[str] = field(default_factory=list)


def read_r(content: bytes, options: ReadOptions) -> Reading:
    """Read an RDS file of a data frame or matrix, or a workspace that holds one data frame."""
    special = _SpecialColumns()
    found = _converted(content, options.get("encoding"), special)
    if isinstance(found, dict):  # a workspace, or a list
        found = _only_data_frame(found)
    if getattr(found, "ndim", None) != 2:
        raise InputError("The R file holds no data frame. Save one with saveRDS.")
    if hasattr(found, "to_pandas"):  # a matrix with dimnames
        return Reading(found.to_pandas().rename_axis(index=None))
    if not isinstance(found, pd.DataFrame):  # a matrix without them
        return Reading(pd.DataFrame(found).rename(columns=lambda place: ""), named=False)

    vectors = special.labelled
    notices = on_declared_missing(
        [name for name, vector in vectors.items() if vector.is_declared_missing.any()]
    )
    notices += on_unusable(special.unusable, "a matrix, a list or a table in each cell")
    return Reading(
        found,
        notices,
        labels={name: vector.labels for name, vector in vectors.items()},
        variable_labels={name: vector.variable_label for name, vector in vectors.items()},
    )


def _converted(content: bytes, encoding: str | None, special: _SpecialColumns) -> Any:
    """Return the R object in a file as a Python object, and fill in ``special``."""
    rdata = require("rdata", extra="formats", purpose="Reading an R data file")
    defaults = rdata.conversion.DEFAULT_CLASS_MAP
    constructors = {
        **defaults,
        "Date": partial(_times, _SECONDS_PER_DAY),
        "POSIXct": partial(_times, 1),
        "factor": partial(_factor, ordered=False),
        "ordered": partial(_factor, ordered=True),
        "haven_labelled": _LabelledVector,
        "haven_labelled_spss": _LabelledVector,
        "data.frame": partial(_data_frame, defaults["data.frame"], special),
    }
    extension = ".rda" if content.startswith(b"RD") else ".rds"
    with warnings.catch_warnings(action="ignore"):  # of R classes that it reads as plain values
        parsed = rdata.parser.parse_data(content, extension=extension)
        return rdata.conversion.convert(parsed, constructors, default_encoding=encoding)


def _only_data_frame(objects: dict[Any, Any]) -> pd.DataFrame | None:
    """Return the data frame among some objects, or None if there is none. Refuse several."""
    frames = {str(name): item for name, item in objects.items() if isinstance(item, pd.DataFrame)}
    if len(frames) > 1:
        raise InputError(f"The file holds the data frames {quoted(frames)}. Save one with saveRDS.")
    return next(iter(frames.values()), None)


def _data_frame(default: Any, special: _SpecialColumns, columns: Any, attributes: Any) -> Any:
    """Build a data frame with the ``default`` constructor, once its columns are plain vectors."""
    plain = {}
    for name, column in columns.items():
        if isinstance(column, _LabelledVector):
            special.labelled[str(name)] = column
            plain[name] = column.values.mask(column.is_declared_missing).array
        elif getattr(column, "ndim", 0) == 1:
            plain[name] = column
        elif getattr(column, "shape", ())[1:] == (1,):  # a matrix of one column, as scale() leaves
            plain[name] = np.asarray(column)[:, 0]
        else:
            special.unusable.append(str(name))
    return default(plain, attributes)


def _times(seconds_each: int, numbers: Any, attributes: Any) -> Any:
    """Return R's count of days or seconds as times. One that no calendar has is missing."""
    seconds: Any = np.ma.filled(np.ma.asarray(numbers, float), np.nan) * seconds_each
    in_range = np.where(abs(seconds) < _MOST_SECONDS, seconds, np.nan)
    return pd.to_datetime(in_range, unit="s").array


def _factor(codes: Any, attributes: Any, *, ordered: bool) -> Any:
    """Return a factor. Where ``addNA`` has made NA a level, it is the answer "(missing)"."""
    levels = [MISSING_LABEL if level is None else str(level) for level in attributes["levels"]]
    from_zero = np.ma.filled(codes, 0) - 1  # R counts from 1; pandas from 0, with -1 for missing
    return pd.Categorical.from_codes(from_zero, levels, ordered)
