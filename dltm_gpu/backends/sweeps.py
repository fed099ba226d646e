"""Φ of 64 children at a time: each vertex has a word with one bit a child.

A vertex is updated by summing its incoming arcs in all 64 lanes at once. Children mostly follow their parent,
so a first pass in the parent's activation order does most of the work, and a worklist does the rest. A vertex
enters the worklist only if the neighbours that are active in *some* lane could tip it, which spares the
vector work for most of the network. A hub keeps its sums and has changes added to them, so that no order of
activation makes the work more than linear.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.backends import lanes
from dltm_gpu.backends.lanes import ALL_LANES, LANES
from dltm_gpu.backends.protocol import Batch, Tickets
from dltm_gpu.base.halt import halted
from dltm_gpu.base.jit import compiled, inlined
from dltm_gpu.base.teamwork import claim
from dltm_gpu.model.graph import Graph, Indices, Integers, Longs, Mask

HUB_DEGREE = 16
TOTALS = 0
"""The row of `Workspace.sums` that holds each child's total."""


class State(NamedTuple):
    words: NDArray[np.uint64]
    lack: Integers
    """The threshold less the inflow from all reached vertices."""
    reached: Mask
    """Active in the parent or in some lane."""


class Workspace(NamedTuple):
    parent: State
    group: State
    order: Indices
    """The reached vertices: the parent's in activation order, then the group's own."""
    listed: Mask
    worklist: Indices
    """A ring whose length is a power of two above n."""
    row: Indices
    """A hub's row of `sums`; 0 until it has one."""
    sums: Integers
    narrow: Integers
    """The values, which are summed on the way. If they are too wide for the lanes, these are 0."""
    is_wide: bool


def new_workspace(graph: Graph) -> Workspace:
    n = graph.n
    parent, group = (State(np.empty(n, np.uint64), np.empty(n, np.int32), np.empty(n, bool)) for _ in "pg")
    order, listed, row = np.empty(n, np.uint32), np.zeros(n, bool), np.zeros(n, np.uint32)
    worklist = np.empty(1 << n.bit_length(), np.uint32)
    hubs = int(np.count_nonzero(graph.in_degree() >= HUB_DEGREE))
    is_wide = bool(graph.value.sum() >= 2**31)
    narrow = (graph.value * (not is_wide)).astype(np.int32)
    return Workspace(parent, group, order, listed, worklist, row, lanes.new_table(1 + hubs), narrow, is_wide)


@compiled
def spread_children(graph: Graph, batch: Batch, totals: Longs, space: Workspace, tickets: Tickets) -> None:
    """Φ of each child. Values that are too wide for the lanes are summed in a pass of their own."""
    inherited = _spread_parent(graph, batch.parent, space)
    while not halted(tickets.halt):
        first = claim(tickets.claimed, LANES)
        width = min(LANES, len(totals) - first)
        if width <= 0:
            return
        reached = _seed_group(batch, first, width, space, inherited)
        for vertex in space.order[len(batch.parent) : inherited]:
            inflow = _inflow(graph, space.group.words, vertex)
            space.group.words[vertex] |= lanes.at_least(inflow, graph.threshold[vertex])
        sums = _settle(graph, space, inherited, reached)
        lanes.store(space.sums, TOTALS, sums)
        for lane in range(width):
            totals[first + lane] = space.sums[TOTALS, lane]
        if space.is_wide:
            lanes.sum_values(space.group.words, graph.value, totals[first : first + width])


@inlined
def _spread_parent(graph: Graph, seeds: Indices, space: Workspace) -> int:
    words, lack, reached = space.parent
    for vertex in range(len(words)):
        words[vertex], lack[vertex], reached[vertex] = 0, graph.threshold[vertex], False
    for position, seed in enumerate(seeds):
        words[seed], reached[seed], space.order[position] = ALL_LANES, True, seed
    position, end = 0, len(seeds)
    while position < end:
        tail = space.order[position]
        position += 1
        for arc in range(graph.out_start[tail], graph.out_start[tail + 1]):
            head = graph.out_head[arc]
            lack[head] -= graph.out_weight[arc]
            if lack[head] <= 0 and not reached[head]:
                reached[head], space.order[end] = True, head
                end += 1
    return end


