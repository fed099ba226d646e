"""Protecting against the worst seeds. Planning and `solve` take turns, and each attack becomes a scenario.

What the best plan leaves after only some of the attacks is a bound, whether or not those are the worst.
"""

import hashlib
import math
from dataclasses import replace

import numpy as np

from dltm_gpu.model.graph import Indices, Mask, indices
from dltm_gpu.model.problem import Problem
from dltm_gpu.proof.bounds import cheap_bound
from dltm_gpu.proof.enumeration import LEAST_SET_WORK, enumerate_sets
from dltm_gpu.proof.exact import exact
from dltm_gpu.questions.protect.problem import Immunity, Levels, ProtectionProblem
from dltm_gpu.questions.protect.search import Planner
from dltm_gpu.search.auto import auto
from dltm_gpu.search.records import Step
from dltm_gpu.search.run import Run, SubproblemRun
from dltm_gpu.search.settings import Settings
from dltm_gpu.search.team import share_out

ENUMERATED_A_SECOND, ALWAYS_ENUMERATED, FEW_SETS = 2e9, 2e8, 5e7
"""Sets × vertices and arcs."""
SHARE_A_PLAN, SHARE_AN_ATTACK, SHARE_AT_THE_END = 0.06, 0.015, 0.15
FIRST_EFFORT = 0.1
"""Of the share for a plan. It doubles whenever a plan withstands its attack."""
MUTATIONS_AN_ATTACK = 20_000
"""Where nothing limits the run."""


class Attacker:
    def __init__(self, count: int, may_start: Mask, planner: Planner) -> None:
        self._count, self._may_start, (self._threads, self._rng, _) = count, may_start, planner
        self.found: list[Indices] = []
        self.proven: set[bytes] = set()
        """The plans whose worst attack is known to be among those."""

    def attack(self, limits: Run, problem: ProtectionProblem, levels: Levels, is_exact: bool = False) -> bool:
        """It keeps what it finds if that is worse than any attack before, and returns which."""
        graph, none = problem.under(levels).graph, indices([])
        allowed = self._may_start & (levels == 0 if isinstance(problem, Immunity) else True)
        by_value = indices(np.flatnonzero(allowed)[np.argsort(-graph.value[allowed], kind="stable")])
        if len(largest := by_value[: self._count]) == len(by_value):
            self.found += [largest] * (not any(np.array_equal(own, largest) for own in self.found))
            self.proven.add(_key(problem, levels))
            return self.found[-1] is largest
        is_unlimited = limits.time_limit is None and limits.mutation_limit is None
        part = limits.part(None, MUTATIONS_AN_ATTACK) if is_unlimited and not is_exact else limits
        # An attack that is cut short flatters the plan, so a few sets are all tried, whatever the time.
        is_small = math.comb(len(by_value), self._count) * max(graph.elements, LEAST_SET_WORK) <= FEW_SETS
        seeding = Problem(graph, self._count, None, none, allowed)
        run = Run(seeding, None, MUTATIONS_AN_ATTACK) if is_small else SubproblemRun(part, seeding)
        before = max((run.count_and_offer(seeds[allowed[seeds]]) for seeds in self.found), default=-1)
        run.count_and_offer(largest)
        run.prove(cheap_bound(seeding))
        work = max(ENUMERATED_A_SECOND * min(run.planned_seconds(1), 5), ALWAYS_ENUMERATED)
        if not run.cut_short():
            enumerate_sets(run, self._threads, work)
        if not run.over():
            settings = Settings(run.answer(), self._threads, None, None, None, np.empty(0), self._rng)
            (exact if is_exact else auto)(run, settings)
        if run.best == run.bound:
            self.proven.add(_key(problem, levels))
        self.found += [np.sort(run.answer())] * ((run.best or 0) > before)
        return (run.best or 0) > before

    def posed(self, problem: ProtectionProblem) -> ProtectionProblem:
        return replace(problem, shocks=tuple(self.found))

    def is_proven(self, problem: ProtectionProblem, levels: Levels) -> bool:
        return _key(problem, levels) in self.proven


