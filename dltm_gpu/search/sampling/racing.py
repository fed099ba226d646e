"""The batch search on draws. Each batch has new ones, and judges the parent on the same as its children."""

from contextlib import suppress

import numpy as np

from dltm_gpu.backends.course import seeds_of
from dltm_gpu.backends.draws import new_draws
from dltm_gpu.backends.protocol import Backend
from dltm_gpu.base.halt import Halted
from dltm_gpu.model.graph import Floats, Indices
from dltm_gpu.search.batch.courses import Courses
from dltm_gpu.search.batch.generations import standings
from dltm_gpu.search.run import Run
from dltm_gpu.search.sampling.fixed import filled

DRAWS = 64
LEAST_CHILDREN = 32


class Racer:
    """For a GPU, and in the annealer's place under a deadline, which that cannot keep."""

    def __init__(
        self,
        courses: Courses,
        backend: Backend,
        children: int | None,
        effect: Floats,
        rng: np.random.Generator,
    ) -> None:
        self.effect, self._courses, self._backend, self._rng = effect, courses, backend, rng
        self.children = children or max(backend.preferred_batch // 8, LEAST_CHILDREN)

    def episode(self, run: Run, seeds: Indices, hints: Indices, progress: tuple[float, float]) -> Indices:
        """An affordable set with a mean that is higher, as far as the draws can tell."""
        problem = run.problem
        with suppress(Halted):
            while not run.over():
                seeds = self._race(run, seeds)
        return filled(problem, seeds, self.effect)

    def _race(self, run: Run, seeds: Indices) -> Indices:
        problem, children = run.problem, min(self.children, run.mutations_left())
        assert problem.uncertainty
        course = self._courses.course(self._courses.roles(seeds), 0, False, children, self._rng)
        if problem.target:
            course.standing["goal"], course.standing["target"] = problem.cost_of(seeds), 0
        course = course._replace(draws=new_draws(problem.uncertainty.ranges, self._rng, DRAWS))
        breeder = self._backend.breeder(course)
        with suppress(Halted):
            for _ in standings(run, breeder, course, lambda: 0.0):
                pass
        return seeds_of(breeder.roles())
