"""Nothing that is given is ignored in silence."""

import networkx as nx
import pytest

import dltm_gpu as dltm


@pytest.fixture(scope="module")
def network():
    return dltm.generate(vertices=3000, rng=1, thresholds="majority")


@pytest.mark.parametrize(
    ("keywords", "notice"),
    [
        ({"algorithm": "greedy", "batch": 8}, "greedy has no batches, so batch had no effect"),
        ({"algorithm": "greedy", "mutations": 8}, "greedy makes no mutations"),
        ({"uncertainty": "full", "batch": 8}, "classic model's search has no batches"),
        ({"uncertainty": 0.1, "batch": 8, "mutations": 9, "backend": "cpu"}, "no batches under uncertainty"),
        ({"algorithm": "exact", "mutations": 100}, "The mutations ran out before a proof"),
        ({"mutations": 100}, "With mutations the bound is a rough one"),
    ],
)
def test_what_has_no_effect_gets_a_notice(network, keywords, notice):
    assert any(notice in each for each in dltm.solve(network, k=5, **keywords).notices)


def test_what_has_its_effect_gets_none(network):
    assert not dltm.solve(network, k=5, algorithm="wea", batch=8, mutations=100, backend="cpu").notices


@pytest.mark.parametrize("keywords", [{"k": 2}, {"k": 2, "algorithm": "wea"}, {"budget": 2.5}])
def test_a_start_beyond_the_goal_keeps_its_best_seeds(keywords):
    stars = nx.disjoint_union_all(nx.star_graph(leaves) for leaves in (2, 9, 3, 20, 5))
    result = dltm.solve(stars, **keywords, start=[0, 3, 13, 38], mutations=0)
    assert result.active >= 16
    assert "start are beyond" in result.notices[0]
    if "algorithm" in keywords:
        assert result.seeds == [3, 38]


def test_a_very_large_start_is_pruned_too(network):
    assert dltm.solve(network, k=5, start=network.labels, require=["2999"], mutations=0).seeds[-1] == "2999"


def test_the_worst_case_is_named_beside_its_bound():
    result = dltm.solve(nx.karate_club_graph(), k=3, thresholds=0.4, uncertainty=0.2, confidence=1, time=0.1)
    assert result.value > result.expected.worst
    lines = result.summary().splitlines()
    assert f"activate {result.expected.worst} of 34" in lines[0]
    assert all("in the worst case" in line for line in lines if line.startswith(("3 seeds", "Bound")))
