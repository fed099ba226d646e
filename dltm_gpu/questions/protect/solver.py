"""Running the searches on a threat, and recounting their answer."""

import math
from collections.abc import Hashable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from dltm_gpu.backends.protocol import Backend
from dltm_gpu.base.errors import REPORT_IT, DltmError
from dltm_gpu.base.wording import option
from dltm_gpu.model.graph import NO_DEADLINE, Indices, graph_from_arcs, indices
from dltm_gpu.model.measures import Amount, as_amount
from dltm_gpu.proof.waiting import SolverFailed
from dltm_gpu.questions.protect.batches import BatchSearch
from dltm_gpu.questions.protect.blame import blame_in
from dltm_gpu.questions.protect.posing import Danger
from dltm_gpu.questions.protect.proof import MOST_MODELLED, model_size, plain_bound, prove
from dltm_gpu.questions.protect.rounds import anneal
from dltm_gpu.questions.protect.threat import Kernel, Threat, reduce
from dltm_gpu.search.limits import MOVES_A_SECOND
from dltm_gpu.search.run import Detour, Proof, Run, Step
from dltm_gpu.search.settings import default_seconds
from dltm_gpu.search.team import share_out, side_by_side
from dltm_gpu.solving import warm_up
from dltm_gpu.solving.compiling import Part
from dltm_gpu.solving.context import Context
from dltm_gpu.solving.plan import ignored_costs
from dltm_gpu.solving.recount import as_asked
from dltm_gpu.solving.solution import Solution

SHARE_BEFORE_THE_PROOF, SHARE_FOR_THE_BOUND, SHARE_FOR_FIXED = 0.15, 0.15, 0.1
MODELLED_A_SECOND, TINY = 20_000, 300
"""Vertices and arcs. `auto` asks CP-SAT where its share of the time may give a bound, and at once if tiny."""


@dataclass(frozen=True, kw_only=True)
class Defence(Solution):
    """Here `size` and `cost` are of the protected vertices, and `bound` is the least value or cost."""

    protected: list[Hashable] = field(default_factory=list)
    at_most: Amount | None = None
    """The most value that may become active, if that was the goal."""

    @property
    def size(self) -> int:
        return len(self.protected)

    @property
    def gap(self) -> float | None:
        if self.bound is None or self.samples is not None:
            return None
        score = self.value if self.at_most is None else self.cost
        return (score - self.bound) / score if score != self.bound else 0.0


def defend(danger: Danger, context: Context) -> Defence:
    threat = danger.threat
    if not context.has_limit and danger.options.algorithm == "auto":
        context.time = default_seconds(threat.graph)
    context.warm_up(warm_up_parts(threat.graph.has_deadline, bool(threat.uncertainty)))
    context.seconds()
    rest = _worth_searching(kernel := reduce(threat))
    with ExitStack() as stack:
        backend = None
        if rest and (rest.uncertainty or rest.graph.has_deadline):
            backend = stack.enter_context(closing(context.open(rest.graph, context.time or math.inf)))
        run = Run(kernel.threat or threat, context.time, context.mutations, context.seconds())
        return _defend(danger, kernel, backend, run, context)


