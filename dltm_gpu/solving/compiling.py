"""Sharing a warm-up among processes. Numba compiles on one core, but they all fill one cache."""

import operator
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core import event

from dltm_gpu.base import jit
from dltm_gpu.base.cores import usable_cores
from dltm_gpu.base.files import can_be_written
from dltm_gpu.base.processes import Job, WorkerLost, WorkerProcess

Part = Callable[[], None]
"""It can be pickled."""

MOST_PROCESSES = 8
"""Each takes about 400 MB."""

_done: set[str] = set()


class WarmUp(event.Listener):
    """Further processes start once something is missing from the cache. What they fail at is done here."""

    def __init__(self, threads: int, report: Callable[[float], None]) -> None:
        """`report` gets the share that is done, if there is more to do than loading."""
        self._spare, self._report = min(threads, usable_cores(), MOST_PROCESSES) - 1, report
        self._waiting: deque[Part] = deque()
        self._taken: dict[Part, Future[None]] = {}
        self._processes: list[WorkerProcess] = []
        self._parts: Sequence[Part] = ()
        self._lock, self._thread, self._compiles = threading.Lock(), threading.get_ident(), False

    def run(self, parts: Sequence[Part], later: Part | None = None) -> None:
        """The last part waits for the others. A further process may be left at work on `later`."""
        self._parts, shared = parts, parts[:-1]
        self._waiting.extend(filter(None, [*shared, later]))
        with event.install_listener("numba:compile", self):
            while part := self._take(but=later if self._processes else None):
                _load(part)
                self._taken[part].set_result(None)
            for part in shared:
                while wait([self._taken[part]], 0.1).not_done:
                    self._tell()
            for part in parts:
                _load(part)

    def is_ready(self, part: Part) -> bool:
        """It is loaded if so."""
        if repr(part) not in _done and not self._is_done(part):
            return False
        _load(part)
        return True

    def close(self) -> None:
        """What a process has finished stays in the cache."""
        with self._lock:
            self._waiting.clear()
        for process in self._processes:
            process.close()

    def on_start(self, event: Any) -> None:
        """Numba sends this only when the cache has no machine code."""
        if threading.get_ident() != self._thread:
            return
        if not self._compiles:
            self._compiles = True
            for _ in range(min(self._spare, len(self._waiting)) if _can_share() else 0):
                self._processes.append(process := WorkerProcess(stderr=subprocess.DEVNULL))
                threading.Thread(target=self._feed, args=[process], daemon=True).start()
        self._tell()

    def on_end(self, event: Any) -> None:
        pass

    def _is_done(self, part: Part) -> bool:
        return part in self._taken and self._taken[part].done()

    def _tell(self) -> None:
        self._report(sum(map(self._is_done, self._parts)) / len(self._parts))

    def _take(self, but: Part | None = None) -> Part | None:
        with self._lock:
            if not self._waiting or self._waiting[0] is but:
                return None
            part = self._waiting.popleft()
            self._taken[part] = Future()
            return part

    def _feed(self, process: WorkerProcess) -> None:
        with suppress(OSError, WorkerLost):
            process(Job(operator.call, _load, int, "nothing"))  # So that no part waits for its imports.
            while part := self._take():
                try:
                    process(Job(operator.call, _load, part, repr(part)))
                finally:
                    self._taken[part].set_result(None)


def _load(part: Part) -> None:
    if (name := repr(part)) not in _done:
        part()
        _done.add(name)


def _can_share() -> bool:
    """Where Python is embedded, `sys.executable` is another program."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    return is_python and can_be_written() and jit.pipeline is not None
