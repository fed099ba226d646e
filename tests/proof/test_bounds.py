import subprocess
import sys
from itertools import combinations

import numpy as np
import pytest

import dltm_gpu as dltm
from dltm_gpu.model.graph import graph_from_arcs
from dltm_gpu.proof import bounds, remainder
from dltm_gpu.proof.bounds import cheap_bound
from dltm_gpu.proof.prices import Components
from tests.networks import pairs
from tests.proof.problems import brute_force, problem_of, random_problem, undirected


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("goal", ["k", "target"])
def test_the_bound_holds_and_is_mostly_tight(goal):
    problems = [random_problem(seed, goal) for seed in range(300)]
    excess = np.array([cheap_bound(problem) - brute_force(problem) for problem in problems])
    assert (excess >= 0).all() if goal == "k" else (excess <= 0).all()
    assert (excess[[problem.is_plain for problem in problems]] == 0).mean() > 0.7
    assert (excess[[not problem.is_plain for problem in problems]] == 0).mean() > 0.25


def test_the_size_of_blocks_changes_nothing(monkeypatch):
    problems = [random_problem(seed, "target", most_vertices=40) for seed in range(20)]
    whole = [cheap_bound(problem) for problem in problems]
    monkeypatch.setattr(remainder, "BLOCK", 7)
    assert [cheap_bound(problem) for problem in problems] == whole


def test_each_edge_helps_in_one_direction_only():
    ring = undirected([(v, (v + 1) % 100) for v in range(100)], np.full(100, 2))
    assert cheap_bound(problem_of(ring, target=100)) == 50
    assert cheap_bound(problem_of(ring, k=10)) == 20


def test_the_first_vertex_to_tip_needs_seeds_alone():
    clique = undirected(list(combinations(range(21), 2)), np.full(21, 10))
    assert cheap_bound(problem_of(clique, target=21)) == 10
    assert cheap_bound(problem_of(clique, k=9)) == 9


def test_every_component_needs_its_own_seeds():
    edges = [(5 * part + u, 5 * part + v) for part in range(7) for u, v in combinations(range(5), 2)]
    cliques = undirected(edges, np.full(35, 2))
    assert cheap_bound(problem_of(cliques, target=35)) == 14
    assert cheap_bound(problem_of(cliques, k=4)) == 10


def test_vertices_that_nothing_activates_must_be_seeds():
    funnel = graph_from_arcs(range(1, 50), [0] * 49, [1] * 49, np.ones(50))
    assert cheap_bound(problem_of(funnel, target=30)) == 29
    assert cheap_bound(problem_of(funnel, k=5)) == 6


def test_a_network_without_arcs():
    dust = graph_from_arcs([], [], [], np.ones(9))
    assert cheap_bound(problem_of(dust, target=7)) == 7
    assert cheap_bound(problem_of(dust, k=3)) == 3


def test_components_of_shuffled_paths():
    order = np.random.default_rng(0).permutation(3000)
    links = np.flatnonzero(np.arange(1, 3000) % 1000)
    components = Components(3000)
    for part in np.array_split(links, 5):
        components.join(order[part], order[part + 1])
    roots = components.roots(order).reshape(3, 1000)
    assert (roots == order.reshape(3, 1000).min(axis=1, keepdims=True)).all()


def test_no_solver_is_imported():
    code = "import sys, dltm_gpu.proof.bounds; print({'scipy.sparse', 'ortools'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize(
    ("degree", "count", "least"), [(5, 3, 10_000), (6, 4, 15_000), (8, 5, 12_000), (9, 7, 21_429)]
)
def test_counting_holds_beyond_the_size_for_gradient_steps(degree, count, least):
    network = dltm.generate(
        "regular", vertices=60_000, degree=degree, weights="unit", thresholds=f"count:{count}"
    )
    assert cheap_bound(problem_of(network._instance.graph, target=60_000)) == least


@pytest.mark.parametrize("share", [0.6, 0.8, 0.95])
@pytest.mark.parametrize("model", ["regular", "random", "scale-free"])
def test_the_others_need_no_more_than_all_edges_weigh(monkeypatch, model, share):
    monkeypatch.setattr(bounds, "MOST_PAIR_VISITS", 0)
    edges = [(u, v) for u, v in pairs(dltm.generate(model, vertices=3000, degree=6)) if u < v]
    weights = np.random.default_rng(0).integers(1, 100, len(edges)).tolist()
    graph = dltm.Network.from_edges(edges, directed=False, weights=weights, thresholds=share)._instance.graph
    spared = np.cumsum(np.sort(graph.threshold)[::-1])
    counted = 1 + np.searchsorted(spared, spared[-1] - sum(weights))
    assert cheap_bound(problem_of(graph, target=graph.n)) >= counted > 10
