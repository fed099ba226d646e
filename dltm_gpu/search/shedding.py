"""Dropping the seeds that are missed least, until the rest fit k or a budget."""

from collections.abc import Callable
from contextlib import closing

import numpy as np

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.protocol import rows_batch
from dltm_gpu.model.graph import Indices, without
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import active_value

MOST_JUDGED, JUDGED_ELEMENTS = 1024, 10**8
"""The seeds whose loss is counted; and their number times the vertices and arcs."""


def shed_to_fit(problem: Problem, seeds: Indices) -> Indices:
    return shed(problem, seeds, problem.cost, lambda own: problem.cost_of(own) - problem.most_cost)


def shed(problem: Problem, seeds: Indices, costs: np.ndarray, excess: Callable[[Indices], float]) -> Indices:
    """Until `excess`, in the units of `costs`, is no longer above 0. The required seeds alone must fit."""
    graph, is_free = problem.graph, problem.free()
    most = int(np.clip(JUDGED_ELEMENTS // graph.elements, 64, MOST_JUDGED))
    with closing(CpuBackend(graph, 1)) as backend:
        while (over := excess(seeds)) > 0:
            free = seeds[is_free[seeds]]
            free = free[np.argsort((1 + graph.out_degree()[free]) / costs[free], kind="stable")]
            unjudged = int(np.searchsorted(np.cumsum(costs[free]), over)) - most // 2
            if unjudged > 0:
                dropped = free[:unjudged]
            else:
                free = free[:most]
                losses = active_value(graph, seeds) - backend.spread(rows_batch(seeds, free[:, None]))
                dropped = free[_least_missed(losses, costs[free], over)]
            seeds = without(seeds, dropped)
    return seeds


def _least_missed(losses: np.ndarray, costs: np.ndarray, over: float) -> np.ndarray:
    """One that suffices, if several would lose no less. Else a part of those: losses grow as seeds go."""
    several = np.argsort(losses / np.minimum(costs, over), kind="stable")
    several = several[: 1 + np.searchsorted(np.cumsum(costs[several]), over)]
    one = np.argmin(np.where(costs >= over, losses, np.inf), keepdims=True)
    is_better = costs[one[0]] >= over and losses[one[0]] <= losses[several].sum()
    return one if is_better else several[: 1 + len(several) // 4]
