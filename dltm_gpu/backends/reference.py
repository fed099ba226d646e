"""The `numpy` backend: synchronous rounds as sparse × dense products, one column a seed set or a draw."""

import numpy as np
from scipy import sparse

from dltm_gpu.backends.draws import Draws, ordinary_of, round_zero_of, thresholds_of
from dltm_gpu.backends.exposure import Tipping, cells_of, new_tipping
from dltm_gpu.backends.protocol import Batch, Plain, batch_of
from dltm_gpu.base.halt import Halt, heed
from dltm_gpu.model.graph import Graph, Indices, Integers, Longs, Mask

MOST_CELLS = 2**24


class NumpyBackend(Plain):
    name = "numpy"
    preferred_batch = 256
    notices: tuple[str, ...] = ()
    threads, pool = 1, None

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        arcs = graph.in_weight, graph.in_tail, graph.in_start
        self._incoming = sparse.csr_array(arcs, (graph.n, graph.n))
        self._columns = max(1, min(self.preferred_batch, MOST_CELLS // graph.n))

    def spread(self, batch: Batch, halt: Halt | None = None) -> Longs:
        counts = np.empty(batch.size, np.int64)
        for first in range(0, batch.size, self._columns):
            end = first + self._columns
            active = self._settle(self._seeds(batch.part(first, end)), self.graph.threshold[:, None], halt)
            counts[first:end] = self.graph.value @ active
        return counts

    def sample(self, batch: Batch, draws: Draws, halt: Halt | None = None) -> Longs:
        counts = np.empty((batch.size, draws.size), np.int64)
        for first in range(0, draws.size, self._columns):
            end = first + self._columns
            thresholds = thresholds_of(some := draws.part(first, end))
            for child in range(batch.size):
                starting = round_zero_of(some, self._seeds(batch.part(child, child + 1)))
                counts[child, first:end] = self.graph.value @ self._settle(starting, thresholds, halt)
        return counts

    def tipping(self, seeds: Indices, strata: Indices, draws: Draws, halt: Halt | None = None) -> Tipping:
        found, is_seed = new_tipping(self.graph.n), self._seeds(batch_of(seeds, [[]]))
        columns = max(1, min(self._columns, MOST_CELLS // self.graph.elements))
        for first in range(0, draws.size, columns):
            some = draws.part(first, first + columns)
            active = self._settle(round_zero_of(some, is_seed), thresholds_of(some), halt)
            ordinary = ordinary_of(some)
            found.vertices[:] += [ordinary.sum(axis=1), (ordinary & active).sum(axis=1)]
            np.add.at(found.cells.reshape(-1), cells_of(self.graph, strata, active), 1)
        return found

    def _seeds(self, batch: Batch) -> Mask:
        active = np.zeros((self.graph.n, batch.size), bool)
        active[batch.parent] = True
        active[batch.flips, np.repeat(np.arange(batch.size), np.diff(batch.starts))] ^= True
        return active

    def _settle(self, active: Mask, thresholds: Integers, halt: Halt | None) -> Mask:
        for _ in range(self.graph.deadline):
            heed(halt)
            reached = active | (self._incoming @ active.astype(np.int32) >= thresholds)
            if np.array_equal(reached, active):
                break
            active = reached
        return active

    def close(self) -> None:
        """Nothing is held."""
