"""The default solver under uncertainty: rounds of annealing on draws, on all threads and the GPU.

Annealing on draws soon settles, so most threads of the earlier rounds first take a detour: they solve for
fixed thresholds, afresh or from the best set so far, and anneal from what that gives.
"""

from collections.abc import Callable
from contextlib import closing
from functools import partial

import numpy as np

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.protocol import Backend
from dltm_gpu.backends.team import devices_of, keep_if_faster
from dltm_gpu.model.graph import Floats, Indices
from dltm_gpu.search.annealing.walks import pace_of_steps, seconds_a_step
from dltm_gpu.search.auto import auto, batch
from dltm_gpu.search.run import Run, SubRun
from dltm_gpu.search.sampling import fixed
from dltm_gpu.search.sampling.annealer import Annealer
from dltm_gpu.search.sampling.judge import Judge
from dltm_gpu.search.sampling.racing import race, race_all, suits_racing
from dltm_gpu.search.settings import Settings
from dltm_gpu.search.team import beside_the_gpus, share_out, side_by_side

FRESH_POSITIONS = (0.8, 0.65, 0.9, 0.55)
"""Along the ranges. Later detours stray from the position that last won, but not below the lowest."""
STRAY, LOWEST_POSITION = 0.12, 0.5
FRESH_UNTIL, DETOURS_UNTIL = 0.3, 0.7
DETOUR_CHANCE = 0.75
SHARE_FOR_DETOUR = 0.4
FEWEST_ROUNDS, MOST_ROUNDS = 3, 20
SHARE_FOR_JUDGING = 0.15
RACING_POSITIONS, SHARE_FOR_A_START = (0.5, 0.75), 0.05


def sampled(run: Run, settings: Settings) -> None:
    influence = fixed.influence_of(run.problem)
    fixed.offer_a_first_answer(run, settings.start, influence)

    def search(run: Run, settings: Settings, threads: int = 0) -> None:
        # All searches judge on the same draws, so that their means compare.
        rng = np.random.default_rng(settings.mailbox.common_seed) if settings.mailbox else settings.rng
        _Search(run, settings, Judge(run.problem, settings.backend or cpu, rng), threads, influence).search()

    with closing(CpuBackend(run.problem.graph, settings.threads)) as cpu:
        if not settings.mailbox and race_all(run, settings.backend or cpu, influence, settings.rng):
            return
        if not settings.mailbox and suits_racing(run, settings.threads):
            _race(run, settings, settings.backend or cpu, influence)
        else:
            fixed.shorten_the_first_answer(run, settings.start, influence, settings.rng)
            beside_the_gpus(run, settings, partial(search, threads=settings.threads), search)


def sampled_in_batches(run: Run, settings: Settings) -> None:
    """The backend's workers alone: one for each GPU, or one on the CPU."""
    assert settings.backend
    judge, influence = Judge(run.problem, settings.backend, settings.rng), fixed.influence_of(run.problem)
    fixed.offer_a_first_answer(run, settings.start, influence)
    fixed.shorten_the_first_answer(run, settings.start, influence, settings.rng)
    keep_if_faster(settings.backend, partial(seconds_a_step, run))
    _Search(run, settings, judge, 0, influence).search()


def _race(run: Run, settings: Settings, backend: Backend, influence: Floats) -> None:
    """Swaps of one seed do not leave a part of the network, so the answers for fixed thresholds enter too."""
    starts, search = [run.answer()], partial(auto, settings=settings._replace(backend=None))
    for position in RACING_POSITIONS:
        solve = partial(fixed.solve_fixed, position=position, search=search, influence=influence)
        starts += side_by_side([solve], share_out(run, SHARE_FOR_A_START, 1))
    race(run, backend, starts, influence, settings.rng)


