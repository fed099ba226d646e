"""How much of a cascade hangs on one seed. That decides whether breeding is worth a turn."""

import numpy as np

from dltm_gpu.model.simulation import active_value
from dltm_gpu.search.run import Run
from dltm_gpu.search.settings import LARGE

BRITTLE = 200
"""The typical vertices that go with each seed, when 1 % of the seeds are dropped."""
FIRST_ROUNDS = 2
"""Given seeds may be just short of a far larger cascade, which breeding catches sooner. So it gets a try."""


def suits_breeding(run: Run, round_number: int, rng: np.random.Generator) -> bool:
    graph, seeds = run.problem.graph, run.answer()
    if run.over() or graph.has_deadline:
        return False
    if round_number < FIRST_ROUNDS and not run.problem.target and graph.n <= LARGE:
        return True
    dropped = 1 + len(seeds) // 100
    left = np.mean([active_value(graph, rng.permutation(seeds)[dropped:]) for _ in range(4)])
    return bool(active_value(graph, seeds) - left >= BRITTLE * dropped * run.problem.typical_value)
