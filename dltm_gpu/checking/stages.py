"""The stages, as their processes run them. Each says what it begins, so that a hang has a name."""

import _thread
import json
import os
import signal
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from dltm_gpu.api.answering import Interrupted
from dltm_gpu.api.network import Network
from dltm_gpu.api.searching import Result, solve
from dltm_gpu.api.sources import generate
from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.cuda.device import Device, Installation, driver_major
from dltm_gpu.backends.cuda.launcher import CudaBackend
from dltm_gpu.backends.fallback import least_seconds
from dltm_gpu.backends.protocol import Backend
from dltm_gpu.base.cores import usable_cores
from dltm_gpu.base.errors import cause_of
from dltm_gpu.base.halt import new_halt
from dltm_gpu.base.wording import counted
from dltm_gpu.checking.schedule import NO_TIME, Row
from dltm_gpu.checking.trials import STEPPING, Trial, started, trials
from dltm_gpu.devices import compiling, opening, self_test
from dltm_gpu.devices.diagnosis import diagnose, open_device
from dltm_gpu.search.annealing.walks import landscape_of, pace_of_steps, walk_from
from dltm_gpu.search.run import Run, SubRun
from dltm_gpu.search.team import side_by_side
from dltm_gpu.search.workers import Worker
from dltm_gpu.solving.solution import Progress

SIZES = {"kernels": 10_000, "answers": 30_000, "emergencies": 30_000, "compiling": 200}
SIZES |= {f"{size:,} vertices": size for size in (1000, 30_000, 1_000_000)}
WIDTH_WITHOUT_A_GPU, FEW_CYCLES = 4096, 2**16
MOST_SECONDS = 8
"""For one measurement."""
MOST_DELAY, SPARE_BYTES = 2, 2**24
"""Seconds after Ctrl-C, and what is left of the GPU's memory."""


def serve() -> None:
    name, until, has_gpu, news = json.loads(sys.argv[1])
    stage = _Stage(name, until, has_gpu, news)
    getattr(stage, "speeds" if "vertices" in name else name.replace("-", "_"))()
    os._exit(0)  # Releasing a GPU that has failed may hang.


class _TimedDevice(Device):
    """It waits for each launch, and records no graphs."""

    times: dict[str, list[float]]

    def launch(self, name: str, blocks: int, threads: int, *arguments: np.ndarray | np.generic) -> None:
        self._kernel(name)
        self.wait()
        since = time.perf_counter()
        super().launch(name, blocks, threads, *arguments)
        self.wait()
        self.times[name].append(time.perf_counter() - since)

    def record(self, work: Callable[[], None]) -> Callable[[], None]:
        return work


