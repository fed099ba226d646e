"""Incentives against brute force and a naive simulation."""

import json
from fractions import Fraction
from itertools import combinations, product
from typing import NamedTuple

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import dltm_gpu as dltm
from dltm_gpu.model.graph import indices
from dltm_gpu.model.problem import Problem
from dltm_gpu.questions.offers import ordering
from dltm_gpu.questions.offers.assessment import NO_INCENTIVES, Incentivized
from dltm_gpu.questions.offers.helpers import at_cost
from dltm_gpu.questions.offers.order_messages import links_of
from dltm_gpu.questions.offers.search import OfferSearch, pose_offers
from dltm_gpu.questions.offers.solver import crossed
from dltm_gpu.search.run import Run
from dltm_gpu.solving.context import Context
from dltm_gpu.solving.options import Options
from tests.naive import arcs_of
from tests.posed import trials
from tests.samples import random_graph

MENUS = {
    "rising": {2: 1, 4: 5, 9: 20},
    "falling": {2: 3, 5: 5, 30: 6},
    "shares": {"25%": 1, "60%": Fraction(7, 2), "100%": 5},
    "mixed": {3: 2, "50%": 3, 1: 0},
}


class PosedOffers(NamedTuple):
    arcs: list
    thresholds: dict
    costs: dict
    values: dict
    keywords: dict

    def network(self):
        numbers = {"thresholds": self.thresholds, "costs": self.costs, "values": self.values}
        return dltm.Network.from_edges(self.arcs, vertices=self.costs, directed=True, **numbers)

    def offers(self, vertex):
        """From amount to price."""
        threshold, menu = self.thresholds[vertex], self.keywords["offers"]
        if vertex in self.keywords["exclude"]:
            return {0: 0}
        if menu == "any":
            weights = [weight for _, head, weight in self.arcs if head == vertex]
            sums = {sum(some) for size in range(len(weights) + 1) for some in combinations(weights, size)}
            return {0: 0} | {threshold - own: threshold - own for own in sums if own < threshold}
        offers = {0: 0}
        for amount, price in menu.items():
            amount = Fraction(amount[:-1]) / 100 * threshold if isinstance(amount, str) else amount
            offers[amount] = min(price, offers.get(amount, price))
        return offers

    def active(self, amounts):
        active, deadline = set(), self.keywords["deadline"]
        for _ in range(1 + (len(amounts) if deadline is None else deadline)):
            inflow = [
                own + sum(w for u, v, w in self.arcs if v == vertex and u in active)
                for vertex, own in enumerate(amounts)
            ]
            active = {vertex for vertex, own in enumerate(inflow) if own >= self.thresholds[vertex]}
        return active

    def score(self, amounts, cost):
        value = sum(map(self.values.get, self.active(amounts)))
        if "coverage" in self.keywords:
            return -cost if value >= self.keywords["coverage"] * sum(self.values.values()) else None
        return value if cost <= self.keywords["budget"] else None

    def optimum(self):
        choices = product(*([(a, p * self.costs[v]) for a, p in self.offers(v).items()] for v in self.costs))
        scores = (
            self.score([amount for amount, _ in own], sum(price for _, price in own)) for own in choices
        )
        return max((score for score in scores if score is not None), default=None)


def random_offers(seed):
    rng, n = np.random.default_rng(seed), 5
    graph = random_graph(rng, n, rng.uniform(1, 2.5), 5, symmetric=rng.random() < 0.5)
    thresholds, costs, values = (dict(enumerate(rng.integers(1, most, n).tolist())) for most in (10, 3, 4))
    keywords = {"offers": ["any", *MENUS.values()][seed % 5], "exclude": [4] * (seed % 7 == 0)}
    keywords["deadline"] = int(rng.integers(3)) if seed % 3 == 0 else None
    keywords |= (
        {"budget": int(rng.integers(3, 20))}
        if seed % 2
        else {"coverage": Fraction(int(rng.integers(2, 6)), 5)}
    )
    return PosedOffers(arcs_of(graph), thresholds, costs, values, keywords)


