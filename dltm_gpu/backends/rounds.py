"""Φ under a deadline, 64 children or draws at a time: each vertex has a word with one bit for each.

Rounds must be kept apart here, so all of a round's gains are found before any is written. A vertex is looked
at only after a neighbour gained, and once those that are active in some lane could tip it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.backends import lanes
from dltm_gpu.backends.draws import Draws
from dltm_gpu.backends.lanes import ALL_LANES, LANES
from dltm_gpu.backends.protocol import Batch
from dltm_gpu.backends.sampling import draw_negated, lowest_draw
from dltm_gpu.base.halt import Halt, halted
from dltm_gpu.base.jit import compiled, inlined
from dltm_gpu.base.teamwork import claim
from dltm_gpu.model.graph import Graph, Indices, Integers, Longs, Mask

AS_GIVEN = Draws(np.empty((0, 4), np.int32), np.empty(0, np.uint32), np.uint64(0), 0, 0)


class Rounds(NamedTuple):
    words: NDArray[np.uint64]
    gains: NDArray[np.uint64]
    """Of the vertices in `due`."""
    lack: Integers
    """No lane lacks less weight than this."""
    due: Indices
    gainers: Indices
    was_idle: Mask
    """For each of the `gainers`: it was active in no lane before."""
    listed: Mask
    sums: Integers
    hits: Indices
    """In how many draws each vertex has been active."""


def new_rounds(graph: Graph) -> Rounds:
    kinds = np.uint64, np.uint64, np.int32, np.uint32, np.uint32, bool, bool
    return Rounds._make(
        [*(np.zeros(graph.n, kind) for kind in kinds), lanes.new_table(1), np.zeros(graph.n, np.uint32)]
    )


@compiled
def run_rounds(
    graph: Graph, batch: Batch, draws: Draws, space: Rounds, claimed: Longs, halt: Halt, totals: Longs
) -> None:
    """Fill `totals` for each child, or for each child and draw. Threads share groups through `claimed`."""
    groups = (draws.size + LANES - 1) // LANES
    while not halted(halt):
        ticket = claim(claimed, 1)
        child, draw = (ticket // groups, ticket % groups * LANES) if groups else (ticket * LANES, 0)
        if child >= len(batch.starts) - 1:
            return
        width = min(LANES, draws.size - draw if groups else len(totals) - child)
        _plant(graph, batch, child, width, draws, space)
        _spread(graph, draws, draws.first + draw, space, halt)
        first = child * max(draws.size, 1) + draw
        lanes.sum_values(space.words, graph.value, totals[first : first + width])
        for vertex in range(len(space.words) if groups else 0):
            space.hits[vertex] += lanes.count(space.words[vertex] & (ALL_LANES >> np.uint64(LANES - width)))


@inlined
def _plant(graph: Graph, batch: Batch, child: int, width: int, draws: Draws, space: Rounds) -> None:
    for vertex in range(len(space.words)):
        space.words[vertex] = 0
        space.lack[vertex] = lowest_draw(draws, vertex) if draws.size else graph.threshold[vertex]
    for seed in batch.parent:
        space.words[seed] = ALL_LANES
    for lane in range(1 if draws.size else width):
        for flipped in batch.flips[batch.starts[child + lane] : batch.starts[child + lane + 1]]:
            space.words[flipped] ^= ALL_LANES if draws.size else np.uint64(1) << np.uint64(lane)


@inlined
def _spread(graph: Graph, draws: Draws, first_draw: int, space: Rounds, halt: Halt) -> None:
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
            space.gains[place] = _reached(graph, draws, first_draw, space, head) & ~space.words[head]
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
def _reached(graph: Graph, draws: Draws, first_draw: int, space: Rounds, vertex: np.uint32) -> np.uint64:
    sums, limit = lanes.zeros(), graph.threshold[vertex]
    if draws.size:
        draw_negated(draws, first_draw, vertex, space.sums, 0)
        sums, limit = lanes.load(space.sums, 0), np.int32(0)
    for arc in range(graph.in_start[vertex], graph.in_start[vertex + 1]):
        sums = lanes.add_where(sums, space.words[graph.in_tail[arc]], graph.in_weight[arc])
    return lanes.at_least(sums, limit)
