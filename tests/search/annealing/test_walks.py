import numpy as np
import pytest

import dltm_gpu as dltm
from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.model.graph import NO_DEADLINE, indices
from dltm_gpu.model.simulation import active_value
from dltm_gpu.search import auto, starts
from dltm_gpu.search.annealing import walks
from dltm_gpu.search.annealing.annealer import Annealer
from dltm_gpu.search.run import Run
from tests.search.problems import plain_problem


def network():
    return dltm.generate(vertices=4000, degree=6, weights="random:1:100")


@pytest.mark.parametrize("deadline", [2, NO_DEADLINE])
@pytest.mark.parametrize("last_tick", [walks.LAST_TICK, 40])
def test_replicas_spend_their_moves_exactly_and_offer_true_records(monkeypatch, deadline, last_tick):
    monkeypatch.setattr(walks, "LAST_TICK", last_tick)  # They restart whenever their ranks near it.
    graph, rng = network()._instance.graph._replace(deadline=deadline), np.random.default_rng(0)
    run = Run(plain_problem(graph, k=400), None, 60_001)
    start = starts.greedy_start(run, "degree", run.problem.required)
    landscape = walks.landscape_of(run.problem, start, 256)._replace(replicas=3)
    Annealer(run.problem, walks.WideWalk(CpuBackend(graph, 1), landscape, rng), rng).episode(
        run, [start], None
    )
    assert run.mutations == 60_001
    assert run.best == active_value(graph, run.answer()) > active_value(graph, start)


@pytest.mark.parametrize("batch", [1, 64, 1000, 10_240, 10**7])
@pytest.mark.parametrize("seeds", [1, 4000])
def test_a_step_has_no_more_moves_than_the_batch(batch, seeds):
    problem = plain_problem(network()._instance.graph, k=seeds)
    landscape = walks.landscape_of(problem, indices(range(seeds)), batch)
    assert min(batch, 10_000) <= landscape.replicas * landscape.width <= batch


@pytest.mark.slow
@pytest.mark.parametrize("goal", [{"k": 200}, {"coverage": 0.75}, {"coverage": 1}])
@pytest.mark.parametrize("elements_a_second", [1, 10**9])
def test_threads_on_one_answer_improve_it_and_repeat(monkeypatch, goal, elements_a_second):
    monkeypatch.setattr(auto, "LARGE", 100)
    monkeypatch.setattr(auto, "ELEMENTS_A_SECOND", elements_a_second)
    for module in (starts, auto):
        monkeypatch.setattr(module, "MANY_SEEDS", 100)
    start, first, second = (
        dltm.solve(network(), **goal, mutations=mutations, threads=2, backend="cpu", rng=1)
        for mutations in (0, 80_000, 80_000)
    )
    assert first.seeds == second.seeds
    assert first.size < start.size if first.target else first.active > start.active
