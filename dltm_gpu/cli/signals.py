"""Being told to stop, by Ctrl-C, a batch system or a closed terminal."""

import signal
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from types import FrameType

INTERRUPTED = 130
"""The exit status."""

_Handler = Callable[[int, FrameType | None], object]


@contextmanager
def termination_as_interrupt() -> Iterator[None]:
    """Let SIGTERM and SIGHUP do whatever Ctrl-C does at that moment."""

    def interrupt(_number: int, frame: FrameType | None) -> None:
        handler = signal.getsignal(signal.SIGINT)
        (handler if callable(handler) else signal.default_int_handler)(signal.SIGINT, frame)

    with ExitStack() as stack:
        for number in (signal.SIGTERM, getattr(signal, "SIGHUP", None)):
            if number and signal.getsignal(number) != signal.SIG_IGN:  # As under nohup.
                stack.enter_context(_handled(number, interrupt))
        yield


def one_interrupt_ignored() -> AbstractContextManager[None]:
    """Protect the saving of an answer from an impatient Ctrl-C. One more still ends a write that hangs."""
    return _handled(signal.SIGINT, lambda *_: signal.signal(signal.SIGINT, signal.default_int_handler))


@contextmanager
def _handled(number: int, handler: _Handler) -> Iterator[None]:
    previous = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, previous)
