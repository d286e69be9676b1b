"""Turn a result into JSON values and back, as a schema directs. Nothing is lost or executed.

A result is a tree of dataclasses, each of which is saved as a *record*: a JSON object whose keys a
schema lists. The schema gives each key a *layout*, which is one of these:

- a string: the name of another record;
- ``[T]``: a list of values of layout T;
- ``{K: T}``: a mapping from keys of type K to values of layout T;
- ``np.ndarray``: an array of numbers or truth values;
- ``int``, ``float``, ``bool`` or ``str``: a value of that type;
- ``object``: a label, which is saved as whichever of those four it is.

The *document* is the whole of ``result.json``. It holds the result's record, its kind, a hash of
its data, and the code of each notice.
"""

import base64
import hashlib
import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from bayeslca._base.errors import InputError
from bayeslca._base.notices import Coded
from bayeslca._data.coding.table import Table
from bayeslca._store import version_1, version_2, version_3, version_4

SCHEMAS = {1: version_1.SCHEMA, 2: version_2.SCHEMA, 3: version_3.SCHEMA, 4: version_4.SCHEMA}
FORMAT_VERSION = max(SCHEMAS)

# A key is held by the dataclass field of the same name, give or take a leading underscore. These
# keys are the exceptions: each is followed by the name that its field has now.
RENAMED = {
    "weighing": "decision",
    "weighings": "decisions",
    "how": "evidence_settings",
    "voices": "averaged_sets",
    "third": "m3",
}

_MOST_LISTED = 2000  # elements of an array that is saved as a list; larger ones are compressed
_FASTEST_COMPRESSION = 1
_ARRAY_KINDS = "bif"  # NumPy's letters for truth values, integers and floats
_SIGNS_OF_DAMAGE = (KeyError, TypeError, ValueError, AttributeError, OverflowError, zlib.error)


def kind_of(result_type: type) -> str:
    """Return the name of a result's record, such as "fit"."""
    return result_type.__name__.lower()


def document_of(result: Any, summary: dict[str, Any]) -> dict[str, Any]:
    """Return the document of a result in the newest version. ``summary`` is never read back."""
    kind = kind_of(type(result))
    notice_codes: dict[str, str] = {}
    record = _encode(result, kind, notice_codes)
    return {
        "kind": kind,
        "data_sha256": fingerprint(result._table),
        "summary": summary,
        "result": record,
        "notice_codes": notice_codes,
    }


def result_of(document: dict[str, Any], classes: Mapping[str, type], place: object) -> Any:
    """Return the result in a document of any version, and refuse a damaged one.

    ``classes`` has the dataclass of each record. ``place`` names the file in an error.
    """
    try:
        schema = SCHEMAS[document["format_version"]]
        decoder = _Decoder(schema, classes, document.get("notice_codes", {}))
        result = decoder.decode(document["result"], document["kind"])
        intact = fingerprint(result._table) == document["data_sha256"]
    except _SIGNS_OF_DAMAGE as error:
        raise InputError(
            f"The result in {place} is damaged ({type(error).__name__}: {error})."
        ) from error
    if not intact:
        raise InputError(f"The result in {place} is damaged: its data do not match their hash.")
    return result


def fingerprint(table: Table) -> str:
    """Return a SHA-256 hash of a table's labels and rows.

    Saved results hold this hash, so the bytes that go into it must never change. The labels go in
    as the ``repr`` of ``(names, categories, terms)``. That of the terms is written out here, so
    that a change to their class cannot alter it.
    """
    terms = [
        f"Term(covariate={term.covariate!r}, level={term.level!r}, centre={term.centre!r}, "
        f"scale={term.scale!r}, reference={term.reference!r})"
        for term in table.terms
    ]
    listed = ", ".join(terms)
    if len(terms) == 1:
        listed += ","  # as Python writes a tuple of one
    digest = hashlib.sha256(f"({table.names!r}, {table.categories!r}, ({listed}))".encode())
    arrays = [table.codes, table.counts, table.used, table.design]
    if survey := table.survey:
        arrays += [x for x in (survey.weights, survey.strata, survey.clusters) if x is not None]
    for array in arrays:
        digest.update(_little_endian_bytes(array))
    return digest.hexdigest()


class _Key(NamedTuple):
    """One key of a record."""

    name: str
    field: str  # the dataclass field that holds its value
    layout: Any
    nullable: bool
    optional: bool


