from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dltm_gpu import InputError, Network, generate
from dltm_gpu.model.graph import SUM_LIMIT, graph_from_arcs
from tests.networks import active, arcs, said, thresholds


def star(weights, rule):
    """Vertices 0, 1, … with an arc each into "hub". A list gives the hub's threshold itself."""
    rule = {"hub": rule[0], **dict.fromkeys(range(len(weights)), 1)} if isinstance(rule, list) else rule
    return Network.from_edges([(u, "hub", w) for u, w in enumerate(weights)], directed=True, thresholds=rule)


def tips(network, seeds):
    return active(network, seeds) > len(seeds)


@given(
    st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4), st.integers(0, 9))), st.booleans(), st.booleans()
)
def test_arcs_follow_the_input_rules_in_file_order(rows, directed, weighted):
    merged = {}
    for u, v, weight in rows:
        if u != v and (weight or not weighted):
            merged[u, v] = merged.get((u, v), 0) + Fraction(weight, 10) if weighted else 1
    expected = []
    for (u, v), weight in merged.items():
        expected += [(u, v, float(weight))] + [(v, u, float(weight))] * (
            not directed and (v, u) not in merged
        )
    edges = [(u, v, weight / 10) if weighted else (u, v) for u, v, weight in rows]
    network = Network.from_edges(edges, vertices=range(5), directed=directed)
    assert arcs(network) == sorted(expected, key=lambda arc: arc[0])


def test_the_counting_sort_for_large_networks_gives_the_same_graph(monkeypatch):
    edges = np.random.default_rng(0).integers(1, 40, (500, 3))
    small = Network.from_edges(edges)._instance.graph
    monkeypatch.setattr("dltm_gpu.model.ordering.WORTH_SCIPY", 1)
    plain = graph_from_arcs(small.out_tail(), small.out_head, small.out_weight, small.threshold)
    for ours, theirs in zip(Network.from_edges(edges)._instance.graph[:-1], plain[:-1], strict=True):
        assert np.array_equal(ours, theirs)
        assert (ours.dtype, ours.flags.writeable, ours.flags.c_contiguous) == (theirs.dtype, True, True)


def test_self_loops_go_before_thresholds_are_derived():
    network = Network.from_edges([("a", "a", 90), ("b", "a", 10), ("c", "c", 1)], directed=True)
    assert thresholds(network) == {"a": 8, "b": 0, "c": 0}
    assert "2 self-loops" in said(network)
    assert active(network, []) == 0


@pytest.mark.parametrize(
    ("weights", "rule", "needed"),
    [
        ([0.1, 0.7], [0.8], 2),
        ([1 / 3] * 3, [1], 3),
        ([0.1] * 3, [0.1 * 3], 3),
        *(([weight] * 10, 0.8, 8) for weight in (1, 0.1, 1 / 3, 1e-9, 1e-300, 7e11, 1e300)),
        ([1] * 100, 0.07, 7),
        ([1] * 6, 5 / 6, 5),
        ([1] * 5, "majority", 3),
        ([1] * 4, "75%", 3),
        ([0.5, 5, 1], "count:2", 2),
        ([0, 1e-300, 1], [0], 2),
        ([2**30 - 1, 1], [2**30], 2),
        ([np.float32(0.1), np.float32(0.7)], [0.8], 2),
    ],
)
def test_a_threshold_is_met_by_just_enough_neighbours(weights, rule, needed):
    network = star(weights, rule)
    assert tips(network, range(needed))
    assert not tips(network, range(needed - 1))


def test_a_count_holds_where_a_vertex_has_fewer_neighbours():
    assert not tips(star([9], "count:2"), [0])


@given(
    st.lists(st.integers(0, 10**8), min_size=2, max_size=8),
    st.integers(-12, 12),
    st.integers(-1, 1),
    st.data(),
)
def test_decimals_that_fit_are_exact(units, exponent, excess, data):
    seeds = list(data.draw(st.sets(st.integers(0, len(units) - 1))))
    total = sum(units[seed] for seed in seeds)
    need = max(1, total + excess)
    network = star([float(f"{unit}e{exponent}") for unit in units], [float(f"{need}e{exponent}")])
    assert tips(network, seeds) == (total >= need)
    assert "Rounded" not in said(network)


@given(st.lists(st.floats(1e-200, 1e200), min_size=1, max_size=8), st.data())
def test_rounding_keeps_what_reaches_and_fits(weights, data):
    seeds = list(data.draw(st.sets(st.integers(0, len(weights) - 1), min_size=1)))
    network = star(weights, [float(sum(Fraction(repr(weights[seed])) for seed in seeds)) * (1 - 2**-52)])
    assert tips(network, seeds)
    assert network._instance.graph.inflow().max() <= SUM_LIMIT
    assert network._instance.weights.tolist() == weights


def test_whole_numbers_stay_unscaled_beside_a_vertex_that_is_rounded():
    edges = [(0, 1, 20), (2, 1, 40), (0, 2, 1 / 3)]
    network = Network.from_edges(edges, directed=True, thresholds=[0, 50, 0.25])
    assert network._instance.graph.in_weight[:2].tolist() == [20, 40]
    assert network._instance.graph.threshold[1] == 50
    assert "at 1 vertex" in said(network)


def test_random_weights_and_thresholds_follow_the_instance_seed():
    edges = [arc[:2] for arc in arcs(generate(vertices=200))]
    one, same, other = (
        Network.from_edges(edges, weights="random:1:100", thresholds="0.75:1", instance_rng=rng)
        for rng in (0, 0, 1)
    )
    assert arcs(one) == arcs(same) != arcs(other)
    assert set(one._instance.weights) == set(range(1, 101))
    shares = one._instance.thresholds / one._instance.graph.inflow()
    assert 0.75 <= shares.min() < 0.8 < 0.95 < shares.max() <= 1
    assert thresholds(one) == thresholds(same)


@pytest.mark.parametrize(
    "options",
    [
        *(
            {"weights": rule}
            for rule in ("file", "random", "random:5:1", "random:-1:2", "cost", 3, [1, 2], [-1])
        ),
        *(
            {"thresholds": rule}
            for rule in (2, -0.1, "1:0.5", "0,8", "count:0", "count", "file", "x.csv", True)
        ),
        *({"thresholds": rule} for rule in (float("nan"), "1e999", "1/0", [1], {"a": 1}, {1, 2})),
    ],
)
def test_bad_rules_are_refused(options):
    with pytest.raises(InputError):
        Network.from_edges([("a", "b")], **options)
