"""The state of one annealing chain: a cascade, the vertices to draw moves from, and the best set so far."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.base.jit import compiled, helper, inlined
from dltm_gpu.base.randomness import Stream
from dltm_gpu.cascades.edits import commit, new_cascade, reset
from dltm_gpu.cascades.state import INACTIVE, SEED, Cascade
from dltm_gpu.model.graph import Graph, Indices, Integers, Longs, Mask, indices
from dltm_gpu.search.annealing.protocol import DENSE, STATUS
from dltm_gpu.search.annealing.rolls import roll


class VertexSet(NamedTuple):
    """To draw from evenly. Unlike a list, it is the same in whatever order it was changed."""

    bits: Indices
    counts: Integers
    """The size of the set, and then a Fenwick tree of the members in each word of `bits`."""


@compiled
def fill(members: VertexSet, state: np.ndarray) -> None:
    """With the vertices whose rank is 0: the inactive ones."""
    bits, counts = members
    for node in range(len(counts)):
        counts[node] = 0
    for node in range(1, len(counts)):
        word = size = 0
        for vertex in range(32 * (node - 1), min(32 * node, len(state))):
            is_inactive = state[vertex].rank == 0
            word, size = word | is_inactive << vertex % 32, size + is_inactive
        bits[node - 1] = word
        counts[0] += size
        counts[node] += size
        if node + (node & -node) < len(counts):
            counts[node + (node & -node)] += counts[node]


@inlined
def toggle(members: VertexSet, vertex: np.uint32, change: int) -> None:
    """`change` is 1 for a vertex that joins, and -1 for one that leaves."""
    members.bits[vertex >> 5] ^= 1 << (vertex & 31)
    members.counts[0] += change
    node = 1 + (vertex >> 5)
    while node < len(members.counts):
        members.counts[node] += change
        node += node & -node


@inlined
def any_member(members: VertexSet, n: int, stream: Stream) -> np.uint32:
    bits, counts = members
    while DENSE * counts[0] >= n:
        vertex = roll(stream, n)
        if bits[np.uint64(vertex >> 5)] >> (vertex & 31) & 1:
            return np.uint32(vertex)
    skipped, node, stride = roll(stream, counts[0]), 0, 1
    while 2 * stride < len(counts):
        stride *= 2
    while stride:
        below = counts[np.uint64(min(node + stride, len(bits)))]
        goes_right = (node + stride < len(counts)) & (below <= skipped)
        node, skipped, stride = node + stride * goes_right, skipped - below * goes_right, stride >> 1
    word = np.int64(bits[np.uint64(node)])
    for _ in range(skipped):
        word &= word - 1
    return np.uint32(32 * node + (np.float32(word & -word).view(np.int32) >> 23) - 127)


class Chain(NamedTuple):
    """Worlds share all but the first three."""

    cascade: Cascade
    outside: VertexSet
    """The inactive vertices."""
    free: Mask
    cost: Longs
    status: NDArray[Any]
    seeds: Indices
    """The free seeds."""
    place: Indices
    """A seed's position among them."""
    effect: NDArray[np.float32]
    """The change in Φ for its cost when the vertex last entered or left, in typical yields."""
    effort: Indices
    """The arcs read when the vertex last left."""
    best: Mask
    changed: Indices
    """The vertices that may differ from `best`, so that a record costs only its changes."""
    is_changed: Mask
    stream: Stream


