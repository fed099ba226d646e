"""The ranges of groups and of the whole, and what a fitted model adds to them."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy.stats import binom, norm

import dltm_gpu as dltm

FIRST, SECOND = (Path(__file__).parent / f"version{number}/model.json" for number in (1, 2))
SIZE, GROUPS = 200, 6
ALONE = {"thresholds": "count:50", "uncertainty": "normal:0.1", "never": 0, "spontaneous": 0.3, "take_up": 1}
"""Nobody follows, so a group's outcome is binomial."""


def rings(**keywords):
    graph = nx.disjoint_union_all([nx.cycle_graph(SIZE)] * GROUPS)
    return dltm.Network.from_networkx(graph, groups="components", **keywords)


def model_of(model=ALONE, spread=0, changes=({},)):
    central = model | {"thresholds": 1, "uncertainty": 1}
    return {"model": model, "group_spread": spread, "resamples": [central | own for own in changes]}


def ends(rows):
    return np.mean([(row.low, row.high) for row in rows], axis=0)


def test_each_group_has_its_range_under_any_draws():
    answer = dltm.spread(rings(**{"thresholds": "count:50", "spontaneous": 0.3}), [], samples=970)
    assert ends(answer.groups) == pytest.approx(binom.ppf([0.05, 0.95], SIZE, 0.3), abs=1)
    assert f"{answer.groups[0].low} to {answer.groups[0].high}" in answer.summary()
    assert dltm.spread(rings(), [0]).groups[0].low is None


def test_one_group_has_the_range_of_the_whole():
    answer = dltm.spread(
        nx.karate_club_graph(), [0], groups=[1] * 34, values="degree", model=SECOND, samples=70
    )
    assert answer.groups[0][-2:] == (answer.expected.low, answer.expected.high)


def test_levels_widen_each_group_and_partly_cancel_in_the_whole():
    answer, again = (dltm.spread(rings(), [], model=model_of(spread=0.4), rng=3) for _ in range(2))
    rates = norm.cdf(norm.ppf(0.3) + 0.4 * norm.ppf([0.05, 0.95]))
    assert ends(answer.groups) == pytest.approx(SIZE * rates, abs=4)
    assert 100 < answer.expected.high - answer.expected.low < 0.6 * GROUPS * SIZE * np.ptp(rates)
    assert (again.expected, again.groups) == (answer.expected, answer.groups)
    assert answer.expected.mean == dltm.spread(rings(), [], model=ALONE, rng=3).expected.mean


def test_doubt_moves_all_groups_together_unless_a_flag_settles_it():
    model = model_of(spread=0.01, changes=[{"spontaneous": 0.1}, {"spontaneous": 0.5}])
    doubtful = dltm.spread(rings(), [], model=model).expected
    assert doubtful.low < 0.1 * GROUPS * SIZE < 0.5 * GROUPS * SIZE < doubtful.high
    for network, keywords in (
        (rings(), {"model": model, "spontaneous": 0.3}),
        (rings(model=model), {"spontaneous": 0.31}),
    ):
        settled = dltm.spread(network, [], **keywords).expected
        assert settled.high - settled.low < 60


@pytest.mark.parametrize(
    ("change", "flag"),
    [
        ({"thresholds": 0.2}, {"thresholds": "count:1.5"}),
        ({"uncertainty": 9}, {"uncertainty": "normal:0.09"}),
    ],
)
def test_the_thresholds_are_in_doubt_too(change, flag):
    model = model_of(ALONE | {"thresholds": "count:1.5", "spontaneous": 0}, changes=[{}, change])
    assert dltm.spread(rings(), [0], model=model).groups[0].high > 1
    assert dltm.spread(rings(), [0], model=model, **flag).groups[0].high == 1


def test_who_is_sure_to_start_or_blocked_stays_so():
    model = model_of(spread=0.5, changes=[{"never": 0.9}])
    sure = dltm.spread(rings(), [], model=model, spontaneous=[1] * SIZE + [0] * SIZE * (GROUPS - 1))
    assert [row.low for row in sure.groups[:2]] == [SIZE, 0]
    model = model_of(ALONE | {"spontaneous": 0}, changes=[{"spontaneous": 0.5}])
    blocked = dltm.spread(rings(), [], model=model, block=range(SIZE))
    assert [row.high > 0 for row in blocked.groups[:2]] == [False, True]


@pytest.mark.parametrize("goal", [{"k": 2}, {"offers": "any", "budget": 3}])
def test_a_search_reports_the_wider_ranges(goal):
    model = model_of(ALONE | {"thresholds": "count:2"}, 0.4)
    result = dltm.solve(rings(), model=model, mutations=50, rng=1, threads=1, **goal)
    assert all(row.low < row.mean < row.high and row.high - row.low > 50 for row in result.groups)


@pytest.mark.parametrize(("sample", "is_wider"), [(FIRST, False), (SECOND, True)])
def test_only_version_2_is_more_than_its_flags(sample, is_wider):
    flags = json.loads(sample.read_text())["model"]
    plain, fitted = (dltm.spread(rings(), [0, 2], **own).expected for own in (flags, {"model": sample}))
    assert plain.mean == fitted.mean
    assert (fitted.high - fitted.low > plain.high - plain.low) == is_wider


@pytest.mark.parametrize(
    "damage", [{"resamples": 3}, {"resamples": [{}]}, {"group_spread": -1}, model_of(changes=[{"never": 2}])]
)
def test_a_damaged_model_is_refused(damage):
    with pytest.raises(dltm.InputError, match="damaged"):
        dltm.spread(nx.path_graph(3), [0], model=model_of() | damage)
