"""How much of a cascade hangs on one seed. That decides which search, and which objective, suits."""

import numpy as np

from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import active_value
from dltm_gpu.search.run import Run

BRITTLE = 200


def mean_loss(run: Run, rng: np.random.Generator) -> float:
    """How many typical vertices go with each seed when 1 % of the best answer's seeds are dropped."""
    graph, seeds = run.problem.graph, run.answer()
    if run.over():
        return 0.0
    dropped = 1 + len(seeds) // 100
    left = np.mean([active_value(graph, rng.permutation(seeds)[dropped:]) for _ in range(4)])
    return float(active_value(graph, seeds) - left) / dropped / run.problem.typical_value


def counts_by_degree(problem: Problem, loss: float) -> bool:
    return loss >= BRITTLE and not problem.graph.has_deadline
