"""The search for known thresholds: rounds of annealing on safe sets, each followed by a finer search."""

from functools import partial

import numpy as np

from dltm_gpu.model.graph import Floats, Mask, indices, without
from dltm_gpu.model.ordering import induced
from dltm_gpu.model.people.groups import components_of
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import simulate
from dltm_gpu.questions.protect.blame import Outlook
from dltm_gpu.questions.protect.problem import Cutting, Levels, ProtectionProblem
from dltm_gpu.questions.protect.rebuilding import Rebuilder
from dltm_gpu.questions.protect.safe_set import SafeSet, Schedule
from dltm_gpu.questions.protect.scenarios import Scenarios
from dltm_gpu.search.run import Run, SubproblemRun, SubRun
from dltm_gpu.search.swaps import Swaps
from dltm_gpu.search.team import share_out, side_by_side

SHARE_FOR_STARTS, PATIENCE = 0.1, 100
FEWEST_ROUNDS, MOST_ROUNDS, MOST_EPISODES = 2, 12, 200
LEAST_SECONDS, SECONDS_AN_ELEMENT, GROWTH = 0.02, 4e-6, 12
"""Of the first episodes; the last are so many times as long."""
FROM_THE_BEST, FEW = 0.6, 60
MOST_STEPS, MOST_CELLS = 4096, 2 * 10**7
"""Of cost, in the knapsack's table; and those times the regions."""


def anneal(run: Run, problem: ProtectionProblem, threads: int, rng: np.random.Generator) -> None:
    workers = [_Worker(problem, run, own) for own in rng.spawn(threads)]
    starts = [partial(workers[kind % threads].builder.afresh, criticality=float(kind)) for kind in (1, 0)]
    for jobs in [starts] if threads > 1 else [[own] for own in starts]:
        side_by_side(jobs, share_out(run, SHARE_FOR_STARTS, len(jobs)))
    rounds = int(np.clip(run.planned_seconds(threads) / workers[0].seconds, FEWEST_ROUNDS, MOST_ROUNDS))
    for number in range(rounds):
        if run.over():
            return
        episodes = [partial(worker.work, progress=number / (rounds - 1)) for worker in workers]
        side_by_side(episodes, share_out(run, 1 / (rounds - number), threads))


