"""The pairs that the ``dependent`` option names."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from bayeslca._base.errors import InputError
from bayeslca._data.coding.table import Table
from bayeslca._data.names import Directory
from bayeslca._data.options import as_list


def with_dependent(table: Table, option: Any) -> Table:
    """``"auto"`` only marks the table; finding its pairs takes fits."""
    entries = as_list(option)
    if entries == ["auto"]:
        return replace(table, seeks_pairs=True)
    if isinstance(option, str) and not _readings(table, option):
        entries = option.split(",")
    elif len(entries) == 2 and all(np.isscalar(x) and ":" not in str(x) for x in entries):
        entries = [entries]  # one pair, given alone
    table = table.with_pairs(_pair(table, entry) for entry in entries) if entries else table
    if excess := table.structure.oversized(table.sizes):
        raise InputError(f"{excess} Name fewer pairs, merge categories, or make scales ordinal.")
    return table


def _pair(table: Table, entry: Any) -> list[int]:
    names = as_list(entry)
    if isinstance(entry, str):
        names = next(iter(_readings(table, entry)), entry.split(":"))
    if len(names) != 2 or len(pair := table.find(names, "dependent")) != 2:
        raise InputError(
            f"dependent takes pairs of two variables, such as a:b,c:d, or just auto; got {entry!r}."
        )
    return pair


def _readings(table: Table, text: str) -> list[list[str]]:
    """The ways to cut it into two names, which may hold colons of their own."""
    cuts = ([text[: colon.start()], text[colon.end() :]] for colon in re.finditer(":", text))
    return [names for names in cuts if all(map(Directory(table.names).get, names))]
