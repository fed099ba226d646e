"""The search for cascades that collapse. The backend breeds; this sets the heat and fetches records."""

import math
from contextlib import suppress

import numpy as np

from dltm_gpu.backends.breeding.course import Breeder, Roles, Standing, seeds_of
from dltm_gpu.backends.protocol import Backend
from dltm_gpu.base.halt import Halted
from dltm_gpu.model.simulation import simulate
from dltm_gpu.search.breeding.brittleness import counts_by_degree
from dltm_gpu.search.breeding.corners import anchor_corners, cover_a_corner
from dltm_gpu.search.breeding.courses import Courses
from dltm_gpu.search.breeding.generations import standings
from dltm_gpu.search.run import Run

COLD = 0.1
"""The last temperature, in the mean worth of an active vertex."""
LEAST_HEAT, MOST_EXTRA_HEAT = 0.3, 20
NEARLY_ALL = 0.9
PATIENCE = 20
"""A record takes a pass over the network to fetch, so the next waits this many times as long."""


def breed(
    run: Run, courses: Courses, backend: Backend, children: int, loss: float, rng: np.random.Generator
) -> None:
    """Networks with hubs want it cold and even ones hot, so each call draws a temperature."""
    hot = LEAST_HEAT * MOST_EXTRA_HEAT ** rng.random()
    Breeding(courses, backend, children, rng).search(run, counts_by_degree(run.problem, loss), hot)


class Breeding:
    def __init__(self, courses: Courses, backend: Backend, children: int, rng: np.random.Generator) -> None:
        self._courses, self._backend, self._children, self._rng = courses, backend, children, rng
        problem = courses.problem
        self._has_corners = problem.needs_everyone and not problem.graph.has_deadline

    def search(self, run: Run, by_degree: bool, hot: float) -> None:
        """From the run's best answer."""
        roles = self._courses.roles(run.answer())
        worth = self._courses.degree_worth if by_degree else run.problem.graph.value
        active = simulate(run.problem.graph, run.answer())[0]
        unit = worth[active].sum() / max(len(active), 1)
        with suppress(Halted):
            if self._has_corners and not run.over():
                anchor_corners(run, self._backend, roles)
            while not run.over():
                roles = self._breed(run, roles, by_degree, hot, unit)
                if self._has_corners and not run.over():
                    cover_a_corner(run, self._backend, roles, self._rng)

    def _breed(self, run: Run, roles: Roles, by_degree: bool, hot: float, unit: float) -> Roles:
        """Until less than a generation is left, or the cascade has caught and missed a corner."""
        children = min(self._children, run.mutations_left())
        course = self._courses.course(roles, int(run.best or 0), by_degree, children, self._rng)
        breeder, scale = self._backend.breeder(course), unit * math.log(2) / 16
        records = _Records(run, breeder)
        try:
            for now in standings(run, breeder, course, lambda: scale * hot * (COLD / hot) ** run.done()):
                records.note(now)
                if self._has_corners and NEARLY_ALL < now["value"] / now["target"] < 1:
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
