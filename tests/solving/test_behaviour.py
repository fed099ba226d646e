"""Bell curves and independent cascade, against exact probabilities and a naive simulation."""

import json
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import dltm_gpu as dltm

SAMPLES = 40_000


def tiny(seed):
    rng = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(6, 10, seed=seed, directed=True)
    nx.set_edge_attributes(graph, {arc: rng.choice([0.05, 0.3, 0.6, 1]) for arc in graph.edges}, "weight")
    return graph


def live_arc_mean(graph, chances, seeds, deadline=None):
    mean = 0
    for lives in product((False, True), repeat=len(chances)):
        live = [arc for arc, is_live in zip(graph.edges, lives, strict=True) if is_live]
        active = set(seeds)
        for _ in range(deadline or len(graph)):
            active |= {head for tail, head in live if tail in active}
        mean += len(active) * np.prod(np.where(lives, chances, 1 - np.array(chances)))
    return mean


def chances_of(graph, probability):
    if probability == "weights":
        return [weight for *_, weight in graph.edges(data="weight")]
    return [1 / graph.in_degree(head) if probability == "degree" else probability for _, head in graph.edges]


def agrees(expected, mean):
    return abs(expected.mean - mean) <= 4 * expected.error + 1e-9


@pytest.mark.parametrize("deadline", [None, 1, 2])
@pytest.mark.parametrize("probability", [0, 0.02, 0.4, 1, "weights", "degree"])
def test_independent_cascade_has_the_exact_mean(probability, deadline):
    graph = tiny(3)
    found = dltm.spread(graph, [0, 1], independent_cascade=probability, deadline=deadline, samples=SAMPLES)
    assert agrees(found.expected, live_arc_mean(graph, chances_of(graph, probability), [0, 1], deadline))


@pytest.mark.parametrize(("seed", "deadline"), [(0, None), (1, 1), (2, 2), (4, None)])
def test_reverse_sampling_finds_the_best_seed_and_its_mean(seed, deadline):
    graph = tiny(seed)
    means = [live_arc_mean(graph, chances_of(graph, "weights"), [own], deadline) for own in graph]
    result = dltm.solve(
        graph, k=1, independent_cascade="weights", deadline=deadline, mutations=200_000, rng=1
    )
    assert means[result.seeds[0]] == pytest.approx(max(means), rel=0.01)
    assert result.history[-1].best == pytest.approx(max(means), rel=0.02)
    assert 0.6 < result.guarantee.share <= 1


def test_a_blocked_vertex_passes_nothing_on():
    result = dltm.solve(nx.path_graph(7), k=1, independent_cascade=1, block=[2], rng=1)
    assert result.expected.mean == 4
    assert result.history[-1].best == pytest.approx(4, rel=0.03)


@pytest.mark.parametrize(
    ("thresholds", "deviation", "mean", "spread"),
    [("count:2", 0.5, 2, 0.5), ("count:1.5", 2, 1.5, 2), ("count:7", 1, 7, 1), (0.5, 0.3, 2.5, 1.5)],
)
@pytest.mark.parametrize("active", [0, 1, 2, 5])
def test_a_bell_curve_gives_the_exact_probability(thresholds, deviation, mean, spread, active):
    star = nx.DiGraph((leaf, "hub") for leaf in range(5))
    keywords = {"thresholds": thresholds, "uncertainty": f"normal:{deviation}", "samples": SAMPLES}
    chance = stats.norm(mean, spread).cdf(active) if active else 0
    error = (chance * (1 - chance) / SAMPLES) ** 0.5
    found = dltm.spread(star, range(active), **keywords).probability_of("hub")
    assert abs(found - chance) <= 4 * error + 1 / SAMPLES


def test_a_bell_curve_agrees_with_a_naive_simulation():
    graph, rng, seeds = nx.karate_club_graph(), np.random.default_rng(0), [0, 33]
    matrix, counts = nx.to_numpy_array(graph, weight=None), []
    for thresholds in rng.normal(2.5, 1, (4000, len(graph))):
        active = np.isin(np.arange(len(graph)), seeds)
        for _ in range(3):
            active = active | ((matrix @ active >= thresholds) & (matrix @ active > 0))
        counts.append(active.sum())
    found = dltm.spread(
        graph, seeds, thresholds="count:2.5", uncertainty="normal:1", deadline=3, samples=SAMPLES
    )
    assert abs(found.expected.mean - np.mean(counts)) < 4 * np.hypot(stats.sem(counts), found.expected.error)


@pytest.mark.parametrize("keywords", [{}, {"deadline": 3}, {"algorithm": "batch"}])
def test_the_search_finds_the_best_pair_under_a_bell_curve(keywords):
    network = dltm.Network.from_networkx(nx.karate_club_graph(), thresholds="count:2")
    model = {"uncertainty": "normal:0.5", "deadline": keywords.get("deadline")}
    best = dltm.evaluate(network, list(combinations(range(34), 2)), **model).max()
    result = dltm.solve(network, k=2, mutations=20_000, threads=1, rng=1, **model | keywords)
    assert dltm.evaluate(network, [result.seeds], **model)[0] > 0.98 * best


@pytest.mark.parametrize("model", [{"independent_cascade": 0.2}, {"uncertainty": "normal:0.2"}])
def test_a_coverage_is_reached_as_often_as_asked(model, tmp_path):
    result = dltm.solve(nx.karate_club_graph(), coverage=0.5, mutations=30_000, threads=1, rng=1, **model)
    assert result.size < 13
    assert 0.88 < result.expected.chance < 0.99
    result.save(tmp_path / "answer.json")
    assert model.items() <= json.loads((tmp_path / "answer.json").read_text()).items()


def test_nothing_is_said_of_thresholds_where_there_are_none():
    summary = dltm.spread(nx.karate_club_graph(), [0], independent_cascade="degree").summary()
    assert "independent cascade with probabilities of 1 ÷ in-degree" in summary
    assert "threshold" not in summary
    assert "given" not in summary


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"independent_cascade": 1.5}, "a probability from 0 to 1"),
        ({"independent_cascade": -0.1}, "a probability from 0 to 1"),
        ({"independent_cascade": "weights"}, "weighs 7. Scale the weights"),
        ({"independent_cascade": "weights", "weights": "unit"}, "there are none"),
        ({"independent_cascade": 0.1, "uncertainty": 0.1}, "Give one of the two"),
        ({"independent_cascade": 0.1, "thresholds": "count:2"}, "a model without thresholds"),
        ({"independent_cascade": 0.1, "algorithm": "exact"}, "cannot honour independent_cascade"),
        ({"uncertainty": "normal"}, "write normal:SD"),
        ({"uncertainty": "normal:-1"}, "write normal:SD"),
        ({"uncertainty": "normal:nan"}, "write normal:SD"),
        ({"uncertainty": "normal:1", "confidence": 1}, "nobody follows"),
    ],
)
def test_what_makes_no_model_is_refused(keywords, message):
    with pytest.raises(dltm.InputError, match=message):
        dltm.solve(nx.karate_club_graph(), k=1, **keywords)
