"""UCINET's DL: full and half matrices, edge lists and node lists, of one mode or two."""

import re
from typing import NamedTuple

import numpy as np

from dltm_gpu.model.graph import Indices, indices
from dltm_gpu.model.listing import Listing
from dltm_gpu.reading.context import Reading, shown
from dltm_gpu.reading.formats.opening import Opening
from dltm_gpu.reading.tables.entries import Entries, entries_at, joined_entries, list_square, list_two_modes
from dltm_gpu.reading.tables.labels import list_heads
from dltm_gpu.reading.tables.numbered import numbered_labels, stated_vertices
from dltm_gpu.reading.tables.numbers import parse_weights
from dltm_gpu.reading.tables.relations import pick_relation
from dltm_gpu.reading.text.rows import Column, Rows
from dltm_gpu.reading.text.splitting import Dialect, split

LABELS = re.compile(r"(?i)\b(?:(row|col|matrix|level)\w*\s+)?labels\s*(:|embedded\b:?)")
LAYOUTS = {"fullmatrix|fm": "full", "upperhalf|uh": "upper", "lowerhalf|lh": "lower"}
LAYOUTS |= {"(edgelist|el)[12]?": "edges", "(nodelist|nl)[12]?": "nodes"}
MOST_RELATIONS = 10_000


class Header(NamedTuple):
    sizes: tuple[int, int]
    two_modes: bool
    layout: str
    diagonal: bool
    relations: list[str]
    labels: tuple[list[str], list[str]]
    """Of rows and columns, which are one list for one mode. Embedded ones are added as they are met."""
    embedded: tuple[bool, bool]


def is_ucinet(opening: Opening) -> bool:
    return re.match(r"(?i)dl[\s,]+((n|nr|nc|nm)[\s=]+[0-9]|format[\s=])", opening.text) is not None


def read_ucinet(text: bytes, reading: Reading) -> Listing:
    start = re.search(rb"(?i)\bdata\s*:", text)
    if start is None:
        raise reading.misfit("in DL, `DATA:` must open the ties.")
    header = _header(text[: start.start()].decode(), reading)
    body = re.sub(rb'("[^"\n]*+")|,', lambda match: match[1] or b" ", text[start.end() :])
    rows = split(b"\n" * text.count(b"\n", 0, start.end()) + body, Dialect(quotes="csv"), reading)
    read = _lists if header.layout in ("edges", "nodes") else _matrices
    entries = joined_entries(read(rows, header, pick_relation(header.relations, reading), reading))
    side, top = (
        _completed(labels, n, int(rows.width.sum()), reading)
        for labels, n in zip(header.labels, header.sizes, strict=True)
    )
    if header.two_modes:
        return list_two_modes(side, top, entries, reading)
    listing = list_square(side, entries)
    listing.directed = listing.directed and header.layout not in ("upper", "lower")
    return listing


