"""A table with a row for each vertex, beside the network: in a file, or a data frame."""

import os
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import counted, option, plain_name, titled
from dltm_gpu.model.graph import indices
from dltm_gpu.model.labels import Finder, native, near_twin
from dltm_gpu.model.listing import Amounts, Listing
from dltm_gpu.reading.context import Reading, listed, shown
from dltm_gpu.reading.objects.kinds import frame_columns, items_of, library_of
from dltm_gpu.reading.tables.columns import TOTAL, column_name, find_exact, find_name, named_ends
from dltm_gpu.reading.tables.evidence import is_blank
from dltm_gpu.reading.tables.headers import take_header
from dltm_gpu.reading.tables.numbers import RATES, parse_vertex_amounts
from dltm_gpu.reading.tables.statistical import name_of_labels
from dltm_gpu.reading.tables.table import Table, binary_tables, table_of, text_table
from dltm_gpu.reading.text.arrow import is_missing, text_of
from dltm_gpu.reading.text.source import decode_beside, load, name_of
from dltm_gpu.reading.text.splitting import BLANKS
from dltm_gpu.reading.vertices.label_column import SAMPLED_ROWS, is_label_name, label_column, with_groups
from dltm_gpu.reading.vertices.saved import unescaped

_THRESHOLDS = ("thresholds?|theta|θ", ".*threshold.*")
_RATE = "p|prob(ability)?|chance|rate"
COLUMN_NAMES = {
    "threshold": _THRESHOLDS,
    "share": ("shares?", ".*share.*", *_THRESHOLDS),
    "cost": ("costs?", ".*cost.*", "prices?"),
    "value": ("values?", ".*value.*", "worth"),
    "group": ("groups?", "(village|school|class|community|cluster|kind|type)(id|name)?"),
    "amount": ("amounts?|incentives?", "discounts?|subsidy|subsidies|offers?|.*amount.*"),
    "scenario": ("scenarios?", "shocks?|cases?|events?"),
    "cut": ("targets?",),
    "score": ("scores?", ".*(score|centrality).*"),
    "outcome": ("adopted|outcomes?", ".*adopt.*"),
    RATES["never"]: ("never(rate)?", ".*never.*", _RATE),
    RATES["spontaneous"]: ("spontaneous(rate)?", ".*spontaneous.*", _RATE),
    RATES["take_up"]: ("takeup(rate)?", ".*(takeup|uptake|accept).*", _RATE),
}
MOST_COLUMNS = 1000
PLAIN_NUMBER = r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?"


