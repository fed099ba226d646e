"""Draws of the thresholds. None is stored: each is a function of a key, the vertex and the draw's number."""

from typing import Any, NamedTuple

import numpy as np

from dltm_gpu.model.chance.quantiles import inverse_cdf
from dltm_gpu.model.chance.uncertainty import Ranges
from dltm_gpu.model.graph import NEVER_TIPPED, Indices, Integers, Mask
from dltm_gpu.model.people.traits import NO_CUTS, heeds, resists, starts


class Draws(NamedTuple):
    """The draws from `first` up to, and without, `first + size`, of the sequence that `key` names."""

    ranges: Integers
    """`Ranges.packed`."""
    quantiles: Indices
    key: np.uint64
    first: int
    size: int
    cuts: Indices = NO_CUTS
    """`Traits.cuts`. Their random numbers are those of the key's complement."""

    def part(self, first: int, end: int) -> "Draws":
        return self._replace(first=self.first + first, size=min(end, self.size) - first)


def new_draws(ranges: Ranges, rng: np.random.Generator, size: int) -> Draws:
    return Draws(ranges.packed, ranges.quantiles, rng.integers(2**64, dtype=np.uint64), 0, size, ranges.cuts)


# These three are plain NumPy, which the cpu backend compiles. kernels/thresholds.cuh is their twin.


def vertex_word(key: Any, vertex: Any) -> Any:
    """SplitMix64, entered at the vertex."""
    word = key + np.uint64(vertex) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


def random_bits(word: Any, draw: Any) -> Any:
    """The vertex's own arithmetic sequence, through Wellons's 32-bit mixer."""
    bits = np.uint32(np.uint32(word) + np.uint32(draw) * np.uint32(word >> np.uint64(32) | np.uint64(1)))
    bits = np.uint32(np.uint32(bits ^ (bits >> np.uint32(16))) * np.uint32(0x7FEB352D))
    bits = np.uint32(np.uint32(bits ^ (bits >> np.uint32(15))) * np.uint32(0x846CA68B))
    return np.uint32(bits ^ (bits >> np.uint32(16)))


def threshold_of(bits: Any, low: Any, step: Any, shift: Any, top: Any) -> Any:
    scaled = (np.int64(low) << 32) + np.int64(bits) * np.int64(np.uint32(step))
    whole = np.int64(np.uint64(np.maximum(scaled, 0)) >> np.uint64(shift))
    return np.int32(np.minimum(whole + 1, top))


def thresholds_of(draws: Draws) -> Integers:
    """A row for each vertex, and a column for each draw."""
    bits = _all_bits(draws, draws.key)
    positions = inverse_cdf(bits, draws.quantiles) if len(draws.quantiles) else bits
    thresholds = threshold_of(positions, *draws.ranges.T[:, :, None])
    if len(draws.cuts):
        thresholds[resists(_all_bits(draws, ~draws.key), draws.cuts.T[:, :, None])] = NEVER_TIPPED
    return thresholds


def round_zero_of(draws: Draws, is_seed: Mask) -> Mask:
    """Likewise, for a column that marks the seeds."""
    if not len(draws.cuts):
        return np.broadcast_to(is_seed, (len(is_seed), draws.size))
    bits, cuts = _all_bits(draws, ~draws.key), draws.cuts.T[:, :, None]
    return starts(bits, cuts) | (is_seed & heeds(bits, cuts))


def ordinary_of(draws: Draws) -> Mask:
    bits, cuts = _all_bits(draws, ~draws.key), draws.cuts.T[:, :, None]
    return ~(resists(bits, cuts) | starts(bits, cuts))


def _all_bits(draws: Draws, key: np.uint64) -> Indices:
    words = vertex_word(key, np.arange(len(draws.ranges))[:, None])
    return random_bits(words, draws.first + np.arange(draws.size))
