"""The figures beside an answer are about the model that was asked for."""

import networkx as nx
import pytest

import dltm_gpu as dltm
from dltm_gpu.questions.compare.baselines import returns_of

KARATE = nx.karate_club_graph()


def test_under_draws_a_loss_is_a_mean():
    seeds, model = [0, 5, 33], {"thresholds": 0.5, "uncertainty": 0.3}
    means = dltm.evaluate(KARATE, [seeds, [5, 33], [0, 33], [0, 5]], **model)
    losses = dltm.spread(KARATE, seeds, **model).losses()
    assert list(losses.values()) == pytest.approx(means[0] - means[1:])
    assert losses != dltm.spread(KARATE, seeds, thresholds=0.5).losses()


def test_under_draws_the_returns_end_at_the_mean():
    spread = dltm.spread(KARATE, [0, 5, 33], uncertainty="full")
    costs, values = returns_of(spread._assessment)
    assert (costs.tolist(), values[0]) == ([0, 1, 2, 3], 0)
    assert values[-1] == pytest.approx(spread.expected.mean)
    assert values[-1] != spread.value


def test_counts_are_stressed_by_one_more_neighbour():
    """Each of 100 followers hears both seeds, and nobody else."""
    graph = nx.DiGraph((seed, follower) for seed in "ab" for follower in range(100))
    spread = dltm.spread(graph, ["a", "b"], thresholds="count:2")
    assert dict(spread.count_stress) == pytest.approx({0.1: 92, 0.25: 77, 0.5: 52, 1: 2}, abs=1.5)
    assert "2 if all need one more neighbour" in spread.summary()
    assert spread.to_dict()["count_stress"][-1] == {"share": 1, "value": 2}
    assert [step.value for step in spread.stress] == [102] * 4


def test_shares_have_no_stress_of_counts():
    assert dltm.spread(KARATE, [0], thresholds=0.5).to_dict()["count_stress"] is None
