"""Means under uncertainty, against an exact enumeration that follows the manual's definition."""

from fractions import Fraction
from itertools import combinations, pairwise, product
from math import prod

import pytest

import dltm_gpu as dltm
from tests.naive import naive_cascade

ARCS = [
    ("s", "a", 3),
    ("t", "a", 1),
    ("b", "a", 1),
    ("s", "b", 1),
    ("a", "b", 2),
    ("a", "c", 1),
    ("b", "c", 1),
]
ARCS += [("x", "c", 1), ("c", "d", 4), ("s", "d", 1)]
INFLOW = {"a": 5, "b": 3, "c": 3, "d": 5}
SEEDS = ["s"]


def scaled(factor):
    return [(tail, head, weight * Fraction(factor)) for tail, head, weight in ARCS]


def exact_chances(arcs, ranges):
    """Each vertex's chance, given its (low, high, top). Thresholds between two sums of arcs act alike."""
    options = {}
    for vertex, (low, high, top) in ranges.items():
        weights = [weight for _, head, weight in arcs if head == vertex]
        sums = {sum(some) for count in range(4) for some in combinations(weights, count)}
        cuts = sorted({low, high} | {total for total in sums if low < total < high})
        options[vertex] = [
            (min((a + b) / Fraction(2), top), (b - a) / Fraction(high - low)) for a, b in pairwise(cuts)
        ]
    chances = dict.fromkeys([*SEEDS, *ranges], 0)
    for choice in product(*options.values()):
        for vertex in naive_cascade(
            arcs, dict(zip(options, (each[0] for each in choice), strict=True)), SEEDS
        ):
            chances[vertex] += prod(each[1] for each in choice)
    return chances


def network_of(arcs, thresholds):
    rows = [(tail, head, float(weight)) for tail, head, weight in arcs]
    if isinstance(thresholds, dict):
        thresholds = {"s": 1, "t": 1, "x": 1} | {vertex: float(value) for vertex, value in thresholds.items()}
    return dltm.Network.from_edges(rows, directed=True, thresholds=thresholds)


def assert_agrees(network, uncertainty, chances):
    spread = dltm.spread(network, SEEDS, uncertainty=uncertainty, samples=40_000)
    assert spread.expected.error > 0
    assert spread.expected.mean == pytest.approx(sum(chances.values()), abs=4 * spread.expected.error)
    assert {vertex: spread.probability_of(vertex) for vertex in chances} == pytest.approx(chances, abs=0.01)


def shares(share, factor=1):
    return {vertex: Fraction(share) * total * Fraction(factor) for vertex, total in INFLOW.items()}


AMOUNTS = {"a": 3, "b": 0, "c": Fraction(3, 2), "d": 6}
UNIT = [(tail, head, 1) for tail, head, _ in ARCS]


@pytest.mark.parametrize(
    ("arcs", "rule", "given"),
    [
        (ARCS, "majority", shares("1/2")),
        (ARCS, 0.8, shares("4/5")),
        (ARCS, "62%", shares("0.62")),
        (scaled("0.01"), 0.55, shares("0.55", "0.01")),
        (scaled(10**11 + 1), 0.55, shares("0.55", 10**11 + 1)),
        (scaled("1/7"), 0.55, shares("0.55", "1/7")),
        (ARCS, AMOUNTS, AMOUNTS),
        (UNIT, "count:1", dict.fromkeys(INFLOW, 1)),
    ],
)
def test_means_equal_the_enumeration(arcs, rule, given):
    ranges = {}
    for vertex, threshold in given.items():
        inflow = sum(weight for _, head, weight in arcs if head == vertex)
        reach = Fraction(3, 10) * inflow
        ranges[vertex] = threshold - reach, threshold + reach, max(inflow, threshold)
    assert_agrees(network_of(arcs, rule), "30%", exact_chances(arcs, ranges))


def test_shares_from_a_table_and_from_a_range_are_shifted_before_rounding(tmp_path):
    (table := tmp_path / "shares.csv").write_text("".join(f"{vertex},50%\n" for vertex in "stxabcd"))
    majority, *others = (
        dltm.spread(network_of(ARCS, rule), SEEDS, uncertainty=0.3).expected
        for rule in ("majority", table, "0.5:0.500000001")
    )
    assert others == [majority] * 2


@pytest.mark.parametrize("factor", [1, "0.1", "0.2"])
def test_the_classic_model_draws_up_to_the_larger_of_one_and_the_inflow(factor):
    ranges = {vertex: (0, max(1, total), max(1, total)) for vertex, total in shares(1, factor).items()}
    assert_agrees(network_of(scaled(factor), None), "full", exact_chances(scaled(factor), ranges))


@pytest.mark.parametrize("rule", ["majority", 0.6, "0:1", "count:1", AMOUNTS])
def test_no_uncertainty_gives_the_plain_count(rule):
    spread = dltm.spread(network_of(scaled("1/7") if rule == 0.6 else ARCS, rule), SEEDS, uncertainty=0)
    assert spread.expected == (spread.active, 0, *[spread.active] * 3, 1000, None)


def test_stress_and_the_worst_case_are_exact_at_a_tie():
    def fan(active):
        network = dltm.Network.from_edges(
            [(leaf, "hub") for leaf in range(20)], directed=True, thresholds=0.8
        )
        return dltm.spread(network, range(active), uncertainty=0.05)

    assert [step.value - 17 for step in fan(17).stress] == [1, 1, 1, 0]
    assert [step.value - 20 for step in fan(20).stress] == [1, 1, 1, 1]
    assert (fan(17).expected.worst, fan(16).expected.worst) == (18, 16)


def test_evaluate_gives_the_means_of_spread_on_every_backend(emulated_gpu, monkeypatch):
    network, sets = network_of(ARCS, "majority"), [["s"], ["s", "t"], [], ["a", "x"]]
    options = {"uncertainty": 0.3, "samples": 100, "rng": 4}
    means = [dltm.spread(network, seeds, **options).expected.mean for seeds in sets]
    monkeypatch.setattr("dltm_gpu.search.estimator.MOST_AT_ONCE", 17)
    for backend in "cpu", "numpy", "cuda":
        assert dltm.evaluate(network, sets, backend=backend, **options).tolist() == means
    assert dltm.spread(network, ["s"], **options).expected.mean == means[0]
    assert dltm.evaluate(network, sets, **options | {"rng": 5}).tolist() != means


def test_stored_thresholds_that_look_rounded_get_a_notice():
    def notices(rule):
        return dltm.spread(network_of(ARCS, rule), SEEDS, uncertainty=0.05).notices

    assert "thresholds=0.6" in notices({"a": 3, "b": 2, "c": 2, "d": 3})[0]
    assert notices("majority") == notices(AMOUNTS) == ()
