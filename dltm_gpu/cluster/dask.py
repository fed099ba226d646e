"""Workers of a Dask cluster.

Jobs are placed here and not by Dask, which would count a job of many threads as one, and would move and drop
copies of a payload as it saw fit.
"""

import logging
import os
import socket
import threading
import time
from collections import Counter
from collections.abc import Callable, Hashable
from concurrent.futures import CancelledError
from functools import partial
from typing import Any, NamedTuple

from dltm_gpu.base.cores import usable_cores
from dltm_gpu.base.errors import DltmError, InputError
from dltm_gpu.base.processes import Job, WorkerLost
from dltm_gpu.base.version import __version__
from dltm_gpu.base.wording import option
from dltm_gpu.cluster.dispatch import POLL_SECONDS, Declined, Slot

CONNECT_SECONDS = 10
_CLIENT_LOG = logging.getLogger("distributed.client")


class Machine(NamedTuple):
    version: str
    place: Hashable
    """Equal for workers that draw on the same cores."""
    cores: int


def describe_machine() -> Machine:
    affinity = frozenset(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None
    return Machine(__version__, (socket.gethostname(), affinity), usable_cores())


class DaskWorker:
    """A Dask worker, and the payloads that it holds."""

    def __init__(self, client: Any, address: str, machine: Machine, threads: int) -> None:
        self.machine, self.threads = machine, threads
        self.slots: list[Slot] = []
        self.alive = True
        self.paused = False
        """By Dask, for want of memory. It is then sent nothing, and starts nothing."""
        self._client, self.address = client, address
        self._payloads: dict[str, Any] = {}
        self._lock = threading.Lock()

    def run(self, job: Job) -> Any:
        try:
            future = self._client.submit(
                job.function, job.task, self._payload(job), workers=[self.address], pure=False
            )
            # A timeout on the result would also cancel its fetching, which other threads' results share.
            ended = threading.Event()
            future.add_done_callback(lambda _: ended.set())
            while self.alive:
                if ended.wait(POLL_SECONDS):
                    return future.result()
                if self.paused and not self._client.call_stack(keys=[future.key]) and not future.done():
                    break  # It has not begun.
            future.cancel()
            raise WorkerLost("it left the cluster")
        except (Exception, CancelledError) as error:  # A job raises nothing, so this is the cluster's.
            declined = self.paused
            time.sleep(2 * POLL_SECONDS)  # Lets the pool notice before the job is placed again.
            if self.alive and (declined or self.paused):
                raise Declined from None
            raise WorkerLost(f"{self.address}: {error}") from None

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """At once, beside the jobs. The function must be quick: the worker hears nothing meanwhile."""
        try:
            return self._client.run(function, *arguments, workers=[self.address])[self.address]
        except (Exception, CancelledError) as error:
            raise WorkerLost(f"{self.address}: {error}") from None

    def _payload(self, job: Job) -> Any:
        with self._lock:
            held = self._payloads.get(job.digest)
            if held is None or held.status != "finished":  # Never sent, or lost since.
                [self._payloads[job.digest]] = self._client.scatter(
                    [job.payload], workers=[self.address], hash=False, timeout=CONNECT_SECONDS
                )
            return self._payloads[job.digest]


class ClusterPool:
    """Workers may join and leave at any time."""

    def __init__(self, address: str, threads: int, notify: Callable[[str], None]) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                f'{option("scheduler")} needs Dask. In the project\'s folder, run: pip install ".[cluster]"'
            ) from None
        # The client logs a traceback for each loss that we report ourselves.
        # Each pool has a filter of its own, so that pools may end in any order.
        self._quiet = lambda record: record.levelno >= logging.CRITICAL
        _CLIENT_LOG.addFilter(self._quiet)
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except BaseException as error:
            _CLIENT_LOG.removeFilter(self._quiet)
            if not isinstance(error, OSError | ValueError):
                raise
            raise InputError(
                f"No Dask scheduler answers at {address} ({error}). "
                "Give the address that `dask scheduler` printed, such as tcp://host:8786."
            ) from None
        self._address, self._threads, self._notify = address, threads, notify
        self._workers: dict[str, DaskWorker] = {}
        self._looked = -POLL_SECONDS
        self._said_waiting = False

    def slots(self) -> list[Slot]:
        if time.monotonic() - self._looked >= POLL_SECONDS:
            self._look()
            self._looked = time.monotonic()
        slots = [slot for worker in self._workers.values() if not worker.paused for slot in worker.slots]
        if self._workers and not any(worker.slots for worker in self._workers.values()):
            raise InputError(
                f"No worker at {self._address} has the {self._threads} threads and cores that a run needs. "
                f"Start workers with --nthreads {self._threads}, or lower the plan's threads."
            )
        if not slots and not self._said_waiting:
            self._notify(
                f"Dask has paused the workers at {self._address} for want of memory. "
                "Waiting for them to go on; a higher --memory-limit avoids this."
                if self._workers
                else f"The cluster at {self._address} has no workers. Waiting for some to join."
            )
        self._said_waiting = not slots
        return slots

    def is_connected(self) -> bool:
        """This asks nobody, so it answers while a call to a scheduler that is gone still waits."""
        return self._client.status == "running"

    def workers(self) -> list[DaskWorker]:
        """Those that have slots now."""
        self.slots()
        return [worker for worker in self._workers.values() if worker.slots and not worker.paused]

    def close(self) -> None:
        for worker in self._workers.values():
            worker.alive = False
        try:
            self._client.close()
        finally:
            _CLIENT_LOG.removeFilter(self._quiet)

    def _look(self) -> None:
        try:
            threads = self._client.nthreads()
            running = self._client.sync(self._client.scheduler.ncores_running)
        except Exception as error:
            raise DltmError(
                f"The scheduler at {self._address} is gone ({error}). The same command resumes the plan."
            ) from None
        for address in self._workers.keys() - threads.keys():
            self._workers.pop(address).alive = False
        for address in threads.keys() - self._workers.keys():
            if machine := self._describe(address):
                self._workers[address] = DaskWorker(self._client, address, machine, threads[address])
        for address, worker in self._workers.items():
            worker.paused = address not in running
        self._share_cores()

    def _describe(self, address: str) -> Machine | None:
        try:
            machine = self._client.run(describe_machine, workers=[address])[address]
        except (ImportError, AttributeError):
            machine = Machine("none", None, 0)
        except (OSError, KeyError):  # It has left again.
            return None
        if machine.version != __version__:
            raise InputError(
                f"The version of dltm-gpu on the worker {address} is {machine.version}. "
                f"Install {__version__} on every worker and on the scheduler."
            )
        return machine

    def _share_cores(self) -> None:
        """Give out slots in turn, as far as each worker's threads and its machine's cores go."""
        used: Counter[Hashable] = Counter()
        for worker in self._workers.values():
            used[worker.machine.place] += self._threads * len(worker.slots)
        for count in range(1, max((worker.threads for worker in self._workers.values()), default=0) + 1):
            for worker in self._workers.values():
                spare = worker.machine.cores - used[worker.machine.place]
                if len(worker.slots) < count <= worker.threads // self._threads and spare >= self._threads:
                    worker.slots.append(partial(worker.run))  # An object for each, to tell them apart.
                    used[worker.machine.place] += self._threads
