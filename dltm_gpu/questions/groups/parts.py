"""Splitting a question. A part is one group, several between which arcs run, or many small ones."""

import math
from collections.abc import Hashable
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.base.cores import usable_cores
from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import amount, counted, option
from dltm_gpu.model.graph import Graph, Indices, Longs, Mask, indices
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.measures import Amount, Measure
from dltm_gpu.model.ordering import places_among
from dltm_gpu.model.people.groups import Groups
from dltm_gpu.model.problem import Problem, Quotas
from dltm_gpu.questions.groups.search import LEAST_SECONDS, MANY_GROUPS, Gauge, within_quotas
from dltm_gpu.search.limits import MOVES_A_SECOND
from dltm_gpu.search.settings import default_seconds
from dltm_gpu.solving.algorithms import names_where
from dltm_gpu.solving.options import MOST_SEEDS, Options
from dltm_gpu.solving.posing import Question, check_lists, pose

NAMES_SHOWN = 8


class Part(NamedTuple):
    vertices: Indices
    question: Question | None
    """None if there is nothing to choose or to gain."""
    settled: Indices
    """The seeds in that case, as vertices of the whole."""


class Division(NamedTuple):
    instance: Instance
    options: Options
    parts: list[Part]
    sizes: Longs | None
    """Each group's k."""
    notices: list[str]


def divide(
    instance: Instance, options: Options, started: Indices, required: Indices, excluded: Indices
) -> Division:
    """A table in `options.k` must be a mapping by now, in the order of the groups."""
    groups = groups_for(instance)
    allowed, sizes = check_lists(instance, started, required, excluded), None
    if options.k is not None:
        given = options.k.values() if options.has_table else map(options.size, map(len, groups.members))
        sizes = np.array([min(own or 0, MOST_SEEDS) for own in given], np.int64)
    _refuse(check_limits(instance, options, sizes, required, allowed), groups)
    unions, bundled = _bundled(groups.joined(instance.graph), instance.graph, options)
    parts, unmet = [], dict[int, str]()
    notice = f"There was no time for {options.algorithm} on each of {bundled:,} parts, so auto took them all."
    lists = zip(*(unions.split(own) for own in (started, required, excluded)), strict=True)
    for place, (vertices, own) in enumerate(zip(unions.members, lists, strict=True)):
        members = np.unique(groups.of[vertices])
        asked = replace(options, algorithm="auto", beta=None) if bundled and not place else options
        own_sizes = None if sizes is None else sizes[members]
        try:
            parts.append(_part(instance, asked, vertices, own_sizes, own, allowed))
        except Unmet as error:
            unmet |= {int(members[group]): why for group, why in error.reasons.items()}
    _refuse(unmet, groups)
    return Division(instance, options, parts, sizes, [notice] * bool(bundled and options.algorithm != "auto"))


def _bundled(unions: Groups, graph: Graph, options: Options) -> tuple[Groups, int]:
    """Where many would get less time than a run takes to start, they become the first part. And how many."""
    by_count = (options.mutations or math.inf) / MOVES_A_SECOND if options.algorithm == "auto" else math.inf
    is_timed = options.time is None and options.mutations is None and options.row.timed
    seconds = default_seconds(graph) if is_timed else min(options.time or math.inf, by_count)
    seconds *= 1 if options.mutations else options.threads or usable_cores()
    is_small = np.bincount(unions.of, 1 + graph.out_degree()) * seconds < LEAST_SECONDS * graph.elements
    if is_small.sum() <= MANY_GROUPS:
        return unions, 0
    number = indices(np.cumsum(~is_small) * ~is_small)
    return Groups(range(int(number.max()) + 1), number[unions.of]), int(is_small.sum())


def groups_for(instance: Instance) -> Groups:
    if instance.groups is None:
        raise InputError(
            f"{option('each_group', True)} needs the groups. Name an attribute or a table with "
            f"{option('groups', ...)}, or use {option('groups', 'components')}."
        )
    return instance.groups


def _part(
    whole: Instance,
    options: Options,
    vertices: Indices,
    sizes: Longs | None,
    lists: tuple[Indices, ...],
    allowed: np.ndarray,
) -> Part:
    instance, required = whole.part(vertices), lists[1]
    groups = groups_for(instance)
    if not instance.values.total or (sizes is not None and not sizes.any()):
        others = groups.split(indices(np.flatnonzero(allowed[vertices] & ~np.isin(vertices, required))))
        missing: Any = [] if sizes is None else sizes - groups.count(places_among(vertices, required))
        further = [vertices[own[:count]] for own, count in zip(others, missing, strict=False)]
        return Part(vertices, None, np.concatenate([required, *further]))
    k = None if sizes is None else int(sizes.sum())
    budget = None if options.most_cost is None else options.most_cost * len(groups)
    summed = replace(options, k=k, budget=budget, each_group=len(groups) > 1)
    started, required, excluded = (places_among(vertices, own) for own in lists)
    question = pose(instance, summed, started, required, excluded, checks_reach=False)
    return Part(vertices, with_quotas(question, sizes), indices([]))


