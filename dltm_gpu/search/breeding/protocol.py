"""What a backend is told in order to run generations by itself, and what it tells back.

A *move* is a seed that leaves, a vertex that enters, or both. A generation judges many moves on their own. It
then lines up the best, judges each prefix of that line, and makes the best prefix.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.base.halt import Halt
from dltm_gpu.model.graph import Indices, Integers, Longs

SEED, FREE = 1, 2
"""The bits of a vertex's role. Only a free one may enter or leave."""
NOBODY = 2**32 - 1

MOST_MERGED = 256
FRONT_DEPTH = 3
"""The chance to enter is about even among the best 2³, and then falls as 1/rank."""
MOST_ARCS = 256
"""Of a vertex with more, the first so many stand for all in its promise."""
REMOVALS, ADDITIONS, FAR_SWAPS = 3, 2, 5
"""Of sixteen moves. The rest swap a seed for a vertex near it, which has so many tries to be found."""
TRIES = 8
TAKEN_BITS = 2**15
"""In a line, vertices that are equal in their low bits count as one, so that a block can hold the marks."""

Roles = NDArray[np.uint8]
Standing = Any
"""A record of `STANDING`."""

STANDING = np.dtype(
    [
        ("generation", np.int64),  # how many have ended
        ("evaluations", np.int64),
        ("value", np.int64),  # Φ of the parent of the last generation
        ("cost", np.int64),  # of the seeds now
        ("movable", np.int64),  # how many of them may leave
        ("goal", np.int64),  # the most that they should cost
        ("target", np.int64),  # 0 if the value is maximized
        ("best_value", np.int64),  # Φ of the best set, or the one to beat
        ("records", np.int64),  # how often the best set has changed
    ],
    align=True,
)


MOVE = np.dtype(
    [("leaver", np.uint32), ("entrant", np.uint32), ("gain", np.int64), ("noise", np.int64)], align=True
)


class BreedingSpec(NamedTuple):
    cost: Longs
    worth: Longs
    """What each active vertex counts in judging a move."""
    appeal: Integers
    """About the same, in sixteenths of the mean, for guessing which vertices to try."""
    roles: Roles
    standing: NDArray[Any]
    """One record, to begin with."""
    children: int
    key: np.uint64
    """Of the random choices."""


class Breeder(Protocol):
    def breed(self, generations: int, temperature: float, hurry: Callable[[], bool], halt: Halt) -> Standing:
        """It may end early once `hurry` is true. After that or `Halted`, it breeds no more."""

    def best(self) -> Indices:
        """The seeds of the last record; none before the first."""

    def roles(self) -> Roles:
        """As they are now."""


def seeds_of(roles: Roles) -> Indices:
    return np.flatnonzero(roles & SEED).astype(np.uint32)


def tree_depth(n: int) -> int:
    return max(n - 1, 1).bit_length()
