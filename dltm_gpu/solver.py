"""`solve`: pose the problem, run the algorithm, recount its answer."""

import secrets
from collections.abc import Callable, Hashable, Iterable
from contextlib import closing
from typing import Any

import numpy as np

from dltm_gpu.algorithms import search
from dltm_gpu.constraints import pose_problem
from dltm_gpu.defaults import Setup, set_up
from dltm_gpu.errors import DltmError, Interrupted
from dltm_gpu.graph import Indices, indices
from dltm_gpu.network import Network, as_network
from dltm_gpu.options import Options
from dltm_gpu.proof.bounds import cheap_bound
from dltm_gpu.rehearsal import rehearse
from dltm_gpu.result import Progress, Result
from dltm_gpu.search.run import Run
from dltm_gpu.search.supervision import supervise
from dltm_gpu.simulation import count_active


def solve(
    network: Any,
    *,
    k: int | None = None,
    coverage: float | str | None = None,
    algorithm: str = "auto",
    time: float | None = None,
    mutations: int | None = None,
    batch: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
    rng: int | np.random.Generator | None = None,
    start: Iterable[Hashable] | None = None,
    require: Iterable[Hashable] | None = None,
    exclude: Iterable[Hashable] | None = None,
    beta: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """The `k` seeds that activate most, or the fewest seeds that activate the share `coverage`.

    Args:
        network: A `Network`, a NetworkX or igraph graph, a SciPy sparse array or a data frame of edges.
        k: The number of seeds. Give this or `coverage`.
        coverage: The share of vertices to activate, such as 0.75 or "75%".
        algorithm: "auto", "batch", "exact", or one of the paper's: "greedy", "wea", "wea-v1", "wea-v2",
            "wea-v3", "ea", "fea".
        time: Seconds to search for. The first of `time` and `mutations` to run out ends the search.
        mutations: Children to judge; for "auto", moves.
        batch: Children a generation.
        backend: "auto", "cuda", "cpu" or "numpy".
        threads: By default, the cores that this process may use.
        rng: The random seed, or a NumPy generator to draw one from. The result reports it.
        start: Seeds to start from.
        require: Vertices that must be seeds.
        exclude: Vertices that may not be seeds.
        beta: The exponent of "fea"; 3 by default.
        progress: Called about ten times a second, on the calling thread.

    Raises:
        InputError: An option or label is wrong, or the goal cannot be met.
        BackendError: The backend that was asked for does not work here.
        Interrupted: Ctrl-C; its `result` holds the best answer so far.
    """
    if rng is None or isinstance(rng, np.random.Generator):
        rng = secrets.randbits(32) if rng is None else int(rng.integers(2**32))
    options = Options(
        k=k,
        coverage=coverage,
        algorithm=algorithm,
        time=time,
        mutations=mutations,
        batch=batch,
        backend=backend,
        threads=threads,
        rng=rng,
        beta=beta,
    )
    network = as_network(network)
    problem, started = pose_problem(network, options, start, require, exclude)
    report = progress or (lambda _: None)
    with closing(set_up(options, problem.graph)) as setup:
        rehearse(setup, lambda: report(Progress("compiling", None, 0, 0.0, 0.0)))
        run = Run(problem, setup.time, setup.mutations)

        def work() -> None:
            run.prove(cheap_bound(problem))
            search(setup, run, started, network._weights, np.random.default_rng(rng))

        interrupted = supervise(
            run,
            work,
            lambda: report(Progress("searching", run.best, run.evaluations, run.seconds(), run.done())),
        )
    result = _result(network, setup, run, int(rng), interrupted)
    if interrupted:
        raise Interrupted(result)
    return result


def _result(network: Network, setup: Setup, run: Run, rng: int, interrupted: bool) -> Result:
    problem = run.problem
    seeds = _final_seeds(run)
    active = count_active(problem.graph, seeds)
    value = active if problem.k else len(seeds)
    if active < (problem.target or run.best or 0):
        raise DltmError(
            f"The answer of {setup.algorithm} failed its recount. This is a bug: please report it."
        )
    return Result(
        network=network,
        seeds=[network.labels[seed] for seed in seeds.tolist()],
        active=active,
        k=problem.k,
        target=problem.target,
        bound=run.bound,
        optimal=value == run.bound,
        algorithm=setup.algorithm,
        backend=setup.backend.name if setup.backend else "cpu",
        threads=setup.threads,
        batch=setup.children,
        rng=rng,
        mutations=run.mutations,
        evaluations=run.evaluations,
        seconds=run.seconds(),
        stopped="interrupted" if interrupted else run.stopped or "finished",
        history=tuple(run.history),
        notices=(*setup.notices, *run.notices),
    )


def _final_seeds(run: Run) -> Indices:
    """The best seeds in file order, filled up to k where fewer did all that can be done."""
    seeds = run.answer()
    missing = (run.problem.k or len(seeds)) - len(seeds)
    spare = run.problem.allowed.copy()
    spare[seeds] = False
    return indices(np.union1d(seeds, np.flatnonzero(spare)[:missing]))
