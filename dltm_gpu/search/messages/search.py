"""Message passing on a whole network or, where that is too large or has been tried, on a region of it."""

from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.fallback import least_seconds
from dltm_gpu.backends.protocol import Backend
from dltm_gpu.backends.team import devices_of, keep_if_faster, members_of
from dltm_gpu.base.halt import Halted
from dltm_gpu.base.vectors import WIDTH
from dltm_gpu.model.graph import NO_DEADLINE, Graph, Indices, Mask, indices
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import active_value, simulate
from dltm_gpu.search.messages.decision import Steering, decide, messenger_on, room_on
from dltm_gpu.search.messages.runs import HOST_ROOM
from dltm_gpu.search.messages.wiring import BLOCKS, Wiring, message_bytes, wire, with_blocks
from dltm_gpu.search.reductions import best_of_parts, reduce
from dltm_gpu.search.run import Run, SubproblemRun, SubRun
from dltm_gpu.search.settings import Settings
from dltm_gpu.search.starts import greedy_starts
from dltm_gpu.search.team import on_each_member, share_out, side_by_side

FIRST_SWEEPS, MOST_SWEEPS = 250, 4000
REGION_RANGE = (0.15, 0.6)
"""The share of the vertices whose seeds are decided anew."""
VERTICES_A_PATCH = 400
SMALLEST_REGION = 1e-3
FAIR_SWEEPS, BYTES_A_SECOND = 90, 1.3e9
"""With fewer sweeps a shorter horizon does better; and about how much of the messages a thread sweeps."""

FIRST_SHARE, MOST_SHARE = 0.12, 0.55
"""Of the limit."""
HOPELESS_GAP = 0.04
"""Answers that are this far behind the best get no more time."""
FAR_GAP = 0.08
"""And these are not even recombined."""
LEAST_SEEDS = 0.01
"""As a share of the vertices. So few start a cascade that is deeper than any horizon."""
CACHED_BYTES = 2**24
"""Threads share the sweeps of larger messages, and each make their own run of smaller ones."""
REGION_CHANCE = 0.5
LONGEST_FIRST_SHARE = 0.35
"""Where the first share has too few sweeps to show anything, it may grow to this."""
STALLED_SHARE, STALLED_GAIN = 0.1, 0.003
"""Beyond that it is tried only once the other searches have had this share, and gained less than this."""
NO_ROOM = "The messages do not fit in memory, even for a small region. Choose auto."


def messages(run: Run, settings: Settings) -> None:
    greedy_starts(run, settings.start, settings.threads)
    passer = Passer(run.problem)

    def search(sub_run: Run, backend: Backend, rng: np.random.Generator) -> None:
        sweeps = FIRST_SWEEPS
        with suppress(Halted):
            while not sub_run.over():
                in_region = sweeps == MOST_SWEEPS and rng.random() < 0.5
                if passer.answer(sub_run, backend, sweeps, in_region, rng) is None:
                    run.notices.append(NO_ROOM)
                    run.stop("finished")
                sweeps = min(4 * sweeps, MOST_SWEEPS)

    keep_if_faster(settings.backend, partial(passer.seconds_a_sweep, run))
    on_each_member(run, settings, search)


