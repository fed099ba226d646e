"""Trying every seed set of one size. Where they are few, that ends long before a solver does."""

import math
from contextlib import closing
from itertools import chain, combinations, islice

import numpy as np

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.protocol import rows_batch
from dltm_gpu.proof.remainder import remainder_of
from dltm_gpu.search.run import Run

MOST_WORK = 10**10
"""Sets × vertices and arcs."""
BATCH_WORK = 10**7
LEAST_SET_WORK = 500


def enumerate_sets(run: Run, threads: int, most_work: float = MOST_WORK) -> None:
    """Those of size k, or for a target each size from the bound up, for as long as they are few."""
    problem = run.problem
    if problem.costs is not None or problem.quotas or problem.graph.elements * problem.graph.n > most_work:
        return
    candidates = np.flatnonzero(remainder_of(problem).undecided & problem.free()).tolist()
    if not problem.target:
        if _try_all(run, candidates, problem.most_cost, threads, most_work):
            run.prove(int(run.best or 0))
        return
    while run.bound is not None and _try_all(run, candidates, size := run.bound, threads, most_work):
        run.prove(size + 1)  # Had a set of that size reached the target, it would have ended the run.


def _try_all(run: Run, candidates: list[int], size: int, threads: int, most_work: float) -> bool:
    """Offer each batch's best seeds. False if they are too many, or once the run has ended."""
    problem = run.problem
    spare = min(size - len(problem.required), len(candidates))
    work = max(problem.graph.elements, LEAST_SET_WORK)
    if spare < 1 or math.comb(len(candidates), spare) * work > most_work:
        return False
    sets, at_once = combinations(candidates, spare), max(64, BATCH_WORK // work)
    with closing(CpuBackend(problem.graph, threads)) as backend:
        while len(flips := np.fromiter(chain.from_iterable(islice(sets, at_once)), np.uint32)):
            batch = rows_batch(problem.required, flips.reshape(-1, spare))
            further = batch.flips_of(int(backend.spread(batch).argmax()))
            run.count_and_offer(problem.with_required(further))
            if run.cut_short():
                return False
    return True
