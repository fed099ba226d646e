"""DIMACS: `p edge N M` with `e U V` lines, `p sp N M` with `a U V W` lines, and PACE's bare `U V` lines."""

import re

from dltm_gpu.base.wording import counted
from dltm_gpu.model.listing import Listing, check_size
from dltm_gpu.reading.context import Reading
from dltm_gpu.reading.formats.opening import Opening
from dltm_gpu.reading.tables.numbered import list_entries, note_count, read_weights, stated_sizes
from dltm_gpu.reading.text.splitting import Dialect, split


def is_dimacs(opening: Opening) -> bool:
    return re.match(r"(?:c\b.*\n)*+p\s+[a-z]+\s+[0-9]+\s+[0-9]+", opening.text, re.IGNORECASE) is not None


def read_dimacs(text: bytes, reading: Reading) -> Listing:
    rows = split(text, Dialect(), reading)
    rows = rows.without(rows.starting_with(b"cC#%"))
    if not len(rows) or rows.cells(0)[0].lower() != "p" or rows.width[0] < 4:
        raise reading.misfit("it does not open with `p edge VERTICES EDGES`.")
    n, stated = stated_sizes(rows.cells(0)[2:4], int(rows.line[0]), reading)
    check_size(reading.name, n, 0)
    rows = rows[1:]
    about_vertices = rows.starting_with(b"nNvV")
    if about_vertices.any():
        reading.note(f"Skipped {counted(int(about_vertices.sum()), 'line')} of vertex data.")
        rows = rows.without(about_vertices)
    lettered = bool(rows.starting_with(b"eEaA").any())
    if lettered:
        rows.refuse(~rows.starting_with(b"eEaA"), "is not an `e` or `a` line. Correct or remove it.", reading)
    listing = list_entries(rows, int(lettered), n, reading)
    read_weights(listing, rows, lettered + 2, reading)
    listing.declare(~rows.starting_with(b"aA"))
    if stated != 2 * len(rows):  # Some files count each edge twice.
        note_count(stated, len(rows), reading)
    return listing
