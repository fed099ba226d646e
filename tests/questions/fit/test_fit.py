"""Fits to outcomes whose behaviour is known, and what a fit does with awkward ones."""

import json
from contextlib import closing
from dataclasses import replace
from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import dltm_gpu as dltm
from dltm_gpu.backends.draws import thresholds_of
from dltm_gpu.model.chance.behaviour import Normal
from dltm_gpu.model.chance.uncertainty import Shifts
from dltm_gpu.model.graph import indices
from dltm_gpu.questions.fit import search
from dltm_gpu.questions.fit.intervals import levels_of
from dltm_gpu.questions.fit.likelihood import Point, Predictor
from dltm_gpu.questions.fit.study import study_of
from dltm_gpu.solving.context import Context
from dltm_gpu.solving.options import Options
from tests.naive import naive_cascade

SAMPLE = Path(__file__).parent / "version1/model.json"
SIZE = 80


@cache
def villages(count=24):
    graph = nx.disjoint_union_all(
        nx.powerlaw_cluster_graph(SIZE, 2 + seed % 3, 0.4, seed) for seed in range(count)
    )
    return graph, [vertex for vertex in graph if np.random.default_rng(vertex).random() < 0.08]


def outcomes(counts, mean, deviation, never, spontaneous, count=24):
    (graph, seeds), rng = villages(count), np.random.default_rng(1)
    lots, degrees = rng.random(len(graph)), np.array([degree for _, degree in graph.degree])
    needs = np.where(
        lots < never, np.inf, rng.normal(mean, deviation, len(graph)) * (1 if counts else degrees)
    )
    active = naive_cascade(
        [(*arc, 1) for arc in graph.to_directed().edges],
        needs,
        {*seeds, *np.flatnonzero(lots > 1 - spontaneous)},
    )
    return [vertex in active for vertex in graph]


@pytest.fixture
def brief(monkeypatch):
    monkeypatch.setattr(search, "STAGES", (search.Stage(64, 2, 0.4), search.Stage(64, 2, 0.8)))
    monkeypatch.setattr(search, "FIRST_POINTS", 16)
    monkeypatch.setattr(search, "MOST_FACTOR", 1)


@pytest.mark.slow
@pytest.mark.parametrize("truth", [(True, 2, 0.5, 0.4, 0.02), (False, 0.3, 0.1, 0.3, 0.03)])
def test_a_known_behaviour_is_found(truth):
    graph, seeds = villages()
    found = dltm.fit(graph, seeds, adopted=outcomes(*truth), groups="components", rng=1)
    assert found.evidence
    assert found.model["thresholds"].startswith("count") == truth[0]
    assert found.predicted == pytest.approx(found.observed, abs=0.04)
    assert float(found.model["thresholds"].rpartition(":")[2]) == pytest.approx(truth[1], rel=0.25)
    assert found.model["never"] == pytest.approx(truth[3], abs=0.1)
    assert (
        sum(low <= own <= high for own, (low, high) in zip(truth[1:], found.intervals.values(), strict=False))
        >= 3
    )


@pytest.mark.parametrize("cause", ["nothing", "degree", "village"])
def test_no_evidence_is_claimed_without_contagion(brief, cause):
    graph, seeds = villages()
    by_degree = 1 - 0.93 ** np.array([degree for _, degree in graph.degree])
    by_village = np.repeat(np.linspace(0.05, 0.7, 24), SIZE)
    rates = {"nothing": 0.3, "degree": by_degree, "village": by_village}[cause]
    found = dltm.fit(graph, seeds, adopted=np.random.default_rng(0).random(len(graph)) < rates, rng=1)
    assert not found.evidence
    assert "solve(" not in found.summary()
    assert found.summary().startswith("There is no evidence")
    assert "found no evidence" in " ".join(
        dltm.spread(graph, seeds, model=found, samples=2).to_dict()["notices"]
    )


def test_contagion_that_catches_in_some_villages_is_evidence(brief):
    graph, seeds = villages()
    found = dltm.fit(graph, seeds, adopted=outcomes(True, 2.5, 0.8, 0.3, 0.03), rng=1)
    assert found.evidence
    assert "solve(" in found.summary()
    assert len({own["never"] for own in found.resamples}) > 1
    for differ in True, False:
        assert ("differ more than the model" in replace(found, groups_differ=differ).summary()) == differ


