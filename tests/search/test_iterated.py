"""The weak-neighbour rule, iterated greedy, and their place in `auto`."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dltm_gpu as dltm
from dltm_gpu.base.halt import new_halt
from dltm_gpu.model.graph import indices
from dltm_gpu.model.simulation import simulate
from dltm_gpu.search import adjusting
from dltm_gpu.search.iterated import rule, search
from dltm_gpu.search.run import Run
from dltm_gpu.search.starts import greedy_start
from tests.naive import arcs_of, naive_spread
from tests.samples import random_graph
from tests.search.problems import plain_problem


def regular(vertices, degree=5, count=3):
    return dltm.generate(
        "regular", vertices=vertices, degree=degree, weights="unit", thresholds=f"count:{count}"
    )


def scores_after(graph, seeds, numbers, scale):
    """Of the inactive vertices that have an inactive head, from scratch."""
    active, lack = simulate(graph, indices(seeds))[1] >= 0, graph.threshold.astype(float)
    for tail, head, weight in arcs_of(graph):
        lack[head] -= weight * active[tail]
    scores = {}
    for vertex in np.flatnonzero(~active):
        gifts = [
            (min(w, lack[head]), lack[head])
            for tail, head, w in arcs_of(graph)
            if tail == vertex and not active[head]
        ]
        if total := sum(gift for gift, _ in gifts):
            shares = graph.out_weight.mean() * sum(gift / whole for gift, whole in gifts)
            mean = sum(gift * whole for gift, whole in gifts) / total
            scores[vertex] = (lack[vertex] + numbers.push * total + numbers.tipping * shares) * scale[
                vertex
            ] - numbers.ease * mean
    return scores


@given(seed=st.integers(0, 2**32), n=st.integers(1, 90), numbers=st.sampled_from(search.FIRST_RULES))
def test_each_seed_has_the_best_score_of_its_time(seed, n, numbers):
    graph = random_graph(rng := np.random.default_rng(seed), n)
    graph = graph._replace(threshold=np.minimum(graph.threshold, 8))  # So that every change is told.
    problem, scale = plain_problem(graph, target=n), rng.uniform(0.5, 2, n).astype(np.float32)
    seeds, order = rule.follow(problem, rule.new_board(problem), numbers, scale, indices([]), new_halt())
    assert sorted(order) == list(range(n))
    for place, vertex in enumerate(seeds):
        scores = scores_after(graph, seeds[:place], numbers, scale)
        assert not scores or scores[vertex] == pytest.approx(max(scores.values()), abs=1e-3)


@given(seed=st.integers(0, 2**32), n=st.integers(4, 60), budget=st.integers(9, 60))
def test_it_keeps_to_the_budget_and_the_lists(seed, n, budget):
    graph, allowed = random_graph(rng := np.random.default_rng(seed), n), rng.random(n) < 0.7
    allowed[0] = True
    changes = {
        "costs": rng.integers(1, 10, n),
        "budget": budget,
        "required": indices([0]),
        "allowed": allowed,
    }
    run = Run(problem := replace(plain_problem(graph), **changes), None, 4 * n)
    seeds = search.IteratedGreedy(problem, rng).improve(run)
    assert (seeds[0], len(set(seeds)), allowed[seeds].all()) == (0, len(seeds), True)
    assert problem.cost_of(seeds) <= budget
    assert run.best == naive_spread(graph, seeds)


def test_earlier_orders_lead_to_fewer_seeds_than_tuning_alone(monkeypatch):
    problem = plain_problem(regular(8000)._instance.graph, target=8000)

    def size(threads):
        return len(
            search.IteratedGreedy(problem, np.random.default_rng(0)).improve(
                Run(problem, None, 160_000), threads
            )
        )

    guided, on_two_threads = size(1), size(2)
    monkeypatch.setattr(search, "NEW_SHARE", 0)
    assert guided == on_two_threads < 0.99 * size(1)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(("degree", "count", "most"), [(5, 3, 0.185), (6, 4, 0.263)])
def test_auto_goes_past_the_rule_on_regular_networks(degree, count, most, threads):
    network = regular(6000, degree, count)
    by_the_rule = greedy_start(
        Run(plain_problem(network._instance.graph, target=6000)), "weak neighbour", indices([])
    )
    result = dltm.solve(network, coverage=1, mutations=150_000, threads=threads, rng=1, backend="cpu")
    assert result.size <= min(most * 6000, len(by_the_rule) - 1)


def test_pruning_ends_soon_where_it_gains_nothing(monkeypatch):
    problem, slices = plain_problem(regular(8000)._instance.graph, target=8000), []
    seeds = greedy_start(Run(problem), "weak neighbour", indices([]), prunes=False)
    decide, made = adjusting._decide, adjusting.ARCS_A_SLICE
    monkeypatch.setattr(adjusting, "_decide", lambda *given: slices.append(made) or decide(*given))
    monkeypatch.setattr(adjusting, "MOST_PASSES", 10**6)
    kept = adjusting.prune(Run(problem), seeds)
    assert (len(slices), naive_spread(problem.graph, kept)) == (1, 8000)
