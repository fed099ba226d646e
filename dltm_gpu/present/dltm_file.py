"""Writing a network in the .dltm format, in the lowest version that holds it."""

import gzip
import os
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.files import atomic_write
from dltm_gpu.base.wording import json_string
from dltm_gpu.model.graph import Floats
from dltm_gpu.model.instance import Instance
from dltm_gpu.reading.text.arrow import bytes_of, from_numpy, strings

ROWS_A_WRITE = 2**17


def write_dltm(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Write the instance, gzipped if the name ends in .gz. Reading it back gives the same integers."""
    compress = os.fspath(path).lower().endswith(".gz")
    with atomic_write(path) as file:
        for piece in _pieces(instance):
            file.write(gzip.compress(piece, compresslevel=4, mtime=0) if compress else piece)


def _pieces(instance: Instance) -> Iterator[bytes]:
    labels = _written_labels(instance)
    columns, measures = [instance.thresholds], (instance.costs, instance.values)
    if not all(each.is_plain for each in measures):
        columns += [each.all_amounts.astype(float) for each in measures]
    version = 2 if len(columns) > 1 or np.isinf(instance.thresholds).any() else 1
    yield f"# dltm {3 if instance.costs.infinite.any() else version}\n".encode()
    for start in range(0, instance.vertices, ROWS_A_WRITE):
        part = slice(start, start + ROWS_A_WRITE)
        yield _lines("a", [labels[part], *(_texts(column[part]) for column in columns)])
    tails, heads = instance.graph.out_tail(), instance.graph.out_head
    for start in range(0, instance.arcs, ROWS_A_WRITE):
        part = slice(start, start + ROWS_A_WRITE)
        ends = [labels.take(from_numpy(vertices[part])) for vertices in (tails, heads)]
        yield _lines("i", [*ends, _texts(instance.weights[part])])


def _written_labels(instance: Instance) -> pa.Array:
    texts = [str(label) for label in instance.labels]
    if len(set(texts)) < len(texts):
        raise InputError("Two vertices have the same label once written as text. Give them distinct labels.")
    special = re.compile(r"""[ "'#]""")
    return strings([t if t and t.isprintable() and not special.search(t) else json_string(t) for t in texts])


def _texts(amounts: Floats) -> pa.Array:
    whole = amounts.max() < 2**53 and (amounts == np.rint(amounts)).all()
    # Arrow writes a float as the shortest decimal that reads back as the same float.
    return pc.cast(from_numpy(amounts.astype(np.int64) if whole else amounts), pa.string())


def _lines(kind: str, columns: list[pa.Array]) -> bytes:
    letter, space, newline, nothing = strings([kind, " ", "\n", ""])
    ends = pc.binary_join_element_wise(columns[-1], newline, nothing)
    offsets, data = bytes_of(pc.binary_join_element_wise(letter, *columns[:-1], ends, space))
    return data[: offsets[-1]].tobytes()
