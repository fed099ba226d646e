"""The edges in the cells of sources and targets, which may be missing, be lists, or need a group."""

import re
from itertools import compress

import numpy as np

from dltm_gpu.base.wording import counted, option
from dltm_gpu.model.graph import Indices, indices
from dltm_gpu.model.listing import Listing, check_size
from dltm_gpu.reading.context import Reading, listed, shown
from dltm_gpu.reading.tables.evidence import NOBODY, items_in
from dltm_gpu.reading.tables.labels import merge_spellings, note_odd_labels, number_integers, number_labels
from dltm_gpu.reading.tables.layout import Layout
from dltm_gpu.reading.tables.table import MISSING_WORDS, Table
from dltm_gpu.reading.text.arrow import BETWEEN_ITEMS
from dltm_gpu.reading.text.rows import Rows

Parts = dict[int, list[str]]
"""The labels that a cell stands for, by the number of its text, where that is not just the text."""


def list_ends(
    table: Table, rows: Rows, layout: Layout, named: bool, reading: Reading
) -> tuple[Listing, Rows]:
    """The listing, and the row of each of its edges."""
    labels, numbers = number_labels(rows.column(layout.source, *layout.targets))
    cells, is_long = numbers.reshape(len(rows), -1), len(layout.targets) == 1
    reading.used.add("missing")
    are_numbers = "".join(labels).isdigit() and all(labels)
    if is_long and are_numbers and not reading.rules.missing and layout.within is None:
        return Listing(labels, cells[:, 0], cells[:, 1]), rows
    if "" in labels and is_long and not named:
        way = f"Correct or remove it, or name the {option('delimiter', ...)}."
        problem = f"is not an edge: it needs a source and a target. {way}"
        rows.refuse((cells == labels.index("")).any(axis=1), problem, reading)
    if "" in labels and named:
        _fill_down(cells, labels.index(""), reading)
    parts = _missing(labels, cells, table, named, reading)
    if parts and is_long and (lone := np.isin(cells, list(parts)).any(axis=1)).any():
        reading.note(
            f"Read {counted(int(lone.sum()), 'row')} with one end missing as a vertex without an edge, "
            f"first at {reading.place(int(rows.line[lone.argmax()]))}."
        )
    if reading.shape is None:
        parts = (_whole_floats(labels, cells, parts, reading) or _lists(labels, cells, reading)) | parts
    if is_long and not parts and layout.within is None:
        listing = Listing(labels, cells[:, 0], cells[:, 1])
    else:
        pieces = [parts.get(number, [label]) for number, label in enumerate(labels)]
        if not is_long or layout.within is not None:
            pieces = [[piece.removesuffix(".0") for piece in own] for own in pieces]
        if layout.within is not None:
            pieces, cells = _within(pieces, cells, rows, layout.within, reading)
        listing, row_of_edge = _expanded(pieces, cells, reading)
        rows = rows[row_of_edge]
    merge_spellings(listing, reading)
    if layout.within is not None:
        listing.groups = [str(label).partition(BETWEEN_ITEMS)[0] for label in listing.labels]
        listing.labels = [str(label).replace(BETWEEN_ITEMS, "/") for label in listing.labels]
        note_odd_labels(list(dict.fromkeys(listing.groups)), reading)
    note_odd_labels(list(map(str, listing.labels)), reading)
    return listing, rows


def _fill_down(cells: Indices, empty: int, reading: Reading) -> None:
    """Merged cells leave a source on its first row only, once they are saved as text."""
    is_stated = cells[:, 0] != empty
    stated, below = cells[is_stated, 0], ~is_stated & (cells[:, 1] != empty)
    has_many_gaps = is_stated[0] and below.sum() > max(2, len(stated) / 4)
    if has_many_gaps and len(np.unique(stated)) == len(stated) and reading.shape is None:
        cells[below, 0] = stated[np.cumsum(is_stated) - 1][below]
        way = f"{option('format', 'edges')} changes that"
        reading.warn(f"Read {below.sum():,} empty sources as the one above, as under a merged cell ({way}).")


