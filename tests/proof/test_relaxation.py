import threading
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, count, product

import numpy as np
import pytest
from scipy import sparse

import dltm_gpu as dltm
from dltm_gpu.base.halt import new_halt
from dltm_gpu.model.graph import indices
from dltm_gpu.model.simulation import simulate
from dltm_gpu.proof.bounds import cheap_bound
from dltm_gpu.proof.relaxation.formulation import Formulation
from dltm_gpu.proof.relaxation.patches import short_patches
from dltm_gpu.proof.relaxation.program import Point, Rows, certified, improve, stacked
from dltm_gpu.proof.relaxation.tightening import Relaxation, Separation, tighten
from dltm_gpu.proof.relaxation.whole import close_in
from dltm_gpu.search.run import Run
from tests.naive import naive_spread
from tests.proof.problems import (
    brute_force,
    free_vertices,
    poor_start,
    problem_of,
    random_problem,
    relaxed,
    rings_of,
    undirected,
)
from tests.samples import random_graph

GOALS = ["k", "target", "everyone"]


def columns_of(formulation, problem, seeds):
    """The point that stands for an answer. It must need no column that was dropped."""
    needs, rounds = formulation.needs, simulate(problem.graph, indices(seeds))[1][formulation.needs.names]
    tail, head = rounds[needs.tail], rounds[needs.head]
    point = np.zeros(formulation.nothing + 1)
    point[formulation.seed[rounds == 0]] = point[formulation.idle[rounds < 0]] = 1
    point[formulation.unused[(head > 0) & ((tail < 0) | (tail >= head))]] = 1
    assert not point[-1]
    return point[:-1]


@pytest.mark.slow
@pytest.mark.parametrize("goal", GOALS)
def test_no_bound_passes_brute_force(goal):
    stronger = 0
    for seed in range(100):
        problem = random_problem(seed, goal)
        relaxation = relaxed(problem)
        bound = relaxation.formulation.score_of(relaxation.certificate.least)
        assert not problem.is_better(brute_force(problem), bound)
        stronger += problem.is_better(cheap_bound(problem), bound)
    assert stronger >= 5


@pytest.mark.parametrize("goal", GOALS)
def test_every_answer_meets_every_row(goal):
    rng, checked = np.random.default_rng(0), 0
    for seed in range(60):
        problem = random_problem(seed, goal, most_vertices=40)
        formulation, free = Formulation(problem), np.array(free_vertices(problem))
        separation = Separation(formulation, 1, rng, lambda: False)
        values = rng.random(formulation.nothing) ** 8
        cuts = *separation.dense_sets(values, seed % 5, np.inf), *separation.walks(values, np.inf)
        rows = stacked(formulation.base, *cuts)
        for _ in range(20):
            seeds = [*problem.required, *rng.permutation(free)[: rng.integers(len(free) + 1)]]
            if (score := problem.score(indices(seeds), naive_spread(problem.graph, seeds))) is None:
                continue
            point = columns_of(formulation, problem, seeds)
            assert (rows.matrix @ point >= rows.least).all()
            assert not problem.is_better(score, formulation.score_of(int(formulation.objective @ point)))
            checked += sum(cut.size for cut in cuts)
    assert checked > 1000


@pytest.mark.parametrize("most_weight", [1, 100, 10**6])
def test_no_fewer_seeds_than_its_rank_activate_a_set(most_weight):
    rng, ranks = np.random.default_rng(most_weight), []
    for _ in range(30):
        graph = random_graph(rng, 13, rng.uniform(3, 9), most_weight, symmetric=True)
        needs = Formulation(problem_of(graph, target=graph.n)).needs
        sizes, members, own = short_patches(needs, np.zeros(13), indices([0]), 11, 1000, rng, new_halt())
        if len(sizes):
            outside, rank = np.setdiff1d(range(13), members).tolist(), int(own[0])
            fewer = combinations(members.tolist(), rank - 1)
            assert all(naive_spread(graph, [*outside, *seeds]) < 13 for seeds in fewer)
            ranks.append(rank)
    assert max(ranks) >= 3


