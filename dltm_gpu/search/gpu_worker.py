"""What `auto` has one GPU do: the batch search, or message passing for as long as that keeps up.

No figure of a problem says which gains more from throughput, so both are tried on it.
"""

from contextlib import suppress

import numpy as np

from dltm_gpu.backends.protocol import Backend
from dltm_gpu.base.halt import Halted
from dltm_gpu.model.graph import Indices
from dltm_gpu.model.simulation import active_value
from dltm_gpu.search.batch.courses import Courses
from dltm_gpu.search.batch.search import BatchSearch
from dltm_gpu.search.messages.scout import FAR_GAP, gap_of
from dltm_gpu.search.messages.search import FIRST_SWEEPS, MOST_SWEEPS, Passer
from dltm_gpu.search.run import Run

GAPS = (0.2, 0.06, 0.01)
"""How far behind the best answer messages may be after their first try, their second, and any later one."""
FIRST_ROUND = 2
"""Earlier ones are too short for messages to settle."""


class GpuWorker:
    def __init__(
        self, backend: Backend, children: int | None, passer: Passer, rng: np.random.Generator
    ) -> None:
        self.found: list[Indices] = []
        """In the last round, and worth recombining."""
        self._backend, self._children, self._passer, self._rng = backend, children, passer, rng
        self._tries = 0
        self._best: float | None = None

    def works(self) -> bool:
        """Once it has failed the CPU stands in for it, whose cores are taken."""
        return self._backend.name != "cpu"

    def work(self, leg: Run, number: int, courses: Courses, loss: float) -> None:
        self.found = []
        with suppress(Halted):
            while number >= FIRST_ROUND and not leg.over() and self._messages_keep_up(leg):
                self._pass_messages(leg)
            if not leg.over() and self.works():
                children = self._children or self._backend.preferred_batch
                BatchSearch(courses, self._backend, children, self._rng).search_at_random_heat(leg, loss)

    def _messages_keep_up(self, leg: Run) -> bool:
        if self._backend.name != "cuda" or not self._passer.fits(leg, self._backend):
            return False
        return not self._tries or gap_of(self._best, leg) < GAPS[min(self._tries, len(GAPS)) - 1]

    def _pass_messages(self, leg: Run) -> None:
        problem, sweeps = leg.problem, min(FIRST_SWEEPS * 4 ** min(self._tries, 2), MOST_SWEEPS)
        seeds = self._passer.answer(leg, self._backend, sweeps, False, self._rng)
        self._tries += 1
        if seeds is not None:
            score = problem.score(seeds, active_value(problem.graph, seeds))
            self._best = score if problem.is_better(score, self._best) else self._best
            self.found = [seeds] if gap_of(score, leg) < FAR_GAP else self.found