class Passer:
    """Wires the whole network only once. Threads may share it."""

    def __init__(self, problem: Problem) -> None:
        self._graph = problem.graph

    @cached_property
    def _wiring(self) -> Wiring:
        return wire(self._graph, 1)

    def seconds_a_sweep(self, run: Run, backend: Backend) -> float:
        """Of one run, on the whole network. Messages that do not fit take for ever."""
        if message_bytes(self._graph, 1) > _room(run, backend):
            return np.inf
        steering = Steering(run.problem, run.answer(), 1, np.random.default_rng(0))
        messenger = backend.keep(messenger_on, self._wiring, steering.fields)
        return least_seconds(lambda: messenger.sweep(steering.prices(), 0, 1, run.halt))

    def answer(
        self, run: Run, backend: Backend, sweeps: int, in_region: bool, rng: np.random.Generator
    ) -> Indices | None:
        """It is offered too. None if no region's messages fit."""
        room = _room(run, backend)
        if isinstance(backend, CpuBackend):
            affordable = affordable_bytes(max(run.seconds_left(), 1e-9), backend.threads)
            room = int(min(room, max(affordable, message_bytes(self._graph, 1))))
        if not in_region and (blocks := _blocks(self._graph, sweeps, room, rng)):
            wiring = with_blocks(self._wiring, self._graph, blocks)
            return decide(run, backend, wiring, sweeps, run.answer(), rng)
        return _in_a_region(run, backend, sweeps, room, rng)


def affordable_bytes(seconds: float | None, threads: int) -> float:
    """Of messages, if the CPU is to sweep them often enough."""
    return (seconds or np.inf) * threads * BYTES_A_SECOND / FAIR_SWEEPS


def _room(run: Run, backend: Backend) -> int:
    """Without a clock, all backends must give one answer."""
    return backend.ask(room_on) if run.time_limit else HOST_ROOM


def _in_a_region(
    run: Run, backend: Backend, sweeps: int, room: int, rng: np.random.Generator
) -> Indices | None:
    problem, best = run.problem, run.answer()
    share = min(rng.uniform(*REGION_RANGE), room / message_bytes(problem.graph, 2))
    while share >= SMALLEST_REGION and not run.cut_short():
        kernel = reduce(_narrowed(problem, best, _region(problem.graph, share, rng)), run.cut_short)
        if kernel.problem is None:
            found = indices([])
        elif blocks := _blocks(kernel.problem.graph, sweeps, room, rng):
            old, wiring = kernel.project(best), wire(kernel.problem.graph, blocks)
            found = decide(SubproblemRun(run, kernel.problem), backend, wiring, sweeps, old, rng)
            if kernel.parts is not None:
                found = best_of_parts(kernel.problem, kernel.parts, [found, old])
        else:
            share /= 4
            continue
        run.spend(min(1, run.mutations_left()), 1)
        run.count_and_offer(seeds := kernel.lift(found))
        return seeds
    return best if run.cut_short() else None


def _blocks(graph: Graph, sweeps: int, most_bytes: int, rng: np.random.Generator) -> int:
    """0 if not even one fits. A long horizon finds deep cascades, but takes more sweeps to settle."""
    wanted = rng.choice([2, 4, 8]) if sweeps > 4 * FIRST_SWEEPS else 4
    enough = next((blocks for blocks in BLOCKS if WIDTH * blocks - 2 >= min(graph.deadline, graph.n)), wanted)
    fitting = (blocks for blocks in BLOCKS if message_bytes(graph, blocks) <= most_bytes)
    return int(min(wanted, enough, max(fitting, default=0)))


