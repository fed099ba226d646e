"""What one seed set activates, and why."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np

from dltm_gpu.model.graph import Indices, Integers, Mask
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.measures import Amount
from dltm_gpu.model.simulation import simulate


class Activation:
    def __init__(self, instance: Instance, seeds: Indices) -> None:
        self.instance = instance
        chosen = seeds[~np.isin(seeds, instance.already)]
        order, rounds = simulate(instance.graph, np.append(chosen, instance.already))
        self.size = int(np.count_nonzero(rounds == 0)) - len(instance.already)
        self.order = order
        """The active vertices in the order of their activation, so the seeds first."""
        self.round = rounds
        """Each vertex's round; -1 if it stays inactive."""

    @cached_property
    def rounds(self) -> list[int]:
        """How many vertices became active in each round, round 0 first."""
        return np.bincount(self.round[self.order], minlength=1).tolist()

    @property
    def active(self) -> int:
        return len(self.order)

    @cached_property
    def units(self) -> int:
        """Φ, in the units of `graph.value`."""
        return int(self.instance.graph.value[self.order].sum())

    @property
    def value(self) -> Amount:
        return self.instance.values.of(self.order)

    @property
    def cost(self) -> Amount:
        return self.instance.costs.of(self.chosen)

    @cached_property
    def chosen(self) -> Indices:
        """Those who are paid for."""
        return self.seeds

    @property
    def seeds(self) -> Indices:
        return self.order[: self.size]

    @cached_property
    def seed_labels(self) -> list[Hashable]:
        return self.instance.labels_of(self.seeds)

    def causes(self, vertex: int) -> list[Hashable]:
        """The labels of the neighbours that tipped `vertex`."""
        start, labels = self._cause_lists
        return labels[start[vertex] : start[vertex + 1]]

    def tipped(self, tails: Indices, heads: Indices, weights: Integers) -> Mask:
        """Which of these arcs helped to activate their heads."""
        before = self.round[tails]
        return (before >= 0) & (before < self.round[heads]) & (weights > 0)

    @cached_property
    def _cause_lists(self) -> tuple[list[int], list[Hashable]]:
        """Where each vertex's run starts, and in those runs the labels of the neighbours that tipped it."""
        graph = self.instance.graph
        heads = np.repeat(np.arange(graph.n, dtype=np.uint32), graph.in_degree())
        arcs = np.flatnonzero(self.tipped(graph.in_tail, heads, graph.in_weight))
        labels = np.fromiter(self.instance.labels, object, graph.n)
        return np.searchsorted(arcs, graph.in_start).tolist(), labels[graph.in_tail[arcs]].tolist()
