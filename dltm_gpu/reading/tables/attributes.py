"""Graphs whose vertices and edges carry named attributes, in a file or in Python."""

import re
from collections.abc import Iterable, Mapping
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from dltm_gpu.base.wording import counted
from dltm_gpu.model.graph import indices
from dltm_gpu.model.listing import Amounts, Listing
from dltm_gpu.reading.context import Reading, shown
from dltm_gpu.reading.tables.columns import RELATION_NAMES, find_exact, find_name
from dltm_gpu.reading.tables.numbers import parse_vertex_amounts, parse_weights
from dltm_gpu.reading.tables.relations import of_relation, wanted_relation
from dltm_gpu.reading.text.rows import Column, column_of

END_KEYS = {"node": ("id",), "edge": ("source", "target")}


class Item(NamedTuple):
    """A vertex with its id, or an edge with its source and target."""

    line: int
    ends: tuple[str, ...]
    attributes: dict[str, str]
    directed: bool | None = None


def weight_attribute(names: Iterable[str], reading: Reading) -> str | None:
    if not reading.rules.finds_ties:
        return None
    names = list(names)
    name = find_attribute(names, reading.rules.weight_name, ("weight", "weights|value|strength"))
    unused = [other for other in names if other not in ("id", "label", "key")]
    reading.note_unused(unused if name is None else [], "an attribute")
    return name


def find_attribute(names: list[str], wanted: str | None, usual: tuple[str, ...]) -> str | None:
    place = find_name(names, usual) if wanted is None else find_exact(names, wanted)
    return None if place is None else names[place]


def names_in(attributes: Iterable[Mapping[str, object]]) -> list[str]:
    return list(dict.fromkeys(name for mapping in attributes for name in mapping))


def list_items(vertices: list[Item], edges: list[Item], directed: bool | None, reading: Reading) -> Listing:
    """The listing of a file's vertices and edges. `directed` holds for the edges that do not say."""
    places: dict[str, int] = {}
    for vertex in vertices:
        if vertex.ends[0] in places:
            raise reading.error(f"the id {shown(vertex.ends[0])} is taken. Give each its own.", vertex.line)
        places[vertex.ends[0]] = len(places)
    ends = indices([places.setdefault(end, len(places)) for edge in edges for end in edge.ends])
    undeclared = list(places)[len(vertices) :]
    if undeclared:
        count = counted(len(undeclared), "vertex", "vertices")
        reading.note(f"Added {count} that only edges name, such as {shown(undeclared[0])}.")
        naming = edges[int((ends == len(vertices)).argmax()) // 2]
        vertices = [*vertices, *(Item(naming.line, (name,), {}) for name in undeclared)]

    listing = Listing(_labels(vertices, reading), ends[0::2], ends[1::2], directed=directed)
    if any(edge.directed is not None for edge in edges):
        listing.declare(np.array([not (directed if e.directed is None else e.directed) for e in edges]))
    names = names_in(edge.attributes for edge in edges)
    relation = find_attribute(names, None, RELATION_NAMES[: 2 if wanted_relation(reading) else 1])
    if relation and (kept := of_relation(_values(edges, relation), reading)) is not None:
        listing.keep(kept)
        edges = list(compress(edges, kept))
    if name := weight_attribute(names, reading):
        listing.weights = parse_weights(_values(edges, name), reading)
        listing.weights_from = f"the attribute {shown(name)}"
    for name in names_in(vertex.attributes for vertex in vertices):
        listing.attributes[name] = partial(_amounts, vertices, name, reading)
        listing.columns[name] = partial(lambda own: _values(vertices, own).texts(), name)
    return listing


def declared_by(edges: Iterable[Item], vertices: dict[str, Item]) -> list[Item]:
    """`vertices`, and after them those that only edges name, for formats in which that is usual."""
    for edge in edges:
        for end in edge.ends:
            vertices.setdefault(end, Item(edge.line, (end,), {}))
    return list(vertices.values())


def _amounts(vertices: list[Item], name: str, reading: Reading, what: str) -> Amounts:
    return parse_vertex_amounts(_values(vertices, name), what, f"the attribute {shown(name)}", reading)


def _values(items: list[Item], name: str) -> Column:
    return column_of([item.attributes.get(name, "").strip() for item in items], [item.line for item in items])


def _labels(vertices: list[Item], reading: Reading) -> list[str]:
    ids = [vertex.ends[0] for vertex in vertices]
    # igraph numbers its vertices and keeps what they are called in `name`.
    numbered = all(re.fullmatch(f"n?{place}", name) for place, name in enumerate(ids))
    names = names_in(vertex.attributes for vertex in vertices)
    name = find_attribute(names, None, ("label", "name") if numbered else ("label",))
    if name is None:
        return ids
    labels = [vertex.attributes.get(name, "") for vertex in vertices]
    if all(labels) and len(set(labels)) == len(labels):
        return labels
    reading.note(f"Not every vertex has its own {name}, so the ids serve as labels.")
    return ids
