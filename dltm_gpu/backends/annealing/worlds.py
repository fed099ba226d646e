"""One chain's cascade under each of several draws of the thresholds."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.backends import draws
from dltm_gpu.backends.annealing.chain import Chain
from dltm_gpu.backends.annealing.dice import mixed
from dltm_gpu.backends.annealing.protocol import STRATA, Landscape
from dltm_gpu.backends.annealing.vertex_set import VertexSet, fill
from dltm_gpu.base.jit import compiled, inlined
from dltm_gpu.cascades.edits import reset
from dltm_gpu.cascades.state import Cascade
from dltm_gpu.model.chance import quantiles
from dltm_gpu.model.graph import Indices, Integers

_bent = inlined(quantiles.bent)
_threshold_of = inlined(draws.threshold_of)


class Worlds(NamedTuple):
    """All but the last two have a row for each world."""

    threshold: Integers
    state: NDArray[Any]
    tally: NDArray[Any]
    bits: Indices
    counts: Integers
    ranges: Integers
    """Empty if the thresholds are as given."""
    quantiles: Indices


def new_worlds(chain: Chain, landscape: Landscape) -> Worlds:
    """A single one is the chain's own."""
    count, ranges = landscape.worlds, landscape.ranges
    parts: tuple[Any, ...] = (*chain.cascade[:3], *chain.outside)
    rows = [own[None] if ranges is None else np.repeat(own[None], count, axis=0) for own in parts]
    return Worlds._make(
        [*rows, np.empty((0, 4), np.int32) if ranges is None else ranges, landscape.quantiles]
    )


@inlined
def in_world(chain: Chain, worlds: Worlds, world: int) -> Chain:
    cascade = Cascade(worlds.threshold[world], worlds.state[world], worlds.tally[world], *chain.cascade[3:])
    return Chain(cascade, VertexSet(worlds.bits[world], worlds.counts[world]), *chain[2:])


@compiled
def draw_world(chain: Chain, worlds: Worlds, world: int, seeds: Indices) -> None:
    status, own = chain.status[0], in_world(chain, worlds, world)
    key = mixed(~status.key, status.draws << 16 | world // STRATA)
    for vertex, row in enumerate(worlds.ranges):
        word = mixed(key, vertex)
        stride = (word >> np.uint64(32) | np.uint64(1)) * np.uint64(2**32 // STRATA)
        bits = np.uint32(word + np.uint64(world) * stride)
        if len(worlds.quantiles):
            bits = _bent(bits, worlds.quantiles)
        own.cascade.threshold[vertex] = _threshold_of(bits, row[0], row[1], row[2], row[3])
    reset(own.cascade, seeds)
    fill(own.outside, own.cascade.state)
