"""Summaries, plots and pages in the user's words."""

import re

import pandas as pd
import pytest

import dltm_gpu as dltm
from dltm_gpu.model.words import words_of
from dltm_gpu.present.units import rounded
from tests.present.report.pages import KINDS, QUICK, report, villages

OURS = re.compile(r"vertex|vertices|seed|activ|people|\{(cost )?unit\}|is better", re.IGNORECASE)


@pytest.mark.parametrize("kind", KINDS)
def test_every_page_speaks_the_users_words_and_has_its_first_screen(kind, tmp_path):
    values = {} if kind in ("fit", "field", "spread") else {"values": "assets", "unit": "€m"}
    answer = KINDS[kind](villages(words="banks,fail", title="For the board", **values))
    page = report(answer, tmp_path)
    assert OURS.findall(page.open_text) == []
    assert OURS.findall(answer.summary().split("  Next")[0]) == []
    first_screen = (tmp_path / "report.html").read_text("utf-8").split("<section")[0]
    for part in (
        "<h1>For the board</h1>",
        "banks",
        "How sure it is",
        "simple rule",
        "Assumed",
        "no forecast",
    ):
        assert part in first_screen
    assert ("€m" in first_screen) == bool(values)
    assert "Secret" not in "".join(page.texts)


@pytest.mark.parametrize("kind", ["coverage", "field", "reinforce", "curve"])
def test_words_units_and_titles_stay_text(kind, tmp_path):
    texts = {"unit": "<i>kg of seed $", "cost_unit": "$\\frac{", "title": "<script>a vertex</script>"}
    network = villages("active seed {}", words=["<u>firms", "<u>fall", "$seeds$"], values="assets", **texts)
    page = report(answer := KINDS[kind](network), tmp_path)
    assert not {"i", "u", "script"} & page.tags
    assert all(own in page.open_text for own in (texts["title"], texts["unit"], "<u>firms", "<u>fall"))
    assert kind == "curve" or all(re.search(r"active seed \d", own) for own in (page.open_text, str(answer)))


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("banks,fail,shocks", "A bank fails; 1 shock; shocks tip banks that fail"),
        (
            "people,catch the flu",
            "A person catches the flu; 1 starter; starters tip people that catch the flu",
        ),
        ("agencies,are closed,audits", "An agency is closed; 1 audit; audits tip agencies that are closed"),
        ("mouse/mice,die,churches", "A mouse dies; 1 church; churches tip mice that die"),
        ("women,try it,seeds", "A woman tries it; 1 seed; seeds tip women that try it"),
    ],
)
def test_the_forms_of_the_words(words, expected):
    say = words_of({"words": words}).say
    assert say("A vertex becomes active; 1 seed; seeds activate active vertices") == expected
    assert say(kept := "'seed' in seeds.txt, as --seeds says") == kept


def test_a_page_shows_names_and_a_list_all_unless_columns_are_named(tmp_path):
    def columns(**reading):
        result = dltm.solve(villages(), k=2, groups="village", substitutes=1, **reading, **QUICK)
        text = "".join(report(result, tmp_path).texts)
        return (
            "Head h" in text,
            "Secret" in text or "Hidden" in text,
            {"name", "caste"} & {*result.to_frame()},
        )

    assert columns() == (True, False, {"name", "caste"})
    assert columns(show="Caste") == (False, True, {"caste"})
    assert columns(show=[]) == (False, False, set())


def test_a_column_that_only_ends_in_name_stays_off_the_page(tmp_path):
    people = pd.DataFrame({"vertex": ["a", "b"], "caste_name": ["Secret", "Hidden"]})
    answer = dltm.spread(dltm.Network.from_edges([("a", "b")], nodes=people), ["a"])
    assert "Secret" not in "".join(report(answer, tmp_path).texts)


@pytest.mark.parametrize(
    ("reading", "message"),
    [
        ({"words": "banks"}, "two or three words"),
        ({"words": "banks,,shocks"}, "two or three words"),
        ({"words": 3}, "text with commas"),
        ({"title": 3}, "takes text"),
        ({"show": "street"}, "no column of nodes. Those are name, caste"),
    ],
)
def test_bad_wording_is_refused(reading, message):
    with pytest.raises(dltm.InputError, match=message):
        villages().with_(**reading)


def test_words_change_no_answer_and_outlast_other_keywords():
    plain, worded = (dltm.solve(villages(), k=3, **own, **QUICK) for own in ({}, {"words": "banks,fail"}))
    assert (plain.seeds, plain.value) == (worded.seeds, worded.value)
    again = dltm.spread(worded.network.with_(thresholds=0.3, unit="€m"), worded.seeds)
    assert again.summary().startswith("3 starters make")
    assert "Without those it is not used" in again.network.notices[-1]


@pytest.mark.parametrize("kind", ["offers", "menu"])
def test_the_simple_rule_for_incentives_keeps_to_the_same_money(kind):
    from dltm_gpu.questions.offers.views import _by_degree

    result = KINDS[kind](villages())
    rule = _by_degree(result._assessment, result)
    assert result.cost - 3 < rule.cost <= result.cost
    assert rule.value == dltm.spread(result.network, incentives=rule.incentives).value


@pytest.mark.parametrize(
    ("number", "text"),
    [(0.0432, "0.043"), (7.25, "7.2"), (71.1, "71"), (567.7, "568"), (1414, "1,414"), (275_671.6, "276,000")],
)
def test_round_numbers(number, text):
    assert rounded(number) == text


def test_names_that_mostly_differ_are_shown_under_any_heading(tmp_path):
    people = pd.DataFrame({"vertex": range(30), "farmer_name": [f"Asha {own}" for own in range(30)]})
    answer = dltm.spread(dltm.Network.from_edges([(0, 1)], nodes=people), [0])
    assert "Asha 0" in report(answer, tmp_path).open_text
