import pytest

import dltm_gpu as dltm
from dltm_gpu.present.report import answer
from tests.answers import HOSTILE, hostile, one_way_path, relay, result_of
from tests.present.report.pages import Page, report


def test_hostile_labels_stay_text(tmp_path, recwarn):
    result = result_of(dltm.read(hostile(tmp_path)), HOSTILE)
    page = report(result, tmp_path)
    assert "script" not in page.tags
    assert {"<script>alert(1)</script>", "007", r"\x1b[2J\x9b31m", "東京 & ü"} <= set(page.texts)
    *charts, drawing, _ = page.pictures()
    assert len(charts) == 4
    assert {"$\\frac{$", "東京 & ü"} <= set(drawing.itertext())
    assert not recwarn.list
    for shown in (result, result.spread):
        view = Page(shown._repr_html_())
        assert "script" not in view.tags
        assert "<script>alert(1)</script>" in "".join(view.texts)


def test_holds_the_answer_bound_and_notices(tmp_path):
    page = report(result_of(dltm.read(relay(tmp_path)), ["a", "e"], bound=5), tmp_path)
    assert {
        "2 seeds activate 5 of 6 vertices (83.3%)",
        "at most 5 can be active: a gap of 0.0%",
        "A notice.",
        "c, e",
    } <= set(page.texts)
    assert {"How the input was read", "at most 5 can be active: a gap of 0.0%"} <= set(page.texts)


def test_no_seeds(tmp_path):
    page = report(dltm.spread(dltm.read(relay(tmp_path)), []), tmp_path)
    assert "The seeds activate no other vertex." in page.texts


def test_stays_small_for_many_rounds_and_seeds(tmp_path, monkeypatch):
    monkeypatch.setattr(answer, "_ARC_READS", 1)
    spread = dltm.spread(one_way_path(30_000), range(8000))
    page = report(spread, tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 200_000
    assert len(page.pictures()) == 4
    assert "Of 8,000, these are the 64 with most ties" in "".join(page.texts)


@pytest.mark.parametrize("uncertainty", [None, 0.2])
@pytest.mark.parametrize("goal", [{"budget": 2.5}, {"coverage": 0.5}, {"k": 2}])
def test_shows_cost_and_value(tmp_path, goal, uncertainty):
    network = dltm.read(relay(tmp_path), costs=[1.5, 9, 9, 9, 0.75, 9], values=[0, 0.01, 0, 0.04, 0, 0.02])
    result = dltm.solve(network, **goal, block=["f"], uncertainty=uncertainty, mutations=2000, rng=1)
    page = report(result, tmp_path)
    assert result.value >= 0.04
    assert {"Cost", "Adds", "Blocked"} <= set(page.texts)
    assert f"at a cost of {result.cost:g}" in "".join(page.texts)
    assert "a value of 0.0" in result.summary().splitlines()[0]
