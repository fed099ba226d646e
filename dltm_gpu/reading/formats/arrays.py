"""The network in a binary file of arrays: NumPy's .npy and .npz, or MATLAB's .mat of versions 5 to 7."""

import io
import math
import re
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from tokenize import TokenError
from typing import Any

import numpy as np

from dltm_gpu.base.wording import option
from dltm_gpu.model.listing import Listing
from dltm_gpu.reading.context import DEEPEST, Reading
from dltm_gpu.reading.tables.entries import entries_of, list_square, list_two_modes
from dltm_gpu.reading.tables.labels import number_integers
from dltm_gpu.reading.tables.numbered import check_stated, numbered_labels
from dltm_gpu.reading.tables.numbers import given_weights
from dltm_gpu.reading.tables.relations import pick_network
from dltm_gpu.reading.text.source import DAMAGE, MOST_BYTES, Source, check_expansion, most_unpacked

UNREADABLE = "cannot read its arrays ({shown}). Save it again."
NPY_MAGIC = b"\x93NUMPY"
HEADER = 128
NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
ARRAY, COMPRESSED = 14, 15
CELL, STRUCTURE, SPARSE, NUMERIC = 1, 2, 5, range(6, 16)
COMPLEX = 0x800
USUAL_NAMES = ("a", "adj", "adjacency", "network", "net", "graph", "w", "problem.a", "edge_index", "edges")


def is_numpy(source: Source) -> bool:
    return source.data.startswith(NPY_MAGIC) or (source.suffix == "npz" and source.data.startswith(b"PK\3\4"))


def read_numpy(data: bytes, reading: Reading) -> Listing:
    """With SciPy's sparse arrays. Arrays of objects are pickles, and are skipped."""
    errors = *DAMAGE, KeyError, TypeError, IndexError, SyntaxError, TokenError
    with reading.refusing(UNREADABLE, *errors), warnings.catch_warnings(action="ignore"):
        members = {"array": data} if data.startswith(NPY_MAGIC) else _members(data)
        arrays = {name: array for name, own in members.items() if (array := _array(own)) is not None}
        if not arrays:
            raise reading.error(
                "it holds only pickled objects, which can run code and are never loaded. Save the "
                "network with scipy.sparse.save_npz."
            )
        arrays = _with_sparse(arrays, reading)
    return _list_arrays(arrays, 0, reading)


def _members(data: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}


def _array(data: bytes) -> np.ndarray | None:
    """The header is read first, as NumPy would set aside whatever memory it asks for."""
    file, formats = io.BytesIO(data), np.lib.format
    is_old = formats.read_magic(file) == (1, 0)
    shape, _, dtype = formats.read_array_header_1_0(file) if is_old else formats.read_array_header_2_0(file)
    if dtype.hasobject:
        return None
    if math.prod(shape) * max(dtype.itemsize, 1) > len(data):
        raise ValueError("an array is shorter than its header states")
    return formats.read_array(io.BytesIO(data), allow_pickle=False)


def _with_sparse(arrays: dict[str, Any], reading: Reading) -> dict[str, Any]:
    """Join the parts of `save_npz`, or those such as adj_data, adj_indices, adj_indptr and adj_shape."""
    for prefix in [name[:-5] for name in arrays if name.endswith("shape")]:
        parts = {name[len(prefix) :]: array for name, array in arrays.items() if name.startswith(prefix)}
        if parts.keys() & {"indptr", "row", "coords", "offsets"}:
            arrays[re.sub(r"[._](matrix\.)?$", "", prefix) or "matrix"] = _sparse(parts, reading)
    parts_of_it = "(data|coords)$" if "matrix" in arrays else "^$"
    return {name: array for name, array in arrays.items() if not re.search(parts_of_it, name)}


