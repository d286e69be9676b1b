"""jamovi's ``.omv``: an archive that describes the columns, and holds their bytes in turn."""

import io
import json
import operator
import re
import zipfile
from typing import Any

import numpy as np
import pandas as pd

from bayeslca._base.words import counted
from bayeslca._data.labels import parse
from bayeslca._data.limits import check_cells
from bayeslca._data.options import ReadOptions
from bayeslca._data.reading.raw import Reading
from bayeslca._data.reading.typed import on_declared_gaps, with_labels

_NO_INTEGER = -(2**31)
_RULE = re.compile(r"\s*([=!<>]=|[<>])\s*(.*?)\s*")
_TESTS = {"==": operator.eq, "!=": operator.ne, "<=": operator.le, ">=": operator.ge}
_TESTS |= {"<": operator.lt, ">": operator.gt}


def read_jamovi(content: bytes, options: ReadOptions) -> Reading:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        files = {
            name: archive.read(name)
            for name in archive.namelist()
            if name.endswith((".json", ".bin"))
        }
    about = json.loads(files["metadata.json"])["dataSet"]
    extras, rows, stream = (
        json.loads(files.get("xdata.json", "{}")),
        about["rowCount"],
        io.BytesIO(files["data.bin"]),
    )
    check_cells(rows, len(about["fields"]))
    columns, codes, declared, kept = {}, {}, [], np.ones(rows, bool)
    for about_column in about["fields"]:
        name = about_column["name"]
        values = _values(stream, rows, about_column["type"], files.get("strings.bin", b""))
        if about_column.get("columnType") == "Filter":
            kept &= (values == 1).to_numpy(bool, na_value=False) | (
                not about_column.get("active", True)
            )
            continue
        labels = {level[0]: str(level[1]) for level in extras.get(name, {}).get("labels", [])}
        gaps = _declared(values, labels, about_column.get("missingValues") or [])
        declared += [name] * bool(gaps.any())
        columns[name], codes[name] = with_labels(values.mask(gaps), labels)
        if about_column.get("dataType") == "Text":  # its codes are jamovi's own
            del codes[name]
    notices = on_declared_gaps(declared)
    if not kept.all():
        notices.append(
            f"Left out {counted(int((~kept).sum()), 'row')} that a filter hides in jamovi."
        )
    return Reading(pd.DataFrame(columns)[kept], notices, codes=codes)


def _values(stream: io.BytesIO, rows: int, kind: str, strings: bytes) -> pd.Series:
    dtype = np.dtype("<f8" if kind == "number" else "<i4")
    values = pd.Series(np.frombuffer(stream.read(rows * dtype.itemsize), dtype, rows))
    values = values if kind == "number" else values.astype("Int64").mask(values == _NO_INTEGER)
    if kind != "string":
        return values
    return values.map({at: strings[at : strings.index(0, at)].decode() for at in values.dropna()})


def _declared(values: pd.Series, labels: dict[Any, str], rules: list[str]) -> pd.Series:
    """A rule is such as ``== 99`` or ``== 'refused'``. Text is compared with the labels."""
    gaps = pd.Series(False, values.index)
    for match in filter(None, map(_RULE.fullmatch, rules)):
        test, bound = _TESTS[match[1]], parse(match[2].strip("'\""))
        for value in values.dropna().unique():
            spellings = (parse(value), parse(labels.get(value, value)))
            own = spellings[match[2][:1] in "'\""]
            if isinstance(own, str) == isinstance(bound, str) and test(own, bound):
                gaps |= (values == value).fillna(False)
    return gaps
