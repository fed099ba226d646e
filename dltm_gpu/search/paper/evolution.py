"""The paper's evolutionary algorithms: (1+λ)-WEA for k, its descent for a coverage, and EA and FEA."""

from abc import ABC, abstractmethod

import numpy as np

from dltm_gpu.backends.lanes import LANES
from dltm_gpu.backends.protocol import Backend, Batch, rows_batch
from dltm_gpu.base.halt import Halt, halted
from dltm_gpu.base.jit import compiled
from dltm_gpu.cascades.edits import add, commit, new_cascade, remove
from dltm_gpu.cascades.state import NO_LIMIT, SEED, Cascade, cascade_value, undo
from dltm_gpu.model.graph import Floats, Indices, indices, without
from dltm_gpu.search.pace import Generations, ample_steps
from dltm_gpu.search.paper.greedy import greedy
from dltm_gpu.search.paper.mutation import Mutation, SeedSet, balanced_mutation, bit_flip_mutation
from dltm_gpu.search.run import Run
from dltm_gpu.search.settings import Settings


class Lineage(ABC):
    """A parent and the children that replace it: the loop that these algorithms share."""

    def __init__(self, run: Run, seeds: Indices) -> None:
        self.run = run
        self.parent = SeedSet(run.problem, seeds)
        self.active = run.count_and_offer(seeds)

    @abstractmethod
    def breed(self, mutation: Mutation, needed: int, *, prefer_small: bool = False) -> None:
        """Spend some mutations. A child that activates `needed` vertices may replace the parent."""

    @abstractmethod
    def drop(self, seed: int) -> None:
        """Take a seed from the parent, at no cost in mutations."""

    def _children(self, mutation: Mutation, count: int) -> Batch:
        return mutation(self.parent, self.run.mutations, min(count, self.run.mutations_left()))

    def _adopt(self, flips: Indices, active: int) -> None:
        self.parent.flip(flips)
        self.active = active
        self.run.offer(self.parent.seeds(), active)

    def _without(self, seed: int) -> Batch:
        return rows_batch(self.parent.seeds(), indices([[seed]]))


class BatchLineage(Lineage):
    """λ children a generation, on a backend."""

    def __init__(self, run: Run, seeds: Indices, backend: Backend, pace: Generations) -> None:
        super().__init__(run, seeds)
        self._backend = backend
        self._pace = pace

    def breed(self, mutation: Mutation, needed: int, *, prefer_small: bool = False) -> None:
        run, since = self.run, self.run.seconds()
        batch = self._children(mutation, self._pace.children)
        counts = self._backend.spread(batch, run.halt)
        run.spend(batch.size, batch.size)
        self._pace.note(run.seconds() - since, (run.time_limit or 0) / ample_steps(run.problem.graph))
        eligible = np.flatnonzero(counts >= needed)
        if len(eligible):
            cost = _size_changes(batch) if prefer_small else -counts
            winner = int(eligible[np.argmin(cost[eligible])])
            self._adopt(batch.flips_of(winner), int(counts[winner]))

    def drop(self, seed: int) -> None:
        batch = self._without(seed)
        self.run.spend(0, 1)
        self._adopt(batch.flips, int(self._backend.spread(batch, self.run.halt)[0]))


class SingleLineage(Lineage):
    """One child a generation, on the incremental cascade.

    Most children are rejected, so they are drawn in blocks; those behind an adopted one are drawn again.
    """

    BLOCK = 128

    def __init__(self, run: Run, seeds: Indices) -> None:
        super().__init__(run, seeds)
        self._cascade = new_cascade(run.problem.graph, seeds)
        self._leaving = np.empty(run.problem.graph.n, np.uint32)

    def breed(self, mutation: Mutation, needed: int, *, prefer_small: bool = False) -> None:
        self._judge(self._children(mutation, self.BLOCK), needed, mutations_a_child=1)

    def drop(self, seed: int) -> None:
        self._judge(self._without(seed), 0, mutations_a_child=0)

    def _judge(self, batch: Batch, needed: int, mutations_a_child: int) -> None:
        judged, adopted = adopt_first(self._cascade, batch, needed, self.run.halt, self._leaving)
        self.run.spend(judged * mutations_a_child, judged)
        if adopted:
            self._adopt(batch.flips_of(judged - 1), cascade_value(self._cascade))


