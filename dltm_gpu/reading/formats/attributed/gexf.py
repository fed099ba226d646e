"""GEXF, Gephi's own format."""

import re

from dltm_gpu.model.listing import Listing
from dltm_gpu.reading.context import Reading
from dltm_gpu.reading.formats.opening import Opening
from dltm_gpu.reading.tables.attributes import Item, list_items
from dltm_gpu.reading.text.markup import Element, walk

DIRECTIONS = {"directed": True, "undirected": False, "mutual": False}


def is_gexf(opening: Opening) -> bool:
    return opening.is_xml and re.search(r"<(\w+:)?gexf\b", opening.text) is not None


def read_gexf(text: bytes, reading: Reading) -> Listing:
    titles: dict[tuple[str, str], str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    vertices: list[Item] = []
    edges: list[Item] = []
    graph: dict[str, str] = {}

    def on_open(element: Element) -> None:
        attributes = element.attributes
        if element.name == "graph":
            graph.update(attributes)
        elif element.name in defaults:
            element.values.update(defaults[element.name])
            element.values.update({key: attributes[key] for key in ("label", "weight") if key in attributes})
            if element.name == "node":
                vertices.append(Item(element.line, element.required(("id",), reading), element.values))
            else:
                ends, kind = element.required(("source", "target"), reading), attributes.get("type", "")
                edges.append(Item(element.line, ends, element.values, DIRECTIONS.get(kind.lower())))
        elif element.name == "attvalue" and (owner := element.within("node", "edge")):
            key = attributes.get("for", attributes.get("id", ""))
            owner.values[titles.get((owner.name, key), key)] = attributes.get("value", "")

    def on_close(element: Element) -> None:
        if element.name == "default" and element.parent:
            element.parent.values["default"] = "".join(element.text)
        elif element.name == "attribute" and element.parent:
            kind, (key,) = element.parent.attributes.get("class", "node"), element.required(("id",), reading)
            title = titles[kind, key] = element.attributes.get("title", key)
            if kind in defaults and "default" in element.values:
                defaults[kind][title] = element.values["default"]

    walk(text, "gexf", reading, on_open, on_close)
    if graph.get("mode") == "dynamic":
        reading.note("The graph changes with time: read every edge, with its last values.")
    if any("weight" in edge.attributes for edge in edges):
        for edge in edges:
            edge.attributes.setdefault("weight", "1")  # The format's default, which Gephi leaves out.
    directed = DIRECTIONS.get(graph.get("defaultedgetype", "").lower(), False)
    return list_items(vertices, edges, directed, reading)
