"""Finding the cycles, and the chains longer than a deadline, that a fractional answer leans on."""

from typing import NamedTuple

import numpy as np

from dltm_gpu.base.halt import Halt, halted
from dltm_gpu.base.jit import compiled, inlined
from dltm_gpu.model.graph import Floats, Indices, Longs, indices
from dltm_gpu.proof.relaxation.formulation import Needs

VIOLATION = 0.02
HOP, CROWDING = 0.004, 0.02
"""Added to each arc, so that walks are short; and for each walk that has it, so that they differ."""
CYCLES_A_ROOT = 3
ARCS_READ = 2000
"""In the search for cycles through one root."""
ARCS_A_ROOT = 16
"""Of the room for what is found."""
MOST_ROUNDS = 12


class WalkScratch(NamedTuple):
    distance: Floats
    came_by: Longs
    seen_by: Longs
    keys: Floats
    """With `queue`, a heap."""
    queue: Longs
    sizes: Longs
    """With `arcs`, the cycles that are found."""
    arcs: Longs


def opposite_arcs(needs: Needs) -> Longs:
    """Rows of an arc and of that which runs the other way."""
    head, tail = needs.head.astype(np.int64), needs.tail.astype(np.int64)
    keys, back = head << 32 | tail, tail << 32 | head
    _, own, other = np.intersect1d(back, keys, assume_unique=True, return_indices=True)
    return np.column_stack([own, other])


def short_cycles(needs: Needs, length: Floats, room: Floats, roots: Longs, halt: Halt) -> tuple[Longs, Longs]:
    """Through each root, some that are shorter than its `room`. Returns their sizes and arcs."""
    n, most = needs.n, ARCS_READ + int(np.diff(needs.start).max(initial=0)) + 2
    heap = np.empty(most), np.empty(most, np.int64)
    sizes = np.zeros(CYCLES_A_ROOT * len(roots), np.int64)
    arcs = np.empty(ARCS_A_ROOT * len(roots) + n, np.int64)
    search = WalkScratch(np.empty(n), np.empty(n, np.int64), np.full(n, -1), *heap, sizes, arcs)
    _find_cycles(needs, length + HOP, room - VIOLATION, indices(roots), search, halt)
    return sizes[sizes > 0], arcs[: sizes.sum()]


def short_chains(
    needs: Needs, length: Floats, seeded: Floats, room: Floats, rounds: int
) -> tuple[Longs, Longs]:
    """Likewise the shortest walk of so many arcs into each vertex. A seed at its far end counts too."""
    distance, choices = seeded, []
    heads = np.flatnonzero(np.diff(needs.start))
    for _ in range(rounds):
        through, distance = distance[needs.tail] + length, np.full(needs.n, np.inf)
        distance[heads] = np.minimum.reduceat(through, needs.start[heads].astype(np.int64))
        best = np.flatnonzero(through == distance[needs.head])
        choices.append(np.zeros(needs.n, np.int64))
        choices[-1][needs.head[best]] = best
    ends, arcs = np.flatnonzero(distance < room - VIOLATION), []
    for choice in reversed(choices):
        arcs.append(choice[ends])
        ends = needs.tail[arcs[-1]].astype(np.intp)
    return np.full(len(ends), rounds), np.column_stack(arcs).ravel()


@compiled
def _find_cycles(
    needs: Needs, length: Floats, room: Floats, roots: Indices, search: WalkScratch, halt: Halt
) -> None:
    """Dijkstra's search, backward from each root."""
    found = used = 0
    for root in roots:
        if halted(halt):
            return
        search.distance[root], search.seen_by[root] = 0, root
        waiting, left, until = _push(search, 0, 0.0, root), ARCS_READ, found + CYCLES_A_ROOT
        while waiting and left > 0 and found < until:
            key, vertex = search.keys[0], search.queue[0]
            waiting = _pop(search, waiting)
            if key != search.distance[vertex]:
                continue
            for arc in range(needs.start[vertex], needs.start[vertex + 1]):
                tail, distance, left = needs.tail[arc], key + length[arc], left - 1
                if distance >= room[root]:
                    continue
                if tail == root:
                    search.sizes[found] = size = _trace(needs, search, length, root, arc, search.arcs[used:])
                    found, used = found + (size > 0), used + size
                elif search.seen_by[tail] != root or distance < search.distance[tail]:
                    search.distance[tail], search.came_by[tail], search.seen_by[tail] = distance, arc, root
                    waiting = _push(search, waiting, distance, tail)


@inlined
def _trace(needs: Needs, search: WalkScratch, length: Floats, root: np.uint32, last: int, arcs: Longs) -> int:
    """Returns the number of arcs; 0 if there is no room for them."""
    size, vertex = 1, needs.head[last]
    while vertex != root:
        size, vertex = size + 1, needs.head[search.came_by[vertex]]
    if size > len(arcs):
        return 0
    arc = np.int64(last)
    for place in range(size - 1, -1, -1):
        arcs[place] = arc
        length[arc] += CROWDING
        arc = search.came_by[needs.head[arc]]
    return size


@inlined
def _push(search: WalkScratch, size: int, key: float, vertex: np.uint32) -> int:
    place = size
    while place and search.keys[(place - 1) // 2] > key:
        parent = (place - 1) // 2
        search.keys[place], search.queue[place], place = search.keys[parent], search.queue[parent], parent
    search.keys[place], search.queue[place] = key, vertex
    return size + 1


@inlined
def _pop(search: WalkScratch, size: int) -> int:
    size, place = size - 1, 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and search.keys[child + 1] < search.keys[child]
        if search.keys[child] >= search.keys[size]:
            break
        search.keys[place], search.queue[place], place = search.keys[child], search.queue[child], child
    search.keys[place], search.queue[place] = search.keys[size], search.queue[size]
    return size
