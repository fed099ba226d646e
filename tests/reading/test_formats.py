import bz2
import gzip
import io
import lzma
import subprocess
import sys
import tarfile
import zipfile

import networkx as nx
import pandas as pd
import pytest

import dltm_gpu as dltm
from dltm_gpu.present.dltm_file import write_dltm
from tests.networks import arcs, pairs, said, same_integers, thresholds
from tests.reading.samples import NAMES, SAMPLES, igraph_sample


@pytest.mark.parametrize("format", SAMPLES)
def test_each_format_is_told_by_content_and_survives_conversion(read, tmp_path, format):
    content, expected = SAMPLES[format]
    network = read(content, "misleading.txt")
    assert network.to_dict()["format"] == format
    assert arcs(network) == expected
    write_dltm(network._instance, tmp_path / "copy.dltm")
    copy = dltm.read(tmp_path / "copy.dltm")
    assert arcs(copy) == expected
    assert same_integers(copy, network)


@pytest.mark.parametrize("format", [name for name in SAMPLES if name not in ("xlsx", "parquet")])
def test_each_text_format_reads_the_same_as_windows_saves_it(read, format):
    content, expected = SAMPLES[format]
    assert arcs(read(content.decode().replace("\n", " \r\n\r\n").encode("utf-16"))) == expected


@pytest.mark.parametrize("format", ["graphml", "gml"])
def test_igraph_files_keep_their_names(tmp_path, format):
    igraph_sample().write(str(tmp_path / "graph"), format=format)
    assert arcs(dltm.read(tmp_path / "graph")) == arcs(dltm.Network.from_igraph(igraph_sample()))


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def konect_archive(content):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:bz2") as archive:
        for name in ("x/README.x", "x/out.x", "x/meta.x"):
            member = tarfile.TarInfo(name)
            member.size = len(content) * name.startswith("x/out")
            archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        konect_archive,
        lambda c: zipped({"readme.html": "", "g": c}),
    ],
)
def test_packed_files(read, pack):
    content, expected = SAMPLES["mtx"]
    assert arcs(read(pack(content))) == expected
    with pytest.raises(dltm.InputError, match="cannot unpack"):
        read(pack(content)[:-12])


def test_an_archive_of_two_networks_is_refused(read):
    with pytest.raises(dltm.InputError, match="2 files"):
        read(zipped({"a.txt": "1 2", "b.txt": "2 3"}))


def test_standard_input_is_read_without_pandas_or_scipy():
    code = "import sys, dltm_gpu; print(dltm_gpu.read('-').labels, {'pandas', 'scipy'} & set(sys.modules))"
    text = gzip.compress(b'from,to,weight\n"a,1",b,0.5\n')
    done = subprocess.run([sys.executable, "-c", code], input=text, capture_output=True, check=True)
    assert done.stdout.decode().strip() == "('a,1', 'b') set()"


PATH = [("1", "2"), ("2", "1"), ("2", "3"), ("3", "2")]


@pytest.mark.parametrize(
    ("name", "text", "vertices"),
    [
        ("x", "%MatrixMarket matrix coordinate pattern symmetric\n4 4 2\n2 1\n3 2\n", 4),
        ("x", "4 4 2\n2 1\n3 2\n", 4),
        ("x.mtx", "2 1\n3 2\n", 3),
        ("x", "%%MatrixMarket matrix coordinate pattern symmetric\n4 2\n2 1\n3 2\n", 4),
        ("x", "%%MatrixMarket matrix coordinate pattern symmetric\n% 4 4 2\n2 1\n3 2\n", 4),
        ("x", "%%MatrixMarket matrix coordinate pattern symmetric\n3 2 7\n2 1\n3 2\n", 3),
        ("x", "%%MatrixMarket matrix array real symmetric\n3 3\n0\n1\n0\n0\n1\n0\n", 3),
        ("x", "c graph\np edge 4 2\nn 1 5\ne 1 2\ne 2 3\n", 4),
        ("x", "p tw 3 2\n1 2\n2 3\n", 3),
        ("x", "% metis\n4 2\n2\n% two\n1 3\n2\n\n", 4),
        ("x.graph", "3 2 11\n9 2 5\n9 1 5 3 6\n9 2 6\n", 3),
        ("x", "*Vertices 4\n*Edges\n1 2\n2 3 c Blue\n", 4),
        ("x", "*Vertices 3\n*Arcslist\n2 1 3\n*Arcs\n1 2\n3 2\n*Partition x\n*Vertices 3\n1\n", 3),
        ("x", "*Vertices 3\n*Matrix\n0 1 0\n1 0 1\n0 1 0\n", 3),
        (
            "x",
            "graph[node[id 1] node[id 2] edge[source 1 target 2] edge[source 2 target 3]]",
            3,
        ),
        ("x.adjlist", "1 2\n2 3\n3\n4\n", 4),
    ],
)
def test_formats_as_found_in_the_wild(read, name, text, vertices):
    network = read(text, name)
    assert sorted(pairs(network)) == PATH
    assert network.vertices == vertices


