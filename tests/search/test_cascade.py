import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dltm_gpu.cascades import edits as cascades
from dltm_gpu.cascades.edits import new_cascade
from dltm_gpu.cascades.state import INACTIVE, LAST_TICK, NO_LIMIT, SEED, cascade_value, undo
from dltm_gpu.model.graph import NO_DEADLINE, SUM_LIMIT, graph_from_arcs, indices
from tests.naive import naive_rounds
from tests.samples import random_graph, with_values

ADD, REMOVE, COMMIT, UNDO = range(4)


@numba.njit
def act(cascade, action, vertex, most_work):
    if action == REMOVE:
        return cascades.remove(cascade, np.uint32(vertex), most_work)
    if action == ADD:
        cascades.add(cascade, np.uint32(vertex))
    elif action == COMMIT:
        cascades.commit(cascade)
    else:
        undo(cascade)
    return True


def assert_equals_simulation(cascade, graph, seeds):
    expected = set(naive_rounds(graph, seeds))
    assert set(np.flatnonzero(cascade.state["rank"] != INACTIVE)) == expected
    assert set(np.flatnonzero(cascade.state["rank"] == SEED)) == seeds
    assert cascade_value(cascade) == graph.value[list(expected)].sum()


@pytest.mark.slow
@given(
    seed=st.integers(0, 2**32),
    n=st.integers(1, 40),
    degree=st.sampled_from([1, 3, 8]),
    most_weight=st.sampled_from([1, 10, SUM_LIMIT // 40]),
    deadline=st.sampled_from([NO_DEADLINE, NO_DEADLINE, 0, 1, 2, 3, 9]),
)
def test_any_sequence_of_changes_equals_a_fresh_simulation(seed, n, degree, most_weight, deadline):
    rng = np.random.default_rng(seed)
    graph = with_values(rng, random_graph(rng, n, degree, most_weight, symmetric=seed % 2 == 0), 2**40)
    graph = graph._replace(deadline=deadline)
    seeds = set(np.flatnonzero(rng.random(n) < 0.3).tolist())
    cascade, committed = new_cascade(graph, indices(sorted(seeds))), set(seeds)
    for action in rng.choice(4, 150, p=[0.35, 0.35, 0.2, 0.1]).tolist():
        if action == REMOVE and not seeds:
            continue
        vertex = int(rng.choice(sorted(seeds)) if action == REMOVE else rng.integers(n))
        if not act(cascade, action, vertex, int(rng.choice([5, NO_LIMIT, NO_LIMIT]))):
            act(cascade, action := UNDO, 0, 0)
        seeds = {ADD: seeds | {vertex}, REMOVE: seeds - {vertex}, COMMIT: seeds, UNDO: committed}[action]
        committed = seeds if action == COMMIT else committed
        assert_equals_simulation(cascade, graph, seeds)


@pytest.fixture
def cycle():
    return graph_from_arcs([0, 1, 2], [1, 2, 0], [1, 1, 1], [1, 1, 1])


def test_a_cycle_does_not_keep_itself_active(cycle):
    cascade = new_cascade(cycle, indices([0]))
    act(cascade, REMOVE, 0, NO_LIMIT)
    assert cascade_value(cascade) == 0


@pytest.mark.parametrize("counter", ["clock", "epoch"])
def test_counters_start_again_before_they_overflow(cycle, counter):
    cascade = new_cascade(cycle, indices([]))
    cascade.tally[counter] = LAST_TICK - 1
    act(cascade, ADD, 1, 0)
    act(cascade, COMMIT, 0, 0)
    assert cascade.tally[0][counter] < 10
    assert_equals_simulation(cascade, cycle, {1})
