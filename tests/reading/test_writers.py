"""What NetworkX, igraph, SciPy, NumPy and pandas write is read as the same network, or refused by name."""

import json
import pickle
import random
import warnings
from functools import partial

import igraph
import networkx as nx
import numpy as np
import pytest
import scipy.io
from scipy import sparse

import dltm_gpu as dltm
from tests.networks import arcs

NAMINGS = {
    "numbers": lambda v: v,
    "words": lambda v: f"p{'abcdefghijklmnop'[v]}",
    "tuples": lambda v: (v // 4, v % 4),
}


def random_graph(seed, naming):
    rng = random.Random(f"{seed} {naming}")
    n, kind = rng.randrange(6, 14), rng.choice([nx.Graph, nx.DiGraph])
    graph = kind()
    graph.add_nodes_from(map(NAMINGS[naming], range(n)))
    ring = [(v, (v + 1) % n) for v in range(n)]
    weights = rng.choice([[1, 2, 3, 7], [0.5, 0.25, 1.75]])
    for ends in [*ring, *(rng.sample(range(n), 2) for _ in range(n))]:
        graph.add_edge(*map(NAMINGS[naming], ends), weight=rng.choice(weights))
    return graph


def as_json(make):
    return lambda graph, path: path.write_text(json.dumps(make(graph)))


def of_igraph(method, **options):
    def write(graph, path):
        copy = igraph.Graph.from_networkx(graph)
        copy.vs["name"] = copy.vs["id"] = list(map(str, graph))
        del copy.vs["_nx_name"]
        if method != "pajek":
            del copy.vs["id"]
        getattr(copy, f"write_{method}")(str(path), **options)

    return write


def of_frame(make, method, **options):
    return lambda graph, path: getattr(make(graph), f"to_{method}")(path, **options)


def of_array(make, write, **options):
    def save(graph, path):
        with open(path, "wb") as file:
            write(file, make(graph), **options)

    return save


def ends_of(graph):
    return np.array(nx.convert_node_labels_to_integers(graph).edges)


edges = partial(of_frame, nx.to_pandas_edgelist)
matrix = partial(of_frame, nx.to_pandas_adjacency)
stored = partial(of_array, nx.to_scipy_sparse_array)
dense = partial(of_array, nx.to_numpy_array)

# What a file lacks: "weights", or its labels, for which it numbers the vertices from "0" or "1".
WRITERS = {
    "nx edgelist": (nx.write_edgelist, ""),
    "nx edgelist, commas": (partial(nx.write_edgelist, delimiter=","), ""),
    "nx edgelist, tabs and a list": (partial(nx.write_edgelist, delimiter="\t", data=["weight"]), ""),
    "nx edgelist, no data": (partial(nx.write_edgelist, data=False), "weights"),
    "nx weighted edgelist": (nx.write_weighted_edgelist, ""),
    "nx adjlist": (nx.write_adjlist, "weights"),
    "nx adjlist, commas": (partial(nx.write_adjlist, delimiter=","), "weights"),
    "nx multiline": (nx.write_multiline_adjlist, ""),
    "nx multiline, semicolons": (partial(nx.write_multiline_adjlist, delimiter=";"), ""),
    "nx gml": (partial(nx.write_gml, stringizer=str), "tuples"),
    "nx graphml": (nx.write_graphml, ""),
    "nx graphml, named keys": (partial(nx.write_graphml, named_key_ids=True, prettyprint=False), ""),
    "nx gexf": (nx.write_gexf, "tuples"),
    "nx pajek": (nx.write_pajek, "tuples"),
    "nx node-link": (as_json(partial(nx.node_link_data, edges="links")), ""),
    "nx node-link, edges": (as_json(partial(nx.node_link_data, edges="edges")), ""),
    "nx adjacency data": (as_json(nx.adjacency_data), ""),
    "nx cytoscape": (as_json(nx.cytoscape_data), ""),
    "nx dict of dicts": (as_json(nx.to_dict_of_dicts), "tuples"),
    "nx dict of lists": (as_json(nx.to_dict_of_lists), "tuples weights"),
    "nx list of edges": (as_json(lambda graph: list(graph.edges(data=True))), ""),
    "igraph edgelist": (of_igraph("edgelist"), "weights 0"),
    "igraph ncol": (of_igraph("ncol"), "tuples"),
    "igraph lgl": (of_igraph("lgl"), "tuples"),
    "igraph lgl, bare": (of_igraph("lgl", names=None, weights=None), "weights 0"),
    "igraph gml": (of_igraph("gml"), ""),
    "igraph graphml": (of_igraph("graphml"), ""),
    "igraph graphmlz": (of_igraph("graphmlz"), ""),
    "igraph pajek": (of_igraph("pajek"), ""),
    "igraph dot": (of_igraph("dot"), ""),
    "igraph dimacs": (of_igraph("dimacs", source=0, target=1, capacity="weight"), "1"),
    "igraph adjacency": (of_igraph("adjacency", attribute="weight"), "1"),
    "scipy mmwrite": (stored(scipy.io.mmwrite), "1"),
    "scipy mmwrite, pattern": (stored(scipy.io.mmwrite, field="pattern"), "weights 1"),
    "scipy mmwrite, dense": (dense(scipy.io.mmwrite), "1"),
    **{
        f"scipy npz, {kind}": (of_array(partial(nx.to_scipy_sparse_array, format=kind), sparse.save_npz), "0")
        for kind in ("csr", "csc", "coo", "bsr", "dia")
    },
    "scipy savemat": (stored(lambda file, array: scipy.io.savemat(file, {"G": array, "n": 3})), "1"),
    "scipy savemat, packed structure": (
        dense(
            lambda file, array: scipy.io.savemat(
                file, {"Problem": {"name": "x", "A": array}}, do_compression=True
            )
        ),
        "1",
    ),
    "scipy savemat, logical": (
        stored(lambda file, array: scipy.io.savemat(file, {"A": array > 0})),
        "weights 1",
    ),
    "numpy save": (dense(np.save), "0"),
    "numpy savez": (dense(np.savez_compressed), "0"),
    "numpy savetxt": (dense(np.savetxt), "1"),
    "numpy save, edges": (of_array(ends_of, np.save), "weights 0"),
    "numpy save, edge index": (of_array(lambda graph: ends_of(graph).T, np.save), "weights 0"),
    "numpy savetxt, edge index": (
        of_array(lambda graph: ends_of(graph).T, np.savetxt, fmt="%d"),
        "weights 0",
    ),
    "pandas csv": (edges("csv"), ""),
    "pandas csv, no index": (edges("csv", index=False, sep="\t"), ""),
    "pandas csv, no header": (edges("csv", index=False, header=False), ""),
    "pandas csv, European": (edges("csv", sep=";", decimal=",", encoding="utf-8-sig"), ""),
    "pandas csv, transposed": (
        of_frame(lambda graph: nx.to_pandas_edgelist(graph).astype(object).T, "csv"),
        "",
    ),
    "pandas string": (edges("string"), "tuples"),
    "pandas string, no index": (edges("string", index=False), "tuples"),
    "pandas excel": (edges("excel", engine="openpyxl"), ""),
    "pandas parquet": (edges("parquet"), "tuples"),
    **{
        f"pandas json, {kind}": (edges("json", orient=kind), "")
        for kind in ("columns", "index", "records", "split", "table", "values")
    },
    "pandas json lines": (edges("json", orient="records", lines=True), ""),
    "pandas matrix": (matrix("csv"), "tuples"),
    "pandas matrix, no index": (matrix("csv", index=False), "tuples"),
    "pandas matrix, no header": (matrix("csv", header=False), "tuples"),
    "pandas matrix, excel": (matrix("excel", engine="openpyxl"), "tuples"),
    "pandas matrix, parquet": (
        of_frame(lambda g: nx.to_pandas_adjacency(g).rename(columns=str), "parquet"),
        "tuples",
    ),
    "pandas matrix, json": (matrix("json", orient="split"), "tuples"),
    "pandas matrix, blanks": (of_frame(partial(nx.to_pandas_adjacency, nonedge=np.nan), "csv"), "tuples"),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_what_is_written_reads_back(tmp_path, writer):
    write, lacks = WRITERS[writer]
    for naming in [naming for naming in NAMINGS if naming not in lacks] * 2:
        graph = random_graph(f"{writer} {len(list(tmp_path.iterdir()))}", naming)
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}{'.xlsx' * ('excel' in writer)}"
        with warnings.catch_warnings(action="ignore"):
            write(graph, path)
        name = {
            v: str(place + int(lacks[-1])) if lacks[-1:].isdigit() else str(v)
            for place, v in enumerate(graph)
        }
        expected = {
            (name[u], name[v], 1 if "weights" in lacks else weight)
            for u, v, weight in graph.to_directed().edges(data="weight")
        }
        network = dltm.read(path, directed=graph.is_directed())
        assert (set(network.labels), set(arcs(network))) == (set(name.values()), expected), network.notices


def undirected(write, **options):
    return lambda graph, path: write(nx.Graph(graph), path, **options)


REFUSED = {
    "graph6": [undirected(nx.write_graph6), undirected(nx.write_graph6, header=False)],
    "sparse6": [undirected(nx.write_sparse6), undirected(nx.write_sparse6, header=False)],
    "drawing": [nx.write_network_text, partial(nx.write_network_text, ascii_only=True)],
    "LaTeX": [lambda graph, path: path.write_text(nx.to_latex(graph)), edges("latex")],
    "pickle": [
        lambda graph, path: path.write_bytes(pickle.dumps(graph)),
        of_igraph("pickle"),
        of_igraph("picklez"),
        edges("pickle"),
        of_array(lambda graph: np.array([graph, None], object), np.save),
    ],
    "LEDA": [of_igraph("leda")],
    "XML": [edges("xml", parser="etree"), of_igraph("svg", layout="circle")],
    "HTML": [edges("html")],
    "Feather": [edges("feather")],
    "ORC": [edges("orc")],
    "versions 5 to 7": [stored(lambda file, array: scipy.io.savemat(file, {"A": array}, format="4"))],
    "Harwell": [
        lambda graph, path: scipy.io.hb_write(str(path), nx.to_scipy_sparse_array(graph, format="csc"))
    ],
    "no network in a known form": [as_json(lambda graph: nx.tree_data(nx.bfs_tree(graph, "pa"), "pa"))],
    "which of its keys are the rows": [matrix("json")],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_the_rest_is_refused_with_its_cause(tmp_path, cause):
    for write in REFUSED[cause]:
        with warnings.catch_warnings(action="ignore"):
            write(random_graph(cause, "words"), path := tmp_path / "network.mat")
        with pytest.raises(dltm.InputError, match=cause):
            dltm.read(path)
