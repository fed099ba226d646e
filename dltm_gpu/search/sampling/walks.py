"""Random walks against the arcs, from vertices drawn by value.

One ends where it repeats itself, at a vertex that listens to nobody, or when it is as long as a deadline.
Under independent cascade a vertex may listen to several, so the walk branches.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.base.jit import compiled, inlined
from dltm_gpu.base.randomness import Stream, below, jump_to, new_stream, next_word, uniform
from dltm_gpu.model.chance.compiled import inverse_cdf
from dltm_gpu.model.graph import Floats, Indices, Longs, indices
from dltm_gpu.model.problem import Problem
from dltm_gpu.search.run import Run

MOST_STEPS = 2**26
"""Of all stored walks together. With their index, a step takes 8 bytes."""
STEPS_A_SLICE = 2**20
WALKS_A_SLICE = 2**15
NOBODY = -1


class Choices(NamedTuple):
    in_start: Indices
    in_tail: Indices
    weight_before: Longs
    """Summed over all earlier incoming arcs."""
    span: Floats
    quantiles: Indices
    value_before: Longs
    """Summed over all earlier vertices; empty where all count the same."""
    deadline: int


class Slice(NamedTuple):
    steps: Indices
    ends: Indices
    """Where each walk ends in `steps`."""


class Walks:
    def __init__(self, problem: Problem, threads: int, rng: np.random.Generator) -> None:
        assert problem.uncertainty
        graph = problem.graph
        before = np.concatenate([[0], np.cumsum(graph.in_weight, dtype=np.int64)])
        values = np.append(0, np.cumsum(graph.value)) if problem.has_values else np.empty(0, np.int64)
        ranges = problem.uncertainty.ranges
        self.branches = ranges.shape == "exponential"
        self._choices = Choices(
            graph.in_start, graph.in_tail, before, ranges.span, ranges.quantiles, values, graph.deadline
        )
        self._threads, self._key = threads, new_stream(rng)
        self._numbers_used = 0
        self.slices: list[Slice] = []
        self.count = self._steps = 0

    @property
    def is_full(self) -> bool:
        return self._steps >= MOST_STEPS

    def extend(self, run: Run, more: int) -> None:
        """Add that many walks, or as many as the limits and the memory allow."""
        wanted = self.count + min(more, run.mutations_left())
        while self.count < wanted and not self.is_full and not run.cut_short():
            for part in self._next_slices(wanted - self.count):
                self.slices.append(part)
                self.count, self._steps = self.count + len(part.ends), self._steps + len(part.steps)
                run.spend(len(part.ends), len(part.ends))

    def fresh_ones_meeting(self, seed_sets: list[Indices], count: int) -> list[int]:
        """How many of `count` walks, which are not kept, meet each set."""
        is_seed = np.zeros((len(seed_sets), len(self._choices.span)), bool)
        for row, seeds in zip(is_seed, seed_sets, strict=True):
            row[seeds] = True
        met = np.zeros(len(seed_sets), int)
        while count:
            for steps, ends in self._next_slices(count):
                starts = np.concatenate([[0], ends[:-1]])
                met += [np.logical_or.reduceat(row[steps], starts).sum() for row in is_seed]
                count -= len(ends)
        return met.tolist()

    def _next_slices(self, most: int) -> list[Slice]:
        sizes = [
            min(WALKS_A_SLICE, most - first) for first in range(0, most, WALKS_A_SLICE)[: 4 * self._threads]
        ]
        numbers = range(self._numbers_used, self._numbers_used + len(sizes))
        self._numbers_used += len(sizes)
        with ThreadPoolExecutor(self._threads) as pool:
            return list(pool.map(self._slice, numbers, sizes))

    def _slice(self, number: int, size: int) -> Slice:
        n = len(self._choices.span)
        room = Slice(np.empty(STEPS_A_SLICE + n, np.uint32), np.empty(size, np.uint32))
        walk = _branch if self.branches else _walk
        count = walk(self._choices, self._key, self._key.copy(), number, np.zeros(n, np.uint16), room)
        return Slice(room.steps[: room.ends[count - 1]].copy(), indices(room.ends[:count]))


@compiled
def _walk(
    choices: Choices, key: Stream, stream: Stream, number: int, seen: NDArray[np.uint16], room: Slice
) -> int:
    """Fill `room` from the stream of that `number`; returns how many walks fit."""
    jump_to(stream, key, number)
    count = end = 0
    while count < len(room.ends) and end < STEPS_A_SLICE:
        count += 1
        vertex, last = _origin(choices, stream), end + choices.deadline
        while vertex != NOBODY and end <= last and seen[np.uint64(vertex)] != count:
            seen[np.uint64(vertex)], room.steps[np.uint64(end)] = count, vertex
            end += 1
            vertex = _listened_to(choices, stream, np.uint32(vertex))
        room.ends[count - 1] = end
    return count


@compiled
def _branch(
    choices: Choices, key: Stream, stream: Stream, number: int, seen: NDArray[np.uint16], room: Slice
) -> int:
    """As `_walk`. Picks fall along a vertex's weights as a Poisson process, which skips failing arcs."""
    jump_to(stream, key, number)
    count = end = 0
    while count < len(room.ends) and end < STEPS_A_SLICE:
        count += 1
        origin, rounds = np.uint64(_origin(choices, stream)), 0
        seen[origin], room.steps[np.uint64(end)] = count, origin
        begin, end = end, end + 1
        while begin < end and rounds < choices.deadline:
            front, begin, rounds = room.steps[begin:end], end, rounds + 1
            for vertex in front:
                arc, last = np.uint64(choices.in_start[vertex]), np.uint64(choices.in_start[vertex + 1])
                step, beyond = choices.span[vertex] * 2.0**-32, choices.weight_before[last]
                while arc < last and step > 0:  # A blocked vertex has no range, and listens to nobody.
                    position = inverse_cdf(np.uint32(next_word(stream) >> np.uint64(32)), choices.quantiles)
                    drawn = choices.weight_before[arc] + int(np.int64(position) * step)
                    if drawn >= beyond:
                        break
                    arc = _bisect(choices.weight_before, arc, last - arc, drawn)
                    tail = choices.in_tail[arc]
                    room.steps[np.uint64(end)] = tail
                    end += seen[tail] != count
                    seen[tail], arc = count, arc + np.uint64(1)
        room.ends[count - 1] = end
    return count


@inlined
def _origin(choices: Choices, stream: Stream) -> int:
    n = len(choices.span)
    if not len(choices.value_before):
        return below(stream, n)
    drawn = below(stream, choices.value_before[n])
    return int(np.int64(_bisect(choices.value_before, np.uint64(0), np.uint64(n), drawn)))


@inlined
def _listened_to(choices: Choices, stream: Stream, vertex: np.uint32) -> int:
    first, last = np.uint64(choices.in_start[vertex]), np.uint64(choices.in_start[vertex + 1])
    drawn = choices.weight_before[first] + int(uniform(stream) * choices.span[vertex])
    if drawn >= choices.weight_before[last]:
        return NOBODY
    return int(choices.in_tail[_bisect(choices.weight_before, first, last - first, drawn)])


@inlined
def _bisect(rising: Longs, first: np.uint64, size: np.uint64, drawn: int) -> np.uint64:
    """The last of `size` places from `first` that is not above `drawn`. It has no branch to guess."""
    while size > 1:
        half = size >> np.uint64(1)
        first += half * np.uint64(rising[first + half] <= drawn)
        size -= half
    return first
