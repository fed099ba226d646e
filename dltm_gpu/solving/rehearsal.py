"""Compiling before the clock starts, by running the algorithm on a toy network."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
from numba.core import event

from dltm_gpu.model.graph import NO_DEADLINE, graph_from_arcs, indices
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.uncertainty import Ranges, Uncertainty
from dltm_gpu.search.reductions.reduce import reduce
from dltm_gpu.search.run import Leg, Run
from dltm_gpu.search.settings import LARGE, Settings
from dltm_gpu.solving.algorithms import ALGORITHMS, Algorithm, Use
from dltm_gpu.solving.setup import Setup

_rehearsed: set[tuple[Algorithm | bool, ...]] = set()


class _Watcher(event.Listener):
    """Numba sends this event only when its cache has no machine code."""

    def __init__(self, on_compile: Callable[[], None]) -> None:
        self._on_compile = on_compile

    def on_start(self, event: Any) -> None:
        self._on_compile()

    def on_end(self, event: Any) -> None:
        pass


def rehearse(setup: Setup, problem: Problem, on_compile: Callable[[], None], bounds: bool = False) -> None:
    """Compile or load all that `setup` will run. `on_compile` is called if that takes more than loading."""
    for_everyone, in_time = problem.needs_everyone and setup.row.reduces, problem.graph.has_deadline
    bounds = bounds or setup.row.proves
    is_wide = setup.row.use is Use.GENERATIONS or (problem.graph.n > LARGE and setup.threads > 1)
    kind = (setup.row, setup.backend is None, for_everyone, in_time, bounds, is_wide)
    if kind in _rehearsed:
        return
    with event.install_listener("numba:compile", _Watcher(on_compile)):
        _play(setup, setup.row, NO_DEADLINE)
        if in_time:
            _play(setup, setup.row, 2)
        if setup.row.anneals:
            _work(is_wide, 2 if in_time else NO_DEADLINE)
        if setup.row.anneals and (for_everyone or in_time):
            _play(setup, ALGORITHMS["messages"], NO_DEADLINE)
        if for_everyone:
            reduce(_toy(8, None, 8), lambda: False)
        if bounds:
            from dltm_gpu.proof.relaxation.tightening import rehearse_round

            rehearse_round(_toy(8, None, 8))
    _rehearsed.add(kind)


def _toy(n: int, k: int | None, target: int | None, deadline: int = NO_DEADLINE) -> Problem:
    tails = np.repeat(np.arange(n), 4)
    graph = graph_from_arcs(tails, (tails + np.tile([-5, -1, 1, 5], n)) % n, np.ones(4 * n), np.full(n, 3))
    return Problem(graph._replace(deadline=deadline), k, target, indices([]), np.ones(n, bool))


def _work(is_wide: bool, deadline: int) -> None:
    """The starts, and each search of a worker."""
    from dltm_gpu.backends.cpu import CpuBackend
    from dltm_gpu.search.breeding.courses import Courses
    from dltm_gpu.search.starts import greedy_starts
    from dltm_gpu.search.workers import Worker

    problem, rng = _toy(24, None, 18, deadline), np.random.default_rng(0)
    starts = greedy_starts(run := Run(problem), problem.required, 1)
    Worker(rng, run.answer(), 16).breed(Leg(run, None, 32), Courses(problem))
    with closing(CpuBackend(problem.graph, 2)) as threads:
        worker = Worker(rng, run.answer(), 256, threads if is_wide else None)
        worker.anneal(Leg(run, None, 300), [*starts, indices(range(24))], None)


def _play(setup: Setup, row: Algorithm, deadline: int) -> None:
    from dltm_gpu.backends.cpu import CpuBackend

    n = 24
    # A coverage takes all the code that a given k does, and more.
    k, target = (None, 18) if "coverage" in row.goals else (6, None)
    problem = _toy(n, k, target, deadline)
    if row not in ALGORITHMS.values():
        ranges = Ranges(np.zeros(n), np.full(n, 4.0), np.full(n, 4, np.int32))
        problem = replace(problem, uncertainty=Uncertainty(ranges, target and 0.5))
    needs_backend = setup.backend or row.use in (Use.GENERATIONS, Use.SWEEPS)
    backend = CpuBackend(problem.graph, 1) if needs_backend else None
    settings = Settings(
        problem.required, 1, backend, 16, setup.beta, np.ones(4 * n), np.random.default_rng(0)
    )
    row.load()(Run(problem, None, 100), settings)
