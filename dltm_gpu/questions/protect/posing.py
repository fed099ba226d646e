"""From a caller's goal and lists to a `ProtectionProblem` that is known to have an answer.

Costs and values that had to be rounded were rounded up, so whatever keeps to the goal in units keeps to it.
"""

import math
from collections.abc import Hashable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.rounds import AS_GIVEN
from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import amount, option
from dltm_gpu.model.chance.independent import behaving
from dltm_gpu.model.chance.uncertainty import Uncertainty
from dltm_gpu.model.graph import NEVER_TIPPED, SUM_LIMIT, Graph, Indices, Integers, indices, union
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.measures import Measure, as_amount, measure_of
from dltm_gpu.model.scaling import totals_by
from dltm_gpu.questions.protect.options import ProtectOptions
from dltm_gpu.questions.protect.plan import Plan, Thresholds, scale_of, thresholds_in, with_weights
from dltm_gpu.questions.protect.problem import Cutting, Immunity, Levels, ProtectionProblem, Reinforcement
from dltm_gpu.questions.protect.scenarios import drawn_outcomes
from dltm_gpu.search.estimator import Estimator, search_draws

FINEST_STEPS, LARGEST_COST = 2**24, 2**52
"""In the heaviest incoming weight, where weights are no short decimals; and of any plan, in units."""


class Shocks(NamedTuple):
    seeds: tuple[Indices, ...]
    names: list[Hashable] | None = None
    """Those of scenarios."""


class ProtectionQuestion(NamedTuple):
    instance: Instance
    options: ProtectOptions
    problem: ProtectionProblem
    """It also requires whoever can be made immune for nothing."""
    thresholds: Thresholds
    """On the problem's scale, and without the margin."""
    prices: Measure
    """Of one level of each item."""
    step: Fraction
    """The amount of one level of reinforcement."""
    is_rounded: bool
    required: Indices
    names: list[Hashable] | None

    def with_factor(self, problem: ProtectionProblem, factor: float) -> ProtectionProblem:
        moved = self.thresholds.moved(factor)
        uncertainty = Uncertainty(moved.ranges, self.options.chance) if moved.ranges else None
        return replace(problem.with_thresholds(moved.whole), uncertainty=uncertainty)

    def worst_seeds(self, levels: Levels) -> Indices:
        """An immune vertex is no part of an attack."""
        shocks = (self.problem.under(levels) if self.options.against else self.problem).shocks
        values = [self.problem.graph.value @ own for own in self.problem.actives(levels)]
        return max(zip(values, shocks, strict=True), key=lambda own: (own[0], len(own[1])))[1]

    def plan_of(self, levels: Levels) -> Plan:
        if isinstance(self.problem, Cutting):
            return Plan(cut=indices(np.flatnonzero(levels[self.problem.item_of])))
        if self.options.reinforce:
            return Plan(amounts=levels * float(self.step.numerator) / self.step.denominator)
        return Plan(indices(np.flatnonzero(levels)))

    def levels_of(self, plan: Plan) -> Levels:
        levels = self.problem.levels_of(plan.immune)
        if isinstance(self.problem, Cutting):
            levels[self.problem.item_of[plan.cut]] = 1
        levels += indices(np.minimum(np.ceil(np.divide(plan.amounts, float(self.step)) - 1e-6), NEVER_TIPPED))
        return np.minimum(levels, self.problem.utmost)


def pose_protection(
    given: Instance,
    options: ProtectOptions,
    shocks: Shocks,
    start: Indices,
    required: Indices,
    excluded: Indices,
) -> ProtectionQuestion:
    seeds = union(*shocks.seeds)
    if not (len(seeds) or options.against or (given.traits and given.traits.spontaneous.any())):
        ways = ", ".join(map(option, ("seeds", "scenarios", "against")))
        raise InputError(
            f"Nothing starts a cascade. Give {ways}, or {option('spontaneous')} for a shock that could start "
            "anywhere."
        )
    instance = behaving(given, options.behaviour, options.deadline)
    if instance.blocked is not None and len(clashes := seeds[instance.blocked[seeds]]):
        raise InputError(
            f"{instance.labels[clashes[0]]!r} is in both the seeds and {option('block')}. Take it out of one."
        )
    allowed, is_immunity = instance.may_be_seed(), not (options.reinforce or options.cut)
    allowed[excluded] = False
    allowed[seeds] &= bool(options.protect_seeds) or not is_immunity
    if len(required) and not is_immunity:
        raise InputError(
            f"{option('require')} lists vertices to make immune. Beside reinforcing or cutting, give them as "
            f"{option('block')}."
        )
    for role, own in ("require", required), ("start", start):
        _check_list(instance, own[~allowed[own]], role, seeds, excluded)
    behaviour = options.behaviour if options.behaviour or given.traits else None
    graph, thresholds, prices = instance.graph, thresholds_in(instance, behaviour), instance.costs
    problem: ProtectionProblem = Immunity(graph, None, None, required, allowed, shocks=shocks.seeds)
    step, is_rounded = Fraction(1), False
    if options.cut:
        problem, prices = _cutting(given, problem, excluded)
    elif options.reinforce:
        step, weights, is_rounded = _one_scale(instance)
        thresholds = thresholds.moved(1 / float(step) / scale_of(instance))
        graph = with_weights(graph, weights)
        problem = Reinforcement(graph, None, None, required, allowed, shocks=shocks.seeds)
        prices = _per_level(prices, step, problem.graph)
    is_rounded |= bool(instance.values.doubt or (prices.doubt and options.k is None))
    scales = thresholds, prices, step, is_rounded
    question = ProtectionQuestion(given, options, problem, *scales, required, shocks.names)
    problem = _with_goal(question.with_factor(problem, options.factor), question)
    if not options.against:
        check_reach(question, problem)
    return question._replace(problem=problem)


