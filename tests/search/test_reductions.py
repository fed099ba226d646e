import numpy as np
import pytest

import dltm_gpu as dltm
from dltm_gpu.model.graph import graph_from_arcs, indices
from dltm_gpu.model.problem import Problem
from dltm_gpu.search import reductions
from dltm_gpu.search.reductions import best_of_parts, reduce
from tests.naive import naive_spread
from tests.proof.problems import brute_force, optimal_seeds, problem_of, random_problem, undirected
from tests.samples import random_graph


def sparse_problem(seed):
    """For everyone, with the lone supporters and the vertices that need all arcs which the rules look for."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(4, 11))
    graph = random_graph(rng, n, rng.uniform(1.5, 4), rng.choice([1, 5]), symmetric=seed % 3 == 0)
    share = np.where(rng.random(n) < rng.choice([0, 0.6, 1]), 1, rng.uniform(0.2, 1, n))
    graph = graph._replace(threshold=np.maximum(np.ceil(share * graph.inflow()), 1).astype(np.int32))
    allowed = rng.random(n) > 0.2 * (seed % 2)
    allowed |= naive_spread(graph, np.flatnonzero(allowed)) < n
    required = indices(np.flatnonzero(allowed & (rng.random(n) < 0.03)))
    return Problem(graph, None, n, required, allowed, rng.integers(1, 5, n) if seed % 5 < 3 else None)


def assert_keeps_the_optimum(problem):
    """Returns how many vertices are left."""
    kernel = reduce(problem, lambda: False)
    seeds = kernel.lift(indices(optimal_seeds(kernel.problem) if kernel.problem else []))
    rest = brute_force(kernel.problem) if kernel.problem else 0
    assert (
        problem.score(seeds, naive_spread(problem.graph, seeds))
        == kernel.offset + rest
        == brute_force(problem)
    )
    assert problem.allowed[seeds].all()
    assert set(problem.required) <= set(seeds)
    if kernel.problem and problem.target:
        started = kernel.project(indices(optimal_seeds(problem)))
        assert kernel.problem.score(started, naive_spread(kernel.problem.graph, started)) == rest
    return kernel.problem.graph.n if kernel.problem else 0


@pytest.mark.slow
def test_contraction_keeps_the_optimum(monkeypatch):
    monkeypatch.setattr(reductions, "MOST_VERTICES", 0)
    left = np.array([assert_keeps_the_optimum(sparse_problem(seed)) for seed in range(400)])
    assert 0.2 < (left == 0).mean() < 0.8


def test_small_parts_are_solved_to_the_optimum():
    assert not any(assert_keeps_the_optimum(sparse_problem(seed)) for seed in range(400, 500))


@pytest.mark.parametrize("goal", ["k", "target"])
def test_trimming_keeps_the_optimum(goal):
    problems = [random_problem(seed, goal) for seed in range(150)]
    assert sum(assert_keeps_the_optimum(problem) < problem.graph.n for problem in problems) > 30


def test_a_long_cycle_shrinks_to_its_cheapest_vertex():
    n, rng = 50_000, np.random.default_rng(0)
    cycle = graph_from_arcs(order := rng.permutation(n), np.roll(order, 1), np.ones(n), np.ones(n))
    costs = 1 + rng.permutation(n)
    kernel = reduce(Problem(cycle, None, n, indices([]), np.ones(n, bool), costs), lambda: False)
    assert (kernel.problem, kernel.settled.tolist()) == (None, [costs.argmin()])


def test_each_part_takes_the_cheapest_set_that_activates_it():
    paths = problem_of(undirected([(0, 1), (1, 2), (3, 4), (4, 5)], [1, 2, 1, 1, 2, 1]), target=6)
    sets = map(indices, ([0, 2, 3, 5], [1, 3], [0, 4]))
    assert best_of_parts(paths, np.repeat([0, 1], 3), list(sets)).tolist() == [1, 4]


def test_many_small_parts_are_proven_without_a_search():
    edges = [(5 * part + a, 5 * part + b) for part in range(200) for a in range(5) for b in range(a)]
    result = dltm.solve(dltm.Network.from_edges(edges, thresholds="count:3"), coverage=1, mutations=0)
    assert (result.size, result.optimal, result.history[-1].best) == (600, True, 600)
