"""A number for each vertex, from an attribute, a table or Python values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import option
from dltm_gpu.model.labels import Finder
from dltm_gpu.model.listing import Amounts, Listing
from dltm_gpu.model.people.traits import USUAL, Traits
from dltm_gpu.model.rules import MEASURE_FORMS, THRESHOLD_FORMS, TRAIT_FORMS, Given, Stored, TraitRule
from dltm_gpu.reading.context import Reading, listed, shown
from dltm_gpu.reading.objects.kinds import is_keyed, is_path_or_frame, items_of
from dltm_gpu.reading.objects.values import called, one_each
from dltm_gpu.reading.tables.attributes import find_attribute
from dltm_gpu.reading.tables.numbers import RATES, from_python, parse_vertex_amounts
from dltm_gpu.reading.text.arrow import text_of
from dltm_gpu.reading.vertices.table import VertexTable, lacking

SUM_ERROR = 1e-9


def attribute_amounts(name: str, what: str, listing: Listing, reading: Reading) -> Amounts:
    return whole_amounts(listing.attributes[name](what), what, listing, reading, name)


def no_such_attribute(
    keyword: str, wanted: str, names: list[str], forms: str, reading: Reading
) -> InputError:
    return InputError(
        f"{option(keyword, wanted)}: there is no such file, and {reading.name} has no such vertex "
        f"attribute{f' among {listed(names)}' * bool(names)}. {forms} "
        f"A table's columns are attributes once it is given as {option('nodes')}."
    )


def whole_amounts(amounts: Amounts, what: str, listing: Listing, reading: Reading, name: str = "") -> Amounts:
    if len(amounts.values) < len(listing.labels):
        advice = "" if name else f", and add {option(what + 's', what)}"
        raise reading.error(
            f"it has no {what} for {shown(listing.labels[len(amounts.values)])}, which only the table of "
            f"vertices names. Give that table a column {shown(name or what)}{advice}."
        )
    return amounts


def given_for_vertices(
    values: Any, what: str, listing: Listing, nodes: VertexTable | None, reading: Reading
) -> Amounts:
    if is_path_or_frame(values):
        table = VertexTable(values, what, listing, reading)
        return table.amounts(table.column_for(what), what)
    if name := _column_like(values, what, nodes, reading):
        return attribute_amounts(name, what, listing, reading)
    cells = python_cells(values, what, listing, nodes, reading)
    column, own = from_python(cells, listing.vertex_name, reading)
    return parse_vertex_amounts(column, what, "the caller", own)


def python_cells(
    values: Any, what: str, listing: Listing, nodes: VertexTable | None, reading: Reading
) -> Any:
    """One for each vertex, from a mapping, a function or a list."""
    if name := _column_like(values, what, nodes, reading):
        return listing.column(name)
    if (items := items_of(values)) is not None:
        if nodes and not is_keyed(values) and not isinstance(values, Mapping):
            reading.note(f"The {what}s go by their index, and not by the order of the table of vertices.")
        return _by_label(items, what, listing, reading)
    if callable(values):
        return [called(values, (label,), what, reading) for label in listing.labels]
    values = one_each(values, len(listing.labels), what, "vertex", reading)
    _note_order(listing, what, nodes, reading)
    return values


def _column_like(values: Any, what: str, nodes: VertexTable | None, reading: Reading) -> str | None:
    if not nodes or not hasattr(values, "__len__") or len(values) != len(nodes.rows) or is_keyed(values):
        return None
    texts, names = list(map(text_of, values)), nodes.listing.carried
    same = (own for place, own in enumerate(nodes.names or []) if nodes.rows.column(place).texts() == texts)
    if name := next(filter(names.__contains__, same), None):
        reading.note(f"The {what}s are column {shown(name)} of the table of vertices, in its order.")
    return name


def _by_label(items: list[tuple[Any, ...]], what: str, listing: Listing, reading: Reading) -> list[Any]:
    if any(len(item) != 2 for item in items):
        raise reading.error(f"the {what}s belong to edges. Give one for each vertex.")
    find = Finder(listing.labels)
    values: dict[int, Any] = {}
    for label, value in items:
        vertex = find(label)
        if vertex >= 0 and values.setdefault(vertex, value) is not value and values[vertex] != value:
            raise reading.error(f"{listing.vertex_name(vertex)} is given two {what}s. Keep one.")
    if len(values) < len(listing.labels):
        missing = [vertex for vertex in range(len(listing.labels)) if vertex not in values]
        raise reading.error(f"the caller gave {lacking(missing, what, listing, [key for key, _ in items])}")
    return [values[vertex] for vertex in range(len(values))]


def _note_order(listing: Listing, what: str, nodes: VertexTable | None, reading: Reading) -> None:
    """An array is often meant by the rows of the table of vertices, or by the vertices' numbers."""
    texts = list(map(str, listing.labels))
    numbers = list(map(int, texts)) if all(text.isdecimal() and len(text) < 10 for text in texts) else []
    other, order = ("the table of vertices", nodes.vertices) if nodes else ("their numbers", numbers)
    if (np.diff(order) < 0).any():
        reading.note(
            f"The {what}s follow the order of the labels, which is {', '.join(texts[:5])}, …, not that of "
            f"{other}. Give a mapping, such as dict(zip(labels, values)), to go by label."
        )


