"""Answers for fixed thresholds, as starts for the search on draws.

The plain solver makes many times more moves, so it finds which parts of the network to win. Thresholds from
the upper half of the ranges make its answers leave something to spare.
"""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.model.graph import NEVER_TIPPED, Floats, Indices, indices, without
from dltm_gpu.model.people.traits import Traits
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.scaling import totals_by
from dltm_gpu.model.simulation import active_value
from dltm_gpu.search.adjusting import complete_by_score
from dltm_gpu.search.estimator import fewest_draws
from dltm_gpu.search.gain import worth_of
from dltm_gpu.search.run import Run, SubproblemRun
from dltm_gpu.search.sampling.judge import Judge

WORST, LIKELY = 1.0, 0.75
"""Positions along the ranges."""
QUICK = 2_000_000
"""Draws times vertices and arcs, for one set. So little is judged even when the time is up."""


def influence_of(problem: Problem) -> Floats:
    """A first guess at what each vertex adds as a seed."""
    assert problem.uncertainty
    graph, traits = problem.graph, problem.uncertainty.ranges.traits
    shares = np.minimum(graph.out_weight / problem.uncertainty.ranges.at(0.5)[graph.out_head], 1)
    worth = worth_of(problem)
    tippable: Any = worth * (1 - traits.never - traits.spontaneous) if traits else worth
    influence = worth + totals_by(graph.out_tail(), shares * tippable[graph.out_head], graph.n)
    return influence * traits.take_up * (1 - traits.spontaneous) if traits else influence


def offer_a_first_answer(run: Run, start: Indices, influence: Floats) -> None:
    """One that needs no draws, since it is counted in the worst case."""
    problem = run.problem
    seeds, _ = complete_by_score(_fixed_at(problem, WORST), start, problem.per_cost(influence))
    value = problem.sure_value(seeds)
    if problem.target and value < problem.target:  # A problem is only posed if these have the confidence.
        seeds, value = problem.all_allowed(), problem.target
    run.offer(filled(problem, seeds, influence), value)


def shorten_the_first_answer(run: Run, start: Indices, influence: Floats, rng: np.random.Generator) -> None:
    """Under a bell curve the worst case takes a seed for each vertex, where a few may have the confidence."""
    problem, draws = run.problem, fewest_draws(run.problem)
    if problem.target and draws * problem.graph.elements <= QUICK:
        seeds, _ = complete_by_score(_fixed_at(problem, LIKELY), start, problem.per_cost(influence))
        with closing(CpuBackend(problem.graph, 1)) as cpu:
            Judge(problem, cpu, rng, draws).fit(unhurried := Run(problem), seeds, influence)
        if unhurried.seeds is not None:
            run.offer(unhurried.seeds, problem.enough_value)


def _fixed_at(problem: Problem, position: float) -> Problem:
    assert problem.uncertainty
    ranges = problem.uncertainty.ranges
    fixed = problem.with_thresholds(ranges.top if position == WORST else ranges.at(position))
    if ranges.traits:
        fixed = _with_likely_traits(fixed, ranges.traits)
    if not fixed.target or fixed.allowed.all():
        return fixed
    most = active_value(fixed.graph, fixed.all_allowed())
    # The draws may reach what these thresholds cannot. With no target at all, any budget has an answer.
    return replace(fixed, target=min(fixed.target, most) or None, budget=None if most else fixed.most_cost)


def _with_likely_traits(fixed: Problem, traits: Traits) -> Problem:
    """Where vertices differ: without those who mostly resist, and those who accept far less than others."""
    resists = (traits.never > 0.5) & (traits.never > traits.never.min())
    fixed = fixed.with_thresholds(np.where(resists, np.int32(NEVER_TIPPED), fixed.graph.threshold))
    allowed = fixed.allowed & (2 * traits.take_up >= traits.take_up[fixed.allowed].max(initial=0))
    allowed[fixed.required] = True
    return fixed if fixed.target or allowed.sum() < (fixed.k or 0) else replace(fixed, allowed=allowed)


def filled(problem: Problem, seeds: Indices, influence: Floats) -> Indices:
    """Less than k or the budget may do for fixed thresholds, where more would still help in some draws."""
    slack = 0 if problem.target else problem.most_cost - problem.cost_of(seeds)
    if slack <= 0:
        return seeds
    others = without(np.flatnonzero(problem.allowed & (problem.cost <= slack)), seeds)
    others = others[np.argsort(-problem.per_cost(influence)[others], kind="stable")]
    return indices(np.concatenate([seeds, others[np.cumsum(problem.cost[others]) <= slack]]))


def solve_fixed(run: Run, position: float, search: Callable[[Run], None], influence: Floats) -> Indices:
    """Spend `run` on the thresholds that far along their ranges."""
    assert run.problem.uncertainty
    traits = None if run.problem.quotas else run.problem.uncertainty.ranges.traits
    sure = without(np.flatnonzero(traits.spontaneous == 1) if traits else [], run.problem.required)
    fixed = SubproblemRun(run, _fixed_at(run.problem, position).with_free_seeds(sure))
    if not run.problem.target:
        fixed.prove(run.problem.total_value)
    search(fixed)
    seeds = fixed.answer()[~np.isin(fixed.answer(), sure)]
    if run.problem.target and position == WORST:
        run.offer(seeds, run.problem.sure_value(seeds))
    return filled(run.problem, seeds, influence)
