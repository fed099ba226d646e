import gzip
import re

import pytest

import dltm_gpu as dltm
from dltm_gpu.present.dltm_file import write_dltm
from tests.networks import arcs, said, same_integers

COUNTS = {
    "majority/karate.mtx": (34, 2 * 78),
    "majority/dolphins.mtx": (62, 2 * 159),
    "majority/football.gml": (115, 2 * 613),
    "majority/jazz.mtx": (198, 2 * 2742),
    "majority/socfb-nips-ego.edges": (2888, 2 * 2981),
    "majority/socfb-Mich67.mtx": (3748, 2 * 81903),
    "majority/ego-facebook.dimacs": (4039, 2 * 88234),
    "majority/ca-GrQc.txt": (5242, 2 * 14484),
    "majority/ca-HepTh.txt": (9877, 2 * 25973),
    "majority/email-Enron.txt": (36692, 2 * 183831),
    "majority/musae_git_edges.csv": (37700, 2 * 289003),
    "snap/facebook_combined.txt": (4039, 176468),
    "snap/p2p-Gnutella08.txt": (6301, 20777),
    "snap/wiki-Vote.txt": (7115, 103689),
    "formats/asoiaf-book1-edges.csv": (187, 1368),
    "formats/marvel-unimodal-edges.csv": (327, 19782),
    "formats/quakers-network.graphml": (96, 324),
    "formats/foodweb-baydry.konect": (128, 2137),
    "formats/lesmis.graph": (77, 508),
    "formats/staticTest.gexf": (306, 4296),
    "formats/celegansneural.gml": (297, 2345),
    "formats/links.net": (4, 5),
    "snap/NetHEPT.txt.gz": (15233, 32213),
    "formats/galFiltered.sif": (331, 722),
    "formats/synthetic_tij.dat.gz": (200, 13270),
    "formats/CS-Aarhus_multiplex.edges": (61, 706),
    "formats/media-users.csv": (30, 62),
    "formats/divorce.net": (59, 450),
    "formats/lesmis.dot": (77, 508),
    "formats/miserables.json": (77, 480),
    "formats/PRISON.DAT": (67, 182),
    "formats/polblogs.npz": (1490, 19022),
    "formats/Reed98.mat": (962, 37624),
    "formats/nodexl-abcd.xlsx": (76, 115),
    "small/ba50_const.dltm": (50, 368),
    "small/ws40_const.dltm": (40, 320),
    **{
        f"paper/{name}_{kind}.dltm.gz": counts
        for kind in ("const", "uniform")
        for name, counts in {
            "ca-GrQc": (5242, 28980 - 12),
            "facebook_combined": (4039, 176468),
            "p2p-Gnutella06": (8717, 31525),
            "p2p-Gnutella08": (6301, 20777),
            "Wiki-Vote": (7115, 103689),
        }.items()
    },
}
FLAGS = {
    "snap/NetHEPT.txt.gz": {"directed": True},
    "snap/p2p-Gnutella08.txt": {"directed": True},
    "formats/links.net": {"weights": "unit"},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", COUNTS)
def test_counts_and_round_trip(data, tmp_path, name):
    network = dltm.read(data / name, **FLAGS.get(name, {}))
    assert (network.vertices, network.arcs) == COUNTS[name]
    assert not re.search("looks? like|probably|nearly every|no arc", said(network))
    write_dltm(network._instance, tmp_path / "copy")
    copy = dltm.read(tmp_path / "copy")
    assert copy.labels == network.labels
    assert same_integers(copy, network)


def test_the_papers_instances_keep_their_order_and_numbers(data):
    path = data / "paper/ca-GrQc_const.dltm.gz"
    lines = [line.split() for line in gzip.decompress(path.read_bytes()).decode().splitlines() if line]
    stored = {line[1]: int(line[2]) for line in lines if line[0] == "a"}
    place = {label: number for number, label in enumerate(stored)}
    listed = [(u, v, int(w)) for _, u, v, w in (line for line in lines if line[0] == "i") if u != v]
    network = dltm.read(path)
    assert network.labels == tuple(stored)
    assert arcs(network) == sorted(listed, key=lambda arc: place[arc[0]])
    assert network._instance.graph.out_weight.tolist() == network._instance.weights.tolist()
    assert network._instance.graph.threshold.tolist() == [max(1, value) for value in stored.values()]


def test_negative_pajek_weights_are_refused(data):
    with pytest.raises(dltm.InputError, match=r"links.net, line 13: .*negative.*weights=.unit"):
        dltm.read(data / "formats/links.net")
