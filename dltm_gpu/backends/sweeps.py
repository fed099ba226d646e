"""Φ of 64 children at a time: each vertex has a word with one bit a child.

A vertex is updated by summing its incoming arcs in all 64 lanes at once. Children mostly follow their parent,
so a first pass in the parent's activation order does most of the work, and a worklist does the rest. A vertex
enters the worklist only if the neighbours that are active in *some* lane could tip it, which spares the
vector work for most of the network.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.backends import lanes
from dltm_gpu.backends.lanes import LANES
from dltm_gpu.backends.protocol import Batch
from dltm_gpu.graph import Graph, Indices, Integers, Mask
from dltm_gpu.jit import compiled, inlined

GAVE_UP = -1
ALL_LANES = np.uint64(2**64 - 1)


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
    barred: Mask
    """In the worklist already, or active in every lane."""
    worklist: Indices
    """A ring whose length is a power of two above n."""
    totals: Integers


def new_workspace(n: int) -> Workspace:
    parent, group = (
        State(np.empty(n, np.uint64), np.empty(n, np.int32), np.empty(n, bool)) for _ in range(2)
    )
    ring = np.empty(1 << n.bit_length(), np.uint32)
    return Workspace(
        parent, group, np.empty(n, np.uint32), np.empty(n, bool), ring, np.empty(LANES, np.int32)
    )


@compiled
def spread_children(graph: Graph, batch: Batch, space: Workspace, counts: Integers) -> None:
    """Fill `counts`; it says `GAVE_UP` for groups that are cheaper to simulate one by one."""
    inherited = _spread_parent(graph, batch.parent, space)
    for first in range(0, len(counts), LANES):
        width = min(LANES, len(counts) - first)
        reached = _seed_group(batch, first, width, space, inherited)
        for position in range(len(batch.parent), inherited):
            vertex = space.order[position]
            space.group.words[vertex] |= _tipped_lanes(graph, space.group.words, vertex)
        reached = _settle(graph, space, inherited, reached)
        sums = lanes.zeros()
        for position in range(reached):
            sums = lanes.add_where(sums, space.group.words[space.order[np.uint64(position)]], 1)
        lanes.store(sums, space.totals)
        for lane in range(width):
            counts[first + lane] = GAVE_UP if reached == GAVE_UP else space.totals[lane]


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
        space.barred[vertex] = False
    for lane in range(width):
        for flipped in batch.flips[batch.starts[first + lane] : batch.starts[first + lane + 1]]:
            words[flipped] ^= np.uint64(1) << np.uint64(lane)
            if not reached[flipped]:
                reached[flipped], space.order[end] = True, flipped
                end += 1
    return end


@inlined
def _tipped_lanes(graph: Graph, words: NDArray[np.uint64], vertex: np.uint32) -> np.uint64:
    sums = lanes.zeros()
    for arc in range(graph.in_start[vertex], graph.in_start[vertex + 1]):
        sums = lanes.add_where(sums, words[graph.in_tail[arc]], graph.in_weight[arc])
    return lanes.at_least(sums, graph.threshold[vertex])


@inlined
def _settle(graph: Graph, space: Workspace, inherited: int, end: int) -> int:
    """Run the worklist to the fixed point; returns how many vertices are reached, or `GAVE_UP`."""
    words, lack, reached = space.group
    wrap = len(space.worklist) - 1
    taken = put = 0
    for vertex in space.order[:end]:
        space.barred[vertex] = (words[vertex] == ALL_LANES) | (lack[vertex] <= 0)
        space.worklist[np.uint64(put)] = vertex
        put += (words[vertex] != ALL_LANES) & (lack[vertex] <= 0)
    for vertex in space.order[inherited:end]:
        put = _wake_heads(graph, space, vertex, 1, put)
    # A hub beside a long path is summed again at every step of the path; this keeps such cases linear.
    allowance = LANES * (len(graph.in_tail) + len(words))
    while taken < put:
        vertex = space.worklist[np.uint64(taken & wrap)]
        taken += 1
        allowance -= graph.in_start[vertex + 1] - graph.in_start[vertex]
        if allowance < 0:
            return GAVE_UP
        word = words[vertex] | _tipped_lanes(graph, words, vertex)
        space.barred[vertex] = word == ALL_LANES
        if word != words[vertex]:
            words[vertex] = word
            is_new = not reached[vertex]
            if is_new:
                reached[vertex], space.order[end] = True, vertex
                end += 1
            put = _wake_heads(graph, space, vertex, int(is_new), put)
    return end


@inlined
def _wake_heads(graph: Graph, space: Workspace, tail: np.uint32, is_new: int, put: int) -> int:
    """List the heads that a change in `tail` may tip, without a branch that the processor would guess."""
    wrap = len(space.worklist) - 1
    for arc in range(graph.out_start[tail], graph.out_start[tail + 1]):
        head = graph.out_head[arc]
        lack = space.group.lack[head] - graph.out_weight[arc] * is_new
        space.group.lack[head] = lack
        wakes = (lack <= 0) & ~space.barred[head]
        space.barred[head] |= wakes
        space.worklist[np.uint64(put & wrap)] = head
        put += wakes
    return put
