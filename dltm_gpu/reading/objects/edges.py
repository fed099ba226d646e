"""Listings of rows of edges, of data frames, and of whatever else is given in their place."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dltm_gpu.model.graph import indices
from dltm_gpu.model.labels import native
from dltm_gpu.model.listing import Listing
from dltm_gpu.model.rules import Given
from dltm_gpu.reading.context import Reading, shown
from dltm_gpu.reading.formats.tabular.edge_list import list_table
from dltm_gpu.reading.objects.graphs import read_weights
from dltm_gpu.reading.objects.kinds import frame_columns, library_of
from dltm_gpu.reading.tables.attributes import names_in
from dltm_gpu.reading.tables.choice import rivals
from dltm_gpu.reading.tables.columns import named_ends, stem_of
from dltm_gpu.reading.tables.entries import entries_of, list_by_label, list_square, list_two_modes
from dltm_gpu.reading.tables.evidence import SAMPLED_ROWS, Sample
from dltm_gpu.reading.tables.labels import number_integers
from dltm_gpu.reading.tables.numbers import given_weights
from dltm_gpu.reading.tables.table import table_of
from dltm_gpu.reading.text.arrow import SEVERAL, is_missing, text_of, texts_of
from dltm_gpu.reading.text.rows import rows_across

SHAPE = "every row must be (source, target), or every row (source, target, weight)."
METHODS = {"networkx": "from_networkx", "igraph": "from_igraph", "scipy": "from_scipy"}
LARGE = 100_000
"""Beyond so many rows, plain numbers are not worth turning into text."""


def list_edges(edges: Any, vertices: Iterable[Hashable], reading: Reading) -> Listing:
    library = library_of(edges)
    if library == "frame":
        return _list_frame(edges, vertices, reading)
    if library is not None:
        raise reading.error(f"it is a whole {type(edges).__name__}. Use Network.{METHODS[library]}.")
    if isinstance(edges, str | bytes) or not isinstance(edges, Iterable):
        raise reading.error(f"it is a {type(edges).__name__}, but {SHAPE} Use dltm_gpu.read for a file.")
    names = None
    columns: Sequence[Any]
    if isinstance(edges, np.ndarray) and edges.ndim == 2 and len(edges):
        columns = _columns_of_array(edges, reading)
    elif (
        isinstance(edges, Mapping) and named_ends(list(edges)[:20]) and all(isinstance(k, str) for k in edges)
    ):
        names, columns = list(edges), list(edges.values())
        if not all(hasattr(column, "__len__") for column in columns) or len(set(map(len, columns))) > 1:
            raise reading.error("its columns differ in length. Give each a value for every edge.")
    else:
        rows, vertices = _rows_of(edges, vertices)
        names, columns = _columns_of_rows(rows, reading)
    if names or reading.rules.columns or reading.rules.missing:
        arrays = [np.fromiter(column, object, len(column)) for column in columns]
        return _list_columns(names or [""] * len(columns), arrays, vertices, reading)

    sources, targets, *rest = columns
    listing = _list_ends(sources, targets, vertices, reading)
    if rest and any(issubclass(kind, Mapping) for kind in set(map(type, rest[0][:1000]))):
        data = [each if isinstance(each, Mapping) else {"weight": each} for each in rest[0]]
        read_weights(listing, names_in(data), lambda name: [each.get(name) for each in data], reading)
    elif rest:
        _doubt_ends(columns, reading)
        if reading.rules.finds_ties and reading.rules.weight_name is None:
            listing.weights = given_weights(rest[0], listing.edge_name, reading)
    return listing


def _columns_of_array(edges: np.ndarray, reading: Reading) -> list[Any]:
    if len(edges) == 2 and edges.shape[1] > 3:
        reading.note("Read each column as an edge, not each row.")
        edges = edges.T
    if reading.rules.columns:
        return list(edges.T)
    if edges.shape[1] not in (2, 3):
        raise reading.error(f"{SHAPE} Name their columns=, or use Network.from_scipy for a matrix.")
    if edges.shape == (3, 3) and edges.dtype.kind in "biuf" and not edges.diagonal().any():
        reading.note("Read the 3 × 3 array as three edges (Network.from_scipy reads a matrix).")
    ends = edges[:, :2]
    if edges.dtype.kind == "f" and (np.abs(ends) < 2**53).all() and (ends == np.rint(ends)).all():
        ends = ends.astype(np.int64)  # They are floats only because the weights are.
    return [*ends.T, *edges.T[2:]]


def _rows_of(edges: Any, vertices: Iterable[Hashable]) -> tuple[list[Any], Iterable[Hashable]]:
    """A mapping has either edges and their weights, or vertices and their neighbours."""
    kind = type(edges).__name__
    if kind.endswith("EdgeView"):  # NetworkX's third item is a key, not a weight.
        return [row[:2] for row in edges], vertices
    if not isinstance(edges, Mapping) and getattr(getattr(edges, "index", None), "nlevels", 0) < 2:
        return list(edges), vertices
    items = list(edges.items())
    by_vertex = all(isinstance(value, list | set | tuple | Mapping) for _, value in items)
    by_edge = all(isinstance(value, Mapping) and isinstance(key, tuple) for key, value in items)
    are_attributes = by_edge and not any(isinstance(inner, tuple) for _, value in items for inner in value)
    if are_attributes or not by_vertex:
        return [(*key[:2], value) if isinstance(key, tuple) else key for key, value in items], vertices
    rows = [(u, v, own[v]) if isinstance(own, Mapping) else (u, v) for u, own in items for v in own]
    return rows, [*vertices, *edges]


def _columns_of_rows(rows: list[Any], reading: Reading) -> tuple[list[Any] | None, Sequence[Any]]:
    """The columns, and their names if the order does not tell what they hold."""
    if rows and all(isinstance(row, Mapping) for row in rows):
        names = names_in(rows)
        return names, [[row.get(name) for row in rows] for name in names]
    for row in rows:
        if not hasattr(row, "__len__") or isinstance(row, str | bytes | Mapping):
            raise reading.error(f"it holds {shown(row)}, but {SHAPE}")
    fields, widths = list(getattr(rows[0], "_fields", ())) if rows else [], set(map(len, rows))
    skipped = int(fields[:1] == ["Index"])  # What pandas's itertuples adds.
    needs_names = len(fields) > 3 or skipped or named_ends(fields) not in (None, (0, 1))
    if len(widths) == 1 and (reading.rules.columns or needs_names):
        return fields[skipped:], list(zip(*rows, strict=True))[skipped:]
    if len(rows) == 2 and len(widths) == 1 and len(rows[0]) > 3 and not isinstance(rows[0], tuple):
        reading.note("Read the two lists as the sources and the targets.")
        return None, [list(row) for row in rows]
    if not widths <= {2, 3}:
        odd = next(row for row in rows if len(row) not in (2, 3))
        raise reading.error(f"it holds {shown(odd)}, but {SHAPE}")
    if len(widths) > 1:
        rows = [(*row, None)[:3] for row in rows]
    return None, list(zip(*rows, strict=True)) or [(), ()]


def _doubt_ends(columns: Sequence[Any], reading: Reading) -> None:
    step = len(columns[0]) // SAMPLED_ROWS + 1
    sample = Sample(None, 3, rows_across([texts_of(own[::step]) for own in columns], 0))
    for rival in rivals(sample, reading)[:1]:
        if rival.points >= 0 or sample.cells(0).counts_rows:
            reading.warn(f"Read the rows as (source, target, weight), though {rival.flags()} looks likelier.")


def _list_frame(frame: Any, vertices: Iterable[Hashable], reading: Reading) -> Listing:
    names, columns = frame_columns(frame)
    if len(set(names)) < len(names):
        raise reading.error(f"the columns {shown(names)} repeat a name. Rename one.")
    index = getattr(frame, "index", None)
    if reading.guesses_shape and (matrix := _list_if_matrix(frame, names, columns, reading)) is not None:
        if list(vertices):
            raise reading.error("it is a matrix, which names its vertices. Leave out vertices=.")
        return matrix
    if index is not None and any(name is not None for name in index.names) and named_ends(names) is None:
        levels = [name for name in index.names if name is not None]
        asked = {*map(str, reading.rules.columns or ()), reading.rules.within}
        shares_stem = len({stem_of(str(own)) for own in names}) < len(names)
        has_ends = len(levels) == 2 or named_ends([*levels, *names]) or shares_stem
        if (has_ends or asked & {*levels}) and set(levels).isdisjoint(names):  # After groupby or set_index.
            return _list_frame(frame.reset_index(levels), vertices, reading)
    _align_weights(index, reading)
    return _list_columns(names, columns, vertices, reading)


def _align_weights(index: Any, reading: Reading) -> None:
    """A Series of weights goes by the frame's index, as in pandas."""
    series = reading.rules.weights.values if isinstance(reading.rules.weights, Given) else None
    if index is None or not hasattr(series, "reindex") or series is None:
        return
    if series.index.equals(index):
        reading.rules = replace(reading.rules, weights=Given(series.to_numpy()))
    elif series.index.is_unique and index.isin(series.index).all():
        reading.rules = replace(reading.rules, weights=Given(series.reindex(index).to_numpy()))


