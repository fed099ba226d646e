"""How threads share out work inside compiled code."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from typing import Any, TypeVar

from numba import types

from dltm_gpu.base.jit import intrinsic

Part = TypeVar("Part")
Outcome = TypeVar("Outcome")


def _atomic(operation: str) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.atomic_rmw(operation, data, arguments[1], "seq_cst")

    return intrinsic(lambda typing, counter, amount: (types.int64(counter, types.int64), generate))


claim = _atomic("add")
"""Atomically advance `counter[0]`; returns what it was. All earlier writes show to whoever sees that."""
raise_to = _atomic("max")
"""Likewise, make it at least so large."""


def on_each(pool: Executor | None, work: Callable[[Part], object], parts: Sequence[Part]) -> None:
    """The calling thread takes the first part, or all if there is no pool."""
    others = [pool.submit(work, part) for part in parts[1:]] if pool else []
    for part in parts[: 1 if pool else None]:
        work(part)
    for other in others:
        other.result()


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
