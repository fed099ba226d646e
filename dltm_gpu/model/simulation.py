"""One cascade from scratch, round by round: the count that every answer is checked against."""

import numpy as np

from dltm_gpu.base.jit import compiled
from dltm_gpu.model.graph import Graph, Indices, Integers


def simulate(graph: Graph, seeds: Indices) -> tuple[Indices, Integers]:
    """The active vertices in the order of their activation, and each vertex's round (-1: never)."""
    order = np.empty(graph.n, np.uint32)
    rounds = np.full(graph.n, -1, np.int32)
    return order[: run_cascade(graph, seeds, graph.threshold.copy(), order, rounds)], rounds


def active_value(graph: Graph, seeds: Indices) -> int:
    """Φ of `seeds`."""
    return int(graph.value[simulate(graph, seeds)[0]].sum())


@compiled
def run_cascade(graph: Graph, seeds: Indices, lack: Integers, order: Indices, rounds: Integers) -> int:
    """`lack` starts as the thresholds, and `rounds` as -1. Returns how much of `order` is filled."""
    end = 0
    for seed in seeds:
        if rounds[seed] < 0:
            rounds[seed] = 0
            order[end] = seed
            end += 1
    # First in, first out keeps the rounds apart: all of one round are read before any of the next.
    position = 0
    while position < end:
        tail = order[position]
        position += 1
        if rounds[tail] >= graph.deadline:
            break
        for arc in range(graph.out_start[tail], graph.out_start[tail + 1]):
            head = graph.out_head[arc]
            lack[head] -= graph.out_weight[arc]
            if lack[head] <= 0 and rounds[head] < 0:
                rounds[head] = rounds[tail] + 1
                order[end] = head
                end += 1
    return end
