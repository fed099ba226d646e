"""The random choices of a move, in arithmetic that a GPU repeats bit for bit."""

import numpy as np

from dltm_gpu.backends import draws
from dltm_gpu.base.jit import as_int, inlined
from dltm_gpu.base.randomness import Stream, next_word

mixed, lot_of = inlined(draws.vertex_word), inlined(draws.random_bits)
"""A word from a key and a number; and 32 bits from a word and a number."""


@inlined
def roll(stream: Stream, sides: int) -> int:
    """A whole number from 0 up to, and without, `sides`, which are at most 2³²."""
    return as_int((next_word(stream) >> np.uint64(32)) * np.uint64(sides) >> np.uint64(32))


@inlined
def chance(stream: Stream) -> float:
    """A number between 0 and 1."""
    return (as_int(next_word(stream) >> np.uint64(40)) + 0.5) * 2.0**-24


@inlined
def bits_of(number: float | np.float32) -> int:
    """Those of a float32. For positive numbers they rise with the logarithm, nearly evenly."""
    return as_int(np.float32(number).view(np.int32))


@inlined
def log_of_chance(stream: Stream) -> float:
    return (bits_of(chance(stream)) - (127 << 23)) * (0.6931471805599453 / 2**23)
