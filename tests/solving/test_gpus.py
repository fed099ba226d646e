"""Which GPUs a job takes, and what the loss of one costs."""

from contextlib import closing

import numpy as np
import pytest

import dltm_gpu as dltm
from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.devices import opening
from dltm_gpu.devices.diagnosis import open_device
from tests.backends.cases import draws_about, random_batch
from tests.networks import active
from tests.samples import random_graph

pytestmark = pytest.mark.slow

SEARCHES = {
    "auto": {"mutations": 3000, "batch": 32},
    "auto on draws": {"mutations": 200, "batch": 4, "uncertainty": 0.1},
    "batch": {"algorithm": "batch", "mutations": 1000, "batch": 32},
    "batch on draws": {"algorithm": "batch", "mutations": 200, "batch": 4, "uncertainty": 0.1},
    "messages": {"algorithm": "messages", "mutations": 200},
}


@pytest.fixture
def two_gpus(emulated_gpu):
    emulated_gpu.devices = 2
    for number in 0, 1:
        open_device(number)
    emulated_gpu.forget_history()
    return emulated_gpu


def network():
    return dltm.generate(vertices=60, degree=4, thresholds=0.7)


def searching(gpu):
    return {
        launch.device
        for launch in gpu.launches
        if launch.kernel in ("make_moves", "line_up", "pass_messages")
    }


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("lost", [(), (0,), (1,), (0, 1)], ids=str)
def test_both_gpus_search_and_the_loss_of_any_costs_a_notice(two_gpus, search, lost):
    for number in lost:
        two_gpus.fail_after(12, number)
    result = dltm.solve(network(), k=6, threads=1, rng=1, **SEARCHES[search])
    assert (result.stopped, result.mutations, result.size) == ("mutations", SEARCHES[search]["mutations"], 6)
    assert result.active == active(network(), result.seeds)
    assert result.backend == ("cpu" if len(lost) == 2 else "cuda")
    assert [notice[:17] for notice in result.notices] == [f"GPU {number} was dropped" for number in lost]
    assert searching(two_gpus) >= {0, 1} - set(lost)


@pytest.mark.parametrize("lost", [False, True])
def test_the_gpus_share_out_children_and_draws(two_gpus, lost):
    rng = np.random.default_rng(0)
    graph, batch = random_graph(rng, 50, 4), random_batch(rng, 50, 10, 600, 3)
    cpu, draws = CpuBackend(graph, 1), draws_about(graph, 0.2, 100)
    with closing(opening.open_for_search("cuda", graph, 1, 10)) as team:
        if lost:
            two_gpus.fail_after(4, 0)
        for ask in lambda own: own.spread(batch), lambda own: own.sample(batch.part(0, 2), draws):
            two_gpus.forget_history()
            assert np.array_equal(ask(team), ask(cpu))
            assert {launch.device for launch in two_gpus.launches} == {0, 1}
        assert np.array_equal(team.sample(batch.part(0, 2), draws), cpu.sample(batch.part(0, 2), draws))
        assert len(team.notices) == lost


def test_a_gpu_that_fails_its_test_is_left_out(emulated_gpu):
    emulated_gpu.devices = 2
    emulated_gpu.fail_after(0, 0)
    result = dltm.solve(network(), k=6, threads=1, **SEARCHES["batch"])
    assert (result.backend, searching(emulated_gpu)) == ("cuda", {1})
    assert result.notices[0].startswith("GPU 0 was left out")


def test_a_short_job_does_not_load_cupy_until_such_jobs_add_up(emulated_gpu, monkeypatch):
    monkeypatch.setattr(opening, "LOADING_SECONDS", 2)
    monkeypatch.setattr(opening, "_seconds_spared", 0)
    monkeypatch.setattr(opening, "READS_A_SECOND", 400)
    result = dltm.solve(network(), k=6, time=0.1)
    dltm.evaluate(network(), [[0]], threads=1)
    assert (result.backend, result.notices, emulated_gpu.contexts) == ("cpu", (), set())
    for _ in range(3):
        dltm.evaluate(network(), [[0]], threads=1)
    assert emulated_gpu.launches


def test_evaluating_again_sends_only_the_seeds(emulated_gpu):
    own = network()
    dltm.evaluate(own, [[0, 1]])
    emulated_gpu.forget_history()
    assert dltm.evaluate(own, [[0, 2]]).tolist() == [active(own, [0, 2])]
    assert (len(emulated_gpu.uploads), len(emulated_gpu.launches)) == (1, 3)


@pytest.mark.parametrize("keywords", [{}, {"deadline": 1}, {"uncertainty": 0.1, "samples": 5}], ids=str)
@pytest.mark.parametrize("view", [np.s_[:], np.s_[:1], np.s_[::-2], np.s_[3:, ::-1]], ids=str)
@pytest.mark.parametrize("large", [0, 10**6])
def test_masks_are_read_on_the_gpu_that_holds_them(two_gpus, monkeypatch, keywords, view, large):
    monkeypatch.setattr("dltm_gpu.backends.cuda.engine.LARGE", large)
    own, masks = network(), (np.random.default_rng(0).random((40, 60)) < 0.2)[view]
    two_gpus.cupy.cuda.runtime.setDevice(1)
    array = two_gpus.array(masks)
    two_gpus.cupy.cuda.runtime.setDevice(0)
    array.get = None
    assert np.array_equal(
        dltm.evaluate(own, array, **keywords), dltm.evaluate(own, masks, backend="cpu", **keywords)
    )
    assert ({launch.device for launch in two_gpus.launches}, two_gpus.synchronized) == ({1}, [1])


def test_other_arrays_on_a_gpu_are_copied_and_checked(emulated_gpu):
    own, masks, on_gpu = network(), np.eye(60, dtype=bool)[:3].copy(), emulated_gpu.array
    expected = dltm.evaluate(own, masks).tolist()
    assert dltm.evaluate(own, on_gpu(masks), backend="cpu").tolist() == expected
    assert dltm.evaluate(own, [on_gpu(row) for row in masks]).tolist() == expected
    assert dltm.evaluate(own, on_gpu(np.array([[5, 7]]))).tolist() == [active(own, [5, 7])]
    with pytest.raises(dltm.InputError, match="one for each of 60"):
        dltm.evaluate(own, on_gpu(masks[:, :59]))
    with pytest.raises(dltm.InputError, match="blocked"):
        dltm.evaluate(own, on_gpu(masks), block=[own.labels[0]])
