"""Which vertices the annealer tries as new seeds. kernels/annealing/entrants.cuh is the twin of this.

A choice among a vertex's supporters gives each a lot of its own, so that a warp can make it in any order.
"""

import math

import numpy as np

from dltm_gpu.base.jit import as_int, inlined
from dltm_gpu.base.randomness import next_word
from dltm_gpu.cascades.state import INACTIVE, NO_LIMIT, SEED
from dltm_gpu.search.annealing.chain import Chain, any_member
from dltm_gpu.search.annealing.protocol import (
    ARCS_A_PROMISE,
    HEIR_TRIES,
    MOST_FALLEN,
    MOST_HOPS,
    MOST_STEPS_BACK,
    MOST_SUPPORTERS,
    NOBODY,
    VAST,
)
from dltm_gpu.search.annealing.rolls import bits_of, lot_of, roll

NO_BID = -1
"""As a vertex, it is `NOBODY`."""


@inlined
def may_enter(chain: Chain, vertex: np.uint32) -> bool:
    """A vertex of a deadline's last round helps nobody, so it is as good as inactive."""
    rank = chain.cascade.state[vertex].rank
    return ((rank == INACTIVE) | (rank >= max(chain.cascade.last_rank, SEED + 1))) & chain.free[vertex]


@inlined
def upstream(chain: Chain, vertex: np.uint32) -> np.uint32:
    """Under a deadline, what a vertex lacks may be an earlier start a few arcs away."""
    cascade = chain.cascade
    for _ in range(roll(chain.stream, min(cascade.last_rank, MOST_HOPS))):
        first, count = cascade.in_start[vertex], cascade.in_start[vertex + 1] - cascade.in_start[vertex]
        tail = np.uint32(cascade.in_tail[first + roll(chain.stream, as_int(count))]) if count else vertex
        vertex = tail if chain.free[tail] and cascade.state[tail].rank != SEED else vertex
    return vertex


@inlined
def any_seed(chain: Chain) -> np.uint32:
    return chain.seeds[roll(chain.stream, chain.status[0].seeds)]


@inlined
def inactive_vertex(chain: Chain) -> np.uint32:
    cascade = chain.cascade
    if chain.outside.counts[0] > VAST * chain.status[0].seeds > 0:
        vertex = any_seed(chain)
        for _ in range(1 + roll(chain.stream, 2)):
            first = cascade.out_start[vertex]
            count = as_int(cascade.out_start[vertex + 1] - first)
            vertex = np.uint32(cascade.out_head[first + roll(chain.stream, count)]) if count else vertex
        if cascade.state[vertex].rank == INACTIVE:
            return vertex
    return any_member(chain.outside, len(chain.free), chain.stream)


@inlined
def _supporting_arcs(chain: Chain, vertex: np.uint32) -> tuple[np.uint32, np.uint32]:
    first = chain.cascade.in_start[vertex]
    count = as_int(chain.cascade.in_start[vertex + 1] - first)
    if count > MOST_SUPPORTERS:
        first, count = np.uint32(first + roll(chain.stream, count - MOST_SUPPORTERS + 1)), MOST_SUPPORTERS
    chain.cascade.tally[0].work += count
    return first, np.uint32(first + count)


@inlined
def _bid(word: np.uint64, vertex: np.uint32) -> int:
    return as_int(lot_of(word, vertex) >> 1) << 32 | as_int(vertex)


@inlined
def best_supporter(chain: Chain, vertex: np.uint32) -> tuple[np.uint32, int]:
    """A good one to seed for an inactive vertex, and the most help that any would give."""
    cascade, best, strongest = chain.cascade, NO_BID, 0
    first, last = _supporting_arcs(chain, vertex)
    word, lack = next_word(chain.stream), cascade.state[vertex].lack
    for arc in range(first, last):
        tail = cascade.in_tail[arc]
        if may_enter(chain, tail):
            help_given = min(cascade.in_weight[arc], lack)
            merit = np.float32(help_given) * np.float32((lot_of(word, tail) >> 16) + 2**15)
            merit *= np.float32(math.sqrt(np.float32(1) + chain.effect[tail]))
            best = max(best, bits_of(merit / np.float32(chain.cost[tail])) << 32 | as_int(tail))
            strongest = max(strongest, help_given)
    return np.uint32(best), strongest


