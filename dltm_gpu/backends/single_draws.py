"""Φ under one draw at a time, for the cost of the arcs that its cascade touches.

Where thresholds may be anything from 0 up, as in the classic models, the cascades of 64 draws have little in
common. On a large network the lanes then only add work, and a table of thresholds that fills the memory.
"""

import numpy as np

from dltm_gpu.backends.drawn import random_bits, threshold_of, trait_bits, vertex_word
from dltm_gpu.backends.draws import Draws
from dltm_gpu.backends.lanes import LANES
from dltm_gpu.backends.protocol import Tickets
from dltm_gpu.base.halt import halted
from dltm_gpu.base.jit import compiled, inlined
from dltm_gpu.base.teamwork import claim
from dltm_gpu.model.chance.compiled import heeds, inverse_cdf, resists, starts
from dltm_gpu.model.graph import NEVER_TIPPED, Graph, Indices, Integers, Longs

LEAST_VERTICES = 2**15
UNTOUCHED, ACTIVE = 0, -1
"""In place of a lack."""
Space = tuple[Integers, Indices, Indices]


def suits(draws: Draws) -> bool:
    lows = draws.ranges[:: 1 + len(draws.ranges) // 1024, 0]
    return len(draws.ranges) >= LEAST_VERTICES and 2 * int(np.count_nonzero(lows)) < len(lows)


@compiled
def sample_seeds(
    graph: Graph, seeds: Indices, draws: Draws, counts: Longs, kept: Longs, space: Space, tickets: Tickets
) -> None:
    """`lack` is all 0 before and after. If `kept` has room, each active vertex adds its draw's bit there."""
    lack, order, touched = space
    while not halted(tickets.halt):
        number = claim(tickets.claimed, 1)
        if number >= draws.size:
            return
        draw, end, seen, value = draws.first + number, 0, 0, 0
        for vertex in range(len(draws.cuts)):
            if draws.cuts[vertex, 3] < 2**31 and starts(trait_bits(draws, vertex, draw), draws.cuts[vertex]):
                lack[vertex], order[end], end = ACTIVE, vertex, end + 1
        for seed in seeds:
            if not len(draws.cuts) or heeds(trait_bits(draws, seed, draw), draws.cuts[seed]):
                lack[seed], order[end], end = ACTIVE, seed, end + 1
        first = rounds = 0
        while first < end and rounds < graph.deadline:
            front, first, rounds = order[first:end], end, rounds + 1
            for tail in front:
                for arc in range(graph.out_start[tail], graph.out_start[tail + 1]):
                    head = graph.out_head[arc]
                    if lack[head] == UNTOUCHED:
                        lack[head], touched[seen], seen = drawn_threshold(draws, head, draw), head, seen + 1
                    if lack[head] > graph.out_weight[arc]:
                        lack[head] -= graph.out_weight[arc]
                    elif lack[head] != ACTIVE:
                        lack[head], order[end], end = ACTIVE, head, end + 1
        for vertex in order[:end]:
            lack[vertex], value = UNTOUCHED, value + graph.value[vertex]
            if len(kept):
                claim(kept[number // LANES][vertex:], np.int64(1) << number % LANES)
        for vertex in touched[:seen]:
            lack[vertex] = UNTOUCHED
        counts[number] = value


@inlined
def drawn_threshold(draws: Draws, vertex: np.uint32, draw: int) -> int:
    if len(draws.cuts) and resists(trait_bits(draws, int(vertex), draw), draws.cuts[vertex]):
        return NEVER_TIPPED
    own, bits = draws.ranges[vertex], random_bits(vertex_word(draws.key, vertex), draw)
    if len(draws.quantiles):
        bits = inverse_cdf(bits, draws.quantiles)
    return threshold_of(bits, own[0], own[1], own[2], own[3])
