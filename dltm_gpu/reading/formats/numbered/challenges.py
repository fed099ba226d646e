"""DIMACS and METIS, the formats of the implementation challenges."""

import re

import numpy as np

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import counted
from dltm_gpu.model.listing import Listing, check_size
from dltm_gpu.model.rules import Rules, Unit
from dltm_gpu.reading.context import Reading
from dltm_gpu.reading.formats.opening import Opening
from dltm_gpu.reading.tables import numbered
from dltm_gpu.reading.text.splitting import Dialect, split


def is_dimacs(opening: Opening) -> bool:
    return re.match(r"(?:c\b.*\n)*+p\s+[a-z]+\s+[0-9]+\s+[0-9]+", opening.text, re.IGNORECASE) is not None


def read_dimacs(text: bytes, reading: Reading) -> Listing:
    """`p edge N M` with `e U V` lines, `p sp N M` with `a U V W` lines, or PACE's bare `U V` lines."""
    rows = split(text, Dialect(), reading)
    rows = rows.without(rows.starting_with(b"cC#%"))
    if not len(rows) or rows.cells(0)[0].lower() != "p" or rows.width[0] < 4:
        raise reading.misfit("it does not open with `p edge VERTICES EDGES`.")
    n, stated = numbered.stated_sizes(rows.cells(0)[2:4], int(rows.line[0]), reading)
    check_size(reading.name, n, 0)
    rows = rows[1:]
    about_vertices = rows.starting_with(b"nNvV")
    if about_vertices.any():
        reading.note(f"Skipped {counted(int(about_vertices.sum()), 'line')} of vertex data.")
        rows = rows.without(about_vertices)
    lettered = bool(rows.starting_with(b"eEaA").any())
    if lettered:
        rows.refuse(~rows.starting_with(b"eEaA"), "is not an `e` or `a` line. Correct or remove it.", reading)
    listing = numbered.list_entries(rows, int(lettered), n, reading)
    numbered.read_weights(listing, rows, lettered + 2, reading)
    listing.declare(~rows.starting_with(b"aA"))
    if stated != 2 * len(rows):  # Some files count each edge twice.
        numbered.note_count(stated, len(rows), reading)
    return listing


def is_metis(opening: Opening) -> bool:
    """An edge list can look the same, so without the name the whole file must keep METIS's rules."""
    text, body = opening.whole, opening.body
    if not opening.may_state_sizes:
        return False
    if opening.suffix in ("graph", "metis") and len({len(line.split()) for line in body[:200]}) > 1:
        return True
    n, edges = (int(size[:30]) for size in body[0].split()[:2])
    if edges == 0 or not 0 <= text.count(b"\n") + 1 - n <= 100:
        return False
    try:
        listing = read_metis(text, Reading("", Rules(weights=Unit())))
    except InputError:
        return False
    tails, heads = listing.tails.astype(np.int64), listing.heads.astype(np.int64)
    symmetric = np.array_equal(np.sort(tails * n + heads), np.sort(heads * n + tails))
    return symmetric and len(tails) == 2 * edges and not (tails == heads).any()


def read_metis(text: bytes, reading: Reading) -> Listing:
    """A line of sizes, then one line of neighbours for each vertex."""
    rows = split(text, Dialect(), reading)
    is_comment = rows.starting_with(b"%#")
    comment_lines, rows = rows.line[is_comment], rows.without(is_comment)
    if not len(rows) or not 2 <= rows.width[0] <= 4:
        raise reading.misfit("it does not open with `VERTICES EDGES`.")
    sizes = numbered.stated_sizes(rows.cells(0), int(rows.line[0]), reading)
    n, edges, code, constraints = (*sizes, 0, 0)[:4]
    check_size(reading.name, n, 0)
    if code not in (0, 1, 10, 11, 100, 101, 110, 111) or constraints > 1000:
        raise reading.misfit(f"{code} is no METIS format code.", rows.line[0])
    skipped = code // 100 + code // 10 % 10 * max(1, constraints)
    if skipped:
        reading.note("The vertex weights and sizes are not used.")

    # An empty line is a vertex without neighbours, so a row's vertex follows from its line.
    position = rows.line - np.searchsorted(comment_lines, rows.line)
    vertex, rows = (position[1:] - position[0] - 1).astype(np.uint32), rows[1:]
    problem = f"comes after the lines of all {n:,} vertices. Remove it, or an empty line above."
    rows.refuse(vertex >= n, problem, reading)
    stride = 1 + code % 10
    uneven = (rows.width < skipped) | ((rows.width - skipped) % stride != 0)
    rows.refuse(uneven, "lacks a weight that the header's format code calls for. Correct either.", reading)
    degree = (rows.width - skipped) // stride
    arcs = rows.pieces(degree, skipped, stride)  # A row for each neighbour and its weight.
    heads = numbered.stated_vertices(arcs.column(0), n, reading)
    numbered.note_count(edges, (len(heads) + 1) // 2, reading)
    labels = numbered.numbered_labels(n, len(heads) + len(rows), 1, reading)
    listing = Listing(labels, np.repeat(vertex, degree), heads, directed=False)
    numbered.read_weights(listing, arcs, 1, reading)
    return listing