class _Search:
    def __init__(self, run: Run, settings: Settings, judge: Judge, threads: int, influence: Floats) -> None:
        self._run, self._settings, self._judge, self._threads = run, settings, judge, threads
        self._influence = influence
        self._fresh = [fixed.WORST, *FRESH_POSITIONS] if run.problem.target else list(FRESH_POSITIONS)
        if settings.mailbox:
            turn = settings.mailbox.number % len(self._fresh)
            self._fresh = self._fresh[turn:] + self._fresh[:turn]
        self._position = FRESH_POSITIONS[0]
        self._pace = pace_of_steps(run.problem.graph) if settings.is_paced else None
        self._elite = 0.0, settings.start

    def search(self) -> None:
        run = self._run
        if run.over():
            return
        since, first_answer = run.seconds(), run.answer()
        self._elite = self._judge.offer(run, [first_answer])[0], first_answer
        judging = run.seconds() - since
        on_threads = [self._worker(None) for _ in range(self._threads)]
        on_backend = {id(member): self._worker(member) for member in self._members()}
        seeds, rounds, progress = run.answer(), self._rounds(), 0.0
        while not run.over() and progress < 1:
            # Rounds are long enough that judging takes little of the time, and the last leaves time for it.
            reserve = judging / max(run.seconds_left(), 1e-9)
            share = max(1 / rounds / (1 - progress), min(reserve / SHARE_FOR_JUDGING, 1 if progress else 0.5))
            share = max(share, self._pace.least_share(run.seconds_left()) if self._pace else 0)
            share = 1 if share > 0.7 else share
            part = progress, 1 - (1 - progress) * (1 - share)
            workers = on_threads + [on_backend[id(member)] for member in self._members()]
            jobs, positions = self._jobs(workers, seeds, part)
            found = side_by_side(jobs, share_out(run, share * max(0.5, 1 - 1.2 * reserve), len(jobs)))
            since, progress = run.seconds(), part[1]
            found += [own for worker in workers for own in worker.others]
            found += self._settings.mailbox.swap(self._elite[1]) if self._settings.mailbox else []
            positions += [None] * (len(found) - len(positions))
            seeds = self._choose(found, positions, [worker.effect for worker in workers])
            judging = run.seconds() - since
        run.stop("time" if run.time_limit and run.mutations_left() > 0 else "mutations")

    def _members(self) -> list[Backend]:
        return devices_of(self._settings.backend, self._threads > 0)

    def _worker(self, backend: Backend | None) -> Annealer:
        [rng] = self._settings.rng.spawn(1)
        children, pace = (self._settings.children, self._pace) if backend else (None, None)
        return Annealer(backend, children, self._influence, rng, pace)

    def _rounds(self) -> int:
        run, graph = self._run, self._run.problem.graph
        seconds = run.planned_seconds(max(self._threads, 1))
        shortest = 0.2 + 2e-6 * graph.elements
        return int(np.clip(seconds / shortest, FEWEST_ROUNDS, MOST_ROUNDS))

    def _jobs(
        self, workers: list[Annealer], seeds: Indices, part: tuple[float, float]
    ) -> tuple[list[Callable[[SubRun], Indices]], list[float | None]]:
        """One for each thread and GPU, and the position of its detour if it takes one."""
        settings, rng, progress = self._settings, self._settings.rng, part[0]
        jobs: list[Callable[[SubRun], Indices]] = []
        positions: list[float | None] = []
        for worker, own_rng in zip(workers, rng.spawn(len(workers)), strict=True):
            is_fresh = progress == 0 or (self._fresh and progress < FRESH_UNTIL)
            position = None
            if is_fresh and self._fresh:
                position = self._fresh.pop(0)
            elif is_fresh or (part[1] < DETOURS_UNTIL and rng.random() < DETOUR_CHANCE):
                position = float(np.clip(rng.normal(self._position, STRAY), LOWEST_POSITION, fixed.WORST))
            start = settings.start if is_fresh else seeds
            if position is None:
                jobs.append(partial(worker.episode, seeds=seeds, progress=part))
            else:
                jobs.append(partial(self._detour, worker=worker, position=position, start=start, rng=own_rng))
            positions.append(position)
        return jobs, positions

    def _detour(
        self, sub_run: SubRun, worker: Annealer, position: float, start: Indices, rng: np.random.Generator
    ) -> Indices:
        threads = self._settings.threads if worker.backend and not self._threads else 1
        children = self._settings.children if worker.backend else None
        settings = Settings(start, threads, worker.backend, children, None, np.empty(0), rng)
        settings = settings._replace(is_paced=bool(self._pace))
        search = partial(batch if worker.backend else auto, settings=settings)
        solve = partial(fixed.solve_fixed, position=position, search=search, influence=self._influence)
        [seeds] = side_by_side([solve], share_out(sub_run, SHARE_FOR_DETOUR, 1))
        anneal = partial(worker.episode, seeds=seeds, progress=(0, DETOURS_UNTIL))
        return side_by_side([anneal], share_out(sub_run, 1, 1))[0]

    def _choose(self, found: list[Indices], positions: list[float | None], effects: list[Floats]) -> Indices:
        """Judge a round's sets; returns the one to go on from."""
        run, problem = self._run, self._run.problem
        means = self._judge.offer(run, found)
        fitted_costs = set()
        for place in np.argsort(means)[::-1].tolist():
            seeds, before = found[place], run.best
            if problem.target and problem.cost_of(seeds) not in fitted_costs:
                fitted_costs.add(problem.cost_of(seeds))
                self._judge.fit(run, seeds, effects[place % len(effects)])
            if run.best != before or np.array_equal(seeds, run.answer()):
                self._position = positions[place] or self._position
        # For a coverage, a higher mean at about the same cost is no better answer yet, but leads to one.
        cost, unit = problem.cost_of(run.answer()), problem.typical_cost(run.answer())
        rivals = [*zip(means, found, strict=True), self._elite]
        if problem.target:
            rivals = [each for each in rivals if cost - unit < problem.cost_of(each[1]) <= cost]
        self._elite = max(rivals, key=lambda each: each[0], default=(0.0, run.answer()))
        return self._elite[1]