def _sparse(parts: dict[str, Any], reading: Reading) -> Any:
    from scipy import sparse

    shape, data = tuple(map(int, parts["shape"])), parts["data"]
    check_stated(max(shape), 2 * data.size, reading)
    kind = parts.get("format", np.array("csr" if "indptr" in parts else "coo")).item()
    kind = kind.decode() if isinstance(kind, bytes) else kind
    if kind == "coo":
        return sparse.coo_array((data, (*parts.get("coords", map(parts.get, ("row", "col"))),)), shape)
    if kind == "dia":
        return sparse.dia_array((data, parts["offsets"]), shape).tocoo()
    make = {"csr": sparse.csr_array, "csc": sparse.csc_array, "bsr": sparse.bsr_array}[kind]
    matrix = make((data, parts["indices"], parts["indptr"]), shape)
    if (np.diff(matrix.indptr) < 0).any():
        raise ValueError("its index pointers fall")
    matrix.check_format(full_check=True)  # SciPy's compiled code trusts the indices.
    return matrix


def is_matlab(source: Source) -> bool:
    """Version 4 has no signature, and is only refused."""
    data = source.data
    has_signature = data.startswith(b"MATLAB") and data[126:HEADER] in (b"IM", b"MI")
    return has_signature or (source.suffix == "mat" and data[2:4] == b"\0\0")


def read_matlab(data: bytes, reading: Reading) -> Listing:
    if data[124:HEADER] not in (b"\0\1IM", b"\1\0MI"):
        raise reading.error("only MATLAB's versions 5 to 7 are read. Save it with save(name, 'A', '-v7').")
    errors = ValueError, LookupError, TypeError, OverflowError, struct.error, zlib.error
    with reading.refusing(UNREADABLE, *errors):
        arrays = dict(_MatFile(data, reading).variables())
    return _list_arrays(arrays, 1, reading)