class _Stage:
    def __init__(self, name: str, until: float, has_gpu: bool, news: str) -> None:
        self._name, self._until, self._has_gpu, self._news = name, until, has_gpu, news

    def versions(self) -> None:
        if not self._has_gpu:
            return self._tell("row", Row("GPU", note="It was not asked for."))
        self._tell("begun", Row("Looking for a GPU"))
        self._tell("diagnosis", (found := diagnose(runs_kernels=False))._asdict())
        self._tell("row", Row("GPU", note=f"{found.detail} {found.fix or ''}"))
        if found.works:
            own = Installation()
            note = f"CUDA {driver_major()} in the driver, {own.cuda_major()} in CuPy {own.cupy_version()}"
            self._tell("row", Row("CUDA", note=f"{note}, and {own.nvrtc_major()} in NVRTC"))
        return None

    def compiling(self) -> None:
        def for_the_gpu() -> Row:
            device, since = compiling.untested_device(), time.perf_counter()
            with device.current():
                log = device.compile().strip()
            return Row("", cuda=time.perf_counter() - since, unit="s", note=log or "The log is empty.")

        def for_the_cpu() -> Row:
            network, since = self._network(), time.perf_counter()
            for trial in trials(network._instance, 64):
                trial.outcome(CpuBackend(trial.graph, 1))
            for goal in _goals(network).values():
                solve(network, **goal, time=2, backend="cpu")
            return Row("", cpu=time.perf_counter() - since, unit="s")

        self._measure("The kernels", "", for_the_gpu, self._has_gpu)
        self._measure("The searches", "", for_the_cpu)

    def self_test(self) -> None:
        def held(case: self_test.Case) -> Row:
            return Row("", same=self_test.passes(case, compiling.untested_device()))

        for case in self_test.cases():
            self._measure("A small case, pausing", case.kernels, partial(held, case), self._has_gpu)
        if self._has_gpu:
            self._tell("diagnosis", diagnose()._asdict())

    def kernels(self) -> None:
        for trial in self._trials(self._network()):
            self._measure(trial.work, trial.kernels, partial(self._compared, trial))

    def speeds(self) -> None:
        network = self._network()
        for place, goal in enumerate(("--k", "a coverage")):
            run, seconds = started(network._instance.graph, bool(place)), self._share(8 - 3 * place)
            self._measure(f"Annealing for {goal}", STEPPING, partial(self._annealed, run, seconds))
            slowest = partial(_slowest_step, run, seconds)
            self._measure(f"The slowest step for {goal}", STEPPING, slowest, self._has_gpu)
        for trial in self._trials(network) if self._has_gpu else ():
            self._measure(trial.work, trial.kernels, partial(_profiled, trial))

    def answers(self) -> None:
        network, cores = self._network(), sorted({usable_cores(), 1}, reverse=True)
        cases = [(threads, *goal) for threads in cores for goal in _goals(network).items()]
        opening.LOADING_SECONDS = 0  # The GPU is loaded already, so it takes part however short the time.
        if self._has_gpu:
            diagnose()
        for place, (threads, name, goal) in enumerate(cases):
            if threads == 1 and hasattr(os, "sched_setaffinity"):
                os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
            seconds = self._share((len(cases) - place) * (1.5 + self._has_gpu))
            work = f"`solve` {name} in {seconds:.1f} s on {counted(threads, 'core')}"
            keywords = goal | {"time": seconds, "threads": threads}
            self._measure(work, "", partial(self._answered, network, keywords))

    def emergencies(self) -> None:
        network, seconds = self._network(), self._share(4)
        self._measure("From Ctrl-C to the answer", "", partial(self._interrupted, network, min(seconds, 2)))
        self._measure("With little memory left", "", partial(_cramped, network, seconds), self._has_gpu)

    def _compared(self, trial: Trial) -> Row:
        """The GPU does it once more as for a large network, and pauses often."""
        outcomes: list[np.ndarray] = []

        def seconds_on(backend: Backend) -> float:
            with closing(backend):
                return least_seconds(lambda: outcomes.append(trial.outcome(backend)))

        row = Row("", cpu=seconds_on(CpuBackend(trial.graph, usable_cores())), unit="s")
        if not self._has_gpu:
            return row
        row = row._replace(cuda=seconds_on(CudaBackend(trial.graph, compiling.untested_device())))
        pausing = CudaBackend(trial.graph, compiling.untested_device(), cycles=FEW_CYCLES, large=0)
        with closing(pausing):
            outcomes.append(trial.outcome(pausing))
        return row._replace(same=all(np.array_equal(own, outcomes[0]) for own in outcomes))

    def _annealed(self, run: Run, seconds: float) -> Row:
        """The CPU's figure is of the annealer that its users get, on all cores."""
        graph, rng = run.problem.graph, np.random.default_rng(0)

        def rate(workers: list[Worker]) -> float:
            sub_runs = [SubRun(run, seconds, None) for _ in workers]
            side_by_side([own.rush for own in workers], sub_runs)
            return sum(sub_run.mutations for sub_run in sub_runs) / sub_runs[0].seconds()

        Worker(rng, run.answer(), None).rush(SubRun(run, None, 1))  # Loads its code.
        on_cores = [Worker(own, run.answer(), None) for own in rng.spawn(usable_cores())]
        row = Row("", cpu=rate(on_cores), unit="moves/s")
        if not (self._has_gpu and row.cpu):
            return row if row.cpu else Row("", note=NO_TIME)
        with closing(CudaBackend(graph, compiling.untested_device())) as gpu:
            found = rate([Worker(rng, run.answer(), None, gpu, pace := pace_of_steps(graph))])
        return row._replace(cuda=found, note=f"It ended at level {pace.level} of {pace.top}.")

    def _answered(self, network: Network, keywords: dict[str, Any]) -> Row:
        figures, idle, problems = [], [], []
        for backend in ("cpu", "auto")[: 1 + self._has_gpu]:
            marks: list[tuple[float, float]] = []
            result = solve(network, **keywords, backend=backend, rng=0, progress=partial(_mark, marks))
            seconds, worked = np.subtract(marks[-1], marks[0])
            idle.append(f"{max(0, 1 - worked / max(seconds, 1e-9) / keywords['threads']):.0%}")
            count = result.size if result.target else result.active
            figures.append(result.expected.mean if result.expected else count)
            problems += _problems_of(result, backend == "auto")
        note = " ".join([*problems, f"The cores idled {' and '.join(idle)} of the time."])
        unit = "seeds" if "coverage" in keywords else "active"
        return Row("", "", figures[0], figures[1] if figures[1:] else None, None, unit, note, bool(problems))

    def _interrupted(self, network: Network, after: float) -> Row:
        pressed: list[float] = []

        def press() -> None:
            pressed.append(time.perf_counter())
            _thread.interrupt_main()

        def start_the_timer(state: Progress) -> None:
            if state.phase == "searching" and not timer.ident:
                timer.start()

        timer = threading.Timer(after, press)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        backend = "cuda" if self._has_gpu else "cpu"
        try:
            solve(network, coverage=0.75, time=60, backend=backend, progress=start_the_timer)
        except Interrupted as stop:
            delay, problems = time.perf_counter() - pressed[0], _problems_of(stop.result, self._has_gpu)
            problems += [f"That is more than {MOST_DELAY} s."] * (delay > MOST_DELAY)
            row = Row("", unit="s", note=" ".join(problems), failed=bool(problems))
            return row._replace(cuda=delay) if self._has_gpu else row._replace(cpu=delay)
        timer.cancel()
        return Row("", note="The search ended by itself.", failed=bool(pressed))

    def _measure(self, work: str, kernels: str, measure: Callable[[], Row], applies: bool = True) -> None:
        if not applies:
            return
        kernels, row = kernels * self._has_gpu, Row("", note=NO_TIME)
        self._tell("begun", Row(work, kernels))
        try:
            row = measure() if time.time() < self._until else row
        except Exception as error:  # Whatever is broken is this command's finding.
            row = Row("", note=cause_of(error), failed=True)
        self._tell("row", row._replace(work=work, kernels=kernels, failed=row.failed or row.same is False))

    def _tell(self, kind: str, content: object) -> None:
        with open(self._news, "a") as news:
            print(json.dumps([kind, time.time(), content]), file=news)

    def _share(self, parts: float) -> float:
        return min(max((self._until - time.time()) / parts, 0.01), MOST_SECONDS)

    def _network(self) -> Network:
        return generate(vertices=SIZES[self._name], degree=10, weights="random:1:100", thresholds=0.7, rng=0)

    def _trials(self, network: Network) -> list[Trial]:
        """As wide as fills the GPU."""
        width = WIDTH_WITHOUT_A_GPU
        if self._has_gpu:
            with closing(CudaBackend(network._instance.graph, compiling.untested_device())) as gpu:
                width = gpu.preferred_batch
        return list(trials(network._instance, width))


