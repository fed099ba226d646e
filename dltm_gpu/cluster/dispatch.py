"""Handing jobs to workers, here or on a cluster, one job to a slot at a time."""

import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing
from itertools import cycle, islice
from typing import Any, Protocol

from dltm_gpu.base.processes import Job, WorkerLost, WorkerProcess

MOST_ATTEMPTS = 3
MOST_SLOTS = 4096
POLL_SECONDS = 0.25

Slot = Callable[[Job], Any]
"""Enough cores for one job. The call blocks until the job ends."""


class Declined(Exception):
    """The worker takes no jobs for now. That is no fault of the job."""


class Pool(Protocol):
    def slots(self) -> Sequence[Slot]:
        """Those that exist now."""

    def close(self) -> None:
        """Makes the call of every slot end soon."""


class LocalPool:
    def __init__(self, workers: int, devices: Sequence[str] = ()) -> None:
        """The workers take the `devices` in turn, and share them if they are more."""
        self._slots = [WorkerProcess(device) for device in islice(cycle(devices or [None]), workers)]

    def slots(self) -> list[WorkerProcess]:
        return self._slots

    def close(self) -> None:
        for slot in self._slots:
            slot.close()


def dispatch(
    jobs: Sequence[Job], pool: Pool, keep: Callable[[Any], None], give_up: Callable[[Any, str], Any]
) -> None:
    """Pass each job's outcome to `keep`, on this thread, and close `pool`.

    `give_up(task, why)` makes the outcome of a job whose workers keep dying.
    """
    waiting = deque(range(len(jobs)))
    busy: dict[Future[Any], tuple[Slot, int]] = {}
    losses: Counter[int] = Counter()
    with ThreadPoolExecutor(MOST_SLOTS) as threads, closing(pool):
        while waiting or busy:
            taken = {slot for slot, _ in busy.values()}
            for slot in pool.slots():
                if waiting and slot not in taken:
                    number = waiting.popleft()
                    busy[threads.submit(slot, jobs[number])] = slot, number
            if not busy:
                time.sleep(POLL_SECONDS)
            for future in wait(busy, POLL_SECONDS, FIRST_COMPLETED).done:
                _, number = busy.pop(future)
                try:
                    keep(future.result())
                except Declined:
                    waiting.appendleft(number)
                except WorkerLost as loss:
                    losses[number] += 1
                    if losses[number] < MOST_ATTEMPTS:
                        waiting.appendleft(number)
                    else:
                        why = f"Its worker died {MOST_ATTEMPTS} times ({loss}). Is memory short?"
                        keep(give_up(jobs[number].task, why))
