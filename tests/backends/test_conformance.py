"""Every backend equals the naive synchronous simulation."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from unittest import mock

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import dltm_gpu as dltm
from dltm_gpu.backends.cuda import engine
from dltm_gpu.backends.cuda.device import Device
from dltm_gpu.backends.protocol import Batch
from dltm_gpu.model.graph import SUM_LIMIT
from dltm_gpu.model.simulation import active_value
from tests.backends.cases import CASES, draws_about, naive_counts, random_batch, sampled_counts, solved
from tests.backends.cuda_variants import KERNELS
from tests.samples import random_graph, with_values


@pytest.mark.parametrize("name", CASES)
def test_hard_case(open_on, name):
    graph, batch, expected = solved(name)
    with closing(open_on(graph)) as backend:
        counts = backend.spread(batch)
    assert counts.dtype == np.int64
    assert counts.tolist() == expected


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.differing_executors])
@given(
    seed=st.integers(0, 2**32),
    n=st.integers(1, 70),
    degree=st.sampled_from([0.5, 2, 5, 30]),
    most_weight=st.sampled_from([1, 100, 70_000, SUM_LIMIT // 80]),
    parent_share=st.sampled_from([0, 0.1, 0.3, 0.6, 1]),
    children=st.sampled_from([1, 2, 31, 32, 33, 63, 64, 65, 129]),
    most_value=st.sampled_from([None, None, 3, 2**31 // 70, 2**43]),
    most_flips=st.sampled_from([0, 2, 70]),
)
def test_random_case(open_on, seed, n, degree, most_weight, parent_share, children, most_value, most_flips):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, n, degree, most_weight, symmetric=seed % 2 == 0)
    graph = with_values(rng, graph, most_value) if most_value else graph
    batch = random_batch(rng, n, int(n * parent_share), children, most_flips)
    with closing(open_on(graph)) as backend:
        assert backend.spread(batch).tolist() == naive_counts(graph, batch)


@pytest.mark.slow
@pytest.mark.parametrize("deadline", [0, 1, 2, 5, 60])
def test_a_deadline_is_kept_with_given_and_drawn_thresholds(open_on, monkeypatch, deadline):
    monkeypatch.setattr(engine, "CYCLES", 3000 * deadline)
    rng = np.random.default_rng(deadline)
    for n, degree in (1, 1), (70, 3), (200, 25):
        graph = with_values(rng, random_graph(rng, n, degree, symmetric=True), 2**40)
        graph = graph._replace(deadline=deadline, threshold=graph.threshold // 2 + 1)
        batch, draws = random_batch(rng, n, n // 8, 70 if n < 100 else 3, 5), draws_about(graph, 0.3, 70)
        with closing(open_on(graph)) as backend:
            assert backend.spread(batch).tolist() == naive_counts(graph, batch)
            batch = batch.part(0, 2)
            assert backend.sample(batch, draws).tolist() == sampled_counts(graph, batch, draws)


def test_one_batch_leaves_no_trace_in_the_next(open_on):
    rng = np.random.default_rng(1)
    graph = random_graph(rng, 60, 4)
    with closing(open_on(graph)) as backend, ThreadPoolExecutor(1) as other_thread:
        for parent_size, children in (15, 40), (50, 3), (0, 200), (16, 0), (14, 70), (14, 70):
            batch = random_batch(rng, 60, parent_size, children, 4)
            assert other_thread.submit(backend.spread, batch).result().tolist() == naive_counts(graph, batch)


def test_results_and_inputs_are_left_alone(open_on):
    graph, batch, expected = solved("swaps_of_a_parent")
    before = [np.copy(array) for array in (*graph, *batch)]
    with closing(open_on(graph)) as backend:
        counts = backend.spread(batch)
        backend.spread(Batch(batch.parent[:5], batch.starts, batch.flips))
    assert counts.tolist() == expected
    assert all(map(np.array_equal, before, (*graph, *batch)))


@pytest.mark.parametrize("open_on", KERNELS, indirect=True)
@pytest.mark.parametrize("name", ["swaps_of_a_parent", "hubs_that_wait_for_each_other", "dense_network"])
def test_a_kernel_that_pauses_after_every_step(open_on, monkeypatch, name):
    monkeypatch.setattr(engine, "CYCLES", 0)
    graph, batch, expected = solved(name)
    with (
        closing(open_on(graph)) as backend,
        mock.patch.object(Device, "launch", autospec=True, side_effect=Device.launch) as launch,
    ):
        assert backend.spread(batch).tolist() == expected
    assert launch.call_count > 3


def assert_equals_the_simulation(open_on, graph, batch):
    """For networks too large for the naive simulation."""
    seed_sets = (np.setxor1d(batch.parent, batch.flips_of(child)) for child in range(batch.size))
    with closing(open_on(graph)) as backend:
        assert backend.spread(batch).tolist() == [active_value(graph, seeds) for seeds in seed_sets]


@pytest.mark.slow
def test_a_large_cascade_in_which_children_differ_widely(open_on):
    rng = np.random.default_rng(2)
    graph = random_graph(rng, 3000, 12, most_weight=100)
    assert_equals_the_simulation(open_on, graph, random_batch(rng, 3000, 600, 200, 500))


@pytest.mark.parametrize("name", ["facebook_combined_const", "p2p-Gnutella08_const"])
def test_a_public_network(open_on, data, name):
    graph = dltm.read(data / f"paper/{name}.dltm.gz")._instance.graph
    batch = random_batch(np.random.default_rng(3), graph.n, graph.n // 4, 100, 2)
    assert_equals_the_simulation(open_on, graph, batch)
