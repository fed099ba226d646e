"""A set of vertices to draw from evenly. Unlike a list, it is the same in whatever order it was changed."""

from typing import NamedTuple

import numpy as np

from dltm_gpu.base.jit import compiled, inlined
from dltm_gpu.base.randomness import Stream
from dltm_gpu.model.graph import Indices, Integers
from dltm_gpu.search.annealing.protocol import DENSE
from dltm_gpu.search.annealing.rolls import roll


class VertexSet(NamedTuple):
    bits: Indices
    counts: Integers
    """The size of the set, and then a Fenwick tree of the members in each word of `bits`."""


def words_for(n: int) -> int:
    return -(-n // 32)


def new_vertex_set(n: int) -> VertexSet:
    return VertexSet(np.zeros(words_for(n), np.uint32), np.zeros(words_for(n) + 1, np.int32))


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