def test_an_empty_metis_line_is_a_vertex(read):
    assert arcs(read("3 1 1\n3 7\n\n1 7\n", "x.graph")) == [("1", "3", 7), ("3", "1", 7)]


def test_a_cut_off_numbered_file_is_pointed_out(read):
    assert "cut off" in said(read("%%MatrixMarket matrix coordinate pattern general\n3 3 5\n1 2\n"))


def test_labels_are_used_only_if_all_are_distinct(read):
    text = 'graph [ node [ id 4 label "a" ] node [ id 9 label "%s" ] ]'
    assert read(text % "b").labels == ("a", "b")
    assert read(text % "a").labels == ("4", "9")


def test_defaults_and_mixed_directions_in_xml(read):
    graphml = """<graphml><key id="k" for="edge" attr.name="weight"><default>3</default></key>
    <graph edgedefault="directed"><node id="a"/><node id="b"/><node id="c"/><edge source="a" target="b"/>
    <edge source="b" target="c" directed="false"><data key="k">1</data></edge></graph></graphml>"""
    gexf = """<gexf><graph defaultedgetype="directed">
    <nodes><node id="a"/><node id="b"/><node id="c"/></nodes>
    <edges><edge source="a" target="b" weight="3"/><edge source="b" target="c" type="undirected"/></edges>
    </graph></gexf>"""
    assert arcs(read(graphml)) == arcs(read(gexf)) == [("a", "b", 3), ("b", "c", 1), ("c", "b", 1)]


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml, nx.write_gexf])
def test_thresholds_come_from_vertex_attributes(tmp_path, write):
    graph = nx.Graph([("a", "b")])
    graph.add_nodes_from([("a", {"threshold": 2, "need": 5}), ("b", {"threshold": 1, "need": 6})])
    write(graph, tmp_path / "graph")
    assert thresholds(dltm.read(tmp_path / "graph")) == {"a": 2, "b": 1}
    assert thresholds(dltm.read(tmp_path / "graph", thresholds="need")) == {"a": 5, "b": 6}
    with pytest.raises(dltm.InputError, match="no such file"):
        dltm.read(tmp_path / "graph", thresholds="nede")


def test_the_sheet_of_edges_is_found_in_a_workbook(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"Id": [1, 2], "Label": NAMES[:2]}).to_excel(book, sheet_name="nodes")
        pd.DataFrame({"From": [1.0], "To": [2]}).to_excel(book, index=False, startrow=2, startcol=1)
    assert pairs(dltm.read(tmp_path / "book.xlsx")) == [("1", "2"), ("2", "1")]


@pytest.mark.parametrize(
    "options",
    [
        {"format": "docx"},
        {"columns": "1"},
        {"columns": "1,1"},
        {"columns": "1,3"},
        {"relation": "likes"},
        {"thresholds": 0.5, "shares": 0.5},
        {"delimiter": "::"},
        {"encoding": "nonsense"},
        {"header": "yes"},
        {"instance_rng": -1},
    ],
)
def test_bad_options_are_refused(read, options):
    with pytest.raises(dltm.InputError):
        read("1 2\n", **options)


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    for path in (tmp_path / "missing", tmp_path):
        with pytest.raises(dltm.InputError, match="Cannot read"):
            dltm.read(path)
