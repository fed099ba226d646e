"""Random walks against the arcs, from vertices drawn by value.

One ends where it repeats itself, at a vertex that listens to nobody, or when it is as long as a deadline.
Under independent cascade a vertex may listen to several, so the walk branches. It also ends once it is *met*:
by a seed that is decided already, or by a vertex that starts on its own. Only the others are stored.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.backends.drawn import vertex_word
from dltm_gpu.base.jit import as_int, compiled, inlined
from dltm_gpu.base.randomness import Stream, below, jump_to, new_stream, next_word, uniform
from dltm_gpu.model.chance.compiled import heeds, inverse_cdf, resists, starts
from dltm_gpu.model.graph import Floats, Indices, Longs, Mask, indices
from dltm_gpu.model.problem import Problem
from dltm_gpu.search.run import Run

MOST_STEPS = 2**26
"""Of all stored walks together. With their index, a step takes 8 bytes."""
STEPS_A_SLICE, WALKS_A_SLICE = 2**20, 2**15
SETS, SURE, MINOR = 0b111, 0b1000, 0b10000
"""A vertex's marks: the sets that it is a seed of; that it is as good as always active; and that it is only
counted, since it will hardly be chosen."""

Marks = NDArray[np.uint8]


class Choices(NamedTuple):
    in_start: Indices
    in_tail: Indices
    weight_before: Longs
    """Summed over all earlier incoming arcs."""
    span: Floats
    quantiles: Indices
    """Empty unless walks branch."""
    cuts: Indices
    value_before: Longs
    """Summed over all earlier vertices; empty where all count the same."""
    strata: Indices
    """Equal parts of all value, in which walks start in turn. With none they start anywhere."""
    deadline: int
    marks: Marks = np.empty(0, np.uint8)
    every: int = 1
    """A walk ends once it has met all of these sets."""


class Scratch(NamedTuple):
    stream: Stream
    seen: NDArray[np.uint16]
    path: Indices


class Slice(NamedTuple):
    steps: Indices
    ends: Indices
    """Where each stored walk ends in `steps`."""
    counted: Indices
    """The minor vertices of walks, and those that were left alone in theirs."""
    met: Longs
    """How many walks met just each combination of the sets."""


class Walks:
    def __init__(self, problem: Problem, threads: int, rng: np.random.Generator) -> None:
        assert problem.uncertainty
        graph, ranges = problem.graph, problem.uncertainty.ranges
        before = np.zeros(len(graph.in_weight) + 1, np.int64)
        np.cumsum(graph.in_weight, out=before[1:])
        values = np.append(0, np.cumsum(graph.value)) if problem.has_values else np.empty(0, np.int64)
        tables = ranges.span, ranges.quantiles, ranges.cuts, values, indices(rng.permutation(graph.n))
        self._choices = Choices(graph.in_start, graph.in_tail, before, *tables, graph.deadline)
        self._threads, self._key, self.branches = threads, new_stream(rng), ranges.shape == "exponential"
        self._slices_made = self._walks_planned = 0
        self.begin(problem.required)

    def begin(self, given: Indices, sure: Mask | None = None) -> None:
        """Anew, with these seeds decided."""
        self.given, self._marks = given, np.zeros(len(self._choices.span), np.uint8)
        self._marks[given] = 1
        if sure is not None:
            self._marks[sure] |= SURE
        self.slices: list[Slice] = []
        self.counted = np.zeros(len(self._marks), np.int64)
        self.count = self.met = self.work = self._stored = 0
        self.seconds = 0.0

    def only_count(self, minor: Mask) -> None:
        self._marks = self._marks & ~np.uint8(MINOR) | minor * np.uint8(MINOR)

    @property
    def is_full(self) -> bool:
        return self._stored >= MOST_STEPS

    def extend(self, run: Run, more: int, most_work: float) -> None:
        """Add that many walks, or as many as the limits, the memory and the steps of all walks allow."""
        wanted, since = self.count + min(more, run.mutations_left()), run.seconds()
        choices = self._choices._replace(marks=self._marks)
        while self.count < wanted and self.work < most_work and not self.is_full and not run.cut_short():
            for part, work in self._next_slices(choices, wanted - self.count):
                self.slices.append(part._replace(counted=indices([])))
                np.add.at(self.counted, part.counted, 1)
                count = int(part.met.sum())
                self.count, self.met = self.count + count, self.met + int(part.met[1])
                self.work, self._stored = self.work + work, self._stored + len(part.steps)
                run.spend(count, count)
        self.seconds += run.seconds() - since

    def fresh_ones_meeting(
        self, seed_sets: list[Indices], most: int, most_work: int
    ) -> tuple[list[int], int]:
        """How many new walks meet each of up to three sets, and how many there were."""
        marks, met = np.zeros_like(self._marks), np.zeros(SETS + 1, np.int64)
        for number, seeds in enumerate(seed_sets):
            marks[seeds] |= 1 << number
        choices = self._choices._replace(strata=indices([]), marks=marks, every=2 ** len(seed_sets) - 1)
        while met.sum() < most and most_work > 0:
            for part, work in self._next_slices(choices, most - int(met.sum())):
                met, most_work = met + part.met, most_work - work
        return [int(met @ (np.arange(SETS + 1) >> own & 1)) for own in range(len(seed_sets))], int(met.sum())

    def _next_slices(self, choices: Choices, most: int) -> Iterator[tuple[Slice, int]]:
        """With the steps that each took."""
        firsts = range(0, most, WALKS_A_SLICE)[: 2 * self._threads]
        walks = [(self._walks_planned + own, min(WALKS_A_SLICE, most - own)) for own in firsts]
        numbers = range(self._slices_made, self._slices_made + len(walks))
        self._slices_made, self._walks_planned = numbers.stop, sum(walks[-1])
        with ThreadPoolExecutor(self._threads) as pool:
            yield from pool.map(partial(self._slice, choices), numbers, walks)

    def _slice(self, choices: Choices, number: int, walks: tuple[int, int]) -> tuple[Slice, int]:
        n, met = len(choices.marks), np.zeros(SETS + 1, np.int64)
        steps, counted = np.empty(STEPS_A_SLICE + n, np.uint32), np.empty(STEPS_A_SLICE + n, np.uint32)
        room = Slice(steps, ends := np.empty(walks[1], np.uint32), counted, met)
        scratch = Scratch(self._key.copy(), np.zeros(n, np.uint16), np.empty(n + 1, np.uint32))
        stored, end, alone, work = _fill(choices, self._key, number, walks[0], scratch, room)
        return Slice(steps[:end].copy(), ends[:stored].copy(), counted[:alone], met), work


@compiled
def _fill(
    choices: Choices, key: Stream, number: int, first: int, scratch: Scratch, room: Slice
) -> tuple[int, int, int, int]:
    """From that `number`'s stream. Returns the lengths of `ends`, `steps` and `counted`; and the work."""
    stream, _, path = scratch
    jump_to(stream, key, number)
    count = stored = end = alone = work = 0
    while count < len(room.ends) and work < STEPS_A_SLICE:
        path[0], lots, count = _origin(choices, stream, first + count), next_word(stream), count + 1
        length, met = _walk(choices, scratch, lots, count)
        room.met[met], work, begin = room.met[met] + 1, work + length, end
        for vertex in path[: length * (met == 0)]:
            if not len(choices.cuts) or heeds(_traits(lots, vertex), choices.cuts[vertex]):
                is_minor = choices.marks[vertex] & MINOR != 0
                room.steps[end] = room.counted[alone] = vertex
                end, alone = end + (not is_minor), alone + is_minor
        if end == begin + 1:
            room.counted[alone], end, alone = room.steps[begin], begin, alone + 1
        room.ends[stored], stored = end, stored + (end > begin)
    return stored, end, alone, work