def _defend(danger: Danger, kernel: Kernel, backend: Backend | None, run: Run, context: Context) -> Defence:
    """There is a backend where sets must be judged in batches."""
    options, threat, values = danger.options, danger.threat, danger.instance.values
    run.trusts_bounds = not (values.doubt or (danger.instance.costs.doubt and options.k is None))

    def figure(score: float) -> Amount:
        """What the caller asked to be least."""
        if options.at_most is not None:
            return danger.instance.costs.amount(threat.cost_of(threat.required) + int(score))
        return values.amount(round(threat.total_value - kernel.saved - score, 2))

    chosen, notices, threads = indices([]), list(ignored_costs(danger.instance, options)), context.threads
    if rest := _worth_searching(kernel):
        rng = np.random.default_rng(options.rng)
        start = indices(np.flatnonzero(np.isin(kernel.vertices, danger.start) & rest.allowed))
        batches = BatchSearch(rest, backend, threads, rng) if backend else None
        search = partial(_search, run, rest, batches, start, threads, options.algorithm == "exact", rng)
        context.watch(run, search, lambda: None if run.best is None else figure(run.best))
        notices += backend.notices if backend else ()
        if not backend and options.backend in ("cuda", "numpy"):
            notices.append(f"With known thresholds and no {option('deadline')}, protecting runs on cpu.")
        chosen = kernel.vertices[run.answer()]
    else:
        run.history, run.stopped = [Step(run.seconds(), 0, 0)], "optimal"
        # Rounding may have hidden a choice that is affordable, or worth something.
        run.best, run.bound = 0, 0 if run.trusts_bounds else None
    protected = _recounted(danger, chosen, None if run.best is None else kernel.saved + run.best)
    active = Threat(danger.instance.graph, None, None, protected, threat.allowed, seeds=threat.seeds).active(
        protected
    )
    optimal = run.best == run.bound and (not threat.uncertainty or rest is None)
    bound = None if run.bound is None or (threat.uncertainty and not optimal) else figure(run.bound)
    return Defence(
        protected=danger.instance.labels_of(protected),
        seeds=danger.instance.labels_of(threat.seeds),
        active=int(active.sum()),
        cost=danger.instance.costs.of(protected),
        value=values.of(active),
        k=options.size(threat.graph.n),
        budget=None if options.most_cost is None else as_amount(options.most_cost),
        target=None,
        at_most=None if threat.target is None else values.amount(values.total - threat.target),
        bound=bound if rest or not threat.uncertainty else None,
        optimal=optimal,
        backend=backend.name if backend else "cpu",
        threads=threads,
        batch=None,
        mutations=run.mutations,
        evaluations=run.evaluations,
        seconds=run.seconds(),
        stopped=_reason(run, optimal),
        history=tuple(step._replace(best=figure(step.best)) for step in run.history),
        bound_history=tuple(Proof(proof.seconds, figure(proof.bound)) for proof in run.proofs),
        notices=(*_goes_nowhere(danger), *notices, *dict.fromkeys(run.notices)),
        **as_asked(options, threat.graph),
    )


def _worth_searching(kernel: Kernel) -> Threat | None:
    rest = kernel.threat
    if rest is None or rest.target == 0 or rest.cost[rest.allowed].min() > rest.most_cost:
        return None
    return rest


def _reason(run: Run, optimal: bool) -> str:
    if optimal and run.stopped not in ("interrupted", "failed"):
        return "optimal"
    return "finished" if run.stopped in (None, "optimal") else run.stopped


def _goes_nowhere(danger: Danger) -> list[str]:
    seeds, instance = danger.threat.seeds, danger.instance
    others = danger.threat.at_worst().active(indices([]))
    others[seeds] = False
    if others.any() or not len(seeds):
        return []
    but = ", but for the seeds themselves" * bool(danger.options.protect_seeds)
    doubts = [f"the thresholds, which are {instance.origin.thresholds}"]
    doubts += [f"the direction of the arcs ({option('reverse', True)} turns them round)"] * instance.directed
    return [
        f"The cascade goes nowhere: the seeds activate nobody else. It needs no protection{but}. If you "
        f"expected it to spread, check {' and '.join(doubts)}."
    ]


def _recounted(danger: Danger, chosen: Indices, claimed: float | None) -> Indices:
    """In file order, and without those whom the cascade never reaches."""
    threat = danger.threat
    protected = indices(np.union1d(danger.required, threat.at_worst().exposed(threat.with_required(chosen))))
    if not threat.uncertainty:
        saved = threat.saved(protected)
        if threat.score(protected, saved) is None or (
            threat.target is None and len(chosen) and saved != claimed
        ):
            raise DltmError(f"The protection failed its recount. {REPORT_IT}")
    return protected


