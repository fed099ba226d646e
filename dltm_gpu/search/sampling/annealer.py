"""The annealer on draws, many moves at a time on a backend."""

from contextlib import suppress

import numpy as np

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.lanes import LANES
from dltm_gpu.backends.protocol import Backend
from dltm_gpu.base.halt import Halted
from dltm_gpu.model.graph import Floats, Indices, indices
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import simulate
from dltm_gpu.search.annealing.protocol import STRATA, Landscape
from dltm_gpu.search.annealing.walks import (
    MOST_CASCADED,
    RIGID,
    WideWalk,
    landscape_of,
    set_goal,
    set_prices,
    slices,
    suitable_width,
)
from dltm_gpu.search.pace import Pace, default_batch
from dltm_gpu.search.run import Run
from dltm_gpu.search.sampling.fixed import filled

HOT, COLD = 0.06, 0.01
"""Temperatures, in the price of a seed."""
FEWEST_WORLDS, MOST_WORLDS = 32, 128
"""Large gains show on few draws, and the last small ones only on many."""
WORK_A_DRAW = 8
"""Worlds give way to new ones after moves that cost this many times as much as making them."""
PRESS_FROM = 0.8
MOST_REPLICAS = 4
"""The worlds fill a GPU, and each replica's answer has to be judged."""


class Annealer:
    """Without a backend, it works on the thread that calls it."""

    def __init__(
        self,
        backend: Backend | None,
        batch: int | None,
        effect: Floats,
        rng: np.random.Generator,
        pace: Pace | None = None,
    ) -> None:
        self.effect, self.backend, self._rng = effect, backend, rng
        self._batch, self.pace = batch, pace
        self.others: list[Indices] = []
        """What the further replicas found in the last episode."""
        self._walk: WideWalk | None = None

    def episode(self, run: Run, seeds: Indices, progress: tuple[float, float]) -> Indices:
        """Go on from `seeds` through that part of the schedule, within their cost or the budget."""
        problem, self.others = run.problem, []
        if run.over() or not problem.free()[seeds].any():
            return seeds
        self._walk, walk = None, self._walk
        with suppress(Halted):
            walk = walk or self._new_walk(run, seeds)
            with suppress(Halted):
                self._anneal(run, walk, seeds, *progress)
            self.others = [walk.replicas.best(own) for own in range(1, len(walk.statuses))]
            seeds, learnt = walk.replicas.best(0), walk.replicas.effect(0)
            scale = problem.cost / walk.statuses["unit"][0]
            self.effect, self._walk = np.where(learnt > 0, learnt * scale, self.effect), walk
        return filled(problem, indices(seeds), self.effect)

    def landscape_for(self, problem: Problem, seeds: Indices, mutations: int | None = None) -> Landscape:
        worlds = min(max(MOST_CASCADED // problem.graph.n // STRATA, 1) * STRATA, MOST_WORLDS)
        most = self.backend.preferred_batch if self.backend else LANES
        batch = self._batch or default_batch(LANES, most, problem.graph, mutations)
        return landscape_of(problem, seeds, min(batch, MOST_REPLICAS * suitable_width(seeds)), worlds)

    def _new_walk(self, run: Run, seeds: Indices) -> WideWalk:
        problem, graph = run.problem, run.problem.graph
        landscape = self.landscape_for(problem, seeds, run.mutation_limit)
        walk = WideWalk(self.backend or CpuBackend(graph, 1), landscape, self._rng, self.pace)
        active = simulate(graph, seeds)[0]
        set_prices(walk.statuses, problem, seeds, graph.value[active].sum())
        walk.statuses["work_a_draw"] = WORK_A_DRAW * STRATA * (graph.n + graph.out_degree()[active].sum())
        return walk

    def _anneal(self, run: Run, walk: WideWalk, seeds: Indices, first: float, last: float) -> None:
        problem, statuses = run.problem, walk.statuses
        worlds = FEWEST_WORLDS * (MOST_WORLDS / FEWEST_WORLDS) ** last**2
        statuses["worlds"] = min(STRATA * round(worlds / STRATA), walk.landscape.worlds)
        set_goal(statuses, problem, problem.cost_of(seeds) if problem.target else problem.most_cost)
        loose = statuses["stiffness"].copy()
        walk.restart(seeds, run.halt)
        for done in slices(run, 1.0):
            statuses["heat"] = HOT * (COLD / HOT) ** (first + done * (last - first))
            statuses["stiffness"] = loose * (RIGID / loose) ** max(0, (done - PRESS_FROM) / (1 - PRESS_FROM))
            walk.move(run)
