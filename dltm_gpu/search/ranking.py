"""Answers that take vertices by a fixed score."""

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.base.jit import compiled
from dltm_gpu.cascades import timed
from dltm_gpu.cascades.edits import new_cascade
from dltm_gpu.cascades.growth import grown_from, take_in_order, value_of
from dltm_gpu.cascades.state import INACTIVE, SEED, Cascade, cascade_value
from dltm_gpu.model.graph import Indices, Longs, indices
from dltm_gpu.model.problem import Problem


def complete_by_score(problem: Problem, seeds: Indices, score: NDArray[np.number]) -> tuple[Indices, int]:
    """`seeds`, then inactive vertices by falling score until the goal is met; and their Φ.

    Ties go by file order. For a given k the answer is smaller only if every allowed vertex is active.
    """
    graph = problem.graph
    ranking = np.argsort(-score, kind="stable")
    candidates = indices(ranking[problem.allowed[ranking]])
    taken = np.empty_like(candidates)
    goal = problem.cost, problem.most_cost - problem.cost_of(seeds), problem.enough_value
    if graph.has_deadline:
        cascade = new_cascade(graph, seeds)
        count, value = _take_in_time(cascade, candidates, *goal, taken), cascade_value(cascade)
    else:
        growth = grown_from(graph, seeds)
        count, value = take_in_order(growth, candidates, *goal, taken), value_of(growth)
    return np.concatenate([seeds, taken[:count]]), value


@compiled
def _take_in_time(
    cascade: Cascade, candidates: Indices, cost: Longs, spare: int, target: int, taken: Indices
) -> int:
    """An active vertex is no use as a seed, unless it is then in time for another. So those come last."""
    count = 0
    for even_active in (False, True):
        for vertex in candidates:
            rank = cascade.state[vertex].rank
            is_wanted = rank == INACTIVE or (even_active and rank != SEED)
            if is_wanted and cost[vertex] <= spare and cascade.tally[0].value < target:
                timed.add(cascade, vertex)
                taken[count] = vertex
                count, spare = count + 1, spare - cost[vertex]
    return count
