"""What a thread knows of 64 draws. It serves all the seed sets that are judged on them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.backends import draws as generator
from dltm_gpu.backends import lanes
from dltm_gpu.backends.draws import Draws
from dltm_gpu.backends.lanes import ALL_LANES, LANES
from dltm_gpu.backends.protocol import Batch
from dltm_gpu.base.jit import as_int, inlined
from dltm_gpu.model.chance.compiled import heeds, inverse_cdf, resists, starts
from dltm_gpu.model.graph import NEVER_TIPPED, Indices, Integers, Longs

Words = NDArray[np.uint64]
"""For each vertex, a bit for each lane."""

FIRST, ROWS = range(2)
UNDRAWN = -1

vertex_word = inlined(generator.vertex_word)
random_bits = inlined(generator.random_bits)
threshold_of = inlined(generator.threshold_of)


class Drawn(NamedTuple):
    state: Longs
    """The number of the first of the draws, and how many rows of `negated` are in use."""
    lowest: Integers
    """No draw of the vertex's threshold is below this."""
    starting: Words
    row: Indices
    """A vertex's row of `negated`; 0 until it is needed."""
    negated: Integers
    """The thresholds. Row 0 is spare."""


def new_drawn(n: int) -> Drawn:
    own = np.empty(n, np.int32), np.empty(n, np.uint64), np.empty(n, np.uint32)
    return Drawn(np.empty(2, np.int64), *own, lanes.new_table(n + 1))


@inlined
def trait_bits(draws: Draws, vertex: int, draw: int) -> np.uint32:
    return random_bits(vertex_word(~draws.key, vertex), draw)


@inlined
def begin(drawn: Drawn) -> None:
    drawn.state[FIRST] = UNDRAWN


@inlined
def turn_to(draws: Draws, first: int, drawn: Drawn) -> None:
    if drawn.state[FIRST] == first:
        return
    drawn.state[FIRST], drawn.state[ROWS] = first, 0
    for vertex, own in enumerate(draws.ranges):
        drawn.row[vertex], drawn.starting[vertex] = 0, 0
        drawn.lowest[vertex] = threshold_of(0, own[0], own[1], own[2], own[3])
    for vertex, cuts in enumerate(draws.cuts):
        word, starting = vertex_word(~draws.key, vertex), np.uint64(0)
        for lane in range(LANES if starts(np.uint32(2**32 - 1), cuts) else 0):
            starting |= np.uint64(starts(random_bits(word, first + lane), cuts)) << np.uint64(lane)
        drawn.starting[vertex] = starting


@inlined
def plant(batch: Batch, child: int, draws: Draws, drawn: Drawn, words: Words, lack: Integers) -> None:
    """Round 0 of a child."""
    for vertex in range(len(words)):
        words[vertex], lack[vertex] = drawn.starting[vertex], drawn.lowest[vertex]
    flips = batch.flips[batch.starts[child] : batch.starts[child + 1]]
    for toggled in (batch.parent, flips):
        for seed in toggled:
            words[seed] ^= _heeding(draws, drawn.state[FIRST], seed)


@inlined
def _heeding(draws: Draws, first: int, vertex: np.uint32) -> np.uint64:
    if not len(draws.cuts):
        return ALL_LANES
    word, cuts, heeding = vertex_word(~draws.key, vertex), draws.cuts[vertex], np.uint64(0)
    for lane in range(LANES):
        heeding |= np.uint64(heeds(random_bits(word, first + lane), cuts)) << np.uint64(lane)
    return heeding


@inlined
def row_of(draws: Draws, drawn: Drawn, vertex: np.uint32) -> int:
    """Where the vertex's thresholds are. Most vertices of a large network never need them."""
    if not drawn.row[vertex]:
        drawn.state[ROWS] += 1
        drawn.row[vertex] = drawn.state[ROWS]
        _draw(draws, drawn.state[FIRST], vertex, drawn.negated, drawn.state[ROWS])
    return as_int(drawn.row[vertex])


@inlined
def _draw(draws: Draws, first: int, vertex: np.uint32, table: Integers, row: int) -> None:
    own, word = draws.ranges[vertex], vertex_word(draws.key, vertex)
    low, step, shift, top = own[0], own[1], own[2], own[3]
    for lane in range(LANES):
        bits = random_bits(word, first + lane)
        if len(draws.quantiles):
            bits = inverse_cdf(bits, draws.quantiles)
        table[row, lane] = -threshold_of(bits, low, step, shift, top)
    word = vertex_word(~draws.key, vertex)
    for lane in range(LANES if len(draws.cuts) else 0):
        if resists(random_bits(word, first + lane), draws.cuts[vertex]):
            table[row, lane] = -NEVER_TIPPED