class _Worker:
    def __init__(self, problem: ProtectionProblem, run: Run, rng: np.random.Generator) -> None:
        self._problem, self._rng, self._found = problem, rng, list[Levels]()
        self.builder, self._safe_set = Rebuilder(Scenarios(problem, run.halt), rng), SafeSet(problem, rng)
        self.seconds = LEAST_SECONDS + SECONDS_AN_ELEMENT * problem.graph.elements * len(problem.shocks)

    def work(self, sub_run: SubRun, progress: float) -> None:
        """Episodes grow longer as the search goes on, and more of them begin from the best."""
        problem, rng, seconds = self._problem, self._rng, self.seconds * GROWTH**progress
        for left in range(int(np.clip(sub_run.planned_seconds(1) / seconds, 1, MOST_EPISODES)), 0, -1):
            if sub_run.over():
                return
            episode = share_out(sub_run, 1 / left, 1)[0]
            found = self._episode(episode, rng.random() < FROM_THE_BEST * progress)
            episode.hand_in()
            if len(problem.shocks) == 1 and not (problem.graph.has_deadline or sub_run.cut_short()):
                self._found.append(found)
                earlier = (self._found[place] for place in rng.integers(len(self._found), size=2))
                mix = mixed(problem, [sub_run.answer(), found, *earlier], self._most_cost(sub_run))
                sub_run.offer(mix, problem.saved(mix))

    def _most_cost(self, run: Run) -> int:
        return max(int(run.best or 0) - 1, 0) if self._problem.target else self._problem.most_cost

    def _episode(self, run: Run, is_from_the_best: bool) -> Levels:
        """With few to protect, the finer search gets most of the time. Safe sets know no deadline."""
        problem, rng, start = self._problem, self._rng, run.answer()
        has_few = (np.count_nonzero(start) <= FEW or problem.graph.has_deadline) == (rng.random() < 0.8)
        schedule = Schedule(rng.choice([0.06, 0.12, 0.22]), 0.02, rng.choice([0, 1.5, 3, 6]))
        if not (has_few and (is_from_the_best or problem.graph.has_deadline)):
            stays = ~np.array(problem.actives(start)) if is_from_the_best else self._fresh(start)
            melting = share_out(run, 0.2 if has_few else 0.8, 1)[0]
            start = self._safe_set.episode(melting, stays, schedule, self._most_cost(run))
            if isinstance(problem, Cutting) and (spent := self._safe_set.spent()):
                start = self.builder.scenarios.trimmed(start)
                self._safe_set.dearness = max(problem.cost_of(start), 1) / spent
        if problem.is_simple:
            return self._swapped(run, start, rng.choice([0.3, 0.6, 1.2]) if has_few else 0.15)
        return self.builder.improved(run, self.builder.fitted(run, start), PATIENCE).levels

    def _swapped(self, run: Run, start: Levels, hot: float) -> Levels:
        """Here a cascade can be kept up to date, which is far faster than rebuilding."""
        problem, scenarios, members = self._problem, self.builder.scenarios, indices(np.flatnonzero(start))
        rates = problem.per_cost(scenarios.proposals(start, scenarios.rows, Outlook())[0])
        allowed = np.flatnonzero(problem.allowed)
        pool = indices(allowed[np.argsort(-rates[allowed], kind="stable")])
        # Temperatures are in a typical value, times the root of what a member saves.
        each = problem.saved(start) / problem.typical_value / max(len(members), 1)
        unit = problem.typical_value * np.clip(each, 1, 100) ** 0.5
        of_sets = Problem(problem.graph, None, problem.target, members[:0], problem.allowed, problem.costs)
        swaps = Swaps(of_sets, self._rng, problem.levels_of(problem.shocks[0]) > 0)
        swapping, most_cost = SubproblemRun(share_out(run, 0.97, 1)[0], of_sets), self._most_cost(run)
        heats = hot * unit, 0.06 * unit
        found = problem.levels_of(swaps.episode(swapping, members, pool, heats, most_cost))
        run.offer(found, problem.saved(found))
        return found

    def _fresh(self, plan: Levels) -> Mask:
        """Who stays at first: nobody, everyone, or one region and those who support it."""
        graph, kind = self._problem.graph, self._rng.random()
        stays, others = np.full(graph.n, kind < 0.25), without(np.arange(graph.n), self._problem.shocks[0])
        if kind > 0.55 and len(others):
            centre, size = indices([self._rng.choice(others)]), np.count_nonzero(plan)
            by_distance = simulate(graph._replace(threshold=np.ones(graph.n, np.int32)), centre)[0]
            stays[by_distance[: int((1 + size) * 2 ** self._rng.uniform(1, 4))]] = True
            stays[graph.out_tail()[stays[graph.out_head]]] = True
        return stays


def mixed(problem: ProtectionProblem, plans: list[Levels], most_cost: int) -> Levels:
    """The best mix of several plans; for a target, the cheapest that reaches it if there is one.

    What they keep inactive falls into regions between which no arc runs. In each, any one of them holds on
    its own, so choosing among them within the budget is a knapsack problem.
    """
    stays: list[Mask] = [~problem.actives(own)[0] for own in plans]
    vertices = indices(np.flatnonzero(np.any(stays, axis=0)))
    if not len(vertices):
        return plans[0]
    regions, region = components_of(induced(problem.graph, vertices)[0]), np.zeros(problem.graph.n, np.intp)
    region[vertices], count = regions.of, len(regions)
    of_item = np.maximum(*(region[own] for own in problem.ends))
    step = -(-max(most_cost, 1) // max(1, min(MOST_STEPS, MOST_CELLS // count)))
    costs = np.ceil([np.bincount(of_item, problem.cost * own, count) / step for own in plans]).astype(int)
    values = np.array([np.bincount(region[own], problem.graph.value[own], count) for own in stays], float)
    winners = _knapsack(costs, values, most_cost // step, problem.target)[of_item]
    return indices(sum(own * (winners == number) for number, own in enumerate(plans)))


def _knapsack(costs: np.ndarray, values: Floats, most: int, target: int | None) -> np.ndarray:
    """For each region the row that it takes, or -1."""
    best, taken = np.zeros(most + 1), np.full((costs.shape[1], most + 1), -1, np.int8)
    for region, (own_costs, own_values) in enumerate(zip(costs.T.tolist(), values.T.tolist(), strict=True)):
        before = best.copy()
        rows = {own: row for row, own in enumerate(zip(own_costs, own_values, strict=True))}
        for (cost, value), row in rows.items():
            if value and cost <= most:
                totals = before[: most + 1 - cost] + value
                taken[region, cost:][totals > best[cost:]] = row
                np.maximum(best[cost:], totals, out=best[cost:])
    left, winners = min(int(np.searchsorted(best, target or np.inf)), most), np.full(len(taken), -1)
    for region in reversed(range(len(taken))):
        winners[region] = row = taken[region, left]
        left -= costs[row, region] * (row >= 0)
    return winners
