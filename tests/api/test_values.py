"""Numbers, flags and labels in all the shapes that Python has for them."""

import json
import math
from collections import namedtuple

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

import dltm_gpu as dltm
from dltm_gpu import InputError, Network
from tests.networks import arcs, pairs, said

EDGES = [(3, 1), (1, 0), (1, 2)]
GRAPH = nx.Graph(EDGES)
NEEDS = {0: 1, 1: 3, 2: 1, 3: 1}
nx.set_node_attributes(GRAPH, NEEDS, "need")
FRAME = pd.DataFrame({"person": list(NEEDS), "threshold": list(NEEDS.values())})


@pytest.mark.parametrize(
    "keywords",
    [
        {"thresholds": NEEDS},
        {"thresholds": {str(label): need for label, need in NEEDS.items()}},
        {"thresholds": pd.Series(NEEDS).sort_values()},
        {"thresholds": NEEDS.get},
        {"thresholds": GRAPH.degree},
        {"thresholds": GRAPH.nodes(data="need")},
        {"thresholds": "need"},
        {"thresholds": FRAME},
        {"thresholds": FRAME.set_index("person").iloc[::-1]},
        {"thresholds": pl.DataFrame(FRAME.to_dict("list"))},
        {"thresholds": dict.fromkeys(NEEDS, "100%")},
        {"shares": lambda _: 1},
        {"shares": pd.Series(0.9, index=list(NEEDS))},
        {"nodes": FRAME},
    ],
)
def test_numbers_for_vertices_go_by_label(keywords):
    assert Network.from_networkx(GRAPH, **keywords).thresholds == NEEDS
    assert dltm.spread(GRAPH, [0, 2], **keywords).active == 2
    assert dltm.evaluate(GRAPH, [[0, 2, 3]], **keywords).tolist() == [4]


def test_solve_reads_a_graph_or_a_network_by_the_keywords():
    assert dltm.solve(GRAPH, k=1, algorithm="greedy", exclude=[1], thresholds="count:1").active == 4
    network = Network.from_networkx(GRAPH, thresholds=1)
    assert dltm.spread(network, [0]).active == 1
    assert dltm.spread(network, [0], thresholds=0.3).active == 4
    with pytest.raises(TypeError, match="treshold"):
        dltm.solve(GRAPH, k=1, treshold=0.5)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"thresholds": {0: 1, 1: 1, 2: 1, "03": 1}}, "no threshold for 1 vertex, such as 3.*'03'"),
        ({"thresholds": {0: "50%", 1: 2, 2: 1, 3: 1}}, "plain number among percentages"),
        ({"shares": NEEDS}, "vertex 1, .3. has a share outside"),
        ({"thresholds": {0: 1}.__getitem__}, "raised KeyError.* for 3"),
        ({"thresholds": pd.Series([1, 2, 1, 1, 1], [0, 0, 1, 2, 3])}, "two thresholds"),
        ({"thresholds": GRAPH.edges(data="weight")}, "belong to edges"),
        ({"weights": {(7, 8): 1}}, "no key of the weights is an edge"),
        ({"weights": pd.Series([1, 2, 3], [2, 0, 1])}, "out of its index's order"),
    ],
)
def test_unusable_numbers_are_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        Network.from_networkx(GRAPH, **keywords)


def test_doubtful_thresholds_get_a_notice():
    assert "order of the labels" in said(Network.from_edges(EDGES, thresholds=np.arange(4)))
    assert "order" not in said(Network.from_edges(sorted(EDGES), vertices=range(4), thresholds=np.arange(4)))
    halves = dict.fromkeys(range(5), 0.5)
    ring = [(v, (v + 1) % 5, 0.1 if v == 0 else 1) for v in range(5)]
    assert "shares=" in said(Network.from_edges(ring, thresholds=halves))
    assert "shares" not in said(Network.from_edges(ring, weights=[0.5] * 5, thresholds=halves))


