"""Annealing an order of activation, where any amount may be given.

An order fixes every payment: a vertex gets what it lacks after its earlier neighbours. A move puts one vertex
just before or after a neighbour, or takes it out of the order, and touches only its own arcs. So a hub needs
no list of amounts. Where not everyone is needed, value has a price, which drifts towards the goal.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.base.jit import compiled, inlined
from dltm_gpu.base.randomness import Stream, below, new_stream, uniform
from dltm_gpu.model.graph import Floats, Graph, Indices
from dltm_gpu.search.limits import Limits

COOLING, FROZEN = (0.8, 0.008), (1e-6, 1e-6)
"""First and last temperatures, in what a typical arc is worth."""
DRIFT, KEENNESS, PULL = 12.0, 10.0, 4.0
"""The price drifts while the goal is missed, and is pulled at once by as much as it is missed."""
SHARE_LEAVING, SWEEPS_UNSORTED, MOST_WORK = 0.2, 6, 4_000_000
OUT = math.inf

PLACE = np.dtype([(name, np.float64) for name in ("key", "lack", "rate", "value")])
"""`key` orders the vertices, `lack` is the threshold less what comes earlier, and `rate` is a unit's cost."""


class Terms(NamedTuple):
    """In the input's own units."""

    graph: Graph
    out_weight: Floats
    in_weight: Floats
    thresholds: Floats
    rates: Floats
    values: Floats
    movable: Indices
    budget: float | None
    target: float | None
    needs_all: bool


def typical_arc(terms: Terms) -> float:
    """What it would cost to make up for one."""
    graph = terms.graph
    an_arc = np.bincount(graph.out_head, terms.out_weight, graph.n) / np.maximum(graph.in_degree(), 1)
    worth = (terms.rates * np.minimum(np.where(an_arc > 0, an_arc, np.inf), terms.thresholds))[terms.movable]
    return float(np.median(worth[worth > 0])) if worth.any() else 1.0