def test_any_multipliers_prove_only_what_is_true():
    rng = np.random.default_rng(0)
    points = np.array(list(product([0, 1], repeat=5)))
    for _ in range(300):
        matrix, objective = rng.integers(-3, 4, (4, 5)), rng.integers(0, 10 ** rng.integers(1, 16), 5)
        least = matrix @ points[rng.integers(32)] - rng.integers(2, size=4)
        multipliers = rng.choice([0, -1, np.nan, np.inf, 1 / 3, 1e17, objective.max() / 3], 4)
        rows = Rows(sparse.csr_array(matrix.astype(float)), least.astype(float))
        certificate = certified(objective.astype(float), rows, multipliers)
        for point in points[(points @ matrix.T >= least).all(axis=1)]:
            score, is_against = int(objective @ point), point != (certificate.prices < 0)
            assert Fraction(certificate.floor) <= score
            assert not (certificate.decided(score) & is_against).any()


def test_rounding_cannot_lift_a_bound():
    """In floating point, ten times 0.1 is a little more than 1."""
    rows = Rows(sparse.csr_array(np.ones((10, 1))), np.ones(10))
    assert certified(np.array([3.0]), rows, np.full(10, np.nextafter(0.3, 1))).least == 3


def test_cycles_raise_the_bound_to_the_optimum():
    tighten(run := Run(rings_of(40)), 2, np.random.default_rng(0))
    assert cheap_bound(run.problem) < run.bound == 40


def test_nothing_is_left_to_decide():
    problem = replace(rings_of(1), required=indices([0]))
    tighten(run := Run(problem), 2, np.random.default_rng(0))
    assert run.bound == 1


def test_even_the_first_bound_goes_if_an_answer_beats_it(monkeypatch):
    monkeypatch.setattr("dltm_gpu.solving.solver.first_bound", lambda problem: 1)
    result = dltm.solve(dltm.generate(vertices=20), k=3, algorithm="greedy")
    assert (result.size, result.bound, result.optimal) == (3, None, False)
    assert "contradicted a bound" in result.notices[-1]


def test_a_large_clique_takes_half_of_its_vertices():
    edges = [*combinations(range(201), 2), *((vertex, 201 + vertex) for vertex in range(10))]
    graph = undirected(edges, np.r_[np.full(10, 101), np.full(191, 100), np.ones(10)])
    relaxation = relaxed(problem_of(graph, target=graph.n), rounds=8)
    assert 90 <= relaxation.certificate.least <= 100


@pytest.mark.slow
@pytest.mark.parametrize("goal", GOALS)
def test_whole_rounds_pass_no_optimum_and_mostly_reach_it(goal):
    proven = 0
    for seed in range(40):
        problem = random_problem(seed, goal)
        (run := Run(problem)).count_and_offer(poor_start(problem))
        close_in(run, relaxed(problem, rounds=seed % 3), 1, np.random.default_rng(0))
        assert not problem.is_better(brute_force(problem), run.bound) or run.bound is None
        proven += run.bound == run.best
    assert proven >= 25


def test_the_solver_stops_when_told():
    rng, polls = np.random.default_rng(0), count()
    rows = Rows(
        sparse.random_array((20_000, 20_000), density=4e-4, format="csr", rng=rng), np.full(20_000, 0.1)
    )
    start = Point(np.zeros(20_000), np.zeros(20_000))
    point = improve(rng.random(20_000), rows, start, 10**9, 1, lambda: next(polls) >= 20)
    assert next(polls) == 21
    assert point.values.shape == start.values.shape


def test_a_step_that_outlasts_the_run_is_left_behind(monkeypatch):
    run, release = Run(rings_of(5)), threading.Event()

    def hang(*_):
        run.stop("interrupted")
        release.wait()

    monkeypatch.setattr(Relaxation, "solve", hang)
    assert tighten(run, 1, np.random.default_rng(0)) is None
    release.set()
    assert run.bound is None


def test_auto_stops_once_the_relaxation_proves_its_answer():
    arcs = [
        (6 * part + v, 6 * part + (v + step) % 6) for part in range(30) for v in range(6) for step in (1, 2)
    ]
    arcs += [(6 * part, 6 * part + 6) for part in range(29)]
    network = dltm.Network.from_edges(arcs, directed=True, weights="unit", thresholds=0.6)
    result = dltm.solve(network, coverage=1, deadline=12, time=8, threads=1)
    assert result.stopped == "optimal"
    assert result.gap == 0
    assert result.bound_history[0].bound < result.bound_history[-1].bound == result.size
