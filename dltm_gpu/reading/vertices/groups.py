"""Each vertex's group, and a number of seeds for each group."""

import re
from collections.abc import Hashable, Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import counted, option, plain_name
from dltm_gpu.model.graph import indices
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.labels import Finder, composed, native
from dltm_gpu.model.listing import Listing
from dltm_gpu.model.people.groups import COMPONENTS, Groups
from dltm_gpu.model.rules import GROUP_FORMS, Given, Stored
from dltm_gpu.reading.context import Reading, listed, shown
from dltm_gpu.reading.objects.kinds import is_path_or_frame, items_of
from dltm_gpu.reading.tables.attributes import find_attribute
from dltm_gpu.reading.tables.columns import find_name
from dltm_gpu.reading.text.arrow import text_of
from dltm_gpu.reading.vertices.amounts import no_such_attribute, python_cells
from dltm_gpu.reading.vertices.outcomes import cells_of
from dltm_gpu.reading.vertices.table import VertexTable, edgeless

NO_GROUP = "", "NA", "<NA>"
NUMBER_NAMES = ("k|(n|number)?(of)?seeds?", "n|number|count|quota")


def groups_of(listing: Listing, nodes: VertexTable | None, reading: Reading) -> Groups | str | None:
    """`COMPONENTS` stands for those, which only the finished graph can tell."""
    rule, earlier = reading.rules.groups, listing.membership
    if rule is None and isinstance(earlier, Groups):
        if earlier.source == COMPONENTS:
            return COMPONENTS
        cells = [earlier.names[own] for own in earlier.of.tolist()]
        return _numbered(cells, earlier.source, listing, reading)
    if isinstance(rule, Given) and is_path_or_frame(rule.values):
        table = VertexTable(rule.values, "group", listing, reading)
        cells = table.one_for_each(table.column_for("group"))
        table.hand_over_notices("Groups")
        return _numbered(cells, table.source, listing, reading)
    if isinstance(rule, Given):
        cells = python_cells(rule.values, "group", listing, nodes, reading)
        return _numbered(cells, "the caller", listing, reading)
    wanted = rule.name if isinstance(rule, Stored) else reading.rules.within
    if wanted is None:
        return None
    if name := find_attribute(list(listing.columns), wanted, ()):
        if name in listing.conflicts:
            raise InputError(listing.conflicts[name])
        return _numbered(listing.column(name), f"the attribute {shown(name)}", listing, reading)
    if wanted.strip().lower() == "components":
        return COMPONENTS
    raise no_such_attribute("groups", wanted, list(listing.columns), GROUP_FORMS, reading)


def kinds_of(instance: Instance, given: Any, reading: Reading) -> Groups:
    """Of people, for fairness. Value labels name them, where a statistical file has such."""
    cells, names = cells_of(instance, given, "group", "fair", reading)
    listing = edgeless(instance.labels)
    source = given if isinstance(given, str) else "it"
    kinds = _numbered(names if names and all(names) else cells, source, listing, reading, "fair")
    sums = np.bincount(kinds.of, instance.values.units)
    empty = [name for name, own in zip(kinds.names, sums, strict=True) if not own]
    categories = getattr(getattr(given, "cat", None), "categories", ())
    if empty := empty + [name for name in categories if name not in kinds.names]:
        raise InputError(
            f"{option('fair')}: the kind {shown(empty[0])} has nobody in it who counts, so it has no share. "
            "Take it out, or join it to another."
        )
    return kinds


def _text(cell: Any) -> str:
    text = " ".join(composed(text_of(cell)).split())
    text = text[:-2] if text.endswith(".0") and text[:-2].isdigit() else text
    return "" if text in NO_GROUP else text


