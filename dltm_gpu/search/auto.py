"""The default solver: greedy starts, then rounds of annealing and breeding on all threads and GPUs.

Annealing wins where a seed matters only near itself. Where one removal collapses the cascade, every other
turn goes to breeding. Iterated greedy and message passing bring in new answers, for as long as those keep up.
Between rounds the workers and any other machines exchange their best. On a large network the threads are one
worker, and share its steps. Once, one thread may turn to the bound instead.
"""

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import cached_property, partial
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.protocol import Backend
from dltm_gpu.backends.team import devices_of, keep_if_faster
from dltm_gpu.base.memory import trim_heap
from dltm_gpu.model.graph import Indices, without
from dltm_gpu.search.annealing.walks import pace_of_steps, seconds_a_step
from dltm_gpu.search.breeding.search import BreedingSpecs, suits_breeding
from dltm_gpu.search.iterated.search import IterationScheduler
from dltm_gpu.search.limits import MOVES_A_SECOND
from dltm_gpu.search.messages.search import MessageScheduler
from dltm_gpu.search.reductions import best_of_parts
from dltm_gpu.search.run import Run, SubRun
from dltm_gpu.search.settings import BOUNDING_SHARE, LARGE, Settings
from dltm_gpu.search.starts import MANY_SEEDS, greedy_starts
from dltm_gpu.search.team import beside_the_gpus, share_out, side_by_side
from dltm_gpu.search.workers import Worker

MOST_ROUNDS, DOUBLINGS = 12, 3
MOVES_A_VERTEX = 150
"""On a large network with fewer than these, threads get further together than by recombining."""
ELEMENTS_A_SECOND = 100_000
"""Beyond this, passes over a large network take so much of the time that there is only one round."""
FIRST_RUSH = 0.15
"""Even then, this share of the time comes first, where it must show whether annealing pays at all."""

Job = Callable[[SubRun], None]


class _Starts(NamedTuple):
    answers: dict[str, Indices]
    hurried: bool
    seconds: float
    """Planned, before the answers were made."""


def auto(run: Run, settings: Settings) -> None:
    """Each GPU is one more worker beside the threads."""
    starts = _start(run, settings, settings.threads)

    def play(run: Run, settings: Settings, cpu: Backend | None = None) -> None:
        _Rounds(run, settings, cpu, starts).play()

    with closing(CpuBackend(run.problem.graph, settings.threads)) as cpu:
        beside_the_gpus(run, settings, partial(play, cpu=cpu), play)


def batch(run: Run, settings: Settings) -> None:
    """What a GPU does in `auto`, alone: one worker for each GPU, or one on the CPU."""
    starts = _start(run, settings, _planned_threads(run, settings, False))
    keep_if_faster(settings.backend, partial(seconds_a_step, run))
    _Rounds(run, settings, None, starts).play()


def _planned_threads(run: Run, settings: Settings, has_threads: bool) -> int:
    """Without a clock, `batch` must not depend on the threads."""
    return settings.threads if has_threads or run.time_limit else 1


def _start(run: Run, settings: Settings, threads: int) -> _Starts:
    graph, seconds = run.problem.graph, run.planned_seconds(threads)
    hurried = graph.n > LARGE and seconds * ELEMENTS_A_SECOND < graph.elements
    start = np.append(settings.start, without(run.problem.required, settings.start))  # A detour may add some.
    return _Starts(greedy_starts(run, start, settings.threads, hurried), hurried, seconds)


