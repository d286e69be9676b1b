"""Dataclasses and arrays to plain JSON values and back, with nothing lost and nothing run."""

import base64
import math
import zlib
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, TypeVar, get_origin

import numpy as np

Kind = TypeVar("Kind")

_MOST_LISTED = 2000  # larger arrays are packed


def encode(value: Any) -> Any:
    """The JSON value of a dataclass."""
    return _converter().unstructure(value)


def decode(value: Any, kind: type[Kind]) -> Kind:
    """The inverse of ``encode``."""
    result: Kind = _converter().structure(value, kind)
    return result


def plain(value: Any) -> Any:
    """Nested values as strict JSON has them: no NumPy types, and None for NaN and infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@cache
def _converter() -> Any:
    from cattrs.gen import make_dict_structure_fn, make_dict_unstructure_fn, override
    from cattrs.preconf.json import make_converter

    converter = make_converter(detailed_validation=False)

    def with_plain_keys(make: Any) -> Any:
        return lambda kind: make(
            kind, converter, **{f.name: override(rename=f.name.lstrip("_")) for f in fields(kind)}
        )

    converter.register_unstructure_hook_factory(
        is_dataclass, with_plain_keys(make_dict_unstructure_fn)
    )
    converter.register_structure_hook_factory(is_dataclass, with_plain_keys(make_dict_structure_fn))
    converter.register_unstructure_hook_func(_is_array, _encode_array)
    converter.register_structure_hook_func(_is_array, lambda value, _: _decode_array(value))
    converter.register_unstructure_hook(float, lambda x: float(x) if math.isfinite(x) else str(x))
    return converter


def _is_array(kind: Any) -> bool:
    origin = get_origin(kind) or kind
    return getattr(origin, "__name__", "").lower() == "ndarray"


def _encode_array(array: Any) -> dict[str, Any]:
    header = {"dtype": array.dtype.name, "shape": list(array.shape)}
    if array.size <= _MOST_LISTED and np.isfinite(array).all():
        return header | {"values": array.ravel().tolist()}
    packed = zlib.compress(array.astype(array.dtype.newbyteorder("<")).tobytes(), 1)
    return header | {"packed": base64.b64encode(packed).decode()}


def _decode_array(value: dict[str, Any]) -> Any:
    dtype = np.dtype(value["dtype"])
    if dtype.kind not in "bif":
        raise ValueError(f"arrays of type {dtype} are not part of the format")
    if "values" in value:
        return np.array(value["values"], dtype).reshape(value["shape"])
    size = math.prod(value["shape"]) * dtype.itemsize
    raw = zlib.decompressobj().decompress(base64.b64decode(value["packed"]), size + 1)
    return np.frombuffer(raw, dtype.newbyteorder("<")).astype(dtype).reshape(value["shape"])
