"""What incentives achieve. Helpers serve the draws here, and are never seen."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import option
from dltm_gpu.model.chance.behaviour import Behaviour, Independent
from dltm_gpu.model.graph import NEVER_TIPPED, Indices, indices
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.measures import Amount, measure_of
from dltm_gpu.model.ordering import induced
from dltm_gpu.model.scaling import totals_by
from dltm_gpu.questions.offers.helpers import Gifts, with_helpers
from dltm_gpu.search.limits import Limits
from dltm_gpu.solving.assessment import Assessment, Stress
from dltm_gpu.solving.by_group import Counts, count_draws
from dltm_gpu.solving.expectation import Expected, Frequencies, Sampling

NO_GIFTS = Gifts(indices([]), np.empty(0), np.empty(0))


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
        self,
        instance: Instance,
        gifts: Gifts,
        seeds: Indices,
        backend: str = "auto",
        threads: int | None = None,
        sampling: Sampling | None = None,
        target: Amount | None = None,
        deadline: int | None = None,
        group_targets: Sequence[Amount] | None = None,
    ) -> None:
        incentives = dict(
            zip(instance.labels_of(gifts.vertex), map(_plain, gifts.amount.tolist()), strict=True)
        )
        if len(seeds) and deadline is not None:  # They must not get the round that the helpers take.
            gifts, seeds = _with_seeds(instance, gifts, seeds, sampling), seeds[:0]
        n, self.gifts, self.given = instance.vertices, gifts, instance
        waits, behaviour = bool(sampling) and deadline is not None, sampling.behaviour if sampling else None
        self._extended, _ = with_helpers(instance, gifts, np.zeros(len(gifts.vertex), bool), waits, behaviour)
        whole, self._whole_seeds = self._extended.graph, seeds
        graph, prices = induced(whole, indices(np.arange(n)))[0], np.zeros(n)
        lacks = graph.threshold[gifts.vertex]
        lacks = np.where(lacks < NEVER_TIPPED, lacks - whole.out_weight[instance.arcs :][: len(lacks)], lacks)
        graph.threshold[gifts.vertex], prices[gifts.vertex] = np.maximum(lacks, 1), gifts.price
        prices[seeds] += instance.costs.all_amounts[seeds]
        lowered = replace(instance, graph=graph, costs=measure_of(prices, "the offers"))
        starting = indices(np.union1d(seeds, gifts.vertex[lacks <= 0]))
        super().__init__(lowered, starting, backend, threads, sampling, target, deadline, group_targets)
        self.incentives = incentives

    @cached_property
    def chosen(self) -> Indices:
        return indices(np.union1d(self.gifts.vertex, self._whole_seeds))

    @cached_property
    def _helped(self) -> Assessment:
        """With the helpers as seeds, a round earlier."""
        helpers = self.given.vertices + np.arange(len(self.gifts.vertex))
        deadline = None if self.deadline is None else self.deadline + 1
        seeds = indices(np.concatenate([self._whole_seeds, helpers]))
        return Assessment(
            self._extended,
            seeds,
            self.backend,
            self.threads,
            self.sampling,
            self.target,
            deadline,
            self._group_targets,
        )

    @cached_property
    def expected(self) -> Expected | None:
        return self._helped.expected if self.sampling else None

    @cached_property
    def frequencies(self) -> Frequencies:
        return self._helped.frequencies

    @cached_property
    def stress(self) -> tuple[Stress, ...]:
        return self._helped.stress

    @cached_property
    def count_stress(self) -> Any:
        return self._helped.count_stress

    def losses_within(self, limits: Limits) -> np.ndarray | None:
        owners, losses = (
            np.concatenate([self._whole_seeds, self.gifts.vertex]),
            self._helped.losses_within(limits),
        )
        return None if losses is None else losses[np.unique(owners, return_index=True)[1]]

    @cached_property
    def _counts(self) -> Counts:
        rows = (row[: self.given.vertices] for row in self._helped.drawn_rows())
        return count_draws(self.instance, self.seeds, rows, self._group_targets)


def _with_seeds(instance: Instance, gifts: Gifts, seeds: Indices, sampling: Sampling | None) -> Gifts:
    if sampling or np.isinf(instance.whole_amounts[seeds]).any():
        raise InputError(
            f"With {option('deadline')} these seeds cannot stand beside {option('incentives')}. Give them "
            f"incentives that cover their thresholds instead, which do not move those whom {option('never')} "
            "draws; or leave out the deadline."
        )
    prices = instance.costs.all_amounts + totals_by(gifts.vertex, gifts.price, instance.vertices)
    whole = Gifts(seeds, instance.whole_amounts[seeds], prices[seeds])
    both = Gifts._make(np.concatenate([whole[part], gifts[part]]) for part in range(3))
    return both.where(np.unique(both.vertex, return_index=True)[1])


def _plain(amount: float) -> Amount:
    return int(amount) if amount.is_integer() else amount
