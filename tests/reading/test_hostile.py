import bz2
import gzip
import io
import lzma
import os
import random
import struct
import tracemalloc
import zipfile
import zlib
from contextlib import suppress
from functools import partial

import numpy as np
import pytest
import scipy.io
from scipy import sparse

import dltm_gpu as dltm
from dltm_gpu.reading.formats.catalog import FORMATS
from dltm_gpu.reading.text.source import MOST_BYTES
from dltm_gpu.reading.text.splitting import LONGEST_LINE
from dltm_gpu.reading.vertices.seed_list import read_labels
from tests.reading.samples import SAMPLES, TYPED

MATRIX = sparse.csr_array(np.eye(3, k=1))


def written(write, content):
    write(file := io.BytesIO(), content)
    return file.getvalue()


ORIGINALS = {
    **{format: content for format, (content, _) in SAMPLES.items()},
    "metis": b"% x\n3 2 11\n9 2 5\n9 1 5 3 6\n9 2 6\n",
    "matrix": b",a,b,c\na,0,2,0\nb,0,0,3\nc,0,0,0\n",
    "adjlist": b"1 2 3\n2 3\n3\n",
    "konect": b"% bip weighted\n1 2 0,5\n2 3 1\n",
    "txt": b"1 2 {'weight': 2}\n2 3 {'weight': 3}\n",
    **{name: text.encode() for name, text in TYPED.items()},
    "json table": b'{"columns": ["source", "target"], "index": [0, 1], "data": [[1, 2], [2, [3, "x"]]]}',
    "json lists": b'{"a": ["b", "c"], "b": {"c": {"weight": 2}}, "c": []}',
    "sif": b"a\tpp\tb\tc\nb\tpd\tc\nd\n",
    "tgf": b"1 a\n2 b\n#\n1 2 x\n",
    "ncol": b"a b 2\nb c\n",
    "incidence": b",x,y,z\na,1,,x\nb,0,2,NA\n",
    "edges with sizes": b"4 3\n1 2 5\n2 3 5\n3 4 5\n",
    "edges with lists": b'"name","friend1","friend2"\n"a","b;c",NA\n"b","c","(1, 2)"\n',
    "npz": written(partial(sparse.save_npz, compressed=False), MATRIX),
    "npy": written(np.save, MATRIX.toarray()),
    "mat": written(
        scipy.io.savemat, {"A": MATRIX, "s": {"B": np.eye(2), "c": np.array([np.eye(2), "x"], object)}}
    ),
}
PIECES = [
    *(bytes([byte]) for byte in b' \t\n\r",;#%*-.:<>[]{}&\\09ae\0\xff'),
    b"9" * 25,
    b"1e999",
    "é".encode(),
]
ROUNDS = int(os.environ.get("DLTM_GARBLED_FILES", 60))


def garbled(content, rng):
    data = bytearray(content[: rng.randrange(len(content))] if rng.random() < 0.3 else content)
    if b"\0" in data and rng.random() < 0.7:  # In a binary file, a shift would hide every other fault.
        data[rng.randrange(len(data))] = rng.choice([0, 1, 2, 5, 14, 15, 127, 255])
        return bytes(data)
    for _ in range(rng.randrange(4)):
        place = rng.randrange(len(data) + 1)
        data[place : place + rng.choice([0, 1, 1, 8])] = rng.choice([b"", *PIECES])
    return bytes(data)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("format", ORIGINALS)
def test_garbled_files_give_a_network_or_our_error(read, format):
    rng, own = random.Random(format), format.split()[0]
    for _ in range(ROUNDS):
        options = {"format": rng.choice([None, own, own, rng.choice([row.name for row in FORMATS])])}
        if rng.random() < 0.2:
            options |= {"weights": "unit", "thresholds": 0.5, "header": rng.choice([None, True, False])}
        with suppress(dltm.InputError):
            graph = read(garbled(ORIGINALS[format], rng), **options)._instance.graph
            assert graph.threshold.min() >= 1
            assert graph.out_head.max(initial=0) < graph.n


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "content",
    [
        b'vertex;threshold\na;1,5\n"b";2\n',
        b"vertex,round,format_version\na,0,1\nb,1,1\n",
        b'{"seeds": ["a"]}',
        b"id,name,seed,share\n1,a,1,50%\n2,b,0,inf\n",
    ],
)
def test_garbled_lists_and_tables_give_an_answer_or_our_error(save, content):
    rng, network = random.Random(content), dltm.Network.from_edges([("a", "b")])
    for _ in range(ROUNDS):
        path = save(garbled(content, rng))
        with suppress(dltm.InputError):
            assert set(read_labels(path, network._instance.find)[0]) <= {"a", "b"}
        for keyword in ("thresholds", "shares", "nodes"):
            with suppress(dltm.InputError):
                assert min(dltm.Network.from_edges([("a", "b")], **{keyword: path}).thresholds.values()) >= 0


