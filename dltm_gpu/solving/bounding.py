"""Which bounds a run gets beside those of its algorithm."""

from collections.abc import Callable

import numpy as np

from dltm_gpu.model.problem import Problem
from dltm_gpu.proof.bounds import cheap_bound
from dltm_gpu.proof.enumeration import elements
from dltm_gpu.search.run import Run
from dltm_gpu.search.settings import BOUNDING_SHARE
from dltm_gpu.solving.setup import Setup

LEAST_SECONDS = 2
"""In a shorter run, loading the solver would cost more than its share."""
ELEMENTS_A_SECOND = 400_000
"""The vertices and arcs for which the relaxation gives a first bound in that time."""


def first_bound(problem: Problem) -> int | None:
    """What holds for the lowest thresholds holds for every draw. Where they are all 1, that says nothing."""
    if problem.uncertainty is None:
        return cheap_bound(problem)
    lowest = problem.uncertainty.ranges.at(0)
    return cheap_bound(problem.with_thresholds(lowest)) if lowest.max() > 1 else None


def bounder_for(setup: Setup, problem: Problem) -> Callable[[Run], None] | None:
    """None without a clock too, since such a run must repeat."""
    if not setup.row.bounds or problem.uncertainty or setup.time is None or setup.time < LEAST_SECONDS:
        return None
    return _tighten if elements(problem) <= ELEMENTS_A_SECOND * BOUNDING_SHARE * setup.time else None


def _tighten(run: Run) -> None:
    from dltm_gpu.proof.relaxation.tightening import tighten

    tighten(run, 1, np.random.default_rng(0))
