"""Small cases that take every kernel and hold it against NumPy, so that none first runs on real data."""

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from dltm_gpu.backends.cuda import program
from dltm_gpu.backends.cuda.device import Device
from dltm_gpu.backends.cuda.launcher import CudaBackend
from dltm_gpu.backends.draws import Draws, new_draws
from dltm_gpu.backends.protocol import Backend, batch_of
from dltm_gpu.backends.reference import NumpyBackend
from dltm_gpu.base.halt import new_halt
from dltm_gpu.model.chance.uncertainty import Ranges
from dltm_gpu.model.graph import NO_DEADLINE, Graph, graph_from_arcs, indices
from dltm_gpu.model.people.traits import Traits
from dltm_gpu.model.simulation import active_value
from dltm_gpu.search.annealing.protocol import STATUS, Landscape
from dltm_gpu.search.annealing.walks import replicas_on
from dltm_gpu.search.breeding.protocol import FREE, SEED, STANDING, BreedingSpec
from dltm_gpu.search.breeding.search import breeder_on
from dltm_gpu.search.messages import cuda as messages
from dltm_gpu.search.messages.decision import messenger_on
from dltm_gpu.search.messages.runs import Fields
from dltm_gpu.search.messages.wiring import BLOCKS, WHOLE, wire

_SOURCES = program.WARP_ARCS + 1
_VALUE = 2**32 + 1
"""Of each vertex, so that both halves of the sums count."""
_expected: dict[str, list[Any]] = {}


class Case(NamedTuple):
    kernels: str
    graph: Graph
    outcome: Callable[[Backend], list[Any]]
    large: int | None = None
    """0 has blocks share the parent's cascade, as on a large network."""
    expected: list[Any] | None = None
    """Where it is not NumPy's outcome."""


def failing_kernels(device: Device) -> list[str]:
    return [case.kernels for case in cases() if not passes(case, device)]


def passes(case: Case, device: Device) -> bool:
    """Blocks get no time at all, so that each pauses."""
    if case.kernels not in _expected:
        _expected[case.kernels] = case.expected or case.outcome(NumpyBackend(case.graph))
    with closing(CudaBackend(case.graph, device, cycles=0, large=case.large)) as backend:
        return case.outcome(backend) == _expected[case.kernels]


def cases() -> Iterator[Case]:
    for suffix, deadline in ("", NO_DEADLINE), ("_timed", 1):
        graph = _funnel()._replace(deadline=deadline)
        yield Case(f"mark_seeds, spread_parents, spread_children{suffix}", graph, _spread, 0)
        yield Case(f"spread_draws{suffix}", graph, partial(_sample, graph))
    yield Case("mark_seeds, spread_parents, count_tipping", _ring(), _count_tipping)
    ring = _ring()
    stepping = "list_seeds, try_moves, choose_moves, make_moves, conclude_step"
    yield Case(stepping, ring, partial(_anneal, ring, 1), expected=[True])
    ring = ring._replace(deadline=1)
    yield Case(f"{stepping}, race_moves", ring, partial(_anneal, ring, 2), expected=[True])
    yield Case("spread_parents, spread_children, survey, propose, line_up, make_best_prefix", _ring(), _breed)
    yield Case("charge_fields, pass_messages, tally_beliefs", _ring(), _pass_messages)


def _spread(backend: Backend) -> list[Any]:
    """Seeds that leave, and seeds that enter."""
    parent, last = np.arange(_SOURCES), _SOURCES - 1
    batches = [batch_of(parent, [[0], [1], [last], [0, _SOURCES]]), batch_of(parent[2:], [[0], [0, 1]])]
    return [backend.spread(batch).tolist() for batch in batches]


def _sample(graph: Graph, backend: Backend) -> list[Any]:
    return backend.sample(batch_of(np.arange(_SOURCES), [[]]), _draws(graph, program.LANES + 1)).tolist()


def _count_tipping(backend: Backend) -> list[Any]:
    ring = _ring()
    traits = Traits(np.full(ring.n, 0.2), np.full(ring.n, 0.1), np.full(ring.n, 0.7), {})
    found = backend.tipping(indices([0, 1, 8]), indices(np.arange(ring.n) % 3), _draws(ring, 5, traits))
    return [own.tolist() for own in found]


