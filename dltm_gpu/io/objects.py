"""Listings of Python objects: rows of edges, data frames, NetworkX and igraph graphs, and matrices."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from dltm_gpu.graph import indices
from dltm_gpu.instance.listing import Listing, check_size
from dltm_gpu.instance.rules import parse_rules
from dltm_gpu.io.assembly import assemble
from dltm_gpu.io.attributes import names_in, threshold_attribute, weight_attribute
from dltm_gpu.io.columns import edge_columns, named_ends, undirected_kinds
from dltm_gpu.io.labels import number_integers
from dltm_gpu.io.numbers import given_amounts
from dltm_gpu.io.reading import Reading, shown
from dltm_gpu.network import Network

NAMES = {
    "edges": "The list of edges",
    "networkx": "The NetworkX graph",
    "igraph": "The igraph graph",
    "scipy": "The matrix",
}


def convert(lister: Callable[..., Listing], source: tuple[Any, ...], format: str, *options: Any) -> Network:
    """The network of what `lister` makes of `source`. The options are those of `parse_rules`."""
    reading = Reading(NAMES[format], parse_rules(*options))
    listing = lister(*source, reading)
    labels = listing.labels
    if len(set(map(type, labels))) > 1 and len(set(map(str, labels))) < len(labels):
        reading.note("Some labels differ only in type, as 1 and '1' do, and look alike in saved files.")
    return assemble(listing, format, reading)


def library_of(source: Any) -> str | None:
    """What kind of object this is, found without importing any library."""
    for kind in type(source).__mro__:
        package = kind.__module__.partition(".")[0]
        if package in ("networkx", "igraph") and kind.__name__ == "Graph":
            return package
        if kind.__module__.startswith("scipy.sparse"):
            return "scipy"
        if (package, kind.__name__) in (
            ("pandas", "DataFrame"),
            ("polars", "DataFrame"),
            ("pyarrow", "Table"),
        ):
            return "frame"
    return None


def list_edges(edges: Any, vertices: Iterable[Hashable], reading: Reading) -> Listing:
    if library_of(edges) == "frame":
        return _list_frame(edges, vertices, reading)
    sources, targets, *rest = _columns_of(edges, reading)
    listing = _list_ends(sources, targets, vertices, reading)
    if rest and isinstance(rest[0][0], Mapping):
        _read_weights(listing, names_in(rest[0]), lambda name: [data.get(name) for data in rest[0]], reading)
    elif rest and reading.rules.reads_usual_weights:
        listing.weights = given_amounts(rest[0], "weight", listing.edge_name, reading)
    return listing


def _columns_of(edges: Any, reading: Reading) -> Sequence[Any]:
    shape = "every row must be (source, target), or every row (source, target, weight)."
    if isinstance(edges, np.ndarray) and edges.ndim == 2 and len(edges):
        if edges.shape[1] not in (2, 3):
            raise reading.error(f"{shape} Transpose the array, or use Network.from_scipy for a matrix.")
        ends = edges[:, :2]
        if edges.dtype.kind == "f" and (np.abs(ends) < 2**53).all() and (ends == np.rint(ends)).all():
            ends = ends.astype(np.int64)  # They are floats only because the weights are.
        return [*ends.T, *edges.T[2:]]
    if isinstance(edges, str | bytes) or not isinstance(edges, Iterable):
        raise reading.error(f"it is a {type(edges).__name__}, but {shape} Use dltm_gpu.read for a file.")
    rows = list(edges)
    if type(edges).__name__.endswith("MultiEdgeView"):  # NetworkX's third item is a key, not a weight.
        rows = [row[:2] for row in rows]
    for row in rows:
        is_row = hasattr(row, "__len__") and not isinstance(row, str | bytes | Mapping)
        if not is_row or len(row) not in (2, 3) or len(row) != len(rows[0]):
            raise reading.error(f"it holds {shown(row)}, but {shape}")
    return list(zip(*rows, strict=True)) or [(), ()]


def _list_frame(frame: Any, vertices: Iterable[Hashable], reading: Reading) -> Listing:
    names = list(frame.column_names if type(frame).__module__.startswith("pyarrow") else frame.columns)
    if len(set(names)) < len(names):
        raise reading.error(f"the columns {shown(names)} repeat a name. Rename one.")
    if _is_adjacency(frame, names, reading):
        if list(vertices):
            raise reading.error("it is an adjacency matrix, which names its vertices. Leave out vertices=.")
        reading.note(f"Read a {len(names)} × {len(names)} adjacency matrix, from row to column.")
        return list_matrix(np.column_stack([np.asarray(frame[name]) for name in names]), names, reading)
    columns = edge_columns(names, reading)

    def values(place: int) -> np.ndarray:
        array = np.asarray(frame[names[place]])
        return np.array(list(frame[names[place]]), object) if array.dtype.kind in "mM" else array

    listing = _list_ends(values(columns.source), values(columns.target), vertices, reading)
    if columns.weight is not None:
        listing.weights = given_amounts(values(columns.weight), "weight", listing.edge_name, reading)
        listing.weights_from = f"column {shown(names[columns.weight])}"
    elif reading.rules.weights is None and reading.rules.reads_weights:
        unused = [name for p, name in enumerate(names) if p not in columns and values(p).dtype.kind in "iuf"]
        if unused:
            reading.note(f"No column is named weight: {shown(unused)} went unused (weights= names one).")
    if columns.type is not None:
        kinds, numbers = np.unique(values(columns.type).astype(str), return_inverse=True)
        if undirected := undirected_kinds(kinds.tolist()):
            listing.declare(np.array(undirected)[numbers])
    return listing


def _is_adjacency(frame: Any, names: list[Any], reading: Reading) -> bool:
    if len(frame) != len(names) or any(np.asarray(frame[name]).dtype.kind not in "biuf" for name in names):
        return False
    rows = list(getattr(frame, "index", ()))
    if rows != names and set(rows) == set(names):
        raise reading.error("its rows and columns are in different orders. Give frame.loc[frame.columns].")
    if rows != names:
        return len(names) > 4 and named_ends(names) is None
    if names != list(range(len(names))) or len(names) > 3:
        return True
    if any(frame[name][name] for name in names):
        return False
    raise reading.error(
        "it could be edges or an adjacency matrix. Name its columns source and target, or use "
        "Network.from_scipy(frame.to_numpy())."
    )


def _list_ends(sources: Any, targets: Any, vertices: Iterable[Hashable], reading: Reading) -> Listing:
    arrays = isinstance(sources, np.ndarray)
    try:
        places = {label: place for place, label in enumerate(dict.fromkeys(map(_native, vertices)))}
        if arrays and len(sources) and np.result_type(sources, targets).kind in "iu":
            distinct, numbers = number_integers(np.column_stack([sources, targets]).ravel())
            numbers = indices([places.setdefault(label, len(places)) for label in distinct])[numbers]
        else:
            pairs = zip(
                *((sources.tolist(), targets.tolist()) if arrays else (sources, targets)), strict=True
            )
            numbers = indices([places.setdefault(end, len(places)) for pair in pairs for end in pair])
    except TypeError as error:
        raise reading.error(f"cannot use its labels ({error}). Use text, numbers or tuples.") from None
    labels = [_native(label) for label in places]
    for place, label in enumerate(labels):
        if label is None or type(label).__name__ == "NAType" or label != label:
            row = f" in row {int((numbers == place).argmax()) // 2}" if place in numbers else ""
            raise reading.error(f"a label is missing{row}. Fill it in, or drop the row.")
    return Listing(labels, numbers[0::2], numbers[1::2])


def _native(label: Any) -> Any:
    return label.item() if isinstance(label, np.number | np.str_) else label


def _read_weights(listing: Listing, names: list[str], values: Callable[[str], Any], reading: Reading) -> None:
    if name := weight_attribute(names, reading):
        listing.weights = given_amounts(values(name), "weight", listing.edge_name, reading)
        listing.weights_from = f"the attribute {shown(name)}"


def _read_thresholds(
    listing: Listing, names: list[str], values: Callable[[str], Any], reading: Reading
) -> None:
    if name := threshold_attribute(names, reading):
        listing.thresholds = given_amounts(values(name), "threshold", listing.vertex_name, reading)
        listing.thresholds_from = f"the attribute {shown(name)}"


def _expect(source: Any, library: str, reading: Reading) -> None:
    if library_of(source) != library:
        raise reading.error(f"it is a {type(source).__name__}. Give a Graph of {library}.")


def list_networkx(graph: Any, reading: Reading) -> Listing:
    _expect(graph, "networkx", reading)
    places = {label: place for place, label in enumerate(graph)}
    edges = list(graph.edges(data=True))
    ends = indices([places[end] for edge in edges for end in edge[:2]])
    listing = Listing(list(places), ends[0::2], ends[1::2], directed=graph.is_directed())
    on_edges, on_vertices = [edge[2] for edge in edges], [data for _, data in graph.nodes(data=True)]
    _read_weights(listing, names_in(on_edges), lambda name: [data.get(name) for data in on_edges], reading)
    _read_thresholds(listing, names_in(on_vertices), lambda name: [d.get(name) for d in on_vertices], reading)
    return listing


def list_igraph(graph: Any, reading: Reading) -> Listing:
    _expect(graph, "igraph", reading)
    labels: Sequence[Hashable] = range(graph.vcount())
    if "name" in graph.vs.attributes():
        names = graph.vs["name"]
        if all(isinstance(name, Hashable) for name in names) and len(set(names) - {None}) == len(names):
            labels = names
        else:
            reading.note("Not every vertex has its own name, so the indices serve as labels.")
    ends = indices(graph.get_edgelist()).ravel()
    listing = Listing(labels, ends[0::2], ends[1::2], directed=graph.is_directed())
    _read_weights(listing, graph.es.attributes(), lambda name: graph.es[name], reading)
    _read_thresholds(listing, graph.vs.attributes(), lambda name: graph.vs[name], reading)
    return listing


def list_matrix(matrix: Any, labels: Iterable[Hashable] | None, reading: Reading) -> Listing:
    from scipy import sparse

    shape: Sequence[int] = getattr(matrix, "shape", ())
    if len(shape) != 2 or shape[0] != shape[1]:
        raise reading.error(
            f"its shape is {shape}. Give a square array, with a row and a column for each vertex."
        )
    check_size(reading.name, shape[0], 0)
    try:
        matrix = sparse.csr_array(matrix, copy=True)
        names = range(shape[0]) if labels is None else [_native(label) for label in labels]
        distinct = len(names) if labels is None else len(set(names))
    except (TypeError, ValueError) as error:
        raise reading.error(f"cannot use it ({error}). Give numbers, and hashable labels.") from None
    if not distinct == len(names) == shape[0]:
        raise reading.error(f"it has {shape[0]:,} rows. Give as many labels, all distinct.")
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    entries = matrix.tocoo()
    listing = Listing(
        names, indices(entries.row), indices(entries.col), directed=(matrix != matrix.T).nnz > 0
    )
    if reading.rules.reads_usual_weights:
        listing.weights = given_amounts(entries.data, "weight", listing.edge_name, reading)
        listing.weights_from = "the matrix"
    return listing