def new_chain(graph: Graph, cost: Longs, free: Mask) -> Chain:
    n, words = graph.n, -(-graph.n // 32)
    return Chain(
        cascade=new_cascade(graph, indices([])),
        outside=VertexSet(np.zeros(words, np.uint32), np.zeros(words + 1, np.int32)),
        free=free,
        cost=cost,
        status=np.zeros(1, STATUS),
        seeds=np.empty(n, np.uint32),
        place=np.empty(n, np.uint32),
        effect=np.zeros(n, np.float32),
        effort=np.zeros(n, np.uint32),
        best=np.empty(n, bool),
        changed=np.empty(n, np.uint32),
        is_changed=np.empty(n, bool),
        stream=np.zeros(1, np.uint64),
    )


def restart(chain: Chain, seeds: Indices) -> None:
    reset(chain.cascade, seeds)
    fill(chain.outside, chain.cascade.state)
    list_seeds(chain, seeds)


def list_seeds(chain: Chain, seeds: Indices) -> None:
    chain.best[:] = chain.is_changed[:] = False
    chain.best[seeds] = True
    movable = np.flatnonzero(chain.best & chain.free)
    chain.seeds[: len(movable)], chain.place[movable] = movable, np.arange(len(movable))
    note_restart(chain.status, chain.cost[movable])


def note_restart(statuses: NDArray[Any], costs: Longs) -> None:
    """`costs` are those of the free seeds."""
    statuses["seeds"], statuses["cost"] = len(costs), costs.sum()
    statuses["changed"], statuses["best_value"] = 0, -1


def current_seeds(chain: Chain) -> Indices:
    return indices(np.flatnonzero(chain.cascade.state["rank"] == SEED))


@helper
def accept(chain: Chain) -> None:
    """Commit the cascade's pending changes, update the lists, and record the set if it is the best."""
    cascade, status = chain.cascade, chain.status[0]
    for entry in range(cascade.tally[0].saved):
        vertex = cascade.saved[entry]
        before, after = cascade.saved_state[entry].rank, cascade.state[vertex].rank
        if (before == SEED) != (after == SEED):
            status.cost += chain.cost[vertex] if after == SEED else -chain.cost[vertex]
            if after == SEED:
                enlist(chain, vertex)
            else:
                unlist(chain, vertex)
    commit_world(chain)
    record_if_best(chain)


@inlined
def commit_world(chain: Chain) -> None:
    cascade = chain.cascade
    for entry in range(cascade.tally[0].saved):
        vertex = cascade.saved[entry]
        change = (cascade.state[vertex].rank == INACTIVE) - (cascade.saved_state[entry].rank == INACTIVE)
        if change:
            toggle(chain.outside, vertex, change)
    commit(cascade)


@inlined
def record_if_best(chain: Chain) -> None:
    status = chain.status[0]
    status.value = value = chain.cascade.tally[0].value
    if status.target:
        is_record = value >= status.target and status.cost < status.to_beat
    else:
        is_record = status.cost <= status.goal and (value > status.to_beat or status.worlds > 1)
    if is_record:
        for vertex in chain.changed[: status.changed]:
            place = chain.place[vertex]
            chain.best[vertex] = place < status.seeds and chain.seeds[place] == vertex
            chain.is_changed[vertex] = False
        status.changed = 0
        status.best_value, status.to_beat = value, status.cost if status.target else value
    if status.target:
        status.goal = status.to_beat - 1


@inlined
def note_change(chain: Chain, vertex: np.uint32) -> None:
    status = chain.status[0]
    if not chain.is_changed[vertex]:
        chain.changed[status.changed], chain.is_changed[vertex] = vertex, True
        status.changed += 1


@inlined
def enlist(chain: Chain, vertex: np.uint32) -> None:
    status = chain.status[0]
    chain.seeds[status.seeds], chain.place[vertex] = vertex, status.seeds
    status.seeds += 1
    note_change(chain, vertex)


@inlined
def unlist(chain: Chain, vertex: np.uint32) -> None:
    status = chain.status[0]
    status.seeds -= 1
    last = chain.seeds[status.seeds]
    chain.seeds[chain.place[vertex]], chain.place[last] = last, chain.place[vertex]
    note_change(chain, vertex)


@inlined
def surplus(status: Any) -> float:
    """In typical seeds."""
    return (status.cost - status.goal - status.overshoot) / status.unit


@inlined
def price_of(status: Any, cost: int, stiffness: float) -> float:
    """The value that spending `cost` more must bring. It rises as the set outgrows its goal, to hold it."""
    extra = cost / status.unit
    exponent = stiffness * (surplus(status) + extra / 2)
    # About the exponential, whose last bits would differ on a GPU.
    factor = 1 + min(abs(exponent), 100.0) / 16
    for _ in range(4):
        factor *= factor
    return extra * status.price * (factor if exponent > 0 else 1 / factor)


@inlined
def drift(status: Any, rate: float) -> None:
    """Move the price toward that at which the set would hover about its goal."""
    pull = min(max(status.stiffness * surplus(status), -1.0), 1.0)
    status.price = min(max(status.price * (1 + rate * pull), status.least_price), status.most_price)
