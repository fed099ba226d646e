"""Signs of life on standard error: live on a terminal, and in a log only the notice about compiling."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from dltm_gpu.base.wording import amount
from dltm_gpu.cli import terminal

if TYPE_CHECKING:
    from dltm_gpu.solving.solution import Progress

COMPILING = "Compiling for this machine. That happens once for each search, and is not part of --time."
_AFTERWARDS = {
    "drawing": "Making the draws for the reported figures",
    "substituting": "Looking for substitutes",
    "comparing": "Judging the other ways of choosing",
}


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

    def update(**fields: Any) -> None:
        bar.update(task, **fields)

    try:
        bar.start()
        yield update
    finally:
        with suppress(OSError):  # The terminal may be gone, and the answer is still to be saved.
            bar.stop()


@contextmanager
def search_progress(unit: str) -> Iterator[Callable[[Progress], None]]:
    """The `progress` callback for `solve`. `unit` says what the best value counts, if there is one."""
    announced = False

    def follow(state: Progress) -> None:
        nonlocal announced
        if state.phase == "compiling":
            if not announced:
                terminal.notify([COMPILING])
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
