"""`Network.with_`, misspelt keywords, and what an answer says about the keywords that it got."""

import networkx as nx
import pytest

import dltm_gpu as dltm

GRAPH = nx.connected_watts_strogatz_graph(90, 6, 0.15, seed=1)
SEEDS, QUICK = [0, 1, 2, 50, 51, 52], {"threads": 1, "rng": 1, "mutations": 5000, "backend": "cpu"}


@pytest.mark.parametrize("rule", [0.35, "count:3"])
@pytest.mark.parametrize(
    "change",
    [{"costs": range(1, 91)}, {"values": [2] * 90}, {"groups": "components"}, {"never": 0.2}],
    ids=str,
)
def test_with_gives_what_reading_anew_gives(rule, change):
    network = dltm.Network.from_networkx(GRAPH, thresholds=rule)
    changed, anew = network.with_(**change), dltm.Network.from_networkx(GRAPH, thresholds=rule, **change)
    one, other, before = (
        dltm.spread(own, SEEDS, uncertainty="normal:0.1", rng=1).to_dict() for own in (changed, anew, network)
    )
    assert one == other != before


@pytest.mark.parametrize("function", [dltm.solve, dltm.compare, dltm.protect, dltm.spread])
@pytest.mark.parametrize(
    ("typed", "meant"),
    [("treshold", "thresholds"), ("dedline", "deadline"), ("seed", "rng"), ("cost", "costs")],
)
def test_a_misspelt_keyword_gets_a_suggestion(function, typed, meant):
    goal = {} if function is dltm.spread else {"k": 2}
    with pytest.raises(TypeError, match=f"Did you mean {meant}"):
        function(GRAPH, **goal, **{typed: 1})


def test_protect_says_that_k_ignores_costs():
    answer = dltm.protect(GRAPH, SEEDS, thresholds=0.3, k=3, costs="random:1:100", **QUICK)
    assert any("costs" in notice for notice in answer.notices)


def test_offers_say_that_a_start_is_over_the_budget():
    answer = dltm.solve(GRAPH, thresholds=0.3, offers="1:1,100%:2", budget=2, start=range(30), **QUICK)
    assert any("start" in notice for notice in answer.notices)


def test_incentives_taken_as_seeds_do_not_lose_their_amounts_in_silence():
    network = dltm.Network.from_networkx(GRAPH, thresholds=0.3)
    answer = dltm.solve(network, offers="any", coverage=0.75, **QUICK)
    for form in answer, answer.to_dict():
        assert any("incentives" in notice for notice in dltm.spread(network, form).notices)


def test_required_seeds_count_among_the_random_ones():
    comparison = dltm.compare(nx.star_graph(30), thresholds=0.5, k=2, require=[0], **QUICK)
    assert comparison.random_equivalent != 0


def test_a_fit_cut_short_states_no_intervals():
    graph = nx.disjoint_union_all([nx.watts_strogatz_graph(30, 6, 0.2, seed=seed) for seed in range(8)])
    seeds = [vertex for vertex in graph if vertex % 30 in (0, 2, 15)]
    adopted = set(dltm.spread(graph, seeds, thresholds="count:2", deadline=2).activated)
    assert (
        dltm.fit(graph, seeds, adopted=adopted, time=1e-4, threads=1, rng=1).intervals["uncertainty"] is None
    )


def test_a_spread_needs_no_seeds_where_vertices_start_anyway():
    assert dltm.spread(GRAPH, thresholds="count:50", spontaneous=0.1, rng=1).expected.mean == pytest.approx(
        9, abs=0.5
    )


def test_the_chart_of_choices_keeps_to_what_was_excluded():
    pytest.importorskip("matplotlib").use("agg")
    from dltm_gpu import plots

    graph = nx.barabasi_albert_graph(200, 2, seed=1)
    hubs = sorted(graph, key=graph.degree)[::-1][:20]
    answer = dltm.solve(graph, k=5, thresholds=0.5, exclude=hubs, **QUICK)
    assert plots.comparison(answer).patches[1].get_width() <= answer.value
