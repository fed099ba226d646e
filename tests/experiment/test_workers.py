import psutil
import pytest

import dltm_gpu
from dltm_gpu import BackendError, InputError
from dltm_gpu.experiment import local
from dltm_gpu.experiment.dispatch import MOST_ATTEMPTS, WorkerLost, dispatch
from dltm_gpu.experiment.instances import load_instances
from dltm_gpu.experiment.plan import read_plan
from dltm_gpu.experiment.runs import perform, tasks_of
from tests.experiment.plans import SMALL, write_plan


@pytest.fixture
def machine(monkeypatch, tmp_path):
    def devices(*, cores, gpus=0, threads=1, workers=None, backend="auto"):
        monkeypatch.setattr(local, "usable_cores", lambda: cores)
        monkeypatch.setattr(local.cuda, "device_count", lambda: gpus)
        plan = read_plan(write_plan(tmp_path, f"threads = {threads}" + SMALL.replace("cpu", backend)))
        return [slot.device for slot in local.LocalPool(plan, workers).slots()]

    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    return devices


def test_runs_never_share_a_core(machine):
    assert machine(cores=8) == [None] * 8
    assert machine(cores=8, threads=3) == [None] * 2
    assert machine(cores=8, workers=3) == [None] * 3
    for crowded in ({"threads": 9}, {"threads": 3, "workers": 3}):
        with pytest.raises(InputError, match="never share a core"):
            machine(cores=8, **crowded)


def test_each_gpu_gets_one_worker(machine, monkeypatch):
    assert machine(cores=8, gpus=2) == ["0", "1"]
    assert machine(cores=8, gpus=4, threads=4) == ["0", "1"]
    assert machine(cores=8, gpus=2, backend="cpu") == [None] * 8
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "5, GPU-ab")
    assert machine(cores=8, gpus=2) == ["5", "GPU-ab"]
    with pytest.raises(InputError, match="takes a GPU"):
        machine(cores=8, gpus=2, workers=3)
    with pytest.raises(BackendError, match="no GPU"):
        machine(cores=8, backend="cuda")


def test_a_worker_sees_its_own_gpu_and_is_replaced_when_it_dies(tmp_path):
    plan = read_plan(write_plan(tmp_path, SMALL))
    task, instance, slot = tasks_of(plan)[0], load_instances(plan)["one"], local.LocalSlot("7")
    try:
        first = slot.run(task, instance)
        worker = psutil.Process(slot._process.pid)
        assert worker.environ()["CUDA_VISIBLE_DEVICES"] == "7"
        worker.kill()
        with pytest.raises(WorkerLost, match="exit status -9"):
            slot.run(task, instance)
        assert slot.run(task, instance).seeds == first.seeds != []
    finally:
        slot.close()


def test_failed_runs_are_recorded_and_the_others_go_on(tmp_path, monkeypatch):
    plan = read_plan(write_plan(tmp_path, SMALL))
    tasks, attempts, records, solve = tasks_of(plan), [], [], dltm_gpu.solve

    def faulty(network, **options):
        if options == vars(tasks[4].options):
            raise MemoryError("no room")
        return solve(network, **options)

    class OneSlot:
        def slots(self):
            return [self]

        def run(self, task, instance):
            attempts.append(task)
            if task == tasks[1] or attempts == tasks[:1]:
                raise WorkerLost("exit status -11")
            return perform(task, instance.network)

        def close(self):
            pass

    monkeypatch.setattr(dltm_gpu, "solve", faulty)
    dispatch(tasks, load_instances(plan), OneSlot(), records.append)
    assert [record.key for record in records] == [task.key for task in tasks]
    assert [place for place, record in enumerate(records) if record.error] == [1, 4]
    assert "died 3 times (exit status -11)" in records[1].error
    assert records[4].error == "MemoryError: no room"
    assert attempts.count(tasks[1]) == MOST_ATTEMPTS
