"""From a caller's goal and vertex lists to a `Problem` that is known to have an answer."""

from contextlib import closing
from dataclasses import replace
from fractions import Fraction

import numpy as np

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import amount, option
from dltm_gpu.model.graph import Indices, indices
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.measures import Measure, as_amount
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import active_value
from dltm_gpu.model.uncertainty import Ranges, Shifts, Uncertainty
from dltm_gpu.solving.algorithms import ALGORITHMS, names_where
from dltm_gpu.solving.options import Options

NOBODY = indices([])


def pose_problem(
    instance: Instance,
    options: Options,
    started: Indices = NOBODY,
    required: Indices = NOBODY,
    excluded: Indices = NOBODY,
) -> tuple[Problem, Indices]:
    """The problem, and the seeds to start from, the required ones among them."""
    instance = instance.until(options.deadline)
    allowed = np.ones(instance.vertices, bool) if instance.blocked is None else ~instance.blocked
    allowed[excluded] = False
    for seeds, role in ((required, "require"), (started, "start")):
        instance.refuse_blocked(seeds, option(role))
        if len(clashes := seeds[~allowed[seeds]]):
            raise InputError(
                f"{instance.labels[clashes[0]]!r} is in both {option(role)} and {option('exclude')} "
                f"({len(clashes):,} in all). Take it out of one of them."
            )
    k = None if options.k is None else int(options.k)
    problem = Problem(instance.graph, k, options.target(instance.values.total), required, allowed)
    if k is None:
        problem = _with_costs(problem, instance.costs, options)
    if options.width:
        problem = _under_ranges(problem, Shifts(instance).ranges(options.width), options)
    check_honoured(problem, options.algorithm)
    started = problem.with_required(started)
    barring = [("exclude", len(excluded) > 0), ("block", instance.blocked is not None)]
    barred_by = " and ".join(option(name) for name, is_given in barring if is_given)
    if k is not None:
        _check_size(problem, k, len(started), barred_by)
    elif options.most_cost is not None:
        _check_budget(problem, instance.costs, options.most_cost, started)
    elif barred_by:
        _check_reach(problem, instance, barred_by)
    return problem, started


def _with_costs(problem: Problem, costs: Measure, options: Options) -> Problem:
    """Whoever costs nothing has adopted already, and whoever costs more than the budget is no choice."""
    adopters = np.setdiff1d(np.flatnonzero(problem.allowed & (costs.units == 0)), problem.required)
    required = indices(np.concatenate([problem.required, adopters]))
    problem = replace(problem, required=required, costs=None if costs.is_even else costs.units)
    if options.most_cost is None:
        return problem
    budget = costs.within(options.most_cost)
    allowed = problem.allowed & (costs.units <= budget - problem.cost_of(required))
    allowed[required] = True
    return replace(problem, budget=budget, allowed=allowed)


def _under_ranges(problem: Problem, ranges: Ranges, options: Options) -> Problem:
    if options.draws_thresholds:
        return replace(problem, uncertainty=Uncertainty(ranges, options.chance))
    return problem.with_thresholds(ranges.top)


def check_honoured(problem: Problem, algorithm: str) -> None:
    if ignored := [extra for extra in problem.extras if extra not in ALGORITHMS[algorithm].honours]:
        able = names_where(lambda other: set(problem.extras) <= set(other.honours))
        advice = f" With {option('confidence', 1)} it solves the worst case." * (ignored == ["uncertainty"])
        raise InputError(
            f"{algorithm} cannot honour {option(ignored[0])}. Leave that out, or choose {able}.{advice}"
        )


def _check_size(problem: Problem, k: int, started: int, barred_by: str) -> None:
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
    if k < started:
        lists = f"{option('start')} and {option('require')} list" if required else f"{option('start')} lists"
        raise InputError(f"{asked}, but {lists} {started:,} vertices. Raise k, or start from fewer.")


def _check_budget(problem: Problem, costs: Measure, budget: Fraction, started: Indices) -> None:
    lists = f"{option('start')} and {option('require')}" if costs.of(problem.required) else option("start")
    for seeds, role in ((problem.required, option("require")), (started, lists)):
        if problem.cost_of(seeds) > problem.most_cost:
            raise InputError(
                f"{option('budget')} is {amount(as_amount(budget))}, but the seeds in {role} cost "
                f"{amount(costs.of(seeds))}. Raise the budget, or list fewer."
            )


def _check_reach(problem: Problem, instance: Instance, barred_by: str) -> None:
    allowed = indices(np.flatnonzero(problem.allowed))
    if problem.uncertainty:
        from dltm_gpu.backends.cpu import CpuBackend
        from dltm_gpu.search.sampling.judge import Judge

        with closing(CpuBackend(problem.graph, 1)) as cpu:
            most = Judge(problem, cpu, np.random.default_rng(0)).assured(allowed)
    else:
        most = active_value(problem.graph, allowed)
    if most < problem.enough_value:
        values = instance.values
        asked, reached, whole = (amount(values.amount(v)) for v in (problem.enough_value, most, values.total))
        goal = f"a value of {asked}" if instance.has_values else f"{asked} active vertices"
        reachable = option("coverage", f"{most}/{values.total}")
        raise InputError(
            f"The coverage asks for {goal}, but with {barred_by} at most {reached} of {whole} can be "
            f"reached{' with that confidence' * bool(problem.uncertainty)}. "
            + (f"Ask for {reachable} or less, or list fewer there." if most else "List fewer there.")
        )
