"""What each algorithm's name stands for, and the defaults that go with it."""

from dataclasses import dataclass

import numpy as np

from dltm_gpu.backends import open_backend
from dltm_gpu.backends.protocol import Backend
from dltm_gpu.cores import usable_cores
from dltm_gpu.graph import Floats, Graph, Indices
from dltm_gpu.options import Options
from dltm_gpu.search.run import Run

PAPER_GENERATIONS = 10_000
PAPER_BETA = 3.0


@dataclass(frozen=True)
class Setup:
    """The options with all defaults filled in."""

    algorithm: str
    time: float | None
    mutations: int | None
    threads: int
    backend: Backend | None
    """None where no batch is evaluated."""
    children: int | None
    beta: float
    notices: tuple[str, ...]

    def close(self) -> None:
        if self.backend:
            self.backend.close()


def set_up(options: Options, graph: Graph) -> Setup:
    algorithm = options.algorithm
    threads = int(options.threads or usable_cores())
    children = None if options.batch is None else int(options.batch)
    backend, notices = None, ()
    if algorithm not in ("auto", "batch", "exact", "wea"):
        children = None if algorithm == "greedy" else children or 1
    if algorithm != "greedy" and (children != 1 or options.backend == "numpy"):
        backend, notices = open_backend(options.backend, graph, threads)
        children = children or backend.preferred_batch
    time = None if options.time is None else float(options.time)
    mutations = None if options.mutations is None else int(options.mutations)
    if time is None and mutations is None and children:
        mutations = PAPER_GENERATIONS * children
    return Setup(algorithm, time, mutations, threads, backend, children, options.beta or PAPER_BETA, notices)


def search(setup: Setup, run: Run, start: Indices, weights: Floats, rng: np.random.Generator) -> None:
    """Run the algorithm until it ends or `run` stops it; `run` then holds an answer."""
    from dltm_gpu.search.ea import ea
    from dltm_gpu.search.greedy import greedy
    from dltm_gpu.search.lineage import BatchLineage, SingleLineage
    from dltm_gpu.search.wea import random_start, removal_key, wea, wea_descent

    algorithm = setup.algorithm
    seeds = random_start(run.problem, start, rng) if algorithm == "wea" else greedy(run, start)[0]
    if algorithm in ("greedy", "auto", "batch", "exact"):
        return
    lineage = (
        BatchLineage(run, seeds, setup.backend, setup.children or 1)
        if setup.backend
        else SingleLineage(run, seeds)
    )
    if algorithm == "wea":
        wea(lineage, rng)
    elif algorithm in ("ea", "fea"):
        ea(lineage, rng, setup.beta if algorithm == "fea" else None)
    else:
        wea_descent(lineage, rng, removal_key(algorithm, run.problem.graph, weights))
