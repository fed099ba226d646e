"""The vertices that a Python caller names: by labels, by flags on labels, by a column, or by a table."""

import os
from collections.abc import Hashable, Iterable
from typing import Any, cast

import numpy as np

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import titled
from dltm_gpu.model.graph import Indices, indices
from dltm_gpu.model.instance import NOT_A_MASK, Instance
from dltm_gpu.model.labels import native
from dltm_gpu.reading.context import Reading, listed, shown
from dltm_gpu.reading.objects.kinds import is_keyed, items_of, library_of
from dltm_gpu.reading.vertices.saved import saved_answer


def chosen_vertices(
    instance: Instance, given: Any, role: str, notices: list[str], label_column: Any = None
) -> Indices:
    """The distinct vertices, in their order. `role` names them in messages."""
    given = () if given is None else given
    is_name = isinstance(given, str) and instance.find(given) < 0
    if isinstance(given, os.PathLike) or library_of(given) == "frame" or (is_name and os.path.isfile(given)):
        from dltm_gpu.reading.vertices.seed_list import read_labels

        given, said = read_labels(given, instance.find, role, label_column=label_column)
        notices += said
    elif is_name and instance.columns:
        given = marked_by(instance, given, role)
    elif saved := saved_answer(given):
        given = saved.labels(role, reading := Reading(role))
        notices += titled(role, reading.notices)
    if len(getattr(given, "shape", ())) > 1:
        raise InputError(f"{role}: give one column of labels, not a table.")
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InputError(f"{role}: give a collection of labels, such as [{given!r}], or the path of a file.")
    is_series = hasattr(given, "index") and hasattr(given, "items")
    in_order = is_series and list(cast(Any, given).index) == list(instance.labels)
    items = (items_of(given) or []) if is_keyed(given) or in_order else []
    if _are_flags([item[-1] for item in items], instance.vertices):
        instance.indices([item[0] for item in items], role)
        return instance.indices([item[0] for item in items if item[-1]], role)
    labels = list(given)
    if is_series and items and all(instance.find(key) >= 0 for key, _ in items):
        _doubt_series(instance, given, role, notices)
    if len(labels) == instance.vertices > 2 and _are_flags(labels, instance.vertices):
        raise InputError(f"{role}: {NOT_A_MASK}")
    return instance.indices(labels, role)


def marked_by(instance: Instance, name: str, role: str) -> list[Hashable]:
    """Those for whom a column of the table of vertices says 1 or yes."""
    from dltm_gpu.reading.tables.attributes import find_attribute
    from dltm_gpu.reading.vertices.outcomes import answers_in, carried_cells

    if not (column := find_attribute(list(instance.columns), name, ())):
        raise InputError(
            f"{role}: there is no file {name}, and no such column. Name a file with one label a line, or one "
            f"of the columns {listed(list(instance.columns))}."
        )
    answers = answers_in(*carried_cells(instance, column), instance, f"{role}: in {shown(column)},")
    if not len(marked := np.flatnonzero(answers == 1)):
        raise InputError(f"{role}: the column {shown(column)} marks nobody. Write 1 or yes for those meant.")
    return instance.labels_of(indices(marked))


def _are_flags(values: list[Any], n: int) -> bool:
    """Zeros and ones may be counts, such as losses, unless every vertex has one."""
    if all(isinstance(value, bool | np.bool_ | None) for value in values):
        return any(value is not None for value in values)
    return len(values) == n and all(isinstance(native(own), int | float) and own in (0, 1) for own in values)


def _doubt_series(instance: Instance, series: Any, role: str, notices: list[str]) -> None:
    advice = "If the labels are its index, give series.index."
    strangers = [value for value in series if instance.find(value) < 0]
    if strangers:
        raise InputError(f"{role}: the Series holds {native(strangers[0])!r}, which is no vertex. {advice}")
    if list(series) != list(series.index):
        notices.append(f"{role}: read the Series' values as labels. {advice}")
