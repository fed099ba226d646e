"""Protection against brute force, and what it says."""

import json
from fractions import Fraction
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import dltm_gpu as dltm
from dltm_gpu.model.graph import indices
from dltm_gpu.model.problem import Problem
from dltm_gpu.questions.protect.problem import Immunity
from dltm_gpu.search.run import Run
from dltm_gpu.search.swaps import Swaps
from tests.naive import naive_cascade
from tests.posed import Question, extreme_question, random_question, trials
from tests.samples import random_graph, with_values


class PosedProtection(Question):
    def value(self, protected):
        asked = self.keywords
        thresholds = self.thresholds | dict.fromkeys([*asked["block"], *protected], np.inf)
        active = naive_cascade(self.arcs, thresholds, set(asked["seeds"]) - set(protected), asked["deadline"])
        return sum(map(self.values.get, active))

    def score(self, protected):
        asked = self.keywords
        barred = {*asked["exclude"], *asked["block"], *([] if asked["protect_seeds"] else asked["seeds"])}
        if (
            barred & set(protected)
            or set(asked["require"]) - set(protected)
            or self.cost(protected) == np.inf
        ):
            return None
        if "at_most" in asked:
            return (
                self.cost(protected)
                if self.value(protected) <= asked["at_most"] * sum(self.values.values())
                else None
            )
        fits = len(protected) <= asked["k"] if "k" in asked else self.cost(protected) <= asked["budget"]
        return self.value(protected) if fits else None

    def optimum(self):
        sets = (own for size in range(len(self.costs) + 1) for own in combinations(self.costs, size))
        return min((score for score in map(self.score, sets) if score is not None), default=None)


