"""Reinforced min-sum: ever more of each belief is fed back, until all decisions freeze."""

from typing import Any

import numpy as np

from dltm_gpu.backends.cuda.launcher import CudaBackend
from dltm_gpu.backends.protocol import Backend
from dltm_gpu.base.vectors import LARGEST
from dltm_gpu.model.graph import Indices, Longs, indices
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import active_value
from dltm_gpu.search.adjusting import complete_by_score, pruned
from dltm_gpu.search.messages import cuda
from dltm_gpu.search.messages.cpu import CpuSweeper
from dltm_gpu.search.messages.reference import NumpySweeper
from dltm_gpu.search.messages.runs import HOST_ROOM, Fields, HostMessenger, Messenger
from dltm_gpu.search.messages.wiring import CAP, NEVER, SEEDING, TIPPING, WHOLE, Shorts, Wiring
from dltm_gpu.search.run import Run

DEAR_SEED, DEAREST_SEED = 2048, 6000
"""In the messages' own units."""
TYPICAL_SEEDS_A_DEAR_ONE = 6
NOISE_RANGE = np.log(0.01), np.log(0.1)
"""On costs, to break ties. Each run draws its own."""
STEERING = 0.25
ONE, MOST = 2**16, 2**32 - 1
"""Of a worth and of a price."""
LATENESS = 2.5
"""The feedback is the progress to this power. What a run will find is decided while that is below a fifth."""
FIRST_READING, BETWEEN_READINGS = 0.55, 0.05
STEPS = 100
ROWS_A_STEP = 2_000_000
UPDATES_A_MUTATION = 8


class Steering:
    """Where not everyone is needed, staying inactive has a price."""

    def __init__(self, problem: Problem, typical: Indices, runs: int, rng: np.random.Generator) -> None:
        value, free = problem.graph.value, problem.free()
        dearest = problem.cost[free].max(initial=1)
        dear = min(dearest, TYPICAL_SEEDS_A_DEAR_ONE * problem.typical_cost(typical))
        table = np.zeros((runs, problem.graph.n, 3), np.int16)
        plain = (problem.cost * (DEAR_SEED / dear)).astype(np.float32)
        for own, noise in zip(table, np.exp(rng.uniform(*NOISE_RANGE, runs)).tolist(), strict=True):
            costs = plain * (1 + noise * rng.random(len(plain), np.float32))
            own[:, SEEDING] = np.where(free, np.minimum(costs, DEAREST_SEED), 2 * CAP)
        unit = value.sum() / max(np.count_nonzero(value), 1) or 1
        worth = np.minimum(np.ceil(value * (ONE / unit)), MOST)
        if problem.needs_everyone:
            table[:, :, NEVER], worth[:] = (value > 0) * CAP, 0
        table[:, problem.required], worth[problem.required] = (0, LARGEST, LARGEST), 0
        self.fields = Fields(table, indices(worth), problem.cost, value)
        self._problem, self._scale = problem, ONE * unit * DEAR_SEED / dear
        reached = max(active_value(problem.graph, typical), 1)
        self._prices = np.full(runs, 1.5 * max(problem.cost_of(typical), 1) / reached)

    def prices(self) -> Indices:
        return np.minimum(self._prices * self._scale, MOST).astype(np.uint32)

    def steer(self, totals: Longs, progress: float) -> None:
        """Hardest while the feedback is still weak."""
        problem, (cost, value) = self._problem, totals.T
        if not problem.needs_everyone:
            lack = 1 - (value / problem.target if problem.target else cost / max(problem.most_cost, 1))
            self._prices *= np.exp(STEERING * (1 - progress) * np.maximum(lack, -1))
            self._prices = np.minimum(self._prices, MOST / self._scale)

    def leader(self, totals: Longs) -> int:
        """The run that promises most."""
        return int(np.argmin(totals[:, 0] - np.median(self._prices) * totals[:, 1]))


def messenger_on(backend: Any, wiring: Wiring, fields: Fields) -> Messenger:
    """Fresh messages on any network, which need not be the backend's own."""
    if isinstance(backend, CudaBackend):
        return cuda.open_messenger(wiring, fields, backend.engine.device)
    if backend.name == "numpy":
        return HostMessenger(fields, lambda: NumpySweeper(wiring))
    return HostMessenger(fields, lambda: CpuSweeper(wiring, backend.threads, backend.pool))


def runs_on(backend: Backend, wiring: Wiring) -> int:
    """So many keep it busy."""
    return cuda.runs_for(wiring, backend.engine.device) if isinstance(backend, CudaBackend) else 1


def room_on(backend: Backend) -> int:
    """The most bytes that messages may take."""
    return cuda.room(backend.graph, backend.engine.device) if isinstance(backend, CudaBackend) else HOST_ROOM


def decide(
    run: Run, backend: Backend, wiring: Wiring, sweeps: int, typical: Indices, rng: np.random.Generator
) -> Indices:
    """Seeds from that many sweeps, or from as many as the run has left. `typical` ones give the scale."""
    problem, graph = run.problem, run.problem.graph
    runs = 1 if run.time_limit is None else backend.ask(runs_on, wiring)  # Else backends must agree.
    steering = Steering(problem, typical, runs, rng)
    messenger = backend.keep(messenger_on, wiring, steering.fields)
    count = max(1, min(sweeps // STEPS, ROWS_A_STEP // (wiring.blocks * graph.elements)))
    since, reading, swept, progress = min(run.done(), 0.999), FIRST_READING, 0, 0.0
    best: tuple[float | None, Indices] = None, typical
    while progress < 1:
        totals = messenger.sweep(steering.prices(), int(WHOLE * progress**LATENESS), count, run.halt)
        run.spend(min(-(-runs * count * graph.n // UPDATES_A_MUTATION), run.mutations_left()), runs * count)
        steering.steer(totals, progress)
        swept += count
        progress = 1 if run.over() else max(swept / sweeps, (run.done() - since) / (1 - since))
        if progress >= min(reading, 1):
            reading = progress + BETWEEN_READINGS
            seeds, value = _read(problem, messenger.beliefs(steering.leader(totals)))
            run.offer(seeds, value)
            if problem.is_better(score := problem.score(seeds, value), best[0]):
                best = score, seeds
    return pruned(run, best[1])


def _read(problem: Problem, beliefs: Shorts) -> tuple[Indices, int]:
    lean = beliefs[:, TIPPING:].min(axis=1).astype(np.int32) - beliefs[:, SEEDING]
    seeds = problem.required
    if problem.graph.has_deadline:  # These may be needed as seeds even where they would be tipped.
        believed = np.flatnonzero((lean > 0) & problem.free())
        believed = believed[np.argsort(-lean[believed], kind="stable")]
        spare = problem.most_cost - problem.cost_of(seeds)
        seeds = indices(np.append(seeds, believed[np.cumsum(problem.cost[believed]) <= spare]))
    return complete_by_score(problem, seeds, lean)
