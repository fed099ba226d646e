"""Workers on this machine: one process for each group of cores, or for each GPU."""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress

from dltm_gpu.backends import cuda
from dltm_gpu.cores import usable_cores
from dltm_gpu.errors import BackendError, InputError
from dltm_gpu.experiment.dispatch import WorkerLost
from dltm_gpu.experiment.instances import Loaded
from dltm_gpu.experiment.plan import Plan
from dltm_gpu.experiment.runs import Record, Task


class LocalSlot:
    """A process that starts when it is first needed, and again after it has died."""

    def __init__(self, device: str | None) -> None:
        self.device = device
        self._process: subprocess.Popen[bytes] | None = None
        self._sent: set[str] = set()
        self._closed = False
        self._lock = threading.Lock()

    def run(self, task: Task, instance: Loaded) -> Record:
        process = self._running()
        assert process.stdin is not None
        assert process.stdout is not None
        network = None if instance.digest in self._sent else instance.network
        self._sent.add(instance.digest)
        try:
            pickle.dump((task, instance.digest, network), process.stdin, pickle.HIGHEST_PROTOCOL)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self._end()
            raise WorkerLost(f"exit status {process.returncode}") from None

    def close(self) -> None:
        self._closed = True
        self._end()

    def _running(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise WorkerLost("closed")
            if self._process is None:
                environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
                if self.device is not None:
                    environment["CUDA_VISIBLE_DEVICES"] = self.device
                self._sent = set()
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-m", "dltm_gpu.experiment.worker"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=environment,
                    start_new_session=True,  # Ctrl-C is for `bench`, which then ends its workers.
                )
            return self._process

    def _end(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process:
            with suppress(OSError), process:  # Leaving closes its pipes and waits for it.
                process.kill()
            process.wait()


class LocalPool:
    def __init__(self, plan: Plan, workers: int | None) -> None:
        cores = usable_cores()
        if (workers or 1) * plan.threads > cores:
            raise InputError(
                f"{workers or 1} × {plan.threads} threads need more than the {cores} cores here, and "
                f"runs never share a core. Lower {'--workers or ' if workers else ''}the plan's threads."
            )
        devices = _devices(plan)
        if devices and workers and workers > len(devices):
            raise InputError(
                f"Each worker takes a GPU, and there are {len(devices)}. "
                'Lower --workers, or set backend = "cpu" in the plan.'
            )
        count = workers or cores // plan.threads
        self._slots = [*map(LocalSlot, devices[:count])] or [LocalSlot(None) for _ in range(count)]

    def slots(self) -> list[LocalSlot]:
        return self._slots

    def close(self) -> None:
        for slot in self._slots:
            slot.close()


def _devices(plan: Plan) -> list[str]:
    """The GPUs as CUDA_VISIBLE_DEVICES names them, if the plan may use any."""
    backends = {cell.options.backend for cell in plan.cells}
    count = cuda.device_count() if backends & {"auto", "cuda"} else 0
    if "cuda" in backends and not count:
        raise BackendError(
            'The plan asks for backend = "cuda", and no GPU can be used here (`dltm-gpu doctor` says why). '
            'Set backend = "auto", or give --scheduler for a cluster with GPUs.'
        )
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    return [name.strip() for name in visible.split(",")][:count] if visible else [*map(str, range(count))]
