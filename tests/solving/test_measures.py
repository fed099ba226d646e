"""Costs, values, deadlines and blocked vertices, through every search that honours them."""

import networkx as nx
import numpy as np
import pytest

import dltm_gpu as dltm
from tests.posed import random_question, trials


@pytest.mark.parametrize("seed", trials(300, quick=60))
def test_answers_and_bounds_agree_with_brute_force(seed):
    question = random_question(seed)
    network, optimum = question.network(), question.optimum()
    if optimum is None:
        with pytest.raises(dltm.InputError):
            dltm.solve(network, **question.keywords)
        return
    for algorithm, mutations in ("auto", 300), ("batch", 600), ("messages", 100), ("exact", None):
        result = dltm.solve(
            network, **question.keywords, algorithm=algorithm, mutations=mutations, threads=1, rng=seed
        )
        score = question.score(result.seeds)
        assert score is not None
        assert (result.cost, result.value) == (
            float(question.cost(result.seeds)),
            float(question.value(result.seeds)),
        )
        assert result.bound <= float(optimum) if result.target else result.bound >= float(optimum)
        assert score == optimum or not result.optimal
    assert result.optimal


def priced_network(**more):
    keywords = {"costs": "random:1:100", "values": "random:0:9", "thresholds": "0.5:1"} | more
    return dltm.generate(vertices=400, degree=6, weights="random:1:100", rng=5, **keywords)


@pytest.mark.parametrize("algorithm", ["auto", "batch"])
@pytest.mark.parametrize("goal", [{"budget": 300}, {"k": 10}, {"coverage": 0.9}, {"coverage": 1}])
def test_searching_improves_on_the_starts(algorithm, goal):
    start, found = (
        dltm.solve(priced_network(), **goal, algorithm=algorithm, mutations=mutations, threads=1, rng=1)
        for mutations in (0, 40_000)
    )
    assert found.cost < start.cost if found.target else found.value > start.value
    assert found.cost <= goal.get("budget", np.inf)
    assert found.history[-1].best == (found.cost if found.target else found.value)


@pytest.mark.parametrize("uncertainty", [0.1, "full"])
def test_under_uncertainty_a_budget_buys_more_than_seeds_chosen_without_values(uncertainty):
    network, common = (
        priced_network(values=lambda label: int(label) % 10 == 7),
        {"uncertainty": uncertainty, "rng": 1},
    )
    aimed = dltm.solve(network, budget=150, mutations=30_000, threads=1, **common)
    blind = dltm.solve(network, budget=150, mutations=30_000, threads=1, values="unit", **common)
    assert max(aimed.cost, blind.cost) <= 150
    assert aimed.expected.mean > dltm.spread(network, blind.seeds, **common).expected.mean


@pytest.mark.parametrize("uncertainty", [0.1, "full"])
def test_under_uncertainty_a_coverage_is_cheaper_than_one_chosen_without_costs(uncertainty):
    network, blocked = priced_network(), ["0", "1", "2"]
    common = {
        "coverage": 0.5,
        "uncertainty": uncertainty,
        "block": blocked,
        "mutations": 30_000,
        "threads": 1,
        "rng": 1,
    }
    thrifty, blind = dltm.solve(network, **common), dltm.solve(network, costs="unit", **common)
    assert thrifty.cost < 0.7 * dltm.spread(network, blind.seeds).cost
    assert thrifty.expected.chance > 0.87
    assert [thrifty.spread.probability_of(vertex) for vertex in blocked] == [0, 0, 0]


def test_the_classic_model_sees_a_dear_seed_that_cheap_ones_would_crowd_out():
    star = nx.DiGraph([("hub", leaf) for leaf in range(50)] + [("bargain", "friend")])
    costs = dict.fromkeys(star, 100) | {"bargain": 1}
    result = dltm.solve(star, budget=100, costs=costs, uncertainty="full")
    assert (result.seeds, result.expected.mean) == (["hub"], 51)


