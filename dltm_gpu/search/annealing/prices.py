"""The terms on which an annealer trades seeds for value."""

import numpy as np

from dltm_gpu.backends.annealing.protocol import Statuses
from dltm_gpu.model.graph import Indices
from dltm_gpu.model.problem import Problem

LEAST_PRICE = 1.2
"""Above 1, so that the least yielding seed does not pay by activating only itself."""
LOOSEST, WIDE = 0.03, 256
"""The least stiffness. It is lower for steps of more moves, or the first few would take all the room."""
RIGID = 4.0
"""The stiffness that presses a set to its goal, in case the price has not settled yet."""


def set_prices(status: Statuses, problem: Problem, seeds: Indices, reached: float) -> None:
    """For a first episode from `seeds`, whose Φ is `reached`."""
    value = problem.graph.value
    status["worlds"], status["usual_effort"] = 1, 100
    status["unit"] = unit = problem.typical_cost(seeds)
    status["typical_yield"] = problem.typical_value / unit
    cost = np.where(problem.free(), problem.cost, max(problem.cost.max(), 1))
    status["least_price"] = least = LEAST_PRICE * unit * (value / cost)[value > 0].min()
    status["most_price"] = unit * problem.total_value
    if problem.target:
        first = 2 * value[seeds].sum() / max(len(seeds), 1)
    else:
        first = 0.6 * unit * reached / max(problem.most_cost, 1)
    status["price"] = max(least, first)


def set_goal(status: Statuses, problem: Problem, most_cost: float, width: int = 1) -> None:
    status["goal"] = goal = most_cost - problem.cost_of(problem.required)
    status["stiffness"] = np.clip(
        3 / np.maximum(1, goal / status["unit"]), LOOSEST * min(1, WIDE / width), 0.5
    )
