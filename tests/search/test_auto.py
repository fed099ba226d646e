"""The default solver, and `batch`."""

from itertools import pairwise

import numpy as np
import pytest

import dltm_gpu as dltm
from dltm_gpu.search import auto
from tests.samples import random_graph
from tests.search.problems import best_spread, network_of

GOALS = [{"k": 60}, {"coverage": 0.75}, {"coverage": 1}]


def roomy_network():
    """Its greedy starts leave much to gain, whatever the goal."""
    return dltm.generate("small-world", vertices=500, degree=8, weights="random:1:100", thresholds=0.6, rng=1)


@pytest.mark.parametrize("algorithm", ["auto", "batch", "exact"])
@pytest.mark.parametrize("seed", range(8))
def test_small_networks_are_solved_to_the_optimum(algorithm, seed):
    graph = random_graph(np.random.default_rng(seed), 13, symmetric=seed % 2 == 0)
    network, best = network_of(graph), [0, *(best_spread(graph, k) for k in (1, 2, 3))]
    options = {"algorithm": algorithm, "rng": seed, "mutations": None if algorithm == "exact" else 6000}
    most = dltm.solve(network, k=3, **options)
    fewest = dltm.solve(network, coverage=f"{best[3]}/13", **options)
    assert most.active == best[3] <= most.bound
    assert fewest.size == best.index(best[3]) >= fewest.bound
    assert (most.optimal, fewest.optimal) == (most.bound == most.active, fewest.bound == fewest.size)
    assert algorithm != "exact" or (most.optimal and fewest.optimal)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("goal", GOALS, ids=str)
def test_a_budget_of_mutations_repeats_and_improves_on_the_starts(goal, threads):
    network = roomy_network()
    start, first, second = (
        dltm.solve(network, **goal, mutations=mutations, threads=threads, rng=2, backend="cpu")
        for mutations in (0, 20_000, 20_000)
    )
    assert (first.seeds, first.mutations) == (second.seeds, 20_000)
    assert first.active > start.active if "k" in goal else first.size < start.size


@pytest.mark.parametrize(
    "goal",
    [
        *GOALS,
        {"budget": 400, "costs": "degree", "values": "degree"},
        {"k": 60, "deadline": 2},
        {"k": 60, "uncertainty": 0.1, "samples": 32},
        {"coverage": 0.5, "uncertainty": 0.1, "samples": 32, "deadline": 3},
    ],
    ids=str,
)
@pytest.mark.slow
def test_batch_gives_one_answer_on_every_backend(emulated_gpu, goal):
    is_drawn = "uncertainty" in goal
    network = dltm.generate(vertices=100, degree=4, thresholds=0.9) if is_drawn else roomy_network()
    options = {"algorithm": "batch", "batch": 16 if is_drawn else 96, "mutations": 400 if is_drawn else 3000}
    results = [
        dltm.solve(
            network,
            **goal | ({"k": 10} if is_drawn and "k" in goal else {}),
            **options,
            rng=1,
            backend=backend,
            threads=threads,
        )
        for backend, threads in (("numpy", 1), ("cpu", 3), ("cuda", 1))
    ]
    assert [result.backend for result in results] == ["numpy", "cpu", "cuda"]
    assert len({(tuple(result.seeds), result.evaluations) for result in results}) == 1
    assert results[0].history[-1].mutations > 0 or goal not in GOALS[:2]
    assert any(launch.kernel == "conclude_step" and launch.work.any() for launch in emulated_gpu.launches)


@pytest.mark.slow
def test_the_gpu_and_the_chains_exchange_their_best(emulated_gpu, monkeypatch):
    rounds = []

    def recorded(jobs, sub_runs, side_by_side=auto.side_by_side):
        before = [sub_run.best for sub_run in sub_runs]
        side_by_side(jobs, sub_runs)
        rounds.append((before, [sub_run.best for sub_run in sub_runs]))

    dltm.solve(roomy_network(), k=60, mutations=0)  # The first solve warms up, with rounds of its own.
    monkeypatch.setattr(auto, "side_by_side", recorded)
    result = dltm.solve(roomy_network(), k=60, mutations=20_000, batch=32, threads=1, rng=1)
    assert result.backend == "cuda"
    assert len(emulated_gpu.launches) > 10
    assert any(after[-1] > before[-1] for before, after in rounds)
    assert any(after[0] > before[0] for before, after in rounds)
    for (_, ended), (began, _) in pairwise(rounds):
        assert began == [max(ended)] * 2
    assert result.active == max(rounds[-1][1])


@pytest.mark.parametrize(
    ("name", "least"), [("ca-GrQc_const", 1380), ("facebook_combined_const", 1120), ("Wiki-Vote_const", 1110)]
)
def test_a_short_batch_search(data, name, least):
    network = dltm.read(data / f"paper/{name}.dltm.gz")
    assert dltm.solve(network, k=400, algorithm="batch", batch=256, mutations=102_400, rng=1).active >= least


def test_the_price_settles_even_in_few_steps(data):
    network = dltm.read(data / "paper/Wiki-Vote_const.dltm.gz")
    options = {"k": 400, "algorithm": "batch", "batch": 1024, "rng": 1}
    start, found = (dltm.solve(network, **options, mutations=count) for count in (0, 102_400))
    assert found.active > 1.25 * start.active


@pytest.mark.slow
def test_a_cascade_that_dies_or_takes_all_beats_the_published_size(data):
    network = dltm.read(data / "majority/socfb-Mich67.mtx", thresholds="majority")
    assert dltm.solve(network, coverage=1, mutations=24_000, threads=2, rng=1, backend="cpu").size <= 164


def test_karate_is_proven(data):
    network = dltm.read(data / "majority/karate.mtx", thresholds="majority")
    result = dltm.solve(network, coverage=1, algorithm="exact", rng=1)
    assert (result.size, result.bound, result.optimal, result.stopped) == (3, 3, True, "optimal")


@pytest.mark.parametrize("rng", range(3))
def test_annealing_has_its_turn_before_breeding_leads_into_a_dense_core(data, rng):
    network = dltm.read(data / "paper/facebook_combined_const.dltm.gz")
    assert dltm.solve(network, k=400, mutations=600_000, threads=1, rng=rng, backend="cpu").active > 1150
