"""One question for many values."""

import json
from itertools import combinations

import networkx as nx
import pandas as pd
import pytest

import dltm_gpu as dltm
from dltm_gpu import plots
from dltm_gpu.questions.sweep.values import values_of
from tests.questions.test_every_question import FEATURES, GOALS, QUICK, SIZE, SOURCES, graph

VARIED = {"k": [4, 1, 2, 3], "budget": [2, 3.5, 5], "coverage": [0.2, 0.6, 0.4], "at_most": [0.4, 0.5, 0.7]}


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("5,10,20", [5, 10, 20]),
        ("3:1", [3, 2, 1]),
        ("0.2:0.5:0.1", [0.2, 0.3, 0.4, 0.5]),
        ("10%:30%:10%", ["10%", "20%", "30%"]),
        ("count:1,count:2", ["count:1", "count:2"]),
    ],
)
def test_the_ways_to_write_values(text, values):
    assert values_of("k", text) == values


@pytest.mark.parametrize(
    ("question", "keywords", "message"),
    [
        (dltm.solve, {"vary": {"k": range(10**12)}}, "more than 1,000"),
        (dltm.solve, {"vary": {"k": "1:5:0"}}, "needs a step"),
        (dltm.solve, {"vary": {"coverage": "0.2:0.5"}}, "needs a step"),
        (dltm.solve, {"vary": {"k": []}}, "no values"),
        (dltm.solve, {"vary": {"k": [1, 99]}}, "99"),
        (dltm.solve, {"vary": {"k": [1]}, "k": 2}, "not get it too"),
        (dltm.solve, {"vary": {"threads": [1]}}, "cannot vary"),
        (dltm.spread, {"vary": {"k": [1]}}, "spread must take it"),
        (dltm.compare, {"vary": {"coverage": [0.5]}}, "compare must take it"),
        (dltm.fit, {"vary": {"deadline": [1]}}, "solve, spread, compare or protect"),
    ],
)
def test_what_cannot_be_swept_is_refused_at_once(question, keywords, message):
    with pytest.raises(dltm.InputError, match=message):
        dltm.sweep(question, graph(), **keywords)


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("feature", ["costs", "deadline", "require", "exclude", "block"])
def test_every_point_recounts_keeps_its_constraints_and_the_curve_never_falls(goal, feature):
    question, asked = GOALS[goal]
    [name], features = VARIED.keys() & asked.keys(), FEATURES[feature]
    if goal == "any amount" and feature == "deadline":
        return
    keywords = {key: own for key, own in asked.items() if key != name} | QUICK | features
    if goal == "fair" or (feature == "require" and {"reinforce", "cut"} & asked.keys()):
        with pytest.raises(dltm.InputError, match=r"A sweep has no|give them as block"):
            dltm.sweep(question, graph(), vary={name: VARIED[name]}, thresholds=0.35, **keywords)
        return
    found = dltm.sweep(question, graph(), vary={name: VARIED[name]}, thresholds=0.35, **keywords)
    assert [point.at for point in found.points] == VARIED[name]
    for point in found.points:
        picked = {*(point.protected if question is dltm.protect else point.incentives or point.seeds)}
        assert picked >= {*features.get("require", ())}
        assert picked.isdisjoint([*features.get("exclude", ()), *features.get("block", ())])
        block = [*features.get("block", ()), *(() if point.reinforcements else point.protected or ())]
        given = {"incentives": point.incentives} if point.incentives else {"seeds": point.seeds}
        given |= {"reinforcements": point.reinforcements, "cuts": point.cuts}
        again = dltm.spread(found.network, **given, block=block, deadline=features.get("deadline"))
        assert again.value == point.value == point.reach
        used = {
            "k": point.size,
            "budget": point.cost,
            "at_most": point.value / SIZE,
            "coverage": -point.value / SIZE,
        }
        assert used[name] <= (-point.at if name == "coverage" else point.at)
    scores = [own.reach if name in ("k", "budget") else own.cost for own in sorted(found.points)]
    assert scores == sorted(scores, reverse=question is dltm.protect)


