"""A local worker process: pickled jobs on standard input, pickled outcomes on standard output."""

import os
import pickle
import threading
from queue import SimpleQueue
from typing import Any, BinaryIO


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
