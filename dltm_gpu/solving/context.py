"""What every question runs in: its threads, backends, compiled code, clock, Ctrl-C and notices."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, contextmanager, nullcontext
from time import perf_counter
from typing import Protocol, Self

from dltm_gpu.backends.protocol import Backend
from dltm_gpu.base.cores import usable_cores
from dltm_gpu.base.errors import cause_of
from dltm_gpu.base.halt import Halted
from dltm_gpu.base.wording import Doubt
from dltm_gpu.devices import opening
from dltm_gpu.devices.diagnosis import is_loaded
from dltm_gpu.model.graph import Graph
from dltm_gpu.model.problem import Problem
from dltm_gpu.search.limits import Limits
from dltm_gpu.search.run import Run
from dltm_gpu.search.settings import Settings
from dltm_gpu.solving.compiling import Part, WarmUp
from dltm_gpu.solving.options import Options
from dltm_gpu.solving.solution import Progress

REPORT_SECONDS, NO_TIME = 0.1, 1e-6
"""A search with no time still gives its first answer."""
OVERTIME, EXTRA_SECONDS, GRACE_SECONDS = 0.25, 1.2, 0.4
"""A question may last this share of its time longer, and some seconds. The last of them go to posing it."""
SECONDS_AN_ELEMENT = 2e-8
"""About what one plain cascade takes for a vertex or an arc."""

Report = Callable[[Progress], None]


class RemoteSearch(Protocol):
    """Other machines, which search in this one's place."""

    threads: int
    """Of all that have searched."""

    @property
    def backend(self) -> str: ...

    def prepare(self, problem: Problem) -> None:
        """Do all that need not be on the clock."""

    def search(self, run: Run, settings: Settings) -> None:
        """It may end before the run is over, and even before there is an answer."""


class Context:
    def __init__(self, options: Options, report: Report | None = None, whole: Self | None = None) -> None:
        """The clock starts now. With a `whole`, this is one of several searches for its question."""
        self.options, self.report = options, report or (lambda _: None)
        self.threads = int(options.threads or usable_cores())
        self.time = None if options.time is None else float(options.time)
        """For searching."""
        self.mutations = None if options.mutations is None else int(options.mutations)
        self.notices: list[str] = []
        self.remote: RemoteSearch | None = None
        self._lineage: list[Context] = [self, *(whole._lineage if whole else ())]
        self._since, self._grace, self._is_interrupted = perf_counter(), 0.0 if whole else None, False

    @property
    def is_interrupted(self) -> bool:
        return self._lineage[-1]._is_interrupted

    def interrupt(self) -> None:
        self._lineage[-1]._is_interrupted = True

    @property
    def has_limit(self) -> bool:
        return self.time is not None or self.mutations is not None

    def seconds(self) -> float:
        """Of searching. It begins with the first call, and a little of what came before is not counted."""
        passed = perf_counter() - self._since
        if self._grace is None:
            self._grace = min(passed, GRACE_SECONDS)
        return passed - self._grace

    def seconds_left(self) -> float:
        return NO_TIME if self.is_interrupted else max((self.time or math.inf) - self.seconds(), NO_TIME)

    def keep_back(self, graph: Graph, cascades: float) -> None:
        """For so many cascades to follow, the search leaves what the overtime lacks, up to half its time."""
        if self.options.time and self.time:
            needed = cascades * graph.elements * SECONDS_AN_ELEMENT
            lacking = needed - OVERTIME * self.time - EXTRA_SECONDS / 2
            self.time -= min(max(lacking, 0), self.time / 2)

    def afterwards(self, share: float = 1) -> Limits:
        """For work that follows the search: that share of what a given time has left."""
        if self.options.time is None:
            return Limits()
        until = self._since + (1 + OVERTIME) * float(self.options.time) + EXTRA_SECONDS
        return Limits(max(share * (until - perf_counter()), NO_TIME))

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        since = perf_counter()
        yield
        for context in self._lineage:
            context._since += perf_counter() - since

    def warm_up(self, parts: Sequence[Part]) -> None:
        with self.warming_up(parts, None):
            pass

    @contextmanager
    def warming_up(self, parts: Sequence[Part], later: Part | None) -> Iterator[WarmUp]:
        """Compile or load `parts` now. Meanwhile, and within the block, another process may do `later`."""

        def report(done: float) -> None:
            self.report(Progress("compiling", None, 0, 0.0, done))

        with closing(WarmUp(self.threads, report)) as warm_up:
            with self.off_the_clock():
                warm_up.run(parts, later)
            yield warm_up

    def open(self, graph: Graph, seconds: float, threads: int | None = None) -> Backend:
        """For a search that would take the CPU so long. Loading a GPU is not on the clock."""
        with nullcontext() if is_loaded() else self.off_the_clock():
            return opening.open_for_search(self.options.backend, graph, threads or self.threads, seconds)

    def watch(
        self, limits: Limits, search: Callable[[], object], best: Callable[[], float | None] = lambda: None
    ) -> None:
        """Search on another thread, so that the clock, Ctrl-C and reports of progress never wait for it.

        Whatever fails, an answer that a run has found before is kept.
        """
        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(_keeping_the_answer, limits, search)
            try:
                while not future.done():
                    try:
                        if self.is_interrupted:
                            limits.stop("interrupted")
                        pause = REPORT_SECONDS if limits.cut_short() else limits.seconds_left()
                        wait([future], min(REPORT_SECONDS, pause))
                        state = best(), limits.evaluations, limits.seconds(), limits.done()
                        self.report(Progress("searching", *state))
                    except KeyboardInterrupt:
                        self.interrupt()
            except BaseException:
                self.interrupt()
                raise
            finally:
                limits.stop("finished")
        future.result()
        if self.is_interrupted:
            limits.stop("interrupted", overrule=True)


def _keeping_the_answer(limits: Limits, search: Callable[[], object]) -> None:
    try:
        search()
    except Halted:
        pass
    except Exception as error:
        if not isinstance(limits, Run) or limits.seeds is None or os.environ.get("DLTM_DEBUG"):
            raise
        notice = f"The search failed, and this is its best answer until then. {cause_of(error)}"
        limits.notices.append(Doubt(notice))
        limits.stop("failed", overrule=True)
