"""The integer arrays that every backend and search computes on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Indices = NDArray[np.uint32]
Integers = NDArray[np.int32]
Longs = NDArray[np.int64]
Mask = NDArray[np.bool_]
Floats = NDArray[np.float64]

SUM_LIMIT = 2**30
NEVER_TIPPED = SUM_LIMIT + 1
"""A threshold that no arcs reach."""
NO_DEADLINE = 2**30


class Graph(NamedTuple):
    """Both CSR directions of a network without self-loops or repeated arcs.

    Each vertex's incoming weights and its threshold share one scale of their own, so they compare
    with each other and with nothing else. Weights are at least 0 and sum to at most `SUM_LIMIT` at each
    head; thresholds lie in 1 … `SUM_LIMIT` + 1. A vertex's outgoing arcs are in file order.
    Indices are unsigned because Numba then omits its test for negative ones.
    """

    out_start: Indices
    out_head: Indices
    out_weight: Integers
    in_start: Indices
    in_tail: Indices
    in_weight: Integers
    threshold: Integers
    value: Longs
    """What each vertex adds to Φ once it is active."""
    deadline: int = NO_DEADLINE
    """The last round in which a vertex can become active."""

    @property
    def elements(self) -> int:
        """Vertices and arcs together, by which most work is reckoned."""
        return self.n + len(self.out_head)

    @property
    def has_deadline(self) -> bool:
        return self.deadline < NO_DEADLINE

    @property
    def n(self) -> int:
        return len(self.threshold)

    def out_degree(self) -> Longs:
        return np.diff(self.out_start).astype(np.int64)

    def in_degree(self) -> Longs:
        return np.diff(self.in_start).astype(np.int64)

    def out_tail(self) -> Indices:
        """The tail of each arc, in the order of `out_head`."""
        return np.repeat(np.arange(self.n, dtype=np.uint32), self.out_degree())

    def inflow(self) -> Longs:
        """The sum of each vertex's incoming weights."""
        before = np.zeros(len(self.in_weight) + 1, np.int64)
        np.cumsum(self.in_weight, out=before[1:])
        return np.diff(before[self.in_start])


def indices(vertices: ArrayLike) -> Indices:
    """`vertices` in the one array type that the compiled code is built for."""
    return np.require(vertices, np.uint32, ("C", "A", "W"))


def union(*sets: ArrayLike) -> Indices:
    """In rising order. NumPy's own hashes them, which is many times slower for a million."""
    merged = np.sort(np.concatenate([indices(own).ravel() for own in sets]))
    return merged[np.append(True, merged[1:] != merged[:-1])[: len(merged)]]


def without(vertices: ArrayLike, others: ArrayLike) -> Indices:
    """In rising order."""
    vertices = union(vertices)
    return vertices[~np.isin(vertices, indices(others))]


def graph_from_arcs(tails: ArrayLike, heads: ArrayLike, weights: ArrayLike, threshold: ArrayLike) -> Graph:
    """Arcs that already keep the rules of `Graph`, sorted into both directions."""
    tails, heads = indices(tails), indices(heads)
    weights = np.asarray(weights, np.int32)
    threshold = np.array(threshold, np.int32)
    n = len(threshold)
    out_start, by_tail = group_by(tails, n)
    in_start, by_head = group_by(heads, n)
    outgoing, incoming = (heads[by_tail], weights[by_tail]), (tails[by_head], weights[by_head])
    return Graph(out_start, *outgoing, in_start, *incoming, threshold, np.ones(n, np.int64))


def group_by(keys: Indices, n: int) -> tuple[Indices, Indices]:
    """Where each key's run starts, and the stable order that sorts `keys`."""
    start = np.zeros(n + 1, np.uint32)
    start[1:] = np.cumsum(np.bincount(keys, minlength=n))
    # Sorting key and position as one word is several times faster than a stable argsort.
    packed = keys.astype(np.uint64) << np.uint64(32)
    packed |= np.arange(len(keys), dtype=np.uint32)
    packed.sort()
    return start, packed.astype(np.uint32)
