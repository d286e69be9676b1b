"""Whatever the user passed, as a frame with distinct names and a record of where it came from."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayeslca._base.errors import InputError
from bayeslca._base.notices import Coded
from bayeslca._data.builtin import back_pain
from bayeslca._data.builtin.catalogue import LABEL_COLUMNS, NAMES, load_builtin
from bayeslca._data.labels import MISSING_KEYS, Label, cell_key, keys
from bayeslca._data.names import Directory, distinct_names, name_of
from bayeslca._data.options import EVERY_COLUMN, Data, ReadOptions, as_list
from bayeslca._data.reading.formats import read_file
from bayeslca._data.reading.in_memory import read_in_memory
from bayeslca._data.reading.raw import Reading
from bayeslca._data.recodings import Recoding


@dataclass(frozen=True, eq=False)
class Source:
    """Data that have been read but not yet interpreted.

    The frame may be the user's own, so it is never changed in place.
    """

    reading: Reading
    places: dict[str, int]  # the position of each column in the frame, by its distinct name
    notices: list[Coded]
    na: Any  # the option, as it was given
    name: str | None = None  # of the file or built-in data set; None for data in memory
    label_column: str | None = None  # the known groups of a built-in data set
    # The separator of each column of lists that was split into yes/no columns.
    lists: dict[str, str] = field(default_factory=dict)
    # What was done to each recoded column. Its missing codes have been applied already.
    recodings: dict[str, Recoding] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return list(self.places)

    @property
    def n_rows(self) -> int:
        return len(self.reading.frame)

    @cached_property
    def directory(self) -> Directory:
        """Return the index of the names. A column that was split stands for all its choices."""
        groups = {name: choices_of(name, self.names) for name in self.lists}
        return Directory(self.names, groups=groups)

    @cached_property
    def missing_codes(self) -> dict[str, tuple[Label, ...]]:
        """Return the ``na`` option by column. Codes for all columns are under ``EVERY_COLUMN``."""
        given = self.na if isinstance(self.na, Mapping) else {EVERY_COLUMN: self.na}
        found: dict[str, tuple[Label, ...]] = {}
        for wanted, codes in given.items():
            plain_codes = tuple(np.asarray(code).item() for code in as_list(codes))
            names = [wanted] if wanted == EVERY_COLUMN else self.directory.find(wanted, "na")
            for name in names:
                found[name] = found.get(name, ()) + plain_codes
        return found

    def na_keys(self, name: str) -> frozenset[str]:
        """Return the keys of the cells of a column that the user calls missing.

        The user may have named a cell by its numeric code or by its value label.
        """
        if name in self.recodings:
            return frozenset()
        named = keys(self.missing_codes.get(EVERY_COLUMN, ()) + self.missing_codes.get(name, ()))
        synonyms = self.synonyms(name)
        return named | keys(cell for cell, other in synonyms.items() if cell_key(other) in named)

    def synonyms(self, name: str) -> dict[Label, Label]:
        """Return the other name of each cell: the code of a value label, or the label of a code."""
        return self.reading.codes.get(name) or self.reading.labels.get(name, {})

    def series(self, name: str) -> pd.Series:
        return self.reading.frame.iloc[:, self.places[name]]


def open_source(data: Data, options: ReadOptions) -> Source:
    """Read a built-in data set, a file or data in memory. A file wins over a built-in name."""
    name = None
    label_column = None
    if isinstance(data, str) and data in NAMES and not Path(data).is_file():
        reading = Reading(load_builtin(data))
        name = data
        label_column = LABEL_COLUMNS.get(data)
    elif isinstance(data, str | os.PathLike):
        reading = read_file(data, options, known=NAMES)
        name = "standard input" if data == "-" else Path(data).name
    else:
        reading = read_in_memory(data)
    if reading.frame.empty:
        lacking = "columns" if len(reading.frame) else "rows"
        raise InputError(f"There are no {lacking} in {name or 'the data'}.")

    names, name_notices = distinct_names(reading.frame.columns.tolist())
    places = {column: place for place, column in enumerate(names)}
    labels = _back_pain_labels(reading.frame, places) | _by_tidy_name(reading.labels)
    reading = replace(
        reading,
        labels=labels,
        codes=_by_tidy_name(reading.codes),
        variable_labels=_by_tidy_name(reading.variable_labels),
    )
    notices = [*reading.notices, *name_notices]
    return Source(reading, places, notices, options.get("na"), name, label_column)


def choice_name(name: str, choice: str) -> str:
    """Return the name of the yes/no column for one choice of a column of lists."""
    return f"{name}: {choice}"


def choices_of(name: str, names: Iterable[str]) -> list[str]:
    """Return those of ``names`` that the column of lists called ``name`` was split into."""
    prefix = choice_name(name, "")
    return [other for other in names if other.startswith(prefix)]


def _by_tidy_name(by_column: dict[Any, Any]) -> dict[str, Any]:
    return {name_of(column): values for column, values in by_column.items()}


def _back_pain_labels(frame: pd.DataFrame, places: dict[str, int]) -> dict[str, dict[Label, Label]]:
    """Return "absent" and "present" for the back pain criteria, if they still hold 1 and 2."""
    labels = {}
    for name in back_pain.descriptions(list(places)):
        cells = frame.iloc[:, places[name]].dropna().unique().tolist()
        if keys(cells) - MISSING_KEYS == keys(back_pain.ANSWERS):
            labels[name] = back_pain.ANSWERS
    return labels