def test_decimals_add_up_exactly():
    loners, costs = nx.empty_graph(3), {0: 0.1, 1: 0.2, 2: 0.30000001}
    assert dltm.solve(loners, budget=0.3, costs=costs).cost == 0.3
    assert dltm.solve(loners, budget="0.29999999999999999999", costs=costs).size == 1


def test_who_costs_nothing_has_adopted_already():
    result = dltm.solve(nx.path_graph(4), budget=0, costs=[0, 5, 5, 5], thresholds="count:1")
    assert (result.seeds, result.cost, result.active, result.optimal) == ([0], 0, 4, True)


def test_a_budget_that_is_not_needed_is_not_spent():
    result = dltm.solve(nx.path_graph(30), budget=1000, costs="degree", thresholds="count:1", start=range(20))
    assert (result.size, result.active) == (1, 30)


def test_with_k_costs_are_only_reported():
    result = dltm.solve(nx.star_graph(5), k=1, costs="degree", algorithm="greedy")
    assert (result.seeds, result.cost) == ([0], 5)
    assert "only reported" in result.notices[0]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"budget": -1}, "budget must be a number of at least 0"),
        ({"budget": "1,000"}, "such as 5000 or 12.5, not '1,000'"),
        ({"budget": float("nan")}, "budget must be a number"),
        ({"budget": 3, "k": 1}, "exactly one goal"),
        (
            {"budget": 3, "costs": [2, 2, 2.5, 2], "require": [1, 2]},
            "budget is 3, but the seeds in require cost 4.5",
        ),
        (
            {"k": 1, "costs": [1, np.inf, 1, 1], "require": [1]},
            "1 is in require .1 in all., but its cost is inf",
        ),
        ({"k": 4, "costs": [1, np.inf, 1, 1]}, "only 3 vertices are left by infinite costs"),
        ({"k": 1, "values": [1, np.inf, 1, 1]}, "the value 'inf' is infinite"),
        ({"budget": 3, "algorithm": "wea"}, "With budget, choose auto, batch"),
        ({"coverage": 1, "costs": "degree", "algorithm": "greedy"}, "greedy cannot honour costs"),
        ({"k": 1, "values": "degree", "algorithm": "wea"}, "wea cannot honour values"),
        ({"coverage": 1, "block": [3]}, "with block at most 3 of 4 can be reached. Ask for coverage=.3/4."),
        ({"k": 4, "block": [3]}, "only 3 vertices are left by block"),
        ({"k": 1, "block": [3], "require": [3]}, "3 is in both require and block"),
        ({"k": 1, "costs": [1, -2, 1, 1]}, "negative"),
        ({"k": 1, "costs": {0: 1, 1: 1, 2: 1}}, "no cost for 1 vertex, such as 3"),
        ({"k": 1, "values": [0, 0, 0, 0]}, "Every value is 0"),
        ({"k": 1, "costs": "price"}, "no such vertex attribute"),
    ],
)
def test_what_cannot_be_asked_is_refused(keywords, message):
    with pytest.raises(dltm.InputError, match=message):
        dltm.solve(nx.path_graph(4), **keywords)


def test_attributes_count_only_when_they_are_named():
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {vertex: {"cost": 7, "value": 0.5} for vertex in graph})
    plain, named = dltm.spread(graph, [0]), dltm.spread(graph, [0], costs="cost", values="value")
    assert (plain.cost, plain.value, named.cost, named.value) == (1, 1, 7, 0.5)


def test_a_blocked_vertex_still_weighs_in_thresholds():
    star, keywords = (
        nx.star_graph(4),
        {"thresholds": "majority", "values": [10, 1, 1, 1, 1.5], "block": [3, 4]},
    )
    assert dltm.evaluate(star, [[1], [1, 2], [0]], **keywords).tolist() == [1, 12, 12]
    assert dltm.spread(star, [1, 2], **keywords).losses() == {1: 11, 2: 11}
    for call, seeds in (dltm.spread, [3]), (dltm.evaluate, [[3]]):
        with pytest.raises(dltm.InputError, match="a blocked vertex cannot be a seed"):
            call(star, seeds, **keywords)
