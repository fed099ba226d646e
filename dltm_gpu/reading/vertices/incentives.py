"""Who gets what: from a table of vertex and amount, a saved result, or a mapping."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from dltm_gpu.base.checks import parse_amount
from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import option
from dltm_gpu.model.graph import Floats, Indices, indices
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.labels import native
from dltm_gpu.model.rules import Rules
from dltm_gpu.reading.context import Reading, shown
from dltm_gpu.reading.objects.kinds import is_path_or_frame, items_of, library_of
from dltm_gpu.reading.tables.columns import column_name, find_name
from dltm_gpu.reading.tables.numbers import parse_amounts, parse_vertex_amounts
from dltm_gpu.reading.vertices.saved import loaded, saved_answer
from dltm_gpu.reading.vertices.table import COLUMN_NAMES, VertexTable, edgeless


class Incentives(NamedTuple):
    vertices: Indices
    amounts: Floats
    prices: Floats | None
    """Those of a saved result."""


def incentives_of(
    instance: Instance, given: Any, rules: Rules, notices: list[str], role: str = "incentives"
) -> Incentives:
    """By rising vertex, and without amounts of 0. An amount such as 25% is a share of the threshold.

    They may be reinforcements too.
    """
    if saved := saved_answer(given := loaded(given)):
        if not isinstance(amounts := getattr(saved, role), Mapping):
            raise InputError(f"{option(role)}: this result has none. Give it as {option(saved.role)}.")
        found = _from_items(instance, amounts.items(), role)
        if isinstance(saved.prices, Mapping) and list(saved.prices) == list(amounts):
            found = found._replace(prices=_from_items(instance, saved.prices.items(), role).amounts)
    elif is_path_or_frame(given):
        found = _from_table(instance, given, rules, notices, role)
    elif (items := items_of(given)) is not None:
        found = _from_items(instance, items, role)
    else:
        raise InputError(f"{option(role)} takes a mapping from label to amount, a table, or a saved result.")
    order = np.argsort(found.vertices, kind="stable")
    if len(twice := found.vertices[order][1:][np.diff(found.vertices[order]) == 0]):
        label = instance.labels[twice[0]]
        raise InputError(f"{option(role)}: {shown(label)} has two amounts. Keep one.")
    order = order[found.amounts[order] > 0]
    prices = None if found.prices is None else found.prices[order]
    return Incentives(found.vertices[order], found.amounts[order], prices)


def holds_incentives(instance: Instance, given: Any, rules: Rules) -> bool:
    """Rather than a list of seeds."""
    if saved := saved_answer(given):
        return isinstance(saved.incentives, Mapping)
    is_file = isinstance(given, str | os.PathLike) and os.path.isfile(given)
    if not (is_file or library_of(given) == "frame"):
        return isinstance(given, Mapping)
    try:
        table = VertexTable(given, "amount", edgeless(instance.labels), Reading("start", rules), True)
    except InputError:  # The reader of lists will say what is wrong.
        return False
    names = table.names or []
    return find_name(names, COLUMN_NAMES["amount"][:1]) is not None and names[0] != "seed"


def _from_items(instance: Instance, items: Any, role: str) -> Incentives:
    vertices, amounts = [], []
    for label, cell in items:
        vertex, text = instance.indices([label], option(role))[0], str(native(cell)).strip()
        try:
            amount = parse_amount(role, text.removesuffix("%"))
        except InputError:
            problem = f"{shown(native(label))} has {shown(text)}"
            raise InputError(f"{option(role)}: {problem}. Give 0 or more.") from None
        vertices.append(vertex)
        is_share = text.endswith("%")
        amounts.append(float(amount / 100) * instance.whole_amounts[vertex] if is_share else float(amount))
    return Incentives(indices(vertices), np.array(amounts, float), None)


def _from_table(instance: Instance, source: Any, rules: Rules, notices: list[str], role: str) -> Incentives:
    of_caller = Reading(option(role), rules, notices=notices)
    table = VertexTable(source, "amount", edgeless(instance.labels), of_caller, may_be_empty=True)
    if not len(table.rows):
        notices.append(f"{option(role)}: the table lists none.")
        return Incentives(indices([]), np.empty(0), None)
    place = table.column_for("amount")
    rows, names, reading = table.rows, table.names or [], table.reading
    if len(unknown := np.flatnonzero(table.vertices < 0)):
        label, line = table.labels[unknown[0]], int(rows.line[unknown[0]])
        raise reading.error(f"the network has no vertex {shown(label)}. {instance.find.hint(label)}", line)
    name = column_name(names, place)
    read = parse_vertex_amounts(rows.column(place), "amount", table.source, reading, name)
    rows.refuse(np.isinf(read.values), "has an infinite amount. Give the threshold, or 100%.", reading)
    table.hand_over_notices(role.title())
    vertices = indices(table.vertices)
    amounts = read.values * instance.whole_amounts[vertices] if read.are_shares else read.values
    if find_name(names, ["formatversion"]) is None or (price := find_name(names, ["price"])) is None:
        return Incentives(vertices, amounts, None)
    return Incentives(vertices, amounts, parse_amounts(rows.column(price), "cost", reading))
