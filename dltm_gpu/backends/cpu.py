"""The `cpu` backend: compiled sweeps, with a batch shared out among threads."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from dltm_gpu.backends.lanes import LANES
from dltm_gpu.backends.protocol import Batch
from dltm_gpu.backends.sweeps import Workspace, new_workspace, spread_children
from dltm_gpu.graph import Graph, Integers

# Waking a thread costs about as much as sweeping this many arcs and vertices for one group.
LEAST_WORK_A_THREAD = 200_000
NEVER_ENOUGH = 2**31 - 1


class CpuBackend:
    name = "cpu"
    preferred_batch = LANES

    def __init__(self, graph: Graph, threads: int) -> None:
        self._graph = graph
        self._threads = threads
        self._ones = np.ones(graph.n, np.int32)
        self._spaces: list[Workspace] = []
        self._pool = ThreadPoolExecutor(max(1, threads - 1))

    def spread(self, batch: Batch) -> Integers:
        return self.weigh(batch, self._ones, NEVER_ENOUGH)

    def weigh(self, batch: Batch, worth: Integers, enough: int) -> Integers:
        """The worth of each child's active vertices.

        Once a child's total is `enough` the work stops, and the totals are only lower bounds.
        """
        groups = -(-batch.size // LANES)
        work = groups * (self._graph.n + len(self._graph.out_head))
        threads = max(1, min(self._threads, groups, work // LEAST_WORK_A_THREAD))
        self._spaces += [new_workspace(self._graph) for _ in range(threads - len(self._spaces))]
        claimed, totals = np.zeros(1, np.int64), np.zeros(batch.size, np.int32)

        def sweep(space: Workspace) -> None:
            spread_children(self._graph, batch, space, worth, enough, claimed, totals)

        others = [self._pool.submit(sweep, space) for space in self._spaces[1:threads]]
        sweep(self._spaces[0])
        for other in others:
            other.result()
        return totals

    def close(self) -> None:
        self._pool.shutdown()
