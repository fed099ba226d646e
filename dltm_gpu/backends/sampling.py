"""Φ of one seed set under 64 draws at a time: each vertex has a word with one bit a draw.

A vertex is updated by summing its incoming arcs in all 64 lanes at once. That is put off until its neighbours
have gained as much weight as its nearest draw lacked, so most of the network never has its thresholds drawn.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.backends import lanes
from dltm_gpu.backends.drawn import Drawn, Words, begin, new_drawn, plant, row_of, trait_bits, turn_to
from dltm_gpu.backends.draws import Draws
from dltm_gpu.backends.exposure import ARCS_SEEN, UNSEEN, level_of
from dltm_gpu.backends.lanes import ALL_LANES, LANES
from dltm_gpu.backends.protocol import Batch, Tickets
from dltm_gpu.base.halt import halted
from dltm_gpu.base.jit import compiled, inlined
from dltm_gpu.base.teamwork import claim
from dltm_gpu.model.chance.compiled import resists, starts
from dltm_gpu.model.graph import Graph, Indices, Integers, Longs, Mask

TOTALS = 0
"""The row of `Drawn.negated` that holds each draw's total."""
ARCS_A_TURN = 16
"""A hub waits a turn of the worklist for every so many arcs, or a path beside it would be quadratic."""
WORTH_A_SWEEP = 32
"""While one vertex in so many is due for an update, looking at all is quicker than keeping a worklist."""
_LEVEL = level_of(np.arange(ARCS_SEEN + 1), np.arange(ARCS_SEEN + 1)[:, None]).astype(np.uint8)


class Samples(NamedTuple):
    words: Words
    lack: Integers
    """No draw in which the vertex is inactive lacks less weight than this."""
    drawn: Drawn
    due: NDArray[np.int64]
    """The first turn at which a vertex may be updated again."""
    listed: Mask
    worklist: Indices
    """A ring whose length is a power of two above n."""


def new_samples(graph: Graph) -> Samples:
    words, lack, due, listed = (np.zeros(graph.n, kind) for kind in (np.uint64, np.int32, np.int64, bool))
    worklist = np.empty(1 << graph.n.bit_length(), np.uint32)
    return Samples(words, lack, new_drawn(graph.n), due, listed, worklist)


@compiled
def sample_children(
    graph: Graph, batch: Batch, draws: Draws, counts: Longs, kept: Words, space: Samples, tickets: Tickets
) -> None:
    """Fill a row of `counts` for each child. If `kept` has room, each row gets the words of 64 draws."""
    drawn = space.drawn
    begin(drawn)
    while not halted(tickets.halt):
        group, child = divmod(claim(tickets.claimed, 1), max(len(counts), 1))
        first = group * LANES
        if first >= draws.size or not len(counts):
            return
        width = min(LANES, draws.size - first)
        turn_to(draws, draws.first + first, drawn)
        plant(batch, child, draws, drawn, space.words, space.lack)
        _settle(graph, draws, space)
        totals, total = lanes.zeros(), 0
        for vertex, word in enumerate(space.words):
            if word:
                totals = lanes.add_where(totals, word, np.int32(graph.value[vertex]))
                total += graph.value[vertex]
        lanes.store(drawn.negated, TOTALS, totals)
        for lane in range(width):
            counts[child, first + lane] = drawn.negated[TOTALS, lane]
        if total >= 2**31:  # The lanes may have overflowed.
            lanes.sum_values(space.words, graph.value, counts[child][first : first + width])
        for vertex in range(kept.shape[1]):
            kept[group, vertex] = space.words[vertex]