def anneal_order(
    run: Limits, terms: Terms, keys: Floats, heats: tuple[float, float], rng: np.random.Generator
) -> Floats:
    """From one set of keys to another."""
    graph, places, stream, movable = terms.graph, _places(terms, keys), new_stream(rng), terms.movable
    unit, (hot, cold) = typical_arc(terms), heats
    price, before, unsorted = unit / max(terms.values[movable].mean(), 1e-300), 0.0, math.inf
    while not run.over():
        if unsorted >= len(movable):  # Keys are spread out again before they run out of digits.
            inside, unsorted = np.flatnonzero(places["key"] < OUT), 0
            places["key"][inside[np.argsort(places["key"][inside])]] = np.linspace(1, graph.n, len(inside))
        done, shortfall = run.done(), 0.0
        if not terms.needs_all:
            cost, value = _totals(places)
            wanted, reached = (terms.budget or 0, cost) if terms.target is None else (terms.target, value)
            shortfall = (wanted - reached) / max(wanted, reached, 1e-300)
            price *= math.exp(min(DRIFT * (done - before), 0.3) * np.clip(KEENNESS * shortfall, -1, 1))
        pulled = price * math.exp(np.clip(PULL * shortfall, -2, 2))
        numbers = np.array([unit * hot * (cold / hot) ** done, pulled, SHARE_LEAVING * (not terms.needs_all)])
        most, before = min(run.mutations_a_slice(), len(movable) // 4 + 2000), done
        moves = _anneal(graph, terms.out_weight, terms.in_weight, places, movable, numbers, most, stream)
        run.spend(moves, moves)
        unsorted += moves / SWEEPS_UNSORTED
    return _up_to_the_goal(terms, places)


def _places(terms: Terms, keys: Floats) -> NDArray[Any]:
    graph, places = terms.graph, np.zeros(terms.graph.n, PLACE)
    places["key"], places["rate"], places["value"] = keys, terms.rates, terms.values
    is_earlier = keys[graph.out_tail()] < keys[graph.out_head]
    places["lack"] = terms.thresholds - np.bincount(graph.out_head, terms.out_weight * is_earlier, graph.n)
    return places


def _totals(places: NDArray[Any]) -> tuple[float, float]:
    """The cost and the value of those in the order."""
    inside = places["key"] < OUT
    cost = (np.maximum(places["lack"], 0) * places["rate"] * inside).sum()
    return float(cost), (places["value"] * inside).sum()


def _up_to_the_goal(terms: Terms, places: NDArray[Any]) -> Floats:
    """The keys, without the end of the order that is not needed or cannot be paid."""
    keys = places["key"].copy()
    if not terms.needs_all:
        order = np.argsort(keys)
        own = places[order]
        if terms.target is None:
            keys[order[np.cumsum(np.maximum(own["lack"], 0) * own["rate"]) > (terms.budget or 0)]] = OUT
        else:
            keys[order[np.cumsum(own["value"]) - own["value"] >= terms.target]] = OUT
    return keys


@inlined
def _beside_a_neighbour(graph: Graph, places: NDArray[Any], vertex: np.uint32, stream: Stream) -> float:
    """A key between that of one neighbour and that of the next."""
    incoming = graph.in_tail[graph.in_start[vertex] : graph.in_start[vertex + 1]]
    outgoing = graph.out_head[graph.out_start[vertex] : graph.out_start[vertex + 1]]
    last, lot = len(places) + 1.0, below(stream, len(incoming) + len(outgoing) + 1)
    if lot == len(incoming) + len(outgoing):
        near, sign = 0.0, 1.0
    else:
        near = min(places[incoming[lot] if lot < len(incoming) else outgoing[lot - len(incoming)]].key, last)
        sign = 1.0 if near < last and near > places[vertex].key else -1.0
    gap = last - near if sign > 0 else near
    for neighbours in (incoming, outgoing):
        for other in neighbours:
            distance = sign * (places[other].key - near)
            gap = min(gap, distance if distance > 0 else OUT)
    return near + sign * gap * uniform(stream)


@compiled
def _anneal(
    graph: Graph,
    out_weight: Floats,
    in_weight: Floats,
    places: NDArray[Any],
    movable: Indices,
    numbers: Floats,
    most: int,
    stream: Stream,
) -> int:
    heat, price, leaving, moves, work = numbers[0], numbers[1], numbers[2], 0, 0
    while moves < most and work < MOST_WORK:
        vertex = movable[below(stream, len(movable))]
        own, first, last = places[vertex], graph.out_start[vertex], graph.out_start[vertex + 1]
        old, lack = own.key, own.lack
        leaves = old < OUT and uniform(stream) < leaving
        new = OUT if leaves else _beside_a_neighbour(graph, places, vertex, stream)
        for arc in range(graph.in_start[vertex], graph.in_start[vertex + 1]):
            key = places[graph.in_tail[arc]].key
            lack -= in_weight[arc] * (np.int32(key < new) - np.int32(key < old))
        loss = (own.rate * max(lack, 0) - price * own.value) * (new < OUT)
        loss -= (own.rate * max(own.lack, 0) - price * own.value) * (old < OUT)
        for arc in range(first, last):
            head = places[graph.out_head[arc]]
            after = head.lack - out_weight[arc] * (np.int32(new < head.key) - np.int32(old < head.key))
            loss += head.rate * (max(after, 0) - max(head.lack, 0)) * (head.key < OUT)
        if loss <= 0 or (loss < 20 * heat and uniform(stream) < math.exp(-loss / heat)):
            own.key, own.lack = new, lack
            for arc in range(first, last):
                head = places[graph.out_head[arc]]
                head.lack -= out_weight[arc] * (np.int32(new < head.key) - np.int32(old < head.key))
        moves, work = moves + 1, work + 4 + last - first
    return moves
