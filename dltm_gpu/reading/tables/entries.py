"""From the entries of a matrix, in whatever format, to a listing."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from dltm_gpu.model.graph import Floats, Indices, indices
from dltm_gpu.model.listing import Listing
from dltm_gpu.reading.context import Reading, listed
from dltm_gpu.reading.tables.numbers import AMOUNT, SYMBOL, ZERO, given_weights, parse_amounts
from dltm_gpu.reading.text.rows import Rows

BLANK = r"|NA|<NA>|N/A|NaN|nan|-|\.|–|—"
NO_ARC = f"{ZERO}|{BLANK}|(?i:false)|{SYMBOL} *-"
ARC = "(?i:x|true)"
ENTRY = f"{AMOUNT}|{NO_ARC}|{ARC}"


class Entries(NamedTuple):
    """Those that are not 0, with rows and columns numbered from 0."""

    rows: Indices
    columns: Indices
    weights: Floats | None


def entries_at(cells: Rows, rows: np.ndarray, columns: np.ndarray, reading: Reading) -> Entries:
    """The entries in single cells, each at its row and column."""
    present = ~cells.column(0).matching(NO_ARC)
    cells, rows, columns = cells[present], indices(rows[present]), indices(columns[present])
    if not reading.rules.reads_usual_weights:
        return Entries(rows, columns, None)
    weights, numeric = np.ones(len(cells)), ~cells.column(0).matching(ARC)
    weights[numeric] = parse_amounts(cells[numeric].column(0), "weight", reading)
    return Entries(rows, columns, weights)


def entries_in(rows: Rows, skipped: int, reading: Reading) -> Entries:
    """The entries in rows that each open with `skipped` other cells."""
    row = np.repeat(np.arange(len(rows)), rows.width)
    column = np.arange(len(row)) - np.repeat(np.cumsum(rows.width, dtype=np.int64) - rows.width, rows.width)
    inside = column >= skipped
    return entries_at(rows.single_cells()[inside], row[inside], column[inside] - skipped, reading)


def joined_entries(parts: Iterable[Entries]) -> Entries:
    """If only some parts have weights, the entries of the others weigh 1."""
    rows, columns, weights = zip(Entries(indices([]), indices([]), None), *parts, strict=True)
    filled = [np.ones(len(ends)) if own is None else own for ends, own in zip(rows, weights, strict=True)]
    joint = np.concatenate(filled) if any(own is not None for own in weights) else None
    return Entries(indices(np.concatenate(rows)), indices(np.concatenate(columns)), joint)


def list_square(labels: Sequence[Hashable], entries: Entries) -> Listing:
    """Arcs run from row to column. A symmetric matrix is undirected."""
    tails, heads, weights = entries
    forth, back = (one.astype(np.int64) << 32 | other for one, other in ((tails, heads), (heads, tails)))
    order, mirror = np.argsort(forth, kind="stable"), np.argsort(back)
    symmetric = np.array_equal(forth[order], back[mirror])
    symmetric = symmetric and (weights is None or np.array_equal(weights[mirror], weights[order]))
    return Listing(labels, tails, heads, weights, "the matrix", directed=not symmetric, is_matrix=True)


def list_two_modes(
    side: Sequence[Hashable], top: Sequence[Hashable], entries: Entries, reading: Reading
) -> Listing:
    """Rows and columns are two kinds of vertex, and an entry is an edge between them."""
    names = ""
    if not set(side).isdisjoint(top):
        names = f", labelled L{side[0]}, … and R{top[0]}, …"
        side, top = [f"L{label}" for label in side], [f"R{label}" for label in top]
    reading.note(f"Read {len(side):,} rows and {len(top):,} columns as two kinds of vertex{names}.")
    heads = entries.columns + np.uint32(len(side))
    return Listing([*side, *top], entries.rows, heads, entries.weights, "the matrix", directed=False)


def list_by_label(
    side: Sequence[Hashable], top: Sequence[Hashable], entries: Entries, reading: Reading
) -> Listing:
    """A cross table, whose rows and columns each name some of the vertices, in any order."""
    places = {label: place for place, label in enumerate(dict.fromkeys([*side, *top]))}
    heads = indices([places[label] for label in top])[entries.columns]
    reading.note(f"Matched the matrix's {len(side):,} rows and {len(top):,} columns by their labels.")
    if (unmatched := list(places)[len(side) :]) and set(side) < set(top):
        reading.warn(f"Read {listed(unmatched)} as vertices. Remove any column that is no vertex.")
    return list_square(list(places), entries._replace(columns=heads))


def entries_of(matrix: Any, side: Sequence[Hashable], top: Sequence[Hashable], reading: Reading) -> Entries:
    from scipy import sparse

    with reading.refusing("cannot use it ({cause}). Give an array of numbers.", TypeError, ValueError):
        matrix = sparse.csr_array(matrix, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    stored = matrix.tocoo()
    rows, columns = indices(stored.row), indices(stored.col)
    if not reading.rules.reads_usual_weights:
        return Entries(rows, columns, None)

    def place(entry: int) -> str:
        return f"the edge from {side[rows[entry]]!r} to {top[columns[entry]]!r}"

    return Entries(rows, columns, given_weights(stored.data, place, reading, all_stated=True))
