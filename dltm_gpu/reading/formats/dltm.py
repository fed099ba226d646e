"""The .dltm format: lines `a ID THRESHOLD`, perhaps with `COST VALUE`, and `i FROM TO WEIGHT`."""

import gzip
import os
import re
from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.files import atomic_write
from dltm_gpu.base.wording import json_string, option
from dltm_gpu.model.graph import Floats
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.listing import Amounts, Listing
from dltm_gpu.reading.context import Reading, shown
from dltm_gpu.reading.formats.opening import Opening
from dltm_gpu.reading.tables.labels import number_labels
from dltm_gpu.reading.tables.numbers import parse_amounts
from dltm_gpu.reading.text.arrow import bytes_of, from_numpy, lengths, strings
from dltm_gpu.reading.text.splitting import Dialect, split

VERSION = 3
"""Version 2 has no infinite costs, and version 1 no costs, values or infinite thresholds. Other programs read
that, so the lowest that suffices is written."""
VERSION_LINE = re.compile(rb"\s*#[ \t]*dltm[ \t]+([0-9]{1,9})[ \t]*(\n|$)", re.IGNORECASE)
ROWS_A_WRITE = 2**17


def _stated_version(text: bytes, reading: Reading) -> int:
    line = VERSION_LINE.match(text)
    if (version := int(line[1]) if line else 1) > VERSION:
        raise reading.error(
            f"it is in version {version} of the .dltm format, and this program knows version {VERSION}. "
            "Upgrade dltm-gpu."
        )
    return version


def is_dltm(opening: Opening) -> bool:
    """An edge list can start with `a b 1` too, so a line of each kind is asked for, or numbered vertices."""
    if re.match(r"#\s*dltm\s+[0-9]+$", opening.lines[0], re.IGNORECASE):
        return True
    body = opening.body
    label = r'(?:"(?:[^"\\\n]|\\.)*+"|[^\s"]++)[ \t]++'
    if not re.match(rf"[ai][ \t]+{label}[^\s,;]", body[0], re.IGNORECASE):
        return False
    if len(body) > 1 and all(re.fullmatch(r"[aA]\s+[0-9]+\s+[0-9.]+", line) for line in body):
        return True
    kinds = (rf"(?m)^[ \t]*[aA][ \t]+{label}\S+[ \t]*(#.*)?$", rf"(?m)^[ \t]*[iI][ \t]+{label}{label}[^\s#]")
    return all(re.search(kind.encode(), opening.whole) for kind in kinds)


def read_dltm(text: bytes, reading: Reading) -> Listing:
    version = _stated_version(text, reading)
    rows = split(text, Dialect(quotes="json", comment_from=0), reading)
    del text
    is_vertex = rows.starting_with(b"aA")
    has_measures = version > 1 and bool((rows.width[is_vertex] == 5).any())
    is_vertex &= rows.width == (5 if has_measures else 3)
    is_arc = rows.starting_with(b"iI") & (rows.width == 4)
    one_letter = rows.column(0).mask(lambda chunk: lengths(chunk) == 1)
    rows.refuse(
        ~((is_vertex | is_arc) & one_letter),
        f"is neither `a ID THRESHOLD{' COST VALUE' * has_measures}` nor `i FROM TO WEIGHT`. "
        f"Correct the line, or name another {option('format', ...)}.",
        reading,
    )
    vertices, arcs = rows[is_vertex], rows.without(is_vertex)
    labels, numbers = number_labels(vertices.column(1), arcs.column(1, 2))
    n = len(vertices)
    vertices.refuse(numbers[:n] != np.arange(n), "declares a vertex again. Remove one of the lines.", reading)
    tails, heads = numbers[n::2], numbers[n + 1 :: 2]
    if len(labels) > n:
        problem = f"names the vertex {shown(labels[n])}, which has no `a` line. Add one with its threshold."
        arcs.refuse((tails == n) | (heads == n), problem, reading)
    listing = Listing(labels, tails, heads, directed=True, weights_from="the file")
    if reading.rules.reads_usual_weights:
        listing.weights = parse_amounts(arcs.column(3), "weight", reading)

    def amounts(column: int, what: str) -> Amounts:
        return Amounts(parse_amounts(vertices.column(column), what, reading), "the file")

    names = ("threshold", "cost", "value")[: 3 if has_measures else 1]
    listing.attributes = {name: partial(amounts, column) for column, name in enumerate(names, 2)}
    if has_measures:
        stored = amounts(3, "cost"), amounts(4, "value")
        listing.costs, listing.values = (each if (each.values != 1).any() else None for each in stored)
    return listing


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
