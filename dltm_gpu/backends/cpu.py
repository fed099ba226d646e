"""The `cpu` backend: compiled sweeps, with a batch shared out among threads."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from dltm_gpu.backends.lanes import LANES
from dltm_gpu.backends.protocol import Batch
from dltm_gpu.backends.sweeps import GAVE_UP, Workspace, new_workspace, spread_children
from dltm_gpu.graph import Graph, Integers
from dltm_gpu.simulation import count_active

# Waking a thread costs about as much as sweeping this many arcs and vertices for one group.
LEAST_WORK_A_THREAD = 200_000


class CpuBackend:
    name = "cpu"
    preferred_batch = LANES

    def __init__(self, graph: Graph, threads: int) -> None:
        self._graph = graph
        self._threads = threads
        self._spaces: list[Workspace] = []
        self._pool = ThreadPoolExecutor(max(1, threads - 1))

    def spread(self, batch: Batch) -> Integers:
        counts = np.empty(batch.size, np.int32)
        groups = -(-batch.size // LANES)
        work = groups * (self._graph.n + len(self._graph.out_head))
        shares = max(1, min(self._threads, groups, work // LEAST_WORK_A_THREAD))
        while len(self._spaces) < shares:
            self._spaces.append(new_workspace(self._graph.n))

        def spread_share(share: int) -> None:
            first, end = (groups * edge // shares * LANES for edge in (share, share + 1))
            self._spread_part(batch.part(first, end), self._spaces[share], counts[first:end])

        others = [self._pool.submit(spread_share, share) for share in range(1, shares)]
        spread_share(0)
        for other in others:
            other.result()
        return counts

    def _spread_part(self, batch: Batch, space: Workspace, counts: Integers) -> None:
        spread_children(self._graph, batch, space, counts)
        for child in np.flatnonzero(counts == GAVE_UP):
            counts[child] = count_active(self._graph, np.setxor1d(batch.parent, batch.flips_of(int(child))))

    def close(self) -> None:
        self._pool.shutdown()
