"""From a problem and its seeds to the course that a backend breeds on."""

from functools import cached_property

import numpy as np

from dltm_gpu.backends.breeding.course import FREE, SEED, STANDING, Course, Roles, seeds_of
from dltm_gpu.model.graph import Indices, Longs
from dltm_gpu.model.problem import Problem
from dltm_gpu.search.gain import worth_of

MOST_APPEAL = 2**20


class Courses:
    """Makes the arrays once, so that a GPU is sent them once."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._free = problem, problem.free()
        self._by_value = self._appeal(worth_of(problem))

    @cached_property
    def degree_worth(self) -> Longs:
        """Where a cascade either dies or takes the network, Φ leads astray: it rewards dead ends."""
        graph = self.problem.graph
        return np.ceil(graph.value / graph.value.mean()).astype(np.int64) + graph.out_degree()

    @cached_property
    def _by_degree(self) -> np.ndarray:
        return self._appeal(self.degree_worth)

    def roles(self, seeds: Indices) -> Roles:
        roles = self._free * np.uint8(FREE)
        roles[seeds] |= SEED
        return roles

    def course(
        self, roles: Roles, best: int, by_degree: bool, children: int, rng: np.random.Generator
    ) -> Course:
        """`best` is the score to beat."""
        problem, standing, seeds = self.problem, np.zeros(1, STANDING), seeds_of(roles)
        standing["cost"], standing["movable"] = (
            problem.cost_of(seeds),
            np.count_nonzero(roles[seeds] & FREE),
        )
        standing["target"], standing["best_value"] = problem.target or 0, best
        standing["goal"] = best - 1 if problem.target else problem.most_cost
        worth = (self.degree_worth, self._by_degree) if by_degree else (problem.graph.value, self._by_value)
        return Course(problem.cost, *worth, roles, standing, children, rng.integers(2**64, dtype=np.uint64))

    @staticmethod
    def _appeal(worth: np.ndarray) -> np.ndarray:
        return np.minimum(np.ceil(16 * worth / worth.mean()), MOST_APPEAL).astype(np.int32)