def _cutting(instance: Instance, problem: ProtectionProblem, excluded: Indices) -> tuple[Cutting, Measure]:
    """No tie of an excluded vertex is cut. Where the arcs of an edge differ, the heavier is its price."""
    graph, item_of = problem.graph, np.arange(instance.arcs)
    if not instance.directed:
        low, high = np.sort([graph.out_tail(), graph.out_head], axis=0).astype(np.int64)
        item_of = np.unique(low * graph.n + high, return_inverse=True)[1]
    np.maximum.at(weights := np.zeros(item_of.max(initial=-1) + 1), item_of, instance.weights)
    allowed, prices = np.ones(len(weights), bool), measure_of(weights, "the weights")
    allowed[item_of[np.isin(graph.out_tail(), excluded) | np.isin(graph.out_head, excluded)]] = False
    lists = problem.required, allowed
    return Cutting(graph, None, None, *lists, shocks=problem.shocks, item_of=indices(item_of)), prices


def _one_scale(instance: Instance) -> tuple[Fraction, Integers, bool]:
    """The last decimal place in use, the weights in such steps, and whether they had to be rounded."""
    heaviest = totals_by(instance.graph.out_head, instance.weights, instance.vertices).max() or 1.0
    numbers = np.append(instance.weights, instance.thresholds[instance.thresholds <= heaviest])

    def fits(places: int) -> bool:
        scaled = numbers * 10.0**places
        return bool((np.abs(scaled - np.rint(scaled)) <= 1e-14 * scaled).all())

    most = math.floor(math.log10(SUM_LIMIT / heaviest))
    places = next(filter(fits, range(min(most, 0), most + 1)), None)
    if is_rounded := places is None:
        places = math.floor(math.log10(FINEST_STEPS / heaviest))
    weights = np.ceil(instance.weights * 10.0 ** (places or 0) * (1 - 1e-13)).astype(np.int32)
    return Fraction(10) ** -(places or 0), weights, is_rounded


def _per_level(costs: Measure, step: Fraction, graph: Graph) -> Measure:
    coarser = math.ceil(float(costs.units @ (3.0 * graph.inflow() + 1)) / LARGEST_COST) or 1
    doubt = costs.doubt + costs.step * coarser * (coarser > 1)
    return Measure(-(-costs.units // coarser), costs.step * coarser * step, doubt=doubt)


def _with_goal(problem: ProtectionProblem, question: ProtectionQuestion) -> ProtectionProblem:
    options, prices, required = question.options, question.prices, question.required
    budget, values = options.most_cost, question.instance.values
    most = options.size(len(problem.allowed))
    is_too_dear = len(required) and budget is not None and prices.excess(required, budget) > 0
    if is_too_dear or (most is not None and len(required) > most):
        spent = amount(len(required) if budget is None else prices.of(required))
        limit = option(options.goal, most or as_amount(budget or Fraction(0)))
        raise InputError(
            f"Those in {option('require')} take {spent}, which is over {limit}. Raise that, or list fewer."
        )
    problem = problem if options.draws_thresholds else problem.at_worst()
    problem = replace(problem, costs=np.ones_like(prices.units) if most else prices.units, budget=most)
    if isinstance(problem, Immunity):
        free_of_charge = np.flatnonzero(problem.allowed & (problem.cost == 0))
        problem = replace(problem, required=union(required, free_of_charge))
    if budget is not None:
        units = min(math.floor(budget / prices.step), problem.cost_of(problem.utmost))
        problem = replace(problem, budget=max(units, int(problem.cost[problem.required].sum())))
    if (share := options.share) is not None:
        whole = Fraction(values.whole) / values.step if values.doubt else values.total
        problem = replace(problem, target=values.total - math.floor((1 - share) * whole))
    return problem


def _check_list(instance: Instance, barred: Indices, role: str, seeds: Indices, excluded: Indices) -> None:
    for vertex in barred[:1]:
        if vertex in excluded:
            why = f"is in {option('exclude')} too. Take it out of one of them"
        elif vertex in seeds and instance.may_be_seed()[vertex]:
            why = f"is a seed. Take it out, or add {option('protect_seeds', True)}"
        else:
            why = "is blocked or active already, or costs infinitely much. Take it out"
        raise InputError(f"{instance.labels[vertex]!r} is in {option(role)}, but {why}.")


def check_reach(question: ProtectionQuestion, problem: ProtectionProblem) -> None:
    options, values = question.options, question.instance.values
    if not problem.target or (saved := problem.at_worst().saved(problem.utmost)) >= problem.target:
        return
    if problem.uncertainty:
        cpu = CpuBackend(problem.graph, 1)
        estimator = Estimator(cpu, *search_draws(problem, np.random.default_rng(0)))
        active = drawn_outcomes(problem.under(problem.utmost), estimator.draws or AS_GIVEN, cpu, None)
        saved = int(estimator.with_confidence(values.total - active))
    if saved < problem.target:
        least, allowed = values.total - saved, values.total - problem.target
        spares_seeds = len(problem.shocks[0]) and not (options.protect_seeds or options.against)
        more = f"add {option('protect_seeds', True)}" if spares_seeds else "exclude fewer"
        more = more if isinstance(problem, Immunity) else "make vertices immune, which can stop seeds too"
        raise InputError(
            f"{option('at_most', options.at_most)} allows {amount(values.amount(allowed))} to become active, "
            f"but the least that any protection leaves is {amount(values.amount(least))} of "
            f"{amount(values.whole)}{' with that confidence' * bool(problem.uncertainty)}. Ask for "
            f"{option('at_most', f'{least}/{values.total}')} or more, or {more}."
        )
