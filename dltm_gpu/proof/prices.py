"""The bound from each pair of neighbours helping in one direction only.

Give each vertex a price from 0 to its cost, and each arc the charge share × its head's price. A vertex that
tips receives its price or more from earlier neighbours, and a seed costs its price or more. Of two neighbours
only the earlier helps the later, so for every active set

    cost ≥ Σ prices − Σ over its pairs of the larger of their two charges.

Splitting each pair's charge between its ends leaves a net cost for each vertex, and an active set costs at
least their sum. This holds for any prices and splits. They are the dual of a linear relaxation, and are
improved here by gradient steps.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dltm_gpu.model.graph import Floats
from dltm_gpu.proof.remainder import Counts, Remainder, arcs_at, blocks

PRICE_STEP = 3.5
SPLIT_STEP = 0.7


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


class EvenPrices:
    """Prices at which a vertex's arcs are worth one unit on average or, `by_weight`, each its own weight.

    The second is plain counting: all that the others lack must come from the pairs. It sees each pair once.
    """

    def __init__(self, remainder: Remainder, by_weight: bool) -> None:
        self._tips, self._cost, self._by_weight = remainder.need > 0, remainder.cost, by_weight
        on_average = np.maximum(remainder.need, remainder.suppliers / np.maximum(remainder.shares, 1))
        self._units = remainder.lack * self._tips if by_weight else on_average
        self._charge = np.zeros(remainder.graph.n)

    def add(self, pairs: Pairs) -> None:
        value = pairs.weight
        if not self._by_weight:
            value = np.maximum(pairs.to_low * self._units[pairs.low], pairs.to_high * self._units[pairs.high])
        on_low = value * first_split(pairs)
        np.add.at(self._charge, pairs.low, on_low)
        np.add.at(self._charge, pairs.high, value - on_low)

    def units(self) -> Floats:
        """Rising: all at which some price meets its cost, and the halves of the dearest seed between."""
        dearest = float(self._cost.max())
        halvings = np.arange(int((self._units * (dearest / self._cost)).max()).bit_length() + 1)
        kinks = self._cost / np.maximum(self._units, 1)
        return np.unique(np.append(dearest * 0.5**halvings, kinks).astype(np.float32)).astype(float)

    def at(self, unit: float) -> tuple[Floats, Floats]:
        """The prices and net costs."""
        prices = np.where(self._tips, np.minimum(self._cost, unit * self._units), self._cost)
        return prices, prices - unit * self._charge


def first_split(pairs: Pairs) -> Floats:
    """The part of each pair's charge that its lower vertex bears: half, or all for the only helper."""
    return 0.5 + 0.5 * (np.sign(pairs.to_high) - np.sign(pairs.to_low))


class Ascent:
    """Gradient steps on prices and splits, which raise the cost of the cheapest vertices."""

    def __init__(self, remainder: Remainder, pairs: Pairs, prices: Floats) -> None:
        self._cost, self._pairs, self._prices = remainder.cost, pairs, prices
        self._split = first_split(pairs)
        self._drift = np.zeros(len(prices))

    def step(self, margins: Callable[[Floats], Floats], stride: float) -> Floats:
        """The net costs now; then a move that favours the vertices to which `margins` gives more than 0."""
        low, high, to_low, to_high, _ = self._pairs
        prices, n = self._prices, len(self._prices)
        down, up = to_low * prices[low], to_high * prices[high]
        value = np.maximum(down, up)
        on_low = value * self._split
        costs = prices - np.bincount(low, on_low, n) - np.bincount(high, value - on_low, n)

        # A soft edge keeps vertices from flickering in and out of the cheapest.
        chosen = 0.5 + 0.5 * np.tanh(margins(costs) / (stride * prices.mean()))
        at_high = chosen[high]
        gap = chosen[low] - at_high
        paid = at_high + self._split * gap
        paid_down = paid * (down > up)
        charged = np.bincount(low, paid_down * to_low, n) + np.bincount(high, (paid - paid_down) * to_high, n)
        self._drift = (self._drift + (chosen - charged) / (chosen + charged + 0.02)) / 2
        self._prices = np.minimum(self._cost, prices * np.exp(PRICE_STEP * stride * self._drift))
        self._split = np.clip(self._split - SPLIT_STEP * stride * gap, 0, 1)
        return costs