class VertexTable:
    def __init__(
        self, source: Any, what: str, listing: Listing, of_network: Reading, may_be_empty: bool = False
    ) -> None:
        is_file = isinstance(source, str | os.PathLike)
        self.reading = of_network.beside(name_of(source) if is_file else f"The table of {what}s")
        self.source = f"the table {os.path.basename(self.reading.name)}" if is_file else "the caller's table"
        self.listing, self._of_network = listing, of_network
        self.find = Finder(listing.labels, of_network.rules.within)
        self._objects: list[list[Any]] | None = None
        table = self._from_file(source, what) if is_file else self._from_python(source)
        self.names, self.rows = take_header(table, self._is_header, self.reading)
        if self.names is None and len(self.rows) > 1 and self._is_header_of_words(self.rows.cells(0)):
            self.names, self.rows = self.rows.cells(0), self.rows[1:]
        if not len(self.rows) and not (may_be_empty and self.names):
            raise self.reading.error(f"it holds no {what}s. Write a row for each vertex.")
        width = len(self.names) if self.names else int(self.rows.width.min())
        width = max(width, 2) if what in COLUMN_NAMES else width
        if table.delimiter is not None:
            problem = f"has more than {width} cells. Put such a label in quotes."
            self.rows.refuse(self.rows.width > width, problem, self.reading)
        sample = self.rows[:SAMPLED_ROWS]
        self.used = [p for p in range(min(width, MOST_COLUMNS)) if sample.column(p).matching(".+").any()]

    def _from_file(self, path: Any, what: str) -> Table:
        source, reading = load(path, self.reading), self.reading
        if sheets := binary_tables(source, reading, is_beside=True):
            promises = {name: self._promise(name, sheets[name], what) for name in sheets}
            name = max(sheets, key=promises.__getitem__)
            if rivals := [other for other in sheets if other != name and promises[other] == promises[name]]:
                reading.warn(f"Read the sheet {shown(name)}, and not {listed(rivals)}. The first is read.")
            return sheets[name]
        text = decode_beside(source.data, reading) if sheets is None else b""
        table = text_table(text, reading)
        spaced = [" ".join(cells) for cells in table.rows.head(200) if len(cells) > 1]
        if table.delimiter == BLANKS and any(self.find(line) >= 0 for line in spaced):
            reading.delimiter = "\t"  # One label a line, and some hold spaces.
            return text_table(text, reading)
        return table

    def _promise(self, sheet: str, table: Table, what: str) -> tuple[bool, ...]:
        rows = table.rows.head(20)
        return (
            any(find_name(cells, COLUMN_NAMES.get(what, ())[:1]) is not None for cells in rows),
            plain_name(sheet) in ("nodes", "vertices"),
            not any(map(named_ends, rows)),
            any(self.find(cell) >= 0 for cells in rows for cell in cells),
            max(map(len, rows)) > 1,
        )

    def _from_python(self, source: Any) -> Table:
        columns = list(source.values()) if isinstance(source, Mapping) else []
        are_lists = all(isinstance(own, list | np.ndarray) for own in columns)
        if library_of(source) == "frame":
            names, self._objects = frame_columns(source, with_index=True)
        elif are_lists and len(set(map(len, columns))) == 1 and all(self.find(key) < 0 for key in source):
            names, self._objects = list(source), columns
        elif isinstance(source, Iterable) and not isinstance(source, bytes):
            items = items_of(source) or [(label, None) for label in source]
            data = [item[1] if isinstance(item[1], dict) else {} for item in items]
            names = ["vertex", *dict.fromkeys(name for each in data for name in each)]
            self._objects = [[item[0] for item in items], *([own.get(n) for own in data] for n in names[1:])]
        else:
            raise InputError(f"{option('nodes')} takes a file, a data frame or labels, not {shown(source)}.")
        return table_of(names, self._objects, self.reading, 1)

    def _is_header(self, cells: list[str]) -> bool:
        if self.reading.rules.label_column in cells and not str(self.reading.rules.label_column).isdigit():
            return True
        names_values = any(find_name(cells, names[:1]) is not None for names in COLUMN_NAMES.values())
        is_named = (names_values and len(cells) > 1) or any(map(is_label_name, cells))
        return is_named and all(self.find(cell) < 0 for cell in cells if is_label_name(cell))

    def _is_header_of_words(self, cells: list[str]) -> bool:
        return len(cells) > 1 and all(self.find(cell) < 0 and not re.match("[-0-9.]", cell) for cell in cells)

    def cells(self, place: int, count: int | None = None) -> list[Any]:
        if self._objects is None:
            texts, ours = self.rows[:count].column(place).texts(), "format_version" in (self.names or ())
            return [unescaped(text, True, self.find) for text in texts] if ours else texts
        return [self._objects[place][row - 1] for row in self.rows.line[:count].tolist()]

    def take_labels(self, places: list[int]) -> int:
        """Find the column of labels among these, and each row's vertex, or -1."""
        if not places:
            raise self.reading.error("it has no column of labels. Add one named vertex.")
        columns = with_groups(self.names, self.cells, places, self.find)
        place = label_column(self.names, columns, self.find, self.reading)
        labels, codes = columns[place](None), self._of_network.rules.missing or ()
        kept = np.array([text_of(label) not in codes for label in self.cells(place)])
        if re.fullmatch(TOTAL, str(self.cells(place)[-1])) and self.find(labels[-1]) < 0:
            self.reading.note(f"Skipped the last row, {shown(self.cells(place)[-1])}, as a sum.")
            kept[-1] = False
        self.rows, self.labels = self.rows[kept], list(compress(labels, kept))
        self.vertices = np.array(list(map(self.find, self.labels)), int)
        return place

    def column_for(self, what: str) -> int:
        """The column that is named for `what`, or the only one beside the labels."""
        names, reading = self.names, self.reading
        column = find_name(names or [], COLUMN_NAMES[what])
        if column is not None:
            labels = self.take_labels([place for place in self.used if place != column])
        else:
            own = [place for place in self.used if place != find_exact(names or [], self.find.within or " ")]
            two = [place for place in own if len(own) == 2 or not names or names[place]]
            if len(two) != 2:
                known = f" among {listed(names)}" if names else ""
                way = f"Name them vertex and {what}." if len(two) > 2 else f"Add a column named {what}."
                raise reading.error(f"cannot tell its columns{known}. {way}")
            hits = [len(set(map(self.find, self.cells(place, SAMPLED_ROWS))) - {-1}) for place in two]
            chosen = (reading.rules.label_column is not None or self.find.within) and names
            labels = self.take_labels(two if chosen else [two[hits[1] > 2 * hits[0]]])
            column = next(place for place in two if place != labels)
        cells = self.cells(column) if names else []
        others = [own * (self.cells(p) != cells) for p, own in enumerate(names or []) if p != labels]
        is_plain = names and find_name([names[column]], COLUMN_NAMES[what][:1]) is not None
        if not is_plain and (rival := find_name(others, COLUMN_NAMES[what][:2])) is not None:
            reading.warn(
                f"Read column {column_name(names, column)}, and not {shown(others[rival])}, which differs. "
                f"To choose, give the table as {option('nodes')}, and the column's name in its place."
            )
        elif names and len(self.used) > 2:
            reading.note(
                f"Read column {column_name(names, column)}, with the labels in {column_name(names, labels)} "
                f"({option('label_column', ...)} changes that)."
            )
        if (unknown := self.vertices < 0).any():
            example = shown(" ".join(self.rows.cells(int(unknown.argmax()))))
            reading.note(
                f"Skipped {counted(int(unknown.sum()), 'row')} naming no vertex, such as {example} "
                f"({option('nodes', ...)} adds vertices that have no edge)."
            )
        return column

    def amounts(self, place: int, what: str) -> Amounts:
        """Every vertex needs one."""
        known, reading, name = self.vertices >= 0, self.reading, column_name(self.names, place)
        is_empty = self.rows.column(place).matching("|NA")
        known &= ~is_empty | ~np.isin(self.vertices, self.vertices[~is_empty])  # Another row may have it.
        rows, vertices = self.rows[known], self.vertices[known]
        read = parse_vertex_amounts(rows.column(place), what, self.source, reading, name)
        values = np.full(len(self.listing.labels), np.nan)
        values[vertices[::-1]] = read.values[::-1]
        rows.refuse(values[vertices] != read.values, f"gives its vertex a second {what}. Keep one.", reading)
        if len(missing := np.flatnonzero(np.isnan(values)).tolist()):
            raise reading.error(f"it has {lacking(missing, what, self.listing, self.labels)}")
        self.hand_over_notices(f"{what.capitalize()}s")
        return read._replace(values=values, is_apart=True)

    def by_vertex(self, place: int) -> list[Any]:
        """Numbers, where all cells are ones that would be written back alike."""
        cells = [None if is_blank(text_of(cell)) else native(cell) for cell in self.cells(place)]
        if self._objects is None and all(re.fullmatch(PLAIN_NUMBER, cell) for cell in {*cells} if cell):
            cells = [cell and (float(cell) if "." in cell else int(cell)) for cell in cells]
        pairs = zip(self.vertices[::-1].tolist(), cells[::-1], strict=True)
        own = {vertex: cell for vertex, cell in pairs if cell is not None}
        return list(map(own.get, range(len(self.listing.labels))))

    def value_labels(self, place: int) -> list[Any] | None:
        """For each vertex. None unless most codes have one: a few only mark missing answers."""
        if not (known := self.reading.value_labels.get(self.names[place] if self.names else "")):
            return None
        cells = self.by_vertex(place)
        codes = set(cells) - {None}
        return list(map(known.get, cells)) if 2 * len(codes & known.keys()) > len(codes) else None

    def conflict(self, place: int) -> str | None:
        """Why a column cannot be used, if the rows of one vertex disagree in it."""
        firsts: dict[int, str] = {}
        for row, (vertex, cell) in enumerate(zip(self.vertices.tolist(), self.cells(place), strict=True)):
            text = text_of(cell).strip()
            if vertex >= 0 and not is_blank(text) and firsts.setdefault(vertex, text) != text:
                what = f"gives its vertex a second {column_name(self.names, place)}"
                way = "Keep one row for each vertex, such as that of the last wave."
                return str(self.reading.error(f"{shown(text)} {what}. {way}", int(self.rows.line[row])))
        return None

    def one_for_each(self, place: int) -> list[Any]:
        if conflict := self.conflict(place):
            raise InputError(conflict)
        return self.by_vertex(place)

    def hand_over_notices(self, title: str) -> None:
        self._of_network.notices += titled(title, self.reading.notices)
        self.reading.notices.clear()


