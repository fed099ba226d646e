"""Earlier adopters, fairness and reserves, beside enumeration."""

from fractions import Fraction
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dltm_gpu as dltm
from tests.naive import naive_cascade
from tests.networks import arcs, thresholds
from tests.posed import trials

QUICK = {"mutations": 60_000, "threads": 1, "rng": 1}
SIZE = 16


def tiny(seed):
    rng = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(SIZE, 22, seed=seed, directed=bool(seed % 2))
    numbers = {name: rng.integers(1, 4, SIZE).tolist() for name in ("costs", "values")}
    groups = [vertex % 2 for vertex in range(SIZE)]
    return dltm.Network.from_networkx(graph, thresholds=0.5, groups=groups, **numbers), numbers


def choices(goal, costs, barred=()):
    for size in range(5):
        for seeds in combinations(set(range(SIZE)) - set(barred), size):
            parts = (
                [[own for own in seeds if own % 2 == side] for side in (0, 1)]
                if "each_group" in goal
                else [seeds]
            )
            if all(
                len(own) == goal["k"] if "k" in goal else sum(costs[v] for v in own) <= goal["budget"]
                for own in parts
            ):
                yield seeds


GOALS = [{"k": 3}, {"budget": 4}, {"k": 1, "each_group": True}, {"k": 2, "deadline": 1}]


@pytest.mark.parametrize("seed", trials(6, 2))
@pytest.mark.parametrize("goal", GOALS, ids=str)
def test_seeds_after_a_first_wave_agree_with_enumeration(seed, goal):
    (network, numbers), already = tiny(seed), [0, 5]

    def value(seeds):
        active = naive_cascade(arcs(network), thresholds(network), {*seeds, *already}, goal.get("deadline"))
        return sum(numbers["values"][own] for own in active)

    found = dltm.solve(network, already=already, exclude=[7], **goal, **QUICK)
    assert (
        found.reach
        == found.value
        == value(found.seeds)
        == max(map(value, choices(goal, numbers["costs"], [7, *already])))
    )
    assert (found.without, found.cost) == (value([]), sum(numbers["costs"][own] for own in found.seeds))
    assert not {*found.seeds} & {7, *already}
    assert found.optimal
    assert dltm.spread(network, found, already=already, deadline=goal.get("deadline")).added == found.added


def test_earlier_adopters_neither_decline_nor_resist_nor_count_for_a_coverage():
    path = {"network": nx.path_graph(6), "thresholds": 1.0, "already": [1, 3]}
    drawn = dltm.spread(**path, seeds=[], take_up=0.1, never=0.5)
    assert (drawn.probability_of(1), drawn.round_of(3), drawn.seeds, drawn.size) == (1, 0, [], 0)
    assert dltm.solve(**path, coverage=1, algorithm="exact").cost == 1
    protection = dltm.protect(**path, k=1, protect_seeds=True, algorithm="exact")
    assert (protection.seeds, protection.reach, protection.unprotected, protection.optimal) == (
        [],
        3,
        4,
        True,
    )
    assert not {1, 3} & {
        own for choice in dltm.compare(**path, k=2, **QUICK).choices for own in choice.seeds or ()
    }


@pytest.mark.parametrize("seed", trials(6, 2))
@pytest.mark.parametrize("goal", GOALS, ids=str)
def test_fair_seeds_agree_with_enumeration(seed, goal):
    (network, numbers), kinds = tiny(seed), ["few"] * 3 + ["some"] * 5 + ["many"] * 8
    values = pd.Series(numbers["values"])
    wholes = values.groupby(kinds).sum()

    def figures(seeds):
        active = naive_cascade(arcs(network), thresholds(network), set(seeds), goal.get("deadline"))
        reached = {kind: sum(values[own] for own in active if kinds[own] == kind) for kind in wholes.index}
        return min(Fraction(int(reached[kind]), int(whole)) for kind, whole in wholes.items()), sum(
            reached.values()
        )

    every = list(map(figures, choices(goal, numbers["costs"])))
    found, (worst, reach) = dltm.solve(network, fair=kinds, **goal, **QUICK), max(every)
    assert figures(found.seeds) == (worst, reach)
    assert (found.fairness.worst, found.fairness.price) == (
        pytest.approx(worst),
        max(own for _, own in every) - reach,
    )
    enough = dltm.solve(network, fair=kinds, at_least=worst / 2, **goal, **QUICK)
    assert figures(enough.seeds)[0] >= worst / 2
    assert enough.value == max(own for least, own in every if least >= worst / 2)
    if worst < 1:
        with pytest.raises(dltm.InputError, match=f"got is {int(1000 * worst) / 10:g}%"):
            dltm.solve(network, fair=kinds, at_least=(1 + worst) / 2, **goal, **QUICK)


