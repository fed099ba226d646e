"""A real Dask scheduler and worker processes, on loopback alone."""

import logging
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from dltm_gpu import InputError
from dltm_gpu.base.processes import Job
from dltm_gpu.cli.commands.bench import bench
from dltm_gpu.cluster import dask as cluster
from dltm_gpu.cluster.dispatch import dispatch
from tests.experiment.plans import journal, timeless_rows, wait_until

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed")


def test_losing_a_worker_changes_no_row(dask, long_plan, tmp_path, monkeypatch):
    (address, client, workers), (plan, expected), out = dask, long_plan, tmp_path / "out"
    with (
        closing(cluster.ClusterPool(address, 2, print)) as pool,
        pytest.raises(InputError, match="--nthreads 2"),
    ):
        pool.slots()

    sent, scatter = [], distributed.Client.scatter

    def counted_scatter(self, data, **options):
        sent.append((options["workers"][0], data[0].vertices))
        return scatter(self, data, **options)

    def kill_a_busy_worker():
        wait_until(lambda: len(journal(out)) >= 4)
        busy = wait_until(lambda: [worker for worker, tasks in client.processing().items() if tasks])[0]
        workers[client.scheduler_info()["workers"][busy]["name"]].kill()
        return len(journal(out))

    monkeypatch.setattr(distributed.Client, "scatter", counted_scatter)
    with ThreadPoolExecutor(1) as thread:
        killing = thread.submit(kill_a_busy_worker)
        bench(str(plan), str(out), workers=None, scheduler=address, retry_failed=False)
    assert killing.result() < len(expected) - 2
    assert len(client.nthreads()) == 1
    assert timeless_rows(out) == expected
    assert len(journal(out)) == len(expected)
    assert len(sent) == len(set(sent)) >= 3


def test_a_worker_that_dask_has_paused_gets_no_job(dask):
    address, client, _ = dask
    paused, running = client.nthreads()

    def set_status(name, dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = False  # Or it would go on by itself.
        dask_worker.status = distributed.Status[name]

    def whereabouts(task, payload):
        return distributed.get_worker().address

    notices, places = [], []
    with closing(cluster.ClusterPool(address, 1, notices.append)) as pool:
        client.run(set_status, "paused")
        wait_until(lambda: not pool.slots())
        assert "paused the workers" in notices[0]
        client.run(set_status, "running", workers=[running])
        dispatch(
            [Job(whereabouts, task, "payload", "digest") for task in range(3)], pool, places.append, print
        )
    assert places == [running] * 3
    assert paused in client.nthreads()


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            cluster.ClusterPool(f"tcp://127.0.0.1:{deaf.getsockname()[1]}", 1, print)


def test_outcomes_that_are_slow_to_fetch_arrive(dask):
    address, client, _ = dask

    def slow_down(dask_scheduler):
        import asyncio

        async def gather(*, keys, gather=dask_scheduler.gather):
            await asyncio.sleep(0.4)
            return await gather(keys=keys)

        dask_scheduler.handlers["gather"] = gather

    client.run_on_scheduler(slow_down)
    outcomes, pool = [], cluster.ClusterPool(address, 1, print)
    dispatch([Job(pow, task, 2, "digest") for task in range(4)], pool, outcomes.append, print)
    assert sorted(outcomes) == [0, 1, 4, 9]


def test_the_clients_log_is_left_as_it_was(dask):
    log = logging.getLogger("distributed.client")
    before = log.level, [*log.filters]
    first, second = (cluster.ClusterPool(dask[0], 1, print) for _ in range(2))
    first.close()
    assert not log.filter(logging.makeLogRecord({"levelno": logging.ERROR}))
    second.close()
    assert (log.level, log.filters) == before
