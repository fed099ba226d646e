"""A cascade that only grows, and can be rewound to any earlier size: what greedy choices and pruning need."""

from typing import NamedTuple

import numpy as np

from dltm_gpu.base.jit import compiled, helper, inlined
from dltm_gpu.model.graph import Graph, Indices, Integers, Longs, Mask
from dltm_gpu.model.simulation import simulate


class Growth(NamedTuple):
    out_start: Indices
    out_head: Indices
    out_weight: Integers
    value: Longs
    lack: Integers
    """The threshold less the inflow from the active vertices."""
    active: Mask
    order: Indices
    reached: Longs
    """The value of the first 0, 1, … vertices of `order`."""
    size: Longs
    """One number: how much of `order` is active."""
    work: Longs
    """One number: the vertices and arcs read while growing."""


def new_growth(graph: Graph) -> Growth:
    network = graph.out_start, graph.out_head, graph.out_weight, graph.value
    active, order = np.zeros(graph.n, bool), np.empty(graph.n, np.uint32)
    reached, size, work = (np.zeros(length, np.int64) for length in (graph.n + 1, 1, 1))
    return Growth(*network, graph.threshold.copy(), active, order, reached, size, work)


def grown_from(graph: Graph, seeds: Indices) -> Growth:
    """Under a deadline it only shows the state at the end, and cannot be grown further."""
    growth = new_growth(graph)
    if not graph.has_deadline:
        _grow_all(growth, seeds)
        return growth
    order, rounds = simulate(graph, seeds)
    in_time = np.repeat((rounds >= 0) & (rounds < graph.deadline), graph.out_degree())
    growth.lack[:] -= np.bincount(graph.out_head, graph.out_weight * in_time, graph.n).astype(np.int32)
    growth.active[order], growth.size[0] = True, len(order)
    growth.reached[len(order)] = graph.value[order].sum()
    return growth


def value_of(growth: Growth) -> int:
    return int(growth.reached[growth.size[0]])


@inlined
def has_reached(growth: Growth, target: int) -> bool:
    return growth.reached[growth.size[0]] >= target


@compiled
def _grow_all(growth: Growth, seeds: Indices) -> None:
    for seed in seeds:
        grow(growth, seed)


@helper
def grow(growth: Growth, seed: np.uint32) -> None:
    if growth.active[seed]:
        return
    position = growth.size[0]
    growth.active[seed], growth.order[position] = True, seed
    end = position + 1
    while position < end:
        tail = growth.order[position]
        growth.reached[position + 1] = growth.reached[position] + growth.value[tail]
        position += 1
        growth.work[0] += 1 + growth.out_start[tail + 1] - growth.out_start[tail]
        for arc in range(growth.out_start[tail], growth.out_start[tail + 1]):
            head = growth.out_head[arc]
            lack = growth.lack[head] - growth.out_weight[arc]
            growth.lack[head] = lack
            if (lack <= 0) & ~growth.active[head]:
                growth.active[head], growth.order[end] = True, head
                end += 1
    growth.size[0] = end


@inlined
def rewind(growth: Growth, size: int) -> None:
    for tail in growth.order[size : growth.size[0]]:
        growth.active[tail] = False
        for arc in range(growth.out_start[tail], growth.out_start[tail + 1]):
            growth.lack[growth.out_head[arc]] += growth.out_weight[arc]
    growth.size[0] = size


@compiled
def take_in_order(
    growth: Growth, candidates: Indices, cost: Longs, spare: int, target: int, taken: Indices
) -> int:
    """Seed the candidates that are still inactive and that `spare` pays for, until the value is `target`."""
    count = 0
    for vertex in candidates:
        if has_reached(growth, target):
            break
        if cost[vertex] <= spare and not growth.active[vertex]:
            grow(growth, vertex)
            taken[count] = vertex
            count += 1
            spare -= cost[vertex]
    return count