def _key(problem: ProtectionProblem, levels: Levels) -> bytes:
    return hashlib.sha256(problem.graph.threshold.tobytes() + levels.tobytes()).digest()


class Turns:
    """The run's answer is the best of the plans that have been attacked, by all attacks so far."""

    def __init__(self, run: Run, problem: ProtectionProblem, attacker: Attacker, share: float) -> None:
        self._run, self._problem, self._attacker, self._share = run, problem, attacker, share
        self._plans: list[Levels] = []
        self._bound: int | None = None

    def play(self, starts: list[Levels], planner: Planner) -> None:
        run, problem, effort = self._run, self._problem, FIRST_EFFORT
        for levels in [*starts, *[problem.utmost] * bool(problem.target)]:
            self._attacked(levels, SHARE_AN_ATTACK)
        while run.seeds is not None and not run.over():
            is_quick = self._attacker.is_proven(problem, run.seeds)  # Then the last attacks will be too.
            is_late = run.done() > (1 - SHARE_AN_ATTACK if is_quick else self._share - SHARE_AT_THE_END)
            if run.best != self._bound and not is_late:
                posed = self._attacker.posed(problem)
                planning = SubproblemRun(self._part(effort * SHARE_A_PLAN), posed)
                planner.search(planning, posed, [run.seeds])
                bound = planning.bound
                if self._bound is None or (bound is not None and problem.is_better(self._bound, bound)):
                    self._bound = bound
                if self._attacked(planning.answer(), max(effort, 1) * SHARE_AN_ATTACK):
                    continue
                effort *= 2
                if run.best != self._bound and (run.time_limit or run.mutation_limit):
                    continue
            # The best plan may only seem so, for having been attacked too briefly.
            is_worse = self._attacked(run.answer(), SHARE_AT_THE_END / 2, planner.is_exact)
            if not is_worse or run.done() > self._share:
                return

    def end(self, others: list[tuple[ProtectionProblem, Levels]]) -> None:
        """These are attacked too, so that their figures are of their own worst seeds."""
        for left, (problem, levels) in zip(range(len(others), 0, -1), others, strict=True):
            if not (self._run.cut_short() or self._attacker.is_proven(problem, levels)):
                share = min((1 - self._share) / len(others), (1 - self._run.done()) / left)
                self._attacker.attack(self._part(share), problem, levels)
        self._choose()
        self._run.prove(self._bound)

    def thin(self) -> None:
        """Drop the parts of the best plan that no attack needs, where that can be proven."""
        run, problem = self._run, self._problem
        for item in np.flatnonzero(run.answer() * problem.free()) if problem.target is None else ():
            lean = run.answer() * (np.arange(len(problem.allowed)) != item)
            is_proven = self._attacker.is_proven(problem, run.answer())
            if is_proven and not run.cut_short() and self._attacker.posed(problem).saved(lean) == run.best:
                self._attacker.attack(self._part(SHARE_AN_ATTACK), problem, lean)
                self._plans[:0] = [lean] * self._attacker.is_proven(problem, lean)
                self._choose()

    def _part(self, share: float) -> Run:
        """Of the whole run."""
        return share_out(self._run, min(share / max(1 - self._run.done(), 1e-9), 0.7), 1)[0]

    def _attacked(self, levels: Levels, share: float, is_exact: bool = False) -> bool:
        """Whether a worse attack was found."""
        is_open = not self._attacker.is_proven(self._problem, levels)
        is_worse = is_open and self._attacker.attack(self._part(share), self._problem, levels, is_exact)
        self._plans += [levels] * (not any(np.array_equal(own, levels) for own in self._plans))
        self._choose()
        return is_worse

    def _choose(self) -> None:
        """A new attack can spoil the earlier answers."""
        run, trial = self._run, Run(problem := self._attacker.posed(self._problem))
        for levels in self._plans:
            trial.offer(levels, problem.saved(levels))
        if trial.best != run.best:
            earlier = [step for step in run.history if problem.is_better(trial.best, step.best)]
            latest = [Step(run.seconds(), run.mutations, own.best) for own in trial.history[-1:]]
            run.history = earlier + latest
        run.seeds, run.best = trial.seeds, trial.best
