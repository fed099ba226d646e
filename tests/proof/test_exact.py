import signal
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np
import pytest
from ortools.sat.python import cp_model

import dltm_gpu as dltm
from dltm_gpu.model.graph import indices
from dltm_gpu.proof import exact
from dltm_gpu.proof.bounds import cheap_bound
from dltm_gpu.proof.branching import Model, branch
from dltm_gpu.proof.relaxation.tightening import Relaxation
from dltm_gpu.proof.remainder import remainder_of
from dltm_gpu.search.run import Run
from tests.naive import naive_spread
from tests.proof.problems import (
    brute_force,
    poor_start,
    problem_of,
    random_problem,
    relaxed,
    rings_of,
)
from tests.samples import random_graph


def started(problem, start, time=None, bound=cheap_bound):
    run = Run(problem, time)
    run.count_and_offer(start)
    run.prove(bound(problem))
    return run


def prove(problem, start, *, time=None, threads=1, bound=cheap_bound):
    exact.prove(run := started(problem, start, time, bound), threads, np.random.default_rng(0))
    return run


def hard_problem():
    graph = random_graph(np.random.default_rng(1), 150, degree=14, symmetric=True)
    return problem_of(graph, k=25)


def assert_proven(run):
    problem, seeds = run.problem, run.answer()
    assert run.bound == run.best == brute_force(problem)
    assert run.best == problem.score(seeds, naive_spread(problem.graph, seeds))
    assert set(problem.required) <= set(seeds)
    assert problem.allowed[seeds].all()


@pytest.mark.parametrize("goal", ["k", "target"])
def test_agrees_with_brute_force(goal):
    for seed in range(40):
        problem = random_problem(seed, goal)
        assert_proven(prove(problem, poor_start(problem), threads=1 + seed % 2))


@pytest.mark.slow
@pytest.mark.parametrize("goal", ["k", "target", "everyone"])
@pytest.mark.parametrize("threads", [1, 2, 4])
def test_branching_agrees_with_brute_force(goal, threads):
    """With the relaxation's cuts, and no bound but the solver's own."""
    for seed in range(100 * threads, 100 * threads + 40 // threads):
        problem = random_problem(seed, goal)
        run = started(problem, poor_start(problem), bound=lambda _: None)
        branch(run, relaxed(problem), threads, np.random.default_rng(0))
        assert_proven(run)


@pytest.mark.parametrize("goal", ["k", "target"])
def test_the_start_is_a_complete_solution_of_the_model(goal):
    for seed in range(20):
        problem = random_problem(seed, goal, most_vertices=20)
        model = Model(problem, remainder_of(problem), poor_start(problem))
        relaxation, score = relaxed(problem), started(problem, poor_start(problem)).best
        list(model.build(relaxation, relaxation.formulation.objective_of(score)))
        solver = cp_model.CpSolver()
        solver.parameters.fix_variables_to_their_hinted_value = True
        solver.parameters.num_workers = 1
        solver.parameters.catch_sigint_signal = False
        assert len(model.cp.proto.solution_hint.vars) == len(model.cp.proto.variables)
        assert solver.solve(model.cp) == cp_model.OPTIMAL


def test_cycles_do_not_activate_themselves():
    problem = rings_of(3)
    run = started(problem, indices(range(15)))
    branch(run, Relaxation(problem, np.random.default_rng(0)), 1, np.random.default_rng(0))
    assert run.bound == run.best == 3


@pytest.mark.parametrize("polls", [0, 30, 300, None])
def test_stops_when_told_or_out_of_time(polls):
    problem, calls = hard_problem(), count()
    run = started(problem, poor_start(problem), 0.7 if polls is None else None)
    if polls is not None:
        run.cut_short = lambda: next(calls) >= polls
    exact.prove(run, 1, np.random.default_rng(0))
    assert run.best < run.bound <= cheap_bound(problem)


def test_ctrl_c_stays_with_python_while_the_solver_runs():
    problem, rng = hard_problem(), np.random.default_rng(0)
    run = started(problem, indices([0]), 20)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts out ignoring it.
    with ThreadPoolExecutor(1) as pool:
        proving = pool.submit(branch, run, Relaxation(problem, rng), 2, rng)
        while len(run.history) < 2:
            with pytest.raises(TimeoutError):
                proving.result(0.05)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        run.stop("interrupted")
        proving.result(10)
    assert run.bound > problem.k


def test_a_network_too_large_to_model_still_gets_the_relaxation(monkeypatch):
    monkeypatch.setattr(exact, "MOST_MODELLED", 100)
    monkeypatch.setattr("dltm_gpu.proof.exact.enumerate_sets", lambda *_: None)
    problem = rings_of(30)
    run = prove(problem, poor_start(problem))
    assert cheap_bound(problem) < run.bound == 30
    assert "at most 100 vertices and arcs" in run.notices[0]


@pytest.mark.slow
@pytest.mark.parametrize("threads", [1, 2])
def test_the_search_goes_on_beside_the_bound(threads, monkeypatch):
    monkeypatch.setattr(exact, "SMALL", 0)
    network = dltm.generate(vertices=300, thresholds="majority", rng=1)
    cheap = dltm.solve(network, coverage=1, mutations=1).bound
    result = dltm.solve(network, coverage=1, algorithm="exact", time=1.5, threads=threads)
    assert cheap <= result.bound <= result.size
    assert result.stopped in ("time", "optimal")


@pytest.mark.slow
@pytest.mark.parametrize(("name", "optimum"), [("karate", 3), ("dolphins", 6)])
def test_the_solver_proves_the_published_optimum(data, name, optimum, monkeypatch):
    monkeypatch.setattr("dltm_gpu.proof.exact.enumerate_sets", lambda *_: None)
    graph = dltm.read(
        data / "majority" / f"{name}.mtx", weights="unit", thresholds="majority"
    )._instance.graph
    run = prove(problem_of(graph, target=graph.n), indices(range(graph.n)), time=60)
    assert run.bound == run.best == optimum
