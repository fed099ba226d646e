"""One chain's cascade under each of several draws of the thresholds."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.backends.drawn import threshold_of
from dltm_gpu.base.jit import as_int, compiled, inlined
from dltm_gpu.cascades.edits import exchange, reset
from dltm_gpu.cascades.state import Cascade
from dltm_gpu.model.chance.compiled import heeds, inverse_cdf, resists, starts
from dltm_gpu.model.graph import NEVER_TIPPED, Indices, Integers, Mask
from dltm_gpu.search.annealing.chain import Chain, VertexSet, commit_world, fill
from dltm_gpu.search.annealing.protocol import STRATA, Landscape
from dltm_gpu.search.annealing.rolls import mixed


class Worlds(NamedTuple):
    """Those before `ranges` have a row for each world."""

    threshold: Integers
    state: NDArray[Any]
    tally: NDArray[Any]
    bits: Indices
    counts: Integers
    free: Mask
    ranges: Integers
    """Empty if the thresholds are as given."""
    quantiles: Indices
    cuts: Indices
    listed: Indices
    """Room for the seeds that count in one world."""


def new_worlds(chain: Chain, landscape: Landscape) -> Worlds:
    """A single one is the chain's own."""
    count, ranges = landscape.worlds, landscape.ranges
    parts: tuple[Any, ...] = (*chain.cascade[:3], *chain.outside, chain.free)
    rows = [own[None] if ranges is None else np.repeat(own[None], count, axis=0) for own in parts]
    ranges = np.empty((0, 4), np.int32) if ranges is None else ranges
    listed = np.empty(2 * len(landscape.cuts), np.uint32)
    return Worlds._make([*rows, ranges, landscape.quantiles, landscape.cuts, listed])


@inlined
def in_world(chain: Chain, worlds: Worlds, world: int) -> Chain:
    cascade = Cascade(worlds.threshold[world], worlds.state[world], worlds.tally[world], *chain.cascade[3:])
    return Chain(cascade, VertexSet(worlds.bits[world], worlds.counts[world]), worlds.free[world], *chain[3:])


@compiled
def draw_world(chain: Chain, worlds: Worlds, world: int, seeds: Indices) -> None:
    status, own = chain.status[0], in_world(chain, worlds, world)
    key = mixed(~status.key, status.draws << 16 | world // STRATA)
    for vertex, row in enumerate(worlds.ranges):
        bits = _bits(key, vertex, world)
        if len(worlds.quantiles):
            bits = inverse_cdf(bits, worlds.quantiles)
        own.cascade.threshold[vertex] = threshold_of(bits, row[0], row[1], row[2], row[3])
    count = 0
    for vertex, cuts in enumerate(worlds.cuts):
        bits = _bits(~key, vertex, world)
        own.free[vertex] = chain.free[vertex] & heeds(bits, cuts)
        if resists(bits, cuts):
            own.cascade.threshold[vertex] = NEVER_TIPPED
        worlds.listed[count] = vertex
        count += starts(bits, cuts)
    for seed in seeds[: len(worlds.cuts)]:
        worlds.listed[count] = seed
        count += heeds(_bits(~key, as_int(seed), world), worlds.cuts[seed])
    reset(own.cascade, worlds.listed[:count] if len(worlds.cuts) else seeds)
    fill(own.outside, own.cascade.state)


@inlined
def _bits(key: np.uint64, vertex: int, world: int) -> np.uint32:
    word = mixed(key, vertex)
    stride = (word >> np.uint64(32) | np.uint64(1)) * np.uint64(2**32 // STRATA)
    return np.uint32(word + np.uint64(world) * stride)


@inlined
def exchange_in(own: Chain, worlds: Worlds, entering: Indices, leaving: Indices) -> None:
    """Make a step's changes in one world, as far as they count there."""
    if len(worlds.cuts):
        middle = _list_free(own, entering, worlds.listed, as_int(0))
        end = _list_free(own, leaving, worlds.listed, middle)
        entering, leaving = worlds.listed[:middle], worlds.listed[middle:end]
    exchange(own.cascade, entering, leaving)
    commit_world(own)


@inlined
def _list_free(own: Chain, vertices: Indices, listed: Indices, end: int) -> int:
    for vertex in vertices:
        listed[end] = vertex
        end += own.free[vertex]
    return end
