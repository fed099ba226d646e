"""Φ under a deadline, 64 children or draws at a time, with one bit for each.

Rounds must be kept apart here, so all of a round's gains are found before any is written. A vertex is looked
at only after a neighbour gained, and once those that are active in some lane could tip it.
"""

from typing import NamedTuple

import numpy as np

from dltm_gpu.backends import lanes
from dltm_gpu.backends.drawn import Drawn, Words, begin, new_drawn, plant, row_of, turn_to
from dltm_gpu.backends.draws import Draws
from dltm_gpu.backends.lanes import ALL_LANES, LANES
from dltm_gpu.backends.protocol import Batch, Tickets
from dltm_gpu.base.halt import Halt, halted
from dltm_gpu.base.jit import compiled, inlined
from dltm_gpu.base.teamwork import claim
from dltm_gpu.model.graph import Graph, Indices, Integers, Longs, Mask

AS_GIVEN = Draws(np.empty((0, 4), np.int32), np.empty(0, np.uint32), np.uint64(0), 0, 0)


class Rounds(NamedTuple):
    words: Words
    gains: Words
    """Of the vertices in `due`."""
    lack: Integers
    """No lane lacks less weight than this."""
    due: Indices
    gainers: Indices
    was_idle: Mask
    """For each of the `gainers`: it was active in no lane before."""
    listed: Mask
    drawn: Drawn


def new_rounds(graph: Graph) -> Rounds:
    kinds = np.uint64, np.uint64, np.int32, np.uint32, np.uint32, bool, bool
    return Rounds._make([*(np.zeros(graph.n, kind) for kind in kinds), new_drawn(graph.n)])


@compiled
def run_rounds(
    graph: Graph, batch: Batch, draws: Draws, totals: Longs, kept: Words, space: Rounds, tickets: Tickets
) -> None:
    """Fill `totals` for each child, or for each child and draw. The rest is as in `sample_children`."""
    children = len(batch.starts) - 1
    begin(space.drawn)
    while children and not halted(tickets.halt):
        ticket = claim(tickets.claimed, 1)
        child, draw = (ticket % children, ticket // children * LANES) if draws.size else (ticket * LANES, 0)
        width = min(LANES, draws.size - draw if draws.size else children - child)
        if width <= 0:
            return
        if draws.size:
            turn_to(draws, draws.first + draw, space.drawn)
            plant(batch, child, draws, space.drawn, space.words, space.lack)
        else:
            _plant_children(graph, batch, child, width, space)
        _spread(graph, draws, space, tickets.halt)
        first = child * max(draws.size, 1) + draw
        lanes.sum_values(space.words, graph.value, totals[first : first + width])
        for vertex in range(kept.shape[1]):
            kept[draw // LANES, vertex] = space.words[vertex]


@inlined
def _plant_children(graph: Graph, batch: Batch, child: int, width: int, space: Rounds) -> None:
    for vertex in range(len(space.words)):
        space.words[vertex], space.lack[vertex] = 0, graph.threshold[vertex]
    for seed in batch.parent:
        space.words[seed] = ALL_LANES
    for lane in range(width):
        for flipped in batch.flips[batch.starts[child + lane] : batch.starts[child + lane + 1]]:
            space.words[flipped] ^= np.uint64(1) << np.uint64(lane)


@inlined
def _spread(graph: Graph, draws: Draws, space: Rounds, halt: Halt) -> None:
    gainers = 0
    for vertex, word in enumerate(space.words):
        if word:
            space.gainers[gainers], space.was_idle[gainers] = vertex, True
            gainers += 1
    for _ in range(graph.deadline):
        if not gainers or halted(halt):
            return
        due = _list_due(graph, space, gainers)
        for place, head in enumerate(space.due[:due]):
            reached = _reached(graph, draws, space, head)
            space.gains[place] = reached & ~space.words[head]
        gainers = 0
        for place, head in enumerate(space.due[:due]):
            space.listed[head] = False
            if space.gains[place]:
                space.gainers[gainers], space.was_idle[gainers] = head, space.words[head] == 0
                space.words[head] |= space.gains[place]
                gainers += 1


@inlined
def _list_due(graph: Graph, space: Rounds, gainers: int) -> int:
    due = 0
    for place, tail in enumerate(space.gainers[:gainers]):
        for arc in range(graph.out_start[tail], graph.out_start[tail + 1]):
            head = graph.out_head[arc]
            space.lack[head] -= graph.out_weight[arc] * space.was_idle[place]
            if (space.lack[head] <= 0) & (space.words[tail] & ~space.words[head] != 0) & ~space.listed[head]:
                space.due[due], space.listed[head] = head, True
                due += 1
    return due


@inlined
def _reached(graph: Graph, draws: Draws, space: Rounds, vertex: np.uint32) -> np.uint64:
    sums, limit = lanes.zeros(), graph.threshold[vertex]
    if draws.size:
        sums, limit = lanes.load(space.drawn.negated, row_of(draws, space.drawn, vertex)), np.int32(0)
    for arc in range(graph.in_start[vertex], graph.in_start[vertex + 1]):
        sums = lanes.add_where(sums, space.words[graph.in_tail[arc]], graph.in_weight[arc])
    return lanes.at_least(sums, limit)
