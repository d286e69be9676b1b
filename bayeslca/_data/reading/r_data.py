"""RDS files and R workspaces."""

import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayeslca._base.errors import InputError, require
from bayeslca._base.words import quoted
from bayeslca._data.labels import Label, parse
from bayeslca._data.options import ReadOptions
from bayeslca._data.reading.raw import Reading
from bayeslca._data.reading.typed import on_declared_gaps


class Labelled:
    """One of haven's vectors: codes, with their labels and those that are declared missing."""

    def __init__(self, values: Any, attributes: Any) -> None:
        self.values = pd.Series(values)
        self.declared = self.values.isin(np.ravel(attributes.get("na_values", [])))
        if "na_range" in attributes:
            self.declared |= self.values.between(*attributes["na_range"]).fillna(False)
        named = attributes.get("labels")
        pairs = named.to_series().dropna().items() if hasattr(named, "to_series") else ()
        self.labels: dict[Label, Label] = {parse(code): str(label) for label, code in pairs}


def _data_frame(build: Any, labelled: dict[str, Labelled], columns: Any, attributes: Any) -> Any:
    own = {str(name): x for name, x in columns.items() if isinstance(x, Labelled)}
    labelled |= own
    plain = {name: x.values.mask(x.declared).array for name, x in own.items()}
    return build({**columns, **plain}, attributes)


def read_r(content: bytes, options: ReadOptions) -> Reading:
    """An RDS file of a data frame or matrix, or a workspace that holds one data frame."""
    rdata = require("rdata", extra="formats", purpose="Reading an R data file")
    with warnings.catch_warnings(action="ignore"):  # of R classes that it reads as plain values
        parsed = rdata.parser.parse_data(
            content, extension=".rda" if content[:2] == b"RD" else ".rds"
        )
        labelled: dict[str, Labelled] = {}
        classes = {**rdata.conversion.DEFAULT_CLASS_MAP, **_R_CLASSES}
        classes |= {"haven_labelled": Labelled, "haven_labelled_spss": Labelled}
        classes["data.frame"] = partial(_data_frame, classes["data.frame"], labelled)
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
        notices = on_declared_gaps([name for name, x in labelled.items() if x.declared.any()])
        return Reading(found, notices, labels={name: x.labels for name, x in labelled.items()})
    return Reading(pd.DataFrame(found).rename(columns=lambda place: ""), named=False)


def _r_dates(days: Any, attributes: Any) -> Any:
    return pd.to_datetime(days, unit="D").array


def _r_times(seconds: Any, attributes: Any) -> Any:
    return pd.to_datetime(seconds, unit="s").array


_R_CLASSES = {"Date": _r_dates, "POSIXct": _r_times}
