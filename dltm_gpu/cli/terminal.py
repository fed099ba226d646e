"""Results on standard output, all else on standard error. Text is printed as it is, never as markup.

Progress is live on a terminal; a log gets only the notice about compiling.
"""

import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, TextIO

from dltm_gpu.base.errors import WHAT_TO_REPORT, DltmError
from dltm_gpu.base.wording import amount, notice_lines
from dltm_gpu.present.text import printable

if TYPE_CHECKING:
    from dltm_gpu.solving.solution import Progress

COMPILING = "Compiling for this machine. That happens once for each search, and is not part of --time."
_AFTERWARDS = {
    "drawing": "Making the draws for the reported figures",
    "substituting": "Looking for substitutes",
    "comparing": "Judging the other ways of choosing",
}


class ClosedPipe(DltmError):
    """The reader of standard output has left, as `head` does. That needs no message."""


def tolerate_any_encoding() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def show(text: str) -> None:
    try:
        _write(sys.stdout, text)
    except BrokenPipeError:
        raise ClosedPipe from None
    except OSError as error:
        raise DltmError(f"Cannot write to standard output: {error.strerror}. Send it elsewhere.") from None


def tell(text: str) -> None:
    with suppress(OSError):  # A lost message must not end a search.
        _write(sys.stderr, text)


def notify(notices: Iterable[str]) -> None:
    for line in notice_lines(notices):
        tell(printable(line))


def complain(error: Exception) -> None:
    if isinstance(error, ClosedPipe):
        return
    if isinstance(error, DltmError):
        tell(f"Error: {error}")
    elif isinstance(error, MemoryError):
        tell("Error: Out of memory. Try fewer --threads, a smaller --batch or a machine with more memory.")
    else:
        tell(
            f"Error: Unexpected {type(error).__name__}: {error}\n"
            "This is a fault in dltm-gpu or its installation. Set DLTM_DEBUG=1 to see where it happened.\n"
            f"To report it, include {WHAT_TO_REPORT}."
        )


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:  # The shell closed it.
        return
    try:
        print("\n".join(map(printable, text.split("\n"))), file=stream, flush=True)
    except OSError:
        # Otherwise Python tries the buffered text again at exit, and complains.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise


@contextmanager
def activity(text: str) -> Iterator[Callable[..., None]]:
    """A moving bar that is erased afterwards. Yields a function that takes Rich's fields of a task."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield lambda **fields: None
        return
    from rich import console, progress, table

    bar = progress.Progress(
        progress.BarColumn(bar_width=20),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False, table_column=table.Column(no_wrap=False)),
        console=console.Console(file=sys.stderr),
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task(text, total=None)
    try:
        bar.start()
        yield partial(bar.update, task)
    finally:
        with suppress(OSError):  # The terminal may be gone, and the answer is still to be saved.
            bar.stop()


@contextmanager
def search_progress(unit: str) -> Iterator[Callable[["Progress"], None]]:
    """The `progress` callback for `solve`. `unit` says what the best value counts, if there is one."""
    announced = False

    def follow(state: "Progress") -> None:
        nonlocal announced
        if state.phase == "compiling":
            if not announced:
                notify([COMPILING])
            announced = True
            update(description="Compiling", total=1, completed=state.done)
        elif state.phase in _AFTERWARDS:
            update(description=_AFTERWARDS[state.phase], completed=0)
        elif not unit:
            update(description="Searching", total=1, completed=min(state.done, 0.999))
        elif state.best is None:
            update(description="Looking for a first answer", completed=0)
        else:
            rate = state.evaluations / state.seconds if state.seconds else 0
            # A task that reaches its total stops its clock.
            share = {"total": 1, "completed": min(state.done, 0.999)} if state.done else {"completed": 0}
            update(description=f"{unit}: {amount(round(state.best, 2))}, {rate:,.0f} evaluations/s", **share)

    with activity("Starting") as update:
        yield follow