def _header(text: str, reading: Reading) -> Header:
    first, *sections = LABELS.split(text)
    keywords, lists, embedded = first, {}, set()
    for kind, mark, rest in zip(sections[::3], sections[1::3], sections[2::3], strict=True):
        kind = (kind or "").lower().replace("level", "matrix")
        if mark == ":":
            rest, *later = re.split(r"(?im)^\s*(?=(?:format|diagonal|nm)\b)", rest)
            lists[kind] = [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|([^\s,]+)', rest)]
            rest = " ".join(later)
        else:
            embedded.add(kind)
        keywords += " " + rest
    sizes = {key.lower(): int(n) for key, n in re.findall(r"(?i)\b(n[rcm]?)[\s=]+([0-9]{1,30})", keywords)}
    stated = re.search(r"(?i)\bformat[\s=]+(\w+)", keywords)
    name = stated[1].lower() if stated else "fm"
    layout = next((layout for pattern, layout in LAYOUTS.items() if re.fullmatch(pattern, name)), None)
    if layout is None:
        raise reading.error(f"DL's format {shown(name)} is not read. Export it as fullmatrix or edgelist1.")
    shape = sizes.get("nr", sizes.get("n", 0)), sizes.get("nc", sizes.get("n", 0))
    count = sizes.get("nm", 1)
    if not all(shape) or not 1 <= count <= MOST_RELATIONS:
        raise reading.error(f"in DL, N, or NR and NC, must be above 0, and NM from 1 to {MOST_RELATIONS:,}.")
    side, top = lists.get("row", lists.get("", [])), lists.get("col", [])
    two_modes = shape[0] != shape[1] or name[-1] == "2" or ("nr" in sizes and set(side) != set(top))
    if two_modes and layout in ("upper", "lower"):
        raise reading.error("in DL, half a matrix cannot have two modes. Give it one size, N.")
    named = lists.get("matrix", [])[:count]
    relations = named + [str(n + 1) for n in range(len(named), count)]
    labels = (side, top) if two_modes else (side or top, side or top)
    diagonal = not re.search(r"(?i)\bdiagonal[\s=]+absent", keywords)
    are_embedded = bool(embedded & {"", "row"}), bool(embedded & {"", "col"})
    return Header(shape, two_modes, layout, diagonal, relations, labels, are_embedded)


def _completed(labels: list[str], n: int, named: int, reading: Reading) -> list[str]:
    if len(labels) > n or len(set(labels)) < len(labels):
        raise reading.error(f"its labels repeat, or are more than the {n:,} stated. Quote those with spaces.")
    labels = labels + numbered_labels(n, named + len(labels), 1, reading)[len(labels) :]
    return labels if len(set(labels)) == n else numbered_labels(n, n, 1, reading)


def _vertices(column: Column, mode: int, header: Header, reading: Reading) -> Indices:
    """Numbered from 0."""
    if not header.embedded[mode]:
        return stated_vertices(column, header.sizes[mode], reading)
    labels, texts = header.labels[mode], column.texts()
    # To UCINET, letter case does not tell labels apart.
    places = {label.casefold(): place for place, label in enumerate(labels)}
    for text in texts:
        if places.setdefault(text.casefold(), len(labels)) == len(labels):
            labels.append(text)
    return indices([places[text.casefold()] for text in texts])


def _lists(rows: Rows, header: Header, picked: int | None, reading: Reading) -> list[Entries]:
    is_break = rows.starting_with(b"!")
    relation, rows = np.cumsum(is_break)[~is_break], rows.without(is_break)
    cells, firsts = rows.single_cells(), np.cumsum(rows.width, dtype=np.int64) - rows.width
    place = np.arange(len(cells)) - np.repeat(firsts, rows.width)
    is_end = (place < 2) | (header.layout == "nodes")
    numbers = np.zeros(len(cells), np.uint32)
    for mode, chosen in enumerate((place == 0, is_end & (place > 0)) if header.two_modes else (is_end,)):
        numbers[chosen] = _vertices(cells[chosen].column(0), mode, header, reading)
    kept = np.ones(len(rows), bool) if picked is None else relation == picked
    if header.layout == "nodes":
        return [Entries(*list_heads(numbers[np.repeat(kept, rows.width)], rows[kept]), None)]
    rows.refuse(rows.width > 3, "has more than two ends and a value. Quote labels with spaces.", reading)
    kept &= rows.width > 1
    weights = parse_weights(rows[kept].column(2), reading) if reading.rules.reads_usual_weights else None
    return [Entries(numbers[firsts[kept]], numbers[firsts[kept] + 1], weights)]


def _matrices(rows: Rows, header: Header, picked: int | None, reading: Reading) -> list[Entries]:
    """A row of a matrix may run over any number of lines."""
    cells = rows.without(rows.starting_with(b"!")).single_cells()
    (n, width), (has_side, has_top) = header.sizes, header.embedded
    gaps = 0 if header.diagonal else min(n, width)
    entries = (n * width if header.layout == "full" else n * (n + 1) // 2) - gaps
    each, count = entries + has_side * n + has_top * width, len(header.relations)
    if each * count != len(cells) or not entries:
        raise reading.error(
            f"its header calls for {each * count:,} values after DATA:, but there are {len(cells):,}. "
            "Correct one of them, or fetch the file again if it is cut off."
        )
    row, column = np.divmod(np.arange(n * width), width)
    stored = {"full": row >= 0, "upper": column >= row, "lower": column <= row}[header.layout]
    stored &= header.diagonal | (row != column)
    row, column = row[stored], column[stored]
    parts = []
    for relation in range(count) if picked is None else [picked]:
        own = cells[relation * each : (relation + 1) * each]
        top, own = own[: has_top * width], own[has_top * width :]
        side = np.searchsorted(row, np.arange(n)) + np.arange(n) if has_side else np.zeros(0, int)
        tails = _vertices(own[side].column(0), 0, header, reading)[row] if has_side else row
        heads = _vertices(top.column(0), 1, header, reading)[column] if has_top else column
        parts.append(entries_at(own[np.delete(np.arange(len(own)), side)], tails, heads, reading))
    return parts
