"""What an answer says about its own worth, and about what it was made from."""

import hashlib
import json

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import dltm_gpu as dltm
from dltm_gpu.present.text import share
from dltm_gpu.questions.compare.centralities import core_numbers
from tests.naive import naive_cascade
from tests.networks import arcs, thresholds

QUICK = {"mutations": 3000, "threads": 1, "rng": 1}


def naive_outcomes(network, seeds, spontaneous, rng, draws):
    """Who is active in each draw, with the seeds and without."""
    links, needs = arcs(network), thresholds(network)
    for _ in range(draws):
        starters = {label for label in network.labels if rng.random() < spontaneous}
        yield (
            naive_cascade(links, needs, starters | {*seeds}, None),
            naive_cascade(links, needs, starters, None),
        )


def test_without_and_added_agree_with_a_naive_simulation():
    network = dltm.Network.from_networkx(nx.karate_club_graph(), weights="unit", thresholds=0.5)
    found = dltm.spread(network, [0, 5], spontaneous=0.1, samples=20_000)
    sizes = np.array(
        [[*map(len, own)] for own in naive_outcomes(network, [0, 5], 0.1, np.random.default_rng(0), 2000)]
    )
    for ours, naive in (found.without, sizes[:, 1]), (found.added, sizes[:, 0] - sizes[:, 1]):
        assert abs(ours - naive.mean()) < 4 * stats.sem(naive)
    assert found.added_error == pytest.approx(np.std(sizes[:, 0] - sizes[:, 1]) / 20_000**0.5, rel=0.15)
    assert found.without + found.added == pytest.approx(found.reach)
    assert f"add {found.added:.1f} ± " in found.summary()
    assert "as given" not in found.summary().lower().replace("thresholds as given", "")


def test_without_anyone_who_starts_alone_the_seeds_add_all():
    found = dltm.solve(nx.path_graph(5), k=1, thresholds=0.5, **QUICK).to_dict()
    assert [found[key] for key in ("without", "added", "added_error", "reach")] == [0, 5, 0, 5]
    offered = dltm.spread(nx.path_graph(5), incentives={0: 0.5}, thresholds=1, spontaneous=1)
    assert (offered.without, offered.added) == (5, 0)


def test_as_many_groups_as_needed_show_the_difference_four_times_in_five():
    parts = [nx.gnm_random_graph(20, 45, seed) for seed in range(8)]
    network = dltm.Network.from_networkx(
        nx.disjoint_union_all(parts), thresholds="count:3", groups="components"
    )
    found = dltm.compare(
        network, k=2, each_group=True, spontaneous=0.1, seeds={"mine": range(0, 160, 10)}, **QUICK
    )
    rng, arms = np.random.default_rng(0), []
    for choice in found.choices[0], found.choices[-1]:
        draws = naive_outcomes(network, choice.seeds, 0.1, rng, 400)
        arms.append(np.ravel([np.bincount(np.array([*active]) // 20, minlength=8) for active, _ in draws]))
    trials = [rng.choice(arm, (4000, found.choices[-1].groups_needed)) for arm in arms]
    assert 0.72 < (stats.ttest_ind(*trials, axis=1).pvalue < 0.05).mean() < 0.88
    assert found.choices[0].groups_needed is None


def test_the_verdict_comes_first_and_a_choice_over_the_limit_is_set_apart():
    found = dltm.compare(nx.star_graph(9), k=1, thresholds=1, seeds={"all": range(10)}, **QUICK)
    assert found.summary().startswith("The optimized seeds do no better than the best connected")
    assert ("degree" in found.as_good, "all" in found.as_good, "random" in found.as_good) == (
        True,
        False,
        False,
    )
    assert (found.choices[-1].size, found.choices[-1].keeps_limits, len(found.warnings)) == (10, False, 1)
    assert found.summary().index("all (over the limits)") > found.summary().index("  random")


def test_a_ranking_keeps_to_the_constraints(tmp_path):
    (table := tmp_path / "mine.csv").write_text("id,score\n3,-1\n4,2.5\n5,9\n")
    found = dltm.compare(nx.path_graph(8), k=2, exclude=[5], rank=[table], **QUICK)
    assert (found.choices[-1].name, found.choices[-1].seeds) == ("mine.csv", [3, 4])
    with pytest.raises(dltm.InputError, match="'x' is no number"):
        dltm.compare(nx.path_graph(8), k=2, rank={"mine": {3: "x"}})


def test_core_numbers_are_those_of_networkx():
    graph = nx.powerlaw_cluster_graph(200, 3, 0.5, seed=1)
    graph.remove_edges_from(list(graph.edges)[::3])
    assert core_numbers(dltm.Network.from_networkx(graph)._instance.graph).tolist() == [
        *nx.core_number(graph).values()
    ]


def test_an_answer_says_what_it_was_made_from(tmp_path):
    (ties := tmp_path / "ties.csv").write_text("a,b\nb,c\n")
    (barred := tmp_path / "barred.txt").write_text("b\n")
    result = dltm.solve(dltm.read(ties, directed=True), k=1, exclude=barred, costs=lambda _: 2, **QUICK)
    given = {"directed": True, "k": 1, "exclude": str(barred), "costs": "<function>"} | QUICK
    digests = {own.name: hashlib.sha256(own.read_bytes()).hexdigest() for own in (ties, barred)}
    ties.write_text("changed")
    made_from = json.loads(json.dumps(result.to_dict()["made_from"]))
    assert (made_from["options"], {own["name"]: own["sha256"] for own in made_from["inputs"]}) == (
        given,
        digests,
    )


def test_warnings_come_first_in_print_and_on_the_page(tmp_path):
    found = dltm.spread(dltm.Network.from_edges([("Eve", "Bo"), ("a", "Total")]), ["Eve"])
    assert str(found).index("Warning: ") < str(found).index("Notice: ")
    found.save(page := tmp_path / "page.html")
    assert '</h1>\n<p class="warning">' in page.read_text()


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((2, 3), "66.7%"),
        ((9999, 10_000), "99.9%"),
        ((7499, 10_000), "75%"),
        ((7499, 10_000, 7500), "74.9%"),
        ((501, 10_000, None, 500), "5.1%"),
    ],
)
def test_shares_are_rounded_but_not_to_a_goal_that_was_missed(arguments, text):
    assert share(*arguments) == text


def test_groups_needed_under_known_thresholds_rests_on_each_groups_share():
    paths = nx.disjoint_union_all([nx.path_graph(size) for size in (4, 5, 8, 10)])
    ends, last = [0, 4, 9, 17], [3, 8, 16, 26]
    groups = {vertex: sum(vertex >= first for first in ends) for vertex in paths}
    asked = {"thresholds": "count:1", "deadline": 1, "k": 1, "each_group": True, "mutations": 2000}
    mine = dltm.compare(paths, groups=groups, seeds={"mine": last}, rng=1, **asked).choices[-1]
    best, other = (count / np.array([4, 5, 8, 10]) for count in (3, 2))
    z = stats.norm.ppf(0.975) + stats.norm.ppf(0.8)
    assert mine.groups_needed == np.ceil(
        z**2 * (best.var() + other.var()) / np.mean(best - other) ** 2 + 0.96
    )
