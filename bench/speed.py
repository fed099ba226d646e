"""Evaluations a second, side by side with the peers, after checking that all give the same Φ.

    python -m bench.speed NETWORK...

Run it in a clone with the `bench` extra, on an idle machine. With a GPU it adds the `cuda` rows.
"""

import argparse
import math
import sys
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from time import perf_counter

import numpy as np

import dltm_gpu as dltm
from bench import evaluators
from bench.workloads import one_swap_neighbours, repeated, unrelated_sets
from dltm_gpu.backends.protocol import Batch
from dltm_gpu.base.cores import usable_cores
from dltm_gpu.devices.diagnosis import diagnose
from dltm_gpu.model.graph import Graph
from dltm_gpu.model.problem import Problem
from dltm_gpu.search.paper.mutation import SeedSet, balanced_mutation

Rates = dict[str, float]
SLOW_SAMPLE = 256
TURNS = 6
GPU_BATCHES = (256, 1024, 4096, 16_384, 65_536)
GENERATION = 8192
RATIOS = (
    ("cpu", "SciPy"),
    ("cpu", "CyNetDiff"),
    ("cpu, all threads", "cpu"),
    (f"cuda, batch {GPU_BATCHES[-1]}", "cpu, all threads"),
)


def fastest_seconds(calls: list[Callable[[], object]], seconds: float) -> list[float]:
    """The fastest time of each call. They take turns, since a shared machine's speed drifts."""
    fastest = [math.inf] * len(calls)
    for _ in range(TURNS):
        for place, call in enumerate(calls):
            end = perf_counter() + seconds / TURNS
            while (started := perf_counter()) < end:
                call()
                fastest[place] = min(fastest[place], perf_counter() - started)
    return fastest


def measure(graph: Graph, batch: Batch, cpu_size: int, seconds: float) -> Rates:
    methods = [
        ("cpu", partial(evaluators.backend, "cpu", 1), cpu_size),
        ("cpu, all threads", partial(evaluators.backend, "cpu", usable_cores()), cpu_size),
        ("numpy", partial(evaluators.backend, "numpy", 1), SLOW_SAMPLE),
        ("SciPy", evaluators.scipy_products, SLOW_SAMPLE),
    ]
    if len(batch.parent):
        methods.append(("incremental", evaluators.incremental, batch.size))
    if find_spec("cynetdiff"):
        methods.append(("CyNetDiff", evaluators.cynetdiff, SLOW_SAMPLE))
    if diagnose().works:
        methods += [
            (f"cuda, batch {size}", partial(evaluators.backend, "cuda", 1), size) for size in GPU_BATCHES
        ]
    expected = evaluators.backend("cpu", 1, graph, batch)()
    calls: list[Callable[[], object]] = []
    for name, prepare, size in methods:
        evaluate = prepare(graph, repeated(batch, size))
        if not np.array_equal(evaluate(), np.resize(expected, size)):
            sys.exit(f"{name} disagrees with the cpu backend.")
        calls.append(evaluate)
    times = fastest_seconds(calls, seconds)
    return {name: size / time for (name, _, size), time in zip(methods, times, strict=True)}


def generation_seconds(graph: Graph, batch: Batch) -> float:
    problem = Problem(graph, len(batch.parent), None, batch.parent[:0], np.ones(graph.n, bool))
    mutation = balanced_mutation(np.random.default_rng(1))
    make = partial(mutation, SeedSet(problem, batch.parent), 0, GENERATION)
    make()
    return fastest_seconds([make], 0.1)[0]


def print_table(title: str, columns: dict[str, Rates]) -> None:
    methods = next(iter(columns.values()))
    rows = [[title, *columns], ["---"] * (1 + len(columns))]
    rows += [[method, *(f"{rates[method]:,.0f}" for rates in columns.values())] for method in methods]
    for ours, peer in RATIOS:
        if ours in methods and peer in methods:
            ratios = (rates[ours] / rates[peer] for rates in columns.values())
            rows.append([f"**{ours} ÷ {peer}**", *(f"{r:,.{2 if r < 10 else 0}f}" for r in ratios)])
    print(*(f"| {' | '.join(row)} |" for row in rows), "", sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("networks", nargs="+", type=Path)
    parser.add_argument("--k", type=int, default=400, help="seeds in a set")
    parser.add_argument("--seconds", type=float, default=1.0, help="time for each measurement")
    options = parser.parse_args()
    related, unrelated, generation = {}, {}, 0.0
    for path in options.networks:
        network, name = dltm.read(path), path.name.split(".")[0]
        graph = network._instance.graph
        neighbours = one_swap_neighbours(graph, options.k)
        related[name] = measure(graph, neighbours, 65_536, options.seconds)
        unrelated[name] = measure(graph, unrelated_sets(graph, options.k), 4096, options.seconds)
        generation = max(generation, generation_seconds(graph, neighbours))
    print(f"Evaluations a second; all threads is {usable_cores()}.\n")
    print_table("One-swap neighbours", related)
    print_table("Unrelated sets", unrelated)
    print(f"Making a generation of {GENERATION:,} children: at most {generation * 1000:.2f} ms")


if __name__ == "__main__":
    main()
