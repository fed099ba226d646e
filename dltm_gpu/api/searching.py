"""`solve`, and what it returns."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Unpack

import numpy as np

from dltm_gpu.api.answering import afterwards, amended, answer_to, handed_over
from dltm_gpu.api.keywords import PerVertex, ReadingKeywords, Table, Vertices, spellchecked
from dltm_gpu.api.network import Network, NetworkLike
from dltm_gpu.api.requests import Request, planned, request_for
from dltm_gpu.api.spreading import Gains, Spread
from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import option
from dltm_gpu.model.chance.behaviour import is_submodular
from dltm_gpu.present import summaries
from dltm_gpu.present.saving import Files
from dltm_gpu.questions.offers.assessment import Incentivized
from dltm_gpu.questions.offers.solver import incentives_in
from dltm_gpu.questions.solve import views
from dltm_gpu.questions.solve.substitutes import reserves_for, substitutes_for
from dltm_gpu.solving.algorithms import CLASSIC_FOR_VALUE
from dltm_gpu.solving.assessment import Assessment
from dltm_gpu.solving.context import Context, RemoteSearch
from dltm_gpu.solving.expectation import sampling_of
from dltm_gpu.solving.options import Options, parse_behaviour
from dltm_gpu.solving.posing import NOBODY
from dltm_gpu.solving.solution import Progress, Solution


@dataclass(frozen=True, kw_only=True)
class Result(Solution, Gains):
    """A seed set whose spread was recounted from scratch, and how it was found."""

    network: Network = field(repr=False, compare=False)

    @cached_property
    def spread(self) -> Spread:
        """The cascade from these seeds: its rounds, who activated whom, and each seed's loss."""
        instance = self.network._instance
        behaviour = parse_behaviour(self.uncertainty, self.independent_cascade, False)
        names = "backend", "threads", "target", "deadline", "group_targets"
        settings: dict[str, Any] = {name: getattr(self, name) for name in names}
        settings["sampling"] = sampling_of(behaviour, self.samples, self.rng)
        assessment = (
            Assessment(instance, instance.indices(self.seeds, "seeds"), **settings)
            if self.incentives is None
            else Incentivized(instance, incentives_in(instance, self), NOBODY, **settings)
        )
        assessment.substitutes, assessment.incentives = self.substitutes, self.incentives
        assessment.reserves, assessment.kinds, assessment.unfair = self.reserves, self._kinds, self._unfair
        return Spread(self.network, assessment)

    def losses(self) -> dict[Hashable, float]:
        """For each seed, how much less value is active without it; under uncertainty, on average."""
        return self.spread.losses()

    def summary(self) -> str:
        """A few lines for a person to read."""
        return summaries.describe(self.spread._assessment, self)

    @property
    def _assessment(self) -> Assessment:
        return self.spread._assessment

    def _files(self, losses: bool) -> Files:
        return views.files(self._assessment, self, losses)

    def _repr_html_(self) -> str:
        from dltm_gpu.present.report.answer import notebook_view

        return notebook_view(self.spread._assessment, self)


