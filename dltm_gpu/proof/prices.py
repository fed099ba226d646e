"""The bound from each pair of neighbours helping in one direction only.

Give each vertex a price from 0 to its cost, and each arc the charge share × its head's price. A vertex that
tips receives its price or more from earlier neighbours, and a seed costs its price or more. Of two neighbours
only the earlier helps the later, so for every active set

    cost ≥ Σ prices − Σ over its pairs of the larger of their two charges.

Splitting each pair's charge between its ends leaves a net cost for each vertex, and an active set costs at
least their sum. This holds for any prices and splits. They are the dual of a linear relaxation, and are
improved here by gradient steps.
"""

from collections.abc import Callable

import numpy as np

from dltm_gpu.model.graph import Floats
from dltm_gpu.proof.pairs import Pairs
from dltm_gpu.proof.remainder import Remainder

PRICE_STEP = 3.5
SPLIT_STEP = 0.7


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