@pytest.mark.parametrize("seed", trials(120, 30))
@pytest.mark.parametrize("way", ["exact", "auto"])
def test_answers_and_bounds_agree_with_brute_force(seed, way):
    offer_search = random_offers(seed)
    effort = {"algorithm": "exact"} if way == "exact" else {"mutations": 20_000}
    if (optimum := offer_search.optimum()) is None:
        with pytest.raises(dltm.InputError, match="these offers"):
            dltm.solve(offer_search.network(), **offer_search.keywords, **effort)
        return
    result = dltm.solve(offer_search.network(), **offer_search.keywords, **effort, rng=seed)
    amounts = [Fraction(str(result.incentives.get(vertex, 0))) for vertex in range(5)]
    prices = (
        own if offer_search.keywords["offers"] == "any" else offer_search.offers(v)[own]
        for v, own in enumerate(amounts)
    )
    cost = sum(price * offer_search.costs[vertex] for vertex, price in enumerate(prices))
    # Without a clock `auto` asks for no proof, and its annealer misses one of these by a unit.
    assert optimum - (way == "auto" and not result.optimal) <= offer_search.score(amounts, cost) <= optimum
    assert (result.cost, result.active) == (cost, len(offer_search.active(amounts)))
    assert result.seeds == [
        vertex for vertex in range(5) if amounts[vertex] >= offer_search.thresholds[vertex]
    ]
    assert result.optimal or way == "auto"
    assert result.bound is None or (
        result.bound >= optimum if "budget" in offer_search.keywords else result.bound <= -optimum
    )
    assert sum(result.spread.rounds) == result.active


@pytest.mark.parametrize(
    "goal", [{"coverage": 1}, {"coverage": 0.6}, {"budget": 3000}, {"budget": 3000, "deadline": 2}]
)
def test_any_amount_beats_whole_seeds_where_hubs_have_too_many_to_list(goal):
    network, effort = (
        dltm.generate(vertices=200, weights="random:1:100", thresholds=0.6),
        {"mutations": 150_000, "rng": 1},
    )
    result = dltm.solve(network, offers="any", require=["7"], exclude=["0", "1"], **goal, **effort)
    whole = dltm.solve(network, costs=network.thresholds, require=["7"], exclude=["0", "1"], **goal, **effort)
    assert result.cost < 0.9 * whole.cost if "coverage" in goal else result.active > whole.active
    assert result.active >= 200 * goal.get("coverage", 0)
    assert result.cost == sum(result.incentives.values()) <= goal.get("budget", np.inf)
    assert ("7" in result.seeds, {"0", "1"} & result.incentives.keys(), result.bound) == (True, set(), None)
    assert (
        dltm.spread(network, incentives=result, deadline=goal.get("deadline")).activated
        == result.spread.activated
    )


@pytest.mark.parametrize("uncertainty", [0.2, "normal:0.3", "full"])
@pytest.mark.parametrize(("never", "spontaneous"), [(0, 0), (0.4, 0.15)])
def test_under_draws_an_incentive_lowers_the_drawn_threshold(uncertainty, never, spontaneous):
    graph, rng, counts = nx.karate_club_graph(), np.random.default_rng(0), []
    matrix, given = nx.to_numpy_array(graph), {0: 25, 1: 6, 2: 4.5, 33: 20}
    inflow, amounts = matrix.sum(axis=0), np.array([given.get(vertex, 0) for vertex in graph])
    for _ in range(4000):
        shares = {
            0.2: rng.uniform(0.3, 0.7, 34),
            "normal:0.3": rng.normal(0.5, 0.3, 34),
            "full": rng.random(34),
        }
        active, lots = np.zeros(34, bool), rng.random(34)
        for _ in range(3):
            active = (pushed := matrix @ active + amounts) >= shares[uncertainty] * inflow
            active = (active & (pushed > 0) & (lots >= never)) | (lots >= 1 - spontaneous)
        counts.append(active.sum())
    model = {"thresholds": 0.5, "uncertainty": uncertainty, "never": never, "spontaneous": spontaneous}
    found = dltm.spread(graph, incentives=given, deadline=2, samples=20_000, **model)
    assert abs(found.expected.mean - np.mean(counts)) < 4 * np.hypot(stats.sem(counts), found.expected.error)
    assert sum(map(found.probability_of, graph)) == pytest.approx(found.expected.mean)


@pytest.mark.parametrize("offers", ["any", "1:1,3:5,9:8"])
@pytest.mark.parametrize(
    "more",
    [
        {"uncertainty": 0.1, "take_up": 0.9},
        {"each_group": True},
        {"each_group": True, "deadline": 2, "never": 0.1},
        {"deadline": 2, "spontaneous": 0.05},
    ],
)
def test_no_helper_is_seen_under_draws_or_in_groups(tmp_path, offers, more):
    graph = nx.karate_club_graph()
    result = dltm.solve(
        graph, budget=20, offers=offers, thresholds=0.4, groups="club", mutations=6000, rng=1, **more
    )
    document = result.to_dict(losses=True)
    assert result.incentives.keys() <= set(graph)
    assert (document["vertices"], document["arcs"], sum(row.vertices for row in result.groups)) == (
        34,
        156,
        34,
    )
    assert sum(row.cost for row in result.groups) == pytest.approx(result.cost)
    assert max(row.cost for row in result.groups) <= 20
    assert len(result.spread.to_frame(losses=True)) == 34
    assert (result.expected.mean if result.expected else result.value) > 4
    for name in "r.html", "r.graphml", "r.csv":
        result.save(tmp_path / name, losses=True)
        assert "Helper" not in (tmp_path / name).read_text()


