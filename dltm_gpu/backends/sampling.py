"""Φ of one seed set under 64 draws at a time: each vertex has a word with one bit a draw.

A vertex is updated by summing its incoming arcs in all 64 lanes at once. That is put off until its neighbours
have gained as much weight as its nearest draw lacked, so most of the network never has its thresholds drawn.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.backends import draws as generator
from dltm_gpu.backends import lanes
from dltm_gpu.backends.draws import Draws
from dltm_gpu.backends.lanes import ALL_LANES, LANES
from dltm_gpu.backends.protocol import Batch
from dltm_gpu.base.halt import Halt, halted
from dltm_gpu.base.jit import compiled, inlined
from dltm_gpu.base.teamwork import claim
from dltm_gpu.model.chance import quantiles
from dltm_gpu.model.graph import Graph, Indices, Integers, Longs, Mask

TOTALS = 0
"""The row of `Samples.sums` that holds each draw's total."""
ARCS_A_TURN = 16
"""A hub waits a turn of the worklist for every so many arcs, or a path beside it would be quadratic."""
WORTH_A_SWEEP = 32
"""While one vertex in so many is due for an update, looking at all is quicker than keeping a worklist."""

_bent = inlined(quantiles.bent)
_vertex_word = inlined(generator.vertex_word)
_random_bits = inlined(generator.random_bits)
_threshold_of = inlined(generator.threshold_of)


class Samples(NamedTuple):
    words: NDArray[np.uint64]
    lack: Integers
    """No draw in which the vertex is inactive lacks less weight than this."""
    row: Indices
    """A vertex's row of `sums`; 0 until it has one."""
    sums: Integers
    """The thresholds, negated."""
    due: NDArray[np.int64]
    """The first turn at which a vertex may be updated again."""
    listed: Mask
    worklist: Indices
    """A ring whose length is a power of two above n."""
    hits: Indices
    """In how many draws each vertex has been active."""


def new_samples(graph: Graph) -> Samples:
    n = graph.n
    return Samples(
        np.empty(n, np.uint64),
        np.empty(n, np.int32),
        np.empty(n, np.uint32),
        lanes.new_table(n + 1),
        np.empty(n, np.int64),
        np.zeros(n, bool),
        np.empty(1 << n.bit_length(), np.uint32),
        np.zeros(n, np.uint32),
    )


@compiled
def sample_children(
    graph: Graph,
    batch: Batch,
    draws: Draws,
    space: Samples,
    claimed: NDArray[np.int64],
    halt: Halt,
    counts: Longs,
) -> None:
    """Fill a row of `counts` for each child. Threads share the groups of draws through `claimed`."""
    groups = (draws.size + LANES - 1) // LANES
    while not halted(halt):
        child, group = divmod(claim(claimed, 1), groups)
        if child >= len(counts):
            return
        first = group * LANES
        width = min(LANES, draws.size - first)
        _plant(graph, batch, child, draws, space)
        _settle(graph, draws, draws.first + first, space)
        totals, total, wanted = lanes.zeros(), 0, ALL_LANES >> np.uint64(LANES - width)
        for vertex, word in enumerate(space.words):
            if word:
                totals = lanes.add_where(totals, word, np.int32(graph.value[vertex]))
                total += graph.value[vertex]
                space.hits[vertex] += lanes.count(word & wanted)
        lanes.store(space.sums, TOTALS, totals)
        for lane in range(width):
            counts[child, first + lane] = space.sums[TOTALS, lane]
        if total >= 2**31:  # The lanes may have overflowed.
            lanes.sum_values(space.words, graph.value, counts[child][first : first + width])


@inlined
def _plant(graph: Graph, batch: Batch, child: int, draws: Draws, space: Samples) -> None:
    for vertex in range(len(space.words)):
        space.words[vertex], space.row[vertex], space.due[vertex] = 0, 0, 0
        space.lack[vertex] = lowest_draw(draws, vertex)
    for seed in batch.parent:
        space.words[seed] = ALL_LANES
    for flipped in batch.flips[batch.starts[child] : batch.starts[child + 1]]:
        space.words[flipped] ^= ALL_LANES
    for vertex in range(len(space.words)):
        if space.words[vertex]:
            _announce(graph, space, np.uint32(vertex), ALL_LANES)


@inlined
def lowest_draw(draws: Draws, vertex: int) -> int:
    own = draws.ranges[vertex]
    return _threshold_of(0, own[0], own[1], own[2], own[3])


@inlined
def draw_negated(draws: Draws, first: int, vertex: np.uint32, table: Integers, row: int) -> None:
    own, word = draws.ranges[vertex], _vertex_word(draws.key, vertex)
    low, step, shift, top = own[0], own[1], own[2], own[3]
    for lane in range(LANES):
        bits = _random_bits(word, first + lane)
        if len(draws.quantiles):
            bits = _bent(bits, draws.quantiles)
        table[row, lane] = -_threshold_of(bits, low, step, shift, top)


@inlined
def _settle(graph: Graph, draws: Draws, first: int, space: Samples) -> None:
    rows, put = 0, _list_all(space)
    while put * WORTH_A_SWEEP > len(space.lack):
        for vertex in space.worklist[:put]:
            rows = _update(graph, draws, first, space, vertex, rows)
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
        rows = _update(graph, draws, first, space, vertex, rows)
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
def _update(graph: Graph, draws: Draws, first: int, space: Samples, vertex: np.uint32, rows: int) -> int:
    """Bring a vertex's word up to date; returns how many rows are then in use."""
    if not space.row[vertex]:
        rows += 1
        space.row[vertex] = rows
        draw_negated(draws, first, vertex, space.sums, rows)
    sums = lanes.load(space.sums, space.row[vertex])
    for arc in range(graph.in_start[vertex], graph.in_start[vertex + 1]):
        sums = lanes.add_by_table(sums, space.words[graph.in_tail[arc]], graph.in_weight[arc])
    before, active = space.words[vertex], lanes.at_least(sums, np.int32(0))
    space.words[vertex] = active
    space.lack[vertex] = 1 if active == ALL_LANES else -lanes.highest_negative(sums)
    if active != before:
        _announce(graph, space, vertex, active ^ before)
    return rows


@inlined
def _announce(graph: Graph, space: Samples, tail: np.uint32, fresh: np.uint64) -> None:
    """Tell the heads of `tail` that it has become active in the `fresh` draws."""
    for arc in range(graph.out_start[tail], graph.out_start[tail + 1]):
        head = graph.out_head[arc]
        space.lack[head] = max(
            space.lack[head] - graph.out_weight[arc] * (fresh & ~space.words[head] != 0), 0
        )
