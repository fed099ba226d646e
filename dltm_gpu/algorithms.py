"""What each algorithm's name stands for. Only the chosen one is imported and compiled."""

import numpy as np

from dltm_gpu.defaults import Setup, default_seconds
from dltm_gpu.graph import Floats, Indices
from dltm_gpu.search.run import Leg, Run

SHARE_BEFORE_PROOF = 0.2


def search(setup: Setup, run: Run, start: Indices, weights: Floats, rng: np.random.Generator) -> None:
    """Run the algorithm until it ends or `run` stops it; `run` then holds an answer."""
    if setup.algorithm == "auto":
        _auto(setup, run, start, rng)
    elif setup.algorithm == "batch":
        _batch(setup, run, start, rng)
    elif setup.algorithm == "exact":
        _exact(setup, run, start, rng)
    else:
        _paper(setup, run, start, weights, rng)


def _auto(setup: Setup, run: Run, start: Indices, rng: np.random.Generator) -> None:
    from dltm_gpu.search.auto import auto

    auto(run, start, setup.threads, setup.backend, setup.children, rng)


def _batch(setup: Setup, run: Run, start: Indices, rng: np.random.Generator) -> None:
    from dltm_gpu.search.batch import search_on_backend
    from dltm_gpu.search.starts import greedy_starts

    assert setup.backend
    assert setup.children
    greedy_starts(run, start, setup.threads)
    search_on_backend(run, setup.backend, setup.children, rng)


def _exact(setup: Setup, run: Run, start: Indices, rng: np.random.Generator) -> None:
    from dltm_gpu.proof.exact import prove, too_large

    seconds = default_seconds(run.problem.graph)
    if obstacle := too_large(run.problem):
        run.notices.append(obstacle)
        seconds = run.time_limit or seconds
    elif run.time_limit:
        seconds = min(seconds, SHARE_BEFORE_PROOF * run.time_limit)
    heuristic = Leg(run, seconds, setup.mutations)
    _auto(setup, heuristic, start, rng)
    heuristic.hand_in()
    if not run.over():
        bound = prove(
            run.problem,
            run.answer(),
            seconds=None,
            threads=setup.threads,
            rng=rng,
            should_stop=run.cut_short,
            on_answer=run.count_and_offer,
        )
        run.prove(bound)


def _paper(setup: Setup, run: Run, start: Indices, weights: Floats, rng: np.random.Generator) -> None:
    from dltm_gpu.search.ea import ea
    from dltm_gpu.search.greedy import greedy
    from dltm_gpu.search.lineage import BatchLineage, Lineage, SingleLineage
    from dltm_gpu.search.wea import random_start, removal_key, wea, wea_descent

    algorithm = setup.algorithm
    seeds = random_start(run.problem, start, rng) if algorithm == "wea" else greedy(run, start)
    if algorithm == "greedy":
        return
    lineage: Lineage
    if setup.backend:
        lineage = BatchLineage(run, seeds, setup.backend, setup.children or 1)
    else:
        lineage = SingleLineage(run, seeds)
    if algorithm == "wea":
        wea(lineage, rng)
    elif algorithm in ("ea", "fea"):
        ea(lineage, rng, setup.beta if algorithm == "fea" else None)
    else:
        wea_descent(lineage, rng, removal_key(algorithm, run.problem.graph, weights))
