"""The network in an array from a binary file."""

from typing import Any

import numpy as np

from dltm_gpu.base.wording import option
from dltm_gpu.model.listing import Listing
from dltm_gpu.reading.context import Reading
from dltm_gpu.reading.tables.entries import entries_of, list_square, list_two_modes
from dltm_gpu.reading.tables.labels import number_integers
from dltm_gpu.reading.tables.numbered import numbered_labels
from dltm_gpu.reading.tables.numbers import given_weights
from dltm_gpu.reading.tables.relations import pick_network

USUAL_NAMES = ("a", "adj", "adjacency", "network", "net", "graph", "w", "problem.a", "edge_index", "edges")


def list_arrays(arrays: dict[str, Any], first: int, reading: Reading) -> Listing:
    """The network among named arrays, dense or sparse. Rows are numbered from `first`."""
    names = [name for name, array in arrays.items() if _may_be_network(array, reading)]
    if not names:
        shapes = [f"{name} is {' × '.join(map(str, array.shape))}" for name, array in arrays.items()][:6]
        raise reading.error(
            f"it holds no square matrix and no array of edges ({'; '.join(shapes) or 'no numbers at all'}). "
            f"Use {option('format', 'incidence')} if rows and columns are two kinds of vertex."
        )

    def promise(name: str) -> tuple[bool, ...]:
        array = arrays[name]
        return name.lower() in USUAL_NAMES, _is_square(array), not isinstance(array, np.ndarray)

    usual = max(names, key=promise)
    names = [own for own in names if own == usual or _is_square(arrays[own]) or not _is_square(arrays[usual])]
    array = arrays[names[pick_network(names, names.index(usual), "array", reading)]]
    if reading.shape == "edges" or not (_is_square(array) or reading.shape == "incidence"):
        return _list_edges(array, reading)
    named = 2 * array.size  # For a sparse array, its entries.
    side, top = (numbered_labels(n, named, first, reading) for n in array.shape)
    entries = entries_of(array, side, top, reading)
    if reading.shape == "incidence":
        return list_two_modes(side, top, entries, reading)
    return list_square(side, entries)


def _is_square(array: Any) -> bool:
    return array.shape[0] == array.shape[1]


def _may_be_network(array: Any, reading: Reading) -> bool:
    if array.ndim != 2 or min(array.shape) < 2 or array.dtype.kind not in "biuf":
        return False
    if reading.shape == "incidence" or (_is_square(array) and reading.shape != "edges"):
        return True
    if not isinstance(array, np.ndarray) or min(array.shape) > 3:
        return False
    ends = (array if array.shape[1] <= 3 else array.T)[:, :2].astype(np.float64)
    return bool((np.abs(ends) < 2**53).all() and (ends == np.rint(ends)).all() and ends.max() > 1)


def _list_edges(array: np.ndarray, reading: Reading) -> Listing:
    rows = array if array.shape[1] <= 3 else array.T
    reading.note(f"Read each {'row' if rows is array else 'column'} of the array as an edge.")
    labels, numbers = number_integers(rows[:, :2].astype(np.int64).ravel())
    listing = Listing(list(map(str, labels)), numbers[0::2], numbers[1::2])
    if rows.shape[1] == 3 and reading.rules.reads_usual_weights:
        listing.weights = given_weights(rows[:, 2], listing.edge_name, reading, all_stated=True)
    return listing
