"""From the answer and bound of a rounded problem to those of the question as it was posed."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from dltm_gpu.model.activation import Activation
from dltm_gpu.model.graph import Indices, indices
from dltm_gpu.model.measures import Amount
from dltm_gpu.model.scaling import totals_by
from dltm_gpu.model.simulation import active_value
from dltm_gpu.search.ranking import complete_by_score
from dltm_gpu.search.shedding import shed
from dltm_gpu.solving.posing import Question


def mended(question: Question, seeds: Indices) -> Indices:
    """`seeds`, with a few less if they just pass the budget, or a few more if they just miss the coverage."""
    problem, costs, values = question.problem, question.costs, question.instance.values
    budget = question.options.most_cost
    if budget is not None and costs.doubt:
        return shed(problem, seeds, costs.all_amounts, lambda own: costs.excess(own, budget))
    if problem.target and values.doubt and not problem.uncertainty and question.shortfall(seeds) > 0:
        reachable = active_value(problem.graph, indices(np.flatnonzero(problem.allowed)))
        surely = problem.target + math.ceil(values.doubt * (problem.graph.n + 2) / values.step)
        stricter = replace(problem, target=min(surely, reachable))
        return complete_by_score(stricter, seeds, problem.per_cost(problem.graph.value))[0]
    return seeds


def bound_as_posed(question: Question, bound: int) -> Amount:
    problem, unit = question.problem, question.unit
    if not unit.doubt:
        return unit.amount(bound)
    if problem.target is None:
        return min(float(bound * unit.step + unit.doubt), unit.whole)
    most_seeds = 1 + int(np.searchsorted(np.cumsum(np.sort(problem.cost[problem.allowed])), bound, "right"))
    return max(float(bound * unit.step - unit.doubt * most_seeds), unit.of(problem.required))


def cannot_be_beaten(question: Question, seeds: Indices) -> bool:
    """Whatever the rounding hides: no further seed is paid for, or nothing more could be active."""
    problem = question.problem
    if problem.target:
        return len(seeds) == len(problem.required)
    everyone = indices(np.flatnonzero(problem.allowed))
    return active_value(problem.graph, seeds) == active_value(problem.graph, everyone)


def tipped_by_rounding(cascade: Activation) -> Indices:
    """The active vertices whose earlier neighbours fall short, by the weights as they were given."""
    instance, graph = cascade.instance, cascade.instance.graph
    if not instance.origin.rounded:
        return indices([])
    helped = cascade.tipped(graph.out_tail(), graph.out_head, graph.out_weight)
    received = totals_by(graph.out_head, instance.weights * helped, graph.n)
    error = (graph.in_degree() + 4) * np.finfo(float).eps
    return indices(np.flatnonzero((cascade.round > 0) & (received * (1 + error) < instance.thresholds)))


def target_as_posed(question: Question) -> Amount | None:
    values, share, target = question.instance.values, question.options.share, question.problem.target
    if share is None or target is None:
        return None
    return float(share * Fraction(values.whole)) if values.doubt else values.amount(target)
