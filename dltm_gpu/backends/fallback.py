"""A GPU whose work the CPU takes over if it fails or is slower. Both give the same counts."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from time import perf_counter
from typing import Any, cast

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.draws import Draws
from dltm_gpu.backends.exposure import Tipping
from dltm_gpu.backends.lanes import LANES
from dltm_gpu.backends.protocol import Answer, Backend, Batch
from dltm_gpu.base.errors import cause_of
from dltm_gpu.base.halt import Halt, Halted
from dltm_gpu.base.wording import option
from dltm_gpu.model.graph import Graph, Indices, Longs

_gpu_wins: dict[tuple[object, ...], bool] = {}
"""For each size of network and shape of call. It outlasts the backends, which may live for one call."""
GROWTH = 8

Trial = Callable[[Backend, int], int]
"""It does a part of a call, of about so many cascades, and returns how many."""


class Lost(Halted):
    """Replicas, a breeder or a messenger went with their GPU. The search may open others."""


class Fallback:
    def __init__(self, device: Backend, graph: Graph, threads: int, has_rival: bool = False) -> None:
        """With a rival, the CPU gets the work at which it is faster."""
        self._device = self._current = device
        self._graph, self._threads, self.cause, self.has_rival = graph, threads, "", has_rival
        self._cpu = CpuBackend(graph, threads)
        self.name, self.preferred_batch, self.notices = device.name, device.preferred_batch, device.notices

    def spread(self, batch: Batch, halt: Halt | None = None) -> Longs:
        def trial(backend: Backend, cascades: int) -> int:
            return len(backend.spread(batch.part(0, cascades), halt))

        return self._faster(("spread",), batch.size, 1, trial).ask(lambda on: on.spread(batch, halt))

    def sample(self, batch: Batch, draws: Draws, halt: Halt | None = None) -> Longs:
        def trial(backend: Backend, cascades: int) -> int:
            some = batch.part(0, -(-cascades // draws.size))
            return backend.sample(some, draws.part(0, cascades), halt).size

        kind = "sample", bool(len(draws.cuts))
        return self._faster(kind, batch.size, draws.size, trial).ask(lambda on: on.sample(batch, draws, halt))

    def tipping(self, seeds: Indices, strata: Indices, draws: Draws, halt: Halt | None = None) -> Tipping:
        def trial(backend: Backend, cascades: int) -> int:
            backend.tipping(seeds, strata, some := draws.part(0, cascades), halt)
            return some.size

        faster = self._faster(("tipping",), 1, draws.size, trial)
        return faster.ask(lambda on: on.tipping(seeds, strata, draws, halt))

    def keep_if_faster(self, seconds: Callable[[Backend], float]) -> None:
        """For a search whose state stays on one of the two."""
        if self.has_rival and self._current is self._device:
            with suppress(Halted):
                if self.or_lose(lambda: seconds(self._device)) > seconds(self._cpu):
                    self._take_over(f"The CPU was faster at this. {_insisting()}")

    def keep(self, opener: Callable[..., Answer], *arguments: Any) -> Answer:
        return cast(Answer, _Guarded(self, self.or_lose(lambda: self._current.keep(opener, *arguments))))

    def close(self) -> None:
        self._current.close()
        self._cpu.close()

    def _faster(self, kind: tuple[object, ...], sets: int, draws: int, trial: Trial) -> Backend:
        """The CPU if it wins at such a call, and else this backend."""
        if self.has_rival and self._current is self._device and sets and draws:
            graph, sizes = self._graph, (sets.bit_length() // 2, draws.bit_length() // 2)
            shape = (graph.n, graph.elements, graph.deadline, self._threads, *kind, *sizes)
            with suppress(Lost):
                if shape not in _gpu_wins:
                    fewest = LANES * self._threads
                    race = partial(gpu_wins, self._device, self._cpu, trial, fewest, sets * draws)
                    _gpu_wins[shape] = self.or_lose(race)
                if not _gpu_wins[shape]:
                    self.notices = (f"The CPU was faster at some batches, and took them. {_insisting()}",)
                    return self._cpu
        return self

    def ask(self, question: Callable[..., Answer], *arguments: Any) -> Answer:
        with suppress(Lost):
            return self.or_lose(lambda: question(self._current, *arguments))
        return question(self._current, *arguments)

    def or_lose(self, work: Callable[[], Answer]) -> Answer:
        try:
            return work()
        except Halted:
            raise
        except Exception as error:  # CuPy and the driver fail in many ways.
            if self._current is not self._device:
                raise
            self._take_over(cause_of(error))
            raise Lost from error

    def _take_over(self, cause: str) -> None:
        with suppress(Exception):
            self._device.close()
        self._current, self.cause = self._cpu, cause
        self.name, self.preferred_batch = self._cpu.name, self._cpu.preferred_batch
        self.notices = (f"The GPU was dropped, and the CPU did the rest. {self.cause}",)


def _insisting() -> str:
    return f"{option('backend', 'cuda')} uses the GPU all the same."


class _Guarded:
    """Passes each call on to replicas, a breeder or a messenger, for as long as its backend is there."""

    def __init__(self, fallback: Fallback, guarded: object) -> None:
        self._fallback, self._guarded, self._place = fallback, guarded, fallback.name

    def __getattr__(self, method: str) -> Callable[..., Any]:
        if self._fallback.name != self._place:
            raise Lost
        return lambda *arguments: self._fallback.or_lose(lambda: getattr(self._guarded, method)(*arguments))


def least_seconds(work: Callable[[], object]) -> float:
    """Of two tries, since the first may compile or allocate."""
    times = []
    for _ in range(2):
        since = perf_counter()
        work()
        times.append(perf_counter() - since)
    return min(times)


def gpu_wins(gpu: Backend, cpu: Backend, trial: Trial, fewest: int, all_of_it: int) -> bool:
    """At a call for `all_of_it` cascades. `fewest` keep the cores busy.

    A GPU is given ever more, until it wins, is full or has taken too long.
    """

    def rate_of(backend: Backend, cascades: int) -> float:
        done: list[int] = []
        return least_seconds(lambda: done.append(trial(backend, cascades))) / done[0]

    on_the_cpu, cascades = rate_of(cpu, fewest), fewest
    while (on_the_gpu := rate_of(gpu, cascades)) >= on_the_cpu:
        if cascades >= min(all_of_it, gpu.preferred_batch) or on_the_gpu * cascades > on_the_cpu * all_of_it:
            return False
        cascades *= GROWTH
    return True
