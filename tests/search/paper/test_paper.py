"""The paper's algorithms."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

import dltm_gpu as dltm
from dltm_gpu.backends.protocol import batch_of
from dltm_gpu.backends.reference import NumpyBackend
from dltm_gpu.model.graph import graph_from_arcs, indices
from dltm_gpu.search.pace import Generations
from dltm_gpu.search.paper.evolution import BatchLineage
from dltm_gpu.search.run import Run
from tests.search.problems import medium_network, plain_problem

TABLE = tomllib.loads((Path(__file__).parents[3] / "bench/table1.toml").read_text("utf-8"))["instance"]
GOALS = {"wea": {"k": 30}} | {
    name: {"coverage": 0.75} for name in ("wea-v1", "wea-v2", "wea-v3", "ea", "fea")
}


@pytest.mark.parametrize("row", TABLE, ids=lambda row: Path(row["path"]).name)
def test_greedy_gives_the_published_size(data, row):
    network = dltm.read(row["path"].replace("$DLTM_DATA", str(data)))
    assert dltm.solve(network, coverage=0.75, algorithm="greedy").size == row["reference"]["greedy"]


@pytest.mark.parametrize(("algorithm", "column"), [("ea", "EA"), ("fea", "FEA"), ("wea-v3", "WEA v3")])
def test_a_run_is_near_the_published_mean(data, algorithm, column):
    network = dltm.read(TABLE[0]["path"].replace("$DLTM_DATA", str(data)))
    result = dltm.solve(network, coverage=0.75, algorithm=algorithm, rng=1)
    assert result.mutations == 10_000
    assert result.size == pytest.approx(TABLE[0]["reference"][column], rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("batch", [1, 70])
@pytest.mark.parametrize("algorithm", GOALS)
def test_every_backend_and_thread_count_gives_one_answer(emulated_gpu, algorithm, batch):
    network = medium_network()
    options = {**GOALS[algorithm], "algorithm": algorithm, "batch": batch, "mutations": 600, "rng": 5}
    first, *others = (
        dltm.solve(network, backend=backend, threads=threads, **options)
        for backend, threads in [("numpy", 1), ("cpu", 1), ("cpu", 3), ("cuda", 1)]
    )
    assert len(first.history) > 1
    for other in others:
        assert (other.seeds, other.mutations, other.stopped) == (first.seeds, 600, "mutations")
        assert [step[1:] for step in other.history] == [step[1:] for step in first.history]
    assert others[-1].backend == ("cuda" if batch > 1 else "cpu")
    assert ("no batch for the cuda backend" in " ".join(others[-1].notices)) == (batch == 1)


def test_greedy_skips_what_is_active_and_breaks_ties_by_file_order():
    edges = [("a", "b"), ("b", "c"), ("c", "d"), ("y", "z"), ("w", "x")]
    network = dltm.Network.from_edges(edges, directed=True)
    assert dltm.solve(network, k=2, algorithm="greedy").seeds == ["a", "y"]


@pytest.mark.parametrize(("algorithm", "dropped"), [("wea-v1", "a"), ("wea-v2", "b"), ("wea-v3", "c")])
def test_each_descent_drops_the_seed_that_its_own_key_puts_last(algorithm, dropped):
    # Out-degrees 1, 2, 2; weights 30, 2, 40; influences 1, 1, 0.4.
    arcs = [("a", "p", 30), ("b", "q", 1), ("b", "r", 1), ("c", "s", 20), ("c", "t", 20)]
    needs = {"a": 1, "b": 1, "c": 1, "p": 30, "q": 2, "r": 2, "s": 100, "t": 100}
    network = dltm.Network.from_edges(arcs, directed=True, thresholds=needs)
    result = dltm.solve(network, coverage="2/8", algorithm=algorithm, start=[*"abc"], mutations=0)
    assert dropped not in result.seeds
    assert result.active >= 2


@pytest.mark.parametrize(("prefer_small", "expected"), [(False, [0, 1, 2, 3]), (True, [1, 2])])
def test_the_first_of_the_best_children_wins(prefer_small, expected):
    graph = graph_from_arcs([], [], [], np.ones(6))
    lineage = BatchLineage(
        Run(plain_problem(graph, target=2)), indices([0, 1, 2]), NumpyBackend(graph), Generations(5, 5)
    )
    children = [[0, 1], [0], [3], [1], [4]]
    lineage.breed(lambda parent, *_: batch_of(parent.seeds(), children), 2, prefer_small=prefer_small)
    assert sorted(lineage.parent.seeds()) == expected
