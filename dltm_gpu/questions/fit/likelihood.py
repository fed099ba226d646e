"""Each vertex's chance to adopt under some behaviour, from cascades on the backends."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace
from queue import SimpleQueue
from typing import NamedTuple

import numpy as np

from dltm_gpu.backends.draws import Draws, new_draws
from dltm_gpu.backends.exposure import STRATA, UNSEEN, cells_of
from dltm_gpu.backends.protocol import Backend
from dltm_gpu.backends.team import members_of
from dltm_gpu.base.halt import Halt
from dltm_gpu.devices.opening import open_backend
from dltm_gpu.model.chance.uncertainty import Shifts
from dltm_gpu.model.graph import Floats, Graph, Indices, indices
from dltm_gpu.model.people.traits import Traits
from dltm_gpu.questions.fit.study import Study
from dltm_gpu.solving.context import Context

FORECAST, WITH_NEIGHBOURS = WAYS = range(2)
"""Of scoring a behaviour: by each vertex's chance given the seeds alone; or also given how many of its
neighbours adopted. The second is far less at the mercy of whether a cascade happened to catch, but takes
friends who are merely alike for contagion."""
WEIGHT_OF_THE_FORECAST = 0.2
PRIOR = 2
"""A cell that the draws seldom fill counts so many vertices at its stratum's rate."""


class Point(NamedTuple):
    """A behaviour."""

    counts: bool
    """Whether the next two are numbers of neighbours, and not shares of the incoming weight."""
    mean: float
    deviation: float
    never: float
    spontaneous: float


class Predictor:
    """Each thread and each GPU takes one point after another. All give the same numbers."""

    def __init__(self, study: Study, context: Context, seconds: float) -> None:
        backend, threads, rng = context.options.backend, context.threads, int(context.options.rng or 0)
        instance, graph = study.instance, study.instance.graph
        ones = np.ones(instance.arcs, np.int32)
        counting = graph._replace(out_weight=ones, in_weight=ones)
        unweighted = replace(instance, graph=counting, weights=ones.astype(float))
        self.graphs: list[Graph] = [graph, unweighted.graph]
        """For shares and for counts, as are the other pairs."""
        self._study, self._rng, self._shifts = study, rng, [Shifts(instance), Shifts(unweighted)]
        self._units = [np.ones(graph.n), 1 / np.maximum(graph.in_degree(), 1)]
        self._strata = _strata_of(study)
        self._observed = cells_of(graph, self._strata, (study.outcomes == 1)[:, None])[study.scored, 0]
        outcomes = study.outcomes[study.seeds]
        self._take_up = np.ones(graph.n)
        self._take_up[study.seeds] = np.where(np.isnan(outcomes), study.take_up, outcomes)
        declines = self._take_up == 0
        self._stays_out = declines if instance.blocked is None else declines | instance.blocked
        with ExitStack() as stack:
            opening = (closing(context.open(own, seconds, 1)) for own in self.graphs)
            self._opened = list(map(stack.enter_context, opening))
            workers = [[*pair] for pair in zip(*map(members_of, self._opened), strict=False)]
            further = 0 if backend == "cuda" else threads - (self.backend != "cuda")
            on_the_host = "numpy" if backend == "numpy" else "cpu"
            workers += [[open_backend(on_the_host, own, 1) for own in self.graphs] for _ in range(further)]
            self._idle: SimpleQueue[list[Backend]] = SimpleQueue()
            for worker in workers:
                self._idle.put(worker)
            self.pool = stack.enter_context(ThreadPoolExecutor(max(len(workers), threads)))
            self.close = stack.pop_all().close

    @property
    def backend(self) -> str:
        return self._opened[0].name

    @property
    def notices(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(notice for own in self._opened for notice in own.notices))

    def draws(self, point: Point, size: int, is_fresh: bool) -> Draws:
        """All points get the same random numbers. The search never sees the fresh ones."""
        unit, out = self._units[point.counts], self._stays_out
        traits = Traits(np.where(out, 1, point.never), np.where(out, 0, point.spontaneous), self._take_up, {})
        ranges = self._shifts[point.counts].bell(point.mean * unit, point.deviation * unit)
        return new_draws(replace(ranges, traits=traits), np.random.default_rng([is_fresh, self._rng]), size)

    def chances(self, point: Point, size: int, is_fresh: bool, halt: Halt | None = None) -> Floats:
        """Each scored vertex's chance to adopt, in a row for each way; and the variance of the first."""
        draws, worker = self.draws(point, size, is_fresh), self._idle.get()
        try:
            vertices, cells = worker[point.counts].tipping(self._study.seeds, self._strata, draws, halt)
        finally:
            self._idle.put(worker)
        ordinary, tipped = vertices[:, self._study.scored]
        # Draws estimate only whether a threshold is met. A vertex's own traits enter exactly.
        met, swayed = tipped / np.maximum(ordinary, 1), 1 - point.never - point.spontaneous
        variance = swayed**2 * met * (1 - met) / np.maximum(ordinary - 1, 1)
        rates = _shares(cells + PRIOR * _shares(cells.sum(axis=1, keepdims=True) + 1)).ravel()
        return np.stack([point.spontaneous + swayed * met, rates[self._observed | 1], variance])

    def score(self, point: Point, size: int, halt: Halt | None) -> Floats:
        """The log-likelihood of each part, in a row for each way."""
        adopting, informed, variance = self.chances(point, size, False, halt)
        floor, adopted = 0.25 / size, self._study.adopted
        observed = floor + (1 - 2 * floor) * np.where(adopted, adopting, 1 - adopting)
        # The second term gives back what the noise of few draws takes from a logarithm.
        forecast = self._study.by_part(np.log(observed + variance / (2 * observed)))
        given_neighbours = self._study.by_part(self._study.log_likelihoods(informed))
        return np.stack([forecast, WEIGHT_OF_THE_FORECAST * forecast + given_neighbours])

    def forecasts(self, points: Sequence[Point], size: int) -> list[Floats]:
        """On fresh draws, in a row for each way. None is 0 or 1, which so many draws could not show."""
        found = self.pool.map(lambda point: self.chances(point, size, True)[: len(WAYS)], points)
        return [(0.25 + own * (size - 0.5)) / size for own in found]


def _strata_of(study: Study) -> Indices:
    """Those who are scored, by their number of ties. The other known ones share one."""
    strata = np.where(np.isnan(study.outcomes), UNSEEN, 1)
    degrees = study.instance.graph.in_degree()[study.scored]
    borders = np.quantile(degrees, np.linspace(0, 1, STRATA - 1)[1:-1])
    strata[study.scored] = 2 + np.searchsorted(borders, degrees)
    return indices(strata)


def _shares(counts: np.ndarray) -> Floats:
    return counts / counts.sum(axis=-1, keepdims=True)