@inlined
def _forerunner(chain: Chain, seed: np.uint32) -> np.uint32:
    """The cheapest on a random path back from `seed`, of inactive vertices that would each tip the next."""
    cascade, vertex, heir = chain.cascade, seed, np.uint32(NOBODY)
    is_lost = cascade.state[seed].rank == INACTIVE
    for _ in range(1 + roll(chain.stream, MOST_STEPS_BACK) if is_lost else 0):
        first, last = _supporting_arcs(chain, vertex)
        word, lack, best = next_word(chain.stream), cascade.state[vertex].lack, NO_BID
        for arc in range(first, last):
            tail = cascade.in_tail[arc]
            if (cascade.in_weight[arc] >= lack) & (cascade.state[tail].rank == INACTIVE) & (tail != seed):
                best = max(best, _bid(word, tail))
        if best == NO_BID:
            break
        vertex = np.uint32(best)
        if chain.free[vertex] and (heir == NOBODY or chain.cost[vertex] <= chain.cost[heir]):
            heir = vertex
    return heir


@inlined
def _keep_first_fallen(chain: Chain) -> int:
    """Shorten `lost` to the first vertices that the last removal switched off for good; returns how many."""
    cascade = chain.cascade
    count = 0
    for vertex in cascade.lost[: cascade.tally[0].lost]:
        cascade.lost[count] = vertex
        count += cascade.state[vertex].rank == INACTIVE
        if count == MOST_FALLEN:
            break
    cascade.tally[0].lost = count
    return count


@inlined
def _restorer(chain: Chain, fallen: np.uint32, seed: np.uint32) -> np.uint32:
    """Any vertex but `seed` that alone would bring back `fallen`, which may be that one itself."""
    cascade = chain.cascade
    first, last = _supporting_arcs(chain, fallen)
    word, lack = next_word(chain.stream), cascade.state[fallen].lack
    best = _bid(word, fallen) if fallen != seed and chain.free[fallen] else NO_BID
    for arc in range(first, last):
        tail = cascade.in_tail[arc]
        if (cascade.in_weight[arc] >= lack) & may_enter(chain, tail) & (tail != seed):
            best = max(best, _bid(word, tail))
    return np.uint32(best)


@inlined
def _promise(chain: Chain, vertex: np.uint32) -> np.float32:
    """How far it would take its inactive heads toward their thresholds, for its cost."""
    cascade, total = chain.cascade, 0
    first, count = cascade.out_start[vertex], cascade.out_start[vertex + 1] - cascade.out_start[vertex]
    for arc in range(first, first + np.uint32(min(count, ARCS_A_PROMISE))):
        state = cascade.state[cascade.out_head[arc]]
        share = min(np.float32(cascade.out_weight[arc]) / np.float32(max(state.lack, 1)), np.float32(1))
        total += np.int32(share * np.float32(1024)) * (state.rank == INACTIVE)
    if count > ARCS_A_PROMISE:
        total = total // ARCS_A_PROMISE * as_int(count)
    return np.float32(1024 + total) / np.float32(chain.cost[vertex])


@inlined
def choose_heir(chain: Chain, seed: np.uint32) -> np.uint32:
    """The most promising of a few vertices that would each restore one that `seed` took along."""
    cascade, looks_upstream = chain.cascade, roll(chain.stream, 2) == 0
    if looks_upstream and cascade.last_rank == NO_LIMIT:
        forerunner = _forerunner(chain, seed)
        if forerunner != NOBODY:
            return forerunner
    count = _keep_first_fallen(chain)
    if looks_upstream and count and SEED + 1 < cascade.last_rank < NO_LIMIT:
        far = upstream(chain, cascade.lost[roll(chain.stream, count)])
        if far != seed and chain.free[far]:
            return far
    heir, most = np.uint32(NOBODY), np.float32(0)
    for _ in range(HEIR_TRIES if count else 0):
        early = roll(chain.stream, 2**12)
        rival = _restorer(chain, cascade.lost[count * early * early >> 24], seed)
        if rival != NOBODY and rival != heir:
            promise = _promise(chain, rival)
            if promise > most:
                heir, most = rival, promise
    return heir
