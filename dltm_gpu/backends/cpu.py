"""The `cpu` backend: compiled sweeps, with a batch shared out among threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

import numpy as np

from dltm_gpu.backends import single_draws
from dltm_gpu.backends.drawn import Words
from dltm_gpu.backends.draws import Draws
from dltm_gpu.backends.exposure import Tipping, new_tipping
from dltm_gpu.backends.lanes import ALL_LANES, LANES, new_table
from dltm_gpu.backends.protocol import Batch, Plain, Tickets, batch_of
from dltm_gpu.backends.rounds import AS_GIVEN, new_rounds, run_rounds
from dltm_gpu.backends.sampling import count_cells, count_tipping, new_samples, sample_children
from dltm_gpu.backends.sweeps import new_workspace, spread_children
from dltm_gpu.base.halt import Halt, heed, new_halt
from dltm_gpu.base.teamwork import on_each
from dltm_gpu.model.graph import Graph, Indices, Longs, indices

# Waking a thread costs about as much as sweeping this many arcs and vertices for one group.
LEAST_WORK_A_THREAD = 200_000

NOTHING_KEPT = np.empty((0, 0), np.uint64)

Space = TypeVar("Space")


class CpuBackend(Plain):
    name = "cpu"
    preferred_batch = LANES

    def __init__(self, graph: Graph, threads: int, notices: tuple[str, ...] = ()) -> None:
        self.notices = notices
        self.graph = graph
        self.threads = threads
        self._spaces: dict[Callable[[Graph], Any], list[Any]] = {}
        self.pool = ThreadPoolExecutor(max(1, threads - 1))

    def spread(self, batch: Batch, halt: Halt | None = None) -> Longs:
        graph, groups = self.graph, -(-batch.size // LANES)
        if graph.has_deadline:
            return self._in_rounds(batch, AS_GIVEN, groups, halt, NOTHING_KEPT)
        totals = np.zeros(batch.size, np.int64)
        work = partial(spread_children, graph, batch, totals)
        self._share_out(work, self._spaces_for(new_workspace, groups), halt)
        return totals

    def sample(self, batch: Batch, draws: Draws, halt: Halt | None = None) -> Longs:
        return self._sample(batch, draws, halt, NOTHING_KEPT)

    def active(self, seeds: Indices, draws: Draws, halt: Halt | None = None) -> Words:
        """A row for each 64 draws. The bits beyond the last draw are 0."""
        words = np.empty((-(-draws.size // LANES), self.graph.n), np.uint64)
        self._sample(batch_of(seeds, [[]]), draws, halt, words)
        words[-1] &= ALL_LANES >> np.uint64(-draws.size % LANES)
        return words

    def tipping(self, seeds: Indices, strata: Indices, draws: Draws, halt: Halt | None = None) -> Tipping:

        found, words = new_tipping(self.graph.n), self.active(seeds, draws, halt)
        count_tipping(draws, words, found.vertices)
        count_cells(self.graph, strata, words, draws.size, new_table(1), found.cells)
        return found

    def _sample(self, batch: Batch, draws: Draws, halt: Halt | None, kept: Words) -> Longs:
        groups = batch.size * -(-draws.size // LANES)
        if single_draws.suits(draws):
            return self.one_by_one(batch, draws, halt, kept)
        if self.graph.has_deadline:
            return self._in_rounds(batch, draws, groups, halt, kept).reshape(batch.size, draws.size)
        counts = np.empty((batch.size, draws.size), np.int64)
        work = partial(sample_children, self.graph, batch, draws, counts, kept)
        self._share_out(work, self._spaces_for(new_samples, groups), halt)
        return counts

    def one_by_one(self, batch: Batch, draws: Draws, halt: Halt | None, kept: Words) -> Longs:
        n, counts, kept[:] = self.graph.n, np.empty((batch.size, draws.size), np.int64), 0
        threads = min(self.threads, draws.size)
        spaces = [(np.zeros(n, np.int32), *np.empty((2, n), np.uint32)) for _ in range(threads)]
        for child, row in enumerate(counts):
            seeds = indices(np.setxor1d(batch.parent, batch.flips_of(child)))
            work = partial(single_draws.sample_seeds, self.graph, seeds, draws, row, kept.view(np.int64))
            self._share_out(work, spaces, halt)
        return counts

    def _in_rounds(self, batch: Batch, draws: Draws, groups: int, halt: Halt | None, kept: Words) -> Longs:
        totals = np.empty(batch.size * max(draws.size, 1), np.int64)
        work = partial(run_rounds, self.graph, batch, draws, totals, kept)
        self._share_out(work, self._spaces_for(new_rounds, groups), halt)
        return totals

    def close(self) -> None:
        self.pool.shutdown()

    def _spaces_for(self, new_space: Callable[[Graph], Space], groups: int) -> list[Space]:
        """One for each thread that so many groups are worth. They are kept for later calls."""
        threads = max(1, min(self.threads, groups, groups * self.graph.elements // LEAST_WORK_A_THREAD))
        spaces = self._spaces.setdefault(new_space, [])
        spaces += [new_space(self.graph) for _ in range(threads - len(spaces))]
        return spaces[:threads]

    def _share_out(self, work: Callable[..., None], spaces: list[Space], halt: Halt | None) -> None:
        tickets = Tickets(np.zeros(1, np.int64), new_halt() if halt is None else halt)
        on_each(self.pool, lambda space: work(space, tickets), spaces)
        heed(halt)
