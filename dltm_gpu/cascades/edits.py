"""A seed set's cascade, kept exact while seeds come and go, with undo; with a deadline or without."""

from typing import Any

import numpy as np

from dltm_gpu.base.jit import compiled, inlined
from dltm_gpu.cascades import timed, untimed
from dltm_gpu.cascades.state import INACTIVE, LAST_TICK, NO_LIMIT, SEED, TALLY, VERTEX, Cascade, begin_edit
from dltm_gpu.model.graph import Graph, Indices, Integers


def new_cascade(graph: Graph, seeds: Indices) -> Cascade:
    room = graph.n + 1
    own = graph.threshold, np.zeros(graph.n, VERTEX), np.zeros(1, TALLY)
    outgoing = graph.out_start, graph.out_head, graph.out_weight
    incoming = graph.in_start, graph.in_tail, graph.in_weight
    saved, saved_state = np.empty(room, np.uint32), np.empty(room, VERTEX)
    lists = np.empty(room, np.uint32), np.empty(room, np.int32), np.empty(room, np.uint32)
    timing: tuple[int, Any, Any] = NO_LIMIT, None, None
    if graph.has_deadline:
        timing = SEED + graph.deadline, np.zeros(graph.n, bool), np.zeros(graph.deadline + 1, np.int32)
    cascade = Cascade(*own, *outgoing, graph.value, saved, saved_state, *lists, *incoming, *timing)
    cascade.tally["last_work"] = NO_LIMIT
    reset(cascade, seeds)
    return cascade


@compiled
def reset(cascade: Cascade, seeds: Indices) -> None:
    """Start afresh from `seeds`."""
    tally = cascade.tally[0]
    tally.value, tally.clock, tally.epoch = 0, SEED, 0
    for vertex in range(len(cascade.state)):
        state = cascade.state[vertex]
        state.lack, state.slack, state.rank, state.epoch = cascade.threshold[vertex], 0, INACTIVE, 0
    begin_edit(cascade)
    exchange(cascade, seeds, seeds[:0])
    begin_edit(cascade)


@inlined
def add(cascade: Cascade, seed: np.uint32) -> None:
    """Make a vertex a seed; nothing changes if it is one."""
    _add(cascade, cascade.by_rank, seed)


@inlined
def remove(cascade: Cascade, seed: np.uint32, most_work: int) -> bool:
    """Make a seed an ordinary vertex.

    Returns False if switching off took more than `most_work` arcs; only `undo` may follow then.
    """
    return _remove(cascade, cascade.by_rank, seed, most_work)


@inlined
def exchange(cascade: Cascade, entering: Indices, leaving: Indices) -> None:
    """Add and remove many seeds. The state that results does not depend on their order."""
    _exchange(cascade, cascade.by_rank, entering, leaving)


# Numba compiles just one branch where it asks whether an argument is None.
@inlined
def _add(cascade: Cascade, by_rank: Integers | None, seed: np.uint32) -> None:
    if by_rank is None:
        untimed.add(cascade, seed)
    else:
        timed.add(cascade, seed)


@inlined
def _remove(cascade: Cascade, by_rank: Integers | None, seed: np.uint32, most_work: int) -> bool:
    if by_rank is None:
        return untimed.remove(cascade, seed, most_work)
    return timed.remove(cascade, seed, most_work)


@inlined
def _exchange(cascade: Cascade, by_rank: Integers | None, entering: Indices, leaving: Indices) -> None:
    if by_rank is None:
        untimed.exchange(cascade, entering, leaving)
    else:
        timed.exchange(cascade, entering, leaving)


@inlined
def commit(cascade: Cascade) -> None:
    """Keep all changes since the last commit."""
    tally = cascade.tally[0]
    if tally.epoch + 1 >= LAST_TICK:
        tally.epoch = 0
        for vertex in range(len(cascade.state)):
            cascade.state[vertex].epoch = 0
    begin_edit(cascade)
    if tally.clock >= LAST_TICK:  # Under a deadline it stands still.
        untimed.rebuild(cascade)
