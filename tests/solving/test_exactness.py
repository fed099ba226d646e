"""Answers, bounds and proofs hold for the numbers as they were posed."""

import json
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import dltm_gpu as dltm
from dltm_gpu.base.rationals import meant_by
from dltm_gpu.present.dltm_file import write_dltm
from tests.posed import extreme_question, trials

BOTH_WAYS = pytest.mark.parametrize("way", ["searched", pytest.param("outright", marks=pytest.mark.outright)])


@BOTH_WAYS
@pytest.mark.parametrize("seed", trials(150, quick=40))
def test_extreme_numbers_agree_with_brute_force(seed, way):
    question = extreme_question(seed)
    network, optimum = question.network(), question.optimum()
    if optimum is None:
        with pytest.raises(dltm.InputError):
            dltm.solve(network, **question.keywords)
        return
    for algorithm, mutations in ("auto", 300), ("exact", None):
        result = dltm.solve(
            network, **question.keywords, algorithm=algorithm, mutations=mutations, threads=1, rng=seed
        )
        score = question.score(result.seeds)
        assert score is not None
        exact = float(question.cost(result.seeds)), float(question.value(result.seeds))
        assert (result.cost, result.value) == pytest.approx(exact, rel=1e-15, abs=0)
        sign = 1 if result.target else -1
        assert sign * (result.bound - float(optimum)) <= 1e-15 * optimum
        assert score == optimum or not result.optimal
        assert result.optimal or way == "searched"
        assert not any("contradicted" in notice for notice in result.notices)


@pytest.mark.parametrize(
    ("number", "meant"),
    [
        (0.1 + 0.2, "3/10"),
        (1 - 1 / 3, "2/3"),
        (1000 / 7, "1000/7"),
        (1.1 * 1234.56, "1358.016"),
        (0.333333333333333, "0.333333333333333"),
        (np.pi, "3.141592653589793"),
        (1e16 + 2, "10000000000000002"),
    ],
)
def test_a_float_stands_for_a_simple_fraction(number, meant):
    assert meant_by(number) == Fraction(meant)


@BOTH_WAYS
@pytest.mark.parametrize(
    ("costs", "budget", "size"),
    [
        ([1 / 3, 1 / 3, 1 / 3, 1], 1, 3),
        ([0.1 + 0.2, 5, 7], 0.1 + 0.2, 1),
        ([1, 2, 1e16], 3, 2),
        ([np.pi, np.e + 1, 7], np.pi, 1),
        ([1, 1, 1], 0.7 + 0.2 + 0.1, 1),
    ],
)
def test_what_fits_the_budget_is_bought(costs, budget, size, way):
    result = dltm.solve(nx.empty_graph(len(costs)), costs=costs, budget=budget)
    assert (result.size, result.optimal) == (size, True)


def test_shares_are_fractions_too():
    assert dltm.solve(nx.empty_graph(6), coverage=5 / 6).size == 5
    assert dltm.solve(nx.empty_graph(6), coverage=str(5 / 6)).size == 5
    assert dltm.spread(nx.star_graph(3), [1, 2], shares=[2 / 3] * 4).active == 4


def test_one_dear_vertex_does_not_blur_the_others():
    result = dltm.solve(nx.empty_graph(40), costs=[1e16, *range(39, 0, -1)], coverage="3/40")
    assert (result.seeds, result.cost, result.bound, result.optimal) == ([37, 38, 39], 6, 6, True)


def test_costs_are_kept_as_they_were_given(tmp_path):
    costs = [1, 2, 1e16, np.inf]
    write_dltm(
        dltm.Network.from_networkx(nx.path_graph(4), costs=costs)._instance, path := tmp_path / "a.dltm"
    )
    sample = Path(__file__).parents[1] / "reading/version3/priceless.dltm"
    assert path.read_text() == sample.read_text()
    assert list(dltm.read(sample).costs.values()) == costs


