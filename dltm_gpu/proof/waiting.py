"""Running native solvers so that they can be stopped."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

POLL_SECONDS = 0.01

Outcome = TypeVar("Outcome")


def attend(
    works: Sequence[Callable[[], Outcome]], stop: Callable[[], bool], interrupt: Callable[[], object]
) -> list[Outcome]:
    """Each work runs on a thread. Once `stop` is true, `interrupt` must make all of them return soon."""
    with ThreadPoolExecutor(len(works)) as pool:
        futures = [pool.submit(work) for work in works]
        try:
            while wait(futures, POLL_SECONDS).not_done and not stop():
                pass
        finally:
            # A request that comes before a solver has started may be lost, so it is repeated.
            while not all(future.done() for future in futures):
                interrupt()
                wait(futures, POLL_SECONDS)
    return [future.result() for future in futures]
