"""How much of a cascade hangs on one seed. That decides whether breeding is worth a turn."""

import numpy as np

from dltm_gpu.model.simulation import active_value
from dltm_gpu.search.run import Run

BRITTLE = 200
"""The typical vertices that go with each seed, when 1 % of the seeds are dropped."""


def collapses(run: Run, rng: np.random.Generator) -> bool:
    """Of the best answer."""
    graph, seeds = run.problem.graph, run.answer()
    if run.over() or graph.has_deadline:
        return False
    dropped = 1 + len(seeds) // 100
    left = np.mean([active_value(graph, rng.permutation(seeds)[dropped:]) for _ in range(4)])
    return bool(active_value(graph, seeds) - left >= BRITTLE * dropped * run.problem.typical_value)