def _keys_of(record: Mapping[str, Any], dataclass_type: type) -> list[_Key]:
    """Return the keys of a record's schema.

    A final "?" marks a key that may be null. A final "*" marks one that may also be absent, so that
    its field has its default.
    """
    field_named = {field.name.lstrip("_"): field.name for field in fields(dataclass_type)}
    keys = []
    for marked_name, layout in record.items():
        name = marked_name.rstrip("?*")
        field = field_named[RENAMED.get(name, name)]
        keys.append(_Key(name, field, layout, marked_name.endswith("?"), marked_name.endswith("*")))
    return keys


def _encode(value: Any, layout: Any, notice_codes: dict[str, str]) -> Any:
    """Return a value as JSON values. The code of any notice in it is added to ``notice_codes``."""
    if isinstance(value, Coded):
        notice_codes[str(value)] = value.code
    if value is None or layout is object:
        return value
    if isinstance(layout, str):
        return _encode_record(value, layout, notice_codes)
    if isinstance(layout, list):
        [item_layout] = layout
        return [_encode(item, item_layout, notice_codes) for item in value]
    if isinstance(layout, dict):
        [item_layout] = layout.values()
        return {str(key): _encode(item, item_layout, notice_codes) for key, item in value.items()}
    if layout is np.ndarray:
        return _encode_array(value)
    if layout is float and not math.isfinite(value):
        return str(value)  # JSON has no NaN or infinity, and float() reads these words back
    return layout(value)


def _encode_record(value: Any, name: str, notice_codes: dict[str, str]) -> dict[str, Any]:
    keys = _keys_of(SCHEMAS[FORMAT_VERSION][name], type(value))
    if len(keys) < len(fields(value)):
        raise TypeError(f"The schema of {name!r} lacks a field of {type(value).__name__}.")
    return {key.name: _encode(getattr(value, key.field), key.layout, notice_codes) for key in keys}


@dataclass(frozen=True)
class _Decoder:
    """Reads the values of one document."""

    schema: Mapping[str, Mapping[str, Any]]  # of the document's own version
    classes: Mapping[str, type]  # the dataclass of each record
    notice_codes: Mapping[str, str]  # by the text of each notice

    def decode(self, value: Any, layout: Any) -> Any:
        """Return what JSON values stand for. A list becomes a tuple."""
        if isinstance(layout, str):
            return self._decode_record(value, layout)
        if isinstance(layout, list):
            [item_layout] = layout
            return tuple(self.decode(item, item_layout) for item in value)
        if isinstance(layout, dict):
            [(key_type, item_layout)] = layout.items()
            return {key_type(key): self.decode(item, item_layout) for key, item in value.items()}
        if layout is np.ndarray:
            return _decode_array(value)
        if layout is object:
            return value
        if layout is str and value in self.notice_codes:
            return Coded(self.notice_codes[value], value)
        return layout(value)

    def _decode_record(self, record: Mapping[str, Any], name: str) -> Any:
        """Return a record as its dataclass. A field that is newer than the file has its default."""
        dataclass_type = self.classes[name]
        arguments = {}
        for key in _keys_of(self.schema[name], dataclass_type):
            if key.optional and key.name not in record:
                continue
            value = record[key.name]
            is_null = (key.nullable or key.optional) and value is None
            arguments[key.field] = None if is_null else self.decode(value, key.layout)
        return dataclass_type(**arguments)


def _little_endian_bytes(array: Any) -> bytes:
    """Return the bytes of an array, in the same order on every machine."""
    return bytes(array.astype(array.dtype.newbyteorder("<")).tobytes())


def _encode_array(array: Any) -> dict[str, Any]:
    """Return an array as a readable list if it is small and finite, or else compressed."""
    header = {"dtype": array.dtype.name, "shape": list(array.shape)}
    if array.size <= _MOST_LISTED and np.isfinite(array).all():
        return header | {"values": array.ravel().tolist()}
    packed = zlib.compress(_little_endian_bytes(array), _FASTEST_COMPRESSION)
    return header | {"packed": base64.b64encode(packed).decode()}


def _decode_array(saved: dict[str, Any]) -> Any:
    dtype = np.dtype(saved["dtype"])
    if dtype.kind not in _ARRAY_KINDS:
        raise ValueError(f"arrays of type {dtype} are not part of the format")
    if "values" in saved:
        return np.array(saved["values"], dtype).reshape(saved["shape"])
    # Unpack no more than one byte beyond what the shape needs. That is enough to make data that
    # are too long fail below, and a small file cannot unpack to more than it declares.
    n_bytes = math.prod(saved["shape"]) * dtype.itemsize
    raw = zlib.decompressobj().decompress(base64.b64decode(saved["packed"]), n_bytes + 1)
    return np.frombuffer(raw, dtype.newbyteorder("<")).astype(dtype).reshape(saved["shape"])
