"""The paper's greedy, after Swaminathan (2014): score each vertex's own cascade once, then take the best."""

import numpy as np

from dltm_gpu.base.halt import Halt, halted
from dltm_gpu.base.jit import compiled
from dltm_gpu.cascades.growth import Growth, new_growth, rewind
from dltm_gpu.model.graph import Floats, Indices
from dltm_gpu.search.ranking import complete_by_score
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
        growth.active[seed], growth.order[0] = True, seed
        position, end, score = 0, 1, 0.0
        while position < end:
            tail = growth.order[position]
            position += 1
            for arc in range(growth.out_start[tail], growth.out_start[tail + 1]):
                head, weight = growth.out_head[arc], growth.out_weight[arc]
                if not growth.active[head]:
                    score += min(1.0, weight / growth.lack[head])
                    if weight >= growth.lack[head]:
                        growth.active[head], growth.order[end] = True, head
                        end += 1
                growth.lack[head] -= weight
        scores[seed] = score
        growth.size[0] = end
        rewind(growth, 0)
    return len(scores)
