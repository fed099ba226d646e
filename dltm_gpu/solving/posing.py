"""From a caller's goal and vertex lists to a `Problem` that is known to have an answer.

Where costs or values had to be rounded, the problem admits every answer to the question, and perhaps a few
sets that just miss it. So its bounds hold, and `rounding.py` checks its answer.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import amount, option
from dltm_gpu.model.chance.independent import behaving
from dltm_gpu.model.chance.uncertainty import Shifts, Uncertainty
from dltm_gpu.model.graph import Indices, Mask, indices, union, without
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.measures import SUM_ERROR, Measure, as_amount
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import active_value, simulate
from dltm_gpu.solving.algorithms import ALGORITHMS, names_where
from dltm_gpu.solving.options import Options

NOBODY = indices([])


class Question(NamedTuple):
    instance: Instance
    options: Options
    problem: Problem
    start: Indices
    """The required seeds are among them. They may be beyond k or the budget."""
    costs: Measure
    """In the problem's units, which may be finer than the instance's."""
    within_quotas: Callable[..., None] | None = None

    @property
    def unit(self) -> Measure:
        """That of the problem's score."""
        return self.costs if self.problem.target else self.instance.values

    def shortfall(self, seeds: Indices) -> float:
        """Above 0 if `seeds` miss the coverage, by the values as they were given."""
        values, share = self.instance.values, self.options.share
        assert share
        inactive = simulate(self.problem.graph, union(seeds, self.instance.already))[1] < 0
        rough = values.of(inactive) - float(1 - share) * values.whole
        if share == 1 or abs(rough) > SUM_ERROR * values.whole:
            return rough
        return float(values.exactly(inactive) - (1 - share) * values.exactly(~values.infinite))


def pose(
    instance: Instance,
    options: Options,
    started: Indices = NOBODY,
    required: Indices = NOBODY,
    excluded: Indices = NOBODY,
    checks_reach: bool = True,
) -> Question:
    instance = behaving(instance, options.behaviour, options.deadline)
    allowed = check_lists(instance, started, required, excluded)
    k = options.size(instance.vertices)
    problem = Problem(instance.graph, k, _target(instance.values, options), required, allowed)
    if options.behaviour or options.has_traits:
        ranges = Shifts(instance).ranges(options.behaviour or 0.0)
        if options.draws_thresholds:
            problem = replace(problem, uncertainty=Uncertainty(ranges, options.chance))
        else:
            problem = problem.with_thresholds(ranges.top)
    question = Question(instance, options, problem, started, instance.costs)
    adopters = NOBODY if problem.uncertainty else instance.already
    barring = {
        option("exclude"): len(excluded) > 0,
        option("already"): k is not None and len(instance.already) > 0,
        option("block"): instance.blocked is not None,
        "infinite costs" if instance.is_helper is None else "these offers": instance.costs.infinite.any(),
        option("take_up"): k is None and instance.traits and instance.traits.take_up.min() < 1,
    }
    barred_by = " and ".join(name for name, is_given in barring.items() if is_given)
    if k is not None:
        _check_size(problem, k, barred_by)
    elif options.most_cost is not None:
        _check_budget(problem, instance.costs, options.most_cost)
    elif barred_by and checks_reach:
        _check_reach(question._replace(problem=problem.with_free_seeds(adopters)), barred_by)
    question = question if k else _with_costs(question)
    check_honoured(question.problem, options)
    problem = question.problem.with_free_seeds(adopters)
    costs = question.costs.free_for(adopters)
    return question._replace(problem=problem, start=problem.with_required(started), costs=costs)


def check_lists(instance: Instance, started: Indices, required: Indices, excluded: Indices) -> Mask:
    """Returns who may be a seed."""
    allowed = instance.may_be_seed()
    allowed[excluded] = False
    for seeds, role in ((required, "require"), (started, "start")):
        instance.refuse_barred(seeds, option(role))
        if len(clashes := seeds[~allowed[seeds]]):
            other = option("already" if clashes[0] in instance.already else "exclude")
            raise InputError(
                f"{instance.labels[clashes[0]]!r} is in both {option(role)} and {other} "
                f"({len(clashes):,} in all). Take it out of one of them."
            )
    return allowed


def _target(values: Measure, options: Options) -> int | None:
    """R, in units."""
    share = options.share
    if share is None or share == 1 or not values.doubt:
        return options.target(values.total)
    return max(1, math.ceil((share * Fraction(values.whole) - values.doubt) / values.step))


