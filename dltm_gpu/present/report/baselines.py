"""What simpler ways of choosing seeds achieve, to judge an answer by."""

from bisect import bisect_left
from fractions import Fraction
from functools import partial
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from dltm_gpu.model.graph import Indices, indices
from dltm_gpu.model.measures import Amount
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import active_value
from dltm_gpu.search.settings import default_seconds
from dltm_gpu.solving.assessment import Assessment
from dltm_gpu.solving.options import Options
from dltm_gpu.solving.posing import pose
from dltm_gpu.solving.solution import Solution
from dltm_gpu.solving.solver import find_seeds

_MOST_DRAWS = 20
_ARC_READS = 4 * 10**7
"""Roughly what the random draws may cost together, so that a large network gets fewer of them."""


class Baselines(NamedTuple):
    by_degree: float
    at_random: float
    """The mean of `draws` random choices."""
    draws: int


def is_by_count(spread: Assessment, result: Solution | None) -> bool:
    """Whether rivals get as many seeds, rather than as much to spend."""
    return not spread.instance.has_costs or bool(result and result.k)


def _rivals_problem(spread: Assessment, result: Solution | None, target: Amount | None) -> Problem:
    instance, spent = spread.instance, spread.instance.costs.units[spread.seeds].sum()
    allowed = instance.may_be_seed()
    costs = None if is_by_count(spread, result) else instance.costs.units
    if target is not None:
        units = round(Fraction(target) / instance.values.step)
        return Problem(instance.graph, None, units, indices([]), allowed, costs)
    return Problem(
        instance.graph, None, None, indices([]), allowed, costs, spread.size if costs is None else int(spent)
    )


def _by_degree(problem: Problem) -> Indices:
    """For its cost. Who costs nothing comes first."""
    return indices(np.lexsort((-problem.per_cost(problem.graph.out_degree()), problem.cost > 0)))


def _taken(problem: Problem, ranking: Indices) -> Indices:
    """The start of `ranking` that the goal takes, with no thought of who is active already."""
    ranking = ranking[problem.allowed[ranking] & (problem.cost[ranking] <= problem.most_cost)]
    if problem.target is None:
        return ranking[np.cumsum(problem.cost[ranking]) <= problem.most_cost]
    return ranking[: bisect_left(range(len(ranking)), True, key=partial(_reaches, problem, ranking))]


def _reaches(problem: Problem, ranking: Indices, size: int) -> bool:
    return active_value(problem.graph, ranking[:size]) >= problem.enough_value


def rival_seeds(spread: Assessment, result: Solution | None) -> dict[str, Indices]:
    """As many or as dear seeds, chosen with no thought of uncertainty. The search for them is a short one."""
    instance = spread.instance
    if not spread.size:
        return {}
    seconds = min(default_seconds(instance.graph), max(0.5, result.seconds / 4 if result else 2))
    problem = _rivals_problem(spread, result, None)
    goal: dict[str, Any] = (
        {"k": spread.size} if problem.costs is None else {"budget": problem.most_cost * instance.costs.step}
    )
    options = Options(**goal, time=seconds, backend="cpu", threads=result.threads if result else None, rng=0)
    exact = find_seeds(pose(instance, options), lambda _: None)
    return {
        "for exact thresholds": instance.indices(exact.seeds, "seeds"),
        "by degree": _taken(problem, _by_degree(problem)),
    }


def baselines(spread: Assessment, result: Solution | None) -> Baselines:
    """The value of as many or as dear seeds or, for a coverage, the cost of reaching it."""
    instance, graph = spread.instance, spread.instance.graph
    problem = _rivals_problem(spread, result, result.target if result else None)

    def score(ranking: Indices) -> float:
        seeds = _taken(problem, ranking)
        return (
            instance.costs.of(seeds) if problem.target else instance.values.amount(active_value(graph, seeds))
        )

    draws = max(1, min(_MOST_DRAWS, _ARC_READS // graph.elements))
    # A stream of its own: with a plain seed, it could repeat the draws that generated the network.
    rng = np.random.default_rng(list(b"baselines"))
    shuffled = (indices(rng.permutation(graph.n)) for _ in range(draws))
    at_random = fmean(score(each[np.argsort(problem.cost[each] > 0, kind="stable")]) for each in shuffled)
    return Baselines(score(_by_degree(problem)), at_random, draws)
