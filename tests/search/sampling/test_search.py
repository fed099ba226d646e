from itertools import combinations

import numpy as np
import pytest

import dltm_gpu as dltm
from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.model.graph import indices
from dltm_gpu.search.run import Run
from dltm_gpu.search.sampling.annealer import Annealer
from dltm_gpu.solving.options import Options
from dltm_gpu.solving.posing import pose
from tests.naive import naive_cascade
from tests.networks import arcs
from tests.samples import random_graph
from tests.search.problems import medium_network, network_of


def mean_of(network, seeds, uncertainty):
    return dltm.evaluate(network, [seeds], uncertainty=uncertainty, samples=4000, rng=99)[0]


@pytest.mark.parametrize("uncertainty", [0.2, "full"])
def test_it_finds_the_best_pair_of_a_small_network(uncertainty):
    network = dltm.generate(vertices=25, degree=4, weights="random:1:9", thresholds=0.45, rng=2)
    means = dltm.evaluate(
        network, combinations(network.labels, 2), uncertainty=uncertainty, samples=4000, rng=99
    )
    result = dltm.solve(network, k=2, uncertainty=uncertainty, mutations=100_000, rng=1)
    assert mean_of(network, result.seeds, uncertainty) > 0.98 * means.max()
    assert result.bound is None or result.bound >= means.max()
    if uncertainty == "full":
        assert 0.55 < result.guarantee.share <= mean_of(network, result.seeds, "full") / means.max()


@pytest.mark.slow
def test_it_beats_the_answers_for_exact_and_for_the_worst_thresholds():
    network, options = medium_network(), {"k": 25, "mutations": 150_000, "rng": 1, "threads": 2}
    exact, worst, robust = (
        mean_of(network, dltm.solve(network, **options, **more).seeds, 0.2)
        for more in ({}, {"uncertainty": 0.2, "confidence": 1}, {"uncertainty": 0.2})
    )
    assert robust > 1.03 * max(exact, worst)


@pytest.mark.slow
@pytest.mark.parametrize("uncertainty", [0.1, "full"])
def test_a_coverage_is_reached_as_often_as_promised_and_not_far_more(uncertainty):
    network = dltm.generate(vertices=100, degree=4, weights="random:1:5", thresholds=0.6, rng=1)
    result = dltm.solve(network, coverage=0.75, uncertainty=uncertainty, mutations=60_000, rng=1)
    rng, links, inflow = np.random.default_rng(0), arcs(network), {}
    for _, head, weight in links:
        inflow[head] = inflow.get(head, 0) + weight
    low, high = (0, 1) if uncertainty == "full" else (0.5, 0.7)
    draws = ({v: rng.uniform(low, high) * total for v, total in inflow.items()} for _ in range(2000))
    chance = np.mean([len(naive_cascade(links, drawn, result.seeds)) >= 75 for drawn in draws])
    assert chance >= 0.88
    assert result.confidence == 0.9
    assert result.expected.chance == pytest.approx(chance, abs=0.03)
    assert (
        result.size
        < dltm.solve(network, coverage=0.75, uncertainty=uncertainty, confidence=1, mutations=60_000).size
    )


@pytest.mark.parametrize("algorithm", ["auto", "greedy", "wea-v1"])
def test_confidence_one_is_a_guarantee(algorithm):
    result = dltm.solve(
        medium_network(), coverage=0.5, uncertainty=0.1, confidence=1, algorithm=algorithm, mutations=500
    )
    assert result.active >= result.expected.worst >= 150
    assert result.expected.chance == 1