def test_rounded_costs_prove_all_but_their_last_digits():
    costs = np.random.default_rng(0).random(30)
    result = dltm.solve(nx.empty_graph(30), costs=costs, coverage=0.1, algorithm="exact")
    assert result.cost == pytest.approx(np.sort(costs)[:3].sum(), rel=1e-15)
    assert not result.optimal
    assert 0 < result.gap < 1e-10
    assert "The answer is optimal for the rounded costs." in result.notices


def test_an_answer_that_owes_to_rounded_weights_is_not_called_optimal():
    arcs = [("dear", "head", 1e16), ("a", "head", 1), ("b", "head", 1)]
    network = dltm.Network.from_edges(arcs, directed=True, thresholds={"dear": 1, "a": 1, "b": 1, "head": 2})
    result = dltm.solve(network, k=1, exclude=["dear"])
    assert not result.optimal
    assert "would tip later or never, such as 'head'" in result.notices[-1]


def test_costs_beyond_32_bits_give_a_true_proof():
    small, large = 10**7, 3 * 10**7 + 1
    graph = nx.empty_graph(8, nx.DiGraph)
    into = {1: {0: small, 3: small, 4: 7, 5: large, 6: large}, 4: {0: large, 1: large, 5: 7}}
    graph.add_weighted_edges_from((tail, head, w) for head in into for tail, w in into[head].items())
    half = 5 * 10**12
    result = dltm.solve(
        graph,
        thresholds=[1, 80_000_009, 1, 1, 60_000_009, 1, 1, 1],
        costs=[2 * half, 2, 2, 1, half, half, half, 2 * half + 1],
        values=[4, 2, 8, 4, 4, 5, 8, 8],
        budget=4 * half + 3,
        exclude=[7],
        algorithm="exact",
        backend="cpu",
        threads=1,
        rng=0,
    )
    assert (result.value, result.bound, result.optimal, result.notices) == (31, 31, True, ())


@pytest.mark.parametrize("when", ["before", "after"])
def test_a_bound_that_an_answer_contradicts_is_dropped(monkeypatch, when):
    def search(run, _):
        steps = [lambda: run.prove(2), lambda: run.count_and_offer(np.arange(3, dtype=np.uint32))]
        for step in steps if when == "before" else steps[::-1]:
            step()

    monkeypatch.setattr("dltm_gpu.proof.exact.exact", search)
    monkeypatch.setattr("dltm_gpu.solving.compiling.WarmUp.run", lambda *_: None)
    result = dltm.solve(nx.karate_club_graph(), k=3, algorithm="exact")
    assert result.seeds == [0, 1, 2]
    assert result.bound > result.value
    assert [proof.bound for proof in result.bound_history] == [result.bound]
    assert "contradicted a bound" in result.notices[-1]


@BOTH_WAYS
@pytest.mark.parametrize("goal", [{"k": 1}, {"budget": 1}, {"coverage": 0.25}])
def test_an_infinite_cost_bars_a_seed(goal, way, tmp_path):
    result = dltm.solve(nx.star_graph(3), costs=[np.inf, 1, 1, 1], **goal)
    assert (result.size, result.cost, 0 in result.seeds) == (1, 1, False)
    json.dumps(result.to_dict(), allow_nan=False)
    result.save(tmp_path / "star.graphml")
    assert nx.read_graphml(tmp_path / "star.graphml").nodes["n0"]["cost"] == np.inf
    with pytest.raises(dltm.InputError, match="its cost is infinite"):
        dltm.spread(result.network, [0])


@pytest.mark.parametrize("rng", range(5))
def test_cheap_seeds_make_room_for_a_dear_one(rng):
    """Two dear seeds take a clique, and the whole budget. Each loner adds a vertex for next to nothing."""
    graph = nx.disjoint_union(nx.complete_graph(30), nx.empty_graph(10))
    costs = [5000] + [10_000] * 29 + [1] * 10
    keywords = {"costs": costs, "thresholds": "count:2", "mutations": 20_000, "threads": 1}
    assert dltm.solve(graph, budget=15_000, rng=rng, **keywords).active == 30
