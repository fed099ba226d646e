"""What protecting reads beside a network: scenarios, and lists of cuts."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import option
from dltm_gpu.model.graph import Indices, indices
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.labels import composed
from dltm_gpu.model.rules import Rules
from dltm_gpu.reading.context import Reading, shown
from dltm_gpu.reading.objects.kinds import is_path_or_frame
from dltm_gpu.reading.tables.columns import named_ends
from dltm_gpu.reading.text.arrow import text_of
from dltm_gpu.reading.vertices.chosen import chosen_vertices
from dltm_gpu.reading.vertices.groups import note_twins
from dltm_gpu.reading.vertices.saved import loaded, saved_answer
from dltm_gpu.reading.vertices.table import VertexTable, edgeless


def scenarios_of(instance: Instance, given: Any, rules: Rules, notices: list[str]) -> dict[Hashable, Indices]:
    """From a table of scenario and vertex, a mapping from name to labels, or a list of lists."""
    role, found = option("scenarios"), {}
    if is_path_or_frame(given := loaded(given)):
        reading = Reading(role, rules, notices=notices)
        given = _scenarios_in(VertexTable(given, "scenario", edgeless(instance.labels), reading))
    elif isinstance(given, Iterable) and not isinstance(given, Mapping):
        given = dict(enumerate(given, 1))
    if not (isinstance(given, Mapping) and given):
        raise InputError(f"{role} names none. Give a table of scenario and vertex, or a mapping to labels.")
    for name, labels in given.items():
        found[name] = chosen_vertices(instance, labels, f"{role}, in {shown(name)}", notices)
        if not len(found[name]):
            raise InputError(f"{role}: {shown(name)} is empty. List who starts it, or take it out.")
    return found


def _scenarios_in(table: VertexTable) -> dict[str, list[Any]]:
    reading, find, found = table.reading, table.find, dict[str, list[Any]]()
    if not table.names and all(find(cell) >= 0 for own in table.used for cell in table.cells(own)):
        raise reading.error("cannot tell its columns. Name them scenario and vertex in a first row.")
    names = [composed(text_of(cell)).strip() for cell in table.cells(table.column_for("scenario"))]
    for name, label, line in zip(names, table.labels, table.rows.line.tolist(), strict=True):
        if not name:
            raise reading.error("its scenario has no name. Write that in each row.", line)
        if text_of(label) and find(label) < 0:
            raise reading.error(f"the network has no vertex {shown(label)}. {find.hint(label)}", line)
        found.setdefault(name, []).extend([label] * bool(text_of(label)))
    note_twins("scenarios", found, reading)
    table.hand_over_notices("Scenarios")
    return found


def cuts_of(instance: Instance, given: Any, rules: Rules, notices: list[str]) -> Indices:
    """The arcs, from a table of source and target, a saved result, or pairs. Edges go both ways."""
    role, graph = option("cuts"), instance.graph
    if saved := saved_answer(given := loaded(given)):
        if (given := saved.cuts) is None:
            raise InputError(f"{role}: this result has none. Give it as {option(saved.role)}.")
    elif is_path_or_frame(given):
        given = _pairs_in(given, instance, Reading(role, rules, notices=notices))
    pairs = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(own, list | tuple) and len(own) == 2 for own in pairs):
        raise InputError(f"{role} takes pairs of source and target, a table of those, or a saved result.")
    ends = np.array([instance.indices([label], role)[0] for own in pairs for label in own], np.int64)
    ahead, back = ends[::2] * graph.n + ends[1::2], ends[1::2] * graph.n + ends[::2]
    arcs = graph.out_tail() * np.int64(graph.n) + graph.out_head
    for place in np.flatnonzero(~np.isin(ahead, arcs))[:1]:
        way = "There is one the other way: name the source first." if back[place] in arcs else "Take it out."
        raise InputError(f"{role}: there is no arc from {' to '.join(map(shown, pairs[place]))}. {way}")
    return indices(np.flatnonzero(np.isin(arcs, ahead if instance.directed else np.append(ahead, back))))


def _pairs_in(source: Any, instance: Instance, reading: Reading) -> list[tuple[Any, ...]]:
    """Its columns may be named as those of the network's own table."""
    table = VertexTable(source, "cut", edgeless(instance.labels), reading, may_be_empty=True)
    names, roles = table.names or [], dict(instance.origin.roles)
    alike = [names.index(own) for end in ("source", "targets") for own in roles.get(end, ()) if own in names]
    first = [place for place in table.used if not names or names[place]][:2]
    table.hand_over_notices("Cuts")
    return [*zip(*map(table.cells, alike if len(alike) == 2 else named_ends(names) or first), strict=True)]
