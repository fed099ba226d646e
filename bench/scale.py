"""Time and memory on generated heavy-tailed networks, at one size and at a tenth of it.

    python -m bench.scale [--vertices 1000000] [--time 60]

The larger is also solved on one thread, and on all for a part of the time. Each solve runs in a process of
its own, so that its peak memory is its own. It needs Linux.
"""

import argparse
import multiprocessing
import resource
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from time import perf_counter

import dltm_gpu as dltm
from dltm_gpu.model.graph import indices
from dltm_gpu.model.problem import Problem
from dltm_gpu.present.dltm_file import write_dltm
from dltm_gpu.search.adjusting import complete_by_score

COLUMNS = (
    "Vertices",
    "Goal",
    "Threads",
    "`--time`",
    "Read, s",
    "First answer, s",
    "In all, s",
    "Peak, MB",
    "By degree",
    "Answer",
)


def write_network(path: Path, vertices: int) -> None:
    write_dltm(dltm.generate(vertices=vertices, degree=10, weights="random:1:100")._instance, path)
    # Compiles, if that is still to do.
    dltm.solve(dltm.generate(vertices=100), k=2, uncertainty=0.1, mutations=0).summary()


def measure(path: Path, goal: dict[str, float], seconds: float, threads: int | None) -> list[str]:
    started = perf_counter()
    network = dltm.read(path)
    read = perf_counter() - started
    result = dltm.solve(network, **goal, time=seconds, threads=threads, rng=1, backend="cpu")
    expected = result.expected
    in_all, peak = perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    graph, nobody = network._instance.graph, indices([])
    problem = Problem(graph, result.k, result.target, nobody, graph.threshold > 0)
    seeds, active = complete_by_score(problem, nobody, graph.out_degree())
    values = (active, result.active) if result.k else (len(seeds), result.size)
    if expected:
        by_degree = dltm.evaluate(
            network, [network._instance.labels_of(seeds)], uncertainty=result.uncertainty
        )
        values = by_degree[0], expected.mean
    return [
        f"{network.vertices:,}",
        " ".join(f"`--{name} {value}`" for name, value in goal.items()),
        str(result.threads),
        f"{seconds:g}",
        *(f"{time:.2f}" for time in (read, result.history[0].seconds, in_all)),
        *(f"{number:,.0f}" for number in (peak, *values)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--vertices", type=int, default=1_000_000)
    parser.add_argument("--time", type=float, default=60, help="for the larger size; the smaller has a tenth")
    options = parser.parse_args()
    print(f"| {' | '.join(COLUMNS)} |\n|{' --- |' * len(COLUMNS)}")
    fresh = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1)
    with fresh, tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "network.dltm")
        for part in (10, 1):
            fresh.submit(write_network, path, options.vertices // part).result()
            goals = [{"k": 1000}, {"coverage": 0.75}, {"k": 1000, "uncertainty": 0.05}]
            cases = [(goal, options.time / part, None) for goal in goals]
            if part == 1:
                cases += [
                    (goal, *limit)
                    for goal in goals[:2]
                    for limit in ((options.time, 1), (options.time * 35 / 60, None))
                ]
            for case in cases:
                row = fresh.submit(measure, path, *case).result()
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