def _missing(labels: list[str], cells: Indices, table: Table, named: bool, reading: Reading) -> Parts:
    """NA or None may be a name. It is none among numbers, without quotes, or as a survey's answer."""
    words = {*filter(re.compile(NOBODY).fullmatch, labels)} | {*MISSING_WORDS}.intersection(labels)
    codes = {*(reading.rules.missing or ())}
    found = {label for label in labels if label.removesuffix(".0") in codes} if codes else set()
    others = (label for label in labels if label not in words and label not in found)
    if words and not all(re.fullmatch(r"-?[0-9.]*", label) for label in others):
        asked = {labels[number] for number in np.unique(cells[:, 0]).tolist()}
        sure = re.compile(".*" if cells.shape[1] > 2 else r"\W+|(?i:n/a)")
        words = {*filter(sure.fullmatch, words - asked if named else ())} | (words & {*table.missing})
    if reading.rules.missing == ():
        words &= {*MISSING_WORDS}
    elif guessed := sorted(words - {*MISSING_WORDS} - found):
        reading.note(f"Read {listed(guessed)} as nobody ({option('missing', '')} keeps such labels).")
    found |= {"", *words}
    return {number: [] for number, label in enumerate(labels) if label in found}


def _whole_floats(labels: list[str], cells: Indices, missing: Parts, reading: Reading) -> Parts:
    """pandas writes a column of whole numbers as 1.0, 2.0, … once one of them is missing."""

    def all_match(pattern: str, numbers: Indices) -> bool:
        return all(re.fullmatch(pattern, labels[n]) or n in missing for n in np.unique(numbers).tolist())

    if not any(label.endswith(".0") for label in labels[:100]):
        return {}
    others = [column for column in cells.T if not all_match(r"-?[0-9]+\.0", column)]
    if not others or not all(all_match("-?[0-9]+", column) for column in others):
        return {}
    parts = {number: [label[:-2]] for number, label in enumerate(labels) if label.endswith(".0")}
    example = labels[next(iter(parts))]
    reading.note(f"Read a column of labels such as {example} as {example[:-2]}, as in the other column.")
    return parts


def _lists(labels: list[str], cells: Indices, reading: Reading) -> Parts:
    """Targets such as `bob;cy`, where no source has that mark and the pieces are labels elsewhere too."""
    is_source = np.zeros(len(labels), bool)
    is_source[cells[:, 0]] = True
    targets = {number: labels[number] for number in np.flatnonzero(~is_source).tolist()}
    of_targets, codes = "\n".join(targets.values()), reading.rules.missing or ()
    for mark in BETWEEN_ITEMS if BETWEEN_ITEMS in of_targets else ";|, ":
        if mark not in of_targets or any(mark in source for source in compress(labels, is_source)):
            continue
        known = set(labels)
        parts = {number: own for number, text in targets.items() if (own := items_in(text, mark)) != [text]}
        lists = [pieces for pieces in parts.values() if len(pieces) > 1]
        if mark != BETWEEN_ITEMS:
            if 2 * sum(not known.isdisjoint(pieces) for pieces in lists) < max(len(lists), 1):
                continue
            example = shown(next(labels[number] for number, pieces in parts.items() if len(pieces) > 1))
            reading.note(f"Read {example} as several targets ({option('format', 'edges')} changes that).")
        return {number: [piece for piece in pieces if piece not in codes] for number, pieces in parts.items()}
    return {}


def _within(
    pieces: list[list[str]], cells: Indices, rows: Rows, place: int, reading: Reading
) -> tuple[list[list[str]], Indices]:
    """The same, with each row's group before its labels."""
    rows.refuse(rows.column(place).matching("|NA"), f"has no group for {option('within')}. Add it.", reading)
    groups, numbers = number_labels(rows.column(place))
    keys, renumbered = number_integers((numbers[:, None].astype(np.int64) * len(pieces) + cells).ravel())
    pairs = ((groups[key // len(pieces)].removesuffix(".0"), pieces[key % len(pieces)]) for key in keys)
    joined = [[group + BETWEEN_ITEMS + piece for piece in own] for group, own in pairs]
    return joined, renumbered.reshape(cells.shape)


def _expanded(pieces: list[list[str]], cells: Indices, reading: Reading) -> tuple[Listing, Indices]:
    """With an edge to each piece of each target, and the row of each."""
    places: dict[str, int] = {}
    vertices = indices([places.setdefault(piece, len(places)) for each in pieces for piece in each])
    count = np.array([len(each) for each in pieces])
    start = np.cumsum(count) - count
    edges = (count[cells[:, 1:]] * count[cells[:, :1]]).ravel()
    check_size(reading.name, 0, int(edges.sum()))
    within = np.arange(edges.sum()) - np.repeat(np.cumsum(edges) - edges, edges)
    row = np.repeat(np.arange(len(edges)) // (cells.shape[1] - 1), edges)
    heads = vertices[np.repeat(start[cells[:, 1:].ravel()], edges) + within]
    asked = vertices[start[cells[count[cells[:, 0]] > 0, 0]]]
    return Listing(list(places), vertices[start[cells[row, 0]]], heads, respondents=asked), indices(row)
