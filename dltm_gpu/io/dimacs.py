"""DIMACS: `p edge N M` with `e U V` lines, `p sp N M` with `a U V W` lines, and PACE's bare `U V` lines."""

from dltm_gpu.instance.listing import Listing, check_size
from dltm_gpu.io.numbered import list_entries, note_count, read_weights, stated_sizes
from dltm_gpu.io.reading import Reading
from dltm_gpu.io.splitting import Dialect, split
from dltm_gpu.wording import counted


def read_dimacs(text: bytes, reading: Reading) -> Listing:
    rows = split(text, Dialect(), reading)
    rows = rows.without(rows.starting_with(b"cC#%"))
    if not len(rows) or rows.cells(0)[0].lower() != "p" or rows.width[0] < 4:
        raise reading.error(
            "it does not open with `p edge VERTICES EDGES`. Add that, or name another --format."
        )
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
