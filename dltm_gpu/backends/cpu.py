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
        totals = np.empty(batch.size, np.int32)
        groups = -(-batch.size // LANES)
        work = groups * (self._graph.n + len(self._graph.out_head))
        shares = max(1, min(self._threads, groups, work // LEAST_WORK_A_THREAD))
        spaces = self._workspaces(shares)

        def spread_share(share: int) -> None:
            first, end = (groups * edge // shares * LANES for edge in (share, share + 1))
            part = batch.part(first, end)
            spread_children(self._graph, part, spaces[share], self._ones, NEVER_ENOUGH, totals[first:end])

        others = [self._pool.submit(spread_share, share) for share in range(1, shares)]
        spread_share(0)
        for other in others:
            other.result()
        return totals

    def weigh(self, batch: Batch, worth: Integers, enough: int) -> Integers:
        """The worth of each child's active vertices, on one thread.

        Once a child's total is `enough` the work stops, and the totals are only lower bounds.
        """
        totals = np.zeros(batch.size, np.int32)
        spread_children(self._graph, batch, self._workspaces(1)[0], worth, enough, totals)
        return totals

    def _workspaces(self, count: int) -> list[Workspace]:
        self._spaces += [new_workspace(self._graph) for _ in range(count - len(self._spaces))]
        return self._spaces

    def close(self) -> None:
        self._pool.shutdown()