def edgeless(labels: Sequence[Hashable]) -> Listing:
    return Listing(labels, indices([]), indices([]))


def lacking(missing: list[int], what: str, listing: Listing, given: Sequence[Any]) -> str:
    label = listing.labels[missing[0]]
    twin = near_twin(label, given)
    advice = "Add each, with the label as the network has it."
    if twin is not None:
        advice = f"There is one for {shown(native(twin))}: if that is the same vertex, spell both alike."
    elif re.fullmatch(TOTAL, str(label)):
        advice = "If that is a row or column of sums in the network's file, remove it there."
    return f"no {what} for {counted(len(missing), 'vertex', 'vertices')}, such as {shown(label)}. {advice}"


def labels_in(source: Any, of_network: Reading) -> set[str]:
    """The cells of a table's columns that could hold labels. A pipe can be read only once."""
    if source is None or (isinstance(source, str | os.PathLike) and not os.path.isfile(source)):
        return set()
    table = VertexTable(source, "node", edgeless([]), of_network)
    columns = (table.rows.column(place).texts() for place in table.used)
    return {cell for cells in columns if len({*cells}) == len(cells) for cell in cells}


def add_nodes(source: Any, listing: Listing, of_network: Reading) -> VertexTable:
    """Add the table's vertices that have no edge, and make its columns attributes."""
    table = VertexTable(source, "node", listing, of_network)
    names, reading, n = table.names, table.reading, len(listing.labels)
    place = table.take_labels(table.used)
    column = f"column {column_name(names, place)}"
    hits, is_named = len({*table.vertices.tolist()} - {-1}), bool(names and is_label_name(names[place]))
    by_chance = len(table.used) > 1 and not is_named and 2 * hits < min(n, len(table.rows))
    only_adds = len(table.used) == 1 and table.source == "the caller's table"
    if (n and not hits and not only_adds) or (by_chance and reading.rules.label_column is None):
        raise reading.error(
            f"its {column} names {'hardly any' if hits else 'no'} vertex of the network, such as "
            f"{shown(listing.labels[0])}. Name the right one with {option('label_column', ...)}, spell "
            f"them as the network does, or give its numbers these names with {option('labels', ...)}."
        )
    if len(table.used) > 1:
        reading.note(f"Read the labels in {column} ({option('label_column', ...)} changes that).")
    absent = np.setdiff1d(np.arange(n), table.vertices)
    if added := _add_unknown(table):
        count = counted(len(added), "vertex", "vertices")
        reading.note(f"Added {count} without an edge, such as {shown(added[0])}.")
    if len(absent) and (len(table.used) > 1 or len(absent) < n):
        label = listing.labels[absent[0]]
        twin = near_twin(label, added)
        reading.note(
            f"It lacks {counted(len(absent), 'vertex', 'vertices')} of the network, such as {shown(label)}"
            + (f", which is not {shown(twin)}." if twin is not None else ".")
        )
    if repeats := len(table.rows) - len({*table.vertices.tolist()}):
        way = f"If ids begin again in each village, say, name that column with {option('within', ...)}."
        found = {name: table.conflict(p) for p, name in enumerate(names or []) if name and p != place}
        listing.conflicts |= (conflicts := {name: why for name, why in found.items() if why})
        differ = f" They differ in {listed(list(conflicts))}. {way}" * bool(conflicts)
        reading.note(f"{counted(repeats, 'row')} repeated a vertex, and filled its empty cells.{differ}")
    table.hand_over_notices("Nodes")
    _carry_columns(table, place)
    own = {name: partial(table.amounts, p) for p, name in enumerate(names or []) if name and p != place}
    listing.attributes = own | {name: each for name, each in listing.attributes.items() if name not in own}
    return table


