"""Further Python processes on this machine. Each reads pickled jobs, and writes their pickled outcomes."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, BinaryIO, NamedTuple


class Job(NamedTuple):
    """The call `function(task, payload)`, which must raise nothing. The function is one that pickles."""

    function: Callable[[Any, Any], Any]
    task: Any
    payload: Any
    """The large part, which each worker is sent once."""
    digest: str
    """Equal for equal payloads."""


class WorkerLost(Exception):
    """The process of a slot ended before its job did."""


class WorkerProcess:
    """A process that starts when it is first needed, and again after it has died."""

    def __init__(self, device: str | None = None, stderr: int | None = None) -> None:
        self.device, self._stderr = device, stderr
        self._process: subprocess.Popen[bytes] | None = None
        self._sent: set[str] = set()
        self._closed = False
        self._lock = threading.Lock()

    def __call__(self, job: Job) -> Any:
        process = self._running()
        assert process.stdin is not None
        assert process.stdout is not None
        if job.digest in self._sent:
            job = job._replace(payload=None)
        self._sent.add(job.digest)
        try:
            pickle.dump(job, process.stdin, pickle.HIGHEST_PROTOCOL)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self._end()
            raise WorkerLost(f"exit status {process.returncode}") from None

    def close(self) -> None:
        self._closed = True
        self._end()

    def _running(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise WorkerLost("closed")
            if self._process is None:
                environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
                if self.device is not None:
                    environment["CUDA_VISIBLE_DEVICES"] = self.device
                self._sent = set()
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=self._stderr,
                    env=environment,
                    **_apart_from_the_terminal(),
                )
            return self._process

    def _end(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process:
            with suppress(OSError), process:  # Leaving closes its pipes and waits for it.
                process.kill()
            process.wait()


def _apart_from_the_terminal() -> dict[str, Any]:
    """Ctrl-C is for the parent, which then ends its workers."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def serve() -> None:
    # On Windows, loading a library that looks at standard input hangs while a thread waits on it
    # (numpy#24290). So the jobs come through a descriptor of their own.
    incoming, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # What a library prints must not land among the outcomes.
    jobs: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=[incoming, jobs], daemon=True).start()
    payloads: dict[str, Any] = {}
    while True:
        job = jobs.get()
        outcome = job.function(job.task, payloads.setdefault(job.digest, job.payload))
        try:
            pickle.dump(outcome, replies)
            replies.flush()
        except OSError:  # The parent is gone, and the listener has not noticed yet.
            os._exit(1)


def _listen(incoming: BinaryIO, jobs: SimpleQueue[Any]) -> None:
    """Ends the process, even in the middle of a job, as soon as its parent is gone."""
    try:
        while True:
            jobs.put(pickle.load(incoming))
    finally:
        os._exit(1)


if __name__ == "__main__":
    serve()
