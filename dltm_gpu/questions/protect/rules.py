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
    items, spare, found = np.flatnonzero(amounts), budget - problem.cost_of(required), {}
    for name, scores in {"value": graph.value, "degree": graph.out_degree()}.items():
        ranking = items[np.lexsort((-strength[items], -scores[heads[items]]))]
        found[name] = required + bought(problem, ranking, amounts, spare)
    return found


def by_neighbours(problem: ProtectionProblem) -> Levels:
    """The busiest of those whom the seeds reach at once, which is hard to beat where blame is thin."""
    graph, is_seed = problem.graph, np.isin(np.arange(problem.graph.n), problem.shocks[0])
    is_reached = np.bincount(graph.out_head, is_seed[graph.out_tail()], graph.n) > 0
    tails, heads = problem.ends
    items = np.flatnonzero(np.where(tails == heads, is_reached[heads], is_seed[tails] != is_seed[heads]))
    degrees = graph.out_degree()[np.where(is_seed[heads], tails, heads)[items]]
    return bought(problem, items[np.argsort(-degrees, kind="stable")], problem.utmost, problem.budget or 0)