def measure_for(what: str, listing: Listing, nodes: VertexTable | None, reading: Reading) -> Amounts | None:
    """Only our own format's count by themselves. None leaves the rule to `build_instance`."""
    stored = listing.costs if what == "cost" else listing.values
    rule = reading.rules.costs if what == "cost" else reading.rules.values
    if isinstance(rule, Given):
        return given_for_vertices(rule.values, what, listing, nodes, reading)
    if rule is None or (rule == Stored() and stored):
        return stored and whole_amounts(stored, what, listing, reading)
    if not isinstance(rule, Stored):
        return None
    names = list(listing.attributes)
    if name := find_attribute(names, rule.name, (f"{what}s?",)):
        return attribute_amounts(name, what, listing, reading)
    if (rule.name or "").strip().lower() == "degree":
        return None
    raise no_such_attribute(what + "s", rule.name or "file", names, MEASURE_FORMS, reading)


def thresholds_of(listing: Listing, nodes: VertexTable | None, reading: Reading) -> Amounts | None:
    rule, what = reading.rules.thresholds, "share" if reading.rules.as_shares else "threshold"
    if isinstance(rule, Given):
        return given_for_vertices(rule.values, what, listing, nodes, reading)
    if not isinstance(rule, Stored | None):
        return None
    names = list(listing.attributes)
    name = find_attribute(names, rule.name if rule else None, (f"{what}s?",))
    if name is not None:
        return attribute_amounts(name, what, listing, reading)
    if rule is None:
        if name := find_attribute(names, None, ("shares?|.*threshold.*",)):
            reading.note(
                f"The vertex attribute {name!r} is not used ({option('shares', name)} or "
                f"{option('thresholds', name)} uses it)."
            )
        return None
    if rule.name is None:
        raise InputError(f"{reading.name} stores no {what}s. {THRESHOLD_FORMS}")
    raise no_such_attribute(what + "s", rule.name, names, THRESHOLD_FORMS, reading)


def traits_of(listing: Listing, nodes: VertexTable | None, reading: Reading) -> Traits | None:
    """The probabilities not to tip, to start alone and to accept. The caller's replace the listing's."""
    earlier, n = listing.traits, len(listing.labels)
    if not earlier and not reading.rules.traits:
        return None
    chances = {name: np.full(n, usual) for name, usual in USUAL.items()}
    given = dict(earlier.given if earlier else {})
    for name in USUAL:
        rule = reading.rules.traits.get(name, given.get(name))
        if isinstance(rule, float):
            chances[name][:] = given[name] = rule
        elif isinstance(rule, str):
            chances[name] = getattr(earlier, name)
            if len(chances[name]) < n:
                way = f"Give {option(name, ...)} again."
                raise reading.error(f"the new vertices have no {RATES[name]}. {way}")
        elif rule is not None:
            chances[name], given[name] = _each_its_own(rule, name, listing, nodes, reading)[:2]
    traits = Traits(**chances, given=given)
    _check_sum(traits, listing)
    return traits


def _each_its_own(
    rule: TraitRule, name: str, listing: Listing, nodes: VertexTable | None, reading: Reading
) -> Amounts:
    if isinstance(rule, Given):
        return given_for_vertices(rule.values, RATES[name], listing, nodes, reading)
    names, wanted = list(listing.attributes), getattr(rule, "name", "")
    if attribute := find_attribute(names, wanted, ()):
        return attribute_amounts(attribute, RATES[name], listing, reading)
    raise no_such_attribute(name, wanted, names, TRAIT_FORMS, reading)


def _check_sum(traits: Traits, listing: Listing) -> None:
    both = traits.never + traits.spontaneous
    if both.max() > 1 + SUM_ERROR:
        whose = f" for {listing.vertex_name(int(both.argmax()))}" * bool(np.ptp(both))
        raise InputError(
            f"{option('never')} and {option('spontaneous')} add up to {both.max():g}{whose}. No vertex is "
            "both, so lower them until their sum is at most 1."
        )
