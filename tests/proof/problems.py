"""Small random problems, and their optima by brute force."""

from functools import partial
from itertools import combinations
from math import inf

import numpy as np

from dltm_gpu.model.graph import graph_from_arcs, indices
from dltm_gpu.model.problem import Problem
from dltm_gpu.proof.relaxation.program import stacked
from dltm_gpu.proof.relaxation.tightening import Relaxation, Separation
from tests.naive import naive_spread
from tests.samples import random_graph, with_values


def problem_of(graph, *, k=None, target=None):
    return Problem(graph, k, target, indices([]), np.ones(graph.n, bool))


def undirected(edges, threshold):
    tails, heads = np.array(edges).T
    return graph_from_arcs(np.r_[tails, heads], np.r_[heads, tails], np.ones(2 * len(edges)), threshold)


def random_problem(seed, goal, most_vertices=10):
    """Half of them have required and excluded vertices, two in five costs and values, and some a deadline."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, most_vertices + 1))
    most_weight = rng.choice([1, 10, 2**30 // n])
    graph = random_graph(rng, n, rng.uniform(1, 7), most_weight, symmetric=rng.random() < 0.6)
    role = rng.choice(3, n, p=[0.65, 0.1, 0.25]) if seed % 2 else np.zeros(n, int)
    role[0] = 0
    required, allowed, costs = indices(np.flatnonzero(role == 1)), role != 2, None
    if seed % 7 < 2:
        graph = graph._replace(deadline=int(rng.integers(4)))
    if seed % 5 < 2:
        graph = with_values(rng, graph, rng.choice([1, 9, 10**12]))
        costs = rng.integers(1, rng.choice([3, 100, 10**12]), n)
    if goal == "k" and costs is not None:
        budget = int(costs[required].sum() + rng.integers(costs.sum() // 3 + 1))
        return Problem(graph, None, None, required, allowed, costs, budget)
    if goal == "k":
        spare = int(rng.integers(0 if len(required) else 1, min(3, (role == 0).sum()) + 1))
        return Problem(graph, len(required) + spare, None, required, allowed)
    most = naive_spread(graph, np.flatnonzero(allowed))
    if goal == "everyone":
        return Problem(graph, None, most, required, allowed, costs)
    return Problem(graph, None, int(rng.integers((most + 1) // 2, most + 1)), required, allowed, costs)


def rings_of(count):
    """Directed rings of five, each of which takes a seed. Arcs too light to matter join them."""
    n, firsts = 5 * count, 5 * np.arange(count)
    heads = [5 * ring + (v + 1) % 5 for ring in range(count) for v in range(5)]
    weights = [9] * n + [1] * (count - 1)
    graph = graph_from_arcs([*range(n), *firsts[:-1]], [*heads, *firsts[1:]], weights, np.full(n, 9))
    return problem_of(graph, target=n)


def relaxed(problem, rounds=3):
    rng = np.random.default_rng(0)
    relaxation = Relaxation(problem, rng)
    separation = Separation(relaxation.formulation, 1, rng, lambda: False)
    for _ in range(rounds):
        found = *separation.dense_sets(relaxation.values, 0, inf), *separation.walks(relaxation.values, inf)
        relaxation.add(stacked(*found), 10**6)
        relaxation.solve(300, 1, lambda: False)
    return relaxation


def free_vertices(problem):
    return [v for v in np.flatnonzero(problem.allowed).tolist() if v not in problem.required]


def poor_start(problem):
    everyone = indices([*problem.required, *free_vertices(problem)])
    return everyone[np.cumsum(problem.cost[everyone]) <= problem.most_cost]


def brute_force(problem):
    seeds = optimal_seeds(problem)
    return int(problem.cost[seeds].sum()) if problem.target else naive_spread(problem.graph, seeds)


def optimal_seeds(problem):
    free = free_vertices(problem)
    choices = (choice for size in range(len(free) + 1) for choice in combinations(free, size))
    sets = ([*problem.required.tolist(), *choice] for choice in choices)
    by_cost = sorted((int(problem.cost[seeds].sum()), seeds) for seeds in sets)
    if problem.target is None:
        return max(
            (seeds for cost, seeds in by_cost if cost <= problem.most_cost),
            key=partial(naive_spread, problem.graph),
        )
    return next(seeds for _, seeds in by_cost if naive_spread(problem.graph, seeds) >= problem.target)