class _Rounds:
    def __init__(self, run: Run, settings: Settings, cpu: Backend | None, starts: _Starts) -> None:
        self._run, self._settings, self._has_threads = run, settings, cpu is not None
        self._cpu, self._bounder = cpu, settings.bounder
        # That rule seeds dense cliques whole. At the first, low price they would be taken over, and stay.
        self._unused = [seeds for rule, seeds in starts.answers.items() if rule != "weak neighbour"]
        self._later = [seeds for rule, seeds in starts.answers.items() if rule == "weak neighbour"]
        self._threads = threads = _planned_threads(run, settings, self._has_threads)
        graph, (_, hurried, seconds) = run.problem.graph, starts
        # Few seeds settle soon even on a large network, and then separate chains find more.
        is_large = graph.n > LARGE and len(run.answer()) > MANY_SEEDS
        self._hurried = is_large and hurried
        together = is_large and threads > 1 and seconds * MOVES_A_SECOND < MOVES_A_VERTEX * graph.n
        self._on_threads = [self._worker(own) for own in ([cpu] if together else [None] * threads) if cpu]
        self._on_backend = {id(member): self._worker(member) for member in self._members()}
        self._iterated = None
        if cpu and not graph.has_deadline and (first := starts.answers.get("weak neighbour")) is not None:
            self._iterated = IterationScheduler(run, first, len(self._on_threads) == 1, settings.rng)

    def play(self) -> None:
        run, iterated, first_best = self._run, self._iterated, self._run.best
        if run.problem.target:
            self._try_iterating()
        messages = MessageScheduler(run, self._settings, self._has_threads, first_best)
        rushes = chain([FIRST_RUSH] if iterated and iterated.share(run) else [], repeat(1.0))
        for number, share in enumerate(rushes if self._hurried else _shares(run, self._threads)):
            if run.over():
                return
            if run.problem.graph.n > LARGE:
                trim_heap()
            if number == 1 and not run.problem.target:  # Not before, or it may pick the annealer's start.
                self._try_iterating()
                self._unused += self._later
            fresh = [] if self._hurried else messages.answers(run)
            self._unused += fresh
            workers = self._on_threads + [self._on_backend[id(member)] for member in self._members()]
            jobs = [own.rush for own in workers] if self._hurried else self._jobs(workers, number, fresh)
            if iterated and number and not fresh and (part := iterated.share(run)):
                jobs[0] = partial(self._iterate_before, iterated, part, jobs[0])
            if self._bounder and (share >= BOUNDING_SHARE or number >= DOUBLINGS):
                slot = len(self._on_threads) - 1
                jobs[slot] = partial(self._bound_before, self._bounder, jobs[slot])
            share = max([share, *(own.pace.least_share(run.seconds_left()) for own in workers if own.pace)])
            side_by_side(jobs, share_out(run, share, len(jobs)))
            self._exchange([worker.elite for worker in workers], fresh)

    def _try_iterating(self) -> None:
        if self._iterated and not self._hurried:
            share = next(_shares(self._run, self._threads))
            seeds = self._iterated.first_try(self._run, share, self._threads)
            self._unused += [] if seeds is None else [seeds]

    def _members(self) -> list[Backend]:
        return devices_of(self._settings.backend, self._has_threads)

    def _worker(self, backend: Backend | None) -> Worker:
        [rng] = self._settings.rng.spawn(1)
        is_paced = self._settings.is_paced and backend and backend.name == "cuda"
        if backend and backend is self._cpu:  # Threads that share steps need many of them too.
            is_paced = self._run.mutation_limit is None and not self._settings.children
        pace = pace_of_steps(self._run.problem.graph) if is_paced else None
        return Worker(rng, self._run.answer(), self._settings.children, backend, pace)

    def _jobs(self, workers: list[Worker], number: int, fresh: list[Indices]) -> list[Job]:
        """One for each worker, in order."""
        # A backend breeds only on its own network, and a detour has other thresholds.
        able = self._on_threads if self._run.is_detour else workers
        breeding = able[1 - number % 2 :: 2] if suits_breeding(self._run, number, self._settings.rng) else []
        annealing = [worker for worker in workers if worker not in breeding]
        jobs: list[Job] = []
        for worker in workers:
            if worker in breeding:
                jobs.append(partial(worker.breed, specs=self._specs))
                continue
            slot = annealing.index(worker)
            partner = annealing[(slot + 1 + number % max(1, len(annealing) - 1)) % len(annealing)]
            others, self._unused = [partner.elite, self._run.answer(), *self._unused], []
            jobs.append(partial(worker.anneal, others=others, fresh=fresh[slot] if fresh[slot:] else None))
        return jobs

    def _exchange(self, elites: list[Indices], fresh: list[Indices]) -> None:
        """With GPUs and other machines, and among the independent parts of the network."""
        run, settings = self._run, self._settings
        for seeds in settings.mailbox.swap(elites[0]) if settings.mailbox else []:
            run.count_and_offer(seeds)
            fresh.append(seeds)
            self._unused.append(seeds)
        if settings.parts is not None:
            run.count_and_offer(best_of_parts(run.problem, settings.parts, [run.answer(), *elites, *fresh]))

    def _iterate_before(self, iterated: IterationScheduler, share: float, job: Job, sub_run: SubRun) -> None:
        """A new answer is annealed in place of the job."""
        fresh = iterated.answer(self._run, sub_run, share, self._threads // len(self._on_threads))
        if fresh is not None and not self._hurried:
            job = partial(self._on_threads[0].anneal, others=[sub_run.answer()], fresh=fresh)
        _with_the_rest(job, sub_run)

    def _bound_before(self, bounder: Callable[[Run], bool], job: Job, sub_run: SubRun) -> None:
        seconds = min(sub_run.seconds_left(), BOUNDING_SHARE * (self._run.time_limit or 0))
        if bounder(SubRun(sub_run, seconds, None)):
            self._bounder = None
        _with_the_rest(job, sub_run)

    @cached_property
    def _specs(self) -> BreedingSpecs:
        return BreedingSpecs(self._run.problem)


def _with_the_rest(job: Job, sub_run: SubRun) -> None:
    if not sub_run.over():
        side_by_side([job], share_out(sub_run, 1, 1))


def _shares(run: Run, threads: int) -> Iterator[float]:
    """Each round's share of the limit then left. The first are short: they show which search suits."""
    graph = run.problem.graph
    seconds = run.planned_seconds(threads)
    shortest = 0.25 + 2e-6 * graph.elements
    lengths = np.minimum(2.0 ** np.arange(int(np.clip(seconds / shortest, 3, MOST_ROUNDS))), 2**DOUBLINGS)
    yield from (lengths / lengths[::-1].cumsum()[::-1]).tolist()
    yield from repeat(1.0)
