"""One search on real Dask workers, on loopback alone."""

import time

import pytest

import dltm_gpu as dltm
from dltm_gpu.cluster import dask as cluster
from dltm_gpu.cluster import remote_worker
from tests.experiment.plans import wait_until
from tests.networks import active
from tests.search.test_auto import roomy_network

pytestmark = pytest.mark.slow


def once_searching(action):
    """A progress callback that acts once the workers have reported."""
    best_then = []

    def progress(state):
        if state.evaluations and state.best and not best_then:
            best_then.append(state.best)
            action()

    return progress, best_then


def searches_on(client):
    return sum(client.run(lambda: len(remote_worker._remote_workers)).values())


def test_the_workers_search_for_every_goal_and_swap_their_sets(dask, monkeypatch):
    (address, client, _), network, letters = dask, roomy_network(), []
    call = cluster.DaskWorker.call

    def recorded(self, function, token, letter):
        letters.append((self.address, len(letter.sets)))
        return call(self, function, token, letter)

    monkeypatch.setattr(cluster.DaskWorker, "call", recorded)
    for goal in {"k": 60}, {"coverage": 1, "deadline": 4}, {"k": 60, "uncertainty": 0.05}:
        letters.clear()
        start, result = (
            dltm.solve(network, **goal, mutations=0),
            dltm.solve(network, **goal, time=2, scheduler=address),
        )
        assert (result.stopped, result.threads, result.notices) == ("time", 2, ())
        if "uncertainty" in goal:
            assert result.expected.mean > start.expected.mean
        else:
            assert result.active > start.active if "k" in goal else result.size < start.size
        assert len({worker for worker, sets in letters if sets}) == 2
    counted = dltm.solve(network, k=60, mutations=30_001, scheduler=address)
    assert (counted.stopped, counted.mutations) == ("mutations", 30_001)
    with pytest.raises(dltm.DltmError, match=r"No worker .* can run this search.*cuda backend"):
        dltm.solve(network, k=60, backend="cuda", scheduler=address)

    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(dltm.Interrupted) as caught:
        dltm.solve(network, k=60, time=600, scheduler=address, progress=once_searching(interrupt)[0])
    assert caught.value.result.size == 60
    since = time.monotonic()
    wait_until(lambda: not searches_on(client))
    assert time.monotonic() - since < remote_worker.LEASE_SECONDS / 2


@pytest.mark.parametrize(
    ("victims", "limit", "notice"),
    [
        ("a", {"mutations": 1_000_000}, "was dropped"),
        ("a b", {"time": 3}, "No worker is left"),
        ("scheduler", {"time": 3}, "was lost"),
    ],
)
def test_a_loss_in_mid_search_costs_a_notice(dask, victims, limit, notice):
    (address, _, processes), network = dask, roomy_network()
    progress, best_then = once_searching(lambda: [processes[name].kill() for name in victims.split()])
    result = dltm.solve(network, k=60, **limit, scheduler=address, progress=progress)
    assert (result.size, result.stopped) == (60, *limit)
    assert result.active == active(network, result.seeds) >= best_then[0]
    assert notice in result.notices[-1]


@pytest.mark.parametrize(
    ("keywords", "message"), [({"algorithm": "wea"}, "Only auto"), ({"scheduler": 8786}, "an address")]
)
def test_what_cannot_run_on_a_cluster_is_refused(keywords, message):
    with pytest.raises(dltm.InputError, match=message):
        dltm.solve(roomy_network(), k=1, **{"scheduler": "tcp://127.0.0.1:1"} | keywords)


def test_a_busy_worker_holds_up_no_search_and_busy_ones_alone_are_an_error(dask, monkeypatch):
    (address, client, _), network = dask, roomy_network()
    dltm.solve(network, k=60, mutations=10, scheduler=address)
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    monkeypatch.setattr("dltm_gpu.cluster.search.PREPARING_SECONDS", 3)
    first, second = client.nthreads()
    held = [client.submit(time.sleep, 600, workers=[first], pure=False)]
    assert dltm.solve(network, k=60, time=0.5, scheduler=address).threads == 1
    held.append(client.submit(time.sleep, 600, workers=[second], pure=False))
    with pytest.raises(dltm.DltmError, match="busy with other tasks"):
        dltm.solve(network, k=60, time=0.5, scheduler=address)
