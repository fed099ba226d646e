"""From a problem and its seeds to the course that a backend breeds on."""

import numpy as np

from dltm_gpu.backends.course import FREE, SEED, STANDING, Course, Roles, seeds_of
from dltm_gpu.model.graph import Indices
from dltm_gpu.model.problem import Problem

MOST_APPEAL = 2**20


class Courses:
    """Makes the arrays once, so that a GPU is sent them once."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._free = problem, problem.free()
        graph = problem.graph
        self.worth = np.ceil(graph.value / graph.value.mean()).astype(np.int64) + graph.out_degree()
        """Where a cascade either dies or takes the network, Φ leads astray: it rewards dead ends."""
        self._appeal = np.minimum(np.ceil(16 * self.worth / self.worth.mean()), MOST_APPEAL).astype(np.int32)

    def roles(self, seeds: Indices) -> Roles:
        roles = self._free * np.uint8(FREE)
        roles[seeds] |= SEED
        return roles

    def course(self, roles: Roles, best: int, children: int, rng: np.random.Generator) -> Course:
        """`best` is the score to beat."""
        problem, standing, seeds = self.problem, np.zeros(1, STANDING), seeds_of(roles)
        standing["cost"], standing["movable"] = (
            problem.cost_of(seeds),
            np.count_nonzero(roles[seeds] & FREE),
        )
        standing["target"], standing["best_value"] = problem.target or 0, best
        standing["goal"] = best - 1 if problem.target else problem.most_cost
        key = rng.integers(2**64, dtype=np.uint64)
        return Course(problem.cost, self.worth, self._appeal, roles, standing, children, key)
