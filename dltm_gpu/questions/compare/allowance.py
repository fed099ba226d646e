"""Seeds from the top of a ranking, under the constraints of a goal."""

from typing import NamedTuple

import numpy as np

from dltm_gpu.model.graph import Floats, Indices, Mask, group_by, indices, without
from dltm_gpu.model.measures import SUM_ERROR
from dltm_gpu.model.people.groups import Groups, as_one
from dltm_gpu.solving.assessment import Assessment
from dltm_gpu.solving.posing import NOBODY
from dltm_gpu.solving.solution import Solution


class Allowance(NamedTuple):
    groups: Groups
    """One alone, unless the goal holds in each."""
    amounts: Floats
    """What each may spend."""
    cost: Floats
    required: Indices
    free: Mask
    """The vertices that may be chosen beside those."""

    def counting(self, seeds: int) -> "Allowance":
        """So many in each group, whatever they cost. The required ones are among them."""
        return self._replace(amounts=np.full(len(self.groups), float(seeds)), cost=np.ones(len(self.cost)))

    def admits(self, seeds: Indices) -> bool:
        others = without(seeds, self.required)
        has_required = len(others) == len(seeds) - len(self.required)
        return bool(has_required and self.free[others].all() and (self._spare(seeds) >= 0).all())

    def best(self, scores: Floats, ties: Floats) -> Indices:
        """By score for their cost. Scores that differ only by rounding are tied."""
        with np.errstate(divide="ignore", invalid="ignore"):
            rates = (scores / self.cost).astype(np.float32)
        return self.take(indices(np.lexsort((-ties, -rates))))

    def take(self, ranking: Indices) -> Indices:
        """Whoever no longer fits is passed over."""
        seeds, waiting = self.required, ranking[self.free[ranking]]
        if len(self.groups) > 1:
            waiting = waiting[group_by(self.groups.of[waiting], len(self.groups))[1]]
        while True:
            spare = self._spare(seeds)
            waiting = waiting[self.cost[waiting] <= np.maximum(spare, 0)[self.groups.of[waiting]]]
            if not len(waiting):
                return indices(np.sort(seeds))
            own, cost = self.groups.of[waiting], self.cost[waiting]
            before = np.cumsum(cost) - cost
            before -= before[np.searchsorted(own, np.arange(len(self.groups))).clip(max=len(own) - 1)][own]
            fits = (before + cost <= spare[own]) | (before == 0) | (cost == 0)
            seeds, waiting = np.concatenate([seeds, waiting[fits]]), waiting[~fits]

    def _spare(self, seeds: Indices) -> Floats:
        spent = np.bincount(self.groups.of[seeds], self.cost[seeds], len(self.groups))
        return self.amounts * (1 + SUM_ERROR) - spent


def allowance_of(spread: Assessment, result: Solution | None) -> Allowance:
    """What the search had. Seeds that had no limit give their rivals as much as they cost."""
    instance, (required, excluded) = spread.instance, (result and result._constraints) or (NOBODY, NOBODY)
    groups = (result and result.each_group and instance.groups) or as_one(instance.vertices)
    free = instance.may_be_seed()
    free[excluded] = free[required] = False
    cost = np.ones(instance.vertices) if result and result.k else instance.costs.all_amounts.astype(float)
    amounts = np.bincount(groups.of[spread.seeds], cost[spread.seeds], len(groups)).astype(float)
    if result and result.budget is not None:
        amounts[:] = result.budget / len(groups)
    return Allowance(groups, amounts, cost, required, free)
