"""Listings of sparse and dense matrices."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from dltm_gpu.model.graph import indices
from dltm_gpu.model.labels import native
from dltm_gpu.model.listing import Listing, check_size
from dltm_gpu.reading.context import Reading
from dltm_gpu.reading.tables.entries import Entries, list_square
from dltm_gpu.reading.tables.numbers import given_weights


def list_matrix(matrix: Any, labels: Iterable[Hashable] | None, reading: Reading) -> Listing:
    shape: Sequence[int] = getattr(matrix, "shape", ())
    if len(shape) != 2 or shape[0] != shape[1]:
        raise reading.error(
            f"its shape is {shape}. Give a square array, with a row and a column for each vertex."
        )
    check_size(reading.name, shape[0], 0)
    try:
        names = range(shape[0]) if labels is None else [native(label) for label in labels]
        distinct = len(names) if labels is None else len(set(names))
    except (TypeError, ValueError) as error:
        raise reading.error(f"cannot use its labels ({error}). Give hashable labels.") from None
    if not distinct == len(names) == shape[0]:
        raise reading.error(f"it has {shape[0]:,} rows. Give as many labels, all distinct.")
    return list_square(names, entries_of(matrix, names, names, reading))


def entries_of(matrix: Any, side: Sequence[Hashable], top: Sequence[Hashable], reading: Reading) -> Entries:
    from scipy import sparse

    try:
        matrix = sparse.csr_array(matrix, copy=True)
    except (TypeError, ValueError) as error:
        raise reading.error(f"cannot use it ({error}). Give an array of numbers.") from None
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    stored = matrix.tocoo()
    rows, columns = indices(stored.row), indices(stored.col)
    if not reading.rules.reads_usual_weights:
        return Entries(rows, columns, None)

    def place(entry: int) -> str:
        return f"the edge from {side[rows[entry]]!r} to {top[columns[entry]]!r}"

    return Entries(rows, columns, given_weights(stored.data, place, reading, all_stated=True))
