"""Answers under uncertain thresholds, and the classic models side by side with PyNetIM and CyNetDiff.

    python -m bench.uncertainty DATA [--part ranges|classic|independent]

Run it in a clone with the `bench` extra, on an idle machine. DATA is the folder of public networks.
"""

import argparse
from array import array
from collections.abc import Callable, Hashable, Iterable
from functools import partial
from pathlib import Path
from statistics import fmean, median
from time import perf_counter
from typing import Any

import numpy as np

import dltm_gpu as dltm
from bench.speed import fastest_seconds

RANGES = (
    ("ca-GrQc", 400, 0.8, 0.05),
    ("facebook_combined", 400, 0.8, 0.05),
    ("Wiki-Vote", 400, 0.8, 0.05),
    ("p2p-Gnutella08", 150, 0.8, 0.05),
    ("ca-GrQc", 100, 0.5, 0.2),
    ("Wiki-Vote", 100, 0.5, 0.2),
    ("p2p-Gnutella08", 50, 0.7, 0.2),
)
CLASSIC = (
    ("snap/NetHEPT.txt.gz", 50, {"directed": True, "weights": "unit"}),
    ("paper/ca-GrQc_const.dltm.gz", 100, {}),
    ("paper/facebook_combined_const.dltm.gz", 100, {}),
)
INDEPENDENT = ("ca-GrQc", "degree"), ("Wiki-Vote", "degree"), ("facebook_combined", 0.01)
SAMPLES = 20_000
AGAINST_PEERS = "Network", "k", "PyNetIM, IMM", "dltm-gpu", "Sampling ÷ CyNetDiff", "Its mean and ours"
RUNS = 5
TIMED_DRAWS = 1000


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def print_header(*names: str) -> None:
    print()
    print_row(*names)
    print_row(*["---"] * len(names))


def by_degree(network: dltm.Network, k: int) -> list[Hashable]:
    instance = network._instance
    return instance.labels_of(np.argsort(-instance.graph.out_degree(), kind="stable")[:k])


def ranges(data: Path, seconds: float) -> None:
    print_header("Network", "k", "Shares", "By degree", "Solved as exact", "Solved with `--uncertainty`")
    for name, k, share, width in RANGES:
        network = dltm.read(data / f"paper/{name}_const.dltm.gz", thresholds=share)
        others = [by_degree(network, k), dltm.solve(network, k=k, time=seconds / 4, rng=1).seeds]
        means = dltm.evaluate(network, others, uncertainty=width, samples=SAMPLES // 4)
        ours = dltm.solve(network, k=k, uncertainty=width, samples=SAMPLES // 4, time=seconds, rng=1).expected
        assert ours
        print_row(
            name,
            k,
            f"{share} ± {width}",
            *(f"{mean:.0f}" for mean in means),
            f"{ours.mean:.0f} ± {ours.error:.0f}",
        )


def timed(call: Callable[[], Iterable[Hashable]]) -> tuple[float, list[Hashable]]:
    started = perf_counter()
    seeds = list(call())
    return perf_counter() - started, seeds


def against_imm(
    network: dltm.Network, k: int, shares: np.ndarray, model: dict[str, Any]
) -> tuple[list[str], list[Hashable]]:
    """Our time includes the guarantee and 1,000 reported draws. All seeds are judged on the same draws."""
    import pynetim

    graph = network._instance.graph
    arcs = list(zip(graph.out_tail().tolist(), graph.out_head.tolist(), strict=True))
    peer = pynetim.IMGraph(arcs, shares.tolist(), directed=True, renumber=False)

    def imm(rng: int) -> list[Hashable]:
        solver = pynetim.IMMAlgorithm(peer, "LT" if "uncertainty" in model else "IC", 0.1, random_seed=rng)
        return [network.labels[seed] for seed in solver.run(k)]

    def ours(rng: int) -> list[Hashable]:
        return dltm.solve(network, k=k, rng=rng, **model).to_dict()["seeds"]

    ours(0)
    runs = [[timed(partial(solver, rng)) for solver in (imm, ours)] for rng in range(1, RUNS + 1)]
    cells = []
    for own in zip(*runs, strict=True):
        times, seed_sets = zip(*own, strict=True)
        means = dltm.evaluate(network, seed_sets, samples=SAMPLES, **model)
        cells.append(f"{means.mean():.1f} in {median(times):.2f} s")
    return cells, runs[0][1][1]


def against_cynetdiff(
    network: dltm.Network, seeds: list[Hashable], shares: np.ndarray, keywords: dict[str, Any]
) -> list[str]:
    from cynetdiff.models import IndependentCascadeModel, LinearThresholdModel

    graph = network._instance.graph
    starts, heads = array("I", graph.out_start[:-1].tolist()), array("I", graph.out_head.tolist())
    if "uncertainty" in keywords:
        model = LinearThresholdModel(starts, heads, influence=array("f", shares.tolist()), rng=1)
    else:
        model = IndependentCascadeModel(starts, heads, activation_probs=array("f", shares.tolist()), rng=1)
    model.set_seeds(network._instance.indices(seeds, "seeds").tolist())
    counts: list[int] = []

    def peer() -> None:
        for _ in range(TIMED_DRAWS // 10):
            model.reset_model()
            model.advance_until_completion()
            counts.append(model.get_num_activated_nodes())

    settings = keywords | {"samples": TIMED_DRAWS, "backend": "cpu", "threads": 1}
    ours = partial(dltm.evaluate, network, [seeds], **settings)
    theirs, own = fastest_seconds([peer, ours], 4)
    error = np.std(counts) / len(counts) ** 0.5
    return [
        f"{10 * theirs / own:.0f}×",
        f"{fmean(counts):.0f} ± {error:.0f} and {ours(samples=SAMPLES)[0]:.0f}",
    ]


def classic(data: Path) -> None:
    print_header(*AGAINST_PEERS)
    for path, k, options in CLASSIC:
        network = dltm.read(data / path, **options)
        graph = network._instance.graph
        shares = graph.out_weight / graph.inflow()[graph.out_head]
        against_peers(Path(path).name.partition(".")[0], network, k, shares, {"uncertainty": "full"})


def independent(data: Path) -> None:
    print_header(*AGAINST_PEERS)
    for name, chance in INDEPENDENT:
        network = dltm.read(data / f"paper/{name}_const.dltm.gz")
        graph = network._instance.graph
        chances = (
            1 / graph.in_degree()[graph.out_head] if chance == "degree" else np.full(network.arcs, chance)
        )
        against_peers(
            f"{name}, {chance}", network, 50, chances, {"independent_cascade": chance, "threads": 1}
        )


def against_peers(
    name: str, network: dltm.Network, k: int, shares: np.ndarray, model: dict[str, Any]
) -> None:
    cells, seeds = against_imm(network, k, shares, model)
    print_row(name, k, *cells, *against_cynetdiff(network, seeds, shares, model))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--part", choices=["ranges", "classic", "independent"])
    parser.add_argument("--time", type=float, default=20, help="seconds for each search under ranges")
    options = parser.parse_args()
    if options.part in (None, "ranges"):
        ranges(options.data, options.time)
    if options.part in (None, "classic"):
        classic(options.data)
    if options.part in (None, "independent"):
        independent(options.data)


if __name__ == "__main__":
    main()
