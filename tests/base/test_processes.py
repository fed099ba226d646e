import os
import pickle
import subprocess
import sys

import psutil
import pytest

from dltm_gpu.base import processes
from dltm_gpu.base.processes import Job, WorkerLost


@pytest.fixture
def slot():
    slot = processes.WorkerProcess("7")
    yield slot
    slot.close()


def test_a_worker_sees_its_own_gpu_and_is_replaced_when_it_dies(slot):
    job = Job(os.getenv, "CUDA_VISIBLE_DEVICES", "unset", "digest")
    assert slot(job) == "7"
    psutil.Process(slot._process.pid).kill()
    with pytest.raises(WorkerLost, match="exit status -9"):
        slot(job)
    assert slot(job._replace(task="NO_SUCH_NAME")) == "unset"


def test_no_thread_of_a_worker_waits_on_standard_input(slot):
    assert slot(Job(os.path.samefile, 0, os.devnull, "digest"))


def test_on_windows_a_worker_gets_a_process_group_of_its_own(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    assert processes._apart_from_the_terminal() == {"creationflags": 0x200}


def test_a_worker_whose_outcome_nobody_reads_ends_in_silence():
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-m", "dltm_gpu.base.processes"], **pipes) as worker:
        worker.stdout.close()
        pickle.dump(Job(max, 1, 2, "digest"), worker.stdin)
        worker.stdin.flush()
        assert worker.stderr.read() == b""