@inlined
def _settle(graph: Graph, draws: Draws, space: Samples) -> None:
    for vertex, word in enumerate(space.words):
        space.due[vertex] = 0
        if word:
            _announce(graph, space, np.uint32(vertex), word)
    put = _list_all(space)
    while put * WORTH_A_SWEEP > len(space.lack):
        for vertex in space.worklist[:put]:
            _update(graph, draws, space, vertex)
        put = _list_all(space)
    for vertex in space.worklist[:put]:
        space.listed[vertex] = True
    turn = 0
    while turn < put:
        vertex = space.worklist[np.uint64(turn & (len(space.worklist) - 1))]
        turn += 1
        space.listed[vertex], before = False, space.words[vertex]
        if turn < space.due[vertex]:
            put = _list_if_short(space, vertex, put)
            continue
        space.due[vertex] = turn + (graph.in_start[vertex + 1] - graph.in_start[vertex]) // ARCS_A_TURN
        _update(graph, draws, space, vertex)
        if space.words[vertex] != before:
            for head in graph.out_head[graph.out_start[vertex] : graph.out_start[vertex + 1]]:
                put = _list_if_short(space, head, put)


@inlined
def _list_all(space: Samples) -> int:
    put = 0
    for vertex in range(len(space.lack)):
        space.worklist[np.uint64(put)] = vertex
        put += space.lack[vertex] <= 0
    return put


@inlined
def _list_if_short(space: Samples, vertex: np.uint32, put: int) -> int:
    if space.lack[vertex] <= 0 and not space.listed[vertex]:
        space.worklist[np.uint64(put & (len(space.worklist) - 1))], space.listed[vertex] = vertex, True
        put += 1
    return put


@inlined
def _update(graph: Graph, draws: Draws, space: Samples, vertex: np.uint32) -> None:
    sums = lanes.load(space.drawn.negated, row_of(draws, space.drawn, vertex))
    for arc in range(graph.in_start[vertex], graph.in_start[vertex + 1]):
        sums = lanes.add_by_table(sums, space.words[graph.in_tail[arc]], graph.in_weight[arc])
    before = space.words[vertex]
    space.words[vertex] = active = before | lanes.at_least(sums, np.int32(0))
    space.lack[vertex] = 1 if active == ALL_LANES else -lanes.highest_negative(sums)
    if active != before:
        _announce(graph, space, vertex, active ^ before)


@inlined
def _announce(graph: Graph, space: Samples, tail: np.uint32, fresh: np.uint64) -> None:
    """Tell the heads of `tail` that it has become active in the `fresh` draws."""
    for arc in range(graph.out_start[tail], graph.out_start[tail + 1]):
        head = graph.out_head[arc]
        gained = graph.out_weight[arc] * (fresh & ~space.words[head] != 0)
        space.lack[head] = max(space.lack[head] - gained, 0)


@compiled
def count_tipping(draws: Draws, words: Words, counts: Longs) -> None:
    """`words` has a row for each 64 draws."""
    for vertex, cuts in enumerate(draws.cuts):
        for row in range(len(words)):
            ordinary, tipped, active = np.int32(0), np.int32(0), words[row, vertex]
            for lane in range(min(LANES, draws.size - row * LANES)):
                bits = trait_bits(draws, vertex, draws.first + row * LANES + lane)
                is_ordinary = ~(resists(bits, cuts) | starts(bits, cuts))
                ordinary += is_ordinary
                tipped += is_ordinary & (active >> np.uint64(lane) & np.uint64(1) != 0)
            counts[0, vertex] += ordinary
            counts[1, vertex] += tipped


@compiled
def count_cells(
    graph: Graph, strata: Indices, words: Words, draws: int, table: Integers, cells: Longs
) -> None:
    """`table` is a row of lanes to work in."""
    for vertex, stratum in enumerate(strata):
        first = graph.in_start[vertex]
        arcs = min(np.int64(graph.in_start[vertex + 1] - first), ARCS_SEEN)
        for row in range(len(words)):
            sums, active = lanes.zeros(), words[row, vertex]
            for tail in graph.in_tail[first : first + arcs]:
                sums = lanes.add_where(sums, words[row, tail], np.int32(strata[tail] != UNSEEN))
            lanes.store(table, 0, sums)
            for lane in range(min(LANES, draws - row * LANES)):
                cells[stratum, _LEVEL[arcs, table[0, lane]], active >> np.uint64(lane) & np.uint64(1)] += 1
