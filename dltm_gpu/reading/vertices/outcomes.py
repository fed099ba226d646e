"""Who adopted: yes, no or unknown for each vertex."""

import re
from collections import Counter
from collections.abc import Collection, Sequence, Set
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import counted, option
from dltm_gpu.model.graph import Floats
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.labels import composed
from dltm_gpu.model.rules import items_of_list, names_file
from dltm_gpu.reading.context import Reading, listed, shown
from dltm_gpu.reading.objects.graphs import list_instance
from dltm_gpu.reading.objects.kinds import is_path_or_frame, items_of
from dltm_gpu.reading.tables.attributes import find_attribute
from dltm_gpu.reading.tables.evidence import DATE
from dltm_gpu.reading.tables.numbers import NO, NUMBER, YES
from dltm_gpu.reading.tables.statistical import name_of_labels
from dltm_gpu.reading.text.arrow import text_of
from dltm_gpu.reading.vertices.amounts import no_such_attribute, python_cells
from dltm_gpu.reading.vertices.table import VertexTable

FORMS = "Use a vertex attribute's name, or a table of vertex and {}."
UNKNOWN = r"|-|na|n/a|<na>|nan|null|none|#n/a|\.|unknown|missing|refused|do(n['’]?t| not) know"
MEANINGS = {np.nan: UNKNOWN, 1.0: YES, 0.0: NO}

Cells = tuple[Sequence[Any], Sequence[Any] | None]
"""One for each vertex, and any value labels."""


class Outcomes(NamedTuple):
    """The keywords of `fit` that say who adopted."""

    adopted: Any
    adopters: Any = None
    yes: Any = None
    adopted_by: Any = None

    def checked(self) -> "Outcomes":
        given = [option(name) for name, value in self._asdict().items() if value is not None]
        if (self.adopted is None) == (self.adopters is None) or len(given) > 1 + (self.adopters is None):
            one, other, *codings = map(option, self._fields)
            wrong = f"{' and '.join(given)} do not say" if given else "Say"
            raise InputError(
                f"{wrong} who adopted. Give {other} alone, or {one} and perhaps {' or '.join(codings)}."
            )
        return self


def outcomes_of(instance: Instance, coding: Outcomes, reading: Reading) -> Floats:
    """1, 0, or NaN for unknown. A set holds the labels of those who adopted."""
    given = coding.adopted
    if isinstance(given, Set) and not hasattr(given, "data"):
        return np.isin(np.arange(instance.vertices), instance.indices(given, option("adopted"))).astype(float)
    (cells, labels), where = cells_of(instance, given, "outcome", "adopted", reading), f"{option('adopted')}:"
    if coding.adopted_by is not None:
        return _by_time(_texts(cells), _text(coding.adopted_by), instance, reading)
    return answers_in(cells, labels, instance, where, coding.yes)


def cells_of(instance: Instance, given: Any, what: str, keyword: str, reading: Reading) -> Cells:
    """From an attribute, a table or Python values. Some vertices may have none."""
    listing, forms = list_instance(instance, reading), FORMS.format(what)
    if isinstance(given, str) and not names_file(given):
        if not (name := find_attribute(list(instance.columns), given, ())):
            raise no_such_attribute(keyword, given, list(instance.columns), forms, reading)
        return carried_cells(instance, name)
    if is_path_or_frame(given):
        table = VertexTable(given, what, listing, reading)
        column = table.column_for(what)
        table.hand_over_notices(f"{what.capitalize()}s")
        return table.one_for_each(column), table.value_labels(column)
    if (items := items_of(given)) is not None and all(len(item) == 2 for item in items):
        cells = {instance.indices([label], option(keyword))[0]: cell for label, cell in items}
        return list(map(cells.get, range(instance.vertices))), None
    if not (callable(given) or hasattr(given, "__len__")):
        raise InputError(f"Cannot use {shown(given)} as {option(keyword)}. {forms}")
    return python_cells(given, what, listing, None, reading), None


