"""From a caller's goal and vertex lists to a `Problem` that is known to have an answer."""

from collections.abc import Hashable, Iterable

import numpy as np

from dltm_gpu.errors import InputError
from dltm_gpu.graph import Indices, indices
from dltm_gpu.network import Network
from dltm_gpu.options import Options
from dltm_gpu.search.problem import Problem
from dltm_gpu.simulation import count_active

Labels = Iterable[Hashable] | None


def pose_problem(
    network: Network, options: Options, start: Labels, require: Labels, exclude: Labels
) -> tuple[Problem, Indices]:
    """The problem, and the seeds to start from, the required ones among them."""
    n, k = network.vertices, None if options.k is None else int(options.k)
    required, started, excluded = (
        network._indices(() if labels is None else labels, role)
        for labels, role in ((require, "--require"), (start, "--start"), (exclude, "--exclude"))
    )
    allowed = np.ones(n, bool)
    allowed[excluded] = False
    for seeds, role in ((required, "--require"), (started, "--start")):
        if len(clashes := seeds[~allowed[seeds]]):
            raise InputError(
                f"{network.labels[clashes[0]]!r} is in both {role} and --exclude "
                f"({len(clashes):,} in all). Take it out of one of them."
            )
    problem = Problem(network._graph, k, options.target(n), required, allowed)
    started = indices(np.union1d(required, started))
    if k is not None:
        _check_size(problem, k, len(started))
    elif len(excluded):
        _check_reach(problem)
    return problem, started


def _check_size(problem: Problem, k: int, started: int) -> None:
    n, allowed, required = problem.graph.n, int(problem.allowed.sum()), len(problem.required)
    if k > n:
        raise InputError(f"--k is {k:,}, but the network has only {n:,} vertices. Choose k from 1 to {n:,}.")
    if k > allowed:
        raise InputError(
            f"--k is {k:,}, but --exclude leaves only {allowed:,} vertices. Lower k, or exclude fewer."
        )
    if k < required:
        raise InputError(
            f"--k is {k:,}, but --require lists {required:,} vertices. Raise k, or require fewer."
        )
    if k < started:
        lists = "--start and --require list" if required else "--start lists"
        raise InputError(f"--k is {k:,}, but {lists} {started:,} vertices. Raise k, or start from fewer.")


def _check_reach(problem: Problem) -> None:
    n = problem.graph.n
    most = count_active(problem.graph, indices(np.flatnonzero(problem.allowed)))
    if most < problem.enough_active:
        raise InputError(
            f"The coverage asks for {problem.enough_active:,} active vertices, but without the excluded "
            f"seeds at most {most:,} of {n:,} can be reached. "
            + (f"Ask for --coverage {most}/{n} or less, or exclude fewer." if most else "Exclude fewer.")
        )
