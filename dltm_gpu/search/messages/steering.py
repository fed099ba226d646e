"""The fields of some runs of message passing, and the prices that steer them toward the goal."""

import numpy as np

from dltm_gpu.backends.messages.runs import Fields
from dltm_gpu.backends.messages.wiring import CAP, NEVER, SEEDING
from dltm_gpu.base.vectors import LARGEST
from dltm_gpu.model.graph import Indices, Longs, indices
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import active_value

DEAR_SEED, DEAREST_SEED = 2048, 6000
"""In the messages' own units."""
TYPICAL_SEEDS_A_DEAR_ONE = 6
NOISE_RANGE = np.log(0.01), np.log(0.1)
"""On costs, to break ties. Each run draws its own."""
STEERING = 0.25
ONE, MOST = 2**16, 2**32 - 1
"""Of a worth and of a price."""


class Steering:
    """Where not everyone is needed, staying inactive has a price."""

    def __init__(self, problem: Problem, typical: Indices, runs: int, rng: np.random.Generator) -> None:
        value, free = problem.graph.value, problem.free()
        dear = min(
            problem.cost[free].max(initial=1), TYPICAL_SEEDS_A_DEAR_ONE * problem.typical_cost(typical)
        )
        table = np.zeros((runs, problem.graph.n, 3), np.int16)
        plain = (problem.cost * (DEAR_SEED / dear)).astype(np.float32)
        for own, noise in zip(table, np.exp(rng.uniform(*NOISE_RANGE, runs)).tolist(), strict=True):
            costs = plain * (1 + noise * rng.random(len(plain), np.float32))
            own[:, SEEDING] = np.where(free, np.minimum(costs, DEAREST_SEED), 2 * CAP)
        unit = value.sum() / max(np.count_nonzero(value), 1) or 1
        worth = np.minimum(np.ceil(value * (ONE / unit)), MOST)
        if problem.needs_everyone:
            table[:, :, NEVER], worth[:] = (value > 0) * CAP, 0
        table[:, problem.required], worth[problem.required] = (0, LARGEST, LARGEST), 0
        self.fields = Fields(table, indices(worth), problem.cost, value)
        self._problem, self._scale = problem, ONE * unit * DEAR_SEED / dear
        reached = max(active_value(problem.graph, typical), 1)
        self._prices = np.full(runs, 1.5 * max(problem.cost_of(typical), 1) / reached)

    def prices(self) -> Indices:
        return np.minimum(self._prices * self._scale, MOST).astype(np.uint32)

    def steer(self, totals: Longs, progress: float) -> None:
        """Hardest while the feedback is still weak."""
        problem, (cost, value) = self._problem, totals.T
        if not problem.needs_everyone:
            lack = 1 - (value / problem.target if problem.target else cost / max(problem.most_cost, 1))
            self._prices *= np.exp(STEERING * (1 - progress) * np.maximum(lack, -1))
            self._prices = np.minimum(self._prices, MOST / self._scale)

    def leader(self, totals: Longs) -> int:
        """The run that promises most."""
        return int(np.argmin(totals[:, 0] - np.median(self._prices) * totals[:, 1]))
