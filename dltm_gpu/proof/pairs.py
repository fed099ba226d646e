"""The pairs of neighbours that can help each other, and the components that they form."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dltm_gpu.model.graph import Floats
from dltm_gpu.proof.remainder import Counts, Remainder, arcs_at, blocks


class Pairs(NamedTuple):
    """Neighbours, each pair once. A vertex tips only if its active neighbours' shares sum to 1."""

    low: Counts
    high: Counts
    to_low: Floats
    """The share that `high` supplies to `low`."""
    to_high: Floats
    weight: Floats
    """Of the heavier arc, as far as its head lacks that."""


def pair_blocks(remainder: Remainder) -> Iterator[Pairs]:
    """All pairs with a positive share in either direction, a block at a time."""
    graph, need = remainder.graph, remainder.need
    # A share is weight ÷ lack or 1 ÷ need. Both are valid; each vertex takes the one that sums to less.
    by_count = remainder.suppliers <= need * remainder.shares
    rule = np.zeros((graph.n, 2))
    rule[:, 0] = np.where(by_count, 1, 1 / np.maximum(remainder.lack, 1))
    rule[:, 1] = np.where(by_count, 1 / np.maximum(need, 1), 1) * (need > 0)

    def supplied(tail: Counts, head: Counts, weight: Counts) -> Floats:
        scale, most = rule.take(head, axis=0).T
        shares = np.minimum(weight * scale, most) * remainder.undecided[tail]
        return np.stack([shares, np.minimum(weight, remainder.lack[head])])

    for block in blocks(graph):
        head, tail, weight = _upward(*arcs_at(block, graph.in_start, graph.in_tail, graph.in_weight))
        keys, supplies = [head << 32 | tail], [supplied(tail, head, weight)]
        tail, head, weight = _upward(*arcs_at(block, graph.out_start, graph.out_head, graph.out_weight))
        keys.append(tail << 32 | head)
        supplies.append(supplied(tail, head, weight))
        yield _matched(np.concatenate(keys), *np.hstack(supplies), downward=len(keys[0]))


def _upward(own: Counts, other: Counts, weight: np.ndarray) -> tuple[Counts, Counts, Counts]:
    keep = np.flatnonzero(own < other)
    return own[keep], other[keep], weight[keep]


def _matched(keys: Counts, shares: Floats, weights: Floats, *, downward: int) -> Pairs:
    """Join the arcs with equal keys, of which the first `downward` lead to the lower vertex."""
    order = np.argsort(keys, kind="stable")  # Merges quickly where a file's arcs are in order.
    order = order[shares[order] > 0]
    keys = keys[order]
    fresh = np.diff(keys, prepend=-1) != 0
    keys = keys[fresh]
    both, places = np.zeros((2, 2 * len(keys))), np.cumsum(fresh) - 1 + len(keys) * (order >= downward)
    both[0, places], both[1, places] = shares[order], weights[order]
    (to_low, to_high), arcs = both.reshape(2, 2, -1)
    return Pairs(keys >> 32, keys & 0xFFFFFFFF, to_low, to_high, arcs.max(axis=0))


class Components:
    """Union-find over arrays of pairs."""

    def __init__(self, n: int) -> None:
        self._parent = np.arange(n)

    def join(self, one: Counts, other: Counts) -> None:
        while len(one):
            one, other = self.roots(one), self.roots(other)
            apart = np.flatnonzero(one != other)
            one, other = np.minimum(one[apart], other[apart]), np.maximum(one[apart], other[apart])
            np.minimum.at(self._parent, other, one)

    def roots(self, vertices: Counts) -> Counts:
        parent = self._parent
        roots = parent[vertices]
        climbing = np.flatnonzero(parent[roots] != roots)
        while len(climbing):  # Pointer jumping, so that a long chain takes few steps.
            above = parent[roots[climbing]]
            parent[vertices[climbing]] = roots[climbing] = above
            climbing = climbing[parent[above] != above]
        return roots
