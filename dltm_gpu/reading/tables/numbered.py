"""Vertices that are numbered, and the sizes that a file states."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dltm_gpu.base.wording import counted, option
from dltm_gpu.model.graph import Indices
from dltm_gpu.model.listing import MOST_VERTICES, Listing, check_size
from dltm_gpu.reading.context import Reading, shown
from dltm_gpu.reading.tables.labels import number_labels
from dltm_gpu.reading.tables.numbers import parse_amounts
from dltm_gpu.reading.text.arrow import matching, to_numpy
from dltm_gpu.reading.text.rows import Column, Rows

MOST_UNNAMED_VERTICES = 2_000_000


def stated_sizes(cells: list[str], line: int, reading: Reading) -> list[int]:
    if not cells or not all(re.fullmatch("[0-9]{1,30}", cell) for cell in cells):
        raise reading.misfit(f"expected sizes, not {shown(' '.join(cells))}.", line)
    return [int(cell) for cell in cells]


def numbered_labels(n: int, named: int, first: int, reading: Reading) -> list[str]:
    check_stated(n, named, reading)
    return list(map(str, range(first, first + n)))


def check_stated(n: int, named: int, reading: Reading) -> None:
    """Refuse n vertices if they are too many for a file whose lines name at most `named`."""
    check_size(reading.name, n, 0)
    if n > named + MOST_UNNAMED_VERTICES:
        raise reading.error(
            f"it has {n:,} vertices, of which more than the limit of {MOST_UNNAMED_VERTICES:,} would have no "
            "edge. Correct the number, or save the edges alone as an edge list."
        )


def list_entries(rows: Rows, place: int, n: int, reading: Reading) -> Listing:
    """The edges of rows that hold two vertex numbers from `place` on, in a file that states n vertices."""
    problem = "is not an edge. Correct it, or fetch the file again if it is cut off."
    rows.refuse(rows.width < place + 2, problem, reading)
    ends = _vertex_numbers(rows.column(place, place + 1), reading)
    first = 0 if len(ends) and ends.min() == 0 else 1
    if first == 0:
        reading.note("The vertices are numbered from 0.")
    highest = int(ends.max(initial=0))
    if highest >= n + first:
        reading.note(f"The header states {n:,} vertices, but their numbers reach {highest:,}.")
        n = highest + 1 - first
    ends = ends - np.uint32(first)
    return Listing(numbered_labels(n, len(ends), first, reading), ends[0::2], ends[1::2])


def read_weights(listing: Listing, rows: Rows, place: int, reading: Reading) -> None:
    """Take the weights from that place in each row, if any row has one."""
    if reading.rules.reads_usual_weights and (rows.width > place).any():
        listing.weights = parse_amounts(rows.column(place), "weight", reading)
        listing.weights_from = "the file"


def note_count(stated: int, found: int, reading: Reading) -> None:
    counts = f"The header states {stated:,} edges, but the file lists {found:,}"
    if found < stated:
        reading.warn(f"{counts}: it may be cut off.")
    elif found > stated:
        reading.note(f"{counts}.")


def stated_vertices(column: Column, n: int, reading: Reading) -> Indices:
    """The vertices, from 0, of cells that must hold numbers from 1 to n."""
    numbers = _vertex_numbers(column, reading)
    wrong = (numbers < 1) | (numbers > n)
    if wrong.any():
        problem = f"there is no vertex {numbers[wrong][0]}: the header states {n:,}, numbered from 1"
        raise reading.error(f"{problem}. Correct one of them.", column.locate(int(wrong.argmax()))[1])
    return numbers - np.uint32(1)


def _vertex_numbers(column: Column, reading: Reading) -> Indices:
    """The vertex numbers of a numbered format."""
    parts, done = [np.zeros(0, np.uint32)], 0
    for chunk in column:
        try:
            parts.append(to_numpy(pc.cast(chunk, pa.uint32()), np.uint32))
        except pa.ArrowInvalid:
            text, line = column.locate(done + int(matching(chunk, "0*[0-9]{1,9}").argmin()))
            problem = f"{shown(text)} is not a vertex number up to {MOST_VERTICES:,}."
            raise reading.misfit(problem, line) from None
        done += len(chunk)
    return np.concatenate(parts)


def take_size_line(rows: Rows, reading: Reading) -> tuple[int | None, Rows]:
    """The number of vertices that the first row states, if the others bear it out; and the other rows."""
    if reading.header is False or len(rows) < 3 or not 2 <= rows.width[0] <= 3:
        return None, rows
    cells, body = rows.cells(0), rows[1:]
    odd_width = bool((body.width[:200] != len(cells)).all())
    if not all(re.fullmatch("[0-9]{1,12}", cell) for cell in cells) or (len(cells) == 3 and not odd_width):
        return None, rows
    first, second = int(cells[0]), int(cells[1])
    for n, edges in ((first, second), (second, first))[: 1 + (first == len(body) > second)]:
        if _states_sizes(n, edges, body, odd_width):
            reading.note(
                f"Read {reading.line_word} {rows.line[0]}, {shown(' '.join(cells))}, as the numbers of "
                f"vertices and edges ({option('header', False)} changes that)."
            )
            if len(body) != 2 * edges and 2 * len(body) != edges:
                note_count(edges, len(body), reading)
            return n, body
    return None, rows


def _states_sizes(n: int, edges: int, body: Rows, odd_width: bool) -> bool:
    exact, near = edges == len(body), len(body) / 2 <= edges <= 2 * len(body)
    if not (exact or (near and edges > n) or (odd_width and edges >= len(body) / 2)):
        return False
    if not (exact or odd_width) and not _are_within(body.spaced(100).column(0, 1).texts(), n):
        return False  # Spares most files the numbering.
    labels = number_labels(body.column(0, 1))[0]
    if len(labels) == n:
        within, are_words = _are_within(labels, n), not labels[0].isdecimal()
        return odd_width or (exact and (within or are_words or len(body) > 5)) or (within and len(body) > 3)
    if not _are_within(labels, n):
        return False
    reaches_n = max(map(int, labels)) >= n - 1
    return (exact and (odd_width or edges > n or 2 * len(labels) > n)) or (odd_width and reaches_n)


def _are_within(labels: list[str], n: int) -> bool:
    """Whether the labels are numbers from 0 below n, or from 1 to n."""
    if "0" in labels and str(n) in labels:
        return False
    return all(label.isdecimal() and len(label) < 13 and int(label) <= n for label in labels)


def add_stated_vertices(listing: Listing, n: int, reading: Reading) -> None:
    """Add the numbers up to n that no edge has."""
    labels = list(map(str, listing.labels))
    if len(labels) >= n or not _are_within(labels, n):
        return
    known = set(labels)
    stated = numbered_labels(n, len(labels), int("0" not in known), reading)
    unlisted = [label for label in stated if label not in known]
    if len(labels) + len(unlisted) == n:
        listing.labels = labels + unlisted
        reading.note(f"Added {counted(len(unlisted), 'vertex', 'vertices')} that no edge has, to make {n:,}.")
