"""What a smaller part of the chosen seeds would buy."""

from typing import NamedTuple

import numpy as np

from dltm_gpu.backends.protocol import prefix_batch
from dltm_gpu.model.graph import NO_DEADLINE, Indices, indices
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import active_value
from dltm_gpu.search.run import Run
from dltm_gpu.search.starts import choose_greedily
from dltm_gpu.solving.assessment import Assessment

FEWEST_POINTS, MOST_POINTS = 10, 60
ARC_READS = 2 * 10**8


class Returns(NamedTuple):
    """Of ever longer beginnings of one order of the seeds. Other seeds may do better for a smaller cost."""

    costs: np.ndarray
    values: np.ndarray


def returns_of(spread: Assessment) -> Returns:
    instance, order = spread.instance, _best_first(spread)
    points = int(np.clip(ARC_READS // (instance.vertices + instance.arcs), FEWEST_POINTS, MOST_POINTS))
    spent = np.append(0, np.cumsum(instance.costs.units[order]))
    sizes = np.searchsorted(spent, np.linspace(0, spent[-1], points), "right") - 1
    sizes = np.unique(sizes) if spread.size >= points else np.arange(sizes[0], spread.size + 1)
    costs = instance.costs.amounts(spent[sizes])
    if spread.sampling:
        beginnings = prefix_batch(indices([]), order, sizes)
        return Returns(costs, spread.means_of(beginnings, spread.draws_within(ARC_READS, len(sizes))))
    values = [active_value(instance.graph, order[:size]) for size in sizes.tolist()]
    return Returns(costs, instance.values.amounts(values))


def _best_first(spread: Assessment) -> Indices:
    graph, costs, seeds = (
        spread.typical_graph._replace(deadline=NO_DEADLINE),
        spread.instance.costs,
        spread.seeds,
    )
    problem = Problem(
        graph, None, None, seeds[costs.units[seeds] == 0], spread.round == 0, costs.units, costs.total
    )
    chosen = choose_greedily(Run(problem), "cascade", problem.required, np.zeros(graph.n))
    return indices(np.concatenate([chosen, np.setdiff1d(seeds, chosen)]))
