"""Input that resembles another kind, and would give a plausible wrong answer if taken for it."""

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

import dltm_gpu as dltm
from dltm_gpu.reading.vertices.seed_list import read_labels
from tests.networks import arcs, said

PATH = nx.path_graph(6)
MASK = np.arange(6) >= 4


@pytest.mark.parametrize("mask", [MASK, MASK.tolist(), pl.Series(MASK)], ids=type)
def test_a_mask_is_never_the_labels_0_and_1(mask):
    with pytest.raises(dltm.InputError, match="not a mask"):
        dltm.spread(PATH, mask)
    with pytest.raises(dltm.InputError, match="not a mask"):
        dltm.solve(PATH, k=1, exclude=mask)
    assert dltm.evaluate(PATH, [mask, np.arange(6) == 1]).tolist() == [2, 2]
    assert dltm.evaluate(nx.star_graph(5), [mask]).tolist() == [2]


def test_a_series_of_flags_is_refused_where_its_index_may_be_labels_or_places():
    assert dltm.spread(PATH, pd.Series(MASK)).seeds == [4, 5]
    with pytest.raises(dltm.InputError, match="not a mask"):
        dltm.spread(nx.path_graph([5, 4, 3, 2, 1, 0]), pd.Series(MASK))


def test_booleans_may_be_labels():
    assert dltm.spread(nx.Graph([(True, "a")]), [True]).active == 2


def test_a_frame_names_seeds_but_its_numbered_header_is_none():
    assert dltm.spread(PATH, pd.DataFrame([4, 5])).seeds == [4, 5]
    assert dltm.spread(PATH, pd.DataFrame({"id": [4, 5], "name": ["x", "y"]})).seeds == [4, 5]


def test_a_frames_index_may_hold_the_seeds():
    club = nx.karate_club_graph()
    degrees = pd.DataFrame({"degree": dict(club.degree)})
    assert dltm.spread(club, degrees.nlargest(2, "degree")).seeds == [33, 0]
    assert dltm.spread(club, pd.DataFrame({"seed": [1, 0, 1]}, index=[5, 6, 7])).seeds == [5, 7]
    assert dltm.spread(club, pd.DataFrame({"id": [9, 3]}, index=[5, 7])).seeds == [9, 3]
    with pytest.raises(dltm.InputError, match="its one column is 'degree'"):
        dltm.spread(club, degrees)
    with pytest.raises(dltm.InputError, match="it is empty"):
        dltm.spread(club, pd.DataFrame())


def test_an_array_is_no_list_of_seeds_and_an_answer_is_one():
    with pytest.raises(dltm.InputError, match="one column"):
        dltm.spread(PATH, np.array([[4], [5]]))
    assert dltm.spread(PATH, dltm.spread(PATH, [1])).seeds == [1]


@pytest.mark.parametrize("graph", [PATH, nx.path_graph("abc")], ids=len)
def test_a_frame_may_be_an_adjacency_matrix(graph):
    network = dltm.Network.from_edges(nx.to_pandas_adjacency(graph))
    assert sorted(arcs(network)) == sorted(arcs(dltm.Network.from_networkx(graph)))


def test_a_square_frame_without_row_labels_is_a_matrix():
    assert dltm.Network.from_edges(pl.DataFrame(nx.to_numpy_array(PATH))).arcs == 10


def test_a_frame_that_may_be_either_is_refused():
    with pytest.raises(dltm.InputError, match="could be edges or an adjacency matrix"):
        dltm.Network.from_edges(nx.to_pandas_adjacency(nx.path_graph(3)))


def test_rows_and_columns_are_matched_by_label():
    network = dltm.Network.from_edges(nx.to_pandas_adjacency(PATH).iloc[::-1])
    assert sorted(arcs(network)) == sorted(arcs(dltm.Network.from_networkx(PATH)))


@pytest.mark.parametrize(
    "text",
    [
        '"","V1","V2","V3"\n"1",0,1,0\n"2",1,0,1\n"3",0,1,0\n',
        '"","X1","X2","X3"\n"1",0,1,0\n"2",1,0,1\n"3",0,1,0\n',
        "My study\n\n,v1,v2,v3\n1,0,1,0\n2,1,0,1\n3,0,1,0\n",
        '"V1" "V2" "V3"\n"1" 0 1 0\n"2" 1 0 1\n"3" 0 1 0\n',
        '"V1","V2","V3"\n0,1,0\n1,0,1\n0,1,0\n',
    ],
)
def test_matrices_as_r_writes_them(read, text):
    network = read(text)
    assert (network.vertices, network.arcs, network.to_dict()["out_degree"]["max"]) == (3, 4, 2)
    assert "3 × 3 adjacency matrix" in said(network)


def test_three_weighted_edges_from_r_are_no_matrix(read):
    network = read('"","V1","V2","V3"\n"1",7,8,2\n"2",8,9,3\n"3",9,7,4\n', directed=True)
    assert arcs(network) == [("7", "8", 2), ("8", "9", 3), ("9", "7", 4)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("V1,V2,V3,V4,V5,note\n" + "0,1,0,0,0,x\n" * 5, "looks like an adjacency matrix"),
        ("Id,Label,modularity_class\n1,Ann,0\n2,Bob,1\n3,Cy,1\n", "table of vertices"),
    ],
)
def test_other_tables_are_refused(read, text, message):
    with pytest.raises(dltm.InputError, match=message):
        read(text)


def test_the_keys_of_a_multigraph_are_no_weights():
    assert arcs(dltm.Network.from_edges(nx.MultiGraph([(1, 2)] * 3).edges)) == [(1, 2, 1), (2, 1, 1)]


def test_doubtful_labels_get_a_notice(read, save):
    assert "1e+05 is not 100000" in said(read("1,1e+05\n2,100000\n"))
    assert "differ only in type" in said(dltm.Network.from_edges([(1, "1")]))
    labels, notices = read_labels(
        save("0\n4\n5\n", "seeds.csv"), dltm.Network.from_networkx(PATH)._instance.find
    )
    assert labels == [0, 4, 5]
    assert "header that pandas writes" in notices[0]


def test_printing_an_answer_shows_what_was_assumed():
    for answer in (dltm.spread(PATH, [1]), dltm.solve(PATH, k=1, algorithm="greedy")):
        assert f"Notice: {answer.network.notices[0]}" in str(answer)