def _anneal(graph: Graph, worlds: int, backend: Backend) -> list[Any]:
    """Whether a step gains, and is counted rightly. The CPU's twin would take long to compile."""
    n, given, status = graph.n, graph.threshold, np.zeros(1, STATUS)
    below = given.astype(np.float64) - 0.5  # So that all draws give the thresholds as they are.
    ranges = Ranges(below, below + 0.25, given).packed if worlds > 1 else None
    landscape = Landscape(given, ranges, np.ones(n, np.int64), np.ones(n, bool), 8, worlds, 1)
    replicas = replicas_on(backend, landscape)
    for name in "unit", "typical_yield", "price", "most_price", "last_step":
        status[name] = 1
    status["width"], status["worlds"], status["goal"], status["work_a_draw"] = 8, worlds, n, 2**62
    replicas.restart(start := indices([0, 8]), status, new_halt())
    replicas.advance(status, new_halt())
    seeds = replicas.best(0)
    is_true = (status["cost"][0], status["best_value"][0]) == (len(seeds), active_value(graph, seeds))
    return [is_true and active_value(graph, seeds) > active_value(graph, start)]


def _breed(backend: Backend) -> list[Any]:
    n = _ring().n
    roles, standing = np.full(n, FREE, np.uint8), np.zeros(1, STANDING)
    roles[[0, 9]] |= SEED
    standing["cost"], standing["movable"], standing["goal"] = 2, 2, 4
    cost, worth, appeal = np.ones(n, np.int64), np.arange(1, n + 1), np.full(n, 16, np.int32)
    breeder = breeder_on(backend, BreedingSpec(cost, worth, appeal, roles, standing, 8, np.uint64(0)))
    bred = breeder.breed(2, 0.1, lambda: False, new_halt()).tolist()
    return [bred, breeder.best().tolist(), *breeder.roles()]


def _pass_messages(backend: Backend) -> list[Any]:
    """Arcs one way and both ways, uneven weights, a hub whose warps all have arcs, and two runs."""
    hub, n = 6, 7 + 3 * messages.WARPS
    leaves = np.arange(hub + 1, n)
    tails = [0, 1, 2, 3, 5, 5, 4, hub, hub, *leaves]
    heads = [5, 5, 5, 5, 0, 4, hub, 4, 5, *[hub] * len(leaves)]
    weights, thresholds = [1, 2, 3, 5, 1, 1, 2, 1, 1, *(1 + leaves % 3)], np.ones(n)
    thresholds[[5, hub]] = 6, len(leaves)
    graph, vertices = graph_from_arcs(tails, heads, weights, thresholds), np.arange(n)
    rows = [[[300 + step * (each % 7), 0, 900] for each in vertices] for step in (250, 90)]
    worth = indices(np.where(vertices > hub, 1, vertices) << 16)  # The leaves' help must have a price.
    fields, found = Fields(np.array(rows, np.int16), worth, 1 << vertices, graph.value * _VALUE), []
    for blocks in BLOCKS:
        messenger = messenger_on(backend, wire(graph, blocks), fields)
        found += messenger.sweep(indices([100 << 16, 300 << 16]), WHOLE // 4, 2, new_halt()).tolist()
        found += messenger.beliefs(1).tolist()
    return found


def _draws(graph: Graph, size: int, traits: Traits | None = None) -> Draws:
    given = graph.threshold.astype(np.float64)
    ranges = Ranges(given / 2, given, graph.threshold + 1, "normal", traits)
    return new_draws(ranges, np.random.default_rng(0), size)


def _ring(n: int = 16) -> Graph:
    tails = np.repeat(np.arange(n), 3)
    return graph_from_arcs(tails, (tails + np.tile([-1, 1, 3], n)) % n, np.tile([2, 3, 4], n), np.full(n, 5))


def _funnel() -> Graph:
    """Three vertices need all their arcs, read by a thread, a warp and a block. A fourth needs them."""
    degrees = [1, program.THREAD_ARCS + 1, _SOURCES, 3]
    tails = np.concatenate([*map(np.arange, degrees[:3]), _SOURCES + np.arange(3)])
    heads = np.repeat(_SOURCES + np.arange(4), degrees)
    graph = graph_from_arcs(tails, heads, np.ones(len(tails)), [1] * _SOURCES + degrees)
    return graph._replace(value=graph.value * _VALUE)
