"""A goal in every group, against brute force."""

from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest

import dltm_gpu as dltm
from tests.naive import naive_cascade
from tests.posed import Question, random_question, trials


class Grouped(Question):
    def score(self, seeds):
        asked = self.keywords
        if {*asked["exclude"], *asked["block"]} & set(seeds) or set(asked["require"]) - set(seeds):
            return None
        thresholds = self.thresholds | dict.fromkeys(asked["block"], np.inf)
        active = naive_cascade(self.arcs, thresholds, seeds, asked["deadline"])
        for group in set(asked["groups"]):
            members = {vertex for vertex, own in enumerate(asked["groups"]) if own == group}
            if "coverage" in asked:
                reached, whole = (sum(map(self.values.get, own)) for own in (members & active, members))
                fits = reached >= asked["coverage"] * whole
            else:
                own = members & set(seeds)
                fits = len(own) == asked["k"] if "k" in asked else self.cost(own) <= asked["budget"]
            if not fits:
                return None
        return self.cost(seeds) if "coverage" in asked else self.value(seeds)


def grouped_question(seed):
    question, rng = random_question(seed), np.random.default_rng([seed, 2])
    groups = rng.permutation(np.arange(len(question.costs)) % rng.integers(2, 4)).tolist()
    arcs = [arc for arc in question.arcs if seed % 4 or groups[arc[0]] == groups[arc[1]]]
    keywords = question.keywords | {"groups": groups, "each_group": True}
    keywords |= {"k": 1 + seed % 2} if "k" in keywords else {}
    return Grouped(*question._replace(arcs=arcs, keywords=keywords))


@pytest.mark.parametrize("seed", trials(150, 30))
@pytest.mark.parametrize("way", ["exact", "auto", pytest.param("outright", marks=pytest.mark.outright)])
def test_answers_and_bounds_agree_with_brute_force(seed, way):
    question = grouped_question(seed)
    effort = {"algorithm": "exact"} if way == "exact" else {"mutations": 3000}
    if (optimum := question.optimum()) is None:
        with pytest.raises(dltm.InputError, match=r"The group \d cannot meet the goal"):
            dltm.solve(question.network(), **question.keywords, **effort)
        return
    result = dltm.solve(question.network(), **question.keywords, **effort, threads=1 + seed % 2, rng=seed)
    score, sign = question.score(result.seeds), -1 if "coverage" in question.keywords else 1
    assert score is not None
    assert result.bound is None or sign * result.bound >= sign * float(optimum) - 1e-9 * optimum
    assert result.optimal or way == "auto"
    assert score == optimum or not result.optimal
    assert sum(row.size for row in result.groups) == result.size
    assert sum(row.active for row in result.groups) == result.active