@pytest.mark.parametrize(("mean", "spread"), [(0, 0), (0.2, 0), (0, 0.3)])
def test_the_levels_of_groups_are_found(mean, spread):
    instance = dltm.Network.from_networkx(villages()[0], groups="components")._instance
    rates = norm.cdf(norm.ppf(0.3) + mean + spread * norm.ppf((np.arange(24) + 0.5) / 24))
    adopted = np.random.default_rng(1).random(instance.vertices) < np.repeat(rates, SIZE)
    study = study_of(instance, indices([]), 1.0 * adopted, [])
    with closing(Predictor(study, Context(Options(k=1, backend="cpu", threads=1, rng=1)), 0)) as predictor:
        *found, differ = levels_of(study, predictor, Point(True, 99, 0.1, 0, 0.3), 256)
    assert found == pytest.approx([mean, spread], abs=0.09)
    assert differ == bool(spread)


@pytest.mark.parametrize(("counts", "thresholds"), [(True, "count:2.5"), (False, 0.25)])
def test_it_draws_the_very_thresholds_that_solve_draws(counts, thresholds):
    graph = nx.karate_club_graph()
    instance = dltm.Network.from_networkx(graph)._instance
    study = study_of(instance, indices([1]), np.arange(34.0) % 2, [])
    with closing(Predictor(study, Context(Options(k=1, backend="cpu", threads=1, rng=1)), 0)) as predictor:
        draws = predictor.draws(Point(counts, 2.5 if counts else 0.25, 0.4, 0, 0), 200, False)
    ranges = Shifts(dltm.Network.from_networkx(graph, thresholds=thresholds)._instance).ranges(Normal(0.4))
    draws = draws._replace(cuts=draws.cuts[:0])
    scale = 2 if counts else 1  # Whole numbers for 2.5 make each arc weigh 2.
    assert np.array_equal(
        thresholds_of(draws), -(-thresholds_of(draws._replace(ranges=ranges.packed)) // scale)
    )


def test_every_backend_and_thread_count_gives_one_model(brief, emulated_gpu, monkeypatch):
    monkeypatch.setattr(search, "FIRST_POINTS", 2)
    monkeypatch.setattr(search, "STAGES", (search.Stage(4, 1, 1),))
    monkeypatch.setattr("dltm_gpu.questions.fit.findings.FRESH_DRAWS", 64)
    graph, adopted = nx.disjoint_union_all([nx.path_graph(5)] * 4), [1, 1, 1, 0, 0, 1, 0, 0, 0, 1] * 2
    fits = [
        dltm.fit(graph, [0, 5, 10], adopted=adopted, backend=backend, threads=threads, rng=2)
        for backend, threads in (("cpu", 1), ("cpu", 3), ("numpy", 2), ("cuda", 1))
    ]
    assert [own.backend for own in fits] == ["cpu", "cpu", "numpy", "cuda"]
    assert len({repr((own.model, own.intervals, own.gain)) for own in fits}) == 1


def test_unknown_outcomes_and_declining_seeds(brief):
    graph, _ = villages(6)
    adopted = dict(enumerate(["No", "yes", "", "NA", "TRUE", 0.0, "n", "1"] * 39))
    found = dltm.fit(graph, [0, 1, 2, 4, 7], adopted=adopted, rng=1)
    assert found.model["take_up"] == 0.75
    assert found.observed == pytest.approx((3 * 39 - 3) / (6 * 39 - 4))
    assert "The outcome of 246 vertices is unknown" in found.notices[0]
    assert "components are held out" in found.notices[1]


def test_one_group_and_no_seeds(brief):
    graph = nx.connected_caveman_graph(12, 10)
    found = dltm.fit(graph, adopted={*range(30), 77}, groups=[1] * 120, rng=1)
    assert (found.held_out, found.model["take_up"], found.intervals["take_up"]) == ("communities", 1, (0, 1))
    assert found.parts >= 4
    assert "There are no seeds" in found.notices[0]


def test_a_time_limit_and_ctrl_c_still_give_a_model():
    def interrupt(state):
        if state.phase == "searching":
            raise KeyboardInterrupt

    (graph, seeds), adopted = villages(), outcomes(True, 2, 0.5, 0.4, 0.02)
    with pytest.raises(dltm.Interrupted) as stop:
        dltm.fit(graph, seeds, adopted=adopted, progress=interrupt)
    for found in stop.value.result, dltm.fit(graph, seeds, adopted=adopted, time=1e-4):
        assert "cut short" in " ".join(found.notices)
        assert dltm.spread(graph, seeds, model=found, samples=2).expected.mean > 0


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"adopted": [1] + [0] * 33}, "Nobody but the seeds adopted"),
        ({"adopted": [1] * 20 + [None] * 14}, "an empty cell means unknown"),
        ({"adopted": [1, 2] * 17}, "'2' is neither yes nor no. It stands for 17 vertices"),
        ({"adopted": "club"}, "neither yes nor no"),
        ({"adopted": "bought"}, "no such vertex attribute"),
        ({"adopted": {1: 1, 2: 0}}, "only 2 vertices"),
        ({"adopted": {99: 1}}, "no vertex 99"),
        ({"adopted": {1}, "thresholds": 0.5}, "finds that itself"),
        ({"adopted": {1}, "values": "degree"}, "Leave out values"),
    ],
)
def test_what_cannot_be_fitted_is_refused(keywords, message):
    with pytest.raises(dltm.InputError, match=message):
        dltm.fit(nx.karate_club_graph(), [0], **keywords)