def lineage_from(run: Run, seeds: Indices, settings: Settings) -> Lineage:
    if settings.backend:
        most = settings.children or 1
        pace = Generations(min(LANES, most) if settings.is_paced else most, most)
        return BatchLineage(run, seeds, settings.backend, pace)
    return SingleLineage(run, seeds)


def _size_changes(batch: Batch) -> np.ndarray:
    steps = np.where(np.isin(batch.flips, batch.parent), -1, 1)
    return np.diff(np.concatenate([[0], np.cumsum(steps)])[batch.starts])


@compiled
def adopt_first(
    cascade: Cascade, batch: Batch, needed: int, halt: Halt, leaving: Indices
) -> tuple[int, bool]:
    """Move the cascade from the batch's parent to the first other child that activates `needed` vertices.

    Returns how many children were judged, and whether the last was adopted.
    `leaving` is room for one child's flips.
    """
    tally = cascade.tally[0]
    for child in range(len(batch.starts) - 1):
        if halted(halt):
            return child, False
        flips = batch.flips[batch.starts[child] : batch.starts[child + 1]]
        count = 0
        for vertex in flips:
            if cascade.state[vertex].rank == SEED:
                leaving[count] = vertex
                count += 1
            else:
                add(cascade, vertex)
        # Removing seeds never raises Φ, so a child that falls short already is rejected without that work.
        for vertex in leaving[:count]:
            if tally.value >= needed:
                remove(cascade, vertex, NO_LIMIT)
        if len(flips) and tally.value >= needed:
            commit(cascade)
            return child + 1, True
        undo(cascade)
    return len(batch.starts) - 1, False


def wea(run: Run, settings: Settings) -> None:
    """From the start, filled up to k with random vertices."""
    start, others = settings.start, without(run.problem.all_allowed(), settings.start)
    further = indices(settings.rng.choice(others, run.problem.most_cost - len(start), replace=False))
    lineage = lineage_from(run, np.concatenate([start, further]), settings)
    mutation = balanced_mutation(settings.rng)
    while not run.over():
        lineage.breed(mutation, lineage.active + 1)


def wea_by_degree(run: Run, settings: Settings) -> None:
    _descend(run, settings, np.ones(len(settings.weights)))


def wea_by_weight(run: Run, settings: Settings) -> None:
    """It compares weights across vertices, so they are in the input's own units."""
    _descend(run, settings, settings.weights)


def wea_by_influence(run: Run, settings: Settings) -> None:
    graph = run.problem.graph
    _descend(run, settings, graph.out_weight / graph.threshold[graph.out_head])


def _descend(run: Run, settings: Settings, arc_scores: Floats) -> None:
    """Whenever the target is met, drop the seed whose arcs score least; run WEA until it is met again."""
    graph = run.problem.graph
    key = np.bincount(graph.out_tail(), arc_scores, graph.n)
    lineage = lineage_from(run, greedy(run, settings), settings)
    parent, mutation = lineage.parent, balanced_mutation(settings.rng)
    while parent.size and not run.cut_short():
        if lineage.active >= run.problem.enough_value:
            seeds = parent.members[: parent.size]
            lineage.drop(seeds[key[seeds] == key[seeds].min()].min())
        elif not run.over():
            lineage.breed(mutation, lineage.active + 1)


def ea(run: Run, settings: Settings) -> None:
    """With a β, FEA."""
    lineage = lineage_from(run, greedy(run, settings), settings)
    mutation = bit_flip_mutation(settings.rng, len(lineage.parent.members), settings.beta)
    while lineage.parent.size and not run.over():
        lineage.breed(mutation, run.problem.enough_value, prefer_small=True)
