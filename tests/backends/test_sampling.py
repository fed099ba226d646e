"""Every backend makes the same draws, and equals a plain cascade under each."""

import math
from collections import Counter
from contextlib import closing

import numpy as np
import pytest
from scipy import stats

from dltm_gpu.backends import single_draws
from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.cuda import engine, launcher
from dltm_gpu.backends.draws import new_draws, ordinary_of, round_zero_of, thresholds_of
from dltm_gpu.backends.protocol import batch_of
from dltm_gpu.base.halt import Halted
from dltm_gpu.devices.diagnosis import open_cuda
from dltm_gpu.model.chance.uncertainty import Ranges
from dltm_gpu.model.graph import NO_DEADLINE, SUM_LIMIT, indices
from dltm_gpu.model.simulation import simulate
from tests.backends.cases import CASES, draws_about, random_batch, sampled_counts, solved
from tests.backends.cuda_variants import VARIANTS, open_variant
from tests.samples import random_graph


@pytest.mark.parametrize("name", CASES)
def test_hard_case(open_on, name):
    graph, batch, _ = solved(name)
    batch, draws = batch.part(0, 1), draws_about(graph, 0.3, 33)
    with closing(open_on(graph)) as backend:
        assert backend.sample(batch, draws).tolist() == sampled_counts(graph, batch, draws)


