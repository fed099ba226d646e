from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import dltm_gpu as dltm
from dltm_gpu.present.dltm_file import write_dltm
from tests.networks import active, arcs, same_integers, thresholds

VERSION_1 = Path(__file__).with_name("version1") / "network.dltm"


def test_version_1_is_read_and_written_unchanged(tmp_path):
    network = dltm.read(VERSION_1)
    assert thresholds(network) == {"Ann": 0.8, 'Bob "B" #2': 1, "007": 0}
    assert active(network, ['Bob "B" #2', "007"]) == 3
    assert active(network, []) == 0
    write_dltm(network._instance, tmp_path / "copy.dltm")
    assert (tmp_path / "copy.dltm").read_bytes() == VERSION_1.read_bytes()


def test_version_2_has_infinite_thresholds(tmp_path):
    sample = Path(__file__).with_name("version2") / "infinite.dltm"
    network = dltm.read(sample)
    assert thresholds(network) == {"Ann": 1, "Bob": float("inf"), "Cy": 0.5}
    assert (active(network, ["Ann"]), active(network, ["Bob"])) == (1, 2)
    write_dltm(network._instance, tmp_path / "copy.dltm")
    assert (tmp_path / "copy.dltm").read_bytes() == sample.read_bytes()


def test_any_letter_case_order_and_comments(read):
    network = read('I y x 2 # first\n\n# "note\nA x 1\n  a y\t3\ni y x 0.5\n')
    assert network.labels == ("x", "y")
    assert arcs(network) == [("y", "x", 2.5)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# dltm 4\na 1 1\n", "version 4.*Upgrade"),
        ("a 1 1\na 2 1\ni 1 2 1\ni 1 2\n", "line 4: .* is neither"),
        ("a 1 1\na 2 1\ni 1 2 1\nab 3 1\n", "line 4: .* is neither"),
        ("a 1 1\na 1 2\ni 1 1 1\n", "line 2: .*again"),
        ("a 1 1\ni 1 2 1\n", "line 2: .*'2', which has no `a` line"),
        ("a 1 -1\na 2 1\ni 1 2 1\n", "line 1: the threshold '-1' is negative"),
    ],
)
def test_broken_lines_are_named(read, text, message):
    with pytest.raises(dltm.InputError, match=message):
        read(text)


@pytest.mark.parametrize("change", [{"weights": "unit"}, {"weights": "random:1:9"}, {"directed": False}])
def test_changing_what_stored_thresholds_rest_on_needs_the_flag(change):
    with pytest.raises(dltm.InputError, match=r"thresholds=0\.8"):
        dltm.read(VERSION_1, **change)
    assert thresholds(dltm.read(VERSION_1, thresholds="file", **change))["Ann"] == 0.8
    assert thresholds(dltm.read(VERSION_1, thresholds="count:2", **change))["Ann"] == 2


WEIGHTS = st.floats(0, 1e200) | st.integers(0, 10**12) | st.integers(0, 999).map(lambda n: n / 100)


@pytest.mark.slow
@given(
    st.lists(st.text(max_size=6), min_size=4, max_size=4, unique=True),
    st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3), WEIGHTS), max_size=12),
    st.sampled_from([0.8, 1, "1/3", "0.1:0.9", "count:2"]),
    st.sampled_from(["copy", "copy.dltm.gz"]),
)
def test_any_instance_survives_being_written(save, labels, edges, rule, name):
    rows = [(labels[u], labels[v], weight) for u, v, weight in edges]
    network = dltm.Network.from_edges(rows, vertices=labels, thresholds=rule)
    write_dltm(network._instance, path := save("", name))
    copy = dltm.read(path)
    assert (arcs(copy), thresholds(copy)) == (arcs(network), thresholds(network))
    assert same_integers(copy, network)


def test_labels_that_collide_as_text_are_not_written(tmp_path):
    with pytest.raises(dltm.InputError, match="same label"):
        write_dltm(dltm.Network.from_edges([(1, "1")])._instance, tmp_path / "out.dltm")
    assert not list(tmp_path.iterdir())


def test_costs_and_values_are_stored_in_version_2(tmp_path):
    sample = Path(__file__).parent / "version2/priced.dltm"
    network = dltm.read(sample)
    assert dict(network.costs) == {"Ann": 12.5, "Bob Lee": 0, "Cy": 7}
    assert dict(network.values) == {"Ann": 0, "Bob Lee": 3, "Cy": 0.25}
    write_dltm(network._instance, tmp_path / "again.dltm")
    assert (tmp_path / "again.dltm").read_text() == sample.read_text()
    write_dltm(
        dltm.read(sample, costs="unit", values="unit", thresholds=1.0)._instance, tmp_path / "plain.dltm"
    )
    assert (tmp_path / "plain.dltm").read_text().startswith("# dltm 1\na Ann 1\n")
