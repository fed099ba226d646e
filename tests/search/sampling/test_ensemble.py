from dataclasses import replace

import numpy as np
import pytest

from dltm_gpu.base.halt import new_halt
from dltm_gpu.base.jit import compiled
from dltm_gpu.base.randomness import new_stream
from dltm_gpu.cascades.state import SEED
from dltm_gpu.model.chance.uncertainty import Ranges, Uncertainty
from dltm_gpu.model.graph import indices
from dltm_gpu.model.simulation import simulate
from dltm_gpu.search.sampling.ensemble import (
    FIELDS,
    LACK,
    RANK,
    add,
    coarsen,
    commit,
    new_ensemble,
    redraw,
    remove,
    undo,
)
from tests.samples import random_graph, random_traits, with_values
from tests.search.problems import plain_problem


@compiled
def edit(ensemble, block, seed, adding, most_work):
    if adding:
        add(ensemble, block, seed)
        return True
    return remove(ensemble, block, seed, most_work)


@compiled
def end_edit(ensemble, keep):
    if keep:
        commit(ensemble)
    else:
        undo(ensemble)


def coarse_of(graph, rng, traits=None):
    inflow = graph.inflow()
    ranges = Ranges(0.1 * inflow, 0.8 * inflow, np.maximum(inflow, 1).astype(np.int32), traits=traits)
    return coarsen(replace(plain_problem(graph, k=1), uncertainty=Uncertainty(ranges, None)), rng)


@pytest.mark.parametrize(("degree", "has_traits"), [(2, False), (8, False), (6, True)])
def test_every_draw_stays_exact_through_edits_and_undoing(degree, has_traits):
    rng, n = np.random.default_rng(degree), 40
    graph = with_values(rng, random_graph(rng, n, degree, symmetric=True), 9)
    ensemble, is_seed = (
        new_ensemble(coarse_of(graph, rng, random_traits(n) if has_traits else None), 2, new_halt()),
        np.zeros(n, bool),
    )
    for block in range(2):
        redraw(ensemble, block, is_seed, new_stream(rng))
    rows = ensemble.rows.reshape(2, n, FIELDS, -1)
    starts = rows[:, :, RANK] == SEED
    heeds = ensemble.heeding.reshape(starts.shape) != 0 if has_traits else ~starts
    thresholds = rows[:, :, LACK].astype(np.int32)
    for block, draw in np.ndindex(2, 32):  # What has arrived by now was taken off them.
        arrived = ensemble.network.out_weight * (rows[block, :, RANK, draw] > 0)[graph.out_tail()]
        thresholds[block, :, draw] += np.bincount(graph.out_head, arrived, n).astype(np.int32)
    for _ in range(80):
        wanted, before, finished = is_seed.copy(), ensemble.network.value @ (rows[:, :, RANK] > 0), True
        for seed in rng.choice(n if is_seed.sum() < 8 else np.flatnonzero(is_seed), 2, replace=False):
            wanted[seed] ^= True
            for block in range(2):
                limit = int(rng.choice([20, 10**9], p=[0.1, 0.9]))
                finished = finished and edit(ensemble, block, np.uint32(seed), bool(wanted[seed]), limit)
        if finished:
            assert ensemble.change == pytest.approx(
                ensemble.network.value @ (rows[:, :, RANK] > 0) - before, abs=1e-3
            )
        end_edit(ensemble, keep := bool(finished and rng.random() < 0.7))
        is_seed = wanted if keep else is_seed
        for block, draw in np.ndindex(2, 32):
            drawn = graph._replace(threshold=thresholds[block, :, draw].copy())
            first = starts[block, :, draw] | (is_seed & heeds[block, :, draw])
            active = simulate(drawn, indices(np.flatnonzero(first)))[1] >= 0
            assert np.array_equal(rows[block, :, RANK, draw] > 0, active)


def test_large_weights_are_scaled_down_and_all_arcs_together_still_tip():
    rng = np.random.default_rng(0)
    graph = random_graph(rng, 60, 30, most_weight=10**7)
    coarse = coarse_of(graph, rng)
    inflow = np.bincount(graph.out_head, coarse.out_weight, graph.n)
    assert 20_000 < inflow.min() <= inflow.max() < 2**15 - 1
    assert coarse.ranges == pytest.approx(inflow[:, None] * [0.1, 0.8, 1], abs=0.01)