@pytest.mark.parametrize(
    ("most_weight", "width", "size"),
    [(1, 0.2, 1), (100, 0.05, 65), (100, 1, 130), (SUM_LIMIT // 80, 0.5, 64)],
)
def test_random_case_and_one_after_another(open_on, most_weight, width, size):
    rng = np.random.default_rng(size)
    graph = random_graph(rng, 70, 14, most_weight)
    with closing(open_on(graph)) as backend:
        for children, first in (3, 0), (0, 0), (2, 10**9):
            batch = random_batch(rng, 70, 25, children, 6)
            draws = draws_about(graph, width / (1 + children), size)._replace(first=first)
            assert backend.sample(batch, draws).tolist() == sampled_counts(graph, batch, draws)


@pytest.mark.parametrize("deadline", [NO_DEADLINE, 2])
def test_many_children_are_judged_beside_their_parent(open_on, deadline):
    rng = np.random.default_rng(0)
    graph = random_graph(rng, 70, 8)._replace(deadline=deadline)
    batch, draws = random_batch(rng, 70, 20, 35, 3), draws_about(graph, 0.3, 27)._replace(first=5)
    with closing(open_on(graph)) as backend:
        assert backend.sample(batch, draws).tolist() == sampled_counts(graph, batch, draws)


@pytest.mark.parametrize(("shape", "deadline"), [("normal", NO_DEADLINE), ("exponential", 2)])
@pytest.mark.parametrize(("children", "size"), [(1, 70), (35, 5)])
def test_shaped_draws_are_the_same_everywhere(open_on, shape, deadline, children, size):
    rng = np.random.default_rng(size)
    graph = random_graph(rng, 70, 14, SUM_LIMIT // 80)._replace(deadline=deadline)
    batch, draws = random_batch(rng, 70, 12, children, 3), draws_about(graph, 0.4, size, shape)
    with closing(open_on(graph)) as backend:
        counts = backend.sample(batch, draws).tolist()
        assert counts == sampled_counts(graph, batch, draws)
        assert counts != backend.sample(batch, draws_about(graph, 0.4, size)).tolist()


@pytest.mark.parametrize("deadline", [NO_DEADLINE, 0, 2])
@pytest.mark.parametrize(("children", "size"), [(2, 70), (35, 5)])
def test_traits_are_drawn_the_same_everywhere(open_on, deadline, children, size):
    rng = np.random.default_rng(size)
    graph = random_graph(rng, 70, 14)._replace(deadline=deadline)
    batch, draws = random_batch(rng, 70, 25, children, 3), draws_about(graph, 0.4, size, "normal", True)
    with closing(open_on(graph)) as backend:
        for own in draws, draws._replace(first=999), draws._replace(cuts=draws.cuts[:0]):
            assert backend.sample(batch, own).tolist() == sampled_counts(graph, batch, own)


@pytest.mark.parametrize("deadline", [NO_DEADLINE, 2])
def test_tipping_is_counted_the_same_everywhere(open_on, deadline):
    rng, seeds = np.random.default_rng(4), indices(range(40))
    graph, strata = random_graph(rng, 100, 90)._replace(deadline=deadline), indices(np.arange(100) % 4)
    draws, vertices, cells = draws_about(graph, 0.4, 67, "normal", True), np.zeros((2, 100)), Counter()
    worlds = (
        thresholds_of(draws).T,
        round_zero_of(draws, np.isin(range(100), seeds)[:, None]).T,
        ordinary_of(draws).T,
    )
    for thresholds, first, ordinary in zip(*worlds, strict=True):
        active = simulate(graph._replace(threshold=thresholds.copy()), indices(np.flatnonzero(first)))[1] >= 0
        vertices += ordinary, ordinary & active
        for vertex in range(100):
            tails = graph.in_tail[graph.in_start[vertex] : graph.in_start[vertex + 1]][:64]
            count = int((active[tails] & (strata[tails] > 0)).sum())
            cells[
                vertex % 4,
                count if count < 5 else 4 + math.ceil(10 * count / len(tails)),
                int(active[vertex]),
            ] += 1
    with closing(open_on(graph)) as backend:
        found = backend.tipping(seeds, strata, draws)
    assert found.vertices.tolist() == vertices.tolist()
    assert {cell: count for cell, count in np.ndenumerate(found.cells) if count} == cells


def test_a_halt_is_heeded(open_on):
    graph, batch, _ = solved("dense_network")
    with closing(open_on(graph)) as backend, pytest.raises(Halted):
        backend.sample(batch, draws_about(graph, 0.1, 64), np.ones(1, np.uint8))


@pytest.mark.parametrize("order", ["backward", "shuffled"])
@pytest.mark.parametrize("variant", VARIANTS)
def test_thread_order_and_pauses_change_nothing(emulated_gpu, monkeypatch, variant, order):
    emulated_gpu.order = order
    monkeypatch.setattr(engine, "CYCLES", 0)
    graph, batch, _ = solved("hubs_that_wait_for_each_other")
    batch, draws = batch.part(0, 2), draws_about(graph, 0.3, 32)
    with closing(open_variant(variant, graph)) as backend:
        assert backend.sample(batch, draws).tolist() == sampled_counts(graph, batch, draws)


def test_memory_does_not_grow_with_the_draws(emulated_gpu, monkeypatch):
    monkeypatch.setattr(launcher, "MOST_COUNTS", 1024)
    emulated_gpu.processors = 1
    rng = np.random.default_rng(0)
    graph = random_graph(rng, 40, 6)
    batch, draws = random_batch(rng, 40, 10, 3, 4), draws_about(graph, 0.3, 150)
    with closing(open_cuda(graph)) as backend:
        emulated_gpu.forget_history()
        assert backend.sample(batch, draws).tolist() == sampled_counts(graph, batch, draws)
        held = emulated_gpu.allocated()
        backend.sample(batch_of([], [[]]), draws._replace(size=3000))
        assert emulated_gpu.allocated() == held
    assert emulated_gpu.uploads.count(draws.ranges.nbytes) == 1


def test_draws_are_even_and_independent():
    n = 200
    ranges = Ranges(np.zeros(n), np.full(n, 16.0), np.full(n, 16, np.int32))
    drawn = thresholds_of(new_draws(ranges, np.random.default_rng(0), 4000)) - 1
    for pairs in 16 * drawn[::2] + drawn[1::2], 16 * drawn[:, ::2] + drawn[:, 1::2]:
        assert stats.chisquare(np.bincount(pairs.ravel(), minlength=256)).pvalue > 0.001
    assert np.abs(np.corrcoef(drawn) - np.eye(n)).max() < 5 / np.sqrt(4000)


@pytest.mark.parametrize("deadline", [NO_DEADLINE, 0, 2])
@pytest.mark.parametrize(("shape", "has_traits"), [("even", False), ("exponential", False), ("normal", True)])
def test_one_draw_at_a_time_equals_the_lanes(monkeypatch, shape, has_traits, deadline):
    rng = np.random.default_rng(1)
    graph = random_graph(rng, 70, 14)._replace(deadline=deadline)
    batch = random_batch(rng, 70, 15, 3, 3)
    draws = draws_about(graph, 0.6, 70, shape, has_traits)._replace(first=12)
    with closing(CpuBackend(graph, 3)) as cpu:
        in_lanes = cpu.active(batch.parent, draws)
        monkeypatch.setattr(single_draws, "suits", lambda draws: True)
        assert cpu.sample(batch, draws).tolist() == sampled_counts(graph, batch, draws)
        assert np.array_equal(cpu.active(batch.parent, draws), in_lanes)
