"""Adjacency lists as NetworkX writes them, and adjacency matrices as R, pandas and NumPy do."""

import numpy as np

from dltm_gpu.graph import indices
from dltm_gpu.instance.listing import Listing
from dltm_gpu.io.labels import number_labels
from dltm_gpu.io.numbers import NUMBER, parse_amounts
from dltm_gpu.io.reading import Reading
from dltm_gpu.io.rows import Rows
from dltm_gpu.io.splitting import BLANKS, Dialect, split
from dltm_gpu.io.tables import Table, text_table


def read_adjacency_list(text: bytes, reading: Reading) -> Listing:
    rows = split(text, Dialect(reading.delimiter or BLANKS, "csv", 0), reading)
    labels, numbers = number_labels(rows.all_cells())
    if "" in labels:
        raise reading.error("a label is empty. Remove doubled delimiters.")
    firsts = np.cumsum(rows.width, dtype=np.int64) - rows.width
    return Listing(labels, np.repeat(numbers[firsts], rows.width - 1), np.delete(numbers, firsts))


def read_matrix(text: bytes, reading: Reading) -> Listing:
    return list_matrix_table(text_table(text, reading), reading)


def is_matrix(rows: Rows, reading: Reading) -> bool:
    """Whether the rows are a square of numbers, bare or with the same labels above and beside it."""
    if reading.edges_only or len(rows) < 3 or rows.width.max() < len(rows) - 1:
        return False
    if _labels_on_both_sides(rows):
        return True
    square = rows[1:] if rows.width[0] == len(rows) - 1 else rows
    n = len(square)
    if n < 3 or (square.width != n).any() or not square.all_cells().matching(NUMBER).all():
        return False
    # Three or four weighted edges make a square too, but not one with zeros all along its diagonal.
    return n > 4 or all(float(square.cells(row)[row].replace(",", ".")) == 0 for row in range(n))


def _labels_on_both_sides(rows: Rows) -> bool:
    top, side = rows.cells(0), rows[1:].column(0).texts()
    return (
        top[-len(side) :] == side
        and len(top) <= len(rows)
        and len(set(side)) == len(side)
        and (len(side) > 3 or not top[0] or not rows[1:].column(0).matching(NUMBER).any())
        and bool(rows[1:].column(1, 2).matching(f"{NUMBER}|").all())
    )


def list_matrix_table(table: Table, reading: Reading) -> Listing:
    rows, skipped = table.rows, 0
    labels = [str(number) for number in range(1, len(rows) + 1)]
    if len(rows) > 1 and _labels_on_both_sides(rows):
        labels, rows, skipped = rows[1:].column(0).texts(), rows[1:], 1
    elif len(rows) > 1 and rows.width[0] == len(rows) - 1:
        labels, rows = rows.cells(0), rows[1:]
    n = len(rows)
    if n == 0 or len(set(labels)) < n or rows.width.sum() < n * n // 2:
        raise reading.error("this is no full square matrix with distinct labels. Name another --format.")
    rows.refuse(rows.width != n + skipped, f"does not have {n} numbers. Write 0 for no arc.", reading)
    cells = rows.column(*range(skipped, n + skipped))
    if reading.rules.reads_weights:
        matrix = parse_amounts(cells, "weight", reading, table.delimiter == ";").reshape(n, n)
    else:
        matrix = ~cells.matching(r"[-+]?[0.,]*([eE].*)?").reshape(n, n)
    tails, heads = np.nonzero(matrix)
    reading.note(
        f"Read a {n} × {n} adjacency matrix, with arcs from row to column (--format edges changes that)."
    )
    listing = Listing(labels, indices(tails), indices(heads), directed=not np.array_equal(matrix, matrix.T))
    if reading.rules.reads_weights and reading.rules.weight_name is None:
        listing.weights, listing.weights_from = matrix[tails, heads], "the matrix"
    return listing
