"""The default solver: greedy starts, then rounds of annealing and batch search on all threads.

Annealing wins where a seed matters only near itself, and the batch search where one removal collapses the
cascade. Each round gives every thread one of the two. Between rounds the threads, the GPUs and any other
machines exchange their best, and message passing may bring in new answers. On a large network the annealing
threads work on one answer together. Once, one thread may turn to the bound instead.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import cached_property, partial
from itertools import repeat

import numpy as np

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.team import devices_of
from dltm_gpu.model.graph import Indices
from dltm_gpu.search.annealing.annealer import Annealer
from dltm_gpu.search.batch.brittleness import mean_loss
from dltm_gpu.search.batch.courses import Courses
from dltm_gpu.search.batch.search import BatchSearch
from dltm_gpu.search.gpu_worker import GpuWorker
from dltm_gpu.search.messages.scout import Scout, may_pay
from dltm_gpu.search.messages.search import Passer
from dltm_gpu.search.reductions.parts import best_of_parts
from dltm_gpu.search.run import MOVES_A_SECOND, Leg, Run
from dltm_gpu.search.settings import BOUNDING_SHARE, Settings
from dltm_gpu.search.starts import MANY_SEEDS, greedy_starts
from dltm_gpu.search.team import share_out, side_by_side

CPU_CHILDREN = 128
MOST_ROUNDS, DOUBLINGS = 12, 3
COLLAPSE = 400
"""Where a seed takes this many vertices along, the two searches are about equally good."""
MOVES_A_VERTEX = 150
"""On a large network with fewer than these, threads get further together than by recombining."""
LARGE, ELEMENTS_A_SECOND = 50_000, 100_000
"""Beyond these, passes over the whole network take so much of the time that there is only one round."""


class Worker:
    """What one thread keeps from round to round. Each search's arrays are made when it first runs."""

    def __init__(self, rng: np.random.Generator, elite: Indices, pool: Executor) -> None:
        self.elite = elite
        self._annealer: Annealer | None = None
        self._rng, self._pool = rng, pool

    def anneal(self, leg: Leg, others: list[Indices], hands: int, fresh: Indices | None) -> None:
        self._annealer = self._annealer or Annealer(leg.problem, self._rng, self._pool)
        self.elite = self._annealer.episode(leg, [self.elite, *others], hands, fresh)

    def rush(self, leg: Leg, hands: int) -> None:
        Annealer(leg.problem, self._rng, self._pool).rush(leg, hands)

    def search_in_batches(self, leg: Leg, courses: Courses, children: int, loss: float) -> None:
        backend = CpuBackend(leg.problem.graph, 1)
        BatchSearch(courses, backend, children, self._rng).search_at_random_heat(leg, loss)


