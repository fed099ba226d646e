"""What every question must pass. A new question adds rows to `GOALS`, and a new feature one to `FEATURES`."""

import json
from fractions import Fraction
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dltm_gpu as dltm
from tests.naive import naive_cascade
from tests.networks import arcs, thresholds

SIZE, SOURCES = 36, [0, 1, 2, 18, 19, 20]
QUICK = {"mutations": 3000, "threads": 1, "rng": 1, "backend": "cpu"}
MENU = "1:1,100%:2"
GOALS = {
    "k": (dltm.solve, {"k": 3}),
    "budget": (dltm.solve, {"budget": 5}),
    "coverage": (dltm.solve, {"coverage": 0.4}),
    "any amount": (dltm.solve, {"coverage": 0.4, "offers": "any"}),
    "menu": (dltm.solve, {"budget": 6, "offers": MENU}),
    "fair": (dltm.solve, {"k": 3, "fair": [vertex % 5 // 4 for vertex in range(SIZE)], "reserves": 1}),
    "compare": (dltm.compare, {"k": 3}),
    "protect k": (dltm.protect, {"k": 3, "seeds": SOURCES}),
    "protect budget": (dltm.protect, {"budget": 5, "seeds": SOURCES}),
    "protect at most": (dltm.protect, {"at_most": 0.5, "seeds": SOURCES}),
    "reinforce": (dltm.protect, {"budget": 7, "reinforce": True, "seeds": SOURCES}),
    "reinforce at most": (dltm.protect, {"at_most": 0.5, "reinforce": True, "seeds": SOURCES}),
    "cut": (dltm.protect, {"k": 5, "cut": True, "seeds": SOURCES}),
}
FEATURES = {
    "costs": {"costs": [1 + vertex % 3 / 2 for vertex in range(SIZE)]},
    "values": {"values": [vertex % 4 for vertex in range(SIZE)]},
    "deadline": {"deadline": 2},
    "require": {"require": [5]},
    "exclude": {"exclude": [3, 4, 21, 30]},
    "block": {"block": [7, 25]},
    "start": {"start": [9, 27]},
    "already": {"already": [12, 33]},
    "each group": {"each_group": True, "groups": [vertex // 18 for vertex in range(SIZE)]},
    "range": {"uncertainty": 0.1},
    "bell curve": {"uncertainty": "normal:0.2"},
    "cascade": {"independent_cascade": 0.2},
    "never": {"never": 0.1},
    "take up": {"take_up": 0.9},
}
DRAWN = {"uncertainty", "independent_cascade", "never", "take_up"}
LABELS = {
    "numbers": lambda vertex: vertex,
    "handles": lambda vertex: f"@user{vertex}",
    "like numbers": lambda vertex: f"{vertex:03}" if vertex % 2 else f"1e{vertex}",
    "formulas": lambda vertex: f"={vertex}, ü",
}


def graph(rng=0):
    return nx.connected_watts_strogatz_graph(SIZE, 6, 0.2, seed=rng)


def ask(goal, network, **keywords):
    function, asked = GOALS[goal]
    if "fair" in asked:
        keywords["mutations"] = 600
    if DRAWN & keywords.keys():
        keywords["samples"] = 64
        if function is dltm.protect:  # There a mutation is a whole plan, judged on all draws.
            keywords["mutations"] = 100
    answer = function(network, **asked | QUICK | keywords)
    return answer.result if isinstance(answer, dltm.Comparison) else answer


def chosen(answer):
    if isinstance(answer, dltm.Protection):
        return answer.cuts or answer.protected
    return [*(answer.incentives or answer.seeds)]


def essence(answer):
    return chosen(answer), answer.cost, answer.value, answer.expected, answer.mutations


def active_after(answer, asked):
    """By the definition alone."""
    is_protection = isinstance(answer, dltm.Protection)
    raised, cuts = (getattr(answer, name, None) or {} for name in ("reinforcements", "cuts"))
    closed = {*asked.get("block", ()), *(answer.protected if is_protection and not raised else ())}
    given = {vertex: -own for vertex, own in raised.items()} if is_protection else answer.incentives or {}
    needs = {
        vertex: need - given.get(vertex, 0) - 1e-9 for vertex, need in thresholds(answer.network).items()
    }
    seeds = SOURCES if is_protection else [v for v in given if needs[v] <= 0] if given else answer.seeds
    links = [
        arc for arc in arcs(answer.network) if arc[1] not in closed and not {arc[:2], arc[1::-1]} & {*cuts}
    ]
    return naive_cascade(links, needs, {*seeds, *asked.get("already", ())} - closed, asked.get("deadline"))


def check(answer, asked):
    picked, values = set(chosen(answer)), asked.get("values", [1] * SIZE)
    assert answer.stopped != "failed"
    assert picked >= {*asked.get("require", ())}
    assert not picked & {*asked.get("exclude", ()), *asked.get("block", ()), *asked.get("already", ())}
    amounts, costs = getattr(answer, "reinforcements", None) or {}, asked.get("costs", [1] * SIZE)
    if "cut" in asked:
        assert not {*np.ravel(answer.cuts)} & {*asked.get("exclude", ())}
        picked, costs = set(range(len(picked))), [1] * SIZE
    prices = getattr(answer, "prices", None) or {v: costs[v] * amounts.get(v, 1) for v in picked}
    assert answer.cost == pytest.approx(sum(prices.values()))
    active = None if DRAWN & asked.keys() else active_after(answer, asked)
    if active is not None:
        assert answer.value == sum(values[vertex] for vertex in active)
    for members in map(set, np.split(np.arange(SIZE), 2 if "each_group" in asked else 1)):
        assert len(picked & members) <= asked.get("k", SIZE)
        assert sum(prices[vertex] for vertex in picked & members) <= asked.get("budget", np.inf)
        if active is not None:
            share = Fraction(sum(values[v] for v in active & members), sum(values[v] for v in members))
            assert asked.get("coverage", 0) - 1e-9 <= share <= asked.get("at_most", 1)


def clash(one, other):
    return FEATURES[one].keys() & FEATURES[other].keys()


@pytest.mark.slow
@pytest.mark.parametrize("goal", GOALS)
def test_every_pair_of_features_recounts_and_keeps_its_constraints_or_is_refused(goal):
    pairs, refused = [pair for pair in combinations(FEATURES, 2) if not clash(*pair)], []
    if GOALS[goal][0] is dltm.protect:
        lists = {"require", "start"} if GOALS[goal][1].keys() & {"reinforce", "cut"} else set()
        pairs = [pair for pair in pairs if not {"each group", *lists} & {*pair}]
    for number, (one, other) in enumerate(pairs):
        features = FEATURES[one] | FEATURES[other]
        try:
            answer = ask(goal, graph(number), thresholds=0.35, **features)
        except dltm.InputError as error:
            refused.append((one, other, str(error)))
            continue
        try:
            check(answer, GOALS[goal][1] | features)
        except AssertionError as error:
            error.add_note(f"with {one} and {other}")
            raise
    assert all(len(why.split()) > 5 for *_, why in refused)
    assert len(refused) < len(pairs) / 3, refused


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize(("rule", "chance"), [(0.35, {}), (0.35, "normal:0.05"), ("count:2", "normal:0.5")])
def test_a_keyword_that_does_not_matter_changes_nothing(goal, rule, chance):
    network, chance = dltm.Network.from_networkx(graph(), thresholds=rule), chance and {"uncertainty": chance}
    plain = essence(ask(goal, network, **chance))
    ages = pd.DataFrame({"vertex": range(SIZE), "age": range(SIZE)})
    for idle in {"nodes": ages}, {"directed": False}, {"exclude": []}, {"block": []}:
        assert essence(ask(goal, network, **chance, **idle)) == plain, idle


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("chance", [{}, {"uncertainty": 0.1}])
@pytest.mark.parametrize("threads", [1, 2])
def test_the_same_rng_and_mutations_repeat(goal, chance, threads):
    keywords = {"thresholds": 0.35, "threads": threads, "mutations": 50_000, **chance}
    first, *others = (essence(ask(goal, graph(), **keywords)) for _ in range(3))
    assert others == [first, first]


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("labels", LABELS)
def test_an_answer_reads_back_alike_from_its_object_its_dict_and_each_file(goal, labels, tmp_path):
    network = dltm.Network.from_networkx(nx.relabel_nodes(graph(), LABELS[labels]), thresholds=0.35)
    sources = {"seeds": [*map(LABELS[labels], SOURCES)]} if GOALS[goal][0] is dltm.protect else {}
    answer, has_offers = ask(goal, network, **sources), "offers" in GOALS[goal][1]
    role = "block" if sources else "incentives" if has_offers else "seeds"
    role = next((own for own in ("reinforcements", "cuts") if getattr(answer, own, None)), role)
    paths = [tmp_path / f"answer.{own}" for own in ("json", "csv", "txt")[: 2 + (role in ("block", "seeds"))]]
    for path in paths:
        answer.save(path)
    for form in answer, answer.to_dict(), json.loads(paths[0].read_text()), *paths:
        assert dltm.spread(network, **sources, **{role: form}).active == answer.active, form


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("features", [{}, FEATURES["range"], FEATURES["each group"]], ids=str)
def test_one_interruption_hands_over_an_answer_that_can_be_saved(goal, features, tmp_path):
    def interrupt(state):
        if state.phase == "searching" and not interruptions:
            interruptions.append(state)
            raise KeyboardInterrupt

    function, asked, interruptions = *GOALS[goal], []
    asked = asked | features | {"groups": "components"} | ({"fair": [0, 1] * 300} if "fair" in asked else {})
    if function is dltm.protect:
        asked = asked | {"seeds": range(0, 600, 4), "each_group": None}
        del asked["each_group"]
    network = nx.disjoint_union_all(nx.connected_watts_strogatz_graph(300, 6, 0.2, seed=s) for s in (1, 2))
    with pytest.raises(dltm.Interrupted) as stop:
        function(network, thresholds=0.35, time=600, threads=1, progress=interrupt, **asked)
    stop.value.result.save(tmp_path / "answer.json")
    assert '"interrupted"' in (tmp_path / "answer.json").read_text()
