"""Files that hold several relations, layers or networks."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from dltm_gpu.base.wording import option, plain_name
from dltm_gpu.model.graph import Mask
from dltm_gpu.model.listing import Listing
from dltm_gpu.reading.context import Reading, listed, shown
from dltm_gpu.reading.tables.columns import find_exact
from dltm_gpu.reading.tables.labels import number_labels
from dltm_gpu.reading.text.rows import Column, Rows


def wanted_relation(reading: Reading) -> str | None:
    return None if "relation" in reading.used else reading.rules.relation


def pick_relation(names: Sequence[str], reading: Reading) -> int | None:
    """The relation that the caller named, by name or by its number from 1. None reads them together."""
    wanted = wanted_relation(reading)
    if wanted is None:
        if len(names) > 1:
            way = f"{option('relation', ...)} picks one"
            reading.note(f"Read {len(names):,} relations as one: {listed(names)} ({way}).")
        return None
    place = find_exact(names, wanted)
    by_number = re.fullmatch("[0-9]{1,6}", wanted) and not any(name.isdigit() for name in names)
    if place is None and by_number and 1 <= int(wanted) <= len(names):
        place = int(wanted) - 1
    if place is None:
        raise reading.error(f"there is no relation {shown(wanted)}. Name one of {listed(names)}.")
    reading.used.add("relation")
    return place


def of_relation(column: Column, reading: Reading) -> Mask | None:
    """Which cells name the relation that the caller picked. None reads them together."""
    names, numbers = number_labels(column)
    picked = pick_relation(names, reading)
    return None if picked is None else numbers == picked


def pick_network(names: Sequence[str], usual: int, noun: str, reading: Reading) -> int:
    """One of several networks that cannot be read together: the one that the caller named, or the usual."""
    wanted = wanted_relation(reading)
    place = None if wanted is None else find_exact(names, wanted)
    if place is not None:
        reading.used.add("relation")
        return place
    if len(names) > 1:
        others = [name for place, name in enumerate(names) if place != usual]
        way = f"{option('relation', ...)} picks another"
        reading.note(f"Read the {noun} {shown(names[usual])}, and not {listed(others)} ({way}).")
    return usual


def are_directions(kinds: Iterable[str]) -> bool:
    return not {"directed", "undirected"}.isdisjoint(map(plain_name, kinds))


def read_types(listing: Listing, rows: Rows, place: int, reading: Reading) -> None:
    """From a column that may say Directed or Undirected."""
    kinds, numbers = number_labels(rows.column(place))
    if not are_directions(kinds):
        return
    plain = list(map(plain_name, kinds))
    known = np.isin(plain, ("directed", "undirected", "mutual"))
    way = f"Correct it, or use {option('directed', True)} or {option('directed', False)}."
    if reading.rules.directed is None:
        rows.refuse(~known[numbers], f"has a type other than Directed or Undirected. {way}", reading)
    listing.declare(np.isin(plain, ("undirected", "mutual"))[numbers])
