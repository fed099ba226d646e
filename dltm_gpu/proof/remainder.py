"""What is left to decide once the required seeds have spread."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.model.graph import Floats, Graph, Indices, Integers, Mask
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import simulate

Counts = NDArray[np.int64]
EPSILON = float(np.finfo(float).eps)

# Arcs are read in blocks of about this many, which keeps the temporary arrays small and in the cache.
BLOCK = 2**18


class Remainder(NamedTuple):
    """A vertex is *undecided* if further seeds can activate it, and *tips* if its neighbours do."""

    graph: Graph
    settled: int
    """The value that the required seeds activate."""
    undecided: Mask
    cost: Counts
    """Above 0. A vertex that may not be a seed has the highest."""
    lack: Counts
    """Each threshold less the weight that arrives from the settled vertices."""
    need: Counts
    """The fewest undecided neighbours that tip each vertex; 0 if it is decided or cannot tip."""
    shares: Floats
    """What all undecided neighbours supply together, in multiples of `lack`."""
    suppliers: Counts
    """How many undecided neighbours have an arc of positive weight into each vertex."""


def remainder_of(problem: Problem) -> Remainder:
    """Under a deadline nothing counts as settled: a further seed may still make it earlier."""
    graph = problem.graph
    settled = simulate(graph, problem.required[: 0 if graph.has_deadline else None])[1] >= 0
    undecided = ~settled
    if not problem.allowed.all():
        undecided &= simulate(graph, problem.all_allowed())[1] >= 0
    lack = graph.threshold.astype(np.int64)
    need, suppliers, shares = np.zeros_like(lack), np.zeros_like(lack), np.zeros(graph.n)
    for block in blocks(graph):
        size = block.stop - block.start
        head, tail, weight = arcs_at(block, graph.in_start, graph.in_tail, graph.in_weight)
        head -= block.start
        if len(problem.required):
            lack[block] -= np.bincount(head, weight * settled[tail], size).astype(np.int64)
        useful = undecided[tail] & undecided[block][head] & (weight > 0)
        head = head[useful]
        supply = np.minimum(weight[useful], lack[block][head])
        suppliers[block] = np.bincount(head, minlength=size)
        shares[block] = np.bincount(head, supply, size) / np.maximum(lack[block], 1)
        need[block] = fewest_arcs(head, supply, suppliers[block], lack[block])
    cost = np.where(problem.free(), problem.cost, max(problem.cost.max(), 1))
    return Remainder(graph, int(graph.value[settled].sum()), undecided, cost, lack, need, shares, suppliers)


def blocks(graph: Graph) -> Iterator[slice]:
    """Runs of vertices that have about `BLOCK` arcs, in and out."""
    load = graph.in_start.astype(np.int64) + graph.out_start
    cuts = np.unique([0, *np.searchsorted(load, np.arange(BLOCK, load[-1], BLOCK)), graph.n])
    return (slice(first, end) for first, end in pairwise(cuts.tolist()))


def arcs_at(
    block: slice, start: Indices, other: Indices, weight: Integers
) -> tuple[Counts, Counts, Integers]:
    """The own end, the other end and the weight of a block's arcs in one CSR direction."""
    arcs = slice(start[block.start], start[block.stop])
    own = np.repeat(np.arange(block.start, block.stop), np.diff(start[block.start : block.stop + 1]))
    return own, other[arcs].astype(np.int64), weight[arcs]


def fewest_arcs(head: Counts, weight: Counts, degree: Counts, lack: Counts) -> Counts:
    """How many of each head's heaviest arcs cover its lack; 0 where all of them do not."""
    heaviest_first = -np.sort((head << 32) - weight, kind="stable") & 0xFFFFFFFF
    running = np.concatenate([[0], np.cumsum(heaviest_first)])
    first = np.cumsum(degree) - degree
    count = np.searchsorted(running, running[first] + np.maximum(lack, 1)) - first
    return np.where(count <= degree, count, 0)