class _MatFile:
    """`scipy.io.loadmat` can crash the process on a damaged one."""

    def __init__(self, data: bytes, reading: Reading) -> None:
        self.data, self.reading = data, reading
        self.order = "<" if data[126:HEADER] == b"IM" else ">"

    def variables(self) -> Iterator[tuple[str, Any]]:
        room, size = min(most_unpacked(len(self.data)), MOST_BYTES), 0
        for kind, body in self._elements(memoryview(self.data)[HEADER:]):
            if kind == COMPRESSED:
                unpacked = zlib.decompressobj().decompress(body, room - size + 1)
                size += len(unpacked)
                check_expansion(size, len(self.data), self.reading)
                kind, body = next(self._elements(memoryview(unpacked)), (0, body))
            if kind == ARRAY:
                yield from self._arrays(body, "", 1)

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        start = 0
        while start + 8 <= len(data):
            kind, size = struct.unpack_from(self.order + "II", data, start)
            if kind >> 16:  # Up to four bytes share the tag's eight.
                yield kind & 0xFFFF, data[start + 4 : start + 4 + min(kind >> 16, 4)]
                start += 8
                continue
            if start + 8 + size > len(data):
                raise ValueError("it is cut off")
            yield kind, data[start + 8 : start + 8 + size]
            start += 8 + (size if kind == COMPRESSED else -(-size // 8) * 8)

    def _numbers(self, element: tuple[int, memoryview]) -> np.ndarray:
        code = NUMBER_TYPES[element[0]]
        return np.frombuffer(element[1], self.order + code).astype(code, copy=False)

    def _arrays(self, body: memoryview, name: str, depth: int) -> Iterator[tuple[str, Any]]:
        """The matrices in a variable, also inside cells and structures."""
        if depth > DEEPEST:
            raise self.reading.error(f"its structures nest more than {DEEPEST} deep. Save the matrix alone.")
        parts = list(self._elements(body))
        flags = int(self._numbers(parts[0])[0]) if parts else 0
        kind = flags & 0xFF
        if flags & COMPLEX or kind not in (CELL, STRUCTURE, SPARSE, *NUMERIC):
            return
        shape, name = tuple(map(int, self._numbers(parts[1]))), name or bytes(parts[2][1]).decode("latin-1")
        if kind == CELL:
            for place, (_, inner) in enumerate(parts[3:], 1):
                yield from self._arrays(inner, f"{name}{{{place}}}", depth + 1)
        elif kind == STRUCTURE and math.prod(shape) == 1:
            length, fields = int(self._numbers(parts[3])[0]), bytes(parts[4][1])
            for place, (_, inner) in enumerate(parts[5:]):
                field = fields[place * length : (place + 1) * length].partition(b"\0")[0].decode("latin-1")
                yield from self._arrays(inner, f"{name}.{field}", depth + 1)
        elif kind == SPARSE:
            yield name, self._sparse(parts[3:6], shape)
        elif kind in NUMERIC:
            yield name, self._numbers(parts[3]).reshape(shape, order="F")

    def _sparse(self, parts: list[tuple[int, memoryview]], shape: tuple[int, ...]) -> Any:
        from scipy import sparse

        rows, starts = self._numbers(parts[0]), self._numbers(parts[1])[: shape[1] + 1].astype(np.int64)
        count = int(starts[-1])
        if starts[0] or count > len(rows):
            raise ValueError("a sparse matrix lacks entries")
        check_stated(max(shape), 2 * count, self.reading)
        # MATLAB writes a logical matrix's entries as single bytes, though it calls them doubles.
        are_bytes = len(parts[2][1]) == count
        values = np.frombuffer(parts[2][1], np.uint8) if are_bytes else self._numbers(parts[2])
        if (np.diff(starts) < 0).any():
            raise ValueError("a sparse matrix's columns are out of order")
        columns = np.repeat(np.arange(shape[1]), np.diff(starts))
        return sparse.coo_array((values[:count], (rows[:count], columns)), shape)


def _list_arrays(arrays: dict[str, Any], first: int, reading: Reading) -> Listing:
    """The network among named arrays, dense or sparse. Rows are numbered from `first`."""
    names = [name for name, array in arrays.items() if _may_be_network(array, reading)]
    if not names:
        shapes = [f"{name} is {' × '.join(map(str, array.shape))}" for name, array in arrays.items()][:6]
        raise reading.error(
            f"it holds no square matrix and no array of edges ({'; '.join(shapes) or 'no numbers at all'}). "
            f"Use {option('format', 'incidence')} if rows and columns are two kinds of vertex."
        )

    def promise(name: str) -> tuple[bool, ...]:
        array = arrays[name]
        return name.lower() in USUAL_NAMES, _is_square(array), not isinstance(array, np.ndarray)

    usual = max(names, key=promise)
    names = [own for own in names if own == usual or _is_square(arrays[own]) or not _is_square(arrays[usual])]
    array = arrays[names[pick_network(names, names.index(usual), "array", reading)]]
    if reading.shape == "edges" or not (_is_square(array) or reading.shape == "incidence"):
        return _list_edges(array, reading)
    named = 2 * array.size  # For a sparse array, its entries.
    side, top = (numbered_labels(n, named, first, reading) for n in array.shape)
    entries = entries_of(array, side, top, reading)
    if reading.shape == "incidence":
        return list_two_modes(side, top, entries, reading)
    return list_square(side, entries)


def _is_square(array: Any) -> bool:
    return array.shape[0] == array.shape[1]


def _may_be_network(array: Any, reading: Reading) -> bool:
    if array.ndim != 2 or min(array.shape) < 2 or array.dtype.kind not in "biuf":
        return False
    if reading.shape == "incidence" or (_is_square(array) and reading.shape != "edges"):
        return True
    if not isinstance(array, np.ndarray) or min(array.shape) > 3:
        return False
    ends = (array if array.shape[1] <= 3 else array.T)[:, :2].astype(np.float64)
    return bool((np.abs(ends) < 2**53).all() and (ends == np.rint(ends)).all() and ends.max() > 1)


def _list_edges(array: np.ndarray, reading: Reading) -> Listing:
    rows = array if array.shape[1] <= 3 else array.T
    reading.note(f"Read each {'row' if rows is array else 'column'} of the array as an edge.")
    labels, numbers = number_integers(rows[:, :2].astype(np.int64).ravel())
    listing = Listing(list(map(str, labels)), numbers[0::2], numbers[1::2])
    if rows.shape[1] == 3 and reading.rules.reads_usual_weights:
        listing.weights = given_weights(rows[:, 2], listing.edge_name, reading, all_stated=True)
    return listing
