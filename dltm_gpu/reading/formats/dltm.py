"""The .dltm format: lines `a ID THRESHOLD`, perhaps with `COST VALUE`, and `i FROM TO WEIGHT`."""

import re
from functools import partial

import numpy as np

from dltm_gpu.base.wording import option
from dltm_gpu.model.listing import Amounts, Listing
from dltm_gpu.reading.context import Reading, shown
from dltm_gpu.reading.formats.opening import Opening
from dltm_gpu.reading.tables.labels import number_labels
from dltm_gpu.reading.tables.numbers import parse_amounts
from dltm_gpu.reading.text.arrow import lengths
from dltm_gpu.reading.text.splitting import Dialect, split

VERSION = 3
"""Version 2 has no infinite costs, and version 1 no costs, values or infinite thresholds."""
VERSION_LINE = re.compile(rb"\s*#[ \t]*dltm[ \t]+([0-9]{1,9})[ \t]*(\n|$)", re.IGNORECASE)


def _stated_version(text: bytes, reading: Reading) -> int:
    line = VERSION_LINE.match(text)
    if (version := int(line[1]) if line else 1) > VERSION:
        raise reading.error(f"it is in version {version} of .dltm, not up to {VERSION}. Upgrade dltm-gpu.")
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
    problem = f"is neither `a ID THRESHOLD{' COST VALUE' * has_measures}` nor `i FROM TO WEIGHT`."
    way = f"Correct the line, or name another {option('format', ...)}."
    rows.refuse(~((is_vertex | is_arc) & one_letter), f"{problem} {way}", reading)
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
