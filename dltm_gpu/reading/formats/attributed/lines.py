"""Small formats that are read one line at a time.

They list a block of lines for each vertex, or the vertices and then the edges, or edges as people type them.
"""

import csv
import re
from collections.abc import Iterator
from itertools import pairwise

from dltm_gpu.base.wording import option
from dltm_gpu.model.listing import Listing
from dltm_gpu.reading.context import Reading, shown
from dltm_gpu.reading.formats.opening import Opening
from dltm_gpu.reading.tables.attributes import Item, declared_by, list_items
from dltm_gpu.reading.tables.table import is_number
from dltm_gpu.reading.text.splitting import numbered_lines

DEGREE_LINE = re.compile(r"(.*\S)[\s,;|]([0-9]{1,9})")
NEIGHBOUR_LINE = re.compile(r"(.*?\S)[\s,;|]\{((?:['\"].*)?)\}")
PYTHON_ENTRY = re.compile(r"""['"]([^'"]*+)['"]: *+(?:np\.\w++\()?['"]?([^,})'"]*+)""")
ARROW = re.compile(r"(<?[-=]{1,3}>|<-{1,3}|[→←↔⇒]|(?<=\s)(?:[-–—]|>)(?=\s)|-{2,3})")
WEIGHTED = re.compile(r"(.*[^\s,;:])[\s,;:]+\(?([-+]?[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?)\)?")
STRAY = " \t,;"


def is_multiline(opening: Opening) -> bool:
    """NetworkX's: a vertex and its degree, then a line for each neighbour and the edge's attributes."""
    for place, line in enumerate(opening.body[:-1]):
        head = DEGREE_LINE.fullmatch(line)
        if head is None or head[2] != "0":
            return head is not None and NEIGHBOUR_LINE.fullmatch(opening.body[place + 1]) is not None
    return False


def read_multiline(text: bytes, reading: Reading) -> Listing:
    lines = ((number, line) for number, line in numbered_lines(text, reading) if line[0] != "#")
    vertices, edges = {}, []
    for number, line in lines:
        head = DEGREE_LINE.fullmatch(line)
        if head is None:
            raise reading.error(f"{shown(line)} is not a vertex and its degree. Correct it.", number)
        vertices[head[1]] = Item(number, (head[1],), {})
        for _ in range(int(head[2])):
            number, line = next(lines, (number, ""))
            if not line:
                problem = f"it ends among the neighbours of {shown(head[1])}"
                raise reading.error(f"{problem}. Fetch it again.", number)
            neighbour = NEIGHBOUR_LINE.fullmatch(line)
            name, data = neighbour.groups() if neighbour else (line, "")
            edges.append(Item(number, (head[1], name), dict(PYTHON_ENTRY.findall(data))))
    return list_items(declared_by(edges, vertices), edges, None, reading)


def is_lgl(opening: Opening) -> bool:
    """An edge list with comments looks alike, but those name no vertices."""
    if opening.suffix == "lgl":
        return True
    hubs = [line[1:].strip() for line in opening.lines if line[0] == "#"]
    rows = [line.split() for line in opening.body]
    if opening.is_table or opening.lines[0][:1] != "#" or any(len(hub.split()) != 1 for hub in hubs):
        return False
    if not all(len(cells) == 1 or (len(cells) == 2 and is_number(cells[1])) for cells in rows):
        return False
    if all(len(cells) == 1 and not re.search("[,;|]|->", cells[0]) for cells in rows):
        return True
    is_interleaved = any(line[0] == "#" for line in opening.lines[opening.lines.index(opening.body[0]) :])
    return is_interleaved and not {cells[0] for cells in rows}.isdisjoint(hubs)


def read_lgl(text: bytes, reading: Reading) -> Listing:
    vertices: dict[str, Item] = {}
    hub, edges = None, []
    for number, line in numbered_lines(text, reading):
        name, *rest = line.removeprefix("#").split() or [""]
        if not name or len(rest) > (line[0] != "#") or (hub is None and line[0] != "#"):
            raise reading.error(f"LGL needs `# VERTEX` or `NEIGHBOUR [WEIGHT]`, not {shown(line)}.", number)
        vertices.setdefault(name, Item(number, (name,), {}))
        if line[0] == "#" or hub is None:
            hub = name
        else:
            edges.append(Item(number, (hub, name), {"weight": rest[0]} if rest else {}))
    return list_items(list(vertices.values()), edges, None, reading)


