import networkx as nx
import numpy as np
import pytest

import dltm_gpu as dltm
from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.devices.diagnosis import open_device
from dltm_gpu.search.messages import search
from dltm_gpu.search.messages.wiring import message_bytes, wire
from dltm_gpu.search.run import Run
from dltm_gpu.search.starts import greedy_start
from tests.search.problems import medium_network, plain_problem


def feedback_network(n=400):
    return dltm.generate("random", vertices=n, degree=4, directed=True, thresholds=1.0)


def test_a_grid_is_dominated_at_the_optimum():
    grid = dltm.Network.from_networkx(nx.grid_2d_graph(10, 10), thresholds="count:1")
    assert dltm.solve(grid, coverage=1, deadline=1, algorithm="messages", mutations=40_000, rng=1).size == 24


@pytest.mark.parametrize("goal", [{"coverage": 1}, {"coverage": 0.7}, {"k": 60}])
def test_messages_improve_on_the_starts(goal):
    network = dltm.generate("random", vertices=400, degree=5, weights="random:1:100", thresholds=0.8)
    start, found = (
        dltm.solve(network, **goal, algorithm="messages", mutations=m, rng=1) for m in (0, 70_000)
    )
    assert found.size < start.size if found.target else found.active > start.active


@pytest.mark.parametrize("goal", [{"target": 2000}, {"k": 300}])
def test_messages_that_do_not_fit_are_passed_in_a_region(monkeypatch, goal):
    graph, sizes = feedback_network(2000)._instance.graph, []
    most_bytes = message_bytes(graph, 1) // 2
    monkeypatch.setattr(search, "HOST_ROOM", most_bytes)
    monkeypatch.setattr(search, "wire", lambda *given: sizes.append(message_bytes(*given)) or wire(*given))
    run, rng = Run(plain_problem(graph, **goal), None, 10**6), np.random.default_rng(0)
    greedy_start(run, "degree", run.problem.required)
    before = run.best
    for _ in range(3):
        search.Passer(run.problem).answer(run, CpuBackend(graph, 1), 200, False, rng)
    assert 0 < max(sizes) <= most_bytes
    assert run.problem.is_better(run.best, before)


def test_where_no_region_fits_the_start_is_kept_with_a_notice(monkeypatch):
    monkeypatch.setattr(search, "HOST_ROOM", 1)
    result = dltm.solve(medium_network(), k=20, algorithm="messages", backend="cpu", mutations=1000)
    assert (result.size, result.stopped) == (20, "finished")
    assert "do not fit in memory" in result.notices[0]


def test_the_gpu_gives_the_same_answer_as_the_cpu(emulated_gpu):
    network, keywords = (
        feedback_network(60),
        {"coverage": 0.8, "algorithm": "messages", "mutations": 200, "rng": 1},
    )
    on_gpu, on_cpu = (dltm.solve(network, **keywords, backend=backend) for backend in ("cuda", "cpu"))
    assert (on_gpu.backend, on_gpu.seeds, on_gpu.mutations) == ("cuda", on_cpu.seeds, 200)
    assert sum(launch.kernel == "pass_messages" for launch in emulated_gpu.launches) > 50


def test_the_cpu_goes_on_from_a_gpu_that_fails(emulated_gpu):
    open_device()
    emulated_gpu.fail_after(3, device=0)
    result = dltm.solve(feedback_network(), coverage=1, deadline=5, mutations=20_000, threads=1, rng=1)
    assert (result.active, result.stopped, result.backend) == (400, "mutations", "cpu")
    assert "CUDA_ERROR 700" in result.notices[0]
