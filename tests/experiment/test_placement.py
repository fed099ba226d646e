import pytest

from dltm_gpu import BackendError, InputError
from dltm_gpu.base.processes import WorkerLost
from dltm_gpu.cluster.dispatch import MOST_ATTEMPTS
from dltm_gpu.devices import diagnosis
from dltm_gpu.experiment import runs
from dltm_gpu.experiment.instances import load_instances
from dltm_gpu.experiment.plan import read_plan
from dltm_gpu.experiment.runs import tasks_of
from tests.experiment.plans import SMALL, write_plan


@pytest.fixture
def machine(monkeypatch, tmp_path):
    def devices(*, cores, gpus=0, threads=1, workers=None, backend="auto", batch=64):
        monkeypatch.setattr(runs, "usable_cores", lambda: cores)
        monkeypatch.setattr(diagnosis, "device_count", lambda: gpus)
        text = f"threads = {threads}\nbatch = {batch}" + SMALL.replace("cpu", backend)
        pool = runs.open_pool(read_plan(write_plan(tmp_path, text)), workers, None, devices.said.append)
        return [slot.device for slot in pool.slots()]

    devices.said = []
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    return devices


def test_runs_never_share_a_core(machine):
    assert machine(cores=8) == [None] * 8
    assert machine(cores=8, threads=3) == [None] * 2
    assert machine(cores=8, workers=3) == [None] * 3
    for crowded in ({"threads": 9}, {"threads": 3, "workers": 3}):
        with pytest.raises(InputError, match="never share a core"):
            machine(cores=8, **crowded)


def test_all_cores_work_however_few_the_gpus(machine, monkeypatch):
    assert machine(cores=8, gpus=4, threads=4) == ["0", "1"]
    assert machine(cores=8, gpus=2, backend="cpu") == [None] * 8
    assert machine(cores=32, gpus=1, batch=1) == [None] * 32
    assert not machine.said
    assert machine(cores=32, gpus=1, workers=8) == ["0"] * 8
    assert "8 workers share 1 GPU" in machine.said[0]
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "5, GPU-ab")
    assert machine(cores=4, gpus=2) == ["5", "GPU-ab"] * 2
    with pytest.raises(BackendError, match="no GPU"):
        machine(cores=8, backend="cuda")


def test_failed_runs_are_recorded_and_the_others_go_on(tmp_path, monkeypatch):
    plan = read_plan(write_plan(tmp_path, SMALL))
    tasks, attempts, records, solve = tasks_of(plan), [], [], runs.solve

    def faulty(network, **options):
        if options == tasks[4].options.keywords():
            raise MemoryError("no room")
        return solve(network, **options)

    class OneSlot:
        def slots(self):
            return [self.run]

        def run(self, job):
            attempts.append(task := job.task)
            if task.key == tasks[1].key or len(attempts) == 1:
                raise WorkerLost("exit status -11")
            return job.function(task, job.payload)

        def close(self):
            pass

    monkeypatch.setattr(runs, "solve", faulty)
    runs.make_runs(tasks, load_instances(plan), OneSlot(), records.append)
    assert [record.key for record in records] == [task.key for task in tasks]
    assert [place for place, record in enumerate(records) if record.error] == [1, 4]
    assert "died 3 times (exit status -11)" in records[1].error
    assert records[4].error == "MemoryError: no room"
    assert [task.key for task in attempts].count(tasks[1].key) == MOST_ATTEMPTS
