"""What a plan does to a network: it makes vertices immune, raises thresholds, or cuts arcs."""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dltm_gpu.backends.draws import Draws
from dltm_gpu.model.activation import Activation
from dltm_gpu.model.chance.behaviour import Behaviour
from dltm_gpu.model.chance.uncertainty import Ranges, Shifts
from dltm_gpu.model.graph import NEVER_TIPPED, Floats, Graph, Indices, Integers, indices
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.ordering import graph_of_grouped
from dltm_gpu.model.scaling import totals_by
from dltm_gpu.solving.assessment import SHIFTS, Assessment, Stress
from dltm_gpu.solving.expectation import reported_draws

FLOAT_ERROR = 1e-12


class Plan(NamedTuple):
    immune: Indices = indices([])
    amounts: Floats | float = 0.0
    """By which each threshold is raised, in the input's own units."""
    cut: Indices = indices([])
    """Arcs. An edge has two."""


class Thresholds(NamedTuple):
    """On the graph's scale, but not yet rounded to it."""

    exact: Floats
    ranges: Ranges | None

    @property
    def whole(self) -> Integers:
        return _rounded_up(self.exact)

    def moved(self, factor: Floats | float, lift: Floats | float = 0) -> "Thresholds":
        """Each threshold, given or drawn, is multiplied and then raised."""
        exact, ranges = self.exact * factor + lift, self.ranges
        if ranges:
            is_fixed, whole = (ranges.span == 0) | np.isinf(exact), _rounded_up(exact)
            top = _rounded_up(np.where(ranges.top < NEVER_TIPPED, ranges.top, np.inf) * factor + lift)
            low = np.where(is_fixed, whole - 0.5, ranges.low * factor + lift)
            span = ranges.span * factor * ~is_fixed
            ranges = replace(ranges, low=low, span=span, top=np.where(is_fixed, whole, top))
        return Thresholds(exact, ranges)


def _rounded_up(thresholds: Floats) -> Integers:
    return np.clip(np.ceil(thresholds * (1 - FLOAT_ERROR)), 1, NEVER_TIPPED).astype(np.int32)


def thresholds_in(instance: Instance, behaviour: Behaviour | None) -> Thresholds:
    graph, inflow, scale = instance.graph, instance.graph.inflow(), scale_of(instance)
    shares = instance.shares
    exact = instance.thresholds * scale if shares is None else shares * np.maximum(inflow, 1)
    least = np.maximum(graph.threshold * (1 + 4 * FLOAT_ERROR) - 1, 1e-3)
    exact = np.where(graph.threshold < NEVER_TIPPED, np.clip(exact, least, graph.threshold), np.inf)
    if behaviour is None:
        return Thresholds(exact, None)
    ranges = Shifts(instance).ranges(behaviour)
    # A top beyond the incoming weight only stands for "never", so it must not be scaled down.
    return Thresholds(exact, replace(ranges, top=np.where(ranges.top > inflow, NEVER_TIPPED, ranges.top)))


def scale_of(instance: Instance) -> Floats:
    """For each vertex, what a weight of 1 into it comes to in the graph."""
    own = totals_by(instance.graph.out_head, instance.weights, instance.vertices)
    return np.divide(instance.graph.inflow(), own, out=np.ones(len(own)), where=own > 0)


def with_weights(graph: Graph, weights: Integers) -> Graph:
    weighed = graph_of_grouped(graph.out_tail(), graph.out_head, weights, graph.threshold)
    return weighed._replace(value=graph.value, deadline=graph.deadline)


class Defended(Assessment):
    """A cut changes no threshold, and no other arc's probability: both are as in the whole network."""

    varied = None

    def __init__(
        self, instance: Instance, seeds: Indices, plan: Plan, factor: float, **settings: Any
    ) -> None:
        """The thresholds are multiplied by the factor, before the plan raises them."""
        super().__init__(instance.blocking(plan.immune), seeds[:0], **settings)
        self._whole, graph, is_kept = self.instance, self.instance.graph, np.ones(instance.arcs, bool)
        given = thresholds_in(self._whole, self.sampling.behaviour if self.sampling else None)
        self._given, self._lift = given, plan.amounts * scale_of(self._whole)
        self._thresholds, is_kept[plan.cut] = given.moved(factor, self._lift), False
        graph = with_weights(graph, graph.out_weight * is_kept) if len(plan.cut) else graph
        thresholds, weights = self._whole.thresholds * factor + plan.amounts, self._whole.weights * is_kept
        graph = graph._replace(threshold=self._thresholds.whole)
        changed = replace(self._whole, graph=graph, thresholds=thresholds, weights=weights)
        Activation.__init__(self, changed, seeds[~np.isin(seeds, plan.immune)])

    @cached_property
    def stress(self) -> tuple[Stress, ...]:
        """The danger to a plan is that thresholds are lower."""

        def value(shift: float) -> float:
            thresholds = self._given._replace(ranges=None).moved(1 + shift, self._lift).whole
            graph = self.instance.graph._replace(threshold=thresholds)
            return Activation(replace(self.instance, graph=graph), self.seeds).value

        return tuple(Stress(-shift, value(-shift)) for shift in SHIFTS)

    @cached_property
    def count_stress(self) -> None:
        return None

    @cached_property
    def _drawn(self) -> tuple[Ranges, Draws]:
        assert self.sampling
        assert self._thresholds.ranges
        return self._thresholds.ranges, reported_draws(self._thresholds.ranges, self.sampling)
