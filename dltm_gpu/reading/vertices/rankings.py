"""A user's own rankings of the vertices."""

import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import option
from dltm_gpu.model.graph import Floats
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.rules import Rules
from dltm_gpu.reading.context import Reading, shown
from dltm_gpu.reading.tables.evidence import is_blank
from dltm_gpu.reading.tables.numbers import NUMBER
from dltm_gpu.reading.text.arrow import text_of
from dltm_gpu.reading.vertices.outcomes import cells_of


def rankings_of(instance: Instance, given: Any, label_column: Any, notices: list[str]) -> dict[str, Floats]:
    """By name. Vertices without a number come last."""
    rules = Rules(label_column=label_column, within=instance.origin.within)
    reading = Reading(instance.origin.name, rules, notices=notices)
    return {
        str(name): _numbers(cells_of(instance, own, "score", "rank", reading)[0], name, reading)
        for name, own in _by_name(given).items()
    }


def _by_name(given: Any) -> Mapping[Any, Any]:
    if isinstance(given, Mapping) and _holds_several(given.values()):
        return given
    if not (isinstance(given, list | tuple) and _holds_several(given)):
        given = [] if given is None else [given]
    names = [os.path.basename(own) if isinstance(own, str | os.PathLike) else "rank" for own in given]
    return {name + f" {n + 1}" * (names.count(name) > 1): given[n] for n, name in enumerate(names)}


def _holds_several(items: Any) -> bool:
    return not any(own is None or isinstance(own, int | float | np.number) for own in items)


def _numbers(cells: Any, name: str, reading: Reading) -> Floats:
    texts = [text_of(cell).strip() for cell in cells]
    stated = [text for text in texts if not is_blank(text)]
    if not stated or (wrong := [text for text in stated if not re.fullmatch(NUMBER, text)]):
        problem = f"{shown(wrong[0])} is no number" if stated else "no vertex has a number"
        way = "Give a number for each vertex, the highest first."
        raise InputError(f"{option('rank', name)}: {problem}. {way}")
    if unranked := len(texts) - len(stated):
        reading.note(f"{name} has no number for {unranked:,} of the vertices, which come last.")
    return np.array([-np.inf if is_blank(text) else float(text.replace(",", ".")) for text in texts])
