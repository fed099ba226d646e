"""Every backend passes the same messages, and on a tree they give the optimum."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import cache

import numpy as np
import pytest

from dltm_gpu.base.halt import Halted, new_halt
from dltm_gpu.devices import compiling
from dltm_gpu.devices.diagnosis import open_cuda
from dltm_gpu.model.graph import graph_from_arcs, indices
from dltm_gpu.model.problem import Problem
from dltm_gpu.search.messages import cuda as messages
from dltm_gpu.search.messages.cpu import CpuSweeper
from dltm_gpu.search.messages.decision import messenger_on, room_on
from dltm_gpu.search.messages.reference import NumpySweeper
from dltm_gpu.search.messages.runs import HOST_ROOM, Fields, HostMessenger
from dltm_gpu.search.messages.wiring import BLOCKS, CAP, SEEDING, WHOLE, message_bytes, wire
from tests.proof.problems import brute_force, undirected
from tests.samples import random_graph

SHAPES = {
    "even": (30, 5, 1, True),
    "directed": (30, 4, 1, False),
    "weighted": (20, 6, 100, True),
    "heavy": (12, 5, 10**7, False),
    "hubs": (48, 150, 1, True),
    "weighted hubs": (14, 25, 6, False),
    "no arcs": (3, 0, 1, False),
}


def beliefs_of(messenger, runs=2):
    found = []
    for feedback in WHOLE // 5, WHOLE:
        found.append(
            messenger.sweep(indices([700 << 16, 2**32 - 1][:runs]), feedback, 2, new_halt()).tolist()
        )
        found += [messenger.beliefs(run).tolist() for run in range(runs)]
    return found


@cache
def case(shape, blocks):
    rng = np.random.default_rng(blocks)
    n, degree, most_weight, symmetric = SHAPES[shape]
    graph = random_graph(rng, n, degree, most_weight, symmetric=symmetric)
    wiring = wire(graph._replace(deadline=int(rng.choice([3, 1000]))), blocks)
    table = rng.choice([0, 300, 1100, 2000, CAP], (2, n, 3)) + rng.integers(50, size=(2, n, 3))
    table = (table * [1, 0, 1]).astype(np.int16)
    table[:, 0] = 0, 2**15 - 1, 2**15 - 1
    worth = indices([0, *rng.choice([0, 5, 2**16, 2**32 - 1], n - 1)])
    fields = Fields(table, worth, *rng.integers(2**40, size=(2, n)))
    return wiring, fields, beliefs_of(HostMessenger(fields, lambda: NumpySweeper(wiring)))


@pytest.mark.parametrize(
    ("shape", "blocks"),
    [
        *((shape, 1) for shape in SHAPES),
        *(("weighted", blocks) for blocks in BLOCKS[1:]),
        ("directed", 2),
        ("weighted hubs", 2),
    ],
)
@pytest.mark.slow
def test_all_backends_agree(open_on, shape, blocks):
    wiring, fields, expected = case(shape, blocks)
    with closing(open_on(random_graph(np.random.default_rng(0), 2))) as backend:
        assert beliefs_of(messenger_on(backend, wiring, fields)) == expected
        with pytest.raises(Halted):
            messenger_on(backend, wiring, fields).sweep(indices([0, 0]), 0, 1, np.ones(1, np.uint8))


@pytest.mark.slow
@pytest.mark.parametrize("order", ["forward", "shuffled"])
@pytest.mark.parametrize("shape", ["even", "directed", "weighted", "heavy"])
def test_any_vertex_may_be_a_hub(emulated_gpu, monkeypatch, shape, order):
    """Some of its warps then have no arcs."""
    wiring, fields, expected = case(shape, 1)
    monkeypatch.setattr(messages, "FEW_ARCS", 0)
    emulated_gpu.order, emulated_gpu.processors = order, 100
    assert beliefs_of(messages.CudaMessenger(wiring, fields, compiling.untested_device())) == expected
    assert sum(launch.barriers for launch in emulated_gpu.launches) > 50 * len(wiring.order)


def test_of_equally_cheap_stand_ins_a_hub_takes_the_first(open_on):
    weights = [9] * 4 + [5] + [9] * 19
    graph = graph_from_arcs(range(1, 25), np.zeros(24), weights, [36] + [1] * 24)
    table = np.array([[[CAP, 0, CAP], *[[200, 0, 0]] * 4, *[[600, 0, 0]] * 20]], np.int16)
    fields = Fields(table, indices(np.zeros(25)), graph.value, graph.value)
    expected = beliefs_of(HostMessenger(fields, lambda: NumpySweeper(wire(graph, 1))), 1)
    with closing(open_on(graph)) as backend:
        assert beliefs_of(messenger_on(backend, wire(graph, 1), fields), 1) == expected


def star_of(leaves):
    return undirected([(0, leaf) for leaf in range(1, leaves + 1)], np.ones(leaves + 1))


def messenger_for(graph):
    zeros = np.zeros(graph.n, np.int64)
    fields = Fields(np.zeros((1, graph.n, 3), np.int16), indices(zeros), zeros, zeros)
    return messages.CudaMessenger(wire(graph, 1), fields, compiling.untested_device())


def test_a_hubs_arcs_are_spread_over_the_block(emulated_gpu):
    emulated_gpu.trace = True
    messenger_for(star_of(200)).sweep(indices([0]), 0, 1, new_halt())
    _, hub, leaves, _ = emulated_gpu.launches
    reads_a_rate = hub.loads["address"] - hub.arguments[0]["rate"] < 4 * 200
    reads = np.bincount(hub.loads["thread"][reads_a_rate] // 32)
    assert (len(reads), reads.min()) == (messages.WARPS, reads.max())
    assert (hub.blocks, leaves.blocks, leaves.barriers) == (1, 25, 0)
    assert messages.schedule(wire(star_of(200), 1), 1, 4).chains.tolist() == [50, 2]


def test_a_colour_that_fills_the_gpu_has_hubs_only_to_end_in_time(monkeypatch):
    wiring = case("hubs", 1)[0]
    assert [messages.schedule(wiring, runs, 4).hubs.sum() for runs in (1, 64)] == [48, 0]
    monkeypatch.setattr(messages, "MOST_DEPTH", 50)
    assert messages.schedule(wiring, 64, 4).chains.max() < 50


def test_a_sweep_is_one_replay_unless_the_halt_is_due_within_it(emulated_gpu, monkeypatch):
    messenger_for(star_of(200)).sweep(indices([0]), 0, 3, new_halt())
    assert emulated_gpu.replays == [2, 2, 2]
    emulated_gpu.forget_history()
    monkeypatch.setattr(messages, "DEPTH_A_WAIT", 50)
    with pytest.raises(Halted):
        messenger_for(star_of(200)).sweep(indices([0]), 0, 3, np.ones(1, np.uint8))
    assert emulated_gpu.replays == [1]


def test_the_number_of_threads_changes_nothing():
    rng = np.random.default_rng(0)
    wiring, fields = wire(random_graph(rng, 5000, 6), 2), rng.integers(2000, size=(5000, 3), dtype=np.int16)
    with ThreadPoolExecutor(2) as pool:
        beliefs = [
            CpuSweeper(wiring, count, pool).sweep(fields, WHOLE // 5, 4, new_halt()) for count in (3, 1)
        ]
    assert np.array_equal(*beliefs)


@pytest.mark.parametrize("seed", range(30))
def test_beliefs_on_a_tree_name_the_cheapest_seeds(seed):
    rng, n = np.random.default_rng(seed), 9
    tree = undirected([(vertex, rng.integers(vertex)) for vertex in range(1, n)], rng.integers(1, 3, n))
    tree = tree._replace(deadline=int(rng.choice([1, 2, 20])))
    costs = 8 << rng.permutation(n)  # No two sets cost the same.
    fields = np.column_stack([costs, np.zeros(n), np.full(n, CAP)]).astype(np.int16)
    messenger = CpuSweeper(wire(tree, 1), 1, ThreadPoolExecutor(1))
    messenger.sweep(fields, 0, 100, new_halt())
    seeds = messenger.sweep(fields, WHOLE // 2, 50, new_halt()).argmin(axis=1) == SEEDING
    assert costs[seeds].sum() == brute_force(Problem(tree, None, n, indices([]), np.ones(n, bool), costs))


@pytest.mark.slow
@pytest.mark.parametrize("obstacle", ["memory", "hub"])
def test_messages_that_do_not_suit_the_gpu_go_to_the_cpu(emulated_gpu, monkeypatch, obstacle):
    wiring, fields, _ = case("hubs", 1)
    fields = fields._replace(table=fields.table[:1])
    expected = beliefs_of(HostMessenger(fields, lambda: NumpySweeper(wiring)), 1)
    with closing(open_cuda(random_graph(np.random.default_rng(0), 2))) as backend:
        emulated_gpu.forget_history()
        if obstacle == "memory":
            emulated_gpu.memory = emulated_gpu.allocated() + 1000
        else:
            monkeypatch.setattr(messages, "MOST_DEPTH", 10)
        assert beliefs_of(messenger_on(backend, wiring, fields), 1) == expected
    assert not emulated_gpu.launches


def test_a_hub_shortens_the_horizon_so_that_the_gpu_keeps_the_messages(emulated_gpu, monkeypatch):
    star = star_of(200)
    with closing(open_cuda(star)) as backend:
        for depth, room in (110, message_bytes(star, 2)), (50, HOST_ROOM):
            monkeypatch.setattr(messages, "MOST_DEPTH", depth)
            assert room_on(backend) == room