def _region(graph: Graph, share: float, rng: np.random.Generator) -> Mask:
    """Patches that grow from random vertices along the arcs."""
    size = 1 + int(share * graph.n)
    centres = indices(rng.integers(graph.n, size=1 + size // VERTICES_A_PATCH))
    order = simulate(graph._replace(threshold=np.ones(graph.n, np.int32), deadline=NO_DEADLINE), centres)[0]
    region = np.zeros(graph.n, bool)
    region[order[:size]] = True
    return region


def _narrowed(problem: Problem, seeds: Indices, region: Mask) -> Problem:
    """The seeds outside the region stay. Unless everyone is needed, new ones must lie inside it."""
    required = problem.with_required(seeds[~region[seeds]])
    allowed = problem.allowed & (region | problem.needs_everyone)
    allowed[required] = True
    return replace(problem, required=required, allowed=allowed)


class MessageScheduler:
    """The default solver's use of messages: a first try, and then ever longer runs as far as they pay."""

    def __init__(self, run: Run, settings: Settings, has_threads: bool, first_best: float | None) -> None:
        """Without threads of its own it uses the backend alone. `first_best` is that of the greedy starts."""
        self._settings, self._passer, self._has_threads = settings, Passer(run.problem), has_threads
        self._best: float | None = None
        graph, on_a_gpu = run.problem.graph, not has_threads and devices_of(settings.backend)
        affordable = affordable_bytes(run.time_limit, settings.threads)
        needed = 0 if on_a_gpu else message_bytes(graph, 1) / affordable
        self._sweeps, self._spent, self._length = FIRST_SWEEPS, 0.0, max(FIRST_SHARE, needed)
        needs_many = run.problem.needs_everyone and len(run.answer()) > LEAST_SEEDS * graph.n
        suits = graph.has_deadline or needs_many
        self._may_pay = suits and message_bytes(graph, 1) <= HOST_ROOM
        """Elsewhere it measured behind annealing."""
        self._began, self._first_best = run.done(), first_best

    def answers(self, run: Run) -> list[Indices]:
        """New ones, if it is its turn."""
        if not self._may_pay:
            return []
        since, problem = min(run.done(), 0.999), run.problem
        length = min(self._length, 0.7 * (1 - since))
        if self._best is not None:
            share = MOST_SHARE * (1 - run.gap_of(self._best) / HOPELESS_GAP)
            if length < 0.4 * self._length or self._spent + length / 2 > share * (since + length):
                return []
        elif self._length > LONGEST_FIRST_SHARE:
            has_stalled = since > self._began + STALLED_SHARE and run.gap_of(self._first_best) < STALLED_GAIN
            if not has_stalled or (length := min(self._length, 0.9 * (1 - since))) < self._length / 2:
                return []
        jobs = self._jobs(problem)
        found = side_by_side(jobs, share_out(run, length / (1 - since), len(jobs)))
        answers = [seeds for seeds in found if seeds is not None]
        scores = [problem.score(seeds, active_value(problem.graph, seeds)) for seeds in answers]
        for score in scores:
            self._best = score if problem.is_better(score, self._best) else self._best
        answers = [seeds for seeds, score in zip(answers, scores, strict=True) if run.gap_of(score) < FAR_GAP]
        self._spent += (taken := run.done() - since)
        self._length = max(3 * taken if self._sweeps < MOST_SWEEPS else taken, 0.04)
        self._sweeps = min(4 * self._sweeps, MOST_SWEEPS)
        return answers

    def _jobs(self, problem: Problem) -> list[Callable[[SubRun], Indices | None]]:
        threads, device, rng = self._settings.threads, self._settings.backend, self._settings.rng
        if device and not self._has_threads:
            return [partial(self._try, backend=own, rng=rng.spawn(1)[0]) for own in members_of(device)]
        runs = threads if message_bytes(problem.graph, 4) <= CACHED_BYTES else 1
        jobs = [partial(self._on_the_cpu, threads=threads // runs, rng=own) for own in rng.spawn(runs)]
        gpus = [gpu for gpu in devices_of(device) if gpu.name == "cuda"]
        return [*jobs, *(partial(self._try, backend=gpu, rng=rng.spawn(1)[0]) for gpu in gpus)]

    def _on_the_cpu(self, sub_run: SubRun, threads: int, rng: np.random.Generator) -> Indices | None:
        with closing(CpuBackend(sub_run.problem.graph, threads)) as backend:
            return self._try(sub_run, backend, rng)

    def _try(self, sub_run: Run, backend: Backend, rng: np.random.Generator) -> Indices | None:
        has_tried_all = self._sweeps == MOST_SWEEPS and not sub_run.problem.graph.has_deadline
        in_region = has_tried_all and rng.random() < REGION_CHANCE
        with suppress(Halted):
            if not sub_run.over():
                return self._passer.answer(sub_run, backend, self._sweeps, in_region, rng)
        return None