@inlined
def _seed_group(batch: Batch, first: int, width: int, space: Workspace, end: int) -> int:
    """Set the words to the children's seeds; returns how many vertices are then reached."""
    words, lack, reached = space.group
    # One array a loop, so that each becomes a block copy.
    for vertex in range(len(words)):
        words[vertex] = space.parent.words[vertex]
    for vertex in range(len(words)):
        lack[vertex] = space.parent.lack[vertex]
    for vertex in range(len(words)):
        reached[vertex] = space.parent.reached[vertex]
    for vertex in range(len(words)):
        space.listed[vertex] = False
    for vertex in range(len(words)):
        space.row[vertex] = 0
    for lane in range(width):
        for flipped in batch.flips[batch.starts[first + lane] : batch.starts[first + lane + 1]]:
            words[flipped] ^= np.uint64(1) << np.uint64(lane)
            if not reached[flipped]:
                reached[flipped], space.order[end] = True, flipped
                end += 1
    return end


@inlined
def _inflow(graph: Graph, words: NDArray[np.uint64], vertex: np.uint32) -> Any:
    sums = lanes.zeros()
    for arc in range(graph.in_start[vertex], graph.in_start[vertex + 1]):
        sums = lanes.add_where(sums, words[graph.in_tail[arc]], graph.in_weight[arc])
    return sums


@inlined
def _settle(graph: Graph, space: Workspace, inherited: int, end: int) -> Any:
    """Run the worklist to the fixed point; returns the children's totals."""
    words, lack, _ = space.group
    totals = lanes.zeros()
    taken = put = rows = 0
    for vertex in space.order[:end]:
        totals = lanes.add_where(totals, words[vertex], space.narrow[vertex])
        put = _list_if_open(space, vertex, put)
    for tail in space.order[inherited:end]:
        for arc in range(graph.out_start[tail], graph.out_start[tail + 1]):
            head = graph.out_head[arc]
            before = lack[head]
            lack[head] = before - graph.out_weight[arc]
            if (before > 0) & (lack[head] <= 0):
                put = _list_if_open(space, head, put)
    while taken < put:
        vertex = space.worklist[np.uint64(taken & (len(space.worklist) - 1))]
        taken += 1
        space.listed[vertex] = False
        if space.row[vertex]:
            inflow = lanes.load(space.sums, space.row[vertex])
        else:
            inflow = _inflow(graph, words, vertex)
            if graph.in_start[vertex + 1] - graph.in_start[vertex] >= HUB_DEGREE:
                rows += 1
                space.row[vertex] = rows
                lanes.store(space.sums, rows, inflow)
        fresh = lanes.at_least(inflow, graph.threshold[vertex]) & ~words[vertex]
        if fresh:
            words[vertex] |= fresh
            totals = lanes.add_where(totals, fresh, space.narrow[vertex])
            put = _announce(graph, space, vertex, fresh, put)
    return totals


@inlined
def _list_if_open(space: Workspace, vertex: np.uint32, put: int) -> int:
    """List a vertex that may still be tipped in some lane, without a branch for the processor to guess."""
    is_open = (space.group.lack[vertex] <= 0) & (space.group.words[vertex] != ALL_LANES)
    space.worklist[np.uint64(put & (len(space.worklist) - 1))] = vertex
    put += is_open & ~space.listed[vertex]
    space.listed[vertex] |= is_open
    return put


@inlined
def _announce(graph: Graph, space: Workspace, tail: np.uint32, fresh: np.uint64, put: int) -> int:
    """Tell the heads of `tail` that it has become active in the `fresh` lanes."""
    words, lack, reached = space.group
    is_new = not reached[tail]
    reached[tail] = True
    for arc in range(graph.out_start[tail], graph.out_start[tail + 1]):
        head, weight = graph.out_head[arc], graph.out_weight[arc]
        left = lack[head] - weight * is_new
        lack[head] = left
        if (left <= 0) & (fresh & ~words[head] != 0):
            row = space.row[head]
            if row:
                lanes.store(space.sums, row, lanes.add_where(lanes.load(space.sums, row), fresh, weight))
            put = _list_if_open(space, head, put)
    return put