@pytest.mark.parametrize(
    "chance", [{"independent_cascade": 0.9}, {"uncertainty": "full"}, {"thresholds": 0.05, "never": 0.1}]
)
def test_under_draws_a_small_kind_gets_a_seed_at_a_stated_price(chance, tmp_path):
    graph = nx.disjoint_union_all(map(nx.star_graph, (12, 12, 3)))
    kinds = {vertex: "minority" if vertex >= 26 else "majority" for vertex in graph}
    found = dltm.solve(graph, k=2, fair=kinds, **chance, **QUICK)
    assert sorted(kinds[own] for own in found.seeds) == ["majority", "minority"]
    assert found.fairness.price == pytest.approx(
        dltm.spread(graph, [0, 13], rng=1, **chance).reach - found.reach, abs=0.5
    )
    assert dltm.spread(graph, found, fair=kinds, rng=1, **chance).fairness == found.fairness._replace(
        price=None
    )
    assert found.to_dict()["fairness"]["kinds"][1] | {"share": 0} == {
        "kind": "minority",
        "vertices": 4,
        "share": 0,
    }
    assert "Fairness" in dltm.compare(graph, k=2, fair=kinds, **chance, **QUICK).summary()
    found.save(tmp_path / "fair.html")


@pytest.mark.parametrize("chance", [{}, {"take_up": 0.7}])
def test_reserves_differ_are_in_order_and_keep_to_the_lists(chance, tmp_path):
    """Each village is five stars, of which the second largest has declined."""
    village = nx.disjoint_union_all(nx.star_graph(size) for size in (9, 7, 5, 3, 1))
    graph, groups = nx.disjoint_union(village, village), ["Ash"] * 30 + ["Elm"] * 30
    asked = {"k": 1, "each_group": True, "groups": groups, "thresholds": 1.0, "exclude": [10, 40]}
    found = dltm.solve(graph, reserves=2, **asked, **chance, **QUICK)
    assert found.reserves == [(18, "Ash"), (24, "Ash"), (48, "Elm"), (54, "Elm")]
    assert found.to_dict()["reserves"][0] == {"vertex": "18", "group": "Ash"}
    assert found.to_frame()[["seed", "reserve_1", "reserve_2"]].to_numpy().tolist() == [
        [0, 18, 24],
        [30, 48, 54],
    ]
    found.save(tmp_path / "field.csv")
    assert dltm.spread(graph, tmp_path / "field.csv").seeds == [0, 30]
    many = dltm.solve(graph, reserves=40, **asked, **QUICK)
    assert (len({*many.reserves}), "fewer than 40" in many.notices[-1]) == (56, True)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"already": [1], "block": [1]}, "in both already and block .* never active"),
        ({"already": [1], "require": [1]}, "in both require and already"),
        ({"already": [0, 1, 2]}, "only 1 vertices are left by already"),
        ({"fair": list("aabb"), "values": [1, 1, 0, 0]}, "the kind 'b' has nobody"),
        ({"fair": pd.Series(list("aaaa"), dtype=pd.CategoricalDtype(list("ab")))}, "the kind 'b' has nobody"),
        ({"fair": {0: "a"}}, "no group for 3 vertices"),
        ({"at_least": 0.5}, "Name those with fair"),
        ({"fair": list("aabb"), "at_least": 2}, "must be a share"),
        ({"fair": list("aabb"), "k": None, "coverage": 0.5}, "Leave out coverage"),
        ({"reserves": 1, "k": None, "budget": 1, "offers": "any"}, "reserves are for whole seeds"),
    ],
)
def test_what_cannot_be_met_is_refused(keywords, message):
    with pytest.raises(dltm.InputError, match=message):
        dltm.solve(nx.path_graph(4), **{"k": 2} | keywords)


@pytest.mark.parametrize("goal", [{"k": 12}, {"budget": 12}, {"coverage": 0.9}], ids=str)
def test_under_draws_no_seed_is_spent_on_what_earlier_adopters_reach(goal):
    graph = nx.disjoint_union_all(nx.star_graph(6) for _ in range(24))
    drawn = {"thresholds": 0.9, "uncertainty": 0.05, "already": range(0, 84, 7)}
    assert {*dltm.solve(graph, **goal, **drawn, **QUICK).seeds} <= {*range(84, 168, 7)}
