"""Rounds of adding the cuts that the relaxation's answer violates, and solving it again."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import suppress
from functools import cached_property, partial
from math import inf
from time import perf_counter
from typing import TypeVar

import numpy as np

from dltm_gpu.base.halt import Halt, new_halt
from dltm_gpu.base.teamwork import in_the_background
from dltm_gpu.model.graph import Floats, Longs, Mask
from dltm_gpu.model.problem import Problem
from dltm_gpu.proof.relaxation.cores import short_cores
from dltm_gpu.proof.relaxation.formulation import Formulation
from dltm_gpu.proof.relaxation.patches import SIZE, short_patches
from dltm_gpu.proof.relaxation.program import Certificate, Point, Rows, certified, improve, stacked
from dltm_gpu.proof.relaxation.walks import MOST_ROUNDS, VIOLATION, opposite_arcs, short_chains, short_cycles
from dltm_gpu.proof.waiting import POLL_SECONDS, SolverFailed, attend
from dltm_gpu.search.run import Run, SubRun

PATIENCE = 5
"""A cut goes once it has been slack for so many rounds."""
SHORT = 5
"""One with so few entries stays: without those on pairs, the answer swings from round to round."""

MOST_ROOTS, MOST_ARCS = 100_000, 500_000

Found = TypeVar("Found")

MOST_ENTRIES, ENTRIES_A_SECOND = 3_000_000, 150_000
"""Of all cuts together; and for each second that there is, so that several rounds fit."""
FIRST_STEPS, MOST_EFFORT = 200, 12
SLOW_GAIN, NO_GAIN = 2e-3, 1e-4
"""Shares of the bound. After a slow round all parts work harder."""
GAIN_WITHOUT_WALKS = 0.01
MOST_STALLS = 10
GRACE_SECONDS = 0.2


class Relaxation:
    """As it stands: its cuts, its last answer, and the best bound that it has proven."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.formulation = formulation = Formulation(problem)
        self.certificate = Certificate(0, np.zeros(formulation.nothing))
        self._rng = rng
        self.values = np.zeros(formulation.nothing)
        self._cuts = formulation.base.only(np.zeros(0, int))
        self._of_base, self._of_cuts = np.zeros(formulation.base.size), np.zeros(0)
        self._slack_for = np.zeros(0, int)
        self._fingerprint = rng.random(formulation.nothing)

    def rows(self) -> Rows:
        return stacked(self.formulation.base, self._cuts)

    def binding(self) -> Rows:
        return self._cuts.only(self._of_cuts > 0)

    def add(self, found: Rows, most_entries: int) -> None:
        """Where room is short, the most violated come in, and slack ones go at once."""
        is_slack = (self._of_cuts <= 0) & (self._cuts.matrix @ self.values > self._cuts.least + VIOLATION)
        slack_for = (self._slack_for + 1) * is_slack
        is_crowded = self._cuts.matrix.nnz + found.matrix.nnz > most_entries
        is_short = np.diff(self._cuts.matrix.indptr) <= SHORT
        kept = slack_for < 1 if is_crowded else is_short | (slack_for < PATIENCE)
        old = self._cuts.only(kept)
        if is_crowded:
            found = self._worst(found, max(most_entries - old.matrix.nnz, most_entries // 20))
        cuts, zeros = stacked(old, found), np.zeros(found.size, int)
        marks = np.round(cuts.matrix @ self._fingerprint + cuts.least * np.pi, 10)
        distinct = np.sort(np.unique(marks, return_index=True)[1])
        self._cuts = cuts.only(distinct)
        self._slack_for = np.append(slack_for[kept], zeros)[distinct]
        self._of_cuts = np.append(self._of_cuts[kept], zeros)[distinct]

    def solve(self, steps: int, threads: int, stop: Callable[[], bool]) -> None:
        own = self.formulation
        rows, multipliers = self.rows(), np.append(self._of_base, self._of_cuts)
        # A column that no row asks for stays 0, and then many rows hold by themselves.
        used = np.bincount(rows.matrix.indices[rows.matrix.data > 0], minlength=own.nothing) > 0
        narrow = Rows(rows.matrix[:, used], rows.least)
        needed = narrow.matrix.minimum(0).sum(axis=1) < narrow.least
        if not (used.any() and needed.any()) or stop():
            return
        start = Point(self.values[used], multipliers[needed])
        try:
            found = improve(own.objective[used], narrow.only(needed), start, steps, threads, stop)
        except Exception as error:  # It uses modules that are below OR-Tools' stable interface.
            raise SolverFailed(error) from error
        self.values, multipliers = np.zeros(own.nothing), np.zeros(rows.size)
        self.values[used], multipliers[needed] = found
        self._of_base, self._of_cuts = np.split(multipliers, [own.base.size])
        certificate = certified(own.objective, rows.only(needed), found.multipliers)
        self.certificate = max(self.certificate, certificate, key=lambda each: each.floor)

    def _worst(self, found: Rows, entries: int) -> Rows:
        sizes = np.diff(found.matrix.indptr)
        depth = (found.least - found.matrix @ self.values) / np.sqrt(np.maximum(sizes, 1))
        order = np.argsort(-depth * self._rng.uniform(0.8, 1, found.size))
        return found.only(order[np.cumsum(sizes[order]) <= entries])


class Separation:
    """Finds the cuts that a fractional answer violates."""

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
            return short_cycles(needs, length, room, roots, halt)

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


def tighten(run: Run, threads: int, rng: np.random.Generator, share: float = 1) -> Relaxation | None:
    """Prove better bounds for that share of the run's time, or until they no longer move.

    On millions of arcs one step takes seconds, so if the run ends it is left behind, and None is returned.
    So it is, with a notice, if the solver fails.
    """
    bounds, until = deque[int](), inf
    sub_run = SubRun(run, run.time_limit and share * run.seconds_left(), None)
    rounds = in_the_background(lambda: _rounds(sub_run, threads, rng, bounds.append))
    while True:
        has_ended = bool(wait([rounds], POLL_SECONDS).done)
        while bounds:
            run.prove(bounds.popleft())
        if has_ended and isinstance(rounds.exception(), SolverFailed):
            run.notices.append(str(rounds.exception()))
            return None
        if has_ended:
            return rounds.result()
        if perf_counter() > until:
            return None
        if run.cut_short():
            until = min(until, perf_counter() + GRACE_SECONDS)


def _rounds(run: Run, threads: int, rng: np.random.Generator, prove: Callable[[int], None]) -> Relaxation:
    relaxation = Relaxation(run.problem, rng)
    formulation = relaxation.formulation
    separation = Separation(formulation, threads, rng, run.cut_short)
    entries = int(min(MOST_ENTRIES, ENTRIES_A_SECOND * run.seconds_left()))
    least = effort = stalls = 0
    with_walks = formulation.has_idle
    seconds = min(run.seconds_left() / 4, 0.05 + 1e-4 * formulation.needs.n)
    while stalls < MOST_STALLS and not run.cut_short():
        found = list(separation.dense_sets(relaxation.values, effort, seconds))
        if with_walks and not run.cut_short():
            found += separation.walks(relaxation.values, seconds / 2)
        if run.cut_short():
            break
        relaxation.add(stacked(*found), entries)
        since = perf_counter()
        relaxation.solve(int(FIRST_STEPS * 1.3**effort), threads, run.cut_short)
        seconds = min(run.seconds_left() / 4, max(perf_counter() - since, 0.02 * 1.3**effort))
        gain, least = relaxation.certificate.least - least, relaxation.certificate.least
        prove(formulation.score_of(least))
        # Dense sets alone make a small program, so they go first for as long as they pay.
        with_walks = with_walks or gain < max(1, GAIN_WITHOUT_WALKS * least)
        effort = min(effort + (gain < max(1, SLOW_GAIN * least)), MOST_EFFORT)
        stalls = stalls + 1 if gain < max(1, NO_GAIN * least) else 0
    return relaxation


def warm_up_round(toy: Problem) -> None:
    """Compile or load all that `tighten` runs."""
    relaxation = Relaxation(toy, rng := np.random.default_rng(0))
    separation, values = Separation(relaxation.formulation, 1, rng, lambda: False), relaxation.values
    found = stacked(*separation.dense_sets(values, 0, inf), *separation.walks(values, inf))
    relaxation.add(found, MOST_ENTRIES)
    with suppress(SolverFailed):  # The run itself says so.
        relaxation.solve(1, 1, lambda: False)