def villages(count=3, size=14, bridges=0):
    graph = nx.disjoint_union_all(nx.powerlaw_cluster_graph(size, 2, 0.5, seed) for seed in range(count))
    graph.add_edges_from((5 + bridge, size + 7 + bridge) for bridge in range(bridges))
    return dltm.Network.from_networkx(
        graph, thresholds="count:2", groups=lambda vertex: "abcdef"[vertex // size]
    )


@pytest.mark.parametrize("bridges", [0, 3])
def test_each_village_gets_about_its_best_pair_under_draws(bridges):
    network, model = villages(bridges=bridges), {"uncertainty": "normal:0.5", "deadline": 3, "take_up": 0.8}
    result = dltm.solve(network, k=2, each_group=True, mutations=30_000, rng=1, **model)
    assert [row.size for row in result.groups] == [2, 2, 2]
    assert sum(row.mean for row in result.groups) == pytest.approx(result.expected.mean)
    for group in range(3):
        others = [seed for seed in result.seeds if seed // 14 != group]
        sets = [[*others, *pair] for pair in combinations(range(14 * group, 14 * group + 14), 2)]
        means = dltm.evaluate(network, [result.seeds, *sets], **model)
        assert means[0] > means.max() - 0.4


@pytest.mark.parametrize("bridges", [0, 3])
def test_a_coverage_holds_in_each_village_with_the_confidence(bridges):
    model = {"uncertainty": "normal:0.5", "never": 0.1, "samples": 20_000}
    result = dltm.solve(
        villages(bridges=bridges), coverage=0.6, each_group=True, mutations=30_000, rng=1, **model
    )
    assert all(row.chance > 0.89 and row.target == 9 and row.size < 7 for row in result.groups)


def test_a_run_by_mutations_repeats():
    keywords = {
        "k": 2,
        "each_group": True,
        "uncertainty": "normal:1",
        "mutations": 2000,
        "threads": 2,
        "rng": 3,
    }
    assert dltm.solve(villages(), **keywords).seeds == dltm.solve(villages(), **keywords).seeds


@pytest.mark.parametrize(("k", "sizes"), [("15%", [3, 3, 3]), ({"c": 0, "a": 1, "b": 14}, [1, 14, 0])])
def test_k_may_be_a_share_or_a_table(k, sizes):
    assert [row.size for row in dltm.solve(villages(), k=k, each_group=True, mutations=500).groups] == sizes


def test_a_share_of_all_is_rounded_up():
    assert dltm.solve(villages(), k="5%", mutations=500).size == 3


def test_any_is_the_chance_that_a_non_seed_follows():
    pairs = nx.Graph([(0, 1), (2, 3)])
    found = dltm.spread(pairs, [0], groups="components", thresholds="count:1", never=0.25, samples=20_000)
    assert [row.any for row in found.groups] == [pytest.approx(0.75, abs=0.015), 0]
    assert [row.mean for row in found.groups] == [pytest.approx(1 + found.groups[0].any), 0]


@pytest.mark.parametrize("model", [{}, {"uncertainty": "normal:0.5"}])
def test_substitutes_are_the_best_of_the_group(model):
    network, effort = villages(bridges=2), {"mutations": 3000, "rng": 1, "deadline": 2}
    result = dltm.solve(network, k=2, each_group=True, substitutes=2, exclude=[3], **effort, **model)
    assert list(result.substitutes) == result.seeds
    for seed, substitutes in result.substitutes.items():
        others = [own for own in range(42) if own // 14 == seed // 14 and own not in (3, *result.seeds)]
        swaps = [[own if each == seed else each for each in result.seeds] for own in others]
        values = dict(zip(others, dltm.evaluate(network, swaps, deadline=2, **model), strict=True))
        doubt = 0.6 if model else 0
        assert [value for _, value in substitutes] == pytest.approx(
            sorted(values.values())[:-3:-1], abs=doubt
        )
        assert all(abs(values[vertex] - value) <= doubt for vertex, value in substitutes)


def test_ctrl_c_leaves_every_group_with_its_seeds():
    def interrupt(state):
        if state.phase == "searching":
            raise KeyboardInterrupt

    with pytest.raises(dltm.Interrupted) as stop:
        dltm.solve(villages(6, 60), k=8, each_group=True, uncertainty=0.2, time=600, progress=interrupt)
    assert [row.size for row in stop.value.result.groups] == [8] * 6


@pytest.mark.slow
def test_the_gpu_takes_its_share_of_the_groups(tested_gpu):
    tested_gpu.processors = 1
    keywords = {"k": 3, "each_group": True, "never": 0.2, "mutations": 200, "samples": 64, "threads": 2}
    result = dltm.solve(villages(4, 20), backend="cuda", algorithm="batch", batch=4, **keywords)
    assert (result.backend, [row.size for row in result.groups]) == ("cuda", [3] * 4)
    assert "make_moves" in {launch.kernel for launch in tested_gpu.launches}


@pytest.mark.parametrize("seed", [1, 5, 6])
def test_a_cascade_that_needs_seeds_in_several_groups_is_found(seed):
    graph = nx.Graph(nx.planted_partition_graph(3, 10, 0.4, 0.1, seed=seed).edges)
    network = dltm.Network.from_networkx(graph, thresholds="count:3", groups=lambda vertex: vertex // 10)
    best = dltm.evaluate(network, list(product(range(10), range(10, 20), range(20, 30)))).max()
    assert dltm.solve(network, k=1, each_group=True, mutations=100_000, threads=1, rng=1).value == best


def test_villages_that_get_no_time_still_get_a_useful_answer_and_a_notice():
    result = dltm.solve(
        villages(6, 80), coverage=0.5, each_group=True, uncertainty="normal:0.5", time=1e-4, rng=1
    )
    assert all(row.size < 0.6 * row.target and row.chance > 0.87 for row in result.groups)
    assert any("no time to search 6 of the network's 6 parts" in notice for notice in result.notices)


def test_a_substitute_that_misses_the_coverage_is_told():
    result = dltm.solve(nx.star_graph(9), coverage=1, thresholds=1.0, substitutes=1, mutations=100)
    assert result.substitutes[0][0].value == 1
    assert "even the best substitute misses the coverage" in result.notices[-1]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"k": 15}, "The group 'a' cannot meet the goal: it is to get 15 seeds, but has only 14.*'b', 'c'"),
        ({"k": 1, "require": [14, 15]}, "The group 'b' cannot"),
        ({"coverage": 0.5, "exclude": range(28, 42)}, "The group 'c' cannot"),
        ({"k": {"a": 1, "b": 1}}, "no number for 1 group: 'c'"),
        ({"k": {"a": 1, "b": 1, "d": 1}}, "no group 'd'"),
        ({"k": {"a": 1, "b": 1, "c": 1.5}}, "whole"),
        ({"k": {"a": 1}, "each_group": False}, "needs each_group"),
        ({"k": "150%"}, "up to 100%"),
        ({"k": 1, "groups": {0: "a"}}, "no group for 41 vertices"),
        ({"k": 1, "scheduler": "tcp://localhost:1"}, "on one machine"),
    ],
)
def test_what_cannot_be_met_is_named(keywords, message):
    with pytest.raises(dltm.InputError, match=message):
        dltm.solve(villages(), **{"each_group": True} | keywords)


def test_each_group_needs_groups():
    with pytest.raises(dltm.InputError, match="needs the groups"):
        dltm.solve(nx.path_graph(3), k=1, each_group=True)


@pytest.mark.parametrize("model", [{"independent_cascade": 0.1}, {"uncertainty": "full"}])
def test_the_classic_models_end_by_themselves_on_joined_groups(model):
    graph = nx.connected_caveman_graph(2, 8)
    result = dltm.solve(graph, k=1, each_group=True, groups=[0] * 8 + [1] * 8, rng=1, **model)
    assert [row.size for row in result.groups] == [1, 1]


@pytest.mark.parametrize(
    ("names", "is_told"), [(["North", "NORTH"], True), (["North", "North."], True), (["1.2", "12"], False)]
)
def test_groups_that_are_spelt_nearly_alike_get_a_notice(names, is_told):
    network = dltm.Network.from_networkx(nx.path_graph(4), groups=names * 2)
    assert any("spell them alike" in notice for notice in network.notices) == is_told
