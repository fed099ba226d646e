"""Independent cascade below, near and above the point where it catches, beside simple rules and IMM.

    python -m bench.cascades [DATA] [--vertices 20000] [--k 100] [--seconds 2]

With DATA, two public networks come first. IMM needs the `bench` extra, and gets five times our time.
"""

import argparse
import heapq
import multiprocessing
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import dltm_gpu as dltm
from bench.families import network_of
from dltm_gpu.model.graph import Graph

FAMILIES = "uniform 10", "small world", "communities", "scale-free", "directed"
REGIMES = {"below": 0.6, "near": 1.1, "above": 2.5}
"""How many further vertices each active one activates at first."""
PUBLIC = {"protect/Brightkite.txt.gz": 14_346, "majority/email-Enron.txt": 11_277}
"""With PaC-IM's means for 1,000 seeds and a probability of 0.1."""
SAMPLES, PATIENCE = 2000, 5


def degree_discount(graph: Graph, k: int, chance: float) -> list[int]:
    """After Chen, Wang and Yang (2009)."""
    degree, seeded, seeds = graph.out_degree().astype(float), np.zeros(graph.n), {}
    heap = sorted(zip(-degree, range(graph.n), strict=True))
    while len(seeds) < k:
        key, vertex = heapq.heappop(heap)
        score = (
            degree[vertex] - 2 * seeded[vertex] - (degree[vertex] - seeded[vertex]) * seeded[vertex] * chance
        )
        if score < -key:
            heapq.heappush(heap, (-score, vertex))
        else:
            seeds[vertex] = True
            seeded[graph.out_head[graph.out_start[vertex] : graph.out_start[vertex + 1]]] += 1
    return list(seeds)


def imm(graph: Graph, k: int, chance: float) -> list[int]:
    import pynetim

    arcs = list(zip(graph.out_tail().tolist(), graph.out_head.tolist(), strict=True))
    peer = pynetim.IMGraph(arcs, [chance] * len(arcs), directed=True, renumber=False)
    return list(pynetim.IMMAlgorithm(peer, "IC", 0.1, random_seed=1).run(k))


def row(name: str, network: dltm.Network, k: int, chance: float, seconds: float) -> str:
    graph = network._instance.graph
    others = [np.argsort(-graph.out_degree(), kind="stable")[:k], degree_discount(graph, k, chance)]
    if find_spec("pynetim"):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            (answer := pool.apply_async(imm, (graph, k, chance))).wait(PATIENCE * seconds)
            others += [answer.get()] if answer.ready() else []
    ours = dltm.solve(network, k=k, independent_cascade=chance, time=seconds, threads=1, rng=1, backend="cpu")
    sets = [ours.seeds, *([network.labels[vertex] for vertex in own] for own in others)]
    means = dltm.evaluate(network, sets, independent_cascade=chance, samples=SAMPLES, backend="cpu")
    cells = [f"{mean:,.0f}" for mean in means] + ["none"] * (4 - len(means))
    return f"| {name} | {chance:.3f} | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, nargs="?")
    parser.add_argument("--vertices", type=int, default=20_000)
    parser.add_argument("--k", type=int, default=100)
    parser.add_argument("--seconds", type=float, default=2)
    options = parser.parse_args()
    print("| Network | Probability | dltm-gpu | Degree | Degree discount | IMM |\n| --- |" + " ---: |" * 5)
    for path, peer in PUBLIC.items() if options.data else ():
        network = dltm.read(options.data / path, directed=False)
        print(
            row(f"{Path(path).name.split('.')[0]}, where PaC-IM has {peer:,}", network, 1000, 0.1, 3),
            flush=True,
        )
    for family in FAMILIES:
        graph = (network := network_of(family, options.vertices, None))._instance.graph
        onward = graph.out_degree()[graph.out_head].mean() - (not network.directed)
        for regime, factor in REGIMES.items():
            print(
                row(f"{family}, {regime}", network, options.k, factor / onward, options.seconds), flush=True
            )


if __name__ == "__main__":
    main()