def test_what_is_saved_reads_back(tmp_path):
    network = dltm.Network.from_networkx(nx.les_miserables_graph(), thresholds=0.5)
    result = dltm.solve(network, budget=30, offers={"25%": 1, "100%": 6, 2: 2}, mutations=5000, rng=1)
    for name in "r.json", "r.csv", "r.txt":
        result.save(tmp_path / name)
        again = dltm.spread(network, incentives=tmp_path / name)
        assert (again.incentives, again.rounds) == (result.incentives, result.spread.rounds)
        assert again.cost == result.cost or name == "r.txt"
    assert json.loads((tmp_path / "r.json").read_text())["offers"] == "25%:1,100%:6,2:2"
    for name in "r.json", "r.csv", "r.txt":
        again = dltm.solve(network, budget=30, offers=result.offers, mutations=1, start=tmp_path / name)
        assert again.value >= result.value
    for name in "r.json", "r.csv":
        as_seeds = dltm.spread(network, tmp_path / name)
        assert (as_seeds.seeds, "Its amounts are not used" in as_seeds.notices[0]) == (result.seeds, True)


@pytest.mark.parametrize("name", ["r.json", "r.csv", "r.txt"])
def test_no_incentives_read_back_and_come_with_the_reason(tmp_path, name):
    result = dltm.solve(nx.cycle_graph(6), budget=9, offers="10%:1", mutations=100)
    assert "no offer within the budget covers a whole threshold" in result.notices[-1]
    result.save(tmp_path / name)
    assert dltm.spread(nx.cycle_graph(6), incentives=tmp_path / name).active == 0


@pytest.mark.parametrize(
    "more",
    [{"deadline": 3}, {"each_group": True}, {"uncertainty": 0.1}, {"uncertainty": 0.1, "confidence": 1}],
)
def test_any_amount_reaches_a_coverage_from_nobody(more):
    network = dltm.generate(vertices=150, weights="random:1:100", thresholds=0.5)
    result = dltm.solve(
        network, offers="any", coverage=0.5, groups=[0, 1] * 75, mutations=3000, rng=1, **more
    )
    assert result.expected.chance > 0.87 if result.expected else result.active >= 75


@pytest.mark.parametrize("offers", ["any", "100%:1"])
@pytest.mark.parametrize("threshold", [4 / 3, 5 / 3])
def test_a_threshold_of_many_digits_is_covered_whole(offers, threshold):
    graph = nx.path_graph(3)
    result = dltm.solve(
        graph, thresholds=dict.fromkeys(graph, threshold), offers=offers, budget=2, require=[0], mutations=100
    )
    assert (result.incentives[0], 0 in result.seeds) == (threshold, True)


def test_ctrl_c_between_two_searches_keeps_the_answer(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("dltm_gpu.questions.offers.search.OfferSearch.keep_back", interrupt)
    with pytest.raises(dltm.Interrupted) as stop:
        dltm.solve(
            dltm.generate(vertices=200, weights="random:1:100"), offers="any", coverage=0.5, mutations=5000
        )
    assert stop.value.result.active >= 100


def test_the_gpu_searches_the_helpers_as_the_cpu_does(tested_gpu):
    keywords = {"offers": "1:1,2:3", "budget": 5, "algorithm": "batch", "batch": 4, "mutations": 40, "rng": 1}
    on_cpu, on_gpu = (
        dltm.solve(nx.cycle_graph(12), thresholds="count:2", backend=own, **keywords)
        for own in ("cpu", "cuda")
    )
    assert (on_gpu.backend, on_gpu.incentives) == ("cuda", on_cpu.incentives)
    assert "make_moves" in {launch.kernel for launch in tested_gpu.launches}


def test_decimals_add_up_exactly_and_seeds_may_stand_beside():
    network = dltm.Network.from_edges(
        [("a", "b", 0.7), ("b", "c", 0.1)], directed=True, thresholds={"a": 1, "b": 0.8, "c": 0.4}
    )
    for deadline in None, 2:
        found = dltm.spread(network, ["a"], incentives={"b": 0.1, "c": "75%"}, deadline=deadline)
        assert (found.rounds, found.seeds, found.losses()) == ([1, 1, 1], ["a"], {"a": 3, "b": 2, "c": 1})
        assert found.summary().startswith("2 incentives and 1 seed at a cost of 1.4")
        assert dltm.spread(network, ["a"], incentives={"a": 0.5}, deadline=deadline).cost == 1.5


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"offers": "10"}, "each offer is an amount and its price"),
        ({"offers": "10:7,-5:3"}, "-5:3 is not two numbers of at least 0"),
        ({"offers": "0:1"}, "above 0"),
        ({"offers": "5:1,5:2"}, "the prices 1 and 2"),
        ({"offers": 5}, "a menu has"),
        ({"offers": "any", "budget": None, "k": 3}, "in place of k"),
        ({"offers": "any", "independent_cascade": 0.1}, "has none"),
        ({"offers": "1:1", "require": [0]}, "no offer covers"),
        ({"offers": "0.5:1", "budget": None, "coverage": 1}, "with these offers at most 0 of 34"),
    ],
)
def test_a_bad_menu_is_refused(keywords, message):
    with pytest.raises(dltm.InputError, match=message):
        dltm.solve(nx.karate_club_graph(), **{"budget": 5} | keywords)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("vertex,amount\n1,2\n99,1\n", "line 3: the network has no vertex '99'"),
        ("1,2\n2,-1\n", "negative"),
        ("1,2\n1,3\n", "two amounts"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, text, message):
    (tmp_path / "i.csv").write_text(text)
    with pytest.raises(dltm.InputError, match=message):
        dltm.spread(nx.karate_club_graph(), incentives=tmp_path / "i.csv")


