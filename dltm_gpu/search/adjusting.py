"""Adjusting seeds to the goal: adding by a fixed score, and dropping what is not needed or does not fit."""

from collections.abc import Callable, Iterator
from contextlib import closing

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.protocol import rows_batch
from dltm_gpu.base.jit import compiled
from dltm_gpu.cascades import timed
from dltm_gpu.cascades.edits import new_cascade
from dltm_gpu.cascades.growth import Growth, grow, grown_from, has_reached, rewind, take_in_order, value_of
from dltm_gpu.cascades.state import INACTIVE, NO_LIMIT, SEED, Cascade, begin_edit, cascade_value, undo
from dltm_gpu.model.graph import Indices, Longs, Mask, indices, without
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import active_value
from dltm_gpu.search.run import Run

ARCS_A_SLICE = 20_000_000
MOST_PASSES, FEWEST_PASSES, GAIN_A_PASS = 1000, 40, 2e-5
"""Over the network. Where each seed holds up most of the cascade, few can go and each takes a pass."""

MOST_JUDGED, JUDGED_ELEMENTS = 1024, 10**8
"""The seeds whose loss is counted; and their number times the vertices and arcs."""


def complete_by_score(problem: Problem, seeds: Indices, score: NDArray[np.number]) -> tuple[Indices, int]:
    """`seeds`, then inactive vertices by falling score until the goal is met; and their Φ.

    Ties go by file order. For a given k the answer is smaller only if every allowed vertex is active.
    """
    graph = problem.graph
    ranking = np.argsort(-score, kind="stable")
    candidates = indices(ranking[problem.allowed[ranking]])
    taken = np.empty_like(candidates)
    goal = problem.cost, problem.most_cost - problem.cost_of(seeds), problem.enough_value
    if graph.has_deadline:
        cascade = new_cascade(graph, seeds)
        count, value = _take_in_time(cascade, candidates, *goal, taken), cascade_value(cascade)
    else:
        growth = grown_from(graph, seeds)
        count, value = take_in_order(growth, candidates, *goal, taken), value_of(growth)
    return np.concatenate([seeds, taken[:count]]), value


@compiled
def _take_in_time(
    cascade: Cascade, candidates: Indices, cost: Longs, spare: int, target: int, taken: Indices
) -> int:
    """An active vertex is no use as a seed, unless it is then in time for another. So those come last."""
    count = 0
    for even_active in (False, True):
        for vertex in candidates:
            rank = cascade.state[vertex].rank
            is_wanted = rank == INACTIVE or (even_active and rank != SEED)
            if is_wanted and cost[vertex] <= spare and cascade.tally[0].value < target:
                timed.add(cascade, vertex)
                taken[count] = vertex
                count, spare = count + 1, spare - cost[vertex]
    return count


def prune(run: Run, seeds: Indices) -> Indices:
    """`seeds` without those that the others can do without, trying the fewest arcs for their cost first.

    It decides the seeds by halves, with additions and rewinds alone: a removal for each seed would read most
    of the network each time. Under a deadline removals stay local, and are simply tried.
    """
    problem, graph = run.problem, run.problem.graph
    free = seeds[problem.free()[seeds]]
    free = free[np.argsort(problem.per_cost(1 + graph.out_degree())[free], kind="stable")]
    kept = np.ones(len(free), bool)
    (_prune_in_time if graph.has_deadline else _prune_by_halves)(run, free, kept)
    return np.concatenate([problem.required, free[kept]])


def pruned(run: Run, seeds: Indices) -> Indices:
    """Likewise, and offered. Without a target there is nothing to drop."""
    if run.problem.target:
        run.count_and_offer(seeds := prune(run, seeds))
    return seeds


def _slices(run: Run, kept: Mask) -> Iterator[None]:
    passes = 0.0
    while passes <= min(FEWEST_PASSES + (1 - kept.sum() / max(len(kept), 1)) / GAIN_A_PASS, MOST_PASSES):
        if run.cut_short():
            return
        yield
        passes += ARCS_A_SLICE / run.problem.graph.elements


