import csv
import json
from pathlib import Path

import networkx as nx
import pytest

import dltm_gpu as dltm
from dltm_gpu.present.saving import DATA_SUFFIXES
from dltm_gpu.reading.vertices.seed_list import read_labels
from tests.answers import HOSTILE, hostile, relay, result_of

VERSION_1 = Path(__file__).with_name("version1")


@pytest.fixture
def result(tmp_path):
    return result_of(dltm.read(relay(tmp_path)), ["a", "e"])


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", ["solve.json", "solve.csv", "spread.json", "spread.csv", "spread.graphml"])
def test_version_1_is_still_written_and_read(result, tmp_path, name):
    old, new = VERSION_1 / name, tmp_path / name
    (result if name.startswith("solve") else result.spread).save(new, losses=True)
    if old.suffix == ".json":
        was, now = (json.loads(path.read_text()) | {"version": "", "notices": []} for path in (old, new))
        assert was.items() <= now.items()
    elif old.suffix == ".csv":
        assert all(was.items() <= now.items() for was, now in zip(rows_of(old), rows_of(new), strict=True))
    else:
        assert nx.utils.graphs_equal(nx.read_graphml(old), nx.read_graphml(new))
    if old.suffix in DATA_SUFFIXES:
        assert read_labels(old, result.network._instance.find)[0] == ["a", "e"]


@pytest.mark.parametrize("suffix", DATA_SUFFIXES)
@pytest.mark.parametrize("of_search", [True, False])
def test_hostile_labels_read_back_as_seeds(tmp_path, suffix, of_search):
    result = result_of(dltm.read(hostile(tmp_path)), HOSTILE)
    path = tmp_path / f"answer{suffix}"
    (result if of_search else result.spread).save(path)
    assert read_labels(path, result.network._instance.find)[0] == HOSTILE


def test_a_hubs_row_fits_a_spreadsheet_and_reads_back(tmp_path):
    leaves = [f"leaf number {number}" for number in range(10_000)]
    network = dltm.Network.from_edges([(leaf, "hub") for leaf in leaves])
    dltm.spread(network, leaves).save(tmp_path / "answer.csv")
    assert rows_of(tmp_path / "answer.csv")[-1]["activated_by"].endswith("leaf number 1249 and 8,750 more")
    assert read_labels(tmp_path / "answer.csv", network._instance.find)[0] == leaves


def test_graphml_keeps_hostile_labels(tmp_path):
    dltm.spread(dltm.read(hostile(tmp_path)), HOSTILE).save(tmp_path / "answer.graphml")
    nodes = nx.read_graphml(tmp_path / "answer.graphml").nodes.values()
    expected = [label.replace("\x1b", r"\x1b") for label in HOSTILE]  # XML cannot hold it.
    assert [node["label"] for node in nodes if node["seed"]] == expected


def test_no_cell_is_a_formula(tmp_path):
    result = result_of(dltm.read(hostile(tmp_path)), HOSTILE)
    for answer in (result, result.spread):
        answer.save(tmp_path / "answer.csv")
        cells = [cell for row in rows_of(tmp_path / "answer.csv") for cell in row.values()]
        assert any("=SUM(A1)" in cell for cell in cells)
        assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]


def test_csv_has_a_byte_order_mark_only_for_other_scripts(result, tmp_path):
    path = tmp_path / "answer.csv"
    result.save(path)
    assert path.read_bytes().startswith(b"seed,")
    result_of(dltm.read(hostile(tmp_path)), HOSTILE).save(path)
    assert path.read_bytes().startswith(b"\xef\xbb\xbfseed,")


def test_graphml_explains_the_cascade(result, tmp_path):
    result.save(tmp_path / "answer.graphml", losses=True)
    graph = nx.read_graphml(tmp_path / "answer.graphml")
    graph = nx.relabel_nodes(graph, dict(graph.nodes("label")))
    assert dict(graph.nodes("round")) == {"a": 0, "b": 1, "c": 2, "d": 3, "e": 0, "f": None}
    assert (graph.nodes["a"]["loss"], graph.nodes["d"]["activated_by"]) == (4, "c, e")
    assert {u + v for u, v, tipped in graph.edges(data="tipped") if tipped} == {"ab", "ac", "bc", "cd", "ed"}


def test_graphml_holds_the_instance(tmp_path):
    network = dltm.generate(vertices=60, degree=4, weights="random:1:9", thresholds="0.3:0.9")
    spread = dltm.spread(network, network.labels[:20])
    spread.save(tmp_path / "answer.graphml")
    again = dltm.spread(dltm.read(tmp_path / "answer.graphml"), map(str, spread.seeds))
    assert again.rounds == spread.rounds
    assert len(again.rounds) > 2


@pytest.mark.parametrize(("name", "words"), [("a.xlsx", "End its name in"), ("none/a.json", "Cannot write")])
def test_bad_paths_are_refused(result, tmp_path, name, words):
    with pytest.raises(dltm.InputError, match=words):
        result.save(tmp_path / name)


def test_a_failure_midway_keeps_the_old_file(result, tmp_path, monkeypatch):
    path = tmp_path / "answer.graphml"
    path.write_text("old")
    monkeypatch.setattr("dltm_gpu.present.graphml._edges", lambda spread: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        result.save(path)
    assert path.read_text() == "old"
    assert sorted(file.name for file in tmp_path.iterdir()) == ["answer.graphml", "relay.dltm"]


def test_the_list_of_seeds_carries_the_columns_of_the_vertices(tmp_path):
    (tmp_path / "ties.csv").write_text("source,target\na,b\nb,c\nc,d\n")
    people = "vertex,name,Seed,round,age\na,Zoë,0,3,\nb,=1+1,0,2,41\nc,Al,1,0,7\nd,Bo,1,0,8\n"
    (tmp_path / "people.csv").write_text(people, encoding="utf-8")
    network = dltm.read(tmp_path / "ties.csv", nodes=tmp_path / "people.csv")
    result = dltm.solve(network, k=2, require=["a", "b"])
    result.save(tmp_path / "seeds.csv")
    assert (tmp_path / "seeds.csv").read_text(encoding="utf-8").splitlines() == [
        "\ufeffseed,out_degree,name,nodes_Seed,nodes_round,age,format_version",
        "a,1,Zoë,0,3,,1",
        "b,2,'=1+1,0,2,41,1",
    ]
    assert result.to_frame()["name"].tolist() == ["Zoë", "=1+1"]
    assert dltm.spread(network, tmp_path / "seeds.csv").seeds == ["a", "b"]