@inlined
def _walk(choices: Choices, scratch: Scratch, lots: np.uint64, stamp: int) -> tuple[int, int]:
    """From `path[0]`; returns its length, and the sets that it met.

    Where it branches, picks fall along a vertex's weights as a Poisson process, which skips failing arcs.
    """
    stream, seen, path = scratch
    seen[path[0]], met = stamp, _sets_met(choices, lots, path[0])
    place, length, rounds, round_ends = 0, 1, 0, 1
    while place < length and met != choices.every and rounds < choices.deadline:
        vertex, place = path[place], place + 1
        arc, last = np.uint64(choices.in_start[vertex]), np.uint64(choices.in_start[vertex + 1])
        step, beyond = choices.span[vertex] * 2.0**-32, choices.weight_before[last]
        if len(choices.cuts) and resists(_traits(lots, vertex), choices.cuts[vertex]):
            step = 0
        while arc < last and step > 0 and met != choices.every:  # A blocked vertex has no range.
            bits = np.uint32(next_word(stream) >> np.uint64(32))
            position = inverse_cdf(bits, choices.quantiles) if len(choices.quantiles) else bits
            drawn = choices.weight_before[arc] + int(np.int64(position) * step)
            if drawn >= beyond:
                break
            arc = _bisect(choices.weight_before, arc, last - arc, drawn)
            tail, arc = choices.in_tail[arc], arc + np.uint64(1) if len(choices.quantiles) else last
            if seen[tail] != stamp:
                seen[tail], path[length], length = stamp, tail, length + 1
                met |= _sets_met(choices, lots, tail)
        if place == round_ends:
            rounds, round_ends = rounds + 1, length
    return length, met


@inlined
def _traits(lots: np.uint64, vertex: np.uint32) -> np.uint32:
    """The vertex's random bits in one walk."""
    return np.uint32(vertex_word(lots, vertex) >> np.uint64(32))


@inlined
def _sets_met(choices: Choices, lots: np.uint64, vertex: np.uint32) -> int:
    met = as_int(choices.marks[vertex] & SETS)
    if len(choices.cuts):
        bits, cuts = _traits(lots, vertex), choices.cuts[vertex]
        met = choices.every if starts(bits, cuts) else met * heeds(bits, cuts)
    return choices.every if choices.marks[vertex] & SURE else met


@inlined
def _origin(choices: Choices, stream: Stream, number: int) -> int:
    n = len(choices.span)
    stratum = as_int(choices.strata[number % n]) if len(choices.strata) else below(stream, n)
    if not len(choices.value_before):
        return stratum
    drawn = min(int((stratum + uniform(stream)) / n * choices.value_before[n]), choices.value_before[n] - 1)
    return as_int(_bisect(choices.value_before, np.uint64(0), np.uint64(n), drawn))


@inlined
def _bisect(rising: Longs, first: np.uint64, size: np.uint64, drawn: int) -> np.uint64:
    """The last of `size` places from `first` that is not above `drawn`. It has no branch to guess."""
    while size > 1:
        half = size >> np.uint64(1)
        first += half * np.uint64(rising[first + half] <= drawn)
        size -= half
    return first