def carried_cells(instance: Instance, name: str) -> Cells:
    if conflict := dict(instance.origin.conflicts).get(name):
        raise InputError(conflict)
    return instance.columns[name], instance.columns.get(name_of_labels(name))


def answers_in(
    cells: Sequence[Any], labels: Sequence[Any] | None, instance: Instance, where: str, yes: Any = None
) -> Floats:
    """For each vertex 1, 0, or NaN for unknown. A value label that says which overrules its code."""
    pairs = list(zip(_texts(cells), _texts(labels or [None] * len(cells)), strict=True))
    meanings = {pair: _meaning(*pair, instance.origin.missing) for pair in set(pairs)}
    if yes is not None:
        wanted, found = {*_texts(items_of_list(yes))}, {text for pair in meanings for text in pair if text}
        if not wanted or (absent := sorted(wanted - found)):
            problem = f"nobody has the value {listed(absent)}" if wanted else "it is empty"
            raise InputError(f"{option('yes')}: {problem}. Name some of {listed(sorted(found))}.")
        known = {pair: own == own or not wanted.isdisjoint(pair) for pair, own in meanings.items()}
        meanings = {pair: float(not wanted.isdisjoint(pair)) if known[pair] else np.nan for pair in meanings}
    if strange := Counter(pair for pair in pairs if meanings[pair] is None):
        (pair, count), others = strange.most_common(1)[0], len(strange) - 1
        other_way = f", or list its code in {option('missing')}" * bool(instance.origin.roles)
        coded = f", or use {option('yes')} or {option('adopted_by')}" * where.startswith(option("adopted"))
        raise InputError(
            f"{where} {shown(pair[0])} is neither yes nor no. It stands for "
            f"{counted(count, 'vertex', 'vertices')}, such as {shown(instance.labels[pairs.index(pair)])}"
            f"{', beside ' + counted(others, 'other such code') if others else ''}. Write 1 or yes, and 0 or "
            f"no{coded}. Where it is unknown, leave the cell empty{other_way}."
        )
    return np.array([meanings[pair] for pair in pairs])


def _by_time(texts: list[str], last: str, instance: Instance, reading: Reading) -> Floats:
    """Whoever has no time has not adopted."""
    none = {*map(_text, instance.origin.missing)} - {"0"}
    stated = {text for text in {*texts} - none if not re.fullmatch(f"{UNKNOWN}|never|no|inf", text)}
    verdicts = []
    for order in ("month", "day"):
        moments = {text: _moment(text, order) for text in (*stated, last)}
        limit = moments[last]
        is_date = len(limit) > 1
        wrong = [text for text, own in moments.items() if not own or not limit or (len(own) > 1) != is_date]
        verdicts += [] if wrong else [{text for text in stated if moments[text][: len(limit)] <= limit}]
    if not verdicts or verdicts[0] != verdicts[-1]:
        problem = "the dates may have the day or the month first"
        if not verdicts:
            problem = f"{shown(min(wrong))} is no time like the others"
        raise InputError(
            f"{option('adopted_by', last)}: {problem}. Write all as numbers, or as dates such as 2024-03-31."
        )
    adopted, without = [text in verdicts[0] for text in texts], sum(text not in stated for text in texts)
    reading.note(f"{sum(adopted):,} had adopted by {last}. The {without:,} without a time had not.")
    return np.array(adopted, float)


def _moment(text: str, first: str) -> tuple[float, ...]:
    """A number, or the parts of a date from the year down. Empty if it is neither."""
    if re.fullmatch(NUMBER, text):
        return (float(text.replace(",", ".")),)
    parts = [int(own) for own in re.findall("[0-9]+", text)] if re.fullmatch(DATE, text.upper()) else []
    if len(parts) > 2 and parts[2] > 31:
        parts[:3] = parts[2], *(parts[:2] if first == "month" else parts[1::-1])
    return tuple(parts[:6]) if len(parts) > 2 and parts[0] > 999 and parts[1] <= 12 else ()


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