@pytest.mark.parametrize("uncertainty", [None, 0.3, "full"])
def test_an_infinite_threshold_is_never_met(uncertainty):
    network = Network.from_edges([("a", "b", 9), ("b", "c", 9)], shares={"a": 0.1, "b": math.inf, "c": 0.1})
    assert dltm.evaluate(network, [["a", "c"], ["b"]], uncertainty=uncertainty).tolist() == [2, 3]
    result = dltm.solve(network, coverage=1, uncertainty=uncertainty, mutations=200, rng=1)
    assert result.seeds == ["b"]
    assert json.loads(json.dumps(network.to_dict(), allow_nan=False))["thresholds"]["infinite"] == 1
    assert "1 infinite" in network.summary()


WEIGHTS = {(3, 1): 5, (0, 1): 6, (1, 2): 7}
WEIGHTED = [(3, 1, 5), (1, 0, 6), (1, 2, 7)]


@pytest.mark.parametrize(
    "weights",
    [
        WEIGHTS,
        pd.Series(WEIGHTS).sort_values(ascending=False),
        nx.Graph([(u, v, {"w": w}) for (u, v), w in WEIGHTS.items()]).edges(data="w"),
        lambda u, v: WEIGHTS.get((u, v)) or WEIGHTS[v, u],
        pd.Series([5, 6, 7]),
    ],
    ids=type,
)
def test_weights_go_by_their_ends(weights):
    assert set(arcs(Network.from_edges(EDGES, weights=weights))) == set(arcs(Network.from_edges(WEIGHTED)))


def test_a_repeated_edge_gets_its_mapped_weight_once():
    assert arcs(Network.from_edges([(1, 2), (1, 2)], weights={(1, 2): 3}, directed=True)) == [(1, 2, 3)]


TABLE = pd.DataFrame(WEIGHTED, columns=["source", "target", "weight"], index=[10, 30, 20])
Backwards = namedtuple("Backwards", ["target", "source", "weight"])


@pytest.mark.parametrize(
    ("edges", "keywords"),
    [
        ({(u, v): w for u, v, w in WEIGHTED}, {}),
        ({3: {1: 5}, 1: {0: {"weight": 6}, 2: 7}}, {}),
        (nx.to_dict_of_dicts(nx.DiGraph([(u, v, {"weight": w}) for u, v, w in WEIGHTED])), {}),
        ({3: [1], 1: [0, 2]}, {"weights": [5, 6, 7]}),
        (TABLE.to_dict("list"), {}),
        (TABLE.to_dict("records"), {}),
        (list(TABLE.itertuples()), {}),
        (list(TABLE.itertuples(name=None)), {"columns": (2, 3, 4)}),
        ([Backwards(v, u, w) for u, v, w in WEIGHTED], {}),
        (TABLE.groupby(["source", "target"])["weight"].sum(), {}),
        (TABLE.groupby(["source", "target"]).sum(), {}),
        (TABLE.pivot_table("weight", "source", "target"), {}),
        (TABLE[["source", "target"]], {"weights": TABLE["weight"].sort_values(ascending=False)}),
        (TABLE.set_axis(["p", "q", "r"], axis=1).iloc[:, ::-1], {"columns": "p,q,r"}),
        (pd.DataFrame({"who": [3, 1], "knows": [[1], [0, 2]]}), {"weights": [5, 6, 7]}),
        (pd.DataFrame({"id": [3, 1], "friend1": [1, 0], "friend2": [None, 2]}), {"weights": [5, 6, 7]}),
    ],
)
def test_edges_in_any_shape(edges, keywords):
    assert sorted(arcs(Network.from_edges(edges, directed=True, **keywords))) == sorted(WEIGHTED)


