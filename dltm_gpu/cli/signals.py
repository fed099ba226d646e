"""Being told to stop, by Ctrl-C, a batch system or a closed terminal."""

import signal
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from types import FrameType

INTERRUPTED = 130
"""The exit status."""

_MOST_HELD = 2
"""One more gets through, to end a write that hangs."""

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


class Interrupts:
    """Counts Ctrl-C, and holds it back while there is an answer that it would lose."""

    def __init__(self) -> None:
        self.holding = False
        self.received = 0
        self._passed_on = False

    def watched(self) -> AbstractContextManager[None]:
        return _handled(signal.SIGINT, self._receive)

    def pass_on(self) -> None:
        """Raise what was held back, once, at a place where that is safe."""
        if self.received and not self._passed_on:
            self._passed_on = True
            raise KeyboardInterrupt

    def _receive(self, _number: int, _frame: FrameType | None) -> None:
        self.received += 1
        if not self.holding or self.received > _MOST_HELD:
            self._passed_on = True
            raise KeyboardInterrupt


@contextmanager
def _handled(number: int, handler: _Handler) -> Iterator[None]:
    previous = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, previous)
