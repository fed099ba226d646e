"""Between NumPy and Arrow through bare buffers: PyArrow's own converters import pandas, which takes 0.3 s."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dltm_gpu.model.graph import Mask

SEVERAL, BETWEEN_ITEMS = (list, set, np.ndarray), "\x1f"


def from_numpy(values: np.ndarray) -> pa.Array:
    if values.dtype == bool:
        bits = pa.py_buffer(np.packbits(values, bitorder="little"))
        return pa.Array.from_buffers(pa.bool_(), len(values), [None, bits])
    buffer = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, buffer])


def to_numpy(array: pa.Array, dtype: type) -> np.ndarray:
    """A read-only view of an array of that type without nulls."""
    return np.frombuffer(array.buffers()[1] or b"", dtype, array.offset + len(array))[array.offset :]


def to_mask(array: pa.Array) -> Mask:
    return to_numpy(pc.cast(array, pa.uint8()), np.bool_)


def strings_at(offsets: np.ndarray, data: bytes | np.ndarray) -> pa.Array:
    """The pieces of UTF-8 `data` between consecutive offsets."""
    return pa.StringArray.from_buffers(len(offsets) - 1, *map(pa.py_buffer, (offsets.astype(np.int32), data)))


def strings(texts: Sequence[str]) -> pa.Array:
    encoded = [text.encode(errors="replace") for text in texts]
    return strings_at(np.cumsum([0, *map(len, encoded)]), b"".join(encoded))


def texts_of(values: Any) -> pa.Array:
    """Values from Python as cells. A float is its shortest decimal, and a missing value is empty."""
    is_plain = type(values) is np.ndarray and values.ndim == 1 and values.dtype in ("i4", "i8", "f4", "f8")
    if is_plain and not (values.dtype.kind == "f" and (np.abs(values) >= 1e10).any()):  # Arrow writes 1e+10.
        cells = pc.cast(from_numpy(values), pa.string())
        return pc.if_else(from_numpy(values != values), strings([""])[0], cells)
    return strings(list(map(text_of, values)))


def text_of(value: Any) -> str:
    if type(value) in (str, int):
        return str(value)
    if isinstance(value, SEVERAL) and getattr(value, "shape", None) != ():
        return "".join(text_of(item) + BETWEEN_ITEMS for item in value)
    if isinstance(value, float | np.floating | Fraction | bool | np.bool_) and not is_missing(value):
        return str(value if isinstance(value, np.floating) else float(value)).removesuffix(".0")
    return "" if is_missing(value) else str(value)


def is_missing(value: Any) -> bool:
    is_float = isinstance(value, float | np.floating)
    return value is None or type(value).__name__ in ("NAType", "NaTType") or (is_float and value != value)


def bytes_of(cells: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The offsets of a string array, and the bytes that they point into."""
    _, offsets, data = cells.buffers()
    starts = np.frombuffer(offsets, np.int32, cells.offset + len(cells) + 1)[cells.offset :]
    return starts, np.frombuffer(data or b"", np.uint8)


def lengths(cells: pa.Array) -> np.ndarray:
    return np.diff(bytes_of(cells)[0])


def initials(cells: pa.Array) -> np.ndarray:
    """Each cell's first byte; 0 for an empty one."""
    offsets, data = bytes_of(cells)
    if len(data) == 0:
        return np.zeros(len(cells), np.uint8)
    return data.take(offsets[:-1], mode="clip") * (offsets[1:] > offsets[:-1])


def matching(cells: pa.Array, pattern: str) -> Mask:
    """Which cells match `pattern` as a whole."""
    return to_mask(pc.match_substring_regex(cells, f"^(?s:{pattern})$"))
