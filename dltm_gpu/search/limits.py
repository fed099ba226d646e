"""The clock, the counters and the flag that end some work. Its threads share them."""

import math
import threading
from time import perf_counter

from dltm_gpu.base.halt import Halt, new_halt

MOVES_A_SECOND = 300_000


class Limits:
    def __init__(
        self,
        time: float | None = None,
        mutations: int | None = None,
        spent: float = 0,
        whole: "Limits | None" = None,
    ) -> None:
        """`spent` seconds have gone already. A share of a `whole` also ends when that does."""
        self.time_limit, self.mutation_limit, self._whole = time, mutations, whole
        self.mutations = self.evaluations = 0
        self.stopped: str | None = None
        self.notices: list[str] = whole.notices if whole else []
        self.halt: Halt = whole.halt if whole else new_halt()
        self._started, self._lock = perf_counter() - spent, threading.RLock()

    def part(self, time: float | None, mutations: int | None) -> "Limits":
        return Limits(time, mutations, 0, self)

    def hand_in(self) -> None:
        """Give the whole what this part has found."""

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
            if self._whole is None:
                self.halt[0] = 1

    def over(self) -> bool:
        """Whether the search must end now."""
        if self.mutations_left() <= 0:
            self.stop("mutations")
        return self.cut_short()

    def cut_short(self) -> bool:
        """Whether work that costs no mutations must end too."""
        if self._whole and self._whole.cut_short():
            return True
        if self.seconds_left() <= 0:
            self.stop("time")
        return self.stopped is not None

    def spend(self, mutations: int, evaluations: int) -> None:
        with self._lock:
            self.mutations += mutations
            self.evaluations += evaluations
        if self._whole:
            self._whole.spend(mutations, evaluations)
