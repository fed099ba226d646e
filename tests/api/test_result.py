import pickle

import pytest

import dltm_gpu as dltm
from dltm_gpu.search.records import Proof
from tests.answers import relay, result_of


@pytest.fixture
def network(tmp_path):
    return dltm.read(relay(tmp_path))


def test_summary(network):
    assert result_of(network, ["a", "e"]).summary().splitlines() == [
        "2 seeds activate 5 of 6 vertices (83.3%)",
        "  Seeds     a, e",
        "  By round  2, 1, 1, 1",
        "  Stress    2 at +1, 2 at +2, 2 at +5, 2 at +10 points on every threshold",
        "  Fragile   the reach is 60% less if thresholds are 2 points higher; if they are guesses, add "
        "uncertainty=0.05",
        "  Goal      the most active vertices with 2 seeds",
        "  Search    wea on numpy, 1 thread, batch 8, rng 7: 1,201 evaluations in 0.50 s",
        "  Stopped   the mutations ran out",
    ]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"k": None, "target": 5, "bound": 2}, "at least 2 seeds are needed: a gap of 50.0%"),
        ({"bound": 5, "optimal": True}, "Bound     proven optimal"),
        (
            {
                "k": None,
                "target": 5,
                "bound": 4,
                "optimal": True,
                "bound_history": (Proof(0, 1), Proof(0.1, 2), Proof(0.31, 4)),
            },
            "Closing   2 at 0.1 s, 4 at 0.3 s",
        ),
        ({"stopped": "interrupted"}, "best answer so far"),
    ],
)
def test_summary_says_what_is_proven(network, changes, words):
    assert words in result_of(network, ["a", "b", "c", "e"], **changes).summary()


@pytest.mark.parametrize("changes", [{"bound": None}, {"bound": 6}, {"k": None, "target": 5, "bound": 1}])
def test_a_bound_that_says_nothing_is_left_out(network, changes, tmp_path):
    result = result_of(network, ["a", "e"], **changes)
    result.save(tmp_path / "report.html")
    assert "Bound" not in result.summary()
    assert "proven" not in (tmp_path / "report.html").read_text()
    assert result.to_dict()["bound"] == changes["bound"]


def test_the_gap_is_a_share_of_the_larger(network, tmp_path):
    assert result_of(network, ["a", "e"], bound=6).gap == pytest.approx(1 / 6)
    assert result_of(network, ["a", "e"], bound=None).gap is None
    result = result_of(
        network, ["a", "b", "c", "e"], k=None, target=5, bound=2, bound_history=(Proof(0.1, 2),)
    )
    assert result.gap == result.to_dict()["gap"] == 0.5
    assert result.to_dict()["bound_history"] == [{"seconds": 0.1, "bound": 2}]
    result.save(tmp_path / "report.html")
    assert "a gap of 50.0%" in (tmp_path / "report.html").read_text()


def test_frame_and_losses(network):
    result = result_of(network, ["a", "e"])
    assert result.to_frame().to_dict("list") == {"seed": ["a", "e"], "out_degree": [3, 1]}
    assert result.to_frame(losses=True)["loss"].tolist() == result.to_dict(losses=True)["losses"] == [4, 2]
    assert result.losses() == {"a": 4, "e": 2}


def test_survives_pickling_after_use(network):
    result = result_of(network, ["a", "e"])
    result.losses()
    assert pickle.loads(pickle.dumps(result)).to_dict(losses=True) == result.to_dict(losses=True)