def random_protection(seed, make=random_question):
    question, rng = make(seed), np.random.default_rng([seed, 3])
    keywords = dict(question.keywords, protect_seeds=bool(rng.integers(2)))
    keywords["block"] = [vertex for vertex in keywords["block"] if vertex]
    keywords["seeds"] = [
        vertex
        for vertex in question.costs
        if not vertex or (rng.random() < 0.3 and vertex not in keywords["block"])
    ]
    if "coverage" in keywords:
        keywords["at_most"] = max(keywords.pop("coverage") - Fraction(3, 10), 0)
    thresholds = {
        vertex: -(-own // 2) if make is random_question else own
        for vertex, own in question.thresholds.items()
    }
    return PosedProtection(*question._replace(thresholds=thresholds, keywords=keywords))


@pytest.mark.parametrize("seed", trials(300, 45))
@pytest.mark.parametrize("way", ["exact", "searched", "extreme"])
def test_answers_and_bounds_agree_with_brute_force(monkeypatch, seed, way):
    monkeypatch.setattr("dltm_gpu.questions.protect.search.TINY", 0 if way == "searched" else 300)
    posed = random_protection(seed, extreme_question if way == "extreme" else random_question)
    effort = {"mutations": 2000} if way == "searched" else {"algorithm": "exact"}
    if (optimum := posed.optimum()) is None:
        with pytest.raises(dltm.InputError):
            dltm.protect(posed.network(), **posed.keywords, **effort)
        return
    found = dltm.protect(posed.network(), **posed.keywords, **effort, threads=1 + seed % 2, rng=seed)
    assert posed.score(found.protected) is not None
    assert (found.value, found.unprotected) == pytest.approx((posed.value(found.protected), posed.value([])))
    assert found.bound is None or found.bound <= float(optimum) * (1 + 1e-12)
    assert found.optimal or way != "exact"
    assert posed.score(found.protected) == optimum or not (found.optimal or way == "searched")


@pytest.mark.parametrize("seed", range(4))
def test_swaps_keep_their_cascade_exact(seed):
    rng = np.random.default_rng(seed)
    graph = with_values(rng, random_graph(rng, 120, 8, symmetric=seed % 2), 9)
    graph.threshold[:] = graph.threshold // 2 + 1
    asked = graph, None, None, indices([]), rng.random(120) < 0.9, rng.integers(1, 4, 120), 14
    sets, problem = Problem(*asked), Immunity(*asked, shocks=(indices(range(20)),))
    swaps, pool = Swaps(sets, rng, np.arange(120) < 20), sets.all_allowed()
    for size in 0, 20:
        swaps.episode(run := Run(sets, None, 3000), pool[:size], pool, (3, 1), 14)
        members = problem.levels_of(swaps.state.members[: swaps.state.size[0]])
        assert np.array_equal(swaps.state.cascade.state["rank"] > 0, problem.actives(members)[0])
        assert run.best == problem.saved(problem.levels_of(run.answer())) > problem.saved(0 * members)


def test_a_few_protectors_hold_up_a_dense_group():
    """Each of a clique lacks three neighbours. Any fewer than the three hubs save nobody."""
    graph = nx.complete_graph(12)
    graph.add_edges_from((hub, member) for hub in (12, 13, 14) for member in range(12))
    graph.add_edges_from((f"{member}.{own}", member) for member in range(12) for own in range(4))
    thresholds = {vertex: max(degree - 13, 1) for vertex, degree in graph.degree}
    seeds = [vertex for vertex, degree in graph.degree if degree < 14]
    found = dltm.protect(
        graph, seeds, k=3, thresholds=thresholds, protect_seeds=True, mutations=200_000, rng=1
    )
    assert (found.protected, found.unprotected - found.value) == ([12, 13, 14], 15)


@pytest.mark.parametrize(
    "model",
    [
        {"uncertainty": 0.1, "thresholds": 0.25},
        {"uncertainty": "full", "deadline": 2},
        {"independent_cascade": 0.2, "take_up": 0.8},
        {"spontaneous": 0.03, "thresholds": "count:2", "seeds": []},
    ],
)
def test_under_draws_it_finds_about_the_best_pair(model):
    graph, model = nx.karate_club_graph(), {"seeds": [5, 24], **model}
    seeds = model.pop("seeds")
    found = dltm.protect(graph, seeds, k=2, mutations=3000, threads=1, rng=1, **model)
    hubs = [vertex for vertex, degree in graph.degree if degree > 3 and vertex not in seeds]
    network = dltm.spread(graph, seeds, **model).network
    drawn = {name: model[name] for name in model.keys() - {"thresholds"}}
    means = {
        pair: dltm.evaluate(network, [seeds], block=pair, **drawn)[0]
        for pair in {*combinations(hubs, 2), tuple(found.protected)}
    }
    assert means[tuple(found.protected)] <= 1.03 * min(means.values())
    assert found.expected == dltm.spread(
        graph, seeds, block=found.protected, rng=1, **model
    ).expected._replace(worst=found.expected.worst)
    assert found.expected.worst >= found.expected.high >= found.expected.mean
    assert (found.unprotected > found.expected.mean, found.bound, found.optimal) == (True, None, False)


def test_at_most_holds_as_often_as_asked():
    found = dltm.protect(
        nx.karate_club_graph(), [5, 24], at_most=0.3, independent_cascade=0.25, mutations=3000, rng=1
    )
    assert 0.88 < found.expected.chance < 0.999
    assert 0 < found.size < 6


def test_the_worst_case_is_that_of_the_lowest_thresholds():
    keywords = {"thresholds": 0.6, "uncertainty": 0.15, "confidence": 1, "algorithm": "exact"}
    found = dltm.protect(nx.path_graph(6), [0], k=1, **keywords)
    assert (found.protected, found.optimal, found.bound, found.expected.worst) == ([1], True, 1, 1)


@pytest.mark.parametrize("chance", [{}, {"uncertainty": 0.1}])
def test_asking_for_a_gpu_gives_the_same_plan_and_says_where_it_ran(emulated_gpu, chance):
    found = dltm.protect(nx.path_graph(5), [0], k=1, thresholds=0.4, backend="cuda", mutations=99, **chance)
    assert (found.protected, found.notices, emulated_gpu.launches) == ([1], ("Protecting runs on cpu.",), [])


def test_a_shock_beside_the_seeds_is_not_said_to_go_nowhere():
    found = dltm.protect(nx.path_graph(6), [0], k=1, thresholds=0.3, spontaneous=0.01, mutations=100)
    assert (found.protected, "nowhere" in " ".join(found.notices)) == ([1], False)


@pytest.mark.parametrize("name", ["none.txt", "none.csv", "none.json"])
def test_protecting_nobody_reads_back(tmp_path, name):
    dltm.protect(nx.path_graph(3), [0], at_most=1, thresholds=0.5).save(tmp_path / name)
    assert dltm.spread(nx.path_graph(3), [0], block=tmp_path / name, thresholds=0.5).active == 3


def test_a_cascade_that_goes_nowhere_says_so():
    found = dltm.protect(nx.karate_club_graph(), [11], k=3)
    assert (found.protected, found.optimal, found.value) == ([], True, 1)
    assert "goes nowhere" in found.notices[0]


def test_what_is_saved_reads_back_as_blocked(tmp_path):
    graph, model = nx.karate_club_graph(), {"thresholds": 0.3, "groups": "club"}
    found = dltm.protect(graph, [0, 1], k=3, mutations=5000, rng=1, **model)
    for name in "p.txt", "p.csv", "p.json":
        found.save(tmp_path / name, losses=True)
        assert (
            dltm.spread(graph, [0, 1], block=tmp_path / name, **model).value
            == found.value
            < found.unprotected
        )
    saved = json.loads((tmp_path / "p.json").read_text())
    assert (saved["seeds"], saved["size"], sum(row["size"] for row in saved["groups"])) == (["0", "1"], 3, 3)
    for vertex, loss in found.losses().items():
        assert (
            dltm.spread(graph, [0, 1], block=set(found.protected) - {vertex}, **model).value
            == found.value + loss
        )
    found.save(tmp_path / "p.html")
    assert (tmp_path / "p.html").read_text().count("<img") == 3


def test_ctrl_c_gives_the_best_so_far():
    def interrupt(state):
        if state.phase == "searching":
            raise KeyboardInterrupt

    network = dltm.generate(vertices=2000, thresholds=0.2)
    with pytest.raises(dltm.Interrupted) as stop:
        dltm.protect(network, map(str, range(100)), k=20, time=600, progress=interrupt)
    assert stop.value.result.value <= stop.value.result.unprotected


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        (
            {"at_most": 0.01},
            'the least that any protection leaves is 2 of 34. Ask for at_most="2/34" or more',
        ),
        ({"at_most": 2}, "a share from 0 to 1"),
        ({}, "exactly one goal"),
        ({"k": 1, "require": [0]}, "is a seed"),
        ({"k": 1, "require": [5, 6]}, "over k=1"),
        ({"k": 1, "block": [0]}, "both the seeds and block"),
        ({"k": 1, "seeds": None}, "Nothing starts a cascade"),
        ({"k": 1, "algorithm": "wea"}, "Choose one of: auto, exact"),
        ({"k": 1, "algorithm": "exact", "uncertainty": 0.1}, "thresholds that are known"),
    ],
)
def test_what_cannot_be_met_is_refused(keywords, message):
    with pytest.raises(dltm.InputError, match=message):
        dltm.protect(nx.karate_club_graph(), **{"seeds": [0, 1]} | keywords)


def test_rounded_values_give_no_bound_where_nothing_is_left_to_choose():
    found = dltm.protect(nx.empty_graph(3), [0], k=1, values=[1.5e-15, 1e16, 3])
    assert (found.value, found.bound, found.optimal) == (1.5e-15, None, False)
