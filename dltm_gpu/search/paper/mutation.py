"""The paper's mutations. Child number i of a run always has the same draws, however children are batched."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from dltm_gpu.backends.protocol import Batch
from dltm_gpu.base.jit import compiled, inlined
from dltm_gpu.base.randomness import Stream, below, jump_to, new_stream, uniform
from dltm_gpu.model.graph import Floats, Indices, indices
from dltm_gpu.model.problem import Problem

NO_ROOM = -1


class SeedSet:
    """`members` lists the free vertices, the `size` seeds among them first. Required seeds stand apart."""

    def __init__(self, problem: Problem, seeds: Indices) -> None:
        free = indices(np.flatnonzero(problem.free()))
        is_seed = np.isin(free, seeds)
        self.members, self.size = np.concatenate([free[is_seed], free[~is_seed]]), int(is_seed.sum())
        self._required = problem.required
        self._place = np.zeros(problem.graph.n, np.int64)
        self._place[self.members] = np.arange(len(self.members))

    def seeds(self) -> Indices:
        return np.concatenate([self._required, self.members[: self.size]])

    def flip(self, vertices: Indices) -> None:
        for vertex in vertices.tolist():
            place = self._place[vertex]
            border = self.size - 1 if place < self.size else self.size
            self.size += -1 if place < self.size else 1
            other = self.members[border]
            self.members[place], self.members[border] = other, vertex
            self._place[other], self._place[vertex] = place, border


Mutation = Callable[[SeedSet, int, int], Batch]
"""Takes the parent, the number of the first child and how many children to make."""


def balanced_mutation(rng: np.random.Generator) -> Mutation:
    """μ: swap r seeds for r other vertices, where r is binomial with mean 1."""
    return _mutation(_draw_swaps, new_stream(rng))


def bit_flip_mutation(rng: np.random.Generator, bits: int, beta: float | None) -> Mutation:
    """Flip each bit with probability α/bits, until the child is no larger than its parent.

    α is 1 (EA), or with `beta` drawn from 1 … bits/2 with probability proportional to α^−β (FEA).
    """
    odds = np.ones(1) if beta is None else np.arange(1.0, max(1, bits // 2) + 1) ** -beta
    return _mutation(_draw_bit_flips, new_stream(rng), np.cumsum(odds))


def _mutation(draw: Callable[..., int], key: Stream, *settings: Any) -> Mutation:
    stream = key.copy()

    def mutate(parent: SeedSet, first: int, count: int) -> Batch:
        batch = Batch(parent.seeds(), np.zeros(count + 1, np.int64), np.empty(3 * count + 64, np.uint32))
        while draw(parent.members, parent.size, key, stream, first, batch, *settings) == NO_ROOM:
            batch = batch._replace(flips=np.empty(2 * len(batch.flips), np.uint32))
        return batch._replace(flips=batch.flips[: batch.starts[-1]])

    return mutate


@compiled
def _draw_swaps(members: Indices, size: int, key: Stream, stream: Stream, first: int, batch: Batch) -> int:
    _, starts, flips = batch
    smaller = min(size, len(members) - size)
    chance_of_none = (1 - 1 / max(smaller, 1)) ** smaller
    end = 0
    for child in range(len(starts) - 1):
        jump_to(stream, key, first + child)
        swaps = _binomial_of_mean_one(stream, smaller, chance_of_none)
        if end + 2 * swaps > len(flips):
            return NO_ROOM
        _sample(stream, members[:size], flips[end : end + swaps])
        _sample(stream, members[size:], flips[end + swaps : end + 2 * swaps])
        end += 2 * swaps
        starts[child + 1] = end
    return end


@inlined
def _binomial_of_mean_one(stream: Stream, trials: int, chance_of_none: float) -> int:
    if trials <= 1:
        return trials
    successes, chance = 0, chance_of_none
    rest = uniform(stream) - chance
    while rest > 0 and chance > 0 and successes < trials:
        chance *= (trials - successes) / ((successes + 1) * (trials - 1))
        successes += 1
        rest -= chance
    return successes


@inlined
def _sample(stream: Stream, pool: Indices, sample: Indices) -> None:
    """Fill `sample` without replacement. It is tiny, so a scan finds repeats fastest."""
    filled = 0
    while filled < len(sample):
        sample[filled] = pool[below(stream, len(pool))]
        is_new = True
        for earlier in range(filled):
            is_new &= sample[earlier] != sample[filled]
        filled += is_new


@compiled
def _draw_bit_flips(
    members: Indices, size: int, key: Stream, stream: Stream, first: int, batch: Batch, odds_up_to: Floats
) -> int:
    _, starts, flips = batch
    end = 0
    for child in range(len(starts) - 1):
        jump_to(stream, key, first + child)
        growth = 1
        while growth > 0:
            alpha, rest = 1, uniform(stream) * odds_up_to[-1]
            while odds_up_to[alpha - 1] < rest:
                alpha += 1
            # The gaps between flipped bits are geometric, so a draw costs its flips and not n.
            log_unflipped = math.log1p(-alpha / len(members))
            end, growth = starts[child], 0
            place = int(math.log(uniform(stream)) / log_unflipped)
            while place < len(members):
                if end == len(flips):
                    return NO_ROOM
                flips[end] = members[place]
                end += 1
                growth += -1 if place < size else 1
                place += 1 + int(math.log(uniform(stream)) / log_unflipped)
        starts[child + 1] = end
    return end
