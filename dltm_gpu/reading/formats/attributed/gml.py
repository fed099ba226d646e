"""GML. NetworkX's reader refuses the repeated edges and missing labels that published files have."""

import html
import re
from collections.abc import Iterator

from dltm_gpu.base.wording import option
from dltm_gpu.model.listing import Listing
from dltm_gpu.reading.context import DEEPEST, Reading, shown
from dltm_gpu.reading.formats.opening import Opening
from dltm_gpu.reading.tables.attributes import END_KEYS, Item, list_items

# The end of a list, or a key with its value, or anything else, which is an error.
ENTRY = re.compile(r'(?:\s++|#.*+)*+(?:(\])|([^\s\["\]]++)\s*+(\[|"[^"]*+"|[^\s\["\]]++)|(\S++)|\Z)')


def is_gml(opening: Opening) -> bool:
    keys_then_graph = r'(?:\w++\s++(?:"[^"]*+"|[\d.]++)\s++){0,9}graph\s*\['
    return re.match(keys_then_graph, opening.text, re.IGNORECASE) is not None


def read_gml(text: bytes, reading: Reading) -> Listing:
    items: dict[str, list[Item]] = {"node": [], "edge": []}
    graphs = []
    for path, line, values in _lists(text.decode(), reading):
        if path == ["graph"]:
            graphs.append(values)
        elif len(path) == 2 and path[0] == "graph" and path[1] in END_KEYS:
            keys = END_KEYS[path[1]]
            if not all(key in values for key in keys):
                raise reading.error(f"this {path[1]} needs its {' and '.join(keys)}. Complete it.", line)
            ends = tuple(values.pop(key) for key in keys)
            items[path[1]].append(Item(line, ends, values, _direction(values)))
    if len(graphs) != 1:
        raise reading.error(
            f"it holds {len(graphs)} `graph [ … ]` lists. "
            f"Give a file with one, or name another {option('format', ...)}."
        )
    return list_items(items["node"], items["edge"], _direction(graphs[0]) or False, reading)


def _direction(values: dict[str, str]) -> bool | None:
    return values.pop("directed").lower() in ("1", "true") if "directed" in values else None


def _lists(text: str, reading: Reading) -> Iterator[tuple[list[str], int, dict[str, str]]]:
    """Each list as it closes: the keys that lead to it, its line, and its plain values."""
    path: list[str] = []
    opened: list[tuple[int, dict[str, str]]] = [(1, {})]
    line, counted_to = 1, 0
    for entry in ENTRY.finditer(text):
        closing, key, value, stray = entry.groups()
        if key and value != "[":
            opened[-1][1][key.lower()] = _unquoted(value) if value[0] == '"' else value
        elif closing and path:
            yield path, *opened.pop()
            path.pop()
        elif entry.lastindex:
            position = entry.start(entry.lastindex if not key else 2)
            line, counted_to = line + text.count("\n", counted_to, position), position
            if not key or len(path) == DEEPEST:
                raise reading.error(f"{shown(key or stray or closing)} is misplaced. Correct the GML.", line)
            path.append(key.lower())
            opened.append((line, {}))
    if path:
        raise reading.error(f"the list {shown(path[-1])} is never closed. Is it cut off?", opened[-1][0])


def _unquoted(value: str) -> str:
    if "&" not in value:
        return value[1:-1]
    return re.sub(r"&#?\w{1,12};", lambda entity: html.unescape(entity[0]), value[1:-1])
