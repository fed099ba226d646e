"""Judging sets on common draws, so that they differ by less than their errors would suggest."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from dltm_gpu.backends.draws import Draws, new_draws
from dltm_gpu.backends.lanes import LANES
from dltm_gpu.backends.protocol import Backend, Batch, batch_of
from dltm_gpu.base.cores import usable_cores
from dltm_gpu.base.halt import Halt
from dltm_gpu.model.graph import Floats, Graph, Longs
from dltm_gpu.model.problem import Problem

MOST_GROUPS, SEARCH_READS = 16, 4_000_000
"""For one answer of a search, if a group of draws read each arc once. A large network gets fewer draws."""
MOST_AT_ONCE, READS_AT_ONCE = 2**16, 20_000_000
"""Draws and arcs in one call of a backend: memory must not grow, and Ctrl-C is heard only between calls."""
MARGIN = 2.0
"""In standard errors: the chance on these draws must be so far above the confidence."""


class Estimator:
    """Without draws, each set has one outcome. `first` and `end` pick some of the draws."""

    def __init__(self, backend: Backend, graph: Graph, draws: Draws | None, confidence: float = 0) -> None:
        self.backend, self.draws, self.size = backend, draws, draws.size if draws else 1
        busy = max(backend.preferred_batch, LANES * usable_cores())
        self._at_once = min(max(LANES * (READS_AT_ONCE // graph.elements), busy), MOST_AT_ONCE)
        self._may_fail = may_fail(self.size, confidence)

    def parts(self, first: int = 0, end: int | None = None) -> Iterator[Draws]:
        assert self.draws
        some = self.draws.part(first, end or self.size)
        return (some.part(own, own + self._at_once) for own in range(0, some.size, self._at_once))

    def outcomes(
        self, sets: Batch, first: int = 0, end: int | None = None, halt: Halt | None = None
    ) -> Longs:
        """The active value, with a row for each set and a column for each draw."""
        if self.draws is None:
            return self.backend.spread(sets, halt)[:, None]
        return np.hstack([self.backend.sample(sets, draws, halt) for draws in self.parts(first, end)])

    def means(self, sets: Batch, first: int = 0, end: int | None = None, halt: Halt | None = None) -> Floats:
        end = min(end or self.size, self.size)
        totals, at_once = np.zeros(sets.size), max(1, 16 * MOST_AT_ONCE // (end - first))
        for row in range(0, sets.size, at_once):
            for column in range(first, end, MOST_AT_ONCE):
                some = sets.part(row, row + at_once), column, min(column + MOST_AT_ONCE, end)
                totals[row : row + at_once] += self.outcomes(*some, halt).sum(axis=1, dtype=float)
        return totals / (end - first)

    def with_confidence(self, outcomes: Longs) -> Longs:
        """What each row reaches at least."""
        return np.sort(outcomes)[..., self._may_fail]

    def race(
        self, sets: Batch, stages: Sequence[int], fewest: int, halt: Halt | None = None
    ) -> Iterator[tuple[Longs, Floats]]:
        """The best quarter goes on to each further stage. Yields their places and means, the best first."""
        places, totals, seen = np.arange(sets.size), np.zeros(sets.size), 0
        for draws in stages if self.draws else [1]:
            kept = slice(max(fewest, len(places) // 4) if seen else None)
            places, some = places[kept], sets
            if seen:
                some = batch_of(sets.parent, [sets.flips_of(place) for place in places.tolist()])
            totals, seen = totals[kept] + (draws - seen) * self.means(some, seen, draws, halt), draws
            order = np.argsort(-totals, kind="stable")
            places, totals = places[order], totals[order]
            yield places, totals / seen


def may_fail(draws: int, confidence: float) -> int:
    needed = draws * confidence + MARGIN * math.sqrt(draws * confidence * (1 - confidence))
    return draws - min(max(math.ceil(needed), 1), draws)


def search_draws(
    problem: Problem, rng: np.random.Generator, size: int = 0
) -> tuple[Graph, Draws | None, float]:
    """What an `Estimator` takes for a search. By default, as many draws as it can afford or needs."""
    if not (uncertainty := problem.uncertainty):
        return problem.graph, None, 0
    affordable = LANES * min(max(SEARCH_READS // problem.graph.elements, 1), MOST_GROUPS)
    draws = new_draws(uncertainty.ranges, rng, size or max(affordable, fewest_draws(problem)))
    return problem.graph, draws, uncertainty.confidence or 0


def fewest_draws(problem: Problem) -> int:
    """That can show the confidence."""
    confidence = (problem.uncertainty and problem.uncertainty.confidence) or 0
    return LANES * math.ceil(1.5 * MARGIN**2 / (1 - confidence) / LANES)
