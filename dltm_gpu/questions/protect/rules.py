"""What the same effort buys by simple rules."""

import numpy as np

from dltm_gpu.model.graph import indices
from dltm_gpu.questions.protect.blame import Outlook
from dltm_gpu.questions.protect.draws import READS_A_SECOND, Drawn
from dltm_gpu.questions.protect.problem import Immunity, Levels, ProtectionProblem
from dltm_gpu.questions.protect.rebuilding import bought
from dltm_gpu.questions.protect.scenarios import Scenarios


def by_rules(problem: ProtectionProblem, budget: int) -> dict[str, Levels]:
    """Down a ranking, each vertex is made immune, or is spared the weight that would tip it."""
    graph, required, (_, heads) = problem.graph, problem.levels_of(problem.required), problem.ends
    amounts, strength = indices(problem.free()), np.zeros(len(heads))
    if not isinstance(problem, Immunity):
        scenarios = Drawn(problem, None, 0, READS_A_SECOND) if problem.uncertainty else Scenarios(problem)
        strength, amounts = scenarios.proposals(required, scenarios.rows, Outlook(lateness=1))
        amounts = amounts * (strength > 0)
    items, spare = np.flatnonzero(amounts), budget - problem.cost_of(required)
    return {
        name: required
        + bought(problem, items[np.lexsort((-strength[items], -scores[heads[items]]))], amounts, spare)
        for name, scores in {"value": graph.value, "degree": graph.out_degree()}.items()
    }
