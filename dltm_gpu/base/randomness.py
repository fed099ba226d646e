"""SplitMix64 for compiled code, with numbered streams that can be entered in any order."""

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.base.jit import inlined

Stream = NDArray[np.uint64]
"""One word of state."""


def new_stream(rng: np.random.Generator) -> Stream:
    return rng.integers(2**64, size=1, dtype=np.uint64)


@inlined
def _scramble(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inlined
def jump_to(stream: Stream, key: Stream, number: int) -> None:
    """Put `stream` at the start of stream `number` of the family `key`."""
    stream[0] = _scramble(key[0] + np.uint64(number))


@inlined
def next_word(stream: Stream) -> np.uint64:
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    return _scramble(stream[0])


@inlined
def uniform(stream: Stream) -> float:
    """A number strictly between 0 and 1."""
    return (float(np.int64(next_word(stream) >> np.uint64(12))) + 0.5) * 2.0**-52


@inlined
def below(stream: Stream, bound: int) -> int:
    """A whole number from 0 up to, and without, `bound`."""
    return int(uniform(stream) * bound)