def is_tgf(opening: Opening) -> bool:
    """Vertices, a lone #, and edges among them."""
    if opening.suffix == "tgf":
        return True
    if opening.is_table or "#" not in opening.lines[1:-1] or opening.lines[0][0] in "#%":
        return False
    gap = opening.lines.index("#")
    ids = {line.split()[0] for line in opening.lines[:gap]}
    return len(ids) == gap and all(ids.issuperset(line.split()[:2]) for line in opening.lines[gap + 1 :])


def read_tgf(text: bytes, reading: Reading) -> Listing:
    items: dict[int, list[Item]] = {1: [], 2: []}
    ends = 1
    for number, line in numbered_lines(text, reading):
        cells = line.split(None, ends)
        if line == "#":
            ends = 2
        elif len(cells) < ends:
            raise reading.error(f"in TGF, {shown(line)} must be an edge between two ids. Correct it.", number)
        else:
            label = dict(zip(["label"], cells[ends:], strict=False))
            items[ends].append(Item(number, tuple(cells[:ends]), label))
    are_numbers = items[2] and all(is_number(edge.attributes.get("label", "")) for edge in items[2])
    if are_numbers and not reading.rules.weights:
        reading.note(f"The edges' labels are numbers, and not used ({option('weights', 'label')} uses them).")
    return list_items(items[1], items[2], None, reading)


def is_gdf(opening: Opening) -> bool:
    return opening.lines[0].lower().startswith(("nodedef>", "edgedef>"))


def read_gdf(text: bytes, reading: Reading) -> Listing:
    """GUESS's tables of vertices and edges, which Gephi writes too."""
    items: dict[int, list[Item]] = {1: [], 2: []}
    for number, ends, record in _gdf_records(text, reading):
        cells = list(record.values())
        if len(cells) < ends or not all(cells[:ends]):
            raise reading.error("in GDF, this line lacks its vertex or an end of its edge. Add it.", number)
        attributes = dict(list(record.items())[ends:])
        directed = attributes.pop("directed", "").lower() in ("true", "1") if ends == 2 else None
        items[ends].append(Item(number, tuple(cells[:ends]), attributes, directed))
    return list_items(items[1] or declared_by(items[2], {}), items[2], False, reading)


def _gdf_records(text: bytes, reading: Reading) -> Iterator[tuple[int, int, dict[str, str]]]:
    ends, names = 0, []
    for number, line in numbered_lines(text, reading):
        kind, _, columns = line.partition(">")
        if kind.lower() in ("nodedef", "edgedef"):
            ends = 1 + (kind.lower() == "edgedef")
            names = [(own.split() or [""])[0].lower() for own in re.sub(r"\(.*?\)", "", columns).split(",")]
        elif line[0] != "#":
            quote = "'" if re.search(r"(^|,) *'", line) else '"'
            try:
                cells = next(csv.reader([line], quotechar=quote, skipinitialspace=True))
            except csv.Error:
                ends = 0
            if not ends or any(cells[len(names) :]):
                raise reading.error(f"in GDF, {shown(line)} must fit a nodedef> or edgedef> above.", number)
            yield number, ends, dict(zip(names, map(str.strip, cells), strict=False))


def is_vna(opening: Opening) -> bool:
    return re.match(r"(?i)\*(node|tie) data", opening.body[0]) is not None


