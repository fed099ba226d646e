"""Offering a run the seeds that have been judged on draws that no search moves by."""

import numpy as np

from dltm_gpu.backends.protocol import Backend, batch_of
from dltm_gpu.base.halt import Halt
from dltm_gpu.model.graph import Floats, Indices, indices
from dltm_gpu.model.problem import Problem
from dltm_gpu.search.estimator import Estimator, search_draws
from dltm_gpu.search.run import Run


class Judge(Estimator):
    def __init__(self, problem: Problem, backend: Backend, rng: np.random.Generator, draws: int = 0) -> None:
        super().__init__(backend, *search_draws(problem, rng, draws))
        self._problem = problem

    def offer(self, run: Run, seed_sets: list[Indices]) -> list[float]:
        """Returns their means. This is never halted, so that a last answer still counts."""
        outcomes = self.outcomes(batch_of([], seed_sets))
        means, assured = outcomes.mean(axis=1).round(2).tolist(), self.with_confidence(outcomes).tolist()
        run.spend(0, outcomes.size)
        for seeds, value in zip(seed_sets, assured if self._problem.target else means, strict=True):
            run.offer(seeds, value)
        return means

    def assured(self, seeds: Indices, halt: Halt | None = None) -> int:
        """The value that is active with the confidence, at least; or enough, even in the worst case."""
        worst = self._problem.sure_value(seeds)
        if worst >= self._problem.enough_value:
            return worst
        return int(self.with_confidence(self.outcomes(batch_of(seeds, [[]]), halt=halt))[0])

    def fit(self, run: Run, seeds: Indices, worth: Floats) -> Indices:
        """`seeds` without the least worthy that the target can spare, or with the worthiest that it lacks."""
        problem = self._problem
        free = np.flatnonzero(problem.free())
        free = free[np.lexsort((-problem.per_cost(worth)[free], ~np.isin(free, seeds)))]
        return self.shortest_prefix(run, indices(np.concatenate([problem.required, free])), len(seeds))

    def shortest_prefix(self, run: Run, ranking: Indices, guess: int) -> Indices:
        """Of all allowed vertices, the required ones first. Each one that passes on the way is offered."""
        failing, passing = len(self._problem.required) - 1, len(ranking)
        size, step = guess, 1 + guess // 256
        while passing - failing > 1 and not run.cut_short():
            if not failing < size < passing:
                size = (failing + passing) // 2
            run.spend(0, self.size)
            if self.assured(ranking[:size], run.halt) >= self._problem.enough_value:
                run.offer(ranking[:size], self._problem.enough_value)
                passing, size = size, size - step
            else:
                failing, size = size, size + step
            step *= 3
        return ranking[:passing]
