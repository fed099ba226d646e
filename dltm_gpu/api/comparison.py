"""`compare`, and what it returns."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack, cast

import numpy as np

from dltm_gpu.api.answering import Interrupted, afterwards, amended
from dltm_gpu.api.keywords import ReadingKeywords, Table, Vertices, spellchecked
from dltm_gpu.api.network import Network, NetworkLike
from dltm_gpu.api.requests import Request, request_for
from dltm_gpu.api.result import Result
from dltm_gpu.api.searching import solved
from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import option
from dltm_gpu.model.graph import Indices
from dltm_gpu.present import saving, summaries
from dltm_gpu.questions.compare import centralities, views
from dltm_gpu.questions.compare.allowance import allowance_of
from dltm_gpu.questions.compare.judging import Choice, Verdict, judge
from dltm_gpu.questions.compare.names import MEANINGS, check_goal, names_for
from dltm_gpu.reading.objects.kinds import is_keyed, library_of
from dltm_gpu.reading.vertices.chosen import chosen_vertices
from dltm_gpu.reading.vertices.saved import saved_answer
from dltm_gpu.solving.context import Context
from dltm_gpu.solving.solution import Progress

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Ways of choosing seeds, judged on the same draws. `result` is the search behind the optimized ones."""

    result: Result
    _verdict: Verdict

    @property
    def choices(self) -> tuple[Choice, ...]:
        """Each has a `name`, `mean`, `error`, `behind`, `behind_error` and `seeds`."""
        return self._verdict.choices

    @property
    def random_equivalent(self) -> int | None:
        """How many random seeds reach what the optimized ones do; in each group, with `each_group`.

        None if the time ran out first.
        """
        return self._verdict.random_equivalent

    @property
    def notices(self) -> tuple[str, ...]:
        return (*self.result.notices, *self._verdict.notices)

    def summary(self) -> str:
        """A table for a person to read."""
        return views.describe(*self._parts)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: the result's keys, with `choices` and `random_equivalent`."""
        return views.document(*self._parts)

    def to_frame(self) -> "pd.DataFrame":
        """One row a choice."""
        return views.choice_table(self._verdict).to_frame()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .json file, the choices as .csv, the optimized seeds as .txt, or the report as .html."""
        saving.write(path, views.files(*self._parts))

    @property
    def _parts(self) -> views.Parts:
        return self.result.spread._assessment, self.result, self._verdict

    def __repr__(self) -> str:
        return f"<Comparison: {summaries.headline(*self._parts[:2])}>"

    def __str__(self) -> str:
        return summaries.with_notices(self.summary(), (*self.result.network.notices, *self.notices))


@spellchecked
def compare(
    network: NetworkLike,
    *,
    seeds: Vertices | Mapping[str, Vertices] | Iterable[Vertices] | None = None,
    k: int | str | Table | None = None,
    budget: float | str | None = None,
    each_group: bool | None = False,
    deadline: int | None = None,
    algorithm: str = "auto",
    time: float | None = None,
    mutations: int | None = None,
    batch: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
    scheduler: str | None = None,
    rng: int | np.random.Generator | None = None,
    start: Vertices | None = None,
    require: Vertices | None = None,
    exclude: Vertices | None = None,
    block: Vertices | None = None,
    beta: float | None = None,
    uncertainty: float | str | None = None,
    independent_cascade: float | str | None = None,
    samples: int | None = None,
    substitutes: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    **reading: Unpack[ReadingKeywords],
) -> Comparison:
    """Judge the seeds that `solve` finds beside simpler ways of choosing, under the same constraints.

    Args:
        network: As for `solve`.
        seeds: Choices of your own: a mapping from a name to labels or a file, a list of files or of
            collections of labels, or one such.
        k: The goal, or else `budget` is. These and the other keywords are as for `solve`.

    Raises:
        InputError: An option or label is wrong.
        Interrupted: Ctrl-C; its `result` holds the best seeds so far, with no comparison.
    """
    keywords, further = locals(), cast(dict[str, Any], reading)
    check_goal(k, budget, further.pop("coverage", None))
    for name, what in ("offers", "whole seeds"), ("confidence", "means"):
        if further.pop(name, None) is not None:
            raise InputError(f"A comparison is of {what}. Leave out {option(name)}.")
    request = request_for(network, keywords, reading)
    own = _own_choices(request, _by_name(request.network, seeds), reading.get("label_column"))
    context = Context(request.options, progress)
    context.warm_up([centralities.warm_up])
    try:
        result = solved(request, context, scheduler, 2 * len(MEANINGS) + len(own))
        with afterwards(result, context, "comparing"):
            spread, limits = result.spread._assessment, context.afterwards(0.8)
            return Comparison(result, judge(spread, allowance_of(spread, result), own, result.rng, limits))
    except Interrupted as stop:
        notice = "The comparison was interrupted. These are the optimized seeds alone."
        raise Interrupted(amended(stop.result, notices=(*stop.result.notices, notice))) from None


def _own_choices(request: Request, given: Mapping[str, Any], label_column: Any) -> dict[str, Indices]:
    if taken := given.keys() & MEANINGS.keys():
        raise InputError(
            f"{option('seeds')}: a choice is called {taken.pop()!r} already. Give yours another name."
        )
    instance = request.network._instance
    own = {
        name: chosen_vertices(instance, each, name, request.notices, label_column)
        for name, each in given.items()
    }
    for name, vertices in own.items():
        instance.refuse_barred(vertices, name)
    return own


def _by_name(network: Network, seeds: Any) -> Mapping[str, Any]:
    def is_set(item: Any) -> bool:
        return network._instance.find(item) < 0 and (
            _is_path(item) or (np.iterable(item) and not isinstance(item, str))
        )

    if seeds is None:
        return {}
    if saved_answer(seeds) and not _is_path(seeds):
        return {"seeds": seeds}
    if isinstance(seeds, Mapping) and all(isinstance(own, os.PathLike | Iterable) for own in seeds.values()):
        return {str(name): own for name, own in seeds.items()}
    if (
        is_keyed(seeds)
        or library_of(seeds) == "frame"
        or hasattr(seeds, "index") == hasattr(seeds, "items") is True
    ):
        return {"seeds": seeds}
    sets = list(seeds) if np.iterable(seeds) and not isinstance(seeds, str) else [seeds]
    if not all(map(is_set, sets)):
        return {"seeds": seeds if isinstance(seeds, str) else sets}
    if all(map(_is_path, sets)):
        return names_for(sets)
    return {f"seeds {number}": own for number, own in enumerate(sets, 1)}


def _is_path(item: Any) -> bool:
    return isinstance(item, os.PathLike) or (isinstance(item, str) and os.path.isfile(item))
