"""The search for cascades that collapse. The backend breeds; this sets the heat and fetches records."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from dltm_gpu.backends.course import Breeder, Course, Roles, Standing, seeds_of
from dltm_gpu.backends.protocol import Backend
from dltm_gpu.base.halt import Halted
from dltm_gpu.model.simulation import simulate
from dltm_gpu.search.breeding.corners import anchor_corners, cover_a_corner
from dltm_gpu.search.breeding.courses import Courses
from dltm_gpu.search.breeding.generations import standings
from dltm_gpu.search.pace import Generations
from dltm_gpu.search.run import Run

COLD = 0.1
"""The last temperature, in the mean worth of an active vertex."""
LEAST_HEAT, MOST_EXTRA_HEAT = 0.3, 20
NEARLY_ALL = 0.9
PATIENCE = 20
"""A record takes a pass over the network to fetch, so the next waits this many times as long."""


def breed(run: Run, courses: Courses, backend: Backend, pace: Generations, rng: np.random.Generator) -> None:
    """From the run's best answer. Hubs want it cold and even networks hot, so each call draws a heat."""
    roles, active = courses.roles(run.answer()), simulate(run.problem.graph, run.answer())[0]
    scale = courses.worth[active].sum() / max(len(active), 1) * math.log(2) / 16
    hot, has_corners = LEAST_HEAT * MOST_EXTRA_HEAT ** rng.random(), run.problem.needs_everyone
    with suppress(Halted):
        if has_corners and not run.over():
            anchor_corners(run, backend, roles)
        while not run.over():
            course = courses.course(roles, int(run.best or 0), min(pace.children, run.mutations_left()), rng)
            roles = _follow(
                run, backend.breeder(course), course, pace, lambda: scale * hot * (COLD / hot) ** run.done()
            )
            if has_corners and not run.over():
                cover_a_corner(run, backend, roles, rng)


def _follow(
    run: Run, breeder: Breeder, course: Course, pace: Generations, temperature: Callable[[], float]
) -> Roles:
    """Until the generations end, or the cascade has caught and missed a corner."""
    records = _Records(run, breeder)
    try:
        for now in standings(run, breeder, course, pace, temperature):
            records.note(now)
            if run.problem.needs_everyone and NEARLY_ALL < now["value"] / now["target"] < 1:
                break
    finally:
        records.fetch()
    run.count_and_offer(seeds_of(roles := breeder.roles()))
    return roles


class _Records:
    def __init__(self, run: Run, breeder: Breeder) -> None:
        self._run, self._breeder = run, breeder
        self._fetched, self._due = 0, 0.0

    def note(self, standing: Standing) -> None:
        score = standing["goal"] + 1 if standing["target"] else standing["best_value"]
        is_due = self._run.seconds() >= self._due or score == self._run.bound
        if standing["records"] > self._fetched and is_due:
            since, self._fetched = self._run.seconds(), standing["records"]
            self._run.offer(self._breeder.best(), int(standing["best_value"]))
            self._due = since + PATIENCE * (self._run.seconds() - since)

    def fetch(self) -> None:
        if len(seeds := self._breeder.best()):
            self._run.count_and_offer(seeds)
