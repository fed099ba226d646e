"""Whether a GPU is faster than the cores whose place it would take. Both give the same counts."""

from collections.abc import Callable
from time import perf_counter

from dltm_gpu.backends.protocol import Backend

GROWTH = 8


def least_seconds(work: Callable[[], object]) -> float:
    """Of two tries, since the first may compile or allocate."""
    times = []
    for _ in range(2):
        since = perf_counter()
        work()
        times.append(perf_counter() - since)
    return min(times)


def gpu_wins(
    gpu: Backend, cpu: Backend, trial: Callable[[Backend, int], int], fewest: int, all_of_it: int
) -> bool:
    """At a call for `all_of_it` cascades. `trial` does a part of about so many, and returns how many.

    `fewest` keep the cores busy. A GPU is given ever more, until it wins, is full or has taken too long.
    """

    def rate_of(backend: Backend, cascades: int) -> float:
        done: list[int] = []
        return least_seconds(lambda: done.append(trial(backend, cascades))) / done[0]

    on_the_cpu, cascades = rate_of(cpu, fewest), fewest
    while (on_the_gpu := rate_of(gpu, cascades)) >= on_the_cpu:
        if cascades >= min(all_of_it, gpu.preferred_batch) or on_the_gpu * cascades > on_the_cpu * all_of_it:
            return False
        cascades *= GROWTH
    return True