def _with_costs(question: Question) -> Question:
    """Whoever costs nothing has adopted already, and whoever costs more than any answer is no choice."""
    problem, costs, budget = question.problem, question.costs, question.options.most_cost
    adopters = without(np.flatnonzero(problem.allowed & (costs.units == 0)), problem.required)
    required = indices(np.concatenate([problem.required, adopters]))
    allowed = problem.allowed.copy()
    if costs.doubt:  # One dear vertex would make the step too coarse for the others.
        most = _dearest_answer(question) if budget is None else float(budget)
        allowed &= costs.all_amounts <= most * (1 + SUM_ERROR)
        allowed[required] = True
        costs = costs.among(allowed)
    units = None if budget is None else _units_within(costs, allowed, budget)
    if units is not None:
        allowed &= costs.units <= units - costs.units[required].sum()
        allowed[required] = True
    own = None if costs.is_even else costs.units
    problem = replace(problem, required=required, allowed=allowed, costs=own, budget=units)
    return question._replace(problem=problem, costs=costs)


def _dearest_answer(question: Question) -> float:
    """What it costs to take the cheapest vertices until they suffice."""
    problem, costs = question.problem, question.costs
    if problem.uncertainty or question.options.each_group:
        return math.inf
    free = np.flatnonzero(problem.free())
    free = free[np.argsort(costs.all_amounts[free], kind="stable")]

    def suffice(count: int) -> bool:
        return question.shortfall(problem.with_required(free[:count])) <= 0

    return costs.of(indices(free[: bisect_left(range(len(free)), True, key=suffice)]))


def _units_within(costs: Measure, allowed: Mask, budget: Fraction) -> int:
    """The most that a set within the budget can have."""
    if costs.doubt:
        cheapest = np.cumsum(np.sort(costs.all_amounts[allowed]))
        budget += costs.doubt * (1 + int(np.searchsorted(cheapest, float(budget), "right")))
    return min(math.floor(budget / costs.step), costs.total)


def check_honoured(problem: Problem, options: Options) -> None:
    algorithm = options.algorithm
    if ignored := [extra for extra in problem.extras if extra not in ALGORITHMS[algorithm].honours]:
        able = names_where(lambda other: set(problem.extras) <= set(other.honours))
        has_worst_case = ignored == ["uncertainty"] and options.has_worst_case
        advice = f" With {option('confidence', 1)} it solves the worst case." * has_worst_case
        if ignored[0] == "uncertainty" and not options.uncertainty:
            traits = problem.uncertainty and problem.uncertainty.ranges.traits
            ignored[0] = next(iter(traits.given)) if traits else "independent_cascade"
        raise InputError(
            f"{algorithm} cannot honour {option(ignored[0])}. Leave that out, or choose {able}.{advice}"
        )


def _check_size(problem: Problem, k: int, barred_by: str) -> None:
    n, allowed, required = problem.graph.n, int(problem.allowed.sum()), len(problem.required)
    asked = f"{option('k')} is {k:,}"
    if k > n:
        raise InputError(f"{asked}, but the network has only {n:,} vertices. Choose k from 1 to {n:,}.")
    if k > allowed:
        raise InputError(
            f"{asked}, but only {allowed:,} vertices are left by {barred_by}. Lower k, or list fewer there."
        )
    if k < required:
        raise InputError(
            f"{asked}, but {option('require')} lists {required:,} vertices. Raise k, or require fewer."
        )


def _check_budget(problem: Problem, costs: Measure, budget: Fraction) -> None:
    if costs.excess(problem.required, budget) > 0:
        raise InputError(
            f"{option('budget')} is {amount(as_amount(budget))}, but the seeds in {option('require')} cost "
            f"{amount(costs.of(problem.required))}. Raise the budget, or list fewer."
        )


def _check_reach(question: Question, barred_by: str) -> None:
    instance, problem = question.instance, question.problem
    allowed, values = problem.all_allowed(), instance.values
    if problem.uncertainty:
        from dltm_gpu.backends.cpu import CpuBackend
        from dltm_gpu.search.sampling.judge import Judge

        with closing(CpuBackend(problem.graph, 1)) as cpu:
            most = Judge(problem, cpu, np.random.default_rng(0)).assured(allowed)
    else:
        most = active_value(problem.graph, allowed)
    is_rounded = values.doubt and not problem.uncertainty
    if most < problem.enough_value or (is_rounded and question.shortfall(allowed) > 0):
        asked, reached, whole = (amount(values.amount(v)) for v in (problem.enough_value, most, values.total))
        goal = f"a value of {asked}" if instance.has_values else f"{asked} active vertices"
        sure = max(0, most - math.ceil(values.doubt * instance.vertices / values.step))
        relief = "lower the confidence" if barred_by == option("take_up") else "list fewer there"
        relief = relief if instance.is_helper is None else "add a larger offer"
        reachable = option("coverage", f"{sure}/{values.total}")
        raise InputError(
            f"The coverage asks for {goal}, but with {barred_by} at most {reached} of {whole} can be "
            f"reached{' with that confidence' * bool(problem.uncertainty)}. "
            + (f"Ask for {reachable} or less, or {relief}." if sure else f"{relief.capitalize()}.")
        )