def _search(
    run: Run,
    threat: Threat,
    batches: BatchSearch | None,
    start: Indices,
    threads: int,
    is_exact: bool,
    rng: np.random.Generator,
) -> None:
    everyone = indices(np.flatnonzero(threat.allowed))
    start = start[np.cumsum(threat.cost[start]) <= threat.most_cost]
    if threat.target:  # It is only posed if these suffice.
        run.offer(threat.at_worst().exposed(everyone), threat.target)
    if batches:
        batches.begin(run, [start])
    else:
        run.offer(start, threat.saved(start))
    run.prove(plain_bound(threat))

    def search(leg: Run) -> None:
        if not batches:
            anneal(leg, threat, threads, rng)
            return
        batches.begin(leg, _for_fixed_thresholds(leg, threat, threads, rng))
        batches.search(leg)

    size = math.inf if threat.uncertainty else model_size(threat)
    if is_exact or size <= TINY:
        seconds = min(
            default_seconds(threat.graph) if size > TINY else 0.02,
            SHARE_BEFORE_THE_PROOF * run.seconds_left(),
        )
        repeats = run.time_limit is None and run.mutation_limit is not None
        first = (
            run.part(None, min(int(seconds * MOVES_A_SECOND), run.mutations_left()))
            if repeats
            else run.part(seconds, run.mutation_limit)
        )
        side_by_side([search], [first])
        if size <= MOST_MODELLED:
            _prove(run, threat, 1 if repeats else threads, rng)
        else:
            run.notices.append(
                f"A proof takes at most {MOST_MODELLED:,} vertices and arcs, and {size:,} are left here."
            )
        if run.time_limit or run.mutation_limit:
            search(run)
    elif (
        run.mutation_limit is None
        and size <= MODELLED_A_SECOND * SHARE_FOR_THE_BOUND * run.seconds_left()
        and run.seconds_left() > 2
    ):
        side_by_side([search], share_out(run, 1 - SHARE_FOR_THE_BOUND, 1))
        _prove(run, threat, threads, rng)
    else:
        search(run)


def _prove(run: Run, threat: Threat, threads: int, rng: np.random.Generator) -> None:
    if run.cut_short():
        return
    try:
        prove(run, threat, threads, rng)
    except ImportError as error:
        run.notices.append(str(SolverFailed(error)))


def _for_fixed_thresholds(run: Run, threat: Threat, threads: int, rng: np.random.Generator) -> list[Indices]:
    """Starts from the annealers, which know no deadline and take low thresholds from the ranges."""
    found = []
    for position in (0.1, 0.4) if threat.uncertainty else (0,):
        thresholds = threat.uncertainty.ranges.at(position) if threat.uncertainty else threat.graph.threshold
        graph = threat.graph._replace(threshold=thresholds, deadline=NO_DEADLINE)
        kernel = reduce(replace(threat, graph=graph, uncertainty=None))
        if (rest := _worth_searching(kernel)) and not run.over():
            detour = Detour(share_out(run, SHARE_FOR_FIXED, 1)[0], rest)
            detour.offer(indices(np.flatnonzero(rest.allowed) if rest.target else []), rest.target or 0)
            anneal(detour, rest, threads, rng)
            found.append(kernel.vertices[detour.answer()])
    return found


def warm_up_parts(has_deadline: bool, has_draws: bool) -> list[Part]:
    batches = [partial(warm_up.tipping, has_deadline)] * has_draws + [
        partial(warm_up.tipping, True)
    ] * has_deadline
    return [
        *dict.fromkeys(batches),
        partial(_toy, "swaps"),
        partial(_toy, "safe set"),
        partial(_toy, "blame"),
    ]


def _toy(part: str) -> None:
    import scipy.sparse.csgraph  # noqa: F401  The crossover's, which would take a short search's whole time.

    from dltm_gpu.questions.protect.safe_set import SafeSet, Schedule
    from dltm_gpu.search.swaps import Swaps

    graph, rng, pool = (
        graph_from_arcs([0, 1], [1, 2], [1, 1], [1, 1, 1]),
        np.random.default_rng(0),
        indices([1, 2]),
    )
    threat = Threat(graph, None, None, indices([]), np.ones(3, bool), budget=1, seeds=indices([0]))
    if part == "swaps":
        Swaps(threat, rng, threat.is_seed).episode(Run(threat, None, 1), indices([]), pool, (1, 1), 1)
    elif part == "safe set":
        SafeSet(threat, pool, rng).episode(Run(threat, None, 1), threat.allowed, Schedule(1, 1, 0), 1)
    else:
        blame_in([threat.under(indices([]))], graph.n)