def test_a_tipping_point_is_named():
    """Each of a clique of ten has nine neighbours, so three seeds tip it up to a third."""
    found = dltm.sweep(dltm.spread, nx.complete_graph(10), [0, 1, 2], vary={"thresholds": "0.2:0.5:0.01"})
    assert "from 10 at thresholds=0.33 to 3 at 0.34" in found.summary()
    assert not any("0.8" in notice for notice in found.to_dict()["notices"])
    straight = dltm.sweep(dltm.solve, nx.empty_graph(30), vary={"k": [1, 2, 3, 4, 20]}, **QUICK)
    assert "Jump" not in straight.summary()


def test_points_share_their_draws():
    found = dltm.sweep(dltm.solve, graph(), vary={"k": [2, 3]}, thresholds=0.35, never=0.2, **QUICK)
    for point in found.points:
        assert (
            dltm.spread(found.network, point.seeds, samples=point.expected.samples, rng=1).reach
            == point.reach
        )


def test_a_comparison_saves_a_row_and_a_curve_for_each_choice(tmp_path):
    mine = {"mine": {vertex: vertex for vertex in range(SIZE)}}
    found = dltm.sweep(dltm.compare, graph(), vary={"k": [1, 2]}, rank=mine, thresholds=0.35, **QUICK)
    assert [own.seeds for point in found.points for own in point.choices if own.name == "mine"] == [
        [35],
        [34, 35],
    ]
    for suffix in "csv", "json", "html":
        found.save(tmp_path / f"curve.{suffix}")
    assert pd.read_csv(tmp_path / "curve.csv").groupby("choice")["at"].sum().tolist() == [3] * 10
    assert json.loads((tmp_path / "curve.json").read_text())["points"][1]["choices"][0]["size"] == 2
    assert len(plots.curves(found).lines) == 10


def test_an_interruption_keeps_the_points_so_far():
    def interrupt(state):
        if state.phase == "searching" and state.seconds > 0.5:
            raise KeyboardInterrupt

    network = dltm.generate(vertices=2000, thresholds=0.5)
    dltm.solve(network, k=5, time=0.1)
    with pytest.raises(dltm.Interrupted) as stop:
        dltm.sweep(dltm.protect, network, range(0, 900), vary={"k": "1:200"}, time=40, progress=interrupt)
    assert 0 < len(stop.value.result.points) < 200
    assert "interrupted" in stop.value.result.warnings[0]
    assert stop.value.result.points[0].seeds[:3] == list(map(str, SOURCES[:3]))


@pytest.mark.parametrize("effort", [{"time": 0.05}, {"time": 1}, {"mutations": 50}])
def test_each_point_against_the_worst_seeds_has_its_true_worst_case(effort):
    network = dltm.generate(vertices=18, degree=4, weights="random:1:100", thresholds=0.3, rng=2)
    budgets = {"budget": range(0, 1200, 200)}
    found = dltm.sweep(dltm.protect, network, vary=budgets, against=2, reinforce=True, rng=1, **effort)
    for point in found.points:
        plan, pairs = point.reinforcements or None, combinations(network.labels, 2)
        assert point.value == max(dltm.spread(network, own, reinforcements=plan).value for own in pairs)
        assert point.cost <= point.at
    assert any("far better plans" in own for own in found.warnings) == ("time" in effort)
    assert [own.value for own in found.points] == sorted((own.value for own in found.points), reverse=True)


def test_a_sweep_warns_of_attacks_that_are_not_proven():
    network = dltm.generate(vertices=300, degree=6, thresholds=0.45)
    found = dltm.sweep(dltm.protect, network, vary={"k": [1, 2]}, against=6, mutations=2000, rng=1)
    assert any("Others may do more harm" in own for own in found.warnings)
