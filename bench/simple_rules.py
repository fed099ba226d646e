"""The simple rules that the solver must never lose to. Each gives an order in which to seed."""

import heapq

import numpy as np
from numba import njit

from dltm_gpu.model.problem import Problem
from dltm_gpu.search.adjusting import complete_by_score


def answers_of(problem: Problem) -> dict[str, float]:
    """Each rule's cost for a coverage, and else its value."""
    graph, places = problem.graph, np.zeros(problem.graph.n)
    order = _weak_neighbour(*graph[:6], graph.threshold.astype(np.int64))
    places[order] = np.arange(len(order), 0, -1)
    scores = {"degree": problem.per_cost(graph.out_degree()), "weak neighbour": places}
    return {
        name: problem.score(*complete_by_score(problem, problem.required, own))
        for name, own in scores.items()
    }


@njit(cache=True)
def _weak_neighbour(out_start, out_head, out_weight, in_start, in_tail, in_weight, lack):
    """Schmidt, Pfister and Zdeborová (2019): seed whose lack most exceeds the mean of its inactive heads'."""
    np.random.seed(0)
    n = len(lack)
    active, heads, theirs = np.zeros(n, np.bool_), np.zeros(n), np.zeros(n)
    for vertex in range(n):
        ends = out_head[out_start[vertex] : out_start[vertex + 1]]
        heads[vertex], theirs[vertex] = len(ends), lack[ends].sum()

    def key(vertex):
        return theirs[vertex] / heads[vertex] - lack[vertex] if heads[vertex] else np.inf

    heap, seeds = [(key(vertex), np.random.random(), vertex) for vertex in range(n)], []
    heapq.heapify(heap)
    while heap:
        ranked, _, seed = heapq.heappop(heap)
        if active[seed] or ranked != key(seed):
            continue
        seeds.append(seed)
        active[seed], fresh, touched = True, [seed], {seed}
        while fresh:
            vertex = fresh.pop()
            for tail in in_tail[in_start[vertex] : in_start[vertex + 1]]:
                heads[tail], theirs[tail] = heads[tail] - 1, theirs[tail] - lack[vertex]
                touched.add(np.int64(tail))
            for arc in range(out_start[vertex], out_start[vertex + 1]):
                head = np.int64(out_head[arc])
                if active[head]:
                    continue
                lack[head] -= out_weight[arc]
                touched.add(head)
                for tail in in_tail[in_start[head] : in_start[head + 1]]:
                    theirs[tail] -= out_weight[arc]
                    touched.add(np.int64(tail))
                if lack[head] <= 0:
                    active[head] = True
                    fresh.append(head)
        for vertex in touched:
            if not active[vertex]:
                heapq.heappush(heap, (key(vertex), np.random.random(), vertex))
    return np.array(seeds)
