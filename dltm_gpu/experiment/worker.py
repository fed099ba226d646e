"""A local worker process: pickled tasks on standard input, pickled records on standard output."""

import os
import pickle
import sys
import threading
from queue import SimpleQueue
from typing import Any

from dltm_gpu.experiment.runs import perform


def serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints must not land among the records.
    requests: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=[requests], daemon=True).start()
    networks: dict[str, Any] = {}
    while True:
        task, digest, network = requests.get()
        pickle.dump(perform(task, networks.setdefault(digest, network)), replies)
        replies.flush()


def _listen(requests: SimpleQueue[Any]) -> None:
    """Ends the process, even in the middle of a run, as soon as `bench` is gone."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(1)


if __name__ == "__main__":
    serve()
