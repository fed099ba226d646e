"""Building a plan greedily by blame, and improving it by taking out a part and building that anew.

It serves every means and every kind of scenario, since it only asks a list of those about whole plans.
"""

from typing import NamedTuple

import numpy as np

from dltm_gpu.model.graph import Floats, Longs, indices
from dltm_gpu.questions.protect.blame import Outlook
from dltm_gpu.questions.protect.problem import Levels, ProtectionProblem, Reinforcement
from dltm_gpu.questions.protect.scenarios import Scenarios
from dltm_gpu.search.run import Run

STEPS_AT_FIRST, STEPS_AGAIN, MOST_TRIES = 20, 5, 6
"""The blame is laid anew at each step. Where a step takes one item, it may try a few."""
HEAT = 0.02
"""A worse plan is gone on from if it is worse by about this share of what one item does."""


class Judged(NamedTuple):
    levels: Levels
    outcomes: Longs
    lost: float
    burden: float
    cost: int


def bought(problem: ProtectionProblem, ranking: Longs, amounts: Levels, budget: float) -> Levels:
    """From the top of the ranking, whatever still fits. A reinforcement may be bought in part."""
    levels = np.zeros_like(amounts)
    while len(ranking) and budget > 0:
        if not isinstance(problem, Reinforcement):
            ranking = ranking[problem.cost[ranking] <= budget]
        count = int(np.searchsorted(np.cumsum(problem.cost[ranking] * amounts[ranking]), budget, "right"))
        levels[ranking[:count]] = amounts[ranking[:count]]
        if not count:
            levels[ranking[:1]], count = budget // problem.cost[ranking[:1]], 1
        budget -= int(problem.cost[ranking[:count]] @ levels[ranking[:count]])
        ranking = ranking[count:]
    return levels


