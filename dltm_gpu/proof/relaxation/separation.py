"""Finding the cuts that a fractional answer violates."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from time import perf_counter
from typing import TypeVar

import numpy as np

from dltm_gpu.base.halt import Halt, new_halt
from dltm_gpu.model.graph import Floats, Longs, Mask
from dltm_gpu.proof.relaxation.cores import short_cores
from dltm_gpu.proof.relaxation.formulation import Formulation
from dltm_gpu.proof.relaxation.patches import short_patches
from dltm_gpu.proof.relaxation.program import Rows
from dltm_gpu.proof.relaxation.ranks import SIZE
from dltm_gpu.proof.relaxation.walks import MOST_ROUNDS, VIOLATION, opposite_arcs, short_chains, short_cycles
from dltm_gpu.proof.waiting import attend

MOST_ROOTS, MOST_ARCS = 100_000, 500_000
ARCS_READ = 2000
"""In the search for cycles through one root."""

Found = TypeVar("Found")


class Separation:
    def __init__(
        self, formulation: Formulation, threads: int, rng: np.random.Generator, stop: Callable[[], bool]
    ) -> None:
        self._formulation, self._threads, self._rng, self._stop = formulation, threads, rng, stop

    def dense_sets(self, values: Floats, effort: int, seconds: float) -> Iterator[Rows]:
        own = self._formulation
        seeded, _, idle = own.split(values)
        excused = seeded + idle
        size, nodes = min(SIZE, 32 + 4 * effort), int(30 * 1.4**effort)

        def search(roots: Longs, rng: np.random.Generator, halt: Halt) -> tuple[Longs, Longs, Longs]:
            return short_patches(own.needs, excused, roots, size, nodes, rng, halt)

        for found in self._from_roots(search, excused, seconds):
            yield own.ranks(*found)
        until = perf_counter() + seconds
        for found in () if self._stop() else short_cores(own.needs, excused, self._rng):
            yield own.ranks(*found)
            if self._stop() or perf_counter() > until:
                return

    def walks(self, values: Floats, seconds: float) -> Iterator[Rows]:
        own, needs = self._formulation, self._formulation.needs
        seeded, unused, idle = own.split(values)
        length, room = unused + seeded[needs.head], 1 - idle
        if own.has_idle:
            yield own.idle_tails(self._some(length + idle[needs.head] < idle[needs.tail] - VIOLATION))
        first, second = self._pairs.T
        pairs = self._pairs[self._some(length[first] + length[second] < room[needs.head[first]] - VIOLATION)]
        yield own.walks(np.full(len(pairs), 2), pairs.ravel(), is_closed=True)
        if 0 < own.deadline <= MOST_ROUNDS:
            yield own.walks(*short_chains(needs, length, seeded, room, own.deadline), is_closed=False)

        def search(roots: Longs, _: np.random.Generator, halt: Halt) -> tuple[Longs, Longs]:
            return short_cycles(needs, length, room, roots, ARCS_READ, halt)

        for found in self._from_roots(search, seeded + idle, seconds):
            yield own.walks(*found, is_closed=True)

    def _some(self, is_violated: Mask) -> Longs:
        violated = np.flatnonzero(is_violated)
        return self._rng.choice(violated, MOST_ARCS, replace=False) if len(violated) > MOST_ARCS else violated

    @cached_property
    def _pairs(self) -> Longs:
        """The cycles of two. Where none may stay idle, it does not matter at which end they start."""
        pairs = opposite_arcs(self._formulation.needs)
        return pairs[self._formulation.has_idle | (pairs[:, 0] < pairs[:, 1])]

    def _from_roots(
        self, search: Callable[[Longs, np.random.Generator, Halt], Found], excused: Floats, seconds: float
    ) -> list[Found]:
        """Share the vertices that tip among the threads, in a random order, until the time is up."""
        roots = self._rng.permutation(np.flatnonzero(excused < 1 - VIOLATION))[:MOST_ROOTS]
        halt, until = new_halt(), perf_counter() + seconds
        shares = zip(np.array_split(roots, self._threads), self._rng.spawn(self._threads), strict=True)
        works = [partial(search, own, rng, halt) for own, rng in shares]
        return attend(works, lambda: self._stop() or perf_counter() > until, lambda: halt.fill(1))
