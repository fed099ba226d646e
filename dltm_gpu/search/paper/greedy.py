"""The paper's greedy, after Swaminathan (2014): score each vertex's own cascade once, then take the best."""

import numpy as np

from dltm_gpu.base.halt import Halt, halted
from dltm_gpu.base.jit import compiled
from dltm_gpu.cascades.growth import Growth, new_growth
from dltm_gpu.cascades.state import NO_LIMIT
from dltm_gpu.model.graph import Floats, Indices
from dltm_gpu.search.adjusting import complete_by_score
from dltm_gpu.search.gain import cascade_gain
from dltm_gpu.search.run import Run
from dltm_gpu.search.settings import Settings


def greedy(run: Run, settings: Settings) -> Indices:
    """Complete the start to an answer."""
    graph = run.problem.graph
    scores = np.zeros(graph.n)
    scored = _score_vertices(new_growth(graph), scores, run.halt)
    if scored < graph.n:
        run.notices.append(
            f"The greedy was stopped after scoring {scored:,} of {graph.n:,} vertices; the rest scored 0."
        )
    seeds, active = complete_by_score(run.problem, settings.start, scores)
    run.spend(0, scored)
    run.offer(seeds, active)
    return seeds


@compiled
def _score_vertices(growth: Growth, scores: Floats, halt: Halt) -> int:
    """Returns how many vertices were scored before the halt."""
    for seed in range(len(scores)):
        if halted(halt):
            return seed
        # Each arc counts by its share of what its head lacks when it arrives.
        scores[seed] = cascade_gain(growth, growth.lack, None, NO_LIMIT, np.uint32(seed), 0.0)
    return len(scores)
