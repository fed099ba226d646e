"""The cascade before and after a plan. Under draws, all figures are on those that the search never saw."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.model.graph import Indices, indices
from dltm_gpu.model.measures import Amount
from dltm_gpu.questions.protect.plan import Defended
from dltm_gpu.questions.protect.problem import Levels, ProtectionProblem
from dltm_gpu.questions.protect.scenarios import drawn_outcomes
from dltm_gpu.questions.protect.solver import ProtectionSolution
from dltm_gpu.search.limits import Limits
from dltm_gpu.solving.assessment import SHIFTS, Stress
from dltm_gpu.solving.by_group import Group
from dltm_gpu.solving.expectation import Expected, reported_draws, sampling_of

SECONDS_FOR_SORTING = 5.0


class Scenario(NamedTuple):
    """The value that becomes active in one scenario, with the plan and without."""

    scenario: Hashable
    value: Amount
    unprotected: Amount


class Rule(NamedTuple):
    """What becomes active if the same effort goes to the highest by "value" or by "degree"."""

    name: str
    value: Amount


class Effect:
    def __init__(self, solution: ProtectionSolution) -> None:
        self.solution, (self.question, self.levels, self._rules) = solution, solution._found
        self.instance, self._problem = self.question.instance, self.question.problem
        self.items, self._nothing = indices(np.flatnonzero(self.levels)), np.zeros_like(self.levels)
        self._sampling = sampling_of(self.question.options.behaviour, solution.samples, solution.rng)
        self.before, self.after = map(self._cascade, (self._nothing, self.levels))
        self._cpu = CpuBackend(self._problem.graph, solution.threads) if self._sampling else None

    def _cascade(self, levels: Levels) -> Defended:
        question, solution = self.question, self.solution
        asked = question.worst_seeds(levels), question.plan_of(levels), question.options.factor
        settings: Any = {"backend": "cpu", "threads": solution.threads, "deadline": solution.deadline}
        return Defended(self.instance, *asked, sampling=self._sampling, **settings)

    def _reaches(self, levels: Levels, factor: float | None = None) -> list[Amount]:
        """In each scenario. Under draws there is one, and this is its mean."""
        problem, values = self._posed if factor is None else self._posed_with(factor), self.instance.values
        if not (problem.uncertainty and self._sampling and self._cpu):
            return [values.of(active) for active in problem.actives(levels)]
        draws = reported_draws(problem.uncertainty.ranges, self._sampling)
        units = drawn_outcomes(problem.under(levels), draws, self._cpu, None).mean()
        return [round(float(units) * float(values.step), 9)]

    def _posed_with(self, factor: float) -> ProtectionProblem:
        return self.question.with_factor(self._problem, factor)

    @cached_property
    def _posed(self) -> ProtectionProblem:
        """With its draws, even where the worst case was solved."""
        return self._posed_with(self.question.options.factor)

    @property
    def unprotected(self) -> Amount:
        return self.before.reach

    @cached_property
    def stress(self) -> tuple[Stress, ...]:
        return tuple(Stress(-shift, max(self._reaches(self.levels, 1 - shift))) for shift in SHIFTS)

    @cached_property
    def rules(self) -> tuple[Rule, ...]:
        return tuple(Rule(name, max(self._reaches(levels))) for name, levels in self._rules.items())

    @cached_property
    def scenarios(self) -> tuple[Scenario, ...] | None:
        names = self.question.names
        values = map(self._reaches, (self.levels, self._nothing))
        return tuple(map(Scenario, names, *values)) if names else None

    @cached_property
    def expected(self) -> Expected | None:
        """Its worst case is the most that can become active, and its chance that of keeping to the goal."""
        if self.after.expected is None:
            return None
        (values, counts), most = self.after.frequencies, self.solution.at_most
        chance = None if most is None else int(counts[values <= most].sum()) / int(counts.sum())
        worst = self.instance.values.of(self._posed.under(self.levels).at_worst().actives(self._nothing)[0])
        return self.after.expected._replace(worst=worst, chance=chance)

    @property
    def heads(self) -> Indices:
        """The vertex that each item spares."""
        return self._problem.ends[1][self.items]

    @cached_property
    def costs(self) -> np.ndarray:
        prices = self.question.prices
        if self.solution.reinforcements is None:
            return prices.all_amounts[self.items]
        return prices.amounts(prices.units[self.items] * self.levels[self.items])

    @cached_property
    def groups(self) -> tuple[Group, ...] | None:
        if not ((groups := self.instance.groups) and self.after.groups):
            return None
        sizes, costs = groups.count(self.heads).tolist(), np.zeros(len(groups), self.costs.dtype)
        np.add.at(costs, groups.of[self.heads], self.costs)
        rows = zip(self.after.groups, sizes, costs.round(9).tolist(), strict=True)
        return tuple(row._replace(size=size, cost=cost) for row, size, cost in rows)

    @cached_property
    def losses(self) -> Any:
        return self.losses_within(Limits())

    @cached_property
    def savings(self) -> Any:
        """The losses, if they are known or quick to count."""
        seconds = min(SECONDS_FOR_SORTING, 0.5 * (self.solution._spare_seconds or np.inf))
        return vars(self)["losses"] if "losses" in vars(self) else self.losses_within(Limits(seconds))

    def losses_within(self, limits: Limits) -> np.ndarray | None:
        found, left = list[Amount](), max(self._reaches(self.levels))
        for item in self.items.tolist():
            found.append(max(self._reaches(self.levels * (np.arange(len(self.levels)) != item))) - left)
            if limits.done() > 0.2 + 0.8 * len(found) / (len(self.items) + 0.5):  # It would not end in time.
                return None
        return np.array(found).round(9)
