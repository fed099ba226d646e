"""JSON: node-link documents, mappings from a vertex to its neighbours, and tables as pandas writes them.

Node-link documents are those of D3, NetworkX, Cytoscape.js, vis.js, graphology and JGF.
"""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np

from dltm_gpu.base.wording import option
from dltm_gpu.model.listing import Listing
from dltm_gpu.model.rules import Stored
from dltm_gpu.reading.context import DEEPEST, Reading, listed
from dltm_gpu.reading.formats.opening import Opening
from dltm_gpu.reading.formats.tabular.edge_list import list_table
from dltm_gpu.reading.tables.attributes import Item, declared_by, list_items, names_in
from dltm_gpu.reading.tables.columns import named_ends
from dltm_gpu.reading.tables.table import Table
from dltm_gpu.reading.text.rows import rows_of

OPENING = re.compile(r'\s*(\{\s*"[^"\n]*"\s*:|\[\s*[\[{]|\[[^][\n]+,[^][\n]+\]\s*\[)')
ID_KEYS = ("id", "key", "name", "label")
NESTED_KEYS = ("data", "attributes", "metadata", "properties")


class Number(str):
    """A JSON number, as it is written."""


def is_json(opening: Opening) -> bool:
    return OPENING.match(opening.text) is not None


def read_json(text: bytes, reading: Reading) -> Listing:
    document = _parse_json(text, reading)
    reading.line_word = "entry"
    if (listing := _list_node_link(document, reading)) is not None:
        return listing
    if (table := _as_table(document)) is not None:
        return list_table(table, reading)
    if (listing := _list_neighbours(document, reading)) is not None:
        return listing
    raise reading.error(
        'it is JSON, but no network in a known form. Give it "nodes" and "links" with "source" and "target", '
        "or save an edge list."
    )


def _parse_json(text: bytes, reading: Reading) -> Any:
    """Numbers stay as they are written. One value on each line makes a list."""
    marks = np.frombuffer(re.sub(rb'"(?:[^"\\]++|\\.?)*+"?|[^][{}"]++', b"", text), np.uint8)
    if np.cumsum(np.where(np.isin(marks, list(b"[{")), 1, -1)).max(initial=0) > DEEPEST:
        raise reading.error(f"its lists and objects nest more than {DEEPEST} deep. Save it again.")
    decoder = json.JSONDecoder(parse_int=Number, parse_float=Number, parse_constant=Number)
    source, values, end = text.decode().rstrip(), [], 0
    try:
        while end < len(source):
            start = next(re.compile(r"\S").finditer(source, end)).start()
            value, end = decoder.raw_decode(source, start)
            values.append(value)
    except json.JSONDecodeError as error:
        raise reading.error(f"broken JSON ({error.msg}). Save or fetch it again.", error.lineno) from None
    return values[0] if len(values) == 1 else values


def _all_are(kind: Any, values: Any) -> bool:
    return len(values) > 0 and all(isinstance(value, kind) for value in values)


def _as_table(document: Any) -> Table | None:
    names = None
    if isinstance(document, dict):
        columns = list(document.values())
        if isinstance(document.get("data"), list) and ("schema" in document or "columns" in document):
            names, document = document.get("columns"), document["data"]
        elif named_ends(list(document)) and _all_are(list, columns):
            names, document = list(document), list(map(list, zip(*columns, strict=False)))
            if len(set(map(len, columns))) > 1:
                return None
        elif named_ends(list(document)) and _all_are(dict, columns):
            names = list(document)
            document = [[each.get(row) for each in columns] for row in names_in(columns)]
        elif _all_are(dict, columns) and named_ends(list(columns[0])) and not columns[0].keys() & document:
            document = columns
    if not isinstance(document, list):
        return None
    if _all_are(dict, document):
        names = names_in(document)[:1000]
        document = [[record.get(name) for name in names] for record in document]
    if not _all_are(list, document) or not isinstance(names, list | None):
        return None
    if names is None and all(len(row) == 3 and isinstance(row[2], dict) for row in document):
        return _as_table([{"source": u, "target": v, **data} for u, v, data in document])
    rows = [list(map(_as_text, row)) for row in ([names] if names else []) + document]
    first = int(not names)
    return Table(rows_of(rows, range(first, first + len(rows))), [], None, named=bool(names))


def _list_neighbours(document: Any, reading: Reading) -> Listing | None:
    """NetworkX's dictionaries of lists or of dictionaries."""
    if not isinstance(document, dict) or not _all_are(list | dict, document.values()):
        return None
    vertices, edges = {}, []
    for entry, (vertex, neighbours) in enumerate(document.items(), 1):
        vertices[vertex] = Item(entry, (vertex,), {})
        for target in neighbours:
            data = neighbours[target] if isinstance(neighbours, dict) else {}
            if isinstance(target, dict) or not isinstance(data, dict | Number):
                return None
            attributes = data if isinstance(data, dict) else {"weight": data}
            edges.append(_edge_item(entry, vertex, _as_text(target), attributes))
    if 4 * sum(edge.ends[1] in vertices for edge in edges) < len(edges) or not edges:
        return None
    if any(edge.ends[0] == edge.ends[1] for edge in edges) and len(edges) == len(vertices) ** 2:
        raise reading.error("it is a matrix, and JSON hides which of its keys are the rows. Save it as CSV.")
    return list_items(declared_by(edges, vertices), edges, None, reading)


def _as_text(value: Any) -> str:
    """A list is a label that was a tuple in Python."""
    if isinstance(value, list):
        parts = [repr(part) if type(part) is str else _as_text(part) for part in value]
        return f"({', '.join(parts)}{',' * (len(parts) == 1)})"
    return "" if value is None else str(value).encode(errors="replace").decode()


