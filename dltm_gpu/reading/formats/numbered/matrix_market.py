"""Matrix Market as it is found: with any banner or none, and with size lines that do not always hold."""

import re

import numpy as np

from dltm_gpu.base.wording import counted, option
from dltm_gpu.model.graph import indices
from dltm_gpu.model.listing import Listing, check_size
from dltm_gpu.reading.context import Reading
from dltm_gpu.reading.formats.opening import Opening
from dltm_gpu.reading.tables import numbered
from dltm_gpu.reading.tables.entries import Entries, list_two_modes
from dltm_gpu.reading.tables.numbers import ZERO
from dltm_gpu.reading.text.rows import Rows
from dltm_gpu.reading.text.source import opening_lines
from dltm_gpu.reading.text.splitting import BLANKS, Dialect, split


def has_banner(opening: Opening) -> bool:
    return any(re.search(r"%\s*matrixmarket\s", line, re.IGNORECASE) for line in opening.lines[:5])


def lacks_only_banner(opening: Opening) -> bool:
    """Whether the first line is a size line, `n n entries`, and not an edge."""
    text, body, named = opening.whole, opening.body, opening.suffix == "mtx"
    sizes = body[0].split()
    if not opening.may_state_sizes or len(sizes) != 3 or len(sizes[2]) > 30:
        return False
    narrower = len(body) > 1 and all(len(line.split()) == 2 for line in body[1:20])
    if sizes[0] == sizes[1] and (narrower or (named and int(sizes[0]) > 1)):
        return True
    if not (named or sizes[0] == sizes[1]):
        return False
    filled = len(re.findall(rb"(?m)^[ \t]*[0-9]", text))
    return (narrower and named) or int(sizes[2]) == filled - 1 > 2


def read_matrix_market(text: bytes, reading: Reading) -> Listing:
    lines = [line.lower() for line in opening_lines(text) if line]
    banner = next((line.split() for line in lines[:5] if "matrixmarket" in line), [])
    if "complex" in banner and reading.rules.reads_weights:
        raise reading.error(f"its entries are complex numbers. Ignore them with {option('weights', 'unit')}.")
    rows = split(text, Dialect(reading.delimiter or BLANKS), reading)
    rows = rows.without(rows.starting_with(b"%#"))
    if not len(rows):
        raise reading.error("it has no size line and no entries. Fetch it again: it may be cut off.")
    symmetric = any(word.endswith(("symmetric", "hermitian")) for word in banner)
    sizes = _sizes_in_comment(lines, rows)
    if sizes is None:
        sizes, rows = numbered.stated_sizes(rows.cells(0), int(rows.line[0]), reading), rows[1:]
    check_size(reading.name, max(sizes[:2] if len(sizes) > 2 else sizes[:1]), 0)
    if reading.shape == "incidence" and "array" not in banner and len(sizes) > 2:
        return _list_two_modes(rows, sizes, reading)
    if "array" in banner:
        listing = _list_dense(rows, sizes, symmetric, reading)
    else:
        listing = _list_sparse(rows, sizes, "general" in banner, reading)
        if "pattern" not in banner:
            numbered.read_weights(listing, rows, 2, reading)
    listing.directed = False if symmetric else True if "general" in banner else None
    if listing.weights is not None and not listing.weights.all() and "array" not in banner:
        reading.note(f"Kept {counted(int((listing.weights == 0).sum()), 'entry', 'entries')} of weight 0.")
    return listing


def _sizes_in_comment(lines: list[str], rows: Rows) -> list[int] | None:
    """Some files have the size line as a comment, or none: their first row is an edge."""
    stated = (re.fullmatch(r"%+\s*" + r"\s+".join(["([0-9]{1,30})"] * 3), line) for line in lines[:100])
    for sizes in ([int(size) for size in match.groups()] for match in stated if match):
        if sizes[0] == len(rows) and sizes[1] == sizes[2]:  # KONECT's order
            return sizes[::-1]
        if sizes[2] == len(rows):
            return sizes
    cells = rows.cells(0)
    if len(cells) == 2 and rows.width.max() == 2 and cells[1] != str(len(rows) - 1) and cells[0] != cells[1]:
        return [0]
    return None


def _list_sparse(rows: Rows, sizes: list[int], general: bool, reading: Reading) -> Listing:
    n = sizes[0]
    if len(sizes) > 2 and sizes[0] != sizes[1]:
        if sizes[1] == sizes[2] and sizes[0] == len(rows):
            sizes = sizes[::-1]
        elif general:
            raise reading.error(
                f"the matrix is {sizes[0]:,} × {sizes[1]:,}, so its rows and columns differ. "
                "If they are the same vertices, make the size line square; "
                f"if not, use {option('format', 'incidence')}."
            )
        n = max(sizes[:2])
        reading.note(f"The size line is not that of a square matrix: took it for {n:,} vertices.")
    if len(sizes) > 2:
        numbered.note_count(sizes[2], len(rows), reading)
    return numbered.list_entries(rows, 0, n, reading)


def _list_two_modes(rows: Rows, sizes: list[int], reading: Reading) -> Listing:
    side, top = (numbered.numbered_labels(n, len(rows), 1, reading) for n in sizes[:2])
    tails, heads = (numbered.stated_vertices(rows.column(place), sizes[place], reading) for place in (0, 1))
    numbered.note_count(sizes[2], len(rows), reading)
    listing = list_two_modes(side, top, Entries(tails, heads, None), reading)
    numbered.read_weights(listing, rows, 2, reading)
    return listing


def _list_dense(rows: Rows, sizes: list[int], symmetric: bool, reading: Reading) -> Listing:
    n = sizes[0]
    if sizes != [n, n] or len(rows) != (n * (n + 1) // 2 if symmetric else n * n):
        raise reading.error("a dense matrix must be square and list every entry. Save it as a sparse one.")
    columns, lines = np.triu_indices(n) if symmetric else np.divmod(np.arange(n * n), max(n, 1))
    present = ~rows.column(0).matching(ZERO)
    labels = numbered.numbered_labels(n, n, 1, reading)
    listing = Listing(labels, indices(lines[present]), indices(columns[present]))
    numbered.read_weights(listing, rows[present], 0, reading)
    return listing
