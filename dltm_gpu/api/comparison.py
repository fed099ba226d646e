"""`compare`, and what it returns."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from math import inf
from typing import Any, Unpack, cast

import numpy as np

from dltm_gpu.api.answering import Interrupted, afterwards, amended
from dltm_gpu.api.keywords import PerVertex, ReadingKeywords, Table, Vertices, spellchecked
from dltm_gpu.api.network import Network, NetworkLike
from dltm_gpu.api.requests import request_for
from dltm_gpu.api.searching import Result, solved
from dltm_gpu.api.spreading import Gains
from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import option
from dltm_gpu.model.graph import Floats
from dltm_gpu.model.provenance import Provenance
from dltm_gpu.present import summaries
from dltm_gpu.present.saving import Files
from dltm_gpu.questions.compare import centralities, views
from dltm_gpu.questions.compare.allowance import allowance_of
from dltm_gpu.questions.compare.judging import Choice, OwnChoices, Verdict, judge, scores_for
from dltm_gpu.questions.compare.names import MEANINGS, check_goal, names_for
from dltm_gpu.reading.objects.kinds import is_keyed, library_of
from dltm_gpu.reading.vertices.chosen import chosen_vertices
from dltm_gpu.reading.vertices.rankings import rankings_of
from dltm_gpu.reading.vertices.saved import saved_answer
from dltm_gpu.search.limits import Limits
from dltm_gpu.solving.assessment import Assessment
from dltm_gpu.solving.context import Context
from dltm_gpu.solving.solution import Progress


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Gains):
    """Ways of choosing seeds, judged on the same draws. `result` is the search behind the optimized ones."""

    result: Result
    _verdict: Verdict
    _has_losses = False

    @property
    def choices(self) -> tuple[Choice, ...]:
        """Each has a `name`, `mean`, `error`, `behind`, `behind_error`, `seeds`, `size`, `cost` and more."""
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

    @property
    def as_good(self) -> tuple[str, ...]:
        """The names of the simple choices that are not clearly behind the optimized seeds."""
        return self._verdict.as_good

    @property
    def network(self) -> Network:
        return self.result.network

    @property
    def _assessment(self) -> Assessment:
        return self.result._assessment

    @property
    def _asked(self) -> Provenance:
        return self.result._asked

    def _files(self, losses: bool) -> Files:
        return views.files(*self._parts)

    @property
    def _parts(self) -> views.Parts:
        return self.result.spread._assessment, self.result, self._verdict

    def __repr__(self) -> str:
        return f"<Comparison: {self.network._instance.words.say(summaries.headline(*self._parts[:2]))}>"


@spellchecked
def compare(
    network: NetworkLike,
    *,
    seeds: Vertices | Mapping[str, Vertices] | Iterable[Vertices] | None = None,
    rank: PerVertex | Mapping[str, PerVertex] | None = None,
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
    already: Vertices | None = None,
    fair: PerVertex | None = None,
    at_least: float | str | None = None,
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
        rank: Choices by the highest numbers: an attribute, a table or a mapping from label to number; or a
            list of such, or a mapping from names to such.
        k: The goal, or else `budget` is. These and the other keywords are as for `solve`.

    Raises:
        InputError: An option or label is wrong.
        Interrupted: Ctrl-C; its `result` holds the best seeds so far, with no comparison.
    """
    keywords, further = dict(locals()), cast(dict[str, Any], reading)
    check_goal(k, budget, further.pop("coverage", None))
    for name, what in ("offers", "whole seeds"), ("confidence", "means"):
        if further.pop(name, None) is not None:
            raise InputError(f"A comparison is of {what}. Leave out {option(name)}.")
    request = request_for(network, keywords, reading)
    rivals = rivals_for(request.network, seeds, rank, reading)
    request.notices.extend(rivals.notices)
    context = Context(request.options, progress)
    context.warm_up([centralities.warm_up])
    try:
        choices = 2 * len(MEANINGS) + len(rivals.own.seeds | rivals.own.ranks)
        result = solved(request, context, scheduler, choices)
        with afterwards(result, context, "comparing"):
            seconds = context.afterwards(0.8).seconds_left()
            return Comparison(result, rivals.against(result, seconds, 0.45 * seconds))
    except Interrupted as stop:
        notice = "The comparison was interrupted. These are the optimized seeds alone."
        raise Interrupted(amended(stop.result, notices=(*stop.result.notices, notice))) from None


class Rivals:
    """The other ways of choosing. A sweep judges them at many points, and finds the centralities once."""

    def __init__(self, own: OwnChoices, notices: list[str]) -> None:
        self.own, self.notices = own, notices
        self._scores: dict[int | None, dict[str, Floats]] = {}

    def against(self, result: Result, seconds: float, for_scores: float, is_brief: bool = False) -> Verdict:
        spread, limits = result._assessment, Limits(seconds if seconds < inf else None)
        allowance, scoring = allowance_of(spread, result), Limits(for_scores if for_scores < inf else None)
        scoring.notices = limits.notices
        if result.deadline not in self._scores:
            self._scores[result.deadline] = scores_for(spread, allowance, result.rng, scoring)
        return judge(spread, allowance, self.own, self._scores[result.deadline], result.rng, limits, is_brief)


def rivals_for(network: Network, seeds: Any, rank: Any, reading: Mapping[str, Any]) -> Rivals:
    instance, notices, column = network._instance, list[str](), reading.get("label_column")
    given, ranks = _by_name(network, seeds), rankings_of(instance, rank, column, notices)
    if taken := (given.keys() | ranks.keys()) & MEANINGS.keys() or given.keys() & ranks.keys():
        raise InputError(f"A choice is called {taken.pop()!r} already. Give yours another name.")
    own = {name: chosen_vertices(instance, each, name, notices, column) for name, each in given.items()}
    for name, vertices in own.items():
        instance.refuse_barred(vertices, name)
    return Rivals(OwnChoices(own, ranks), notices)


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
    is_series = hasattr(seeds, "index") and hasattr(seeds, "items")
    if is_keyed(seeds) or is_series or library_of(seeds) == "frame":
        return {"seeds": seeds}
    sets = list(seeds) if np.iterable(seeds) and not isinstance(seeds, str) else [seeds]
    if not all(map(is_set, sets)):
        return {"seeds": seeds if isinstance(seeds, str) else sets}
    if all(map(_is_path, sets)):
        return names_for(sets)
    return {f"seeds {number}": own for number, own in enumerate(sets, 1)}


def _is_path(item: Any) -> bool:
    return isinstance(item, os.PathLike) or (isinstance(item, str) and os.path.isfile(item))
