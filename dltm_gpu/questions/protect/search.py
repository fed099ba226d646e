"""The best plan against a list of shocks, or under draws: which searches get the time."""

from contextlib import suppress
from functools import partial

import numpy as np

from dltm_gpu.base.halt import Halted
from dltm_gpu.proof.waiting import SolverFailed
from dltm_gpu.questions.protect.draws import search_on_draws
from dltm_gpu.questions.protect.problem import Levels, ProtectionProblem
from dltm_gpu.questions.protect.proof import MOST_MODELLED, model_size, prove
from dltm_gpu.questions.protect.rebuilding import bought
from dltm_gpu.questions.protect.reduction import ReducedRun, is_simple
from dltm_gpu.questions.protect.rounds import anneal
from dltm_gpu.questions.protect.scenarios import Scenarios
from dltm_gpu.search.limits import MOVES_A_SECOND
from dltm_gpu.search.run import Run, SubproblemRun
from dltm_gpu.search.settings import default_seconds
from dltm_gpu.search.team import share_out, side_by_side

SHARE_BEFORE_THE_PROOF, SHARE_FOR_THE_BOUND, SHARE_FOR_A_PROOF, SHARE_FOR_FIXED = 0.15, 0.15, 0.5, 0.08
MODELLED_A_SECOND, PROVEN_A_SECOND, TINY = 20_000, 2000, 300
"""Vertices and arcs. `auto` asks CP-SAT where its share of the time may give a bound, and at once if tiny."""


def search(
    whole: Run,
    problem: ProtectionProblem,
    starts: list[Levels],
    threads: int,
    is_exact: bool,
    rng: np.random.Generator,
) -> None:
    """It offers an answer, however short the time."""
    run = ReducedRun(whole, problem)
    problem, nothing = run.problem, np.zeros_like(run.problem.utmost)
    starts = [np.minimum(start[run.items], problem.utmost) for start in starts]
    at_worst, cheapest = problem.at_worst(), problem.cost[problem.utmost > 0].min(initial=2**62)
    if problem.target is not None and at_worst.saved(nothing) >= problem.target:
        run.offer(nothing, problem.target)
        run.prove(0)
    elif problem.target:  # It is only posed if all that is allowed suffices.
        run.offer(
            problem.utmost if problem.uncertainty else Scenarios(problem).trimmed(problem.utmost),
            problem.target,
        )
        run.prove(None if problem.uncertainty else int(cheapest))
    elif not problem.uncertainty:
        run.offer(nothing, problem.saved(nothing))
        run.prove(problem.saved(problem.utmost * (cheapest <= problem.most_cost)))
    elif cheapest > problem.most_cost or not problem.total_value:
        whole.stop("optimal")
    with suppress(Halted):
        if not problem.uncertainty:
            for start in starts:
                run.offer(start, problem.saved(start))
            _search_known(run, problem, threads, is_exact, rng)
        elif "optimal" not in (run.stopped, whole.stopped):
            further = partial(_for_fixed_thresholds, run, problem, threads, rng)
            search_on_draws(run, problem, [*starts, _by_neighbours(problem)], further, threads, rng)
    if run.seeds is None:
        run.offer(nothing, 0)


def _by_neighbours(problem: ProtectionProblem) -> Levels:
    """The busiest of those whom the seeds reach at once, which is hard to beat where blame is thin."""
    graph, is_seed = problem.graph, np.isin(np.arange(problem.graph.n), problem.shocks[0])
    is_reached = np.bincount(graph.out_head, is_seed[graph.out_tail()], graph.n) > 0
    tails, heads = problem.ends
    items = np.flatnonzero(np.where(tails == heads, is_reached[heads], is_seed[tails] != is_seed[heads]))
    ranking = items[
        np.argsort(-graph.out_degree()[np.where(is_seed[heads], tails, heads)[items]], kind="stable")
    ]
    return bought(problem, ranking, problem.utmost, problem.budget or 0)


def _for_fixed_thresholds(
    run: Run, problem: ProtectionProblem, threads: int, rng: np.random.Generator
) -> list[Levels]:
    """Starts for a search on draws, with low thresholds from the ranges."""
    assert problem.uncertainty
    found = []
    for position in (0.1, 0.4) if len(problem.shocks[0]) and not run.over() else ():
        fixed = problem.with_thresholds(problem.uncertainty.ranges.at(position))
        search(
            own := SubproblemRun(share_out(run, SHARE_FOR_FIXED, 1)[0], fixed), fixed, [], threads, False, rng
        )
        found.append(own.answer())
    return found


def _search_known(
    run: Run, problem: ProtectionProblem, threads: int, is_exact: bool, rng: np.random.Generator
) -> None:
    def annealing(part: Run) -> None:
        if not run.over():
            side_by_side([lambda own: anneal(own, problem, threads, rng)], [part])

    size, seconds = model_size(problem), run.seconds_left() if run.mutation_limit is None else 0
    repeats = run.time_limit is None and run.mutation_limit is not None
    if is_exact or size <= TINY or (size <= PROVEN_A_SECOND * seconds and not is_simple(problem)):
        first = min(
            default_seconds(problem.graph), 0.02 + size / 20_000, SHARE_BEFORE_THE_PROOF * run.seconds_left()
        )
        mutations = min(int(first * MOVES_A_SECOND), run.mutations_left()) if repeats else run.mutation_limit
        annealing(run.part(None if repeats else first, mutations))
        if size > MOST_MODELLED:
            run.notices.append(
                f"A proof takes at most {MOST_MODELLED:,} vertices and arcs, and {size:,} are left here."
            )
        else:
            part = (
                run
                if is_exact or not run.time_limit
                else run.part(SHARE_FOR_A_PROOF * run.seconds_left(), None)
            )
            _prove(part, problem, 1 if repeats else threads, rng, repeats and not is_exact)
            part.hand_in()
    elif seconds > 2 and size <= MODELLED_A_SECOND * SHARE_FOR_THE_BOUND * seconds:
        annealing(share_out(run, 1 - SHARE_FOR_THE_BOUND, 1)[0])
        _prove(run, problem, threads, rng)
    if run.time_limit or run.mutation_limit is not None:
        annealing(share_out(run, 1, 1)[0])


def _prove(
    run: Run, problem: ProtectionProblem, threads: int, rng: np.random.Generator, is_brief: bool = False
) -> None:
    try:
        if not run.cut_short():
            prove(run, problem, threads, rng, is_brief)
    except ImportError as error:
        run.notices.append(str(SolverFailed(error)))