def _list_columns(
    names: list[Any], columns: list[Any], vertices: Iterable[Hashable], reading: Reading
) -> Listing:
    """They are read as any table is, and their labels are then given back as they were."""
    if not len(columns) or not len(columns[0]):
        return _list_ends([], [], vertices, reading)
    is_bare = names[:2] == ["source", "target"] and names[2:] in ([], ["weight"]) and reading.rules.is_bare
    if is_bare and len(columns[0]) > LARGE and columns[0].dtype.kind == columns[1].dtype.kind == "i":
        listing = _list_ends(columns[0], columns[1], vertices, reading)
        if names[2:] and reading.rules.finds_ties:
            listing.weights = given_weights(columns[2], listing.edge_name, reading)
        return listing
    texts = [str(name) or str(place + 1) for place, name in enumerate(names)]
    listing = list_table(table_of(texts, columns, reading), reading, may_be_matrix=False)
    ends = [columns[texts.index(name)] for name in (*listing.roles["source"], *listing.roles["targets"])]
    if len(listing.respondents) and not listing.nominations and reading.rules.missing is None:
        for row in (row for row, pair in enumerate(zip(*ends, strict=True)) if any(map(is_missing, pair))):
            raise reading.error(f'a label is missing in row {row}. Fill it in, or give missing="NA".')
    if not listing.groups:
        listing.labels = _as_given(listing.labels, ends, bool(listing.nominations))
    if vertices := list(vertices):
        placed = _list_ends(listing.labels, listing.labels, vertices, reading)
        listing.renumber(placed.labels, placed.tails)
    return listing


