"""What incentives achieve. Helpers serve the draws here, and are never seen."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import option
from dltm_gpu.model.chance.behaviour import Behaviour, Independent
from dltm_gpu.model.graph import NEVER_TIPPED, Floats, Indices, indices, union
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.measures import Amount, measure_of
from dltm_gpu.model.scaling import totals_by
from dltm_gpu.questions.offers.amounts import less
from dltm_gpu.questions.offers.helpers import DIGITS, PricedIncentives, sure_amounts, with_helpers
from dltm_gpu.search.limits import Limits
from dltm_gpu.solving.assessment import Assessment, Gain, Stress, count_stress_of, relieved, stress_of
from dltm_gpu.solving.by_group import Counts, count_draws
from dltm_gpu.solving.expectation import Expected, Frequencies, Sampling

NO_INCENTIVES = PricedIncentives(indices([]), np.empty(0), np.empty(0))


def check_behaviour(instance: Instance, behaviour: Behaviour | None, deadline: int | None, name: str) -> None:
    if isinstance(behaviour, Independent):
        raise InputError(
            f"An incentive lowers a threshold, and {option('independent_cascade')} has none. Leave out that, "
            f"or {option(name)}."
        )
    if deadline is None or not instance.traits:
        return
    for vertex in np.flatnonzero(np.isinf(instance.thresholds) & (instance.traits.spontaneous > 0))[:1]:
        raise InputError(
            f"With {option(name)} and {option('deadline')}, {instance.labels[vertex]!r} cannot both have an "
            "infinite threshold and start on its own. Give it a high finite threshold."
        )


class Incentivized(Assessment):
    """Its instance has the lowered thresholds, and as costs the prices that are paid."""

    def __init__(
        self, instance: Instance, offered: PricedIncentives, seeds: Indices, **settings: Any
    ) -> None:
        """The settings are those of an `Assessment`."""
        self._as_offered = offered
        if len(seeds) and settings.get("deadline") is not None:  # They must not get the helpers' round.
            offered, seeds = _with_seeds(instance, offered, seeds, settings.get("sampling")), seeds[:0]
        self.offered, self.given, self._whole_seeds = offered, instance, seeds
        self._relief = _relief(instance, offered)
        prices = totals_by(offered.vertex, offered.price, instance.vertices)
        prices[seeds] += instance.costs.all_amounts[seeds]
        graph, starting = relieved(instance.graph, instance.graph.threshold - self._relief, seeds)
        lowered = replace(instance, graph=graph, costs=measure_of(prices, "the offers"))
        super().__init__(lowered, starting, **settings)

    @cached_property
    def incentives(self) -> dict[Hashable, Amount]:
        vertices, amounts = self._as_offered[:2]
        plain = (int(amount) if amount.is_integer() else amount for amount in amounts.tolist())
        return dict(zip(self.given.labels_of(vertices), plain, strict=True))

    @cached_property
    def chosen(self) -> Indices:
        return union(self.offered.vertex, self._whole_seeds)

    @cached_property
    def _helped(self) -> Assessment:
        """With the helpers as seeds, a round earlier. Incentives that surely start a vertex need none."""
        instance, offered, deadline, sampling = self.given, self.offered, self.deadline, self.sampling
        behaviour, seeds = sampling.behaviour if sampling else None, offered.vertex
        is_unsure = offered.amount < sure_amounts(instance, behaviour)[seeds]
        if is_unsure.any() or np.isin(seeds, self._whole_seeds).any():
            waits = bool(sampling) and deadline is not None
            seeds = indices(instance.vertices + np.arange(len(seeds)))
            instance, _ = with_helpers(instance, offered, np.zeros(len(seeds), bool), waits, behaviour)
            deadline = None if deadline is None else deadline + 1
        settings = self.backend, self.threads, sampling, self.target, deadline, self._group_targets
        return Assessment(instance, np.concatenate([self._whole_seeds, seeds]), *settings)

    @cached_property
    def expected(self) -> Expected | None:
        return self._helped.expected if self.sampling else None

    @cached_property
    def varied(self) -> Any:
        return self._helped.varied if self.sampling else None

    @cached_property
    def frequencies(self) -> Frequencies:
        return self._helped.frequencies

    @cached_property
    def gain(self) -> Gain:
        return self._helped.gain if self.sampling else Gain(0, self.value, 0.0)

    @cached_property
    def stress(self) -> tuple[Stress, ...]:
        return stress_of(self.given.until(self.deadline), self._whole_seeds, self._relief)

    @cached_property
    def count_stress(self) -> Any:
        return count_stress_of(self.given.until(self.deadline), self._whole_seeds, self._relief)

    def losses_within(self, limits: Limits) -> np.ndarray | None:
        owners = np.concatenate([self._whole_seeds, self.offered.vertex])
        losses = self._helped.losses_within(limits)
        return None if losses is None else losses[np.unique(owners, return_index=True)[1]]

    @cached_property
    def _counts(self) -> Counts:
        rows = (row[: self.given.vertices] for row in self._helped.drawn_rows())
        return count_draws(self.instance, self.seeds, rows, self._group_targets)


def _relief(instance: Instance, offered: PricedIncentives) -> Floats:
    """By how much each threshold is lowered, in the graph's units. Amounts have only so many digits."""
    graph, relief = instance.graph, np.zeros(instance.vertices)
    whole, given = graph.threshold[offered.vertex], instance.thresholds[offered.vertex]
    with np.errstate(divide="ignore", invalid="ignore"):
        relief[offered.vertex] = whole * (offered.amount / given + 10.0 ** (1 - DIGITS))
        if (is_capped := whole == NEVER_TIPPED).any():  # Then the arcs give the scale.
            scale = (graph.inflow() / totals_by(graph.out_head, instance.weights, graph.n))[offered.vertex]
            lacks = less(given, offered.amount)
            lacks = np.where(lacks > 0, np.fmin(lacks * scale * (1 - 10.0**-DIGITS), NEVER_TIPPED), 0)
            relief[offered.vertex[is_capped]] = NEVER_TIPPED - lacks[is_capped]
    return relief


def _with_seeds(
    instance: Instance, offered: PricedIncentives, seeds: Indices, sampling: Sampling | None
) -> PricedIncentives:
    if sampling or np.isinf(instance.whole_amounts[seeds]).any():
        raise InputError(
            f"With {option('deadline')} these seeds cannot stand beside {option('incentives')}. Give them "
            f"incentives that cover their thresholds instead, which do not move those whom {option('never')} "
            "draws; or leave out the deadline."
        )
    prices = instance.costs.all_amounts + totals_by(offered.vertex, offered.price, instance.vertices)
    whole = PricedIncentives(seeds, instance.whole_amounts[seeds], prices[seeds])
    both = PricedIncentives._make(np.concatenate([whole[part], offered[part]]) for part in range(3))
    return both.where(np.unique(both.vertex, return_index=True)[1])
