"""The bound that every result carries: the best of three counting arguments, in near-linear time.

Each argument says what any further value costs. That is a bound for a target as it stands, and a bound for
k or a budget at the largest value that it can afford.
"""

import math
from dataclasses import replace

import numpy as np

from dltm_gpu.model.graph import NO_DEADLINE, Floats
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import active_value
from dltm_gpu.proof.prices import Ascent, Components, EvenPrices, Pairs, pair_blocks
from dltm_gpu.proof.remainder import EPSILON, Counts, Remainder, remainder_of

FEWEST_STEPS, MOST_STEPS = 4, 20
MOST_PAIR_VISITS = 400_000
MOST_ROUNDS = 30
MARGIN = 1 + 1e-9
"""Far more than floating point can lose."""


class Frontier:
    """Proven: a further `value` takes `cost` or more. With a `spare` cost, `value` falls to what it buys."""

    def __init__(self, remainder: Remainder, value: int, spare: int | None) -> None:
        self.value, self.cost = value, -math.inf
        self._spare, self._undecided, self._all_values = spare, remainder.undecided, remainder.graph.value
        self._values, self._costs = self._all_values[self._undecided], remainder.cost[self._undecided]
        self._is_even = bool((self._values == 1).all())
        # No sum here has more terms than this, so floating point adds less than this share of their size.
        self._rounding = 4 * EPSILON * remainder.graph.elements

    def add_seed_counts(self, seeds: Counts) -> None:
        """Take in that any m vertices take `seeds[m - 1]` seeds or more."""
        cost = np.append(0, np.cumsum(np.sort(self._costs)))[np.append(0, seeds)]
        value = np.append(0, np.cumsum(np.sort(self._values)[::-1]))
        if self._spare is not None:
            self._lower_to(int(value[np.searchsorted(cost, self._spare, "right") - 1]))
        self.cost = max(self.cost, int(cost[np.searchsorted(value, self.value)]))

    def add_net_costs(self, net: Floats) -> None:
        """Take in that a set of vertices costs the sum of its `net` or more."""
        least, net = self.least_sum(net), net[self._undecided]
        slack = self._rounding * (float(self._costs.sum()) + np.abs(net).sum())
        self.cost = max(self.cost, cost := least - slack)
        if self._spare is not None and cost > self._spare:
            values, costs = self._curve(net)
            rising = slice(int(costs.argmin()), None)
            most = np.interp(self._spare + slack, costs[rising], values[rising])
            self._lower_to(math.floor(most * (1 + 8 * EPSILON)))

    def margins(self, net: Floats) -> Floats:
        """How far each vertex lies within the cheapest set that has the value."""
        if self.value == self._values.sum():
            return np.where(self._all_values > 0, np.inf, -net)
        valued = self._values > 0
        ratios = net[self._undecided][valued] / self._values[valued]
        order = np.argsort(ratios)
        edge = ratios[order[np.searchsorted(np.cumsum(self._values[valued][order]), self.value)]]
        return edge * self._all_values - net

    def _lower_to(self, value: int) -> None:
        if value < self.value:
            self.value, self.cost = value, -math.inf

    def least_sum(self, net: Floats) -> float:
        """A cascade can be stopped at the vertex with which it reaches the value, so no more is counted."""
        net = net[self._undecided]
        if self._is_even:
            return float(np.partition(net, self.value - 1)[: self.value].sum())
        values, costs = self._curve(net)
        cheapest = np.clip(values[costs.argmin()], self.value, self.value + self._values.max() - 1)
        return float(np.interp(cheapest, values, costs))

    def _curve(self, net: Floats) -> tuple[Counts, Floats]:
        """The corners of the least net cost for each value, if parts of vertices could be taken."""
        valued = self._values > 0
        order = np.argsort(net[valued] / self._values[valued])
        offered = np.minimum(net[~valued], 0).sum()
        values = np.cumsum(np.append(0, self._values[valued][order]))
        return values, np.cumsum(np.append(offered, net[valued][order]))


def cheap_bound(problem: Problem) -> int:
    """No seeds within k or the budget reach more value than this, or no cheaper ones reach the target."""
    if not problem.graph.has_deadline:
        return _timeless_bound(problem)
    timeless = replace(problem, graph=problem.graph._replace(deadline=NO_DEADLINE))
    if problem.target:
        return max(_timeless_bound(timeless), reach_bound(problem))
    most = active_value(problem.graph, problem.all_allowed())
    return min(_timeless_bound(timeless), reach_bound(problem), most)


