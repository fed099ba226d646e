"""Compiling before the clock starts, by running the algorithm on a toy network."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
from numba.core import event

from dltm_gpu.algorithms import search
from dltm_gpu.defaults import Setup
from dltm_gpu.graph import graph_from_arcs, indices
from dltm_gpu.search.problem import Problem
from dltm_gpu.search.run import Run

_rehearsed: set[tuple[str, bool]] = set()


class _Watcher(event.Listener):
    """Numba sends this event only when its cache has no machine code."""

    def __init__(self, on_compile: Callable[[], None]) -> None:
        self._on_compile = on_compile

    def on_start(self, event: Any) -> None:
        self._on_compile()

    def on_end(self, event: Any) -> None:
        pass


def rehearse(setup: Setup, on_compile: Callable[[], None]) -> None:
    """Compile or load all that `setup` will run. `on_compile` is called if that takes more than loading."""
    kind = (setup.algorithm, setup.backend is None)
    if kind in _rehearsed:
        return
    with event.install_listener("numba:compile", _Watcher(on_compile)):
        _play(setup)
    _rehearsed.add(kind)


def _play(setup: Setup) -> None:
    from dltm_gpu.backends.cpu import CpuBackend

    n = 24
    tails = np.repeat(np.arange(n), 4)
    graph = graph_from_arcs(tails, (tails + np.tile([-5, -1, 1, 5], n)) % n, np.ones(4 * n), np.full(n, 3))
    # A coverage takes all the code that a given k does, and more.
    k, target = (6, None) if setup.algorithm == "wea" else (None, 18)
    problem = Problem(graph, k, target, indices([]), np.ones(n, bool))
    # Whether `auto` comes to its batch search depends on the network, so that is played on its own.
    for algorithm in ("auto", "batch") if setup.algorithm in ("auto", "exact") else (setup.algorithm,):
        backend = CpuBackend(graph, 1) if setup.backend or algorithm == "batch" else None
        with closing(replace(setup, algorithm=algorithm, threads=1, backend=backend, children=16)) as toy:
            search(toy, Run(problem, None, 100), problem.required, np.ones(4 * n), np.random.default_rng(0))
