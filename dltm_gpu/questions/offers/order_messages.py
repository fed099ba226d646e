"""Reinforced min-sum on activation times, where everyone is needed and all have few neighbours.

Annealing reverses a chain of influence one link at a time, over a barrier at each; messages weigh the whole
chain at once. Unlike those of `search/messages`, a vertex may pay for part of its threshold. So it tries
every set of its neighbours, at each time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.base.jit import compiled, inlined
from dltm_gpu.model.graph import Floats, Longs
from dltm_gpu.questions.offers.order_annealer import Terms, typical_arc
from dltm_gpu.search.limits import Limits

TIMES, SWEEPS, NOISE = 48, 500, 0.004
"""Costs are in what a typical arc is worth."""
MOST_NEIGHBOURS, MOST_SETS_A_VERTEX, MOST_LINKS = 12, 64, 500_000
VERTICES_A_SLICE = 5000
NEVER = np.float32(1e3)

Rows = NDArray[np.float32]


class Links(NamedTuple):
    """Each vertex's neighbours, either way. Weights and thresholds are what they would cost."""

    start: Longs
    back: Longs
    weight: Rows
    threshold: Rows


class Messages(NamedTuple):
    """A column for each time of the receiver."""

    base: Rows
    """For each link, what the neighbour's side costs."""
    price: Rows
    """How much more, if the neighbour must be earlier."""
    belief: Rows
    noise: Rows


class Scratch(NamedTuple):
    """For one vertex. The first two have a row for each set of its neighbours."""

    prices: Rows
    lacks: Rows
    total: Rows
    alone: Rows
    helped: Rows


def links_of(terms: Terms) -> Links | None:
    """None where messages do not suit."""
    graph = terms.graph
    if not terms.needs_all or not 0 < len(graph.out_head) <= MOST_LINKS:
        return None
    tails, heads = graph.out_tail().astype(np.int64), graph.out_head.astype(np.int64)
    pairs, places = np.unique([heads * graph.n + tails, tails * graph.n + heads], return_inverse=True)
    owners, others = np.divmod(pairs, graph.n)
    degrees = np.bincount(owners, minlength=graph.n)
    if degrees.max() > MOST_NEIGHBOURS or (2**degrees).mean() > MOST_SETS_A_VERTEX:
        return None
    rates = np.zeros(graph.n)
    rates[terms.movable] = terms.rates[terms.movable] / typical_arc(terms)
    weights = np.bincount(places.ravel()[: len(heads)], terms.out_weight, len(pairs)) * rates[owners]
    return Links(
        np.append(0, np.cumsum(degrees)),
        np.searchsorted(pairs, others * graph.n + owners),
        *(np.minimum(own, NEVER).astype(np.float32) for own in (weights, terms.thresholds * rates)),
    )


def pass_messages(run: Limits, links: Links, rng: np.random.Generator) -> Floats:
    """Keys of an order, after `SWEEPS` sweeps or as many as the run has left."""
    n, since = len(links.threshold), min(run.done(), 0.999)
    base, price, belief = (np.zeros((rows, TIMES), np.float32) for rows in (len(links.back),) * 2 + (n,))
    messages, updates = Messages(base, price, belief, NOISE * rng.random((n, TIMES), np.float32)), 0
    sets = np.zeros((2**MOST_NEIGHBOURS, TIMES), np.float32), np.empty(2**MOST_NEIGHBOURS, np.float32)
    scratch = Scratch(*sets, *np.empty((3, TIMES), np.float32))
    while updates < SWEEPS * n and not run.over():
        first = updates % n
        last = min(first + VERTICES_A_SLICE, n)
        feedback = max(updates / (SWEEPS * n), (run.done() - since) / (1 - since))
        _sweep(links, messages, scratch, first + rng.permutation(last - first), np.float32(feedback))
        run.spend(min(last - first, run.mutations_left()), 0)
        updates += last - first
    return 1 + belief.argmin(axis=1) + rng.random(n)


@compiled
def _sweep(links: Links, messages: Messages, scratch: Scratch, vertices: Longs, feedback: np.float32) -> None:
    prices, lacks, total, alone, helped = scratch
    for vertex in vertices:
        first, degree = links.start[vertex], links.start[vertex + 1] - links.start[vertex]
        belief, lacks[0] = messages.belief[vertex], links.threshold[vertex]
        for time in range(TIMES):
            total[time] = messages.noise[vertex, time] + feedback * belief[time]
        for bit in range(degree):
            for time in range(TIMES):
                total[time] += messages.base[first + bit, time]
            for members in range(1 << bit):
                joined = members + (1 << bit)
                lacks[joined] = lacks[members] - links.weight[first + bit]
                for time in range(TIMES):
                    prices[joined, time] = prices[members, time] + messages.price[first + bit, time]
        for bit in range(degree):
            link = first + bit
            for time in range(TIMES):
                alone[time] = helped[time] = 2 * NEVER
            for members in range(1 << degree):
                if not members >> bit & 1:
                    without = max(lacks[members], np.float32(0))
                    with_it = max(lacks[members] - links.weight[link], np.float32(0))
                    for time in range(TIMES):
                        alone[time] = min(alone[time], prices[members, time] + without)
                        helped[time] = min(helped[time], prices[members, time] + with_it)
            if bit == 0:
                for time in range(TIMES):
                    belief[time] = total[time] + min(alone[time], helped[time] + messages.price[link, time])
                least = _least(belief)
                for time in range(TIMES):
                    belief[time] = min(belief[time] - least, NEVER)
            for time in range(TIMES):
                alone[time] += total[time] - messages.base[link, time]
                helped[time] += total[time] - messages.base[link, time]
            _send(alone, helped, messages.base[links.back[link]], messages.price[links.back[link]])


@inlined
def _least(costs: Rows) -> np.float32:
    least: np.float32 = costs[0]
    for time in range(TIMES):
        least = min(least, costs[time])
    return least


@inlined
def _send(alone: Rows, helped: Rows, base: Rows, price: Rows) -> None:
    """From what the sender's side costs at each time, without the receiver's help and with it."""
    least = _least(alone)
    later, earlier = least, least + NEVER
    for time in range(TIMES - 1, -1, -1):
        base[time] = later - least
        later = min(later, helped[time])
    for time in range(TIMES):
        price[time] = earlier - least - base[time]
        earlier = min(earlier, alone[time])