def _edge_item(entry: int, source: str, target: str, data: dict[str, Any]) -> Item:
    directed = data.get("directed", not data["undirected"] if "undirected" in data else None)
    return Item(entry, (source, target), _texts(data), directed if isinstance(directed, bool) else None)


def _texts(data: dict[str, Any]) -> dict[str, str]:
    return {key: _as_text(value) for key, value in data.items() if key not in ("directed", "undirected")}


def _list_node_link(document: Any, reading: Reading) -> Listing | None:
    graph = _unwrapped(document)
    if not isinstance(graph, dict):
        return None
    nodes = graph.get("nodes", graph.get("vertices", []))
    if isinstance(nodes, dict):
        nodes = [{**(data if isinstance(data, dict) else {}), "id": key} for key, data in nodes.items()]
    links = next((graph[key] for key in ("links", "edges", "arcs") if key in graph), None)
    if not isinstance(nodes, list) or not isinstance(graph.get("adjacency", links), list):
        return None
    nodes = [_flat(node) if isinstance(node, dict) else {"id": node} for node in nodes]
    key = next((key for key in ID_KEYS if all(key in node for node in nodes)), None)
    ids = [_as_text(node[key]) if key else str(place) for place, node in enumerate(nodes)]
    if "adjacency" in graph:
        links = _links_of(graph["adjacency"], nodes, key, reading)
    ends, data = _ends(links or [], reading)
    if _are_positions(ends, ids, key):
        ends = [ids[int(end)] for end in ends]
    texts = list(map(_as_text, ends))
    vertices = [Item(place + 1, (ids[place],), _texts(node)) for place, node in enumerate(nodes)]
    edges = [_edge_item(n + 1, texts[2 * n], texts[2 * n + 1], each) for n, each in enumerate(data)]
    return list_items(vertices or declared_by(edges, {}), edges, _direction(document, graph), reading)


def _unwrapped(document: Any) -> Any:
    if isinstance(document, dict) and "connections" in document:  # Kumu's words.
        return {"nodes": document.get("elements", []), "links": document["connections"]}
    if isinstance(document, dict) and not document.keys() & {"nodes", "links", "edges"}:
        inner = document.get("elements", document.get("graph", document.get("graphs")))
        document = inner[0] if isinstance(inner, list) and len(inner) == 1 else inner
    if isinstance(document, list) and document and all(isinstance(e, dict) and "data" in e for e in document):
        nodes = [element for element in document if "source" not in _flat(element)]
        return {"nodes": nodes, "edges": [element for element in document if "source" in _flat(element)]}
    return document


def _flat(item: dict[str, Any]) -> dict[str, Any]:
    nested = [item[key] for key in NESTED_KEYS if isinstance(item.get(key), dict)]
    own = {key: it for key, it in item.items() if not isinstance(it, dict) or key in ("source", "target")}
    return {key: value for data in (*nested, own) for key, value in data.items()}


def _links_of(adjacency: list[Any], nodes: list[Any], key: str | None, reading: Reading) -> list[Any]:
    """NetworkX's `adjacency_data`, which has the neighbours of each node."""
    is_regular = all(type(r) is list and all(type(e) is dict and key in e for e in r) for r in adjacency)
    if len(adjacency) != len(nodes) or not is_regular:
        raise reading.error('"adjacency" needs the ids of the neighbours of each node. Correct it.')
    return [
        {name: each[name] for name in each if name != key} | {"source": node[key], "target": each[key]}
        for node, row in zip(nodes, adjacency, strict=True)
        for each in row
    ]


def _ends(links: list[Any], reading: Reading) -> tuple[list[Any], list[dict[str, Any]]]:
    """The source and target of each link in turn, and each link's other values."""
    ends, data, named = [], [], list(map(str, reading.rules.columns or ()))
    keys, reading.used = named[:2] or ["source", "target"], reading.used | {"columns"}
    if named[2:] and reading.rules.weights is None:
        reading.rules = replace(reading.rules, weights=Stored(named[2]))
    for entry, link in enumerate(links, 1):
        if isinstance(link, list) and len(link) in (2, 3):
            link = dict(zip((*keys, "weight"), link, strict=False))
        link = _flat(link) if isinstance(link, dict) else {}
        if not named and not link.keys() >= set(keys) and (places := named_ends(list(link))):
            keys = [list(link)[place] for place in places]
        if any(link.get(key) is None for key in keys):
            way = f"Add them, or name two of {listed(list(link))} with {option('columns', ...)}."
            raise reading.error(f"a link needs {listed(keys)}. {way}", entry)
        for end in map(link.pop, keys):
            if isinstance(end, dict):  # Once D3 has run, a link holds its whole nodes.
                end = next((end[key] for key in (*ID_KEYS, "index") if key in end), "")
            ends.append(end)
        data.append(link)
    return ends, data


def _are_positions(ends: list[Any], ids: list[str], key: str | None) -> bool:
    """Older D3 and NetworkX count the nodes from 0, whatever they are called."""
    in_range = all(isinstance(e, Number) and e.isdigit() and len(e) < 10 and int(e) < len(ids) for e in ends)
    return in_range and (key not in ("id", "key") or not set(ends) <= set(ids))


def _direction(document: Any, graph: dict[str, Any]) -> bool | None:
    for owner in (graph, document if isinstance(document, dict) else {}):
        if isinstance(owner.get("directed"), bool):
            return owner["directed"]
    options = graph.get("options")
    kind = options.get("type") if isinstance(options, dict) else None
    return kind != "undirected" if kind in ("directed", "undirected", "mixed") else None
