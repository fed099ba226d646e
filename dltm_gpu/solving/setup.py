"""Filling in what the caller left open: the backend, the batch size, the threads and the limits."""

import math
from dataclasses import dataclass

from dltm_gpu.backends.opening import READS_A_SECOND, open_backend, open_for_search
from dltm_gpu.backends.protocol import Backend
from dltm_gpu.base.cores import usable_cores
from dltm_gpu.base.wording import option
from dltm_gpu.model.graph import Graph
from dltm_gpu.search.pace import default_batch
from dltm_gpu.search.run import MOVES_A_SECOND
from dltm_gpu.search.settings import default_seconds
from dltm_gpu.solving.algorithms import Algorithm, Use
from dltm_gpu.solving.options import Options


@dataclass
class Setup:
    algorithm: str
    row: Algorithm
    time: float | None
    mutations: int | None
    threads: int
    backend: Backend | None
    """None where the algorithm's own CPU code does all the work."""
    children: int | None
    beta: float | None
    notices: tuple[str, ...]
    seconds: float
    """About how long the search would take on the CPU."""
    is_paced: bool

    def move_to(self, graph: Graph, options: Options) -> None:
        if self.backend:
            self.close()
            self.backend, self.notices = _choose_backend(options, graph, self.threads, self.seconds)

    def close(self) -> None:
        if self.backend:
            self.backend.close()


def set_up(options: Options, graph: Graph) -> Setup:
    row = options.row
    threads = int(options.threads or usable_cores())
    seconds = _seconds(options, graph, threads)
    backend, notices = _choose_backend(options, graph, threads, seconds)
    children = None if options.batch is None or row.use is Use.NONE else int(options.batch)
    time = None if options.time is None else float(options.time)
    mutations = None if options.mutations is None else int(options.mutations)
    is_paced = bool(
        backend and backend.name == "cuda" and not children and (time or (row.timed and not mutations))
    )
    if not children and row.fills_backend and backend and (time or mutations or row.timed):
        children = default_batch(row.children or 1, backend.preferred_batch, graph, mutations)
    children = children or row.children
    if time is None and mutations is None:
        time = default_seconds(graph) if row.timed else None
        mutations = row.generations and row.generations * (children or 1)
    beta = options.beta or row.beta
    return Setup(
        options.algorithm, row, time, mutations, threads, backend, children, beta, notices, seconds, is_paced
    )


def _seconds(options: Options, graph: Graph, threads: int) -> float:
    if options.time is None and options.mutations is None:
        return default_seconds(graph) if options.row.timed else math.inf
    a_mutation = max(1 / MOVES_A_SECOND, graph.elements / READS_A_SECOND) / threads
    return min(
        options.time or math.inf, math.inf if options.mutations is None else options.mutations * a_mutation
    )


def _choose_backend(
    options: Options, graph: Graph, threads: int, seconds: float
) -> tuple[Backend | None, tuple[str, ...]]:
    row, asked = options.row, options.backend
    # The reference judges even single children: it is asked for to check the compiled code.
    if row.uses_backend(options.batch) or (asked == "numpy" and row.use is not Use.NONE):
        backend = open_for_search(asked, graph, threads, seconds)
        if backend.name == "cpu" and row.use is Use.BESIDE:
            backend.close()
            return None, backend.notices
        return backend, ()
    if asked in ("auto", "cpu"):
        return None, ()
    open_backend(asked, graph, threads).close()  # Asking for what does not work is still an error.
    advice = "" if row.use is Use.NONE else f" Give {option('batch')} above 1 to use the GPU."
    return None, (
        f"{options.algorithm} has no batch for the {asked} backend here, so it ran on cpu.{advice}",
    )
