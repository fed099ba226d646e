"""The moves of the annealer. kernels/annealing/moves.cuh is the twin of this.

Seeds have a price, so one may come or go on its own and each move stays local; the price drifts until the set
hovers about the cost that is wanted. A move passes if its change in Φ, less the price of its seeds, reaches a
Metropolis threshold.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.base.jit import as_int, compiled, inlined
from dltm_gpu.cascades.edits import add, remove
from dltm_gpu.cascades.state import INACTIVE, NO_LIMIT, is_cut_off, undo
from dltm_gpu.search.annealing.chain import Chain, accept, drift, price_of
from dltm_gpu.search.annealing.entrants import (
    any_seed,
    best_supporter,
    choose_heir,
    inactive_vertex,
    upstream,
)
from dltm_gpu.search.annealing.protocol import (
    FIRST_EFFORT,
    LEAST_EFFECT,
    MOST_EFFORT,
    MOST_ENTRANTS,
    MOST_HEIRS,
    NOBODY,
    PERCENT_COMPLETIONS,
    PRICE_DRIFT,
)
from dltm_gpu.search.annealing.rolls import chance, log_of_chance, roll

WORK_A_MOVE = 20

Move = Any
"""A record of `MOVE`."""


@compiled
def run_moves(chain: Chain, scratch: NDArray[Any], most_moves: int, most_work: int) -> tuple[int, int]:
    """Make one move after another; returns how many were tried, and how many evaluated."""
    status, tally, move = chain.status[0], chain.cascade.tally[0], scratch[0]
    last_work = tally.work + most_work
    moves = evaluated = 0
    while moves < most_moves and tally.work < last_work:
        moves += 1
        tally.work += WORK_A_MOVE
        drift(status, PRICE_DRIFT)
        try_move(chain, move)
        evaluated += tally.saved > 0
        if learn(chain, move):
            status.usual_effort += (move.effort - status.usual_effort) / 1000
        if move.passes:
            learn_of_heir(chain, move)
            accept(chain)
        else:
            undo(chain.cascade)
    return moves, evaluated


@inlined
def try_move(chain: Chain, move: Move) -> None:
    """Make up a move and describe it. Its changes to the cascade are left pending; nothing else changes."""
    status, outside = chain.status[0], chain.outside.counts[0]
    move.leaver = move.tested = NOBODY
    move.count = move.cost = move.is_beaten = 0
    move.threshold = status.heat * status.price * log_of_chance(chain.stream)
    share_of_additions = min(max(outside / (outside + 1.5 * status.seeds + 1), 0.1), 0.8)
    if chance(chain.stream) < share_of_additions and outside:
        if roll(chain.stream, 100) < PERCENT_COMPLETIONS:
            _complete_a_vertex(chain, move)
        else:
            _add_a_seed(chain, move)
        move.passes = move.count > 0 and _pays(chain, move)
    else:
        move.passes = status.seeds > 0 and _remove_or_replace_a_seed(chain, move)
    move.gain = gain_of(chain)


@inlined
def learn(chain: Chain, move: Move) -> bool:
    """Remember what any move showed. Returns whether that includes the effort of a removal."""
    if move.tested != NOBODY:
        chain.effect[move.tested] = move.effect
    if move.leaver != NOBODY:
        chain.effort[move.leaver] = move.effort
    return move.leaver != NOBODY


@inlined
def learn_of_heir(chain: Chain, move: Move) -> None:
    """Remember what a move that is made showed besides."""
    if move.leaver != NOBODY and move.count:
        chain.effect[move.entrants[move.count - 1]] = move.heir_effect


@inlined
def gain_of(chain: Chain) -> int:
    return chain.cascade.tally[0].value - chain.cascade.tally[0].old_value


@inlined
def needed_gain(status: Any, move: Move) -> float:
    return move.threshold + (price_of(status, move.cost, status.stiffness) if move.cost else 0.0)


@inlined
def has_room_for(chain: Chain, vertex: np.uint32) -> bool:
    """Whether the move may still read the vertex's outgoing arcs."""
    cascade = chain.cascade
    arcs = as_int(cascade.out_start[vertex + 1] - cascade.out_start[vertex])
    return cascade.tally[0].work + arcs <= cascade.tally[0].last_work


