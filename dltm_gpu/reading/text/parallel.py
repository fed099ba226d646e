"""Using several cores on a large input, and handing its memory back afterwards."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice
from typing import TypeVar

import pyarrow as pa

from dltm_gpu.base.cores import usable_cores
from dltm_gpu.base.memory import trim_heap

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


def reading_threads() -> int:
    return min(usable_cores(), 4)


def in_parallel(work: Callable[[Task], Outcome], tasks: Iterable[Task]) -> Iterator[Outcome]:
    """`map` on threads, which NumPy and Arrow leave free. Only a few tasks are in memory at a time."""
    tasks = iter(tasks)
    opening = list(islice(tasks, 2))
    if len(opening) < 2:
        yield from map(work, opening)
        return
    threads = reading_threads()
    pending: deque[Future[Outcome]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for task in chain(opening, tasks):
            pending.append(pool.submit(work, task))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def release_memory() -> None:
    """Arrow and glibc keep freed memory for later, which would count against the search."""
    pa.default_memory_pool().release_unused()
    trim_heap()
