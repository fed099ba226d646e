"""What a thread or a GPU keeps from one round of `auto` to the next."""

from contextlib import suppress

import numpy as np

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.protocol import Backend
from dltm_gpu.base.halt import Halted
from dltm_gpu.model.graph import Indices
from dltm_gpu.search.annealing.annealer import Annealer
from dltm_gpu.search.annealing.walks import NarrowWalk, WideWalk, landscape_of, suitable_width
from dltm_gpu.search.breeding.search import BreedingSpecs, breed
from dltm_gpu.search.pace import Generations, Pace, default_batch
from dltm_gpu.search.run import Run, SubRun

CPU_CHILDREN = 128


class Worker:
    """With a backend, it anneals `batch` moves at a time there. A search gets its arrays when it runs."""

    def __init__(
        self,
        rng: np.random.Generator,
        elite: Indices,
        batch: int | None,
        backend: Backend | None = None,
        pace: Pace | None = None,
    ) -> None:
        self.elite, self.backend, self.pace = elite, backend, pace
        self._annealer: Annealer | None = None
        self._rng, self._batch = rng, batch

    def anneal(self, sub_run: SubRun, others: list[Indices], fresh: Indices | None) -> None:
        self._annealer, annealer = None, self._annealer
        with suppress(Halted):
            annealer = annealer or self._new_annealer(sub_run)
            self.elite = annealer.episode(sub_run, [self.elite, *others], fresh)
            self._annealer = annealer  # Not if it went with its GPU.

    def rush(self, sub_run: SubRun) -> None:
        with suppress(Halted):
            self._new_annealer(sub_run).rush(sub_run)

    def breed(self, sub_run: SubRun, specs: BreedingSpecs) -> None:
        backend = self.backend or CpuBackend(sub_run.problem.graph, 1)
        most = self._batch_for(sub_run, CPU_CHILDREN, backend)
        pace = Generations(min(CPU_CHILDREN, most) if self.pace else most, most)
        breed(sub_run, specs, backend, pace, self._rng)

    def _new_annealer(self, run: Run) -> Annealer:
        if not self.backend:
            return Annealer(run.problem, NarrowWalk(), self._rng)
        batch = self._batch_for(run, suitable_width(run.answer()), self.backend)
        landscape = landscape_of(run.problem, run.answer(), batch)
        return Annealer(run.problem, WideWalk(self.backend, landscape, self._rng, self.pace), self._rng)

    def _batch_for(self, run: Run, least: int, backend: Backend) -> int:
        graph, most = run.problem.graph, backend.preferred_batch
        return self._batch or default_batch(least, most, graph, run.mutation_limit)
