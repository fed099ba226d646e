"""The paper's evolutionary algorithms: (1+λ)-WEA for k, its descent for a coverage, and EA and FEA."""

import numpy as np

from dltm_gpu.model.graph import Floats, Indices, indices, without
from dltm_gpu.model.problem import Problem
from dltm_gpu.search.paper.greedy import greedy
from dltm_gpu.search.paper.lineage import lineage_from
from dltm_gpu.search.paper.mutation import balanced_mutation, bit_flip_mutation
from dltm_gpu.search.run import Run
from dltm_gpu.search.settings import Settings


def random_start(problem: Problem, start: Indices, rng: np.random.Generator) -> Indices:
    """`start`, filled up to k with random vertices."""
    others = without(np.flatnonzero(problem.allowed), start)
    return np.concatenate([start, indices(rng.choice(others, problem.most_cost - len(start), replace=False))])


def wea(run: Run, settings: Settings) -> None:
    lineage = lineage_from(run, random_start(run.problem, settings.start, settings.rng), settings)
    mutation = balanced_mutation(settings.rng)
    while not run.over():
        lineage.breed(mutation, lineage.active + 1)


def wea_by_degree(run: Run, settings: Settings) -> None:
    _descend(run, settings, np.ones(len(settings.weights)))


def wea_by_weight(run: Run, settings: Settings) -> None:
    """It compares weights across vertices, so they are in the input's own units."""
    _descend(run, settings, settings.weights)


def wea_by_influence(run: Run, settings: Settings) -> None:
    graph = run.problem.graph
    _descend(run, settings, graph.out_weight / graph.threshold[graph.out_head])


def _descend(run: Run, settings: Settings, arc_scores: Floats) -> None:
    """Whenever the target is met, drop the seed whose arcs score least; run WEA until it is met again."""
    graph = run.problem.graph
    key = np.bincount(graph.out_tail(), arc_scores, graph.n)
    lineage = lineage_from(run, greedy(run, settings), settings)
    parent, mutation = lineage.parent, balanced_mutation(settings.rng)
    while parent.size and not run.cut_short():
        if lineage.active >= run.problem.enough_value:
            seeds = parent.members[: parent.size]
            lineage.drop(seeds[key[seeds] == key[seeds].min()].min())
        elif not run.over():
            lineage.breed(mutation, lineage.active + 1)


def ea(run: Run, settings: Settings) -> None:
    """With a β, FEA."""
    lineage = lineage_from(run, greedy(run, settings), settings)
    mutation = bit_flip_mutation(settings.rng, len(lineage.parent.members), settings.beta)
    while lineage.parent.size and not run.over():
        lineage.breed(mutation, run.problem.enough_value, prefer_small=True)
