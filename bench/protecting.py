"""Protection beside published optima, beside simple choices under draws, and at scale.

    python -m bench.protecting DATA [--part banks|cores|exact|draws|rumours|scale]

Run it on an idle machine. DATA is the folder of public networks.
"""

import argparse
import resource
import runpy
import tempfile
from collections.abc import Hashable
from pathlib import Path
from time import perf_counter
from typing import Any

import networkx as nx
import numpy as np

import dltm_gpu as dltm
from bench.uncertainty import print_header, print_row

CORES = (
    ("snap/facebook_combined.txt", 17, 250, 2533),
    ("snap/facebook_combined.txt", 20, 20, 1967),
    ("protect/ca-HepPh.txt.gz", 4, 250, 6978),
    ("protect/Brightkite.txt.gz", 2, 250, 35267),
    ("protect/Northeastern19.txt.gz", 33, 250, 7589),
    ("protect/Brightkite.txt.gz", 20, 20, 1181),
)
"""The file, K, the protected, and the most who are known to stay (Kroger, Validi and Hicks)."""
MODELS: tuple[dict[str, Any], ...] = (
    {"thresholds": 0.3, "uncertainty": 0.05},
    {"uncertainty": "full"},
    {"independent_cascade": "degree"},
)
SEEDS, PROTECTED, SAMPLES = 50, 30, 4000
ASSETS = {"values": "assets"}
THREE = [range(1, 6), range(6, 26), range(2, 39, 3)]
BANKS: tuple[tuple[int, dict[str, Any]], ...] = (
    (200, {"seeds": range(1, 6), "reinforce": True, "budget": 1000, **ASSETS}),
    (200, {"seeds": range(1, 6), "cut": True, "k": 5, **ASSETS}),
    (800, {"seeds": range(1, 11), "reinforce": True, "budget": 1000, **ASSETS}),
    (800, {"seeds": range(1, 11), "cut": True, "k": 20, **ASSETS}),
    (200, {"scenarios": THREE, "reinforce": True, "budget": 1500, **ASSETS}),
    (200, {"against": 2, "k": 4}),
    (200, {"against": 2, "reinforce": True, "budget": 300}),
    (200, {"against": 2, "cut": True, "k": 6}),
    (800, {"spontaneous": "pd", "at_most": "5%", "confidence": 0.999, "costs": "capital", **ASSETS}),
)


def unravelling(path: Path, core: int) -> tuple[dltm.Network, list[Hashable]]:
    """A vertex leaves once fewer than `core` of its neighbours stay."""
    network = dltm.read(path, directed=False, weights="unit")
    degrees = network._instance.graph.in_degree()
    seeds = [label for label, degree in zip(network.labels, degrees, strict=True) if degree < core]
    return dltm.spread(network, [], thresholds=np.maximum(degrees - core + 1, 1)).network, seeds


def anchored(data: Path, rows: Any, **effort: Any) -> None:
    print_header(
        "Network",
        "K",
        "Protected",
        "With none",
        "Best known",
        "Ours",
        "Share of its gain",
        "At most",
        "Seconds",
    )
    for path, core, k, best in rows:
        network, seeds = unravelling(data / path, core)
        found = dltm.protect(network, seeds, k=k, protect_seeds=True, rng=1, **effort)
        none, stay, most = (
            network.vertices - found.unprotected,
            *(network.vertices - own - k for own in (found.value, found.bound or 0)),
        )
        name, share = Path(path).name.partition(".")[0], (stay - none) / (best - none)
        print_row(name, core, k, none, best, stay, f"{share:.1%}", most, f"{found.seconds:.0f}")


def draws(data: Path) -> None:
    print_header(
        "Network", "Model", "With none", "Degree", "PageRank", "Busiest neighbours", "`protect`, 10 s"
    )
    for name in "ca-GrQc", "Wiki-Vote", "facebook_combined":
        for model in MODELS:
            given = {key: own for key, own in model.items() if key != "thresholds"}
            network = dltm.read(data / f"paper/{name}_const.dltm.gz", thresholds=model.get("thresholds"))
            graph = network.to_networkx().to_directed()
            by_degree = sorted(graph, key=lambda vertex: -graph.out_degree[vertex])
            seeds = np.random.default_rng(1).choice(by_degree[: 20 * SEEDS], SEEDS, replace=False).tolist()
            ranks, near = nx.pagerank(graph.reverse(), weight=None), nx.node_boundary(graph, seeds)
            rankings = (
                by_degree,
                sorted(graph, key=lambda own: -ranks[own]),
                [own for own in by_degree if own in near],
            )
            choices = [
                [],
                *([own for own in ranking if own not in seeds][:PROTECTED] for ranking in rankings),
            ]
            choices.append(dltm.protect(network, seeds, k=PROTECTED, time=10, rng=1, **given).protected)
            means = (
                dltm.evaluate(network, [seeds], block=own, samples=SAMPLES, **given)[0] for own in choices
            )
            print_row(
                name,
                ", ".join(f"{key} {own}" for key, own in model.items()),
                *(f"{own:.0f}" for own in means),
            )


