"""What protecting reads beside a network: scenarios, and lists of cuts."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import option
from dltm_gpu.model.graph import Indices, indices, union
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.listing import Listing
from dltm_gpu.model.rules import Rules
from dltm_gpu.reading.context import Reading, shown
from dltm_gpu.reading.objects.kinds import is_path_or_frame
from dltm_gpu.reading.tables.columns import named_ends
from dltm_gpu.reading.text.arrow import text_of
from dltm_gpu.reading.vertices.chosen import chosen_vertices
from dltm_gpu.reading.vertices.saved import loaded, saved_answer
from dltm_gpu.reading.vertices.table import VertexTable


def _table(instance: Instance, source: Any, what: str, reading: Reading) -> VertexTable:
    return VertexTable(
        source, what, Listing(instance.labels, indices([]), indices([])), reading, what == "cut"
    )


def scenarios_of(instance: Instance, given: Any, rules: Rules, notices: list[str]) -> dict[Hashable, Indices]:
    """From a table of scenario and vertex, a mapping from name to labels, or a list of lists."""
    role = option("scenarios")
    if is_path_or_frame(given := loaded(given)):
        table, given = _table(instance, given, "scenario", Reading(role, rules, notices=notices)), {}
        if not table.names and all(table.find(cell) >= 0 for own in table.used for cell in table.cells(own)):
            raise table.reading.error(
                "cannot tell its columns. Name them scenario and vertex in a first row."
            )
        names = [text_of(cell).strip() for cell in table.cells(table.column_for("scenario"))]
        for name, label, line in zip(names, table.labels, table.rows.line.tolist(), strict=True):
            if not name:
                raise table.reading.error("its scenario has no name. Write that in each row.", line)
            if text_of(label) and table.find(label) < 0:
                raise table.reading.error(
                    f"the network has no vertex {shown(label)}. {table.find.hint(label)}", line
                )
            given.setdefault(name, []).extend([label] * bool(text_of(label)))
        table.hand_over_notices("Scenarios")
    if isinstance(given, Iterable) and not isinstance(given, Mapping):
        given = dict(enumerate(given, 1))
    if not (isinstance(given, Mapping) and given):
        raise InputError(f"{role} names none. Give a table of scenario and vertex, or a mapping to labels.")
    found = {
        name: chosen_vertices(instance, own, f"{role}, in {shown(name)}", notices)
        for name, own in given.items()
    }
    for empty in (name for name, seeds in found.items() if not len(seeds)):
        raise InputError(f"{role}: {shown(empty)} is empty. List the vertices that start it, or take it out.")
    return found


def cuts_of(instance: Instance, given: Any, rules: Rules, notices: list[str]) -> Indices:
    """The arcs, from a table of source and target, a saved result, or pairs. Edges go both ways."""
    role, graph = option("cuts"), instance.graph
    if saved := saved_answer(given := loaded(given)):
        if (given := saved.cuts) is None:
            raise InputError(f"{role}: this result has none. Give it as {option(saved.role)}.")
    elif is_path_or_frame(given):
        table = _table(instance, given, "cut", Reading(role, rules, notices=notices))
        names, roles = table.names or [], dict(instance.origin.roles)
        own = [
            names.index(name) for end in ("source", "targets") for name in roles.get(end, ()) if name in names
        ]
        places = (
            own
            if len(own) == 2
            else named_ends(names) or [own for own in table.used if not names or names[own]][:2]
        )
        given = zip(*map(table.cells, places), strict=True)
        table.hand_over_notices("Cuts")
    pairs = [
        tuple(own) if isinstance(own, list | tuple) else ()
        for own in (given if isinstance(given, Iterable) else [0])
    ]
    if any(len(own) != 2 for own in pairs):
        raise InputError(f"{role} takes pairs of source and target, a table of those, or a saved result.")
    ends = np.array(
        [[instance.indices([label], role)[0] for label in own] for own in pairs], np.int64
    ).reshape(-1, 2)
    arcs, (ahead, back) = (
        graph.out_tail() * np.int64(graph.n) + graph.out_head,
        (ends @ own for own in ([graph.n, 1], [1, graph.n])),
    )
    wanted = ahead if instance.directed else np.append(ahead, back)
    for place in np.flatnonzero(~np.isin(ahead, arcs))[:1]:
        way = "There is one the other way: name the source first." if back[place] in arcs else "Take it out."
        raise InputError(
            f"{role}: the network has no arc from {' to '.join(map(shown, pairs[place]))}. {way}"
        )
    return union(np.flatnonzero(np.isin(arcs, wanted)))