@pytest.mark.parametrize(("offers", "cost"), [("any", 6), ("1:5,9:20", 10), ("100%:4", 8)])
def test_a_threshold_of_zero_can_be_covered(offers, cost):
    graph = nx.DiGraph([("source", "follower", {"weight": 3})])
    graph.add_node("loner")
    result = dltm.solve(graph, coverage=1, offers=offers, time=1)
    assert (sorted(result.seeds), result.active, result.cost) == (["loner", "source"], 3, cost)
    assert dltm.spread(graph, incentives=result.incentives).active == 3


def small_world(size, seed):
    graph, rng = (
        nx.connected_watts_strogatz_graph(size, 4, 0.3, seed=seed).to_directed(),
        np.random.default_rng(seed),
    )
    nx.set_edge_attributes(graph, {arc: int(rng.integers(1, 30)) for arc in graph.edges}, "weight")
    return graph


@pytest.mark.parametrize("seed", range(3))
def test_messages_alone_come_near_the_proven_least_cost(seed):
    network = dltm.spread(small_world(16, seed), [], thresholds=0.7).network
    least = dltm.solve(network, coverage=1, offers="any", algorithm="exact")
    instance, everyone, nobody = network._instance, indices(np.arange(16)), indices([])
    terms = ordering.terms_of(instance, Options(coverage=1, offers="any"), everyone, nobody)
    run = Run(Problem(instance.graph, 1, None, nobody, np.ones(16, bool)), None, 50_000)
    found = ordering.payments(
        run, instance, terms, links_of(terms), everyone, nobody, 1, np.random.default_rng(1)
    )
    assert least.optimal
    assert len(found) > 1
    assert least.cost <= min(own.amount.sum() for own in found) <= 1.03 * least.cost


def test_crossing_takes_the_cheaper_side_of_each_region():
    pairs = nx.DiGraph(
        [(a, b, {"weight": own}) for a, b, own in [(0, 1, 2), (1, 0, 5), (2, 3, 7), (3, 2, 3)]]
    )
    instance = dltm.spread(pairs, [], thresholds=1.0).network._instance

    def recount(paid):
        return Incentivized(
            instance, at_cost(instance, indices(np.arange(4)), np.array(paid, float)), indices([])
        )

    child = crossed(recount([5, 0, 3, 0]), recount([0, 2, 0, 7]), recount, np.inf)
    assert (child.incentives, child.active) == ({1: 2, 2: 3}, 4)


def test_any_amount_spends_each_groups_budget_better_than_whole_seeds():
    network, goal = dltm.generate(vertices=200, weights="random:1:100", thresholds=0.6), {"budget": 1000}
    goal |= {"groups": [0, 1, 2, 3] * 50, "each_group": True, "mutations": 100_000, "rng": 1}
    result = dltm.solve(network, offers="any", **goal)
    assert result.active > dltm.solve(network, costs=network.thresholds, **goal).active
    assert max(row.cost for row in result.groups) <= 1000 < result.cost


def test_nothing_is_paid_beyond_the_target():
    instance = dltm.spread(
        nx.path_graph(6, nx.DiGraph), [], thresholds=dict.fromkeys(range(6), 3)
    ).network._instance
    options, nobody = Options(coverage=0.5, offers="any"), indices([])
    offer_search = OfferSearch(
        pose_offers(instance, options, NO_INCENTIVES, nobody, nobody), Context(options)
    )
    assert offer_search.trimmed(
        at_cost(instance, indices(range(6)), np.array([3.0, 2, 2, 2, 2, 2]))
    ).incentives == {0: 3, 1: 2, 2: 2}