def banking_system(data: Path, count: int, rng: int) -> dltm.Network:
    maker = runpy.run_path(str(data / "banks.py"))
    with tempfile.TemporaryDirectory() as folder:
        maker["write"](*maker["make"](count, rng), folder)
        ends, banks = "borrower,lender,exposure", Path(folder, "banks.csv")
        return dltm.read(
            Path(folder, "loans.csv"), directed=True, columns=ends, nodes=banks, thresholds="capital"
        )


def banks(data: Path, rng: int = 1, rows: Any = BANKS) -> None:
    print_header("Banks", "Question", "With none", "Rules", "Ours", "Cost", "Bound", "Seconds")
    for count, question in rows:
        asked = dict(question)
        if "seeds" in asked:
            asked["seeds"] = [f"Bank {number}" for number in asked["seeds"]]
        if "scenarios" in asked:
            asked["scenarios"] = [[f"Bank {number}" for number in own] for own in asked["scenarios"]]
        found = dltm.protect(banking_system(data, count, rng), time=20, rng=1, **asked)
        figures = found.unprotected, min(rule.value for rule in found.rules), found.reach, found.cost
        name = ", ".join(f"{key} {own}" for key, own in question.items() if key not in ("seeds", "values"))
        bound = "proven" if found.optimal else found.bound
        print_row(count, name, *(f"{own:,.0f}" for own in figures), bound, f"{found.seconds:.1f}")


def rumours(data: Path) -> None:
    print_header(
        "Network", "Probability", "With none", "Betweenness", "The seeds' likeliest ties", "Ours, 10 s"
    )
    for name, chance in ("ca-GrQc", "degree"), ("ca-GrQc", 0.1), ("Wiki-Vote", "degree"), ("Wiki-Vote", 0.03):
        network = dltm.read(data / f"paper/{name}_const.dltm.gz")
        graph, model = network.to_networkx(), {"independent_cascade": chance}
        degree = graph.out_degree if network.directed else graph.degree
        hubs = sorted(graph, key=lambda vertex: -degree[vertex])[:400]
        seeds = np.random.default_rng(1).choice(hubs, 20, replace=False).tolist()
        central, inward = nx.edge_betweenness_centrality(graph, 200, seed=1), graph.to_directed().in_degree
        likely = sorted(
            nx.edge_boundary(graph, seeds),
            key=lambda arc: (inward[arc[1]] * (chance == "degree"), -degree[arc[1]]),
        )
        ours = dltm.protect(network, seeds, cut=True, k=50, time=10, rng=1, **model).cuts
        plans = [], sorted(central, key=central.get)[-50:], likely[:50], ours
        means = (dltm.spread(network, seeds, cuts=own, samples=SAMPLES, **model).reach for own in plans)
        print_row(name, chance, *(f"{own:.0f}" for own in means))


def scale(_: Path) -> None:
    print_header("Means", "With none", "By value", "By degree", "Ours", "Seconds in all", "Peak so far, MB")
    network = dltm.generate(vertices=10**5, weights="random:1:100", thresholds=0.3, rng=1)
    rng = np.random.default_rng(1)
    seeds, values = rng.choice(10**5, 7000, replace=False).astype(str).tolist(), rng.integers(1, 10, 10**5)
    dltm.protect(nx.karate_club_graph(), [0], k=1, thresholds=0.1)
    for means in {"k": 500}, {"reinforce": True, "budget": 50_000}, {"cut": True, "k": 2000}:
        since = perf_counter()
        found = dltm.protect(network, seeds, values=values, time=30, rng=1, **means)
        found.summary(), found.to_frame()
        seconds, megabytes = perf_counter() - since, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        figures = found.unprotected, *(rule.value for rule in found.rules), found.value
        print_row(means, *(f"{own:,}" for own in figures), f"{seconds:.1f}", f"{megabytes:,.0f}")


PARTS = {
    "scale": scale,
    "banks": banks,
    "rumours": rumours,
    "cores": lambda data: anchored(data, CORES, time=30),
    "exact": lambda data: anchored(data, CORES[0:3:2], time=120, algorithm="exact"),
    "draws": draws,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--part", choices=PARTS)
    arguments = parser.parse_args()
    for name in [arguments.part] if arguments.part else PARTS:
        PARTS[name](arguments.data)


if __name__ == "__main__":
    main()
