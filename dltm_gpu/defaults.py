"""Filling in what the caller left open: the backend, the batch size, the threads and the budget."""

from dataclasses import dataclass

from dltm_gpu.backends import open_backend
from dltm_gpu.backends.protocol import Backend
from dltm_gpu.cores import usable_cores
from dltm_gpu.graph import Graph
from dltm_gpu.options import COVERAGE_ONLY, Options

PAPER_GENERATIONS = 10_000
PAPER_BETA = 3.0
LEAST_BATCH_CHILDREN = 256


@dataclass(frozen=True)
class Setup:
    algorithm: str
    time: float | None
    mutations: int | None
    threads: int
    backend: Backend | None
    """None where the algorithm's own CPU code does all the work."""
    children: int | None
    beta: float
    notices: tuple[str, ...]

    def close(self) -> None:
        if self.backend:
            self.backend.close()


def default_seconds(graph: Graph) -> float:
    """Half a second up to 10,000 vertices and arcs, ten from 27,000 to two million, at most a minute."""
    size = graph.n + len(graph.out_head)
    return min(max(0.5, min(10 * (size / 27_000) ** 3, 10), size / 200_000), 60)


def set_up(options: Options, graph: Graph) -> Setup:
    algorithm = options.algorithm
    threads = int(options.threads or usable_cores())
    children = None if options.batch is None else int(options.batch)
    if algorithm == "greedy" or algorithm in COVERAGE_ONLY:
        children = None if algorithm == "greedy" else children or 1
    backend, notices = _choose_backend(options, children, graph, threads)
    if backend and algorithm == "wea":
        children = children or backend.preferred_batch
    elif backend and algorithm == "batch":
        children = children or max(backend.preferred_batch, LEAST_BATCH_CHILDREN)
    time = None if options.time is None else float(options.time)
    mutations = None if options.mutations is None else int(options.mutations)
    if time is None and mutations is None:
        if algorithm in ("auto", "batch"):
            time = default_seconds(graph)
        elif children and algorithm != "exact":
            mutations = PAPER_GENERATIONS * children
    return Setup(algorithm, time, mutations, threads, backend, children, options.beta or PAPER_BETA, notices)


def _choose_backend(
    options: Options, children: int | None, graph: Graph, threads: int
) -> tuple[Backend | None, tuple[str, ...]]:
    algorithm, asked = options.algorithm, options.backend
    one_by_one = children == 1 and algorithm in ("wea", *COVERAGE_ONLY) and asked != "numpy"
    if algorithm == "greedy" or one_by_one:
        if asked in ("auto", "cpu"):
            return None, ()
        open_backend(asked, graph, threads)[0].close()  # Asking for what does not work is still an error.
        advice = " Give --batch above 1 to use the GPU." if one_by_one else ""
        return None, (f"{algorithm} has no batch for the {asked} backend here, so it ran on cpu.{advice}",)
    backend, notices = open_backend(asked, graph, threads)
    if backend.name == "cpu" and algorithm in ("auto", "exact"):
        backend.close()
        return None, notices
    return backend, notices