def _timeless_bound(problem: Problem) -> int:
    remainder, spent = remainder_of(problem), problem.cost_of(problem.required)
    if problem.target is not None:
        missing = problem.target - remainder.settled
        if missing <= 0:
            return spent
        return spent + math.ceil(_argue(remainder, Frontier(remainder, missing, None)).cost)
    spare, value = problem.most_cost - spent, int(problem.graph.value[remainder.undecided].sum())
    if spare == 0 or value == 0:
        return remainder.settled
    if spare >= problem.cost[remainder.undecided].sum():
        return remainder.settled + value
    return remainder.settled + _argue(remainder, Frontier(remainder, value, spare)).value


def _argue(remainder: Remainder, frontier: Frontier) -> Frontier:
    components, even = Components(remainder.graph.n), EvenPrices(remainder, False)
    weights = remainder.graph.out_weight
    by_weight = EvenPrices(remainder, True) if (weights != weights[:1]).any() else None
    kept, pair_count = [], 1
    for pairs in pair_blocks(remainder):
        components.join(pairs.low, pairs.high)
        even.add(pairs)
        if by_weight:
            by_weight.add(pairs)
        pair_count += len(pairs.low)
        if pair_count * FEWEST_STEPS <= MOST_PAIR_VISITS:
            kept.append(pairs)
    prices, costs = _peak(frontier, even)
    frontier.add_net_costs(costs)
    steps = min(MOST_STEPS, MOST_PAIR_VISITS // pair_count)
    if steps >= FEWEST_STEPS:
        ascent = Ascent(remainder, Pairs(*map(np.concatenate, zip(*kept, strict=True))), prices)
        for step in range(steps):
            frontier.add_net_costs(ascent.step(frontier.margins, stride=1 - step / steps))
    if by_weight:
        frontier.add_net_costs(_peak(frontier, by_weight)[1])
    frontier.add_net_costs(_component_costs(remainder, components))
    frontier.add_seed_counts(_order_curve(remainder))
    return frontier


def _peak(frontier: Frontier, even: EvenPrices) -> tuple[Floats, Floats]:
    """The best prices, and their net costs. The bound rises to one peak over the units, so this bisects."""
    units = even.units()
    while len(units) > 1:
        middle = len(units) // 2
        lower, upper = (frontier.least_sum(even.at(unit)[1]) for unit in units[middle - 1 : middle + 1])
        units = units[middle:] if upper > lower else units[:middle]
    return even.at(units[0])


def _order_curve(remainder: Remainder) -> np.ndarray:
    """The i-th vertex to tip has only the seeds and i − 1 others before it; some vertices never tip."""
    vertices_of_need = np.bincount(remainder.need[remainder.need > 0])
    need = np.repeat(np.arange(len(vertices_of_need)), vertices_of_need)
    seeds = np.arange(remainder.undecided.sum() + 1)
    tipped = np.searchsorted(np.maximum.accumulate(need - np.arange(len(need))), seeds, "right")
    return np.searchsorted(seeds + tipped, seeds[1:])


def _component_costs(remainder: Remainder, components: Components) -> Floats:
    """Nothing tips in a component before it has as many seeds as its easiest vertex needs."""
    roots, tips = components.roots(np.arange(remainder.graph.n)), remainder.need > 0
    size = np.bincount(roots)
    entry = size.copy()
    np.minimum.at(entry, roots[tips], remainder.need[tips])
    cheapest = np.full(len(size), remainder.cost.max())
    np.minimum.at(cheapest, roots, remainder.cost)
    return entry[roots] / size[roots] * cheapest[roots]


def reach_bound(problem: Problem) -> int:
    """From how far a seed can reach by a deadline.

    Let each active vertex hand its value, and all that it was handed, back to the neighbours that tipped it,
    each by its share of the threshold. The shares sum to 1 or more, so after as many steps as the deadline
    has rounds, the seeds hold all of Φ or more.
    """
    graph, total = problem.graph, problem.total_value
    spent = problem.cost_of(problem.required)
    if graph.deadline > MOST_ROUNDS:
        return spent if problem.target else total
    tails, shares = graph.out_tail(), np.minimum(graph.out_weight / graph.threshold[graph.out_head], 1)
    held = graph.value.astype(float)
    for _ in range(graph.deadline):
        held = np.minimum(graph.value + np.bincount(tails, shares * held[graph.out_head], graph.n), total)
    free = np.flatnonzero(problem.free() & (held > 0))
    free = free[np.argsort(-held[free] / problem.cost[free])]
    values = np.cumsum(np.append(held[problem.required].sum(), held[free])) * MARGIN
    costs = np.cumsum(np.append(spent, problem.cost[free]))
    if problem.target:
        return math.ceil(np.interp(problem.target, values, costs) / MARGIN)
    return min(math.floor(np.interp(problem.most_cost, costs, values)), total)
