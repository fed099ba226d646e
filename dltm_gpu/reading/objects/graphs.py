"""Listings of NetworkX and igraph graphs, of matrices, and of our own networks."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from dltm_gpu.model.graph import indices
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.labels import native
from dltm_gpu.model.listing import Amounts, Listing, check_size
from dltm_gpu.reading.context import Reading, shown
from dltm_gpu.reading.objects.kinds import library_of
from dltm_gpu.reading.tables.attributes import find_attribute, names_in, weight_attribute
from dltm_gpu.reading.tables.columns import RELATION_NAMES
from dltm_gpu.reading.tables.entries import entries_of, list_square
from dltm_gpu.reading.tables.numbers import from_python, given_weights, parse_vertex_amounts
from dltm_gpu.reading.tables.relations import pick_relation, wanted_relation


def list_networkx(graph: Any, reading: Reading) -> Listing:
    _expect(graph, "networkx", reading)
    places = {label: place for place, label in enumerate(graph)}
    edges = list(graph.edges(data=True))
    ends = indices([places[end] for edge in edges for end in edge[:2]])
    listing = Listing(list(places), ends[0::2], ends[1::2], directed=graph.is_directed())
    on_edges, on_vertices = [edge[2] for edge in edges], [data for _, data in graph.nodes(data=True)]
    read_weights(listing, names_in(on_edges), lambda name: [data.get(name) for data in on_edges], reading)
    _offer(listing, names_in(on_vertices), lambda name: [d.get(name) for d in on_vertices], reading)
    return listing


def list_igraph(graph: Any, reading: Reading) -> Listing:
    _expect(graph, "igraph", reading)
    labels: Sequence[Hashable] = range(graph.vcount())
    if key := next((key for key in ("name", "_nx_name") if key in graph.vs.attributes()), None):
        names = graph.vs[key]
        if all(isinstance(name, Hashable) for name in names) and len(set(names) - {None}) == len(names):
            labels = names
        else:
            reading.note("Not every vertex has its own name, so the indices serve as labels.")
    ends = indices(graph.get_edgelist()).ravel()
    listing = Listing(labels, ends[0::2], ends[1::2], directed=graph.is_directed())
    read_weights(listing, graph.es.attributes(), lambda name: graph.es[name], reading)
    _offer(listing, graph.vs.attributes(), lambda name: graph.vs[name], reading)
    return listing


def list_matrix(matrix: Any, labels: Iterable[Hashable] | None, reading: Reading) -> Listing:
    shape: Sequence[int] = getattr(matrix, "shape", ())
    if len(shape) != 2 or shape[0] != shape[1]:
        raise reading.error(f"its shape is {shape}. Give a square array, with a row for each vertex.")
    check_size(reading.name, shape[0], 0)
    with reading.refusing("cannot use its labels ({cause}). Give hashable labels.", TypeError, ValueError):
        names = range(shape[0]) if labels is None else [native(label) for label in labels]
        distinct = len(names) if labels is None else len(set(names))
    if not distinct == len(names) == shape[0]:
        raise reading.error(f"it has {shape[0]:,} rows. Give as many labels, all distinct.")
    return list_square(names, entries_of(matrix, names, names, reading))


def read_weights(listing: Listing, names: list[str], values: Callable[[str], Any], reading: Reading) -> None:
    if wanted_relation(reading) and (relation := find_attribute(names, None, RELATION_NAMES)):
        kinds, numbers = np.unique([str(kind) for kind in values(relation)], return_inverse=True)
        kept = numbers == pick_relation(kinds.tolist(), reading)
        listing.keep(kept)
        read_weights(listing, names, lambda name: list(compress(values(name), kept)), reading)
    elif name := weight_attribute(names, reading):
        listing.weights = given_weights(values(name), listing.edge_name, reading)
        listing.weights_from = f"the attribute {shown(name)}"


def _offer(listing: Listing, names: list[str], values: Callable[[str], Any], reading: Reading) -> None:
    def amounts(name: str, what: str) -> Amounts:
        column, own = from_python(values(name), listing.vertex_name, reading)
        return parse_vertex_amounts(column, what, f"the attribute {shown(name)}", own)

    listing.attributes = {name: partial(amounts, name) for name in names}
    listing.columns = {name: partial(values, name) for name in names}


def list_instance(instance: Instance, reading: Reading) -> Listing:
    """For reading a network again under other rules."""
    graph = instance.graph
    listing = Listing(instance.labels, graph.out_tail(), graph.out_head, directed=instance.directed)
    if reading.rules.reads_usual_weights:
        listing.weights, listing.weights_from = instance.weights, "the network"
    _offer(listing, list(instance.columns), instance.columns.__getitem__, reading)
    listing.carried, listing.conflicts = list(instance.columns), dict(instance.origin.conflicts)
    listing.traits, listing.membership, listing.model = instance.traits, instance.groups, instance.model
    listing.attributes["threshold"] = lambda _: Amounts(instance.thresholds, "the network")
    listing.costs, listing.values = (
        None if each.source is None else Amounts(each.all_amounts.astype(float), "the network")
        for each in (instance.costs, instance.values)
    )
    for name, amounts in (("cost", listing.costs), ("value", listing.values)):
        if amounts:
            listing.attributes[name] = partial(lambda own, _: own, amounts)
    return listing


def _expect(source: Any, library: str, reading: Reading) -> None:
    if library_of(source) != library:
        raise reading.error(f"it is a {type(source).__name__}. Give a Graph of {library}.")
