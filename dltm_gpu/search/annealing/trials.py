"""The first half of a step: trying moves against a frozen state. kernels/annealing/trials.cu is its twin.

Under draws a move is made up in one world. If it passes there it is raced: tried in twice as many worlds at
each stage, until it is hopeless or has seen all.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.base.halt import Halt, halted
from dltm_gpu.base.jit import as_int, compiled, helper, inlined
from dltm_gpu.base.teamwork import claim, raise_to
from dltm_gpu.cascades.edits import add, remove
from dltm_gpu.cascades.state import NO_LIMIT, SEED, undo
from dltm_gpu.model.graph import Indices, Longs
from dltm_gpu.search.annealing.chain import Chain
from dltm_gpu.search.annealing.moves import Move, gain_of, has_room_for, needed_gain, try_move
from dltm_gpu.search.annealing.protocol import CAUTION, MOST_PARTS, MOST_WIDTH, NOBODY, PARTS_A_PRICE
from dltm_gpu.search.annealing.rolls import mixed
from dltm_gpu.search.annealing.worlds import Worlds, in_world

MOVES_A_CLAIM = 16
TAKEN, EVALUATIONS, WORK = range(3)


class Trials(NamedTuple):
    """The threads that share a step share these."""

    moves: NDArray[Any]
    owner: Longs
    """For each vertex, the strongest claim on it so far."""
    counts: Longs
    racing: Indices
    most_arcs: int


@compiled
def try_moves(chain: Chain, worlds: Worlds, trials: Trials, halt: Halt) -> None:
    status = chain.status[0]
    lead = in_world(chain, worlds, status.step % status.worlds)
    tally, evaluations = lead.cascade.tally[0], 0
    since = tally.work
    while not halted(halt):
        first = claim(trials.counts, MOVES_A_CLAIM)
        if first >= status.width:
            break
        for number in range(first, min(first + MOVES_A_CLAIM, status.width)):
            move = trials.moves[number]
            chain.stream[0] = mixed(status.key, status.step * MOST_WIDTH + number)
            tally.last_work = tally.work + (trials.most_arcs >> status.halvings)
            try_move(lead, move)
            evaluations += tally.saved > 0
            if move.passes and status.worlds == 1:
                _reserve(lead, trials, number)
            undo(lead.cascade)
    tally.last_work = NO_LIMIT
    claim(trials.counts[EVALUATIONS:], evaluations)
    claim(trials.counts[WORK:], tally.work - since)
    if status.worlds > 1:
        _race(chain, worlds, trials, halt)


@inlined
def mean_gain(status: Any, move: Move, worlds: int) -> float:
    return move.total / worlds * (status.price / PARTS_A_PRICE)


@helper
def _race(chain: Chain, worlds: Worlds, trials: Trials, halt: Halt) -> None:
    status, moves, racing = chain.status[0], trials.moves, trials.racing
    count, seen = 0, 1
    for number in range(status.width):
        move = moves[number]
        move.total = move.squares = 0
        _add_gain(status, move, move.gain)
        racing[count] = number
        count += move.passes
    while seen < status.worlds:
        before, seen = seen, min(2 * seen, status.worlds)
        for turn in range(before, seen):
            own = in_world(chain, worlds, (status.step + turn) % status.worlds)
            for number in racing[: 0 if halted(halt) else count]:
                trials.counts[WORK] += _repeat(own, moves[number], trials.most_arcs >> status.halvings)
                if seen == status.worlds:
                    _reserve(own, trials, as_int(number))
                undo(own.cascade)
        trials.counts[EVALUATIONS] += count * (seen - before)
        left = 0
        for number in racing[:count]:
            moves[number].passes = not _is_hopeless(status, moves[number], seen)
            racing[left] = number
            left += moves[number].passes
        count = left


@inlined
def _repeat(chain: Chain, move: Move, most_arcs: int) -> int:
    """Try a known move in another world; returns the arcs read."""
    tally = chain.cascade.tally[0]
    since, tally.last_work = tally.work, tally.work + most_arcs
    for turn in range(move.count):
        if chain.free[move.entrants[turn]] and has_room_for(chain, move.entrants[turn]):
            add(chain.cascade, move.entrants[turn])
    if move.leaver != NOBODY and chain.free[move.leaver] and has_room_for(chain, move.leaver):
        remove(chain.cascade, move.leaver, tally.last_work - tally.work)
    _add_gain(chain.status[0], move, gain_of(chain))
    tally.last_work = NO_LIMIT
    return tally.work - since


@inlined
def _add_gain(status: Any, move: Move, gain: int) -> None:
    parts = as_int(np.rint(min(max(gain * (PARTS_A_PRICE / status.price), -MOST_PARTS), MOST_PARTS)))
    move.total += parts
    move.squares += parts * parts


@inlined
def _is_hopeless(status: Any, move: Move, seen: int) -> bool:
    mean = move.total / seen
    variance = max(move.squares / seen - mean * mean, 0.0) / seen * (1 - seen / status.worlds)
    error = math.sqrt(variance) * (status.price / PARTS_A_PRICE)
    return mean_gain(status, move, seen) + CAUTION * error < needed_gain(status, move)


@inlined
def _reserve(chain: Chain, trials: Trials, number: int) -> None:
    """Claim what a move flips or weakens. Moves that each took some slack could together take it all."""
    cascade, move = chain.cascade, trials.moves[number]
    own = (chain.status[0].step + 1) * MOST_WIDTH + (MOST_WIDTH - 1 - number)
    for entry in range(cascade.tally[0].saved):
        old, new = cascade.saved_state[entry], cascade.state[cascade.saved[entry]]
        if old.rank != new.rank or (old.rank > SEED and new.slack < old.slack):
            _claim(trials, cascade.saved[entry], own)
    for turn in range(move.count + (move.leaver != NOBODY)):  # In this world it may have been cut off.
        _claim(trials, move.entrants[turn] if turn < move.count else move.leaver, own)


@inlined
def _claim(trials: Trials, vertex: np.uint32, own: int) -> None:
    """Of the moves that claim one vertex only the first may be made, whichever of them comes here first."""
    other = raise_to(trials.owner[vertex:], own)
    if other != own and other // MOST_WIDTH == own // MOST_WIDTH:
        trials.moves[MOST_WIDTH - 1 - min(other, own) % MOST_WIDTH].is_beaten = True
