"""What an algorithm is given beside its run."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dltm_gpu.backends.protocol import Backend
from dltm_gpu.model.graph import Floats, Graph, Indices, Integers
from dltm_gpu.search.run import Run

MOST_HELD = 3
BOUNDING_SHARE = 0.1
"""Of the time limit, at most."""
LARGE = 50_000
"""Vertices. Threads may share one answer to a larger network."""


class Mailbox:
    """Only the latest sets are held. The search and the carrier may be on different threads."""

    def __init__(self, number: int, common_seed: int) -> None:
        self.number = number
        """Of this search among all."""
        self.common_seed = common_seed
        self.outbox: deque[Indices] = deque(maxlen=1)
        self.inbox: deque[Indices] = deque(maxlen=MOST_HELD)
        self._local = [self]

    def branch(self) -> "Mailbox":
        """For one more search in this process. It needs no carrier."""
        other = Mailbox(self.number + len(self._local), self.common_seed)
        other._local = self._local
        self._local.append(other)
        return other

    def swap(self, own: Indices) -> list[Indices]:
        self.outbox.append(own)
        for other in self._local:
            if other is not self:
                other.inbox.append(own)
        return emptied(self.inbox)


def emptied(box: deque[Indices]) -> list[Indices]:
    return [box.popleft() for _ in range(len(box))]


class Settings(NamedTuple):
    start: Indices
    """The seeds to start from, the required ones among them."""
    threads: int
    backend: Backend | None
    """None where the algorithm's own CPU code does all the work."""
    children: int | None
    beta: float | None
    weights: Floats
    """In the input's own units."""
    rng: np.random.Generator
    parts: Integers | None = None
    """For each vertex its part, where the problem falls into independent ones."""
    mailbox: Mailbox | None = None
    """Where other machines search too."""
    bounder: Callable[[Run], bool] | None = None
    """Proves bounds on one thread, where some of the time is worth that. False if it is to be asked again."""
    is_paced: bool = False
    """Whether measured times size a GPU's work. `children` is then only the most."""
    within_quotas: Callable[..., None] | None = None
    """Where the problem has quotas: it takes a run, settings and the `search` for a problem without."""


def default_seconds(graph: Graph) -> float:
    """Half a second up to 10,000 vertices and arcs, ten from 27,000 to two million, at most a minute."""
    size = graph.elements
    return min(max(0.5, min(10 * (size / 27_000) ** 3, 10), size / 200_000), 60)
