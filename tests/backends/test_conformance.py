"""Every backend equals the naive synchronous simulation."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from dltm_gpu.backends import open_backend
from dltm_gpu.backends.cuda import device_count
from dltm_gpu.backends.protocol import Batch
from dltm_gpu.graph import SUM_LIMIT
from tests.backends.cases import CASES, naive_counts, random_batch, solved
from tests.backends.cuda_variants import VARIANTS, open_variant
from tests.samples import random_graph

# Whether there is a real GPU is settled here, so that a machine without one has nothing to skip.
GPUS = ("emulated", "device") if device_count() else ("emulated",)
BACKENDS = ["numpy-1", "cpu-1", "cpu-3", *(f"{gpu}-{variant}" for gpu in GPUS for variant in VARIANTS)]


@pytest.fixture(params=BACKENDS)
def open_on(request):
    kind, setting = request.param.split("-")
    if kind == "emulated":
        request.getfixturevalue("emulated_gpu")
    if kind in GPUS:
        return partial(open_variant, setting)
    return lambda graph: open_backend(kind, graph, int(setting))[0]


@pytest.mark.parametrize("name", CASES)
def test_hard_case(open_on, name):
    graph, batch, expected = solved(name)
    with closing(open_on(graph)) as backend:
        counts = backend.spread(batch)
    assert counts.dtype == np.int32
    assert counts.tolist() == expected


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.differing_executors])
@given(
    seed=st.integers(0, 2**32),
    n=st.integers(1, 70),
    degree=st.sampled_from([0.5, 2, 5, 30]),
    most_weight=st.sampled_from([1, 100, 70_000, SUM_LIMIT // 80]),
    parent_share=st.sampled_from([0, 0.1, 0.3, 0.6, 1]),
    children=st.sampled_from([1, 2, 31, 32, 33, 63, 64, 65, 129]),
    most_flips=st.sampled_from([0, 2, 70]),
)
def test_random_case(open_on, seed, n, degree, most_weight, parent_share, children, most_flips):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, n, degree, most_weight, symmetric=seed % 2 == 0)
    batch = random_batch(rng, n, int(n * parent_share), children, most_flips)
    with closing(open_on(graph)) as backend:
        assert backend.spread(batch).tolist() == naive_counts(graph, batch)


def test_one_batch_leaves_no_trace_in_the_next(open_on):
    rng = np.random.default_rng(1)
    graph = random_graph(rng, 60, 4)
    with closing(open_on(graph)) as backend, ThreadPoolExecutor(1) as other_thread:
        for parent_size, children in (15, 40), (50, 3), (0, 200), (16, 0), (14, 70), (14, 70):
            batch = random_batch(rng, 60, parent_size, children, 4)
            assert other_thread.submit(backend.spread, batch).result().tolist() == naive_counts(graph, batch)


def test_results_and_inputs_are_left_alone(open_on):
    graph, batch, expected = solved("swaps_of_a_parent")
    before = [array.copy() for array in (*graph, *batch)]
    with closing(open_on(graph)) as backend:
        counts = backend.spread(batch)
        backend.spread(Batch(batch.parent[:5], batch.starts, batch.flips))
    assert counts.tolist() == expected
    assert all(map(np.array_equal, before, (*graph, *batch)))