def _carry_columns(table: VertexTable, of_labels: int) -> None:
    """Ids that are unique only within a group are no labels, so they are carried too."""
    listing, names = table.listing, table.names or []
    for place, name in (own for own in enumerate(names) if own[1]):
        columns = {name: partial(table.by_vertex, place)}
        if name_of_labels(name) not in names and (labels := table.value_labels(place)):
            columns[name_of_labels(name)] = partial(list, labels)
        listing.columns |= columns
        listing.carried += [own for own in columns if place != of_labels or own != name or table.find.within]


def _add_unknown(table: VertexTable) -> list[Any]:
    listing = table.listing
    places: dict[Any, int] = {}
    are_integers = bool(len(listing.labels)) and all(type(label) is int for label in listing.labels)
    has_whole_floats = all(str(label).isdigit() for label in listing.labels[:100])
    for row in np.flatnonzero(table.vertices < 0).tolist():
        label = native(table.labels[row])
        if is_missing(label) or label == "":
            raise table.reading.error("a label is missing. Fill it in.", int(table.rows.line[row]))
        label = label.removesuffix(".0") if isinstance(label, str) and has_whole_floats else label
        if are_integers and isinstance(label, str) and re.fullmatch("0|-?[1-9][0-9]{0,17}", label):
            label = int(label)
        table.vertices[row] = len(listing.labels) + places.setdefault(label, len(places))
    listing.labels = [*listing.labels, *places]
    return list(places)