@spellchecked
def solve(
    network: NetworkLike,
    *,
    k: int | str | Table | None = None,
    budget: float | str | None = None,
    coverage: float | str | None = None,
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
    reserves: int | None = None,
    beta: float | None = None,
    uncertainty: float | str | None = None,
    independent_cascade: float | str | None = None,
    samples: int | None = None,
    confidence: float | str | None = None,
    substitutes: int | None = None,
    offers: str | Mapping[Any, float] | Iterable[tuple[Any, float]] | None = None,
    progress: Callable[[Progress], None] | None = None,
    **reading: Unpack[ReadingKeywords],
) -> Result:
    """The seeds within `k` or a `budget` that activate most, or the cheapest that reach a `coverage`.

    Args:
        network: A `Network`, a NetworkX or igraph graph, a SciPy sparse array or a data frame of edges.
        k: The number of seeds, or a share of the vertices such as "5%". With `each_group` it may be a mapping
            or a table of group and number. Give this, `budget` or `coverage`.
        budget: The most that the seeds may cost together.
        coverage: The share of all value to activate, such as 0.75 or "75%".
        each_group: Whether the goal holds in every one of the network's `groups` on its own.
        deadline: Only what is active by this round counts.
        algorithm: "auto", "batch", "messages", "exact", or one of the paper's: "greedy", "wea", "wea-v1",
            "wea-v2", "wea-v3", "ea", "fea".
        time: Seconds to search for; all that follows takes about a quarter more.
            The first of `time` and `mutations` to run out ends the search.
        mutations: Children to judge; for "auto", moves.
        batch: Moves a step, or children a generation.
        backend: "auto", "cuda", "cpu" or "numpy".
        threads: By default, the cores that this process may use.
        scheduler: The address of a Dask scheduler, whose workers then search. `threads` is the most for each.
        rng: The random seed, or a NumPy generator to draw one from. The result reports it.
        start: Seeds to start from: labels, a mapping from label to flag, or the path of a file.
        require: Vertices that must be seeds.
        exclude: Vertices that may not be seeds.
        block: Vertices that are never active. They still weigh in thresholds, and in the total.
        already: Those who have adopted by now. They are active from round 0, and are no seeds.
        fair: Each vertex's kind, as an attribute, a table or a mapping. The least reached gets most.
        at_least: With `fair`: the most reach in all, while each kind gets this share.
        reserves: How many people of each group to list, for when seeds decline.
        beta: The exponent of "fea"; 3 by default.
        uncertainty: How far each threshold may be off, as a share of the vertex's incoming weight (0.05 or
            "5%"); "normal:SD" for a bell curve; or "full" for the classic linear threshold model. The mean is
            then maximized.
        independent_cascade: That model in place of thresholds, with each arc's probability: a number,
            "weights" for the arcs' own, or "degree" for 1 ÷ the head's in-degree.
        samples: The draws behind `Result.expected`. By default 1,000, or fewer where size or time ask it.
        confidence: The probability with which `coverage` must be reached; 0.9 by default. With 1, and any
            goal, the worst case is solved.
        substitutes: How many replacements to find for each seed, from its group.
        offers: Incentives that lower thresholds, in place of whole seeds: "any" amount at the vertex's cost
            for each unit, or a menu of amount and price such as "10:7,20:14" or {"25%": 3, "100%": 10}.
        progress: Called about ten times a second, on the calling thread.
        reading: The keywords of `Network.from_edges`, such as `thresholds`, `costs`, `values` and `groups`.
            With `never`, `spontaneous` or `take_up` the mean is maximized.

    If a GPU or a worker fails, the others go on, or this CPU. If the search itself fails, the result is
    the best answer until then, with `stopped` "failed". Either way a notice says why.

    Raises:
        InputError: An option or label is wrong, or the goal cannot be met.
        BackendError: The backend that was asked for does not work here.
        Interrupted: Ctrl-C; its `result` holds the best answer so far.
    """
    request = request_for(network, locals(), reading)
    context = Context(request.options, progress)
    return handed_over(solved(request, context, scheduler), context)


def solved(request: Request, context: Context, scheduler: str | None, further_sets: int = 0) -> Result:
    options = request.options
    options.check_scheduler(scheduler)
    search, follows = planned(request), bool(options.substitutes) + bool(options.reserves)
    if scheduler is not None and request.kinds:
        raise InputError(f"{option('fair')} is solved on one machine. Leave out {option('scheduler')}.")
    if options.offers is not None and is_submodular(options.behaviour):
        request.notices.append(f"With {option('offers')} the search is on draws, and gives no guarantee.")
    with ExitStack() as stack:
        with context.off_the_clock():
            context.remote = stack.enter_context(_cluster(scheduler, options, request.notices))
        sets = further_sets + 2 * (follows + bool(request.kinds))
        result = answer_to(request, search, context, Result, sets)
    if not follows:
        return result
    with afterwards(result, context, "substituting"):
        spread, share, said = result.spread._assessment, 0.3 if further_sets else 0.7, list[str]()
        constraints = request.lists.excluded, options.most_cost, result.each_group
        if options.substitutes:
            limits = context.afterwards(share / follows)
            spread.substitutes, said = substitutes_for(spread, options.substitutes, *constraints, limits)
        if options.reserves:
            limits = context.afterwards(share)
            spread.reserves = reserves_for(spread, options.reserves, *constraints, limits, said)
    notices = *result.notices, *said
    return amended(result, substitutes=spread.substitutes, reserves=spread.reserves, notices=notices)


def _cluster(
    address: str | None, options: Options, notices: list[str]
) -> AbstractContextManager[RemoteSearch | None]:
    if address is None:
        return nullcontext()
    if options.row is CLASSIC_FOR_VALUE:
        notices.append(
            "The classic model's random walks must lie in one memory, so this machine did the search."
        )
        return nullcontext()
    from dltm_gpu.cluster.search import Cluster

    return closing(Cluster(address, options))
