"""Large questions do little work before they answer, and small ones are settled."""

import networkx as nx
import pytest

import dltm_gpu as dltm
from dltm_gpu.questions.offers import search as offer_search
from dltm_gpu.search.run import Run

ONE = {"threads": 1, "rng": 1, "backend": "cpu"}


def villages(count):
    graph = nx.disjoint_union_all([nx.wheel_graph(10)] * count)
    return dltm.Network.from_networkx(graph, groups=[vertex // 10 for vertex in graph], thresholds="count:2")


def calls_of(monkeypatch, owner, name):
    calls, function = [], getattr(owner, name)

    def counted(*arguments, **keywords):
        calls.append(arguments)
        return function(*arguments, **keywords)

    monkeypatch.setattr(owner, name, counted)
    return calls


@pytest.mark.parametrize("goal", [{"k": 2}, {"budget": 2}, {"coverage": 0.5}], ids=str)
@pytest.mark.parametrize("chance", [{}, {"uncertainty": "normal:0.5"}], ids=str)
def test_many_small_groups_share_their_runs(goal, chance, monkeypatch):
    asked = {"each_group": True, "time": 0.2, **goal, **chance, **ONE}
    dltm.solve(villages(100), **asked)
    runs = calls_of(monkeypatch, Run, "__init__")
    answer = dltm.solve(villages(1000), **asked)
    assert 0 < len(runs) < 200
    assert {seed // 10 for seed in answer.seeds} == set(range(1000))


def test_the_default_time_of_many_groups_is_that_of_their_whole():
    def look(state):
        if state.phase == "searching" and state.done:
            planned.append(state.seconds / state.done)
            raise KeyboardInterrupt

    planned = []
    with pytest.raises(dltm.Interrupted):
        dltm.solve(villages(300), k=2, each_group=True, uncertainty="normal:0.5", progress=look, **ONE)
    assert planned[0] <= 61


def test_a_k_beyond_all_integers_is_refused_in_each_group():
    with pytest.raises(dltm.InputError):
        dltm.solve(villages(2), k=10**23, each_group=True, **ONE)


def test_offers_in_a_hurry_make_no_helpers(monkeypatch):
    network = dltm.generate(vertices=100_000, degree=8, thresholds=0.3, rng=1)
    dltm.solve(dltm.generate(vertices=100, thresholds=0.3), offers="any", coverage=0.75, time=0.01, **ONE)
    made = calls_of(monkeypatch, offer_search, "with_helpers")
    answer = dltm.solve(network, offers="any", coverage=0.75, time=0.01, **ONE)
    assert not [call for call in made if call[0].vertices == network.vertices]
    assert dltm.spread(network, incentives=answer).active >= 0.75 * network.vertices


def test_offers_past_the_limit_are_refused():
    menu = ",".join(f"{3 * place + 4}%:{place * place}" for place in range(1, 33))
    network = dltm.generate(vertices=300_000, degree=2, thresholds=0.3, rng=1)
    with pytest.raises(dltm.InputError, match="offers"):
        dltm.solve(network, offers=menu, coverage=0.5, mutations=1000, **ONE)


@pytest.mark.parametrize(
    ("cost", "budget", "active"),
    [(2 / 3, 2, 3), (1 / 3, 1, 3), (1 / 7, 0.3, 2), (10**13 + 1, 3 * 10**13, 2), (10**13, 3 * 10**13, 3)],
)
def test_prices_are_not_rounded(cost, budget, active):
    asked = {"thresholds": [1] * 3, "costs": [cost] * 3, "budget": budget, **ONE}
    answer = dltm.solve(nx.empty_graph(3), offers="100%:1", **asked)
    assert (answer.active, answer.cost) == (active, pytest.approx(active * cost, rel=1e-15))
    assert dltm.solve(nx.empty_graph(3), **asked).active == active


def test_a_single_seed_is_proven():
    network = dltm.generate(vertices=300, thresholds=0.3, rng=1)
    answer = dltm.solve(network, k=1, **ONE)
    assert answer.optimal
    assert answer.active == max(dltm.spread(network, [seed]).active for seed in network.labels)


def test_the_best_of_a_few_affordable_sets_is_found_under_draws():
    graph = nx.complete_graph(5)
    graph.remove_edge(1, 4)
    people = {"never": [0.4, 0, 0, 0.4, 0.1], "costs": [2, 4, 3, 6, 4], "values": [5, 9, 5, 1, 1]}
    assert dltm.solve(graph, independent_cascade="degree", exclude=[0], budget=4, **people, **ONE).seeds == [
        1
    ]
