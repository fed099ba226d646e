"""Pajek: `*Vertices`, then sections of `*Arcs`, `*Edges`, their lists, or a `*Matrix`; also in a project."""

import html
import re

import numpy as np

from dltm_gpu.model.listing import Listing, check_size
from dltm_gpu.reading.context import Reading, shown
from dltm_gpu.reading.formats.opening import Opening
from dltm_gpu.reading.tables.entries import Entries, entries_in, joined_entries
from dltm_gpu.reading.tables.labels import list_heads
from dltm_gpu.reading.tables.numbered import numbered_labels, stated_sizes, stated_vertices
from dltm_gpu.reading.tables.numbers import parse_amounts
from dltm_gpu.reading.tables.relations import pick_network, pick_relation
from dltm_gpu.reading.text.rows import Rows
from dltm_gpu.reading.text.splitting import Dialect, split

EDGE_SECTIONS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
OTHER_PARTS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
Sections = list[tuple[str, Rows]]
"""Each one's name and its rows, the heading included."""


def is_pajek(opening: Opening) -> bool:
    first = opening.body[0].lower()
    return re.match(r"\*(vertices|network)\b", first) is not None or first.partition(" ")[0] in OTHER_PARTS


def read_pajek(text: bytes, reading: Reading) -> Listing:
    rows = split(text, Dialect(quotes="csv"), reading)
    networks = _networks(rows.without(rows.starting_with(b"%#")), reading)
    names = [name for name, _ in networks]
    sections = networks[pick_network(names, 0, "network", reading)][1] if networks else []
    if not sections or sections[0][0] != "*vertices":
        raise reading.misfit("its network does not open with `*Vertices N`.")
    vertices = sections[0][1]
    (n,) = stated_sizes(vertices.cells(0)[1:2], int(vertices.line[0]), reading)
    check_size(reading.name, n, 0)
    first_mode = next((int(cell) for cell in vertices.cells(0)[2:3] if re.fullmatch("[0-9]{1,9}", cell)), 0)

    sections = _of_relation(sections[1:], reading)
    parts = [_edges(name, section[1:], n, first_mode, reading) for name, section in sections]
    tails, heads, weights = joined_entries(parts)
    labels = _labels(numbered_labels(n, len(vertices) + 2 * len(tails), 1, reading), vertices[1:], reading)
    listing = Listing(labels, tails, heads, weights, "the file")
    mutual = [name.startswith("*edges") or (name == "*matrix" and first_mode > 0) for name, _ in sections]
    listing.declare(np.repeat(np.array(mutual, bool), [len(part.rows) for part in parts]))
    return listing


def _networks(rows: Rows, reading: Reading) -> list[tuple[str, Sections]]:
    """The networks of a project by name, without its partitions and vectors."""
    starts = np.flatnonzero(rows.starting_with(b"*")).tolist()
    networks: list[tuple[str, Sections]] = []
    in_network = True
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=False):
        first, *title = rows.cells(start)
        name = first.lower().partition(":")[0]
        has_begun = networks and networks[-1][1]
        if name == "*network" or name in OTHER_PARTS:
            in_network = name == "*network"
            networks += [(" ".join(title) or str(len(networks) + 1), [])] * in_network
        elif in_network and (name in EDGE_SECTIONS or (name == "*vertices" and not has_begun)):
            networks = networks or [("1", [])]
            networks[-1][1].append((name, rows[start:end]))
        elif in_network and has_begun:
            raise reading.error(f"{shown(name)} is out of place in Pajek. Correct it.", int(rows.line[start]))
    return networks


def _of_relation(sections: Sections, reading: Reading) -> Sections:
    """A heading such as `*Arcs :2 "dislikes"` gives a section's relation."""
    numbers = []
    names: dict[str, str] = {}
    for _, rows in sections:
        stated = re.search(r":\s*([0-9]+)\s*(.*)", " ".join(rows.cells(0)))
        numbers.append(stated[1] if stated else "")
        if stated:
            names[stated[1]] = stated[2] or names.get(stated[1]) or stated[1]
    picked = pick_relation(list(names.values()), reading) if names else None
    if picked is None:
        return sections
    return [own for own, number in zip(sections, numbers, strict=True) if number == list(names)[picked]]


def _edges(name: str, rows: Rows, n: int, first_mode: int, reading: Reading) -> Entries:
    if name == "*matrix":
        height, width = first_mode or n, n - first_mode
        if len(rows) != height:
            raise reading.error(f"its *Matrix has {len(rows):,} rows, not {height:,}. Save it with *Arcs.")
        rows.refuse(rows.width != width, f"does not have {width:,} numbers. Write 0 for no arc.", reading)
        tails, heads, weights = entries_in(rows, 0, reading)
        return Entries(tails, heads + np.uint32(first_mode), weights)
    if name.endswith("list"):
        return Entries(*list_heads(stated_vertices(rows.all_cells(), n, reading), rows), None)
    ends = stated_vertices(rows.column(0, 1), n, reading)
    weights = None
    if reading.rules.reads_usual_weights:
        # The weight is 1 where it is left out, and drawing instructions such as `c Blue` may follow.
        is_instruction = (rows.width > 3) & rows.column(2).matching("[a-zA-Z][a-z0-9]?|fos|[lp]phi")
        stated = (rows.width >= 3) & ~is_instruction
        if stated.any():
            weights = np.ones(len(rows))
            weights[stated] = parse_amounts(rows[stated].column(2), "weight", reading)
    return Entries(ends[0::2], ends[1::2], weights)


def _labels(numbers: list[str], rows: Rows, reading: Reading) -> list[str]:
    listed = stated_vertices(rows.column(0), len(numbers), reading)
    labels = [""] * len(numbers)
    for vertex, label in zip(listed.tolist(), rows.column(1).texts(), strict=True):
        labels[vertex] = re.sub("&#[0-9]{1,7};", lambda entity: html.unescape(entity[0]), label)
    if all(labels) and len(set(labels)) == len(labels):
        return labels
    if any(labels):
        reading.note("Not every vertex has its own label, so the numbers serve as labels.")
    return numbers
