import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dltm_gpu.model.graph import indices
from dltm_gpu.search import adjusting, starts
from dltm_gpu.search.run import Run
from tests.naive import naive_spread
from tests.samples import random_graph
from tests.search.problems import plain_problem


@given(seed=st.integers(0, 2**32), n=st.integers(1, 40), share=st.sampled_from([0.3, 0.75, 1]))
def test_pruning_equals_dropping_one_seed_at_a_time(seed, n, share):
    graph = random_graph(np.random.default_rng(seed), n)
    target, kept = int(np.ceil(share * n)), set(range(n))
    for vertex in np.argsort(graph.out_degree(), kind="stable").tolist():
        if naive_spread(graph, kept - {vertex}) >= target:
            kept.remove(vertex)
    assert set(adjusting.prune(Run(plain_problem(graph, target=target)), indices(range(n)))) == kept


@pytest.mark.parametrize("rule", starts.RULES)
@pytest.mark.parametrize("stopped", [False, True])
@pytest.mark.parametrize("reach", [3, starts.CASCADE_ARCS])
def test_each_rule_gives_a_valid_answer_even_when_stopped(monkeypatch, rule, stopped, reach):
    monkeypatch.setattr(starts, "CASCADE_ARCS", reach)
    graph = random_graph(np.random.default_rng(1), 80)
    for goal in ({"k": 5}, {"target": 70}):
        run = Run(plain_problem(graph, **goal))
        if stopped:
            run.stop("time")
        seeds = starts.greedy_start(run, rule, indices([]))
        assert len(set(seeds)) == len(seeds) == goal.get("k", run.best)
        assert naive_spread(graph, seeds) >= goal.get("target", run.best)
