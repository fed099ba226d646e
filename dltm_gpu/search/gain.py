"""The gains by which searches guess what a seed is worth: over one hop, or over its own cascade."""

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.base.jit import inlined
from dltm_gpu.cascades.growth import Growth, rewind
from dltm_gpu.model.graph import Integers
from dltm_gpu.model.problem import Problem

Worth = NDArray[np.float32]

HOPS, FADING = 2, 0.5


def worth_of(problem: Problem) -> Worth:
    """Each vertex's value, about 1 on average. Those that lead to valuable ones get part of their worth."""
    graph = problem.graph
    worth = own = graph.value / problem.typical_value
    if problem.has_values:
        shares = graph.out_weight / np.maximum(graph.inflow(), graph.threshold)[graph.out_head]
        for _ in range(HOPS):
            worth = own + FADING * np.bincount(graph.out_tail(), shares * worth[graph.out_head], graph.n)
    return worth.astype(np.float32)


@inlined
def one_hop_gain(growth: Growth, worth: Worth | None, seed: np.uint32) -> float:
    """How far `seed` would take its inactive heads toward their thresholds, each counted by its `worth`."""
    gain = 0.0
    for arc in range(growth.out_start[seed], growth.out_start[seed + 1]):
        head = growth.out_head[arc]
        share = min(1.0, growth.out_weight[arc] / max(growth.lack[head], 1)) * (growth.active[head] == 0)
        gain += share if worth is None else share * worth[head]
    return gain


@inlined
def cascade_gain(
    growth: Growth, whole: Integers, worth: Worth | None, reach: int, seed: np.uint32, gain: float
) -> float:
    """`gain`, plus what `seed` gives inactive vertices within `reach` further arcs, in shares of `whole`."""
    first = position = growth.size[0]
    growth.active[seed], growth.order[first] = True, seed
    end = first + 1
    while position < end:
        tail = growth.order[position]
        reach -= (growth.out_start[tail + 1] - growth.out_start[tail]) * (position > first)
        if reach < 0:
            break
        position += 1
        for arc in range(growth.out_start[tail], growth.out_start[tail + 1]):
            head, weight = growth.out_head[arc], growth.out_weight[arc]
            if not growth.active[head]:
                share = min(weight, growth.lack[head]) / whole[head]
                gain += share if worth is None else share * worth[head]
                if weight >= growth.lack[head]:
                    growth.active[head], growth.order[end] = True, head
                    end += 1
            growth.lack[head] -= weight
    for tail in growth.order[position:end]:
        growth.active[tail] = False
        gain += 1.0 if worth is None else worth[tail]
    growth.size[0] = position
    rewind(growth, first)
    return gain
