"""The parts that can be compiled side by side. Each runs some code on a toy network."""

from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from dltm_gpu.backends.cpu import NOTHING_KEPT, CpuBackend
from dltm_gpu.backends.draws import new_draws
from dltm_gpu.backends.protocol import batch_of
from dltm_gpu.backends.single_draws import LEAST_VERTICES
from dltm_gpu.model.chance.uncertainty import Ranges, Uncertainty
from dltm_gpu.model.graph import NO_DEADLINE, graph_from_arcs, indices
from dltm_gpu.model.people.groups import as_one
from dltm_gpu.model.problem import Problem, Quotas
from dltm_gpu.search.adjusting import shed_to_fit
from dltm_gpu.search.breeding.search import BreedingSpecs
from dltm_gpu.search.estimator import search_draws
from dltm_gpu.search.reductions import reduce
from dltm_gpu.search.run import Run, SubRun
from dltm_gpu.search.settings import LARGE, Settings
from dltm_gpu.search.starts import greedy_starts
from dltm_gpu.solving.algorithms import ALGORITHMS, DRAWING, Algorithm, Use
from dltm_gpu.solving.compiling import Part
from dltm_gpu.solving.plan import SearchPlan

N = 24


def parts_for(plan: SearchPlan, problem: Problem) -> list[Part]:
    """The longest first. The last is the algorithm itself, which finds the others done."""
    row, deadline = plan.row, 2 if problem.graph.has_deadline else NO_DEADLINE
    for_everyone = problem.needs_everyone and row.reduces and not problem.uncertainty
    has_target = problem.target is not None or (problem.budget is not None and row.anneals)
    is_wide = row.use is Use.GENERATIONS or (problem.graph.n > LARGE and plan.threads > 1)
    is_wide |= bool(problem.uncertainty)
    suits_messages = problem.needs_everyone or deadline == 2
    wanted: list[tuple[object, Part]] = [
        (row.anneals and is_wide, partial(_anneal, deadline, True)),
        (row.anneals and row.use is Use.BESIDE, partial(_anneal, deadline, False)),
        (row.anneals and suits_messages, partial(_play, ALGORITHMS["messages"], deadline)),
        (problem.quotas and not problem.target, partial(_swap_in_groups, deadline)),
        (row in DRAWING, partial(judging, deadline == 2, True)),
        (row in DRAWING and problem.graph.n >= LEAST_VERTICES, single_draws),
        (row.anneals, partial(_breed, deadline)),
        (row.anneals and row.use is Use.BESIDE and deadline == NO_DEADLINE, _iterate),
        (row.reduces, partial(_start, deadline, has_target)),
        (row.proves, bound),
        (for_everyone, _reduce),
        (True, partial(_play, row, deadline, plan.backend is not None, has_target)),
    ]
    return [part for is_wanted, part in wanted if is_wanted]


def all_parts() -> list[Part]:
    deadlines = NO_DEADLINE, 2
    searches = [ALGORITHMS[name] for name in ("auto", "batch", "messages")] + list(DRAWING)
    return [
        *(partial(_anneal, deadline, is_wide) for is_wide in (True, False) for deadline in deadlines),
        bound,
        partial(_play, ALGORITHMS["messages"], NO_DEADLINE),
        *(partial(part, deadline) for part in (_breed, _swap_in_groups) for deadline in deadlines),
        *(partial(judging, has_deadline, True) for has_deadline in (False, True)),
        *(partial(_start, deadline, True) for deadline in deadlines),
        _reduce,
        _iterate,
        single_draws,
        partial(tipping, False),
        *(partial(_play, row, NO_DEADLINE, True) for row in ALGORITHMS.values() if not row.reduces),
        *(partial(_play, row, NO_DEADLINE) for row in ALGORITHMS.values() if not row.reduces),
        *(partial(_play, row, deadline) for row in searches for deadline in deadlines),
    ]


def bound() -> None:
    from dltm_gpu.proof.relaxation.tightening import warm_up_round

    warm_up_round(_toy(8, None, 8))