def _goals(network: Network) -> dict[str, dict[str, Any]]:
    k = network.vertices // 20
    return {
        f"for {k:,} seeds": {"k": k},
        "for a coverage": {"coverage": 0.75},
        "on draws": {"k": k, "uncertainty": 0.05, "samples": 256},
    }


def _mark(marks: list[tuple[float, float]], state: Progress) -> None:
    if state.phase == "searching":
        marks.append((time.perf_counter(), time.process_time()))


def _problems_of(result: Result, had_gpu: bool) -> list[str]:
    if result.stopped == "failed" or (had_gpu and result.backend != "cuda"):
        return list(result.notices) or ["The GPU was not used."]
    return []


def _slowest_step(run: Run, seconds: float) -> Row:
    """At full width, with moves that may be as long as they like."""
    problem, seeds, times = run.problem, run.answer(), list[float]()
    with closing(CudaBackend(problem.graph, compiling.untested_device())) as gpu:
        walk = walk_from(gpu, problem, seeds, landscape_of(problem, seeds, gpu.preferred_batch), new_halt())
        walk.advance(1, new_halt())  # Records the graph.
        while sum(times) < seconds / 2:
            since = time.perf_counter()
            walk.advance(1, new_halt())
            times.append(time.perf_counter() - since)
    note = f"The median of {len(times):,} was {1000 * np.median(times):,.2f} ms."
    return Row("", cuda=max(times), unit="s", note=note)


def _profiled(trial: Trial) -> Row:
    device = _TimedDevice(Installation().card(), compiling.OPTIONS)
    device.times = times = defaultdict[str, list[float]](list)
    with closing(CudaBackend(trial.graph, device)) as gpu:
        trial.outcome(gpu)
    each = (
        f"{name} {1000 * sum(own):,.2f} ({len(own):,}; {1000 * max(own):,.2f})" for name, own in times.items()
    )
    note = f"Each kernel's ms (its launches; the longest): {', '.join(each)}"
    return Row("", cuda=sum(map(sum, times.values())), unit="s", note=note)


def _cramped(network: Network, seconds: float) -> Row:
    """The GPU may make do or be dropped, but there must be an answer."""
    device = open_device()
    with device.current():
        ballast = device.allocate(max(device.free_bytes() - SPARE_BYTES, 0))
    opening.LOADING_SECONDS = 0
    result = solve(network, k=network.vertices // 20, time=seconds)
    del ballast
    note = " ".join([f"It ended on {result.backend}.", *result.notices])
    return Row("", cuda=result.active, unit="active", note=note, failed=result.stopped == "failed")
