"""What is left of a problem to search, and the way there and back."""

from typing import NamedTuple

import numpy as np

from dltm_gpu.model.graph import Indices, Integers, Longs, indices, union
from dltm_gpu.model.problem import Problem

GONE = -1


class ReducedProblem(NamedTuple):
    problem: Problem | None
    """None if all is decided."""
    settled: Indices
    """The seeds that are decided."""
    offset: int
    """What they add to the score."""
    names: Indices
    """For each of its vertices, the one to seed in the whole problem."""
    image: Longs
    """For each vertex of the whole problem, the one that stands in for it as a seed, or `GONE`."""
    parts: Integers | None = None
    """For each of its vertices, which of several independent parts it is in."""

    def lift(self, seeds: Indices) -> Indices:
        return union(self.settled, self.names[seeds])

    def project(self, seeds: Indices) -> Indices:
        assert self.problem
        own = np.unique(self.image[seeds])
        own = own[own != GONE]
        return indices(own[self.problem.allowed[own]])


def unreduced(problem: Problem) -> ReducedProblem:
    everyone = np.arange(problem.graph.n)
    return ReducedProblem(problem, indices([]), 0, indices(everyone), everyone)