@inlined
def _pays(chain: Chain, move: Move) -> bool:
    return gain_of(chain) >= needed_gain(chain.status[0], move)


@inlined
def _effect_of(chain: Chain, vertex: np.uint32, change: int) -> np.float32:
    return np.float32(change / (chain.cost[vertex] * chain.status[0].typical_yield))


@inlined
def _note_test(chain: Chain, move: Move, vertex: np.uint32, change: int) -> None:
    """One world says little about the rest, so under draws it counts for half."""
    move.tested, move.effect = vertex, _effect_of(chain, vertex, max(change, 0))
    if chain.status[0].worlds > 1:
        move.effect = (move.effect + chain.effect[vertex]) * np.float32(0.5)
    if move.effect <= LEAST_EFFECT:
        move.effect = 0


@inlined
def _enter(chain: Chain, move: Move, vertex: np.uint32) -> bool:
    if vertex == NOBODY or not has_room_for(chain, vertex):
        return False
    add(chain.cascade, vertex)
    move.entrants[move.count] = vertex
    move.count += 1
    move.cost += chain.cost[vertex]
    return True


@inlined
def _add_a_seed(chain: Chain, move: Move) -> None:
    vertex = np.uint32(NOBODY)
    for _ in range(3):
        rival = inactive_vertex(chain)
        if vertex == NOBODY or chain.effect[rival] > chain.effect[vertex]:
            vertex = rival
    if chain.cascade.last_rank != NO_LIMIT:
        vertex = upstream(chain, vertex)
    if chain.free[vertex] and _enter(chain, move, vertex):
        _note_test(chain, move, vertex, gain_of(chain))


@inlined
def _complete_a_vertex(chain: Chain, move: Move) -> None:
    """Seed the few supporters that an inactive vertex lacks: no single one of them would pay."""
    for _ in range(5):
        vertex = inactive_vertex(chain)
        if chain.cascade.value[vertex]:
            break
    state = chain.cascade.state[vertex]
    while state.rank == INACTIVE and not is_cut_off(chain.cascade):
        supporter, strongest = best_supporter(chain, vertex)
        if strongest * (MOST_ENTRANTS - as_int(move.count)) < state.lack:
            break
        if not _enter(chain, move, supporter):
            break


@inlined
def _remove_or_replace_a_seed(chain: Chain, move: Move) -> bool:
    tally = chain.cascade.tally[0]
    seed, rival = any_seed(chain), any_seed(chain)
    if chain.effect[rival] < chain.effect[seed]:
        seed = rival
    # A removal can collapse most of the network. Such seeds are tried less often, in proportion to the cost,
    # and each try may cost only a few times the last.
    effort, work = as_int(chain.effort[seed]), tally.work
    if chance(chain.stream) * effort > 2 * chain.status[0].usual_effort or not has_room_for(chain, seed):
        return False
    most_work = min(FIRST_EFFORT + 4 * effort, tally.last_work - work)
    finished = not chain.free[seed] or remove(chain.cascade, seed, most_work)
    move.leaver, move.cost, move.effort = seed, -chain.cost[seed], min(tally.work - work, MOST_EFFORT)
    _note_test(chain, move, seed, -gain_of(chain))
    while finished and not _pays(chain, move):  # Several cheap seeds may stand in for a dear one.
        if move.cost >= 0 or move.count == MOST_HEIRS or is_cut_off(chain.cascade) or not chain.free[seed]:
            return False
        heir, before = choose_heir(chain, seed), gain_of(chain)
        if not _enter(chain, move, heir):
            return False
        move.heir_effect = _effect_of(chain, heir, gain_of(chain) - before)
    return finished
