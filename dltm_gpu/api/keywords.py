"""The keywords that say how a network is read, wherever one is given, and the types of what they take."""

import os
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import wraps
from inspect import signature
from typing import Any, Protocol, TypedDict, TypeVar, cast

from dltm_gpu.model.provenance import provenance_of
from dltm_gpu.model.rules import Rules, parse_rules
from dltm_gpu.model.words import WORDING, words_of

KEPT = "_kept"
"""For our own use: `Rules.kept`."""
_MEANT = {"undirected": ["directed=False"], "seed": ["rng"], "random_state": ["rng"], "timeout": ["time"]}


class HasSeeds(Protocol):
    @property
    def seeds(self) -> list[Hashable]: ...


class HasModel(Protocol):
    @property
    def model(self) -> dict[str, Any]: ...


Vertices = Iterable[Hashable] | str | os.PathLike[str] | HasSeeds
"""Labels, a mapping from label to flag, a data frame, a file, a column of `nodes`, or an answer."""
PerVertex = float | str | os.PathLike[str] | Iterable[Any] | Callable[[Any], Any]
"""A rule, an attribute's name, a table or its path, a mapping, a list, or a function of the label."""
PerEdge = str | Iterable[Any] | Callable[[Any, Any], float]
"""A rule, a column's name, a list, a mapping from (source, target), or a function of the two."""
Table = str | os.PathLike[str] | Iterable[Any]
"""A file, a data frame, a mapping or a list."""
Function = TypeVar("Function", bound=Callable[..., Any])


class MoreKeywords(TypedDict, total=False):
    shares: PerVertex | None
    costs: PerVertex | None
    values: PerVertex | None
    nodes: Table | None
    columns: str | Sequence[str | int] | None
    label_column: str | int | None
    relation: str | None
    targets: str | Sequence[str | int] | None
    missing: str | float | Iterable[str | float] | None
    within: str | None
    reverse: bool
    decimal: str | None
    groups: PerVertex | None
    never: PerVertex | None
    spontaneous: PerVertex | None
    take_up: PerVertex | None
    model: HasModel | Mapping[str, Any] | str | os.PathLike[str] | None
    words: str | Sequence[str] | None
    unit: str | None
    cost_unit: str | None
    title: str | None
    show: str | Sequence[str] | None


class NamingKeywords(MoreKeywords, total=False):
    labels: Table | None


class ReadingKeywords(NamingKeywords, total=False):
    directed: bool | None
    weights: PerEdge | None
    thresholds: PerVertex | None
    instance_rng: int


def spellchecked(function: Function) -> Function:
    """For one that takes reading keywords beside its own: a misspelt keyword gets a suggestion."""

    @wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        try:
            return function(*arguments, **keywords)
        except _UnknownKeyword as error:
            known = {*signature(function).parameters, *ReadingKeywords.__annotations__} - {"more", "reading"}
            meant = _MEANT.get(error.name) or get_close_matches(error.name, known, 1)
            raise TypeError(f"{error}" + "".join(f" Did you mean {name}?" for name in meant)) from None

    return cast(Function, checked)


class _UnknownKeyword(TypeError):
    def __init__(self, name: str) -> None:
        super().__init__(f"There is no keyword argument {name!r}.")
        self.name = name


def parse_keywords(
    directed: Any, weights: Any, thresholds: Any, instance_rng: Any, more: Mapping[str, Any]
) -> Rules:
    for name in more.keys() - NamingKeywords.__annotations__.keys() - {KEPT}:
        raise _UnknownKeyword(name)
    words_of(more)
    given = {name: own for name, own in more.items() if name not in WORDING} | {"thresholds": thresholds}
    fitted = None
    if (model := given.pop("model", None)) is not None:
        from dltm_gpu.reading.model_file import with_model

        given, fitted = with_model(model, given)
    kept = given.pop(KEPT, None)
    first = {"directed": directed, "weights": weights, "thresholds": thresholds}
    asked = provenance_of({**first, "instance_rng": instance_rng or None, **more})
    rules = parse_rules(directed, weights, instance_rng=instance_rng, **given)
    return replace(rules, model=fitted, kept=kept, given=asked)