def read_vna(text: bytes, reading: Reading) -> Listing:
    """NetDraw's tables of vertices and ties. Those of their looks are passed over."""
    items: dict[int, list[Item]] = {0: [], 1: [], 2: []}
    ends, names = 0, list[str]()
    for number, line in numbered_lines(text, reading):
        cells = [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|([^\s,]+)', line)]
        if line[0] == "*":
            ends, names = {"*node data": 1, "*tie data": 2}.get(line.lower(), 0), []
        elif len(cells) < ends:
            raise reading.error(f"in VNA, {shown(line)} lacks an end of its tie. Add it.", number)
        elif names:
            attributes = dict(zip(names[ends:], cells[ends:], strict=False))
            items[ends].append(Item(number, tuple(cells[:ends]), attributes))
        else:
            names = cells
    return list_items(items[1] or declared_by(items[2], {}), items[2], True, reading)


def has_arrows(opening: Opening) -> bool:
    lines = [line for line in opening.body[:200] if not line.startswith("//")]
    edges = sum(map(_is_edge, lines))
    lone = sum(re.fullmatch(r"[^\s,;|]+;?", line) is not None and not ARROW.search(line) for line in lines)
    return not opening.is_table and edges > lone and edges + lone >= len(lines) - (len(lines) > 3)


def _is_edge(line: str) -> bool:
    """Not a row of a table whose labels hold arrows or dashes."""
    parts = ARROW.split(line)
    names = [part.strip(STRAY) for part in parts[::2]]
    if len(parts) < 3 or not names[0] or any(re.search("[,;\t]", name) for name in names[:-1]):
        return False
    if any(not re.fullmatch(r'\S+|"[^"]*"', name) for name in names[1:-1]):
        return False
    plain = re.fullmatch(r"[^\s,;]*", names[-1]) or (WEIGHTED.fullmatch(names[-1]) and parts[1] == "->")
    is_spaced = parts[0][-1] in STRAY
    return bool(plain) or (is_spaced and (len(parts[1]) > 1 or not re.search("[,;\t]", names[-1])))


def read_arrows(text: bytes, reading: Reading) -> Listing:
    """`Ann -> Bob`, `Ann -- Bob`, `Ann -> Bob, Cy` or `Ann -> Bob: 2.5`."""
    lines = [(n, _parts(line)) for n, line in numbered_lines(text, reading) if not re.match("[#%]|//", line)]
    chains = [parts for _, parts in lines if len(parts) > 1]
    # A last number is a weight, unless sources end in numbers too, or it is one of several targets.
    numbered = any(parts[0].isdigit() and "," in parts[-1] for parts in chains)
    has_weights = not numbered and not any(WEIGHTED.fullmatch(parts[0]) for parts in chains)
    vertices: dict[str, Item] = {}
    edges = []
    for number, parts in lines:
        if len(parts) == 1 and " " in parts[0] and parts[0][0] != '"':
            if number == lines[0][0]:
                reading.note(f"Skipped line {number}, {shown(parts[0])}, which has no arrow.")
                continue
            raise reading.misfit(f"{shown(parts[0])} has no arrow.", number)
        weighted = WEIGHTED.fullmatch(parts[-1]) if has_weights and len(parts) > 1 else None
        groups = [_names(part) for part in (*parts[:-1:2], weighted[1] if weighted else parts[-1])]
        attributes = {"weight": weighted[2]} if weighted else {}
        if any(len(group) != 1 for group in groups[:-1]):
            raise reading.error("an arrow needs one label before it. Put one with a comma in quotes.", number)
        for name in (name for group in groups for name in group):
            vertices.setdefault(name, Item(number, (name,), {}))
        for arrow, ((tail, *_), heads) in zip(parts[1::2], pairwise(groups), strict=True):
            back, forth = arrow[0] in "<←↔", arrow[-1] in ">→↔⇒"
            step = -1 if back and not forth else 1
            edges += [Item(number, (tail, head)[::step], attributes, back != forth) for head in heads]
    if any(edge.attributes for edge in edges) and reading.rules.weights is None:
        reading.note(f"Read the lines' last numbers as weights ({option('weights', 'unit')} ignores them).")
    return list_items(list(vertices.values()), edges, None, reading)


def _parts(line: str) -> list[str]:
    """Labels and arrows in turn. A dash is an arrow only on a line that has no other."""
    masked = re.sub(r'"[^"]*"', lambda quoted: "x" * len(quoted[0]), line)
    arrows = list(ARROW.finditer(masked))
    arrows = [arrow for arrow in arrows if arrow[0].strip("-–—")] or arrows
    cuts = [0, *(place for arrow in arrows for place in arrow.span()), len(line)]
    return [line[start:end].strip(STRAY) for start, end in pairwise(cuts)]


def _names(text: str) -> list[str]:
    text = text[1:-1] if re.fullmatch(r"\[.*\]|\{.*\}", text) else text
    found = re.findall(r'"([^"]*)"|(\([^()]*\)|[^\s,;][^,;]*)', text)
    return [quoted or bare.strip() for quoted, bare in found]
