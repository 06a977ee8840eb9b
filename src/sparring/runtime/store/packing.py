"""Records as bytes: JSON in which plain arrays may stand as values. Nothing in one can run.

The layout is a CRC-32 of the rest, a byte that is 1 if the rest is deflated, the length of the
JSON in 8 bytes, the JSON, and then each array in `.npy` form. In the JSON, an array is
`{"$array": its position}`, and a user's key that starts with `$` gets one more.
"""

import io
import json
import zlib
from functools import reduce
from typing import Any

import numpy as np

_DEFLATE_UP_TO = 2**22  # larger records are mostly weights and payoffs, which barely shrink
_Numbered = dict[object, tuple[int, np.ndarray]]

SHARED_FROM = 2**14
"""A read-only array of so many bytes is written once, however often it stands in a record."""


def pack(record: Any, *, deflate: bool = True) -> bytes:
    """Raises TypeError for anything but JSON values, tuples and arrays without objects."""
    arrays: _Numbered = {}
    text = json.dumps(_without_arrays(record, arrays)).encode()
    parts: list[Any] = [len(text).to_bytes(8, "big"), text]
    for _, array in arrays.values():
        parts += _npy(array)
    size = sum(map(len, parts))
    weights = sum(array.nbytes for _, array in arrays.values() if array.dtype == np.float32)
    if deflate and size <= _DEFLATE_UP_TO and 2 * weights < size:
        parts = [b"\1", zlib.compress(b"".join(parts), 1)]
    else:
        parts.insert(0, b"\0")
    checksum = reduce(lambda so_far, part: zlib.crc32(part, so_far), parts, 0)
    return b"".join([checksum.to_bytes(4, "big"), *parts])


def _npy(array: np.ndarray) -> list[Any]:
    """The bytes of an array's file. Large weights are not copied."""
    stream = io.BytesIO()
    if array.nbytes < SHARED_FROM or array.dtype != np.float32 or not array.flags.c_contiguous:
        np.lib.format.write_array(stream, array, allow_pickle=False)
        return [stream.getvalue()]
    np.lib.format.write_array_header_1_0(stream, np.lib.format.header_data_from_array_1_0(array))
    return [stream.getvalue(), array.data.cast("B")]


def unpack(data: bytes) -> Any:
    """The record, with lists for tuples. Raises ValueError if the bytes were changed."""
    view = memoryview(data)
    if len(view) < 5 or zlib.crc32(view[4:]).to_bytes(4, "big") != view[:4]:
        raise ValueError("fails its checksum")
    stream = io.BytesIO(zlib.decompress(view[5:]) if view[4] else view[5:])
    skeleton = json.loads(stream.read(int.from_bytes(stream.read(8), "big")))
    arrays = []
    while stream.tell() < stream.getbuffer().nbytes:
        arrays.append(np.lib.format.read_array(stream, allow_pickle=False))
    return _with_arrays(skeleton, arrays)


def _without_arrays(value: Any, arrays: _Numbered) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        key = id(value) if value.nbytes >= SHARED_FROM and not value.flags.writeable else object()
        return {"$array": arrays.setdefault(key, (len(arrays), value))[0]}
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {
            "$" * key.startswith("$") + key: _without_arrays(item, arrays)
            for key, item in value.items()
        }
    if type(value) in (list, tuple):
        return [_without_arrays(item, arrays) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    raise TypeError(f"a {type(value).__name__} is neither an array nor a JSON value")


def _with_arrays(value: Any, arrays: list[np.ndarray]) -> Any:
    if isinstance(value, list):
        return [_with_arrays(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    if "$array" in value:
        return arrays[value["$array"]]
    return {key.removeprefix("$"): _with_arrays(item, arrays) for key, item in value.items()}
