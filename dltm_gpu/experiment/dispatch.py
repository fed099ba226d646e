"""Handing runs to workers, here or on a cluster, one run to a slot at a time."""

import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing
from typing import Protocol

from dltm_gpu.experiment.instances import Loaded
from dltm_gpu.experiment.runs import Key, Record, Task, failure

MOST_ATTEMPTS = 3
MOST_SLOTS = 4096
POLL_SECONDS = 0.25


class WorkerLost(Exception):
    """The process of a slot ended before its run did."""


class Slot(Protocol):
    """Enough cores for one run."""

    def run(self, task: Task, instance: Loaded) -> Record:
        """Blocks until the run ends. The network is sent unless the worker has it already."""


class Pool(Protocol):
    def slots(self) -> Sequence[Slot]:
        """Those that exist now."""

    def close(self) -> None:
        """Makes every `Slot.run` end soon."""


def dispatch(
    tasks: Iterable[Task], instances: dict[str, Loaded], pool: Pool, keep: Callable[[Record], None]
) -> None:
    """Pass one record for each task to `keep`, on this thread, and close `pool`."""
    waiting = deque(tasks)
    busy: dict[Future[Record], tuple[Slot, Task]] = {}
    losses: Counter[Key] = Counter()
    with ThreadPoolExecutor(MOST_SLOTS) as threads, closing(pool):
        while waiting or busy:
            taken = {slot for slot, _ in busy.values()}
            for slot in pool.slots():
                if waiting and slot not in taken:
                    task = waiting.popleft()
                    busy[threads.submit(slot.run, task, instances[task.key.instance])] = slot, task
            if not busy:
                time.sleep(POLL_SECONDS)
            for future in wait(busy, POLL_SECONDS, FIRST_COMPLETED).done:
                _, task = busy.pop(future)
                try:
                    keep(future.result())
                except WorkerLost as loss:
                    losses[task.key] += 1
                    if losses[task.key] < MOST_ATTEMPTS:
                        waiting.appendleft(task)
                    else:
                        keep(
                            failure(task, f"Its worker died {MOST_ATTEMPTS} times ({loss}). Is memory short?")
                        )