@pytest.mark.parametrize("override", [{}, {"never": 0}, {"thresholds": "count:1"}, {"uncertainty": 0.1}])
def test_a_stored_model_is_its_flags(override):
    graph, model = nx.karate_club_graph(), json.loads(SAMPLE.read_text())["model"]
    expected = dltm.spread(graph, [0, 33], **model | override).expected
    assert dltm.spread(graph, [0, 33], model=SAMPLE, **override).expected == expected
    assert dltm.evaluate(
        dltm.Network.from_networkx(graph), [[0, 33]], model=str(SAMPLE), **override
    ) == pytest.approx(expected.mean)
    result = dltm.solve(graph, k=2, model=SAMPLE, mutations=100, **override)
    assert result.uncertainty == (model | override)["uncertainty"]
    assert "fitted with deadline=4" in " ".join(result.notices)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b", "it is not JSON"),
        ('{"seeds": []}', "holds no model"),
        ('{"format_version": 3}', "newer"),
        (
            json.dumps(
                {"model": dict.fromkeys(["thresholds", "uncertainty", "never", "spontaneous", "take_up"], 7)}
            ),
            "m.json",
        ),
    ],
)
def test_a_broken_model_is_refused(tmp_path, text, message):
    (tmp_path / "m.json").write_text(text)
    with pytest.raises(dltm.InputError, match=message):
        dltm.spread(nx.path_graph(3), [0], model=tmp_path / "m.json")


def test_few_seeds_leave_take_up_open_and_few_groups_keep_their_names(brief):
    graph, groups = nx.connected_caveman_graph(12, 10), ["north"] * 60 + ["south"] * 60
    found = dltm.fit(graph, range(10), adopted={*range(30), 77}, groups=groups, rng=1)
    assert found.intervals["take_up"] == (0.787, 1)  # Wilson's, for 10 of 10.
    assert [row.name for row in found.by_group] == ["north", "south"]
    assert (found.seeded, found.outcomes) == (10, 110)


@pytest.mark.parametrize(
    ("mean", "deviation", "words"),
    [(1.2, 0.05, "about 100% need 2\n"), (2, 0.5, "about 2% need 1, 48% need 2, 48% need 3, 2% need 4\n")],
)
def test_the_summary_counts_in_whole_neighbours(brief, mean, deviation, words):
    found = dltm.fit(nx.karate_club_graph(), [0], adopted=set(range(12)), rng=1)
    model = found.model | {"thresholds": f"count:{mean}", "uncertainty": f"normal:{deviation}"}
    assert words in replace(found, model=model).summary()


@pytest.mark.parametrize(
    ("yes", "no", "labels"), [(1, 0, {}), (1, 2, {1: "Yes", 2: "No", -99: "Don't know"})]
)
@pytest.mark.parametrize("adopted", ["adopt", "pilot.dta"])
def test_outcomes_as_stata_codes_them(brief, tmp_path, monkeypatch, yes, no, labels, adopted):
    monkeypatch.chdir(tmp_path)
    frame = pd.DataFrame({"id": range(34), "adopt": [yes] * 10 + [no] * 20 + [-99] * 4})
    frame.to_stata("pilot.dta", write_index=False, value_labels={"adopt": labels} if labels else None)
    edges = nx.to_pandas_edgelist(nx.karate_club_graph())[["source", "target"]]
    found = dltm.fit(edges, adopted=adopted, nodes="pilot.dta", missing=None if labels else -99, rng=1)
    assert (found.outcomes, found.observed) == (30, pytest.approx(1 / 3))
