"""Reverse sampling where cascades take off, and with people who resist, start anyway or decline."""

from itertools import combinations

import numpy as np
import pytest

import dltm_gpu as dltm
from dltm_gpu.model.graph import indices
from dltm_gpu.search.run import Run
from dltm_gpu.search.sampling import cover, reverse, walks
from dltm_gpu.solving import expectation
from dltm_gpu.solving.options import Options
from dltm_gpu.solving.posing import pose

MODELS = [{"independent_cascade": 0.35}, {"uncertainty": "full"}]
TRAITS = [
    {},
    {"never": 0.3},
    {"spontaneous": 0.1},
    {"take_up": 0.6},
    {"never": 0.2, "spontaneous": 0.05, "take_up": 0.5},
]


def small(seed, **more):
    network = dltm.generate(
        "random", vertices=12, degree=3, directed=seed % 2 == 0, weights="random:1:9", rng=seed
    )
    return network.with_(**more) if more else network


def problem_of(network, **keywords):
    traits = network._instance.traits
    return pose(network._instance, Options(**keywords, has_traits=bool(traits and traits.matter))).problem


@pytest.mark.parametrize("deadline", [None, 1])
@pytest.mark.parametrize("traits", TRAITS, ids=str)
@pytest.mark.parametrize("model", MODELS, ids=str)
def test_walks_meet_seeds_as_often_as_cascades_reach_vertices(model, traits, deadline):
    network = small(2, values="random:1:9", **traits)
    problem, sets = problem_of(network, k=2, deadline=deadline, **model), [[0], [3, 5], [0, 5, 7]]
    labelled = [[network.labels[vertex] for vertex in own] for own in sets]
    shares = (
        dltm.evaluate(network, labelled, deadline=deadline, samples=100_000, **model) / problem.total_value
    )
    sampled = walks.Walks(problem, 2, np.random.default_rng(0))
    met, count = sampled.fresh_ones_meeting(list(map(indices, sets)), 100_000, 10**9)
    assert np.divide(met, count) == pytest.approx(shares, abs=0.008)
    sampled.begin(indices(sets[1]))
    sampled.extend(Run(problem), 100_000, np.inf)
    assert sampled.met / sampled.count == pytest.approx(shares[1], abs=0.008)


@pytest.mark.parametrize("has_sentinels", [False, True])
@pytest.mark.parametrize("traits", TRAITS, ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_the_guarantee_is_true_against_all_sets(monkeypatch, seed, traits, has_sentinels):
    monkeypatch.setattr(reverse, "LONG_WALK", 0 if has_sentinels else 100)
    network, model = small(seed, **traits), MODELS[seed // 2]
    means = dltm.evaluate(network, sets := list(combinations(network.labels, 3)), samples=20_000, **model)
    result = dltm.solve(network, k=3, mutations=300_000, rng=seed, **model)
    share = means[sets.index(tuple(result.seeds))] / means.max()
    assert 0.55 < result.guarantee.share <= share
    assert share > 0.95


def test_the_bound_holds_where_minor_vertices_are_only_counted():
    problem = problem_of(network := small(1), k=3, independent_cascade=0.35)
    best = dltm.evaluate(
        network, combinations(network.labels, 3), independent_cascade=0.35, samples=20_000
    ).max()
    sampled = walks.Walks(problem, 1, np.random.default_rng(0))
    sampled.only_count(np.arange(12) % 2 == 0)
    sampled.extend(Run(problem), 100_000, np.inf)
    assert not set(np.concatenate([own.steps for own in sampled.slices])) & {0, 2, 4}
    assert cover.greedy_cover(problem, sampled).most_possible / 100_000 > best / 12


@pytest.mark.parametrize("deadline", [None, 6])
@pytest.mark.parametrize("directed", [False, True])
def test_walks_stay_short_beside_a_giant_component(monkeypatch, directed, deadline):
    made, network = [], dltm.generate(vertices=5000, degree=8, directed=directed, rng=1)
    monkeypatch.setattr(reverse, "Walks", lambda *given: made.append(walks.Walks(*given)) or made[-1])
    model = {"independent_cascade": 0.25, "deadline": deadline}
    result = dltm.solve(network, k=50, mutations=400_000, threads=1, rng=1, **model)
    by_degree = np.argsort(-network._instance.graph.out_degree())[:50]
    ours, theirs = dltm.evaluate(network, [result.seeds, [network.labels[own] for own in by_degree]], **model)
    assert (result.mutations, ours > 1.005 * theirs > 1000) == (400_000, True)
    assert made[-1].work / made[-1].count < (40 if deadline else 5)


@pytest.mark.parametrize(
    ("module", "cap", "words"), [(walks, "MOST_STEPS", "memory"), (reverse, "MOST_WORK", "time")]
)
def test_a_cap_that_ends_the_search_is_said(monkeypatch, module, cap, words):
    network = dltm.generate(vertices=2000, rng=1)
    assert not any(
        "random walks" in own for own in dltm.solve(network, k=100, uncertainty="full", rng=1).notices
    )
    monkeypatch.setattr(module, cap, 10_000)
    notices = dltm.solve(network, k=100, uncertainty="full", rng=1).notices
    assert any("random walks" in own and words in own for own in notices)


def test_the_draws_on_a_large_network_end_once_the_error_is_small(monkeypatch):
    monkeypatch.setattr(expectation, "ARC_READS", 10**6)
    network, options = (
        dltm.generate(vertices=20_000, degree=8, rng=1),
        {"mutations": 20_000, "rng": 1, "threads": 1},
    )
    steady, erratic = (dltm.solve(network, k=5, independent_cascade=own, **options) for own in (0.3, 0.01))
    assert (steady.samples, steady.expected.error < 0.005 * steady.expected.mean) == (64, True)
    assert erratic.samples == 320
    assert dltm.solve(network, k=5, independent_cascade=0.3, samples=100, **options).samples == 100
