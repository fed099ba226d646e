"""Lining up the best moves of a generation, and making a prefix of the line.

A move's *merit* is its gain plus noise, as much as the temperature allows. Those that have merit and cost
nothing more come first. The others *spend* or *save*, and are paired off as far as that pays.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.base.jit import compiled, inlined
from dltm_gpu.model.graph import Indices, Longs, Mask
from dltm_gpu.search.annealing.rolls import mixed
from dltm_gpu.search.breeding.moves import BreedingState, below, ratio_key
from dltm_gpu.search.breeding.protocol import MOST_MERGED, MOVE, NOBODY, SEED, TAKEN_BITS

COSTLESS, SPENDS, SAVES = range(3)
REACHED = 2**62


class Lineup(NamedTuple):
    line: NDArray[Any]
    finalists: NDArray[np.uint64]
    """For each kind, keys in the high half and moves in the low one."""
    taken: Mask


def new_lineup() -> Lineup:
    line, finalists = np.zeros(MOST_MERGED, MOVE), np.zeros((3, MOST_MERGED), np.uint64)
    return Lineup(line, finalists, np.zeros(TAKEN_BITS, bool))


@inlined
def _extra(state: BreedingState, move: Any) -> int:
    spent = 0 if move.entrant == NOBODY else state.cost[move.entrant]
    return spent - (0 if move.leaver == NOBODY else state.cost[move.leaver])


@compiled
def note_gains(
    state: BreedingState, pairs: Indices, gains: Longs, key: np.uint64, heat: float, moves: Any
) -> None:
    """Equal moves get equal noise, so that drawing one often does not favour it."""
    for child, move in enumerate(moves):
        move.leaver, move.entrant, move.gain = pairs[child, 0], pairs[child, 1], gains[child]
        chance = 1 + below(mixed(key, move.leaver), move.entrant, 2**23)
        sixteenths = 150 * 16 - (np.float32(chance).view(np.int32) >> 19)  # Of -log₂, from the exponent on.
        move.noise = np.int64(heat * sixteenths)
        if move.entrant == NOBODY and move.leaver != NOBODY:
            state.loss[move.leaver] = 1 - move.gain


@compiled
def choose_finalists(state: BreedingState, moves: Any, finalists: NDArray[np.uint64]) -> None:
    """The best move of each kind and bucket."""
    for row in finalists:
        for bucket in range(MOST_MERGED):
            row[bucket] = 0
    for place, move in enumerate(moves):
        extra, merit = _extra(state, move), move.gain + move.noise
        kind = SPENDS if extra > 0 else COSTLESS if merit >= 0 else SAVES
        if (extra >= 0 and merit < (extra > 0)) or move.leaver == move.entrant:
            continue
        bucket = (move.entrant if kind == SPENDS else move.leaver) % MOST_MERGED
        entry = ratio_key(merit, 1 if kind == COSTLESS else abs(extra)) << np.uint64(32) | np.uint64(place)
        finalists[kind, bucket] = max(finalists[kind, bucket], entry)


@compiled
def line_up(state: BreedingState, moves: Any, is_met: bool, lineup: Lineup) -> int:
    """Returns the line's length. The finalists must be sorted, best first."""
    costless, spenders, savers = lineup.finalists[COSTLESS], lineup.finalists[SPENDS], lineup.finalists[SAVES]
    for mark in range(TAKEN_BITS):
        lineup.taken[mark] = False
    slack, length = state.standing[0].goal - state.standing[0].cost, 0
    for entry in costless:
        if entry and length < MOST_MERGED // 2 and _is_open(lineup, moves, entry):
            slack, length = slack - _append(state, lineup, moves, entry, length), length + 1
    spender = saver = 0
    while length < MOST_MERGED:
        while saver < MOST_MERGED and savers[saver] and not _is_open(lineup, moves, savers[saver]):
            saver += 1
        entry = savers[saver] if saver < MOST_MERGED else np.uint64(0)
        if not is_met and slack >= 0:
            if spender == MOST_MERGED or not spenders[spender]:
                break
            # A loss has the inverted key of an equal gain.
            pays = (spenders[spender] >> np.uint64(32)) + (entry >> np.uint64(32)) >= np.uint64(NOBODY)
            entry, spender = spenders[spender], spender + 1
            fits = _extra(state, moves[entry & np.uint64(NOBODY)]) <= slack
            if not ((pays or fits) and _is_open(lineup, moves, entry)):
                continue
        if not entry:
            break
        slack, length = slack - _append(state, lineup, moves, entry, length), length + 1
    return length


@inlined
def _is_open(lineup: Lineup, moves: Any, entry: np.uint64) -> bool:
    move = moves[entry & np.uint64(NOBODY)]
    return not (
        (move.leaver != NOBODY and lineup.taken[move.leaver % TAKEN_BITS])
        or (move.entrant != NOBODY and lineup.taken[move.entrant % TAKEN_BITS])
    )


@inlined
def _append(state: BreedingState, lineup: Lineup, moves: Any, entry: np.uint64, length: int) -> int:
    move = moves[entry & np.uint64(NOBODY)]
    lineup.line[length] = move
    for vertex in (move.leaver, move.entrant):
        if vertex != NOBODY:
            lineup.taken[vertex % TAKEN_BITS] = True
    return _extra(state, move)


@compiled
def make_best_prefix(state: BreedingState, line: Any, gains: Longs, is_met: bool) -> None:
    """Of those within the goal, the cheapest that still meets the target, or else that of most merit."""
    standing = state.standing[0]
    cost, noise, chosen = standing.cost, 0, 0 if standing.cost <= standing.goal else len(line)
    most = 0 if standing.cost <= standing.goal else -REACHED
    for place, move in enumerate(line):
        cost, noise = cost + _extra(state, move), noise + move.noise
        meets = is_met and standing.value + gains[place] >= standing.target
        score = REACHED - cost if meets else gains[place] + noise
        if cost <= standing.goal and score >= most:
            chosen, most = place + 1, score
    for move in line[:chosen]:
        standing.cost += _extra(state, move)
        if move.entrant != NOBODY:
            state.roles[move.entrant] |= SEED
            replaced = 1 if move.leaver == NOBODY else state.loss[move.leaver]
            state.loss[move.entrant] = max(replaced + move.gain, 1)
            standing.movable += 1
        if move.leaver != NOBODY:
            state.roles[move.leaver] ^= SEED
            standing.movable -= 1
