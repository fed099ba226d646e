"""A vertex and its neighbours on each line: adjacency lists, and Cytoscape's SIF with a relation between."""

import re
from itertools import compress

import numpy as np

from dltm_gpu.base.wording import option
from dltm_gpu.model.graph import indices
from dltm_gpu.model.listing import Listing
from dltm_gpu.reading.context import Reading, shown
from dltm_gpu.reading.formats.opening import Opening
from dltm_gpu.reading.formats.tabular.reshaping import with_quoted_tuples
from dltm_gpu.reading.tables.columns import named_ends, names_roles
from dltm_gpu.reading.tables.labels import list_heads, number_labels
from dltm_gpu.reading.tables.relations import of_relation
from dltm_gpu.reading.text.rows import Rows
from dltm_gpu.reading.text.source import opening_lines
from dltm_gpu.reading.text.splitting import BLANKS, Dialect, split

SIF_RELATIONS = "pp|pd|pr|rc|cr|gl|pm|mp|interacts[ _-]with"


def is_adjacency_list(opening: Opening) -> bool:
    """By its name, by the time that NetworkX writes into its second comment, or by `vertex: neighbours`."""
    lines = opening.lines
    has_time = len(lines) > 1 and lines[0][0] == "#" and lines[1].startswith("# GMT ")
    if opening.suffix == "adjlist" or has_time:
        return True
    return not opening.is_table and len(opening.body) > 1 and _has_colons(opening.body)


def _has_colons(lines: list[str]) -> bool:
    return all(re.fullmatch(r"[^:,;\t{]+:(\s[^:]*)?", line) for line in lines[:200])


def read_adjacency_list(text: bytes, reading: Reading) -> Listing:
    text = with_quoted_tuples(text)
    lines = [line for line in opening_lines(text) if line and line[0] != "#"]
    delimiter = reading.delimiter or _delimiter(lines)
    if _has_colons(lines):
        text = re.sub(rb"(?m):(?=\s|$)", delimiter.encode(), text)
        text = re.sub(rb"(?m)\[|\][ \t]*$", b"", text) if all(line.endswith("]") for line in lines) else text
    rows = _without_header(split(text, Dialect(delimiter, "csv", 0), reading), reading)
    rows.refuse(rows.column(0).matching(""), "has no vertex in its first cell. Add it.", reading)
    labels, numbers = number_labels(rows.all_cells())
    tails, heads = list_heads(numbers, rows)
    reading.used.add("missing")
    kept = ~np.isin(labels, ["", *(reading.rules.missing or ())])
    new, edges = indices(np.cumsum(kept) - 1), kept[tails] & kept[heads]
    return Listing(list(compress(labels, kept)), new[tails[edges]], new[heads[edges]])


def _delimiter(lines: list[str]) -> str:
    """Blanks, unless another mark is on more lines than blanks are without it."""
    lines = [(bare := re.sub(r'"[^"]*"', "x", line)).partition(": ")[2] or bare for line in lines]
    mark = max("\t;,|", key=lambda mark: sum(mark in line for line in lines))
    marked = sum(mark in line for line in lines)
    if mark == "\t" and all(re.fullmatch(r"[0-9\s]+", line) for line in lines):
        return BLANKS
    return mark if marked > sum(" " in line and mark not in line for line in lines) else BLANKS


def _without_header(rows: Rows, reading: Reading) -> Rows:
    if reading.header is not None or not len(rows):
        return rows[int(bool(reading.header)) :]
    first = rows.cells(0)
    if not (named_ends(first) or names_roles(first)) or set(first) & set(rows[1:].all_cells().texts()):
        return rows
    reading.note(f"Read {shown(first)} as a header ({option('header', False)} changes that).")
    return rows[1:]


def is_sif(opening: Opening) -> bool:
    if opening.suffix == "sif":
        return True
    rows = [line.split("\t") if "\t" in opening.text else line.split() for line in opening.body[:200]]
    related = [len(cells) > 2 and re.fullmatch(SIF_RELATIONS, cells[1]) for cells in rows if len(cells) > 1]
    return not opening.is_table and bool(related) and all(related)


def read_sif(text: bytes, reading: Reading) -> Listing:
    """By Cytoscape's rule, spaces separate the cells only in a file without tabs."""
    rows = split(text, Dialect(reading.delimiter or ("\t" if b"\t" in text else BLANKS), "csv"), reading)
    rows = rows.without(rows.starting_with(b"#"))
    rows.refuse(rows.width == 2, "is neither a vertex nor `SOURCE RELATION TARGET …`. Correct it.", reading)
    cells = rows.single_cells()
    relations = (np.cumsum(rows.width, dtype=np.int64) - rows.width + 1)[rows.width > 1]
    vertices = cells[np.delete(np.arange(len(cells)), relations)]
    vertices.refuse(vertices.column(0).matching(""), "is an empty label. Remove doubled tabs.", reading)
    labels, numbers = number_labels(vertices.column(0))
    lists = Rows(rows.chunks, rows.first, rows.width - (rows.width > 1), rows.line, rows.initial)
    listing = Listing(labels, *list_heads(numbers, lists))
    if (kept := of_relation(cells[relations].column(0), reading)) is not None:
        listing.keep(np.repeat(kept, rows.width[rows.width > 1] - 2))
    return listing