def refused_peak(path, message):
    """The bytes that Python and NumPy held at most while the file was refused."""
    tracemalloc.start()
    try:
        with pytest.raises(dltm.InputError, match=message):
            dltm.read(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("n", [10**12, 90_000_000])
@pytest.mark.parametrize(
    "text",
    [
        "%%MatrixMarket matrix coordinate pattern general\n{n} {n} 1\n1 2\n",
        "p edge {n} 1\ne 1 2\n",
        "{n} 1\n2\n1\n",
        "*Vertices {n}\n*Edges\n1 2\n",
        "dl n={n} format=edgelist1 data:\n1 2\n",
    ],
)
def test_a_header_that_claims_too_many_vertices_is_refused(save, text, n):
    assert refused_peak(save(text.format(n=n), "huge.graph"), "limit") < 2**25


def test_a_size_line_that_claims_too_many_vertices_is_refused(save):
    assert refused_peak(save("90000000 2\n1 2 0.5\n2 3 0.5\n"), "limit") < 2**25


def test_arrays_that_claim_too_much_are_refused(save):
    hollow = sparse.coo_array((90_000_000, 90_000_000))
    assert refused_peak(save(written(sparse.save_npz, hollow)), "limit") < 2**25
    header = written(np.save, np.eye(2)).replace(b"(2, 2), }" + b" " * 10, b"(900000, 900000), }")
    assert refused_peak(save(header), "shorter than its header") < 2**25
    zeros = written(scipy.io.savemat, {"A": np.zeros((2**13, 2**13), np.uint8)})
    packed = zlib.compress(zeros[128:])
    bomb = zeros[:128] + struct.pack("<II", 15, len(packed)) + packed
    assert refused_peak(save(bomb), "compression bomb") < 2**27


def test_deep_nesting_is_refused(save):
    nested = np.eye(2)
    for _ in range(101):
        nested = {"x": nested}
    for content in (
        "[" * 10**5,
        '{"a":' * 10**5,
        "graph" + "{" * 10**5,
        written(scipy.io.savemat, {"x": nested}),
    ):
        assert refused_peak(save(content), "nest more than 100 deep") < 2**25


def test_groups_that_multiply_are_refused(save):
    group = "{" + " ".join(map(str, range(2000))) + "}"
    assert refused_peak(save(f"graph {{ {group} -- {group} }}"), "limit") < 2**25


@pytest.mark.parametrize("root", ["graphml", "gexf"])
def test_xml_entities_are_refused(save, root):
    entities = "".join(f'<!ENTITY e{level + 1} "{f"&e{level};" * 10}">' for level in range(9))
    text = f'<?xml version="1.0"?><!DOCTYPE x [<!ENTITY e0 "ha">{entities}]><{root}>&e9;</{root}>'
    assert refused_peak(save(text), "entities") < 2**25


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_compression_bombs_are_refused(save, compress):
    gigabyte = compress(b"\n" * 2**22) * 256
    assert refused_peak(save(gigabyte), "compression bomb") < 2**27


@pytest.mark.parametrize("member", ["edges.txt", "xl/workbook.xml"])
def test_zip_bombs_are_refused(save, member):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(member, b"\n" * 2**26)
    assert refused_peak(save(buffer.getvalue()), "compression bomb") < 2**25


def test_long_lines_and_files_are_refused(save):
    with pytest.raises(dltm.InputError, match="line 2: the line is longer than the limit"):
        dltm.read(save(b"1 2\n" + b"1 " * (LONGEST_LINE // 2 + 5)))
    os.truncate(path := save(""), MOST_BYTES + 1)
    assert refused_peak(path, "larger than the limit") < 2**25
