"""One run of a search: its limits, its counters and its best answer, shared by all of its threads."""

import math
import threading
from time import perf_counter
from typing import NamedTuple

from dltm_gpu.base.errors import REPORT_IT
from dltm_gpu.base.halt import new_halt
from dltm_gpu.model.graph import Indices, indices
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import active_value

MOVES_A_SECOND = 300_000


class Step(NamedTuple):
    """The moment at which a search found a better answer."""

    seconds: float
    mutations: int
    best: float


class Proof(NamedTuple):
    """The moment at which a better bound was proven."""

    seconds: float
    bound: float


class Guarantee(NamedTuple):
    """With that probability, the answer's mean is at least that share of the best possible."""

    share: float
    probability: float


class Run:
    def __init__(
        self, problem: Problem, time: float | None = None, mutations: int | None = None, spent: float = 0
    ) -> None:
        """`spent` seconds have gone already."""
        self.problem = problem
        self.time_limit = time
        self.mutation_limit = mutations
        self.bound: int | None = None
        """Proven; the run stops when its best answer meets it."""
        self.trusts_bounds = True
        self.seeds: Indices | None = None
        self.best: float | None = None
        """The problem's score of `seeds`."""
        self.guarantee: Guarantee | None = None
        self.mutations = 0
        self.evaluations = 0
        self.history: list[Step] = []
        self.proofs: list[Proof] = []
        self.notices: list[str] = []
        self.stopped: str | None = None
        self.halt = new_halt()
        self.is_detour = False
        """Whether its problem is not the one that the backends were opened for."""
        self._started = perf_counter() - spent
        self._lock = threading.RLock()

    def answer(self) -> Indices:
        """The best seeds so far. Every search offers some before anything asks for them."""
        assert self.seeds is not None
        return self.seeds

    def standing(self) -> tuple[Indices | None, float | None]:
        """The best seeds and their score, while other threads may be offering."""
        with self._lock:
            return self.seeds, self.best

    def seconds(self) -> float:
        return perf_counter() - self._started

    def seconds_left(self) -> float:
        return math.inf if self.time_limit is None else self.time_limit - self.seconds()

    def mutations_left(self) -> int:
        return 2**62 if self.mutation_limit is None else self.mutation_limit - self.mutations

    def mutations_a_slice(self) -> int:
        """So few that a schedule that follows `done` moves in small steps."""
        return max(0, min(self.mutations_left(), 1 + (self.mutation_limit or 2**62) // 32))

    def planned_seconds(self, threads: int) -> float:
        """What is left, with a guess for a limit on mutations."""
        return min(self.seconds_left(), self.mutations_left() / threads / MOVES_A_SECOND)

    def done(self) -> float:
        """The share of the limit that is spent."""
        by_time = self.seconds() / self.time_limit if self.time_limit else 0.0
        by_count = self.mutations / self.mutation_limit if self.mutation_limit else 0.0
        return min(1.0, max(by_time, by_count))

    def stop(self, reason: str, *, overrule: bool = False) -> None:
        """The first reason stands, unless a later one must be known."""
        with self._lock:
            self.stopped = reason if overrule else self.stopped or reason
            self.halt[0] = 1

    def over(self) -> bool:
        """Whether the search must end now."""
        if self.mutations_left() <= 0:
            self.stop("mutations")
        return self.cut_short()

    def cut_short(self) -> bool:
        """Whether work that costs no mutations must end too."""
        if self.seconds_left() <= 0:
            self.stop("time")
        return self.stopped is not None

    def spend(self, mutations: int, evaluations: int) -> None:
        with self._lock:
            self.mutations += mutations
            self.evaluations += evaluations

    def offer(self, seeds: Indices, value: float) -> None:
        """Keep `seeds`, whose Φ is `value`, if they are a valid answer and the best so far."""
        score = self.problem.score(seeds, value)
        with self._lock:
            if score is not None and self.problem.is_better(score, self.best):
                self.seeds, self.best = indices(seeds).copy(), score
                self.history.append(Step(self.seconds(), self.mutations, score))
                self.prove(None)

    def count_and_offer(self, seeds: Indices) -> int:
        """Offer seeds whose Φ is not known yet; returns it."""
        value = active_value(self.problem.graph, seeds)
        self.offer(seeds, value)
        return value

    def prove(self, bound: int | None) -> None:
        """Keep `bound` if it is the tightest so far."""
        with self._lock:
            is_tighter = self.bound is None or self.problem.is_better(self.bound, bound)
            if bound is not None and is_tighter and self.trusts_bounds:
                self.bound = bound
                self.proofs.append(Proof(self.seconds(), bound))
            if self._contradicts(self.bound):
                self.distrust_bounds()
            if self.bound is not None and self.bound == self.best:
                self.stop("optimal")

    def distrust_bounds(self) -> None:
        """A solver has erred, so all but the first bound go, which is our own. No later one is taken."""
        with self._lock:
            self.proofs = [proof for proof in self.proofs[:1] if not self._contradicts(proof.bound)]
            self.bound, self.trusts_bounds = int(self.proofs[0].bound) if self.proofs else None, False
            self.notices.append(
                "An answer contradicted a bound, so that bound is dropped. The answer is recounted, and "
                f"holds. {REPORT_IT}"
            )

    def _contradicts(self, bound: float | None) -> bool:
        """Under uncertainty a score is only an estimate."""
        return bound is not None and not self.problem.uncertainty and self.problem.is_better(self.best, bound)


class Leg(Run):
    """A share of a run, for one thread. It starts from the run's best answer and ends when the run does."""

    def __init__(self, run: Run, time: float | None, mutations: int | None) -> None:
        super().__init__(run.problem, time, mutations)
        self.seeds, self.best, self.bound, self.halt = run.seeds, run.best, run.bound, run.halt
        self._whole, self.notices, self.is_detour = run, run.notices, run.is_detour
        self._value = 0.0

    def stop(self, reason: str, *, overrule: bool = False) -> None:
        self.stopped = reason

    def cut_short(self) -> bool:
        return self._whole.cut_short() or super().cut_short()

    def spend(self, mutations: int, evaluations: int) -> None:
        super().spend(mutations, evaluations)
        self._whole.spend(mutations, evaluations)

    def offer(self, seeds: Indices, value: float) -> None:
        before = self.best
        super().offer(seeds, value)
        if self.best != before:
            self._value = value
            # Without a clock the answer must not depend on which thread is first, so it waits for `hand_in`.
            if self._whole.time_limit is not None:
                self.hand_in()

    def prove(self, bound: int | None) -> None:
        super().prove(bound)
        if bound is not None:
            self._whole.prove(bound)

    def hand_in(self) -> None:
        if self.history:
            self._whole.offer(self.answer(), self._value)


class Detour(Leg):
    """All that is left of a run, spent on another problem. Its answers stay with it."""

    def __init__(self, run: Run, problem: Problem) -> None:
        super().__init__(
            run, run.time_limit and run.seconds_left(), run.mutation_limit and run.mutations_left()
        )
        self.problem, self.seeds, self.best, self.bound = problem, None, None, None
        self.is_detour = True

    def prove(self, bound: int | None) -> None:
        Run.prove(self, bound)

    def hand_in(self) -> None:
        pass
