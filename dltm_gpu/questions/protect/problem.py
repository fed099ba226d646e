"""Cascades that are about to start, and the three means to stop them.

A search sees a plan as a *level* for each *item*. An item is a vertex or an edge, and its level is 0 or 1,
or the amount of a reinforcement. Each means is a way to pay for what the members of a safe set lack.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from dltm_gpu.model.chance.uncertainty import Ranges
from dltm_gpu.model.graph import NEVER_TIPPED, Floats, Indices, Integers, Longs, Mask, indices, union
from dltm_gpu.model.ordering import stable_order
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import simulate

Levels = Indices


class Tariff(NamedTuple):
    """A vertex that lacks some weight pays `cost` for each typical arc of it, from `least` to `most` arcs."""

    cost: Floats
    per_weight: Floats
    least: float
    most: float


@dataclass(frozen=True, eq=False)
class ProtectionProblem(Problem):
    """Its answers are levels, and its Φ is the value that stays inactive after the worst of the shocks.

    That grows with a plan just as the active value grows with seeds, so runs serve both alike. `required`,
    `allowed` and `costs` are of items.
    """

    shocks: tuple[Indices, ...] = ()
    """The seeds of each scenario."""

    def under(self, levels: Levels) -> Self:
        """With the graph, ranges and shocks that the plan leaves."""
        raise NotImplementedError

    def holding(self, stays: Mask, lacks: Integers) -> Levels:
        """A plan that keeps a safe set inactive, whose members lack so much."""
        raise NotImplementedError

    def trimmed(self, levels: Levels, slack: Integers, is_loaded: Mask) -> Levels:
        """Less what is not needed, if each vertex is `slack` short of its threshold wherever it stays.

        `is_loaded` marks the arcs from an active vertex to one that stays.
        """
        raise NotImplementedError

    def tariff(self) -> Tariff:
        raise NotImplementedError

    @cached_property
    def ends(self) -> tuple[Indices, Indices]:
        """The tail and the head of each item. A vertex is both."""
        return (indices(np.arange(self.graph.n)),) * 2

    @cached_property
    def utmost(self) -> Levels:
        """The plan that does all that is allowed."""
        return indices(self.allowed)

    @property
    def is_simple(self) -> bool:
        """Whether it is immunity against one known cascade, of which only the end counts."""
        is_known = not (self.uncertainty or self.graph.has_deadline)
        return isinstance(self, Immunity) and len(self.shocks) == 1 and is_known

    def levels_of(self, items: Indices) -> Levels:
        return indices(np.bincount(items, minlength=len(self.allowed)))

    def cost_of(self, levels: Levels) -> int:
        return int(self.cost @ levels)

    @cached_property
    def most_cost(self) -> int:
        return self.cost_of(self.utmost) if self.budget is None else self.budget

    def actives(self, levels: Levels) -> list[Mask]:
        left = self.under(levels)
        return [simulate(left.graph, seeds)[1] >= 0 for seeds in left.shocks]

    def saved(self, levels: Levels) -> int:
        return self.total_value - max(int(self.graph.value @ active) for active in self.actives(levels))

    def with_ranges(self, thresholds: Integers, ranges: Ranges | None) -> Self:
        uncertainty = replace(self.uncertainty, ranges=ranges) if self.uncertainty and ranges else None
        return replace(self, graph=self.graph._replace(threshold=thresholds), uncertainty=uncertainty)

    def at_worst(self) -> Self:
        """With the lowest thresholds, and everyone starting who ever may."""
        if not self.uncertainty:
            return self
        ranges, shocks = self.uncertainty.ranges, self.shocks
        lowest = ranges.at(0)
        if traits := ranges.traits:
            starters = np.flatnonzero(traits.spontaneous)
            shocks = tuple(union(seeds[traits.take_up[seeds] > 0], starters) for seeds in shocks)
            lowest[traits.never == 1] = NEVER_TIPPED
        return replace(self.with_thresholds(lowest), shocks=shocks)

    def _per_weight(self) -> Floats:
        return np.maximum(self.graph.in_degree(), 1) / np.maximum(self.graph.inflow(), 1)


class Immunity(ProtectionProblem):
    def under(self, levels: Levels) -> Self:
        immune, ranges = levels > 0, self.uncertainty.ranges if self.uncertainty else None
        if ranges:
            low, top = (np.where(immune, NEVER_TIPPED, own) for own in (ranges.low, ranges.top))
            traits = ranges.traits and ranges.traits.without_start_of(immune)
            ranges = replace(ranges, low=low, top=top, traits=traits)
        left = self.with_ranges(np.where(immune, NEVER_TIPPED, self.graph.threshold), ranges)
        return replace(left, shocks=tuple(seeds[~immune[seeds]] for seeds in self.shocks))

    def holding(self, stays: Mask, lacks: Integers) -> Levels:
        return indices((lacks > 0) & self.allowed)

    def trimmed(self, levels: Levels, slack: Integers, is_loaded: Mask) -> Levels:
        return levels * (slack <= 0)

    def tariff(self) -> Tariff:
        return Tariff(np.where(self.allowed, self.cost, np.inf), self._per_weight(), 1, 1)


class Reinforcement(ProtectionProblem):
    """All weights are on one scale here, so that a level is the same amount everywhere."""

    def under(self, levels: Levels) -> Self:
        def raised(thresholds: Integers) -> Integers:
            return np.minimum(thresholds + levels, NEVER_TIPPED).astype(np.int32)

        if ranges := self.uncertainty.ranges if self.uncertainty else None:
            ranges = replace(ranges, low=ranges.low + levels, top=raised(ranges.top))
        return self.with_ranges(raised(self.graph.threshold), ranges)

    @cached_property
    def utmost(self) -> Levels:
        lowest = np.floor(self.uncertainty.ranges.low) if self.uncertainty else self.graph.threshold
        return indices(np.clip(self.graph.inflow() + 1 - lowest, 0, NEVER_TIPPED) * self.allowed)

    def holding(self, stays: Mask, lacks: Integers) -> Levels:
        return indices(np.clip(lacks, 0, self.utmost))

    def trimmed(self, levels: Levels, slack: Integers, is_loaded: Mask) -> Levels:
        return indices(np.maximum(levels - (slack - 1), 0))

    def tariff(self) -> Tariff:
        per_weight = self._per_weight()
        return Tariff(np.where(self.allowed, self.cost, np.inf) / per_weight, per_weight, 0, np.inf)


@dataclass(frozen=True, eq=False)
class Cutting(ProtectionProblem):
    item_of: Indices = field(default_factory=lambda: indices([]))
    """For each arc. The two arcs of an edge are one item."""

    @cached_property
    def _by_head(self) -> Longs:
        return stable_order(self.graph.out_head, self.graph.n)[1].astype(np.int64)

    @cached_property
    def ends(self) -> tuple[Indices, Indices]:
        arcs = np.unique(self.item_of, return_index=True)[1]
        return self.graph.out_tail()[arcs], self.graph.out_head[arcs]

    def under(self, levels: Levels) -> Self:
        weights = self.graph.out_weight * (levels == 0)[self.item_of]
        return replace(self, graph=self.graph._replace(out_weight=weights, in_weight=weights[self._by_head]))

    def holding(self, stays: Mask, lacks: Integers) -> Levels:
        arcs = ~stays[self.graph.out_tail()] & (lacks > 0)[self.graph.out_head]
        return np.minimum(self.levels_of(self.item_of[arcs]), self.utmost)

    def trimmed(self, levels: Levels, slack: Integers, is_loaded: Mask) -> Levels:
        """Each head takes back its lightest arcs, as far as its slack goes."""
        arcs = np.flatnonzero(is_loaded & (levels > 0)[self.item_of])
        arcs = arcs[np.lexsort((self.graph.out_weight[arcs], self.graph.out_head[arcs]))]
        heads, sums = self.graph.out_head[arcs], np.cumsum(np.append(0, self.graph.out_weight[arcs]))
        is_needed = sums[1:] - sums[np.searchsorted(heads, heads)] >= slack[heads]
        return np.minimum(self.levels_of(self.item_of[arcs[is_needed]]), 1)

    def tariff(self) -> Tariff:
        """Only about right where weights differ. The arcs that are cut tend to be the heavier ones."""
        graph, weights = self.graph, self.graph.out_weight * self.allowed[self.item_of].astype(float)
        factors = 1, weights, self.cost[self.item_of]
        total, squares, costs = (np.bincount(graph.out_head, weights * own, graph.n) for own in factors)
        cost = np.divide(costs, total, out=np.full(graph.n, np.inf), where=total > 0)
        return Tariff(cost, np.maximum(total, 1) / np.maximum(squares, 1), 1, np.inf)
