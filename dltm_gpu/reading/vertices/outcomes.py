"""Who adopted: yes, no or unknown for each vertex."""

import os
import re
from collections import Counter
from collections.abc import Collection, Sequence, Set
from functools import lru_cache
from typing import Any

import numpy as np

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import counted, option
from dltm_gpu.model.graph import Floats
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.labels import composed
from dltm_gpu.model.listing import Listing
from dltm_gpu.model.rules import Rules, names_file
from dltm_gpu.reading.context import Reading, shown
from dltm_gpu.reading.objects.graphs import list_instance
from dltm_gpu.reading.objects.kinds import items_of, library_of
from dltm_gpu.reading.tables.attributes import find_attribute
from dltm_gpu.reading.tables.numbers import NO, YES
from dltm_gpu.reading.tables.statistical import name_of_labels
from dltm_gpu.reading.text.arrow import text_of
from dltm_gpu.reading.vertices.amounts import no_such_attribute, python_cells
from dltm_gpu.reading.vertices.table import table_column

FORMS = "Use a vertex attribute's name, or a table of vertex and outcome."
UNKNOWN = r"|-|na|n/a|<na>|nan|\.|unknown|missing|refused|do(n['’]?t| not) know"
MEANINGS = {np.nan: UNKNOWN, 1.0: YES, 0.0: NO}


def outcomes_of(
    instance: Instance, given: Any, rules: Rules, encoding: str | None, notices: list[str]
) -> Floats:
    """1, 0, or NaN for unknown. A set holds the labels of those who adopted."""
    if isinstance(given, Set) and not hasattr(given, "data"):
        return np.isin(np.arange(instance.vertices), instance.indices(given, option("adopted"))).astype(float)
    reading = Reading(instance.origin.name, rules, encoding, notices=notices)
    listing, where = list_instance(instance, reading), f"{option('adopted')}:"
    if isinstance(given, str) and not names_file(given):
        if name := find_attribute(list(instance.columns), given, ()):
            return answers_in_column(instance, name, where)
        raise no_such_attribute("adopted", given, list(instance.columns), FORMS, reading)
    if isinstance(given, str | os.PathLike) or library_of(given) == "frame":
        table, column = table_column(given, "outcome", listing, reading)
        cells = table.one_for_each(column, "outcome")
        table.hand_over_notices("Outcomes")
        return answers_in(cells, table.value_labels(column), instance, where)
    return answers_in(_from_python(given, instance, listing, reading), None, instance, where)


def _from_python(given: Any, instance: Instance, listing: Listing, reading: Reading) -> Sequence[Any]:
    if (items := items_of(given)) is not None and all(len(item) == 2 for item in items):
        vertices = (instance.indices([label], option("adopted"))[0] for label, _ in items)
        return list(
            map(dict(zip(vertices, (cell for _, cell in items), strict=True)).get, range(instance.vertices))
        )
    if not (callable(given) or hasattr(given, "__len__")):
        raise InputError(f"Cannot use {shown(given)} as {option('adopted')}. {FORMS}")
    return python_cells(given, "outcome", listing, None, reading)


def answers_in_column(instance: Instance, name: str, where: str) -> Floats:
    return answers_in(instance.columns[name], instance.columns.get(name_of_labels(name)), instance, where)


def answers_in(cells: Sequence[Any], labels: Sequence[Any] | None, instance: Instance, where: str) -> Floats:
    """For each vertex 1, 0, or NaN for unknown. A value label that says which overrules its code."""
    pairs = list(zip(_texts(cells), _texts(labels or [None] * len(cells)), strict=True))
    meanings = {pair: _meaning(*pair, instance.origin.missing) for pair in set(pairs)}
    if strange := Counter(pair for pair in pairs if meanings[pair] is None):
        (pair, count), others = strange.most_common(1)[0], len(strange) - 1
        other_way = f", or list its code in {option('missing')}" * bool(instance.origin.roles)
        raise InputError(
            f"{where} {shown(pair[0])} is neither yes nor no. It stands for "
            f"{counted(count, 'vertex', 'vertices')}, such as {shown(instance.labels[pairs.index(pair)])}"
            f"{', beside ' + counted(others, 'other such code') if others else ''}. Write 1 or yes, and 0 or "
            f"no. Where it is unknown, leave the cell empty{other_way}."
        )
    return np.array([meanings[pair] for pair in pairs])


def _texts(cells: Sequence[Any]) -> list[str]:
    """Few are different."""
    remembered, plain = lru_cache(None, typed=True)(_text), (str, int, float, np.generic, type(None))
    return [remembered(cell) if isinstance(cell, plain) else _text(cell) for cell in cells]


def _text(cell: Any) -> str:
    return composed(text_of(cell)).strip().lower()


def _meaning(code: str, label: str, missing: Collection[str]) -> float | None:
    """A 0 that stands for nobody among the friends is still a no here."""
    texts = [label] * bool(label) + [code]
    found = (own for text in texts for own, form in MEANINGS.items() if re.fullmatch(form, text))
    return next(found, np.nan if code in map(_text, missing) else None)