def _refuse(reasons: dict[int, str], groups: Groups) -> None:
    if not reasons:
        return
    (first, why), *others = sorted(reasons.items())
    names: list[Hashable] = [groups.names[group] for group, _ in others[:NAMES_SHOWN]]
    more = f" and {len(others) - NAMES_SHOWN:,} more" * (len(others) > NAMES_SHOWN)
    rest = f" Nor can {counted(len(others), 'other')}: {', '.join(map(repr, names))}{more}." * bool(others)
    raise InputError(f"The group {groups.names[first]!r} cannot meet the goal: {why}{rest}")


class Unmet(Exception):
    def __init__(self, reasons: dict[int, str]) -> None:
        self.reasons = reasons


def check_limits(
    instance: Instance, options: Options, sizes: Longs | None, required: Indices, allowed: Mask
) -> dict[int, str]:
    """For each group that cannot have its k, or keep to the budget, why."""
    groups, reasons = groups_for(instance), {}
    possible = groups.count(indices(np.flatnonzero(allowed)))
    for group, own in enumerate(groups.split(required)):
        if sizes is not None and sizes[group] > possible[group]:
            vertices = counted(int(possible[group]), "vertex", "vertices")
            which = " that may be seeds" * bool(possible[group] < len(groups.members[group]))
            reasons[group] = (
                f"it is to get {counted(int(sizes[group]), 'seed')}, but has only {vertices}{which}. Lower "
                f"{option('k')}, or give it a table of group and number."
            )
        elif sizes is not None and sizes[group] < len(own):
            reasons[group] = (
                f"it is to get {counted(int(sizes[group]), 'seed')}, but {option('require')} lists "
                f"{len(own):,} of its vertices. Raise {option('k')}, or require fewer."
            )
        elif options.most_cost is not None and instance.costs.excess(own, options.most_cost) > 0:
            reasons[group] = (
                f"its seeds in {option('require')} cost {amount(instance.costs.of(own))}. "
                "Raise the budget, or list fewer."
            )
    return reasons


def targets_of(groups: Groups, values: Measure, share: Fraction) -> tuple[Amount, ...]:
    if values.doubt:
        return tuple(float(share * Fraction(values.of(own))) for own in groups.members)
    return tuple(values.amount(math.ceil(share * int(values.units[own].sum()))) for own in groups.members)


def with_quotas(question: Question, sizes: Longs | None) -> Question:
    """A question for the sum of the groups' goals, turned into one for each of them."""
    problem, options, groups = question.problem, question.options, groups_for(question.instance)
    if options.share:
        quotas = _targets(groups, question.instance.values, options.share)
        _check_reach(replace(problem, quotas=quotas), question.instance.values)
    elif sizes is not None:
        adopters = np.intersect1d(question.instance.already, problem.required)
        quotas = Quotas(groups, sizes + groups.count(adopters))
    else:
        quotas = _budgets(question, groups)
    if len(groups) == 1 or (options.share == 1 and not problem.uncertainty):
        return question
    if not (options.algorithm == "auto" or options.row.proves):
        able = names_where(lambda row: row.bounds or row.proves)
        raise InputError(
            f"Arcs run between the groups {groups.names[0]!r} and others, so they cannot be solved apart, "
            f"and {options.algorithm} cannot honour {option('each_group', True)}. Choose {able}."
        )
    if options.share:
        problem = replace(problem, target=int(quotas.amounts.sum()))
    else:
        spare = quotas.amounts - groups.sums(problem.required, problem.cost)
        allowed = problem.allowed & (problem.cost <= spare[groups.of])
        allowed[problem.required] = True
        problem = replace(problem, allowed=allowed)
    return question._replace(problem=replace(problem, quotas=quotas), within_quotas=within_quotas)


def _targets(groups: Groups, values: Measure, share: Fraction) -> Quotas:
    """Units are rounded up, if at all. So what stays inactive is never more than they say."""
    amounts = []
    for own in groups.members:
        whole = Fraction(values.of(own)) / values.step if values.doubt else int(values.units[own].sum())
        amounts.append(int(values.units[own].sum()) - math.floor((1 - share) * whole))
    return Quotas(groups, np.array(amounts), not values.doubt)


def _budgets(question: Question, groups: Groups) -> Quotas:
    problem, costs = question.problem, question.costs
    units = math.floor((question.options.most_cost or 0) / len(groups) / costs.step)
    amounts = np.maximum(min(units, costs.total), groups.sums(problem.required, problem.cost))
    return Quotas(groups, amounts, not costs.doubt)


def _check_reach(problem: Problem, values: Measure) -> None:
    traits = problem.uncertainty and problem.uncertainty.ranges.traits
    if problem.allowed.all() and not (traits and traits.take_up.min() < 1):
        return
    assert problem.quotas
    with closing(CpuBackend(problem.graph, 1)) as cpu:
        most = Gauge(problem, cpu, np.random.default_rng(0)).reached(problem.all_allowed())[0]
    surely = " with that confidence" * bool(problem.uncertainty)
    reasons = {
        group: f"the coverage asks for {amount(values.amount(asked))} there, but even with every possible "
        f"seed only {amount(values.amount(most[group]))} can be reached{surely}. Ask for less, or allow more "
        "seeds."
        for group, asked in enumerate(problem.quotas.amounts)
        if most[group] < asked
    }
    if reasons:
        raise Unmet(reasons)
