"""The search under draws: for the mean on all of them, and for a confidence on the bad ones alone."""

from collections.abc import Callable
from functools import partial

import numpy as np

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.draws import new_draws
from dltm_gpu.backends.lanes import LANES
from dltm_gpu.base.halt import Halt
from dltm_gpu.model.graph import Longs, indices
from dltm_gpu.questions.protect.blame import Outlook
from dltm_gpu.questions.protect.problem import Levels, ProtectionProblem
from dltm_gpu.questions.protect.rebuilding import STEPS_AT_FIRST, Rebuilder
from dltm_gpu.questions.protect.scenarios import Scenarios, drawn_outcomes
from dltm_gpu.search.estimator import fewest_draws, may_fail
from dltm_gpu.search.run import Run, SubproblemRun
from dltm_gpu.search.team import share_out, side_by_side

READS_A_SECOND, LEAST_READS, MOST_DRAWS, MOST_FAILURES = 1_000_000, 1000, 8192, 400
"""Arcs in one pass over the draws, for each second of the run; and what a draw counts for at least."""
SHARE_FOR_STARTS, ROUNDS, PATIENCE = 0.4, 4, 20


class Drawn(Scenarios):
    """The mean counts. The blame comes from other draws each time."""

    mutations, memory = 1, 0.9

    def __init__(self, problem: ProtectionProblem, halt: Halt | None, key: int, reads: float) -> None:
        assert problem.uncertainty
        groups = int(reads // max(problem.graph.elements, LANES * LEAST_READS))
        size, rng = min(LANES * max(groups, 1), MOST_DRAWS), np.random.default_rng(key)
        super().__init__(problem, halt, new_draws(problem.uncertainty.ranges, rng, size))
        self._cpu, self._shock = CpuBackend(problem.graph, 1), self.rows[0]
        self.run(problem.levels_of(indices([])), self._rows_of(np.arange(8)))
        self._affordable = int(np.clip(reads / (4 * LEAST_READS + self.counts[1] / 8), 8, MOST_DRAWS))
        self.rows = self._rows_of(np.arange(self._affordable))

    def _rows_of(self, numbers: Longs) -> Longs:
        return self._shock + numbers[:, None] * [0, 0, 1]

    def outcomes(self, levels: Levels) -> Longs:
        return drawn_outcomes(self.problem.under(levels), self.draws, self._cpu, self.halt)

    def lost(self, outcomes: Longs) -> float:
        return float(outcomes.mean())

    burden = lost

    def blamed(self, outcomes: Longs, rng: np.random.Generator) -> tuple[Longs, float]:
        return self._rows_of(rng.integers(2**31, size=self._affordable)), 0.0

    def trimmed(self, levels: Levels) -> Levels:
        """What these draws do not need, others may."""
        return levels


class BadDraws(Drawn):
    """Those that miss the target with no protection. A plan can only fail in these, and may in a few."""

    def __init__(self, problem: ProtectionProblem, halt: Halt | None, key: int, reads: float) -> None:
        super().__init__(problem, halt, key, reads)
        confidence = (problem.uncertainty and problem.uncertainty.confidence) or 0
        most = min(MOST_FAILURES / (1 - confidence), 20 * LANES * reads / problem.graph.elements)
        bad, size = np.empty(0, np.int64), 0
        while size < fewest_draws(problem) or (size < most and len(bad) < self._affordable):
            more = self.draws._replace(first=size, size=max(size // 2, fewest_draws(problem)))
            is_bad = drawn_outcomes(problem, more, self._cpu, self.halt) > self.allowed_value
            bad, size = np.append(bad, size + np.flatnonzero(is_bad)), size + more.size
        self.rows, self._may_fail = self._rows_of(bad), may_fail(size, confidence)
        self._due_failures = size * (1 - confidence) + 1e-9

    outcomes, trimmed, memory = Scenarios.outcomes, Scenarios.trimmed, 0.0

    def is_met_by(self, levels: Levels) -> bool:
        """With the confidence itself, and no margin for the luck of these draws."""
        return bool(np.count_nonzero(self.outcomes(levels) > self.allowed_value) <= self._due_failures)

    def lost(self, outcomes: Longs) -> float:
        return int(np.sort(outcomes)[-1 - self._may_fail]) if len(outcomes) > self._may_fail else 0

    def burden(self, outcomes: Longs) -> float:
        over = np.maximum(outcomes - self.allowed_value, 0)
        return float(np.count_nonzero(over) + over.sum() / self.problem.total_value)

    def blamed(self, outcomes: Longs, rng: np.random.Generator) -> tuple[Longs, float]:
        return self.rows[outcomes > self.allowed_value], float(self.allowed_value)


def search_on_draws(
    run: Run,
    problem: ProtectionProblem,
    starts: list[Levels],
    further: Callable[[], list[Levels]],
    threads: int,
    rng: np.random.Generator,
) -> None:
    """The first of the starts is the caller's."""
    reads, key = READS_A_SECOND * float(np.clip(run.time_limit or 0, 1, 30)), int(rng.integers(2**62))
    if problem.target and starts[0].any():  # No clock cuts this short.
        run.offer(starts[0], problem.target * BadDraws(problem, None, key, reads).is_met_by(starts[0]))
    workers = [_Worker(problem, run.halt, key, reads, own) for own in rng.spawn(threads)]
    for start in starts:
        workers[0].builder.judged(run, start)
    jobs = [partial(own.work, starts=None) for own in workers]
    side_by_side(jobs, share_out(run, SHARE_FOR_STARTS, threads))
    found = further()
    for left in range(ROUNDS, 0, -1):
        if run.over():
            return
        before, jobs = run.best, [partial(own.work, starts=[run.answer(), *found]) for own in workers]
        side_by_side(jobs, share_out(run, 1 / left, threads))
        if run.best == before and not run.time_limit:
            return
        found = []


class _Worker:
    def __init__(
        self, problem: ProtectionProblem, halt: Halt, key: int, reads: float, rng: np.random.Generator
    ) -> None:
        self._problem, self._rng = problem, rng
        self._new_list = partial(BadDraws if problem.target else Drawn, problem, halt, reads=reads)
        self.builder = Rebuilder(self._new_list(key), rng)

    def work(self, run: Run, starts: list[Levels] | None) -> None:
        """A plan fits the draws that it was made on too well. For a confidence it must pass on new ones."""
        problem, builder = self._problem, self.builder
        own = SubproblemRun(share_out(run, 0.7, 1)[0], problem) if problem.target else run
        if starts:
            plan = min((builder.fitted(own, start) for start in starts), key=builder.badness)
            plan = builder.improved(own, plan, PATIENCE)
        else:
            plan = builder.afresh(own, self._rng.choice([0, 0.5]))
        if problem.target:
            self.builder = builder = Rebuilder(self._new_list(int(self._rng.integers(2**62))), self._rng)
            builder.grown(run, builder.judged(run, plan.levels), problem.most_cost, STEPS_AT_FIRST, Outlook())
