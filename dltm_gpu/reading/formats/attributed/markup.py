"""Graphs in XML, streamed with line numbers and without entities.

GraphML is read as Gephi, NetworkX, igraph, Cytoscape and yEd write it. GEXF is Gephi's own format.
"""

import re
from collections.abc import Callable
from xml.parsers import expat

from dltm_gpu.model.listing import Listing
from dltm_gpu.reading.context import DEEPEST, Reading
from dltm_gpu.reading.formats.opening import Opening
from dltm_gpu.reading.tables.attributes import END_KEYS, Item, list_items

_DIRECTIONS = {"directed": True, "undirected": False}
GRAPHML_DIRECTIONS = _DIRECTIONS | {"true": True, "1": True, "false": False, "0": False}
GEXF_DIRECTIONS = _DIRECTIONS | {"mutual": False}
Handler = Callable[["Element"], None]


class Element:
    """An element without its children. Names have no namespace prefix."""

    def __init__(self, name: str, attributes: dict[str, str], line: int, parent: "Element | None") -> None:
        self.name, self.attributes, self.line, self.parent = name, attributes, line, parent
        self.text: list[str] = []
        self.values: dict[str, str] = {}
        """What its children handed up."""

    def required(self, names: tuple[str, ...], reading: Reading) -> tuple[str, ...]:
        for name in names:
            if name not in self.attributes:
                raise reading.error(f"this <{self.name}> has no {name}. Add it.", self.line)
        return tuple(self.attributes[name] for name in names)

    def within(self, *names: str) -> "Element | None":
        """The nearest enclosing element with one of these names."""
        element = self.parent
        while element is not None and element.name not in names:
            element = element.parent
        return element


def _walk(text: bytes, root: str, reading: Reading, on_open: Handler, on_close: Handler) -> None:
    parser = expat.ParserCreate("utf-8")  # The text is already decoded, whatever it declares.
    parser.buffer_text = True
    stack: list[Element] = []
    body = text.lstrip()
    skipped_lines = text.count(b"\n", 0, len(text) - len(body))

    def start(name: str, attributes: dict[str, str]) -> None:
        line = parser.CurrentLineNumber + skipped_lines
        stack.append(Element(name.rpartition(":")[2], attributes, line, stack[-1] if stack else None))
        if stack[0].name != root:
            raise reading.error(f"it is XML, but opens with <{name[:40]}>, not <{root}>. Save it as GraphML.")
        if len(stack) > DEEPEST:
            raise reading.error(f"its elements nest more than {DEEPEST} deep. Save it again.", line)
        on_open(stack[-1])

    def refuse_declaration(*_: object) -> None:
        raise reading.error(
            "it declares XML entities or defaults, which can expand without limit. Remove its DOCTYPE."
        )

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: on_close(stack.pop())
    parser.CharacterDataHandler = lambda piece: stack[-1].text.append(piece)
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse_declaration
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        cause, line = expat.ErrorString(error.code), error.lineno + skipped_lines
        raise reading.error(f"broken XML ({cause}). Save or fetch the file again.", line) from None


def is_xml(opening: Opening) -> bool:
    return re.match(r"<[?!]|<(\w+:)?(graphml|gexf)\b", opening.lines[0]) is not None


def read_graphml(text: bytes, reading: Reading) -> Listing:
    names: dict[str, str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    items: dict[str, list[Item]] = {"node": [], "edge": []}
    directions: list[bool | None] = []

    def on_open(element: Element) -> None:
        attributes = element.attributes
        if element.name == "key":
            (key,) = element.required(("id",), reading)
            names[key] = attributes.get("attr.name", "" if "yfiles.type" in attributes else key)
        elif element.name == "graph" and not element.within("graph"):
            if directions:
                raise reading.error("it holds a second graph. Save each in its own file.", element.line)
            directions.append(GRAPHML_DIRECTIONS.get(attributes.get("edgedefault", "").lower()))
        elif element.name == "hyperedge":
            raise reading.error("a hyperedge has no place in this model. Make it edges.", element.line)
        elif element.name in items:
            element.values.update(defaults[element.name])
            ends = element.required(END_KEYS[element.name], reading)
            directed = GRAPHML_DIRECTIONS.get(attributes.get("directed", "").lower())
            items[element.name].append(Item(element.line, ends, element.values, directed))

    def on_close(element: Element) -> None:
        parent, text = element.parent, "".join(element.text)
        if parent is None:
            return
        if element.name == "data":
            key = element.attributes.get("key", "")
            if name := names.get(key, key):
                parent.values[name] = text
        elif element.name == "default" and parent.name == "key":
            for kind, values in defaults.items():
                if parent.attributes.get("for", "all") in (kind, "all"):
                    values[names[parent.attributes["id"]]] = text
        elif element.name == "NodeLabel" and (vertex := element.within("node")):
            vertex.values.setdefault("label", text.strip())

    _walk(text, "graphml", reading, on_open, on_close)
    return list_items(items["node"], items["edge"], directions[0] if directions else None, reading)


def is_gexf(opening: Opening) -> bool:
    return is_xml(opening) and re.search(r"<(\w+:)?gexf\b", opening.text) is not None


def read_gexf(text: bytes, reading: Reading) -> Listing:
    titles: dict[tuple[str, str], str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    items: dict[str, list[Item]] = {"node": [], "edge": []}
    graph: dict[str, str] = {}

    def on_open(element: Element) -> None:
        attributes = element.attributes
        if element.name == "graph":
            graph.update(attributes)
        elif element.name in defaults:
            element.values.update(defaults[element.name])
            element.values.update({key: attributes[key] for key in ("label", "weight") if key in attributes})
            ends, kind = element.required(END_KEYS[element.name], reading), attributes.get("type", "").lower()
            items[element.name].append(Item(element.line, ends, element.values, GEXF_DIRECTIONS.get(kind)))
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

    _walk(text, "gexf", reading, on_open, on_close)
    if graph.get("mode") == "dynamic":
        reading.note("The graph changes with time: read every edge, with its last values.")
    if any("weight" in edge.attributes for edge in items["edge"]):
        for edge in items["edge"]:
            edge.attributes.setdefault("weight", "1")  # The format's default, which Gephi leaves out.
    directed = GEXF_DIRECTIONS.get(graph.get("defaultedgetype", "").lower(), False)
    return list_items(items["node"], items["edge"], directed, reading)
