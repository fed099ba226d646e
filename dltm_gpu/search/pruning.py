"""Dropping the seeds that a target does not need.

It decides the seeds by halves, with additions and rewinds alone: a removal for each seed would read most of
the network each time. Under a deadline removals stay local, and are simply tried.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.base.jit import compiled
from dltm_gpu.cascades import timed
from dltm_gpu.cascades.edits import new_cascade
from dltm_gpu.cascades.growth import Growth, grow, grown_from, has_reached, rewind
from dltm_gpu.cascades.state import NO_LIMIT, Cascade, begin_edit, undo
from dltm_gpu.model.graph import Indices, Mask
from dltm_gpu.search.run import Run

ARCS_A_SLICE = 20_000_000
MOST_PASSES, FEWEST_PASSES, GAIN_A_PASS = 1000, 40, 2e-5
"""Over the network. Where each seed holds up most of the cascade, few can go and each takes a pass."""


def prune(run: Run, seeds: Indices) -> Indices:
    """`seeds` without those that the others can do without, trying the fewest arcs for their cost first."""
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
def _decide(
    growth: Growth, seeds: Indices, kept: Mask, target: int, stack: NDArray[np.int64], depth: int
) -> int:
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