def _as_given(labels: Sequence[Any], ends: list[np.ndarray], is_survey: bool) -> list[Hashable]:
    """Ids become floats once one is missing. They are whole numbers again."""
    if all(column.dtype.kind in "iu" for column in ends):
        return list(map(int, labels))
    objects: dict[str, Any] = {}
    for column in reversed(ends):
        cells = np.unique(column).tolist() if column.dtype.kind in "iuf" else column
        own = {each for cell in cells for each in (cell if isinstance(cell, SEVERAL) else [cell])}
        has_gaps = column.dtype.kind == "f" and (is_survey or np.isnan(column).any())
        objects |= {text_of(each): int(each) if has_gaps and each.is_integer() else each for each in own}
    return [native(objects.get(label, label)) for label in labels]


def _list_if_matrix(frame: Any, names: list[Any], columns: list[Any], reading: Reading) -> Listing | None:
    if len(names) < 2 or any(column.dtype.kind not in "biuf" for column in columns):
        return None
    index = getattr(frame, "index", None)
    is_cross_table = index is not None and None not in (index.name, frame.columns.name)
    if not is_cross_table and len(frame) != len(names) and (named_ends(names) or not len(frame)):
        return None
    side, top = [native(label) for label in ([] if index is None else index)], list(map(native, names))
    top = side if list(map(str, side)) == top else top  # As read_csv leaves them.
    matrix = np.column_stack(columns)
    matrix = np.where(np.isnan(matrix), 0, matrix)
    if len(frame) == len(top) and not is_cross_table and _is_adjacency(side, top, matrix, reading):
        reading.note(f"Read a {len(top)} × {len(top)} adjacency matrix, from row to column.")
        return list_square(top, entries_of(matrix, top, top, reading))
    has_labels = bool(side) and len(set(side)) == len(side) and not all(type(label) is int for label in side)
    is_sparse = (matrix == 0).mean(axis=0)[:2].min() > 0 and (matrix == 0).mean() >= 0.25
    if not is_cross_table and side == top:
        return None
    holds_entries = has_labels and (is_sparse or np.isin(matrix, (0, 1)).all())
    if is_cross_table or set(side) == set(top) or holds_entries:
        as_listing = list_two_modes if set(side).isdisjoint(top) else list_by_label
        return as_listing(side, top, entries_of(matrix, side, top, reading), reading)
    if len(top) > 2 and len(matrix) > 2 and np.isin(matrix, (0, 1)).all() and not matrix[:, 2:].all():
        raise reading.error(
            "it holds only zeros and ones, like a table of two kinds of vertex. Give its rows and columns "
            "labels, or name the columns of the ends with columns=."
        )
    return None


def _is_adjacency(side: list[Any], top: list[Any], matrix: np.ndarray, reading: Reading) -> bool:
    if side != top:
        numbered = not side or all(type(label) is int for label in side)
        may_be = set(side) != set(top) and len(top) > 4 and named_ends(top) is None
        return may_be and (numbered or not matrix.diagonal().any())
    if top != list(range(len(top))) or len(top) > 3:
        return True
    if matrix.diagonal().any():
        return False
    raise reading.error(
        "it could be edges or an adjacency matrix. Name its columns source and target, or use "
        "Network.from_scipy(frame.to_numpy())."
    )


def _list_ends(sources: Any, targets: Any, vertices: Iterable[Hashable], reading: Reading) -> Listing:
    arrays = isinstance(sources, np.ndarray)
    with reading.refusing("cannot use its labels ({cause}). Use text, numbers or tuples.", TypeError):
        places = {label: place for place, label in enumerate(dict.fromkeys(map(native, vertices)))}
        if arrays and len(sources) and np.result_type(sources, targets).kind in "iu":
            distinct, numbers = number_integers(np.column_stack([sources, targets]).ravel())
            numbers = indices([places.setdefault(label, len(places)) for label in distinct])[numbers]
        else:
            pairs = zip(*(own.tolist() if arrays else own for own in (sources, targets)), strict=True)
            numbers = indices([places.setdefault(end, len(places)) for pair in pairs for end in pair])
    labels = [native(label) for label in places]
    for place, label in enumerate(labels):
        if is_missing(label):
            row = f" in row {int((numbers == place).argmax()) // 2}" if place in numbers else ""
            raise reading.error(f"a label is missing{row}. Fill it in, or drop the row.")
    return Listing(labels, numbers[0::2], numbers[1::2])
