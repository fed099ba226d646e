"""Work that may have to be left behind."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

Outcome = TypeVar("Outcome")


def in_the_background(work: Callable[[], Outcome]) -> Future[Outcome]:
    """Nothing waits for the thread, not even the end of the process."""
    future: Future[Outcome] = Future()

    def finish() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=finish, daemon=True).start()
    return future