def _prune_in_time(run: Run, free: Indices, kept: Mask) -> None:
    cascade, tried = new_cascade(run.problem.graph, np.concatenate([run.problem.required, free])), 0
    for _ in _slices(run, kept):
        tried = _try_without(cascade, free, kept, run.problem.enough_value, tried)
        if tried == len(free):
            return


@compiled
def _try_without(cascade: Cascade, seeds: Indices, kept: Mask, target: int, place: int) -> int:
    last_work = cascade.tally[0].work + ARCS_A_SLICE
    while place < len(seeds) and cascade.tally[0].work < last_work:
        timed.remove(cascade, seeds[place], NO_LIMIT)
        kept[place] = cascade.tally[0].value < target
        if kept[place]:
            undo(cascade)
        else:
            begin_edit(cascade)
        place += 1
    return place


def _prune_by_halves(run: Run, free: Indices, kept: Mask) -> None:
    growth, stack = grown_from(run.problem.graph, run.problem.required), np.zeros((64, 4), np.int64)
    stack[0], depth = (0, len(free), 0, 0), min(len(free), 1)
    for _ in _slices(run, kept):
        depth = _decide(growth, free, kept, run.problem.enough_value, stack, depth)
        if not depth:
            return


@compiled
def _decide(growth: Growth, seeds: Indices, kept: Mask, target: int, stack: Longs, depth: int) -> int:
    """Work on for one slice; returns the depth of the stack.

    A frame is (first, end, halves begun, size of the cascade). On entering it, the cascade holds all seeds
    outside the range that are kept so far.
    """
    last_work = growth.work[0] + ARCS_A_SLICE
    while depth and growth.work[0] < last_work:
        frame = stack[depth - 1]
        first, end, begun = frame[0], frame[1], frame[2]
        if begun == 0:
            frame[3] = growth.size[0]
        rewind(growth, frame[3])
        if has_reached(growth, target):
            for position in range(first, end):
                kept[position] = False
        if has_reached(growth, target) or end - first == 1 or begun == 2:
            depth -= 1
            continue
        middle = (first + end) // 2
        for position in range(middle if begun == 0 else first, end if begun == 0 else middle):
            if kept[position] and not has_reached(growth, target):
                grow(growth, seeds[position])
        frame[2] += 1
        inner = stack[depth]
        inner[0], inner[1], inner[2] = (first, middle, 0) if begun == 0 else (middle, end, 0)
        depth += 1
    return depth


def shed_to_fit(problem: Problem, seeds: Indices) -> Indices:
    """Without the seeds that are missed least, until the rest fit k or a budget."""
    return shed(problem, seeds, problem.cost, lambda own: problem.cost_of(own) - problem.most_cost)


def shed(problem: Problem, seeds: Indices, costs: np.ndarray, excess: Callable[[Indices], float]) -> Indices:
    """Until `excess`, in the units of `costs`, is no longer above 0. The required seeds alone must fit."""
    graph, is_free = problem.graph, problem.free()
    most = int(np.clip(JUDGED_ELEMENTS // graph.elements, 64, MOST_JUDGED))
    with closing(CpuBackend(graph, 1)) as backend:
        while (over := excess(seeds)) > 0:
            free = seeds[is_free[seeds]]
            free = free[np.argsort((1 + graph.out_degree()[free]) / costs[free], kind="stable")]
            unjudged = int(np.searchsorted(np.cumsum(costs[free]), over)) - most // 2
            if unjudged > 0:
                dropped = free[:unjudged]
            else:
                free = free[:most]
                losses = active_value(graph, seeds) - backend.spread(rows_batch(seeds, free[:, None]))
                dropped = free[_least_missed(losses, costs[free], over)]
            seeds = without(seeds, dropped)
    return seeds


def _least_missed(losses: np.ndarray, costs: np.ndarray, over: float) -> np.ndarray:
    """One that suffices, if several would lose no less. Else a part of those: losses grow as seeds go."""
    several = np.argsort(losses / np.minimum(costs, over), kind="stable")
    several = several[: 1 + np.searchsorted(np.cumsum(costs[several]), over)]
    one = np.argmin(np.where(costs >= over, losses, np.inf), keepdims=True)
    is_better = costs[one[0]] >= over and losses[one[0]] <= losses[several].sum()
    return one if is_better else several[: 1 + len(several) // 4]