def _toy(n: int, k: int | None, target: int | None, deadline: int = NO_DEADLINE) -> Problem:
    tails = np.repeat(np.arange(n), 4)
    graph = graph_from_arcs(tails, (tails + np.tile([-5, -1, 1, 5], n)) % n, np.ones(4 * n), np.full(n, 3))
    return Problem(graph._replace(deadline=deadline), k, target, indices([]), np.ones(n, bool))


def _uncertain(problem: Problem) -> Problem:
    ranges = Ranges(np.zeros(N), np.full(N, 4.0), np.full(N, 4, np.int32))
    return replace(problem, uncertainty=Uncertainty(ranges, problem.target and 0.5))


def _answered(deadline: int) -> Run:
    run = Run(_toy(N, 6, None, deadline))
    run.count_and_offer(indices(range(6)))
    return run


def _anneal(deadline: int, is_wide: bool) -> None:
    from dltm_gpu.search.workers import Worker

    run = _answered(deadline)
    with closing(CpuBackend(run.problem.graph, 2)) as threads:
        worker = Worker(np.random.default_rng(0), run.answer(), 256, threads if is_wide else None)
        worker.anneal(SubRun(run, None, 300), [indices(range(6, 12))], None)


def judging(has_deadline: bool, has_draws: bool) -> None:
    from dltm_gpu.search.sampling.judge import Judge

    problem = _toy(N, 6, None, 2 if has_deadline else NO_DEADLINE)
    run = Run(_uncertain(problem) if has_draws else problem)
    Judge(run.problem, CpuBackend(problem.graph, 1), np.random.default_rng(0)).offer(run, [indices([0])])


def single_draws() -> None:
    graph, draws, _ = search_draws(_uncertain(_toy(N, 6, None)), np.random.default_rng(0), 1)
    assert draws
    CpuBackend(graph, 1).one_by_one(batch_of([0], [[]]), draws, None, NOTHING_KEPT)


def tipping(has_deadline: bool) -> None:
    problem = _uncertain(_toy(N, 6, None, 2 if has_deadline else NO_DEADLINE))
    assert problem.uncertainty
    draws = new_draws(problem.uncertainty.ranges, np.random.default_rng(0), 1)
    CpuBackend(problem.graph, 1).tipping(indices([0]), indices([0] * N), draws)


def _swap_in_groups(deadline: int) -> None:
    from dltm_gpu.search.swaps import Swaps

    problem = replace(_toy(N, 6, None, deadline), quotas=Quotas(as_one(N), np.array([6])))
    Swaps(problem, np.random.default_rng(0)).episode(Run(problem, None, 1), indices([]), indices([0]), (1, 1))


def _breed(deadline: int) -> None:
    """Under a deadline nothing breeds, but batches are still judged."""
    from dltm_gpu.search.workers import Worker

    run = _answered(deadline)
    shed_to_fit(run.problem, indices(range(7)))
    if deadline == NO_DEADLINE:
        worker = Worker(np.random.default_rng(0), run.answer(), 16)
        worker.breed(SubRun(run, None, 32), BreedingSpecs(run.problem))


def _start(deadline: int, has_target: bool) -> None:
    problem = _toy(N, None, 18, deadline) if has_target else _toy(N, 6, None, deadline)
    greedy_starts(Run(problem), problem.required, 1)


def _iterate() -> None:
    from dltm_gpu.search.iterated.search import IteratedGreedy

    IteratedGreedy(problem := _toy(N, 6, None), np.random.default_rng(0)).improve(Run(problem, None, 1))


def _reduce() -> None:
    reduce(_toy(8, None, 8), lambda: False)


def _play(row: Algorithm, deadline: int, has_backend: bool = False, has_target: bool = True) -> None:
    # A coverage takes all the code that a given k does, and more.
    takes_target = "coverage" in row.goals and (has_target or "k" not in row.goals)
    problem = _toy(N, None, 18, deadline) if takes_target else _toy(N, 6, None, deadline)
    problem = _uncertain(problem) if row in DRAWING else problem
    needs_backend = (has_backend and row.use is not Use.BESIDE) or row.use in (Use.GENERATIONS, Use.SWEEPS)
    backend = CpuBackend(problem.graph, 1) if needs_backend else None
    rng = np.random.default_rng(0)
    settings = Settings(problem.required, 1, backend, 16, row.beta, np.ones(4 * N), rng)
    row.load()(Run(problem, None, 100), settings)
