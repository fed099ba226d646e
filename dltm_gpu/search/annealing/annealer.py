"""Simulated annealing on the incremental cascade, in episodes whose results are recombined into an elite."""

import numpy as np

from dltm_gpu.base.randomness import new_stream
from dltm_gpu.cascades.state import cascade_value
from dltm_gpu.model.graph import Floats, Indices, Longs
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import active_value
from dltm_gpu.search.adjusting import shed_to_fit
from dltm_gpu.search.annealing.chain import current_seeds, new_chain, restart
from dltm_gpu.search.annealing.crossover import cross
from dltm_gpu.search.annealing.walks import RIGID, Walk, aim_beyond, report, set_prices, slices
from dltm_gpu.search.run import Run

# Temperatures are in prices of a seed, so that they suit networks of any yield.
# Each episode and replica draws its first one, since no single value is best everywhere.
HOT_RANGE, COLD, FROZEN = (0.2, 0.5), 0.08, 0.02
WARM_RANGE, RUSHED = (0.1, 0.2), 0.09
"""For a set that is good already, and for one that each move can visit only a few times."""
POLISH_FROM = 0.85

# A dense community may pay only once it holds many seeds, and no small move leads there. So some episodes
# start with too many seeds and shed the worst.
OVERSHOOT_CHANCE = 0.6
MOST_OVERSHOOT = 2.0
OVERSHOOT_UNTIL = 0.75
MOVES_A_SHED_SEED = 200

# A few seeds on a small network freeze long before an episode ends. The best set may have little in common
# with them, and is then met sooner at a heat that would wreck a larger set.
FEW_SEEDS, AMPLE_MOVES_A_VERTEX = 20, 300
REHEAT_CHANCE, REHEATS = 0.6, (4.0, 8.0)


class Annealer:
    """Its own chain holds the price between episodes, and does the recombining."""

    def __init__(self, problem: Problem, walk: Walk, rng: np.random.Generator) -> None:
        self._problem, self._walk, self._rng = problem, walk, rng
        self._chain = new_chain(problem.graph, problem.cost, problem.free())._replace(stream=new_stream(rng))
        self._status = self._chain.status[0]
        self._last_moves = 0

    def episode(self, run: Run, elites: list[Indices], fresh: Indices | None) -> Indices:
        """Recombine the elites, anneal from there, and return the best of both.

        A `fresh` set from elsewhere is annealed in their place, gently, so that it stays what it is.
        """
        self._aim(run)
        start = self._recombine(run, elites if fresh is None else [fresh])
        self._walk.begin(self._chain, run.halt)
        count = len(self._walk.statuses)
        if fresh is None:
            elites = []
            hot, overshoots = self._rng.uniform(*HOT_RANGE, count), self._draw_overshoots(count)
            self._explore(run, hot, overshoots, self._draw_reheat(run))
        else:
            self._explore(run, self._rng.uniform(*WARM_RANGE, count), np.zeros(count, np.int64))
        elite = self._recombine(run, [*elites, start, *self._results()])
        if run.halt[0]:
            return elite
        self._walk.begin(self._chain, run.halt)
        self._polish(run)
        self._last_moves = run.mutations // count
        elite = self._recombine(run, [elite, *self._results()])
        self._fit_the_budget(run, elite)
        return elite

    def rush(self, run: Run) -> None:
        """One episode from the run's best answer, with no time for recombining."""
        self._aim(run)
        restart(self._chain, run.answer())
        self._walk.begin(self._chain, run.halt)
        self._explore(run, np.array([RUSHED]), np.zeros(1, np.int64))
        self._polish(run)

    def _fit_the_budget(self, run: Run, seeds: Indices) -> None:
        """No price drives out a seed that costs next to nothing, though it alone may spoil the budget."""
        problem = self._problem
        if problem.costs is not None and problem.cost_of(seeds) > problem.most_cost and not run.halt[0]:
            run.count_and_offer(shed_to_fit(problem, seeds))

    def _aim(self, run: Run) -> None:
        problem, status, best = self._problem, self._chain.status, run.best or 0
        if not self._last_moves:
            set_prices(status, problem, run.answer(), best)
        aim_beyond(status, problem, best, self._walk.width)

    def _results(self) -> list[Indices]:
        statuses, status = self._walk.statuses, self._status
        for name in "price", "usual_effort":
            status[name] = np.median(statuses[name])
        status["to_beat"] = statuses["to_beat"][0]
        status["goal"] = status["to_beat"] - 1 if status["target"] else status["goal"]
        return self._walk.results()

    def _draw_overshoots(self, count: int) -> Longs:
        value = cascade_value(self._chain.cascade)
        room = min(1, (self._problem.total_value - value) / max(1, value))
        wanted = self._rng.uniform(0, MOST_OVERSHOOT, count) * room * self._status["goal"]
        wanted *= self._rng.random(count) < OVERSHOOT_CHANCE
        most = self._status["unit"] * self._last_moves / MOVES_A_SHED_SEED
        return np.minimum(wanted, most).astype(np.int64)

    def _draw_reheat(self, run: Run) -> float:
        has_ample_moves = self._last_moves >= AMPLE_MOVES_A_VERTEX * run.problem.graph.n
        has_settled = len(run.answer()) <= FEW_SEEDS and has_ample_moves
        return self._rng.uniform(*REHEATS) if has_settled and self._rng.random() < REHEAT_CHANCE else 1

    def _explore(self, run: Run, hot: Floats, overshoot: Longs, reheat: float = 1) -> None:
        statuses = self._walk.statuses
        price = statuses["price"].copy()
        for progress in slices(run, POLISH_FROM):
            statuses["overshoot"] = overshoot * max(0, 1 - progress / OVERSHOOT_UNTIL)
            statuses["heat"] = reheat * hot * (COLD / hot) ** progress
            self._walk.move(run)
        statuses["price"], statuses["overshoot"] = np.where(overshoot, price, statuses["price"]), 0

    def _polish(self, run: Run) -> None:
        """Freeze the set, and press it to its goal."""
        statuses = self._walk.statuses
        loose = statuses["stiffness"].copy()
        for progress in slices(run, 1.0):
            statuses["stiffness"] = loose * (RIGID / loose) ** progress
            statuses["heat"] = COLD * (FROZEN / COLD) ** progress
            self._walk.move(run)

    def _recombine(self, run: Run, sets: list[Indices]) -> Indices:
        distinct = {seeds.tobytes(): seeds for seeds in map(np.sort, sets[: 1 if run.halt[0] else None])}
        base, *others = sorted(distinct.values(), key=self._merit, reverse=True)
        restart(self._chain, base)
        for other in others:
            if not run.halt[0]:
                cross(self._chain, self._problem.graph, other, run.halt)
        report(self._chain, run)
        return current_seeds(self._chain)

    def _merit(self, seeds: Indices) -> float:
        price = float(self._status["price"] / self._status["unit"])
        return active_value(self._problem.graph, seeds) - price * self._problem.cost_of(seeds)
