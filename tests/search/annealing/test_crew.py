from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import dltm_gpu as dltm
from dltm_gpu.backends.annealing.chain import current_seeds
from dltm_gpu.cascades.state import cascade_value
from dltm_gpu.model.graph import NO_DEADLINE
from dltm_gpu.model.simulation import active_value
from dltm_gpu.search import auto, starts
from dltm_gpu.search.annealing.annealer import Annealer
from dltm_gpu.search.run import Run
from tests.search.problems import plain_problem


def network():
    return dltm.generate(vertices=4000, degree=6, weights="random:1:100")


@pytest.mark.parametrize("deadline", [2, NO_DEADLINE])
def test_the_leader_ends_with_the_moves_of_all(deadline):
    graph = network()._instance.graph._replace(deadline=deadline)
    run = Run(plain_problem(graph, k=400), None, 20_000)
    start = starts.greedy_start(run, "degree", run.problem.required)
    with ThreadPoolExecutor(2) as pool:
        annealer = Annealer(run.problem, np.random.default_rng(0), pool)
        annealer.rush(run, 3)
    crew = annealer._crew
    crew.gather()
    seeds = current_seeds(crew.leader)
    assert seeds.tolist() == np.flatnonzero(crew._agreed).tolist()
    assert cascade_value(crew.leader.cascade) == active_value(graph, seeds)
    assert run.mutations == 20_000
    assert run.best == active_value(graph, run.answer()) > active_value(graph, start)
    assert np.sum([chain.region for chain in crew._chains], axis=0).tolist() == [1] * graph.n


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
