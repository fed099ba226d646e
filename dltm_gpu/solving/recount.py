"""A run's answer, recounted from scratch and put in the input's own units."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from dltm_gpu.base.errors import REPORT_IT, DltmError
from dltm_gpu.base.wording import counted
from dltm_gpu.model.activation import Activation
from dltm_gpu.model.chance.behaviour import keywords_of
from dltm_gpu.model.graph import Graph, Indices, indices, union
from dltm_gpu.model.measures import Amount, as_amount
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.scaling import totals_by
from dltm_gpu.model.simulation import active_value
from dltm_gpu.search.adjusting import complete_by_score, prune, shed
from dltm_gpu.search.run import Run
from dltm_gpu.solving.expectation import default_samples, drawing_notices
from dltm_gpu.solving.options import Options
from dltm_gpu.solving.plan import SearchPlan, ignored_options
from dltm_gpu.solving.posing import Question
from dltm_gpu.solving.solution import Solution


def recounted(question: Question, plan: SearchPlan, run: Run) -> Solution:
    """An answer that was found outright owes nothing to rounded costs or values."""
    instance, options, problem, unit = question.instance, question.options, question.problem, question.unit
    is_outright = plan.is_outright
    seeds = run.answer() if is_outright else _thrifty(run)
    if not problem.uncertainty and problem.is_better(run.best, _sure_score(problem, seeds)):
        raise DltmError(f"The answer of {options.algorithm} failed its recount. {REPORT_IT}")
    seeds = _filled(problem, mended(question, seeds))
    given, score = Activation(instance, seeds), _sure_score(problem, seeds)
    if not problem.uncertainty:
        run.best = score
        run.prove(None)
    bound = None if run.bound is None else bound_as_posed(question, run.bound)
    optimal, notices = score is not None and score == run.bound, list(dict.fromkeys(run.notices))
    is_certain = not options.behaviour and not problem.uncertainty
    if unit.doubt and (is_outright or (optimal and is_certain and cannot_be_beaten(question, seeds))):
        bound = given.cost if problem.target else given.value if is_certain else bound
    elif unit.doubt and optimal:
        optimal = False
        notices.append(f"The answer is optimal for the rounded {'costs' if problem.target else 'values'}.")
    if is_certain and len(doubtful := tipped_by_rounding(given)):
        optimal = False
        notices.append(
            f"By the weights before rounding, {counted(len(doubtful), 'active vertex', 'active vertices')} "
            f"would tip later or never, such as {instance.labels[doubtful[0]]!r}. Give them fewer digits."
        )
    # A mean can meet the bound on the draws that were tried, and prove nothing.
    stopped = None if run.stopped == "optimal" and not optimal else run.stopped
    proofs = [proof._replace(bound=bound_as_posed(question, int(proof.bound))) for proof in run.proofs]
    return Solution(
        **as_counted(given),
        k=options.size(instance.vertices),
        budget=None if options.most_cost is None else as_amount(options.most_cost),
        target=target_as_posed(question),
        bound=bound,
        optimal=optimal,
        backend=plan.backend.name if plan.backend else "cpu",
        threads=plan.threads,
        batch=plan.children,
        mutations=run.mutations,
        evaluations=run.evaluations,
        seconds=run.seconds(),
        stopped=stopped or "finished",
        history=tuple(step._replace(best=unit.amount(step.best)) for step in run.history),
        bound_history=(*proofs[:-1], *(last._replace(bound=bound or 0) for last in proofs[-1:])),
        notices=(
            *ignored_options(question, plan, run),
            *plan.notices,
            *(plan.backend.notices if plan.backend else ()),
            *notices,
            *drawing_notices(instance, options.behaviour),
        ),
        guarantee=run.guarantee,
        **as_asked(options, instance.graph),
    )


def as_counted(given: Activation) -> dict[str, Any]:
    """The fields of a solution that its cascade gives."""
    return {"seeds": given.seed_labels, "active": given.active, "cost": given.cost, "value": given.value}


def as_asked(options: Options, graph: Graph) -> dict[str, Any]:
    """The fields of a solution that repeat its options."""
    return {
        "algorithm": options.algorithm,
        "rng": int(options.rng or 0),
        **keywords_of(options.behaviour),
        "samples": None if options.behaviour is None else int(options.samples or default_samples(graph)),
        "confidence": options.chance,
        "deadline": None if options.deadline is None else int(options.deadline),
    }


def _sure_score(problem: Problem, seeds: Indices) -> float | None:
    """Under uncertainty, that of the worst case."""
    if not problem.uncertainty:
        return problem.score(seeds, active_value(problem.graph, seeds))
    graph, sure = problem.uncertainty.ranges.worst_case(problem.graph, seeds)
    if problem.target and problem.quotas and not np.array_equal(sure, seeds):
        return None
    return replace(problem, graph=graph, uncertainty=None).score(seeds, active_value(graph, sure))


def _thrifty(run: Run) -> Indices:
    """Where fewer seeds do all that can be done, the budget is saved."""
    if not run.problem.budget or run.best != run.bound or run.problem.uncertainty:
        return run.answer()
    cheapest = replace(run.problem, budget=None, target=run.bound, quotas=None)
    seconds = run.time_limit and max(run.seconds_left(), 0.1 * run.time_limit)
    return prune(Run(cheapest, seconds), run.answer())


def _filled(problem: Problem, seeds: Indices) -> Indices:
    """In file order."""
    spare = problem.allowed.copy()
    spare[seeds] = False
    others, quotas = indices(np.flatnonzero(spare)), problem.quotas
    if problem.k and quotas:
        missing = quotas.amounts - quotas.groups.count(seeds)
        pairs = zip(quotas.groups.split(others), missing, strict=True)
        others = np.concatenate([own[:count] for own, count in pairs])
    return union(seeds, others[: (problem.k or len(seeds)) - len(seeds)])


def mended(question: Question, seeds: Indices) -> Indices:
    """`seeds`, with a few less if they just pass the budget, or a few more if they just miss the coverage."""
    problem, costs, values = question.problem, question.costs, question.instance.values
    budget = question.options.most_cost
    if budget is not None and costs.doubt:
        return shed(problem, seeds, costs.all_amounts, lambda own: costs.excess(own, budget))
    if problem.target and values.doubt and not problem.uncertainty and question.shortfall(seeds) > 0:
        reachable = active_value(problem.graph, problem.all_allowed())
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
    return active_value(problem.graph, seeds) == active_value(problem.graph, problem.all_allowed())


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
