"""The part of a network on which protection matters, and a run on it."""

from dataclasses import replace

import numpy as np

from dltm_gpu.model.graph import Indices, indices, union
from dltm_gpu.model.ordering import induced, places_among
from dltm_gpu.questions.protect.problem import Cutting, Levels, ProtectionProblem
from dltm_gpu.search.run import Run, SubproblemRun


class ReducedRun(SubproblemRun):
    """Without those who are safe anyway; and, where it is simple, without those who cannot be helped.

    Its answers and bounds go to the whole run at once.
    """

    problem: ProtectionProblem

    def __init__(self, run: Run, whole: ProtectionProblem) -> None:
        self._required = whole.levels_of(whole.required)
        left, graph = whole.under(self._required), whole.graph
        at_risk = np.any(whole.at_worst().actives(self._required), axis=0)
        kept, thresholds, shocks = at_risk, graph.threshold, left.shocks
        if whole.is_simple:
            [doomed] = whole.actives(whole.utmost)
            inflow = np.bincount(graph.out_head, graph.out_weight * doomed[graph.out_tail()], graph.n)
            kept, thresholds = at_risk & ~doomed, thresholds - inflow.astype(np.int32)
            shocks = (union(shocks[0], np.flatnonzero(thresholds <= 0)),)
        self._saved, self._spent = int(graph.value @ ~at_risk), whole.cost_of(self._required)
        self.items = vertices = indices(np.flatnonzero(kept))
        if not len(vertices):  # Then one that counts for nothing stands in.
            self.items, vertices, graph = indices([0]), indices([0]), graph._replace(value=0 * graph.value)
        part, arcs = induced(graph._replace(threshold=np.maximum(thresholds, 1)), vertices)
        if isinstance(whole, Cutting):
            self.items, item_of = np.unique(whole.item_of[arcs], return_inverse=True)
            whole = replace(whole, item_of=indices(item_of))
        rest = replace(
            whole,
            graph=part,
            target=whole.target and max(whole.target - self._saved, 0),
            required=indices([]),
            allowed=whole.free()[self.items] & kept.any(),
            costs=whole.cost[self.items],
            budget=None if whole.budget is None else whole.budget - self._spent,
            uncertainty=whole.uncertainty and whole.uncertainty.of(vertices),
            shocks=tuple(places_among(vertices, seeds) for seeds in shocks),
        )
        super().__init__(run, rest)

    def lifted(self, levels: Levels) -> Levels:
        whole = self._required.copy()
        whole[self.items] += levels
        return whole

    def offer(self, seeds: Indices, value: float) -> None:
        if self.problem.is_better(self.problem.score(seeds, value), self.best):
            self._run.offer(self.lifted(seeds), value + self._saved)
        super().offer(seeds, value)

    def prove(self, bound: int | None) -> None:
        if bound is not None:
            self._run.prove(bound + (self._saved if self.problem.target is None else self._spent))
        super().prove(bound)
