"""Running native solvers so that they can be stopped."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from dltm_gpu.base.errors import DltmError, cause_of

POLL_SECONDS = 0.01

Outcome = TypeVar("Outcome")


class SolverFailed(DltmError):
    """OR-Tools does not load, or is not as expected. Only bounds depend on it."""

    def __init__(self, error: Exception) -> None:
        super().__init__(
            f"OR-Tools does not work here, so the bound is weaker than it could be ({cause_of(error)}). If "
            "highspy or cvxpy is imported too, solve in a process without them; else reinstall ortools."
        )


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
