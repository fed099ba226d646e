"""What simpler ways of choosing seeds achieve, to judge an answer by."""

from bisect import bisect_left
from fractions import Fraction
from functools import partial
from statistics import fmean

import numpy as np

from dltm_gpu.backends.protocol import prefix_batch
from dltm_gpu.model.graph import NO_DEADLINE, Indices, indices, without
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import active_value
from dltm_gpu.present.units import Baselines, common_target
from dltm_gpu.questions.compare.allowance import allowance_of
from dltm_gpu.questions.compare.centralities import with_arcs
from dltm_gpu.questions.compare.judging import ChoiceTrials, shuffled
from dltm_gpu.search.limits import Limits
from dltm_gpu.search.run import Run
from dltm_gpu.search.starts import choose_greedily
from dltm_gpu.solving.assessment import Assessment
from dltm_gpu.solving.solution import Solution

FEWEST_POINTS, MOST_POINTS, MOST_ORDERS = 10, 60, 20
ARC_READS = 2 * 10**8


def by_degree(spread: Assessment, result: Solution | None) -> Indices:
    degree = with_arcs(graph := spread.instance.graph, graph.out_weight > 0).out_degree().astype(float)
    return allowance_of(spread, result).best(degree, degree)


def baselines(spread: Assessment, result: Solution | None) -> Baselines:
    """The value of the choices of `compare` or, for a coverage, what they take to reach it."""
    allowance, graph = allowance_of(spread, result), spread.instance.graph
    if (target := common_target(result)) is None:
        with spread.estimating(2) as estimator:
            trials = ChoiceTrials(spread, estimator, result.rng if result else 0)
            chance = trials.of_chance("random", partial(shuffled, graph), allowance, Limits())
            ranked = trials.of_seeds("degree", by_degree(spread, result))
        return Baselines(ranked.mean, chance.mean, trials.picks)
    units = round(Fraction(target) / spread.instance.values.step)

    def cost(ranking: Indices) -> float:
        ranking = ranking[np.argsort(allowance.cost[ranking] > 0, kind="stable")]
        ranking = np.concatenate([allowance.required, ranking[allowance.free[ranking]]])
        sizes, fewest = range(len(ranking)), len(allowance.required)
        size = bisect_left(sizes, units, fewest, key=lambda size: active_value(graph, ranking[:size]))
        return spread.instance.costs.of(ranking[:size])

    # A stream of its own: with a plain seed, it could repeat the draws that generated the network.
    orders = int(np.clip(ARC_READS // 5 // graph.elements, 1, MOST_ORDERS))
    rng = np.random.default_rng([*b"picks"])
    ranking = indices(np.argsort(-graph.out_degree() / np.maximum(allowance.cost, 1e-300), kind="stable"))
    return Baselines(cost(ranking), fmean(cost(shuffled(graph, rng)) for _ in range(orders)), orders)


def returns_of(spread: Assessment) -> tuple[np.ndarray, np.ndarray]:
    """The costs and values of ever longer beginnings of one order of the seeds. Others may do better."""
    instance, order = spread.instance, _best_first(spread)
    points = int(np.clip(ARC_READS // (instance.vertices + instance.arcs), FEWEST_POINTS, MOST_POINTS))
    spent = np.append(0, np.cumsum(instance.costs.units[order]))
    sizes = np.searchsorted(spent, np.linspace(0, spent[-1], points), "right") - 1
    sizes = np.unique(sizes) if spread.size >= points else np.arange(sizes[0], spread.size + 1)
    costs = instance.costs.amounts(spent[sizes])
    if spread.sampling:
        beginnings = prefix_batch(indices([]), order, sizes)
        with spread.estimating(len(sizes)) as estimator:
            means = estimator.means(beginnings, 0, spread.draws_within(ARC_READS, len(sizes)))
        return costs, means * float(instance.values.step)
    values = [active_value(instance.graph, order[:size]) for size in sizes.tolist()]
    return costs, instance.values.amounts(values)


def _best_first(spread: Assessment) -> Indices:
    graph = spread.typical_graph._replace(deadline=NO_DEADLINE)
    costs, seeds = spread.instance.costs, spread.seeds
    costless = seeds[costs.units[seeds] == 0]
    problem = Problem(graph, None, None, costless, spread.round == 0, costs.units, costs.total)
    chosen = choose_greedily(Run(problem), "cascade", problem.required, np.zeros(graph.n))
    return indices(np.concatenate([chosen, without(seeds, chosen)]))