class Roster:
    """Shares the threads between the two searches, by how much a seed matters and by what has paid lately."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._credit = {"annealing": 1.0, "batch": 1.0}
        self._batch_share = 0.5
        self._owed = 0.0

    def annealers(self) -> int:
        """How many threads anneal in the next round."""
        batching, self._owed = divmod(self._owed + self._batch_share * self._threads, 1)
        return self._threads - int(batching)

    def learn(self, gains: dict[str, list[int]], mean_loss: float) -> None:
        """`gains` holds by how much each thread of each search improved the answer."""
        best = {search: max(own) for search, own in gains.items() if own}
        top = max(best.values(), default=0)
        for search, gain in best.items():
            self._credit[search] = (
                0.6 * self._credit[search] + 0.4 * gain / top if top else 0.9 * self._credit[search]
            )
        prior = np.clip(mean_loss / COLLAPSE, 0.05, 3)
        odds = prior * (self._credit["batch"] + 0.1) / (self._credit["annealing"] + 0.1)
        self._batch_share = min(odds / (1 + odds), 0.9)


def auto(run: Run, settings: Settings) -> None:
    """Each GPU runs one more search beside the threads."""
    with ThreadPoolExecutor(settings.threads) as pool:
        _Rounds(run, settings, pool).play()


class _Rounds:
    def __init__(self, run: Run, settings: Settings, pool: Executor) -> None:
        self._run, self._settings, self._passer = run, settings, Passer(run.problem)
        graph, seconds = run.problem.graph, run.planned_seconds(settings.threads)
        hurried = graph.n > LARGE and seconds * ELEMENTS_A_SECOND < graph.elements
        self._unused = greedy_starts(run, settings.start, settings.threads, hurried)
        # Few seeds settle soon even on a large network, and then separate chains find more.
        is_large = graph.n > LARGE and len(run.answer()) > MANY_SEEDS
        self._together = is_large and seconds * MOVES_A_SECOND < MOVES_A_VERTEX * graph.n
        self._hurried = is_large and hurried
        self._loss = 0.0 if hurried else mean_loss(run, settings.rng)
        self._workers = [
            Worker(stream, run.answer(), pool) for stream in settings.rng.spawn(settings.threads)
        ]
        self._gpus = [
            GpuWorker(device, settings.children, self._passer, *settings.rng.spawn(1))
            for device in devices_of(settings.backend)
        ]

    def play(self) -> None:
        run, settings = self._run, self._settings
        roster, bounder = Roster(settings.threads), settings.bounder
        scout = Scout(self._passer, settings) if may_pay(run.problem, run.answer()) else None
        if self._hurried:
            roster.learn({}, 0)
        for number, share in enumerate(repeat(1.0) if self._hurried else _shares(run, settings.threads)):
            if run.over():
                return
            fresh = scout.answers(run) if scout else []
            self._unused += fresh
            annealers = roster.annealers()
            annealing, batching = self._annealing(number, annealers, fresh), self._batching(annealers)
            gpus = [gpu for gpu in self._gpus if gpu.works()]
            on_gpus = [
                partial(gpu.work, number=number, courses=self._courses, loss=self._loss) for gpu in gpus
            ]
            jobs: list[Callable[[Leg], None]] = [*annealing, *batching, *on_gpus]
            if bounder and (share >= BOUNDING_SHARE or number == DOUBLINGS):
                slot = len(annealing) + len(batching) - 1
                jobs[slot], bounder = partial(self._bound_before, bounder, jobs[slot]), None
            before = run.best or 0
            side_by_side(jobs, legs := share_out(run, share, len(jobs)))
            self._unused += [seeds for gpu in gpus for seeds in gpu.found]
            gains = [int(abs((leg.best or 0) - before)) for leg in legs]
            self._loss = mean_loss(run, settings.rng)
            on_threads = gains[len(annealing) :][: len(batching)]
            roster.learn({"annealing": gains[: len(annealing)], "batch": on_threads}, self._loss)
            if settings.post:
                for seeds in settings.post.swap(self._workers[0].elite):
                    run.count_and_offer(seeds)
                    fresh.append(seeds)
                    self._unused.append(seeds)
            if settings.parts is not None:
                elites = [run.answer(), *(worker.elite for worker in self._workers), *fresh]
                run.count_and_offer(best_of_parts(run.problem, settings.parts, elites))

    def _bound_before(self, bounder: Callable[[Run], None], job: Callable[[Leg], None], leg: Leg) -> None:
        bounder(Leg(leg, min(leg.seconds_left(), BOUNDING_SHARE * (self._run.time_limit or 0)), None))
        if not leg.over():
            side_by_side([job], share_out(leg, 1, 1))

    def _annealing(self, number: int, threads: int, fresh: list[Indices]) -> list[Callable[[Leg], None]]:
        workers = self._workers[: min(threads, 1) if self._together else threads]
        if self._hurried:
            return [partial(worker.rush, hands=threads // len(workers)) for worker in workers]
        jobs: list[Callable[[Leg], None]] = []
        for slot, worker in enumerate(workers):
            partner = workers[(slot + 1 + number % max(1, len(workers) - 1)) % len(workers)]
            others, self._unused = [partner.elite, self._run.answer(), *self._unused], []
            own = fresh[slot] if slot < len(fresh) else None
            jobs.append(partial(worker.anneal, others=others, hands=threads // len(workers), fresh=own))
        return jobs

    def _batching(self, annealers: int) -> list[Callable[[Leg], None]]:
        children = self._settings.children or CPU_CHILDREN
        return [
            partial(worker.search_in_batches, courses=self._courses, children=children, loss=self._loss)
            for worker in self._workers[annealers:]
        ]

    @cached_property
    def _courses(self) -> Courses:
        return Courses(self._run.problem)


def _shares(run: Run, threads: int) -> Iterator[float]:
    """Each round's share of the limit then left. The first are short: they show which search suits."""
    graph = run.problem.graph
    seconds = run.planned_seconds(threads)
    shortest = 0.25 + 2e-6 * graph.elements
    lengths = np.minimum(2.0 ** np.arange(int(np.clip(seconds / shortest, 3, MOST_ROUNDS))), 2**DOUBLINGS)
    yield from (lengths / lengths[::-1].cumsum()[::-1]).tolist()
    yield from repeat(1.0)
