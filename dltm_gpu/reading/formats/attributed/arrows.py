"""Edges as people type them: `Ann -> Bob`, `Ann -- Bob`, `Ann -> Bob, Cy` or `Ann -> Bob: 2.5`."""

import re
from itertools import pairwise

from dltm_gpu.base.wording import option
from dltm_gpu.model.listing import Listing
from dltm_gpu.reading.context import Reading, shown
from dltm_gpu.reading.formats.opening import Opening
from dltm_gpu.reading.tables.attributes import Item, list_items
from dltm_gpu.reading.text.splitting import numbered_lines

ARROW = re.compile(r"(<?[-=]{1,3}>|<-{1,3}|[→←↔⇒]|(?<=\s)(?:[-–—]|>)(?=\s)|-{2,3})")
WEIGHTED = re.compile(r"(.*[^\s,;:])[\s,;:]+\(?([-+]?[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?)\)?")
STRAY = " \t,;"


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