@pytest.mark.parametrize(("algorithm", "uncertainty"), [("auto", 0.15), ("auto", "full"), ("batch", 0.15)])
@pytest.mark.parametrize("kind", ["k", "coverage"])
def test_every_constraint_is_honoured(kind, algorithm, uncertainty):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        network = network_of(random_graph(rng, n := int(rng.integers(1, 16))))
        role = np.array(
            ["free", *rng.choice(["free", "require", "exclude", "start"], n - 1, p=[0.55] + [0.15] * 3)]
        )
        lists = {name: np.flatnonzero(role == name).tolist() for name in ("require", "exclude", "start")}
        allowed = np.flatnonzero(role != "exclude").tolist()
        k = int(rng.integers(max(1, len(lists["require"] + lists["start"])), len(allowed) + 1))
        goal = {"k": k} if kind == "k" else {"coverage": f"{k}/{n}"}
        limit = int(rng.choice([0, 1, 300]))
        options = {"algorithm": algorithm, "uncertainty": uncertainty, "mutations": limit, "rng": seed}
        result = dltm.solve(network, **goal, **lists, **options)
        assert set(lists["require"]) <= set(result.seeds) <= set(allowed)
        assert len(set(result.seeds)) == result.size
        assert result.mutations <= limit
        assert result.size == k if kind == "k" else result.expected.chance > 0.85
        if result.optimal:
            assert result.expected.worst >= (result.bound if kind == "k" else k)


@pytest.mark.parametrize("goal", [{"k": 20}, {"coverage": 0.5}])
@pytest.mark.parametrize("uncertainty", [0.1, "full"])
def test_limits_and_ctrl_c_leave_an_answer_and_mutations_repeat(goal, uncertainty):
    def interrupt(progress):
        if progress.best is not None:
            raise KeyboardInterrupt

    network, options = medium_network(), {**goal, "uncertainty": uncertainty, "rng": 3, "threads": 2}
    with pytest.raises(dltm.Interrupted) as caught:
        dltm.solve(network, **options, time=600, progress=interrupt)
    hurried = dltm.solve(network, **options, time=1e-9)
    assert (hurried.stopped, caught.value.result.stopped) == ("time", "interrupted")
    for result in hurried, caught.value.result:
        assert result.size == 20 if "k" in goal else result.expected.chance > 0.85
    one, other = (dltm.solve(network, **options, mutations=5000) for _ in range(2))
    assert (one.seeds, one.expected) == (other.seeds, other.expected)
    assert dltm.spread(network, one.seeds, uncertainty=uncertainty, rng=3).expected[:5] == one.expected[:5]


def test_the_wide_annealer_improves_a_poor_set():
    network = medium_network()
    problem = pose(network._instance, Options(k=20, uncertainty=0.1)).problem
    start = indices(range(20))
    annealer = Annealer(CpuBackend(problem.graph, 1), 64, np.ones(300), np.random.default_rng(0))
    seeds = annealer.episode(Run(problem, None, 3000), start, (0, 1))
    before, after = (mean_of(network, network._instance.labels_of(each), 0.1) for each in (start, seeds))
    assert len(set(seeds)) == 20
    assert after > 2 * before


@pytest.mark.parametrize(("k", "kernel"), [(3, "spread_parents"), (7, "race_moves")])
def test_a_gpu_races_few_seeds_and_anneals_more(tested_gpu, k, kernel):
    network = dltm.generate(vertices=40, degree=4, thresholds=0.7)
    result = dltm.solve(network, k=k, uncertainty=0.2, mutations=400, batch=16, threads=1, rng=1)
    assert (result.backend, result.size) == ("cuda", k)
    assert any(launch.work.any() for launch in tested_gpu.launches if launch.kernel == kernel)


def test_a_coverage_that_the_allowed_seeds_rarely_reach_is_refused():
    network = dltm.Network.from_edges([("a", "c"), ("b", "c")], directed=True, thresholds=0.45)
    options = {"coverage": "2/3", "exclude": ["b", "c"], "uncertainty": 0.1, "mutations": 10}
    assert dltm.solve(network, **options, confidence=0.6).seeds == ["a"]
    with pytest.raises(dltm.InputError, match="at most 1 of 3 can be reached with that confidence"):
        dltm.solve(network, **options)
