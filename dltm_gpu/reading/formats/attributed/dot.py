"""Graphviz's DOT language. pydot parses far too slowly for a network, and pygraphviz needs a C library."""

import re
from itertools import pairwise, product

from dltm_gpu.model.listing import Listing, check_size
from dltm_gpu.reading.context import DEEPEST, Reading, shown
from dltm_gpu.reading.formats.opening import Opening
from dltm_gpu.reading.tables.attributes import Item, list_items

_SPACE = r"(?:\s++|//.*+|#.*+|/\*(?:[^*]++|\*(?!/))*+\*/)*+"
_WORD = r"-?(?:[\w.\x80-\U0010ffff]|(?<=[0-9][eE])[-+](?=[0-9]))++"
TOKEN = re.compile(rf'{_SPACE}("(?:[^"\\]++|\\[\s\S])*+"|->|--|{_WORD}|\S|\Z)')
OPENING = re.compile(rf'{_SPACE}(strict\s++)?(di)?graph\b\s*+("[^"]*+"|[\w.]*+){_SPACE}\{{', re.IGNORECASE)
KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
FREE_EDGES = 1_000_000
"""`{a b} -> {c d}` multiplies. Beyond one for each character, a file may make so many edges."""

Attributes = dict[str, str]


def is_dot(opening: Opening) -> bool:
    return OPENING.match(opening.text) is not None


def read_dot(text: bytes, reading: Reading) -> Listing:
    parser = _Parser(text.decode(), reading)
    strict = parser.skip("strict")
    if not parser.skip("graph"):
        parser.expect("digraph")
        parser.directed = True
    if parser.token != "{":
        parser.name()
    parser.block({"node": {}, "edge": {}, "graph": {}}, 1)
    if parser.token:
        raise reading.error("more follows the graph. Save each graph in its own file.", parser.line)
    edges = _one_for_each_pair(parser.edges, parser.directed) if strict else parser.edges
    return list_items(list(parser.vertices.values()), edges, parser.directed, reading)


def _one_for_each_pair(edges: list[Item], directed: bool) -> list[Item]:
    first: dict[tuple[str, ...], Item] = {}
    for edge in edges:
        pair = edge.ends if directed else tuple(sorted(edge.ends))
        first[pair] = edge._replace(attributes=first.get(pair, edge).attributes | edge.attributes)
    return list(first.values())


class _Parser:
    """Recursive descent. `token` is the next one, and empty at the end."""

    def __init__(self, text: str, reading: Reading) -> None:
        self.text, self.reading = text, reading
        self.token, self.line, self._start, self._end = "", 1, 0, 0
        self.directed = False
        self.vertices: dict[str, Item] = {}
        self.edges: list[Item] = []
        self.advance()

    def advance(self) -> str:
        passed, match = self.token, TOKEN.match(self.text, self._end)
        assert match
        self.line += self.text.count("\n", self._start, match.start(1))
        self.token, (self._start, self._end) = match[1], match.span(1)
        return passed

    def skip(self, token: str) -> bool:
        return self.token.lower() == token and bool(self.advance())

    def expect(self, token: str) -> None:
        if not self.skip(token):
            raise self.misplaced(shown(token))

    def misplaced(self, expected: str) -> Exception:
        found = shown(self.token) if self.token else "the end of the file"
        return self.reading.error(f"DOT needs {expected} here, not {found}. Correct it.", self.line)

    def name(self) -> str:
        if self.token == "<":
            return self._html()
        if len(self.token) > 1 and self.token[0] == '"':
            pieces = [self.advance()[1:-1]]
            while self.skip("+"):
                if len(self.token) < 2 or self.token[0] != '"':
                    raise self.misplaced("text in quotes")
                pieces.append(self.advance()[1:-1])
            return "".join(pieces).replace("\\\n", "").replace('\\"', '"')
        if not re.fullmatch(_WORD, self.token) or self.token.lower() in KEYWORDS:
            raise self.misplaced("a name")
        return self.advance()

    def _html(self) -> str:
        depth = 0
        for bracket in re.compile("[<>]").finditer(self.text, self._start):
            depth += 1 if bracket[0] == "<" else -1
            if depth == 0:
                name, self._end = self.text[self._end : bracket.start()], bracket.end()
                self.advance()
                return name
        raise self.reading.error("a < is never closed. Correct it.", self.line)

    def block(self, defaults: dict[str, Attributes], depth: int) -> list[str]:
        """The vertices of the statements in braces."""
        if depth > DEEPEST:
            raise self.reading.error(f"its subgraphs nest more than {DEEPEST} deep. Flatten them.", self.line)
        self.expect("{")
        defaults, members = dict(defaults), {}
        while not self.skip("}"):
            if (kind := self.token.lower()) in defaults:
                self.advance()
                defaults[kind] = defaults[kind] | self._attributes()
            elif not self.skip(";"):
                members.update(dict.fromkeys(self._statement(defaults, depth)))
        return list(members)

    def _statement(self, defaults: dict[str, Attributes], depth: int) -> list[str]:
        line, groups = self.line, [self._group(defaults, depth)]
        while self.token in ("->", "--"):
            self.expect("->" if self.directed else "--")
            groups.append(self._group(defaults, depth))
        attributes = self._attributes()
        for name in groups[0] if len(groups) == 1 else []:
            self.vertices[name].attributes.update(attributes)
        attributes = defaults["edge"] | attributes
        for tails, heads in pairwise(groups):
            count = len(self.edges) + len(tails) * len(heads)
            check_size(self.reading.name, 0, count)
            if count > len(self.text) + FREE_EDGES:
                raise self.reading.error("its groups multiply to more edges than the limit. List them.", line)
            self.edges += [Item(line, ends, attributes) for ends in product(tails, heads)]
        return [name for group in groups for name in group]

    def _group(self, defaults: dict[str, Attributes], depth: int) -> list[str]:
        if self.skip("subgraph") and self.token != "{":
            self.name()
        if self.token == "{":
            return self.block(defaults, depth + 1)
        names: list[str] = []
        while not names or self.skip(","):
            line, name = self.line, self.name()
            if self.skip("="):  # An attribute of the graph.
                self.name()
                return []
            while self.skip(":"):  # A port.
                self.name()
            if name not in self.vertices:
                self.vertices[name] = Item(line, (name,), dict(defaults["node"]))
            names.append(name)
        return names

    def _attributes(self) -> Attributes:
        attributes = {}
        while self.skip("["):
            while not self.skip("]"):
                key = self.name()
                value = self.name() if self.skip("=") else "true"
                if value != "\\N":  # The default label: the vertex's own name.
                    attributes[key] = value
                _ = self.skip(",") or self.skip(";")
        return attributes
