"""The ways of computing Φ that `bench.speed` compares. Each prepares a batch and returns a call to time."""

from array import array
from collections.abc import Callable

import numba
import numpy as np
from scipy import sparse

from bench.workloads import seed_sets
from dltm_gpu.backends.protocol import Batch
from dltm_gpu.cascades.edits import add, new_cascade, remove
from dltm_gpu.cascades.state import NO_LIMIT, Cascade, undo
from dltm_gpu.devices.opening import open_backend
from dltm_gpu.model.graph import Graph, Integers

Timed = Callable[[], Integers]


def backend(name: str, threads: int, graph: Graph, batch: Batch) -> Timed:
    opened = open_backend(name, graph, threads)
    return lambda: opened.spread(batch)


def incremental(graph: Graph, batch: Batch) -> Timed:
    """For children that swap one seed."""
    cascade = new_cascade(graph, batch.parent)
    counts = np.empty(batch.size, np.int32)

    def evaluate() -> Integers:
        _try_swaps(cascade, batch.flips.reshape(-1, 2), counts)
        return counts

    return evaluate


def scipy_products(graph: Graph, batch: Batch) -> Timed:
    """What one would write by hand: sparse × dense in float32, which SciPy multiplies fastest."""
    incoming = sparse.csr_array(
        (graph.in_weight, graph.in_tail, graph.in_start), (graph.n, graph.n), np.float32
    )
    threshold = graph.threshold[:, None].astype(np.float32)
    seeded = np.zeros((graph.n, batch.size), bool)
    for column, seeds in enumerate(seed_sets(batch)):
        seeded[seeds, column] = True

    def evaluate() -> Integers:
        active, before = seeded.copy(), -1
        while (now := np.count_nonzero(active)) != before:
            active |= incoming @ active.astype(np.float32) >= threshold
            before = now
        return active.sum(axis=0, dtype=np.int32)

    return evaluate


def cynetdiff(graph: Graph, batch: Batch) -> Timed:
    from cynetdiff.models import LinearThresholdModel

    # It wants the influences on a vertex to sum to at most 1. A power of two scales them without rounding.
    scale = 2.0 ** -np.ceil(np.log2(np.maximum(graph.inflow(), graph.threshold)))
    model = LinearThresholdModel(
        array("I", graph.out_start[:-1].tolist()),
        array("I", graph.out_head.tolist()),
        influence=array("f", (graph.out_weight * scale[graph.out_head]).tolist()),
    )
    thresholds = array("f", (graph.threshold * scale).tolist())
    sets = [seeds.tolist() for seeds in seed_sets(batch)]

    def spread(seeds: list[int]) -> int:
        model.set_seeds(seeds)
        model._assign_thresholds(thresholds)
        model.advance_until_completion()
        return int(model.get_num_activated_nodes())

    return lambda: np.array([spread(seeds) for seeds in sets], np.int32)


@numba.njit(_nrt=False)
def _try_swaps(cascade: Cascade, swaps: np.ndarray, counts: Integers) -> None:
    for child in range(len(swaps)):
        add(cascade, swaps[child, 1])
        remove(cascade, swaps[child, 0], NO_LIMIT)
        counts[child] = cascade.tally[0].value
        undo(cascade)