class Rebuilder:
    def __init__(self, scenarios: Scenarios, rng: np.random.Generator) -> None:
        self.scenarios, self._problem, self._rng = scenarios, scenarios.problem, rng
        self._gain = np.zeros(len(self._problem.allowed))

    def judged(self, run: Run, levels: Levels) -> Judged:
        """And offered."""
        scenarios, outcomes = self.scenarios, self.scenarios.outcomes(levels)
        run.spend(min(scenarios.mutations, run.mutations_left()), len(outcomes))
        run.offer(levels, self._problem.total_value - (lost := scenarios.lost(outcomes)))
        return Judged(levels, outcomes, lost, scenarios.burden(outcomes), self._problem.cost_of(levels))

    def afresh(self, run: Run, criticality: float) -> Judged:
        nothing = self.judged(run, self._problem.levels_of(indices([])))
        outlook = Outlook(criticality=criticality)
        return self._trimmed(run, self.grown(run, nothing, self._problem.most_cost, STEPS_AT_FIRST, outlook))

    def grown(
        self, run: Run, plan: Judged, limit: int, steps: int, outlook: Outlook, noise: float = 0
    ) -> Judged:
        """Until it meets the target, or nothing more helps within the limit."""
        problem, first_cost = self._problem, plan.cost
        while self._falls_short(plan) and plan.cost <= limit:
            is_last, spare = run.cut_short(), limit - plan.cost
            rates, amounts = self._rates(plan, spare, outlook, self.scenarios.memory * bool(noise))
            ranking = np.flatnonzero(rates)
            rates = rates[ranking] * self._rng.lognormal(0, noise, len(ranking))
            ranking = ranking[np.argsort(-rates, kind="stable")]
            part = (limit - first_cost) / steps
            if problem.target and limit == problem.most_cost:
                part = 4 * (plan.cost - first_cost) / steps
            costs = np.cumsum(problem.cost[ranking] * amounts[ranking])
            if not len(ranking):
                break
            count = int(np.searchsorted(costs, min(part, spare), "right"))
            if is_last:
                return self.judged(run, plan.levels + bought(problem, ranking, amounts, spare))
            tries = self._rng.integers(MOST_TRIES) + 1 if noise else 1
            additions = [ranking[:count]] if count > 1 else ranking[:tries, None]
            plan = self._best_of(run, plan, amounts, additions)
        return plan

    def _falls_short(self, plan: Judged) -> bool:
        return plan.lost > (self.scenarios.allowed_value if self._problem.target else 0)

    def _rates(self, plan: Judged, spare: int, outlook: Outlook, memory: float) -> tuple[Floats, Levels]:
        rows, floor = self.scenarios.blamed(plan.outcomes, self._rng)
        is_all_or_nothing = bool(self._problem.target and self._problem.uncertainty)
        outlook = outlook._replace(floor=floor, is_all_or_nothing=is_all_or_nothing)
        gain, wanted = self.scenarios.proposals(plan.levels, rows[:: round(1 / (1 - memory))], outlook)
        self._gain = gain = memory * self._gain + (1 - memory) * gain
        cost = np.maximum(self._problem.cost, 1e-3)
        amounts = indices(np.minimum(wanted, np.where(self._problem.cost, spare // cost, np.inf)))
        # A part of what a vertex lacks does less than its share of the good.
        return gain * amounts / np.maximum(wanted, 1.0) ** 2 / cost, amounts

    def _best_of(self, run: Run, plan: Judged, amounts: Levels, additions: Longs | list[Longs]) -> Judged:
        def with_more(items: Longs) -> Judged:
            levels = plan.levels.copy()
            levels[items] += amounts[items]
            return self.judged(run, levels)

        return min(map(with_more, additions), key=lambda own: _rate(own, plan))

    def _trimmed(self, run: Run, plan: Judged) -> Judged:
        levels = self.scenarios.trimmed(plan.levels)
        lean = plan if np.array_equal(levels, plan.levels) else self.judged(run, levels)
        return lean if lean.burden <= plan.burden else plan

    def _without_some(self, run: Run, plan: Judged, count: int, tries: int) -> Judged:
        """Of a few random choices, the one that is missed least."""

        def without(items: Longs) -> Judged:
            levels = plan.levels.copy()
            is_partial = isinstance(self._problem, Reinforcement) and self._rng.random() < 0.5
            levels[items] = levels[items] * self._rng.random(len(items)) ** 0.5 * is_partial
            return self.judged(run, levels)

        items = self._rng.permutation(np.flatnonzero(plan.levels))
        choices = (items[first : first + count] for first in range(0, min(len(items), tries * count), count))
        return min(map(without, choices), key=lambda own: _rate(own, plan), default=plan)

    def fitted(self, run: Run, levels: Levels) -> Judged:
        """Brought within the budget, or up to the target."""
        plan, limit = self._trimmed(run, self.judged(run, levels)), self._problem.most_cost
        while plan.cost > limit:
            count = int(np.count_nonzero(plan.levels) * (1 - limit / plan.cost))
            count, tries = (2 * count, 1) if run.over() else (count // 3, MOST_TRIES)
            plan = self._without_some(run, plan, 1 + count, tries)
        return self._trimmed(run, self.grown(run, plan, limit, STEPS_AGAIN, Outlook()))

    def improved(self, run: Run, plan: Judged, patience: int) -> Judged:
        """It ends early after so many tries in a row that are no better."""
        problem, rng, best, idle = self._problem, self._rng, plan, 0
        while not run.over() and (idle := idle + 1) <= patience:
            size = int(np.count_nonzero(plan.levels)) or 1
            count = int((1 + min(size, 4 + size / 20)) ** rng.random() ** 2)
            tries = 1 + int(rng.integers(MOST_TRIES))
            other = self._trimmed(run, self._without_some(run, plan, count, tries))
            outlook = Outlook(lateness=rng.choice([0.0, 0.5, 1.0]), criticality=rng.choice([0.0, 0.5, 1.0]))
            limit = plan.cost + plan.cost // (4 * size) if problem.target else problem.most_cost
            for _ in range(2):
                grown = self.grown(run, other, limit, STEPS_AGAIN, outlook, rng.choice([0.05, 0.3, 1]))
                if (other := self._trimmed(run, grown)).cost == grown.cost:
                    break
            if self.badness(other) <= self.badness(plan) * (1 + HEAT * rng.exponential() / size):
                plan = other
            if self.badness(plan) < self.badness(best):
                best, idle = plan, 0
        return best

    def badness(self, plan: Judged) -> float:
        return plan.burden if not self._problem.target else np.inf if self._falls_short(plan) else plan.cost


def _rate(one: Judged, other: Judged) -> float:
    """How much more burden the first has, for each unit by which their costs differ."""
    return (one.burden - other.burden) / max(abs(one.cost - other.cost), 1e-3)
