"""The best plan against a list of shocks, or under draws: which searches get the time."""

from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from dltm_gpu.base.halt import Halted
from dltm_gpu.proof.waiting import SolverFailed
from dltm_gpu.questions.protect.draws import search_on_draws
from dltm_gpu.questions.protect.problem import Levels, ProtectionProblem
from dltm_gpu.questions.protect.proof import MOST_MODELLED, model_size, prove
from dltm_gpu.questions.protect.reduction import ReducedRun
from dltm_gpu.questions.protect.rounds import anneal
from dltm_gpu.questions.protect.rules import by_neighbours
from dltm_gpu.questions.protect.scenarios import Scenarios
from dltm_gpu.search.limits import MOVES_A_SECOND
from dltm_gpu.search.run import Run, SubproblemRun
from dltm_gpu.search.settings import default_seconds
from dltm_gpu.search.team import share_out, side_by_side

SHARE_BEFORE, SHARE_FOR_THE_BOUND, SHARE_FOR_A_PROOF, SHARE_FOR_FIXED = 0.15, 0.15, 0.5, 0.08
MODELLED_A_SECOND, PROVEN_A_SECOND, TINY = 20_000, 2000, 300
"""Vertices and arcs. `auto` asks CP-SAT where its share of the time may give a bound, and at once if tiny."""


class Planner(NamedTuple):
    threads: int
    rng: np.random.Generator
    is_exact: bool

    def search(self, whole: Run, problem: ProtectionProblem, starts: list[Levels]) -> None:
        """It offers an answer, however short the time."""
        run = ReducedRun(whole, problem)
        problem, utmost, nothing = run.problem, run.problem.utmost, 0 * run.problem.utmost
        starts = [np.minimum(start[run.items], utmost) for start in starts]
        cheapest = problem.cost[utmost > 0].min(initial=2**62)
        if problem.target is not None and problem.at_worst().saved(nothing) >= problem.target:
            run.offer(nothing, problem.target)
            run.prove(0)
        elif problem.target:  # It is only posed if all that is allowed suffices.
            run.offer(utmost if problem.uncertainty else Scenarios(problem).trimmed(utmost), problem.target)
            run.prove(None if problem.uncertainty else int(cheapest))
        elif not problem.uncertainty:
            run.offer(nothing, problem.saved(nothing))
            run.prove(problem.saved(utmost if cheapest <= problem.most_cost else nothing))
        elif cheapest > problem.most_cost or not problem.total_value:
            whole.stop("optimal")
        with suppress(Halted):
            if not problem.uncertainty:
                self._with_known_thresholds(run, starts)
            elif "optimal" not in (run.stopped, whole.stopped):
                starts, further = [*starts, by_neighbours(problem)], partial(self._for_low_thresholds, run)
                search_on_draws(run, problem, starts, further, self.threads, self.rng)
        if run.seeds is None:
            run.offer(nothing, 0)

    def _for_low_thresholds(self, run: ReducedRun) -> list[Levels]:
        """Starts for a search on draws."""
        problem, found = run.problem, []
        assert problem.uncertainty
        for position in (0.1, 0.4) if len(problem.shocks[0]) and not run.over() else ():
            fixed = problem.with_thresholds(problem.uncertainty.ranges.at(position))
            self.search(own := SubproblemRun(share_out(run, SHARE_FOR_FIXED, 1)[0], fixed), fixed, [])
            found.append(own.answer())
        return found

    def _with_known_thresholds(self, run: ReducedRun, starts: list[Levels]) -> None:
        problem, size, left = run.problem, model_size(run.problem), run.seconds_left()
        for start in starts:
            run.offer(start, problem.saved(start))
        seconds = left if run.mutation_limit is None else 0
        if self.is_exact or size <= TINY or (size <= PROVEN_A_SECOND * seconds and not problem.is_simple):
            first = min(default_seconds(problem.graph), 0.02 + size / MODELLED_A_SECOND, SHARE_BEFORE * left)
            by_count = None, min(int(first * MOVES_A_SECOND), run.mutations_left())
            self._anneal(run, run.part(*by_count) if _repeats(run) else run.part(first, run.mutation_limit))
            self._prove(run, size, 1 if self.is_exact else SHARE_FOR_A_PROOF)
        elif seconds > 2 and size <= MODELLED_A_SECOND * SHARE_FOR_THE_BOUND * seconds:
            self._anneal(run, share_out(run, 1 - SHARE_FOR_THE_BOUND, 1)[0])
            self._prove(run, size, 1)
        if run.time_limit or run.mutation_limit is not None:
            self._anneal(run, share_out(run, 1, 1)[0])

    def _anneal(self, run: ReducedRun, part: Run) -> None:
        if not run.over():
            side_by_side([lambda own: anneal(own, run.problem, self.threads, self.rng)], [part])

    def _prove(self, run: ReducedRun, size: int, share: float) -> None:
        part = run.part(share * run.seconds_left(), None) if run.time_limit else run
        threads, is_brief = 1 if _repeats(run) else self.threads, _repeats(run) and not self.is_exact
        try:
            if size > MOST_MODELLED:
                limit = f"A proof takes at most {MOST_MODELLED:,} vertices and arcs"
                run.notices.append(f"{limit}, and {size:,} are left here.")
            elif not run.cut_short():
                prove(part, run.problem, threads, self.rng, is_brief)
        except ImportError as error:
            run.notices.append(str(SolverFailed(error)))


def _repeats(run: Run) -> bool:
    return run.time_limit is None and run.mutation_limit is not None