def test_two_rows_are_sources_and_targets():
    ends = [[0, 1, 2, 3], [1, 2, 3, 0]]
    for edges in (np.array(ends), ends):
        assert pairs(Network.from_edges(edges, directed=True)) == [(0, 1), (1, 2), (2, 3), (3, 0)]


def test_a_frame_may_have_two_modes():
    frame = pd.DataFrame({"choir": [1, 0, 1], "chess": [0, 2, 1]}, index=["Ann", "Bob", "Cy"])
    network = Network.from_edges(frame)
    assert (network.labels, network.arcs) == (("Ann", "Bob", "Cy", "choir", "chess"), 8)


def test_rows_with_a_bare_index_get_a_notice():
    rows = pd.DataFrame(list(nx.cycle_graph(range(100, 108)).edges)).itertuples(name=None)
    assert 'columns="2,3"' in said(Network.from_edges(rows))


def test_an_edge_without_a_weight_weighs_one():
    graph = nx.DiGraph([("a", "c", {"weight": 9}), ("b", "c", {})])
    for network in (
        Network.from_networkx(graph),
        Network.from_igraph(igraph.Graph.from_networkx(graph)),
        Network.from_edges(nx.to_pandas_edgelist(graph), directed=True),
        Network.from_edges([("a", "c", 9), ("b", "c")], directed=True),
    ):
        assert arcs(network) == [("a", "c", 9), ("b", "c", 1)]
        assert "weight 1 to 1 edge" in said(network)


def test_parallel_edges_may_be_counted_or_picked_by_relation():
    graph = nx.MultiGraph([(1, 2, {"layer": "work"}), (2, 1, {"layer": "lunch"}), (2, 3, {"layer": "work"})])
    assert arcs(Network.from_networkx(graph, weights="count"))[0] == (1, 2, 2)
    assert pairs(Network.from_networkx(graph, relation="lunch")) == [(1, 2), (2, 1)]


LINE = Network.from_networkx(nx.path_graph(5))
FLAGS = {v: v in (2, 4) for v in (4, 3, 2, 1, 0)}


@pytest.mark.parametrize(
    "seeds",
    [FLAGS, {v: int(flag) for v, flag in FLAGS.items()}, pd.Series(FLAGS), ["4", "2"], {4: 0, 2: 1}],
    ids=str,
)
def test_seeds_may_be_flags_on_labels_or_their_text(seeds):
    assert dltm.spread(LINE, seeds).seeds == [4, 2]
    assert sorted(dltm.solve(LINE, k=2, require=seeds, algorithm="greedy").seeds) == [2, 4]
    assert dltm.evaluate(LINE, [seeds]).tolist() == [3]


@pytest.mark.parametrize("suffix", ["json", "csv", "txt"])
def test_saved_seeds_load_onto_integer_labels(tmp_path, suffix):
    dltm.spread(LINE, [4, 2]).save(path := tmp_path / f"seeds.{suffix}")
    assert dltm.spread(LINE, path).seeds == dltm.spread(LINE, str(path)).seeds == [4, 2]


@pytest.mark.parametrize(
    ("seeds", "message"),
    [
        ([0, 0, 1, 0, 1], "not a mask"),
        (np.array([0.0, 0, 1, 0, 1]), "not a mask"),
        (pd.Series({4: 0.7, 2: 0.3}), "series.index"),
        (["02"], "Did you mean 2"),
        ("24", "collection"),
        ([[2]], "no vertex"),
    ],
)
def test_what_is_no_list_of_labels_is_refused(seeds, message):
    with pytest.raises(InputError, match=message):
        dltm.spread(LINE, seeds)


def test_scores_that_pass_for_labels_get_a_notice():
    assert "series.index" in str(dltm.spread(LINE, pd.Series({4: 1, 2: 2})))


def test_a_label_is_found_as_on_the_command_line():
    network = Network.from_edges([("7", "Zoë A")])
    assert dltm.spread(network, [7, "Zoe\u0308  A"]).seeds == ["7", "Zoë A"]