def _numbered(
    cells: Sequence[Any], source: str, listing: Listing, reading: Reading, keyword: str = "groups"
) -> Groups:
    """From a cell for each vertex. Numbers come in their order, and other names as they first appear."""
    texts = [*map(_text, cells), *[""] * (len(listing.labels) - len(cells))]
    if count := texts.count(""):
        raise InputError(
            f"{option(keyword)}: {source} gives no group for {counted(count, 'vertex', 'vertices')}, "
            f"such as {shown(listing.labels[texts.index('')])}. Give each vertex one; those without can "
            "share a group such as other."
        )
    names: dict[str, Any] = {}
    for text, cell in zip(texts, map(native, cells), strict=True):
        if text not in names:
            is_whole = isinstance(cell, float) and cell.is_integer()
            names[text] = int(cell) if is_whole else cell if isinstance(cell, Real | tuple) else text
    order = sorted(names, key=int) if all(text.isdecimal() for text in names) else list(names)
    note_twins("groups", order, reading)
    places = {text: place for place, text in enumerate(order)}
    return Groups([names[text] for text in order], indices([places[text] for text in texts]), source)


def note_twins(what: str, names: Iterable[str], reading: Reading) -> None:
    spellings: dict[str, str] = {}
    for name in names:
        # Punctuation tells 1.2 from 12, but not North. from North.
        gist = name.casefold() if re.search("[0-9]", name) else plain_name(name) or name
        if (first := spellings.setdefault(gist, name)) != name:
            pair = listed((first, name))
            reading.note(f"The {what} {pair} are told apart. If they are one, spell them alike.")
            break


def numbers_for(groups: Groups, given: Any, notices: list[str]) -> dict[Hashable, int]:
    """From a table or a mapping, in the order of the groups."""
    find = Finder(groups.names)
    pairs = _from_table(given, groups, notices) if is_path_or_frame(given) else items_of(given)
    if pairs is None:
        raise InputError(f"{option('k')} takes a number, a share such as 5%, or a table of group and number.")
    numbers: dict[int, int] = {}
    for name, cell in pairs:
        if (group := find(name)) < 0:
            known = f"The groups are {listed(groups.names, 8)}."
            raise InputError(f"{option('k')}: there is no group {shown(native(name))}. {known}")
        if (number := _whole(_text(cell))) is None:
            raise InputError(
                f"{option('k')}: the group {shown(native(name))} has {shown(text_of(cell))}. Write a whole "
                "number of at least 0."
            )
        if numbers.setdefault(group, number) != number:
            raise InputError(f"{option('k')}: the group {shown(native(name))} has two numbers. Keep one.")
    if missing := [name for group, name in enumerate(groups.names) if group not in numbers]:
        raise InputError(
            f"{option('k')} has no number for {counted(len(missing), 'group')}: {listed(missing, 8)}. Add "
            "each, with 0 if it gets no seeds."
        )
    return {name: numbers[group] for group, name in enumerate(groups.names)}


def _whole(text: str) -> int | None:
    """A spreadsheet may write 2 as 2.00, 2,0 or 2E+00. With three zeros it could be 2,000."""
    if not re.fullmatch(r"\d{1,15}([.,]00?)?([eE]\+?0?\d)?", text):
        return None
    return int(float(text.replace(",", ".")))


def _from_table(source: Any, groups: Groups, notices: list[str]) -> list[tuple[Any, ...]]:
    reading = Reading(option("k"), notices=notices)
    table = VertexTable(source, "number", edgeless(groups.names), reading)
    names = table.names or [""] * (max(table.used, default=0) + 1)
    numbers = find_name(names, NUMBER_NAMES)
    places = [place for place in table.used if names[place] or not table.names or len(table.used) == 2]
    if numbers is None and len(places) == 2:
        numbers = places[1]
    if numbers is None or not (others := [place for place in places if place != numbers]):
        raise table.reading.error("cannot tell its columns. Give it two, named group and k.")
    column = max(others, key=lambda place: len(set(map(table.find, table.cells(place))) - {-1}))
    rows = list(zip(table.cells(column), table.cells(numbers), strict=True))
    if text_of(rows[-1][0]).strip().lower() in ("total", "sum") and table.find(rows[-1][0]) < 0:
        table.reading.note(f"Skipped the last row, {shown(rows.pop()[0])}, as a sum.")
    table.hand_over_notices("Numbers of seeds")
    return rows
