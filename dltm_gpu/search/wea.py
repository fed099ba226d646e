"""The paper's (1+λ)-WEA for a given k, and its descent for a coverage."""

import numpy as np

from dltm_gpu.graph import Floats, Graph, Indices, indices
from dltm_gpu.search.lineage import Lineage
from dltm_gpu.search.mutation import balanced_mutation
from dltm_gpu.search.problem import Problem


def random_start(problem: Problem, start: Indices, rng: np.random.Generator) -> Indices:
    """`start`, filled up to k with random vertices."""
    others = np.setdiff1d(np.flatnonzero(problem.allowed), start)
    return np.concatenate(
        [start, indices(rng.choice(others, problem.most_seeds - len(start), replace=False))]
    )


def wea(lineage: Lineage, rng: np.random.Generator) -> None:
    mutation = balanced_mutation(rng)
    while not lineage.run.over():
        lineage.breed(mutation, lineage.active + 1)


def wea_descent(lineage: Lineage, rng: np.random.Generator, key: Floats) -> None:
    """Whenever the target is met, drop the seed of smallest `key`; run WEA until it is met again."""
    run, parent = lineage.run, lineage.parent
    mutation = balanced_mutation(rng)
    while parent.size and not run.cut_short():
        if lineage.active >= run.problem.enough_active:
            seeds = parent.members[: parent.size]
            lineage.drop(seeds[key[seeds] == key[seeds].min()].min())
        elif not run.over():
            lineage.breed(mutation, lineage.active + 1)


def removal_key(variant: str, graph: Graph, weights: Floats) -> Floats:
    """`weights` are in the input's own units, since v2 compares them across vertices."""
    if variant == "wea-v1":
        return graph.out_degree().astype(float)
    if variant == "wea-v3":
        weights = graph.out_weight / graph.threshold[graph.out_head]
    return np.bincount(graph.out_tail(), weights, graph.n).astype(float)
