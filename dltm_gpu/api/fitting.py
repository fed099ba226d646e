"""`fit`, and what it returns."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np

from dltm_gpu.api.answer import Answer
from dltm_gpu.api.answering import Interrupted
from dltm_gpu.api.keywords import KEPT, PerVertex, ReadingKeywords, Vertices, spellchecked
from dltm_gpu.api.network import Network, NetworkLike, as_network
from dltm_gpu.api.requests import random_seed
from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import option
from dltm_gpu.model.people.traits import USUAL
from dltm_gpu.model.provenance import Provenance, provenance_of
from dltm_gpu.model.rules import Rules
from dltm_gpu.present.saving import Files
from dltm_gpu.questions.fit import views
from dltm_gpu.questions.fit.findings import Findings, find_behaviour
from dltm_gpu.questions.fit.study import study_of
from dltm_gpu.reading.context import Reading
from dltm_gpu.reading.vertices.chosen import chosen_vertices
from dltm_gpu.reading.vertices.outcomes import Outcomes, outcomes_of
from dltm_gpu.solving.context import Context
from dltm_gpu.solving.options import Options
from dltm_gpu.solving.solution import Progress

FOUND, UNUSED = ("thresholds", "shares", "model", *USUAL), ("costs", "values")


@dataclass(frozen=True, kw_only=True)
class Fit(Findings, Answer):
    """The behaviour that best predicts who adopted, and how far to trust it. Pass it on as `model`."""

    network: Network = field(repr=False, compare=False)
    _next: str = field(repr=False, compare=False)
    _asked: Provenance = field(repr=False, compare=False)

    def summary(self) -> str:
        """A few lines for a person to read."""
        return views.describe(self, self.network._instance, self._next)

    @property
    def made_from(self) -> dict[str, Any]:
        """The `options` that were given, and the `name` and `sha256` of each of the `inputs`."""
        document = super().made_from
        options = {key: own for key, own in document["options"].items() if key not in FOUND}
        return document | {"options": options}

    def _files(self, losses: bool) -> Files:
        return views.files(self, self.network._instance, self._next)


@spellchecked
def fit(
    network: NetworkLike,
    seeds: Vertices | None = None,
    *,
    adopted: PerVertex | None = None,
    adopters: Vertices | None = None,
    yes: str | float | Iterable[Any] | None = None,
    adopted_by: Any = None,
    deadline: int | None = None,
    time: float | None = None,
    backend: str = "auto",
    threads: int | None = None,
    rng: int | np.random.Generator | None = None,
    progress: Callable[[Progress], None] | None = None,
    **reading: Unpack[ReadingKeywords],
) -> Fit:
    """Find the thresholds, and the shares who never adopt or would anyway, that best predict who adopted.

    Args:
        network: As for `solve`. Its `groups` are held out in turn, and resampled for the intervals.
        seeds: Those who were seeded. One that did not adopt has declined.
        adopted: For each vertex 1 or yes, 0 or no, or nothing for unknown: an attribute's name, a table or
            its path, a mapping, a function or a list. A set holds the labels of all who adopted.
        adopters: In place of `adopted`, those who adopted, given like `seeds`. All others did not.
        yes: The values of `adopted` that mean yes. Others that are not empty mean no.
        adopted_by: A number or date. `adopted` holds times, and those up to this one have adopted.
        deadline: The rounds that had passed when the adopters were counted.
        time: The most seconds; 600 by default. As a rule the search ends long before.
        backend: As for `solve`, as are `threads`, `rng` and `progress`.
        reading: The keywords of `Network.from_edges`, such as `nodes` and `groups`.

    Raises:
        InputError: An option or outcome is wrong, or the outcomes leave nothing to fit.
        Interrupted: Ctrl-C; its `result` holds the best fit so far.
    """
    options = fit_options(deadline=deadline, time=time, backend=backend, threads=threads, rng=rng)
    outcomes = Outcomes(adopted, adopters, yes, adopted_by).checked()
    keywords = keywords_for_fit(reading, adopted)
    if isinstance(network, Network):
        keywords = dict(reading)
    found = fitted(as_network(network, keywords), seeds, outcomes, options, progress, keywords)
    if found.stopped == "interrupted":
        raise Interrupted(found)
    return found


def fit_options(rng: Any, **keywords: Any) -> Options:
    return Options(k=1, rng=random_seed(rng), **keywords)


def keywords_for_fit(reading: Any, adopted: Any) -> Any:
    """With any thresholds, since the default ones would come with a notice."""
    for names, why in (FOUND, "finds that itself"), (UNUSED, "counts every vertex alike"):
        for name in (name for name in names if reading.get(name) is not None):
            raise InputError(f"A fit {why}. Leave out {option(name)}.")
    return {**reading, "thresholds": 0.5, KEPT: adopted if isinstance(adopted, str) else None}


def fitted(
    network: Network, seeds: Any, given: Outcomes, options: Options, progress: Any, reading: Any
) -> Fit:
    instance, notices = network._instance.until(options.deadline), list[str]()
    column, encoding = reading.get("label_column"), reading.get("encoding")
    limits = {name: getattr(options, name) for name in ("deadline", "time", "backend", "threads", "rng")}
    asked = provenance_of({"seeds": seeds, **given._asdict(), **limits})
    vertices = chosen_vertices(instance, seeds, option("seeds"), notices, column)
    rules = Rules(label_column=column, within=instance.origin.within)
    if given.adopters is not None:
        adopters = chosen_vertices(instance, given.adopters, option("adopters"), notices, column)
        given = Outcomes({*instance.labels_of(adopters)})
    outcomes = outcomes_of(instance, given, Reading(instance.origin.name, rules, encoding, notices=notices))
    context = Context(options, progress)
    context.notices = notices
    study = study_of(instance, vertices, outcomes, notices, context.time)
    found = find_behaviour(study, context)
    goal = "k=2, each_group=True" if found.held_out == "groups" else "k=10"
    goal += "" if found.deadline is None else f", deadline={found.deadline}"
    next_step = f"solve(the_network_to_seed, model=fit, {goal})"
    return Fit(network=network, _next=next_step, _asked=asked, **vars(found))
