"""Reinforced min-sum: ever more of each belief is fed back, until all decisions freeze."""

import numpy as np

from dltm_gpu.backends.messages.wiring import SEEDING, TIPPING, WHOLE, Shorts, Wiring
from dltm_gpu.backends.protocol import Backend
from dltm_gpu.model.graph import Indices, indices
from dltm_gpu.model.problem import Problem
from dltm_gpu.search.messages.steering import Steering
from dltm_gpu.search.pruning import prune
from dltm_gpu.search.ranking import complete_by_score
from dltm_gpu.search.run import Run

LATENESS = 2.5
"""The feedback is the progress to this power. What a run will find is decided while that is below a fifth."""
FIRST_READING, BETWEEN_READINGS = 0.55, 0.05
STEPS = 100
ROWS_A_STEP = 2_000_000
UPDATES_A_MUTATION = 8


def decide(
    run: Run, backend: Backend, wiring: Wiring, sweeps: int, typical: Indices, rng: np.random.Generator
) -> Indices:
    """Seeds from that many sweeps, or from as many as the run has left. `typical` ones give the scale."""
    problem, graph = run.problem, run.problem.graph
    runs = 1 if run.time_limit is None else backend.runs_for(wiring)  # Without a clock, backends must agree.
    steering = Steering(problem, typical, runs, rng)
    messenger = backend.messenger(wiring, steering.fields)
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
    if not problem.target:
        return best[1]
    seeds = prune(run, best[1])
    run.count_and_offer(seeds)
    return seeds


def _read(problem: Problem, beliefs: Shorts) -> tuple[Indices, int]:
    lean = beliefs[:, TIPPING:].min(axis=1).astype(np.int32) - beliefs[:, SEEDING]
    seeds = problem.required
    if problem.graph.has_deadline:  # These may be needed as seeds even where they would be tipped.
        believed = np.flatnonzero((lean > 0) & problem.free())
        believed = believed[np.argsort(-lean[believed], kind="stable")]
        spare = problem.most_cost - problem.cost_of(seeds)
        seeds = indices(np.append(seeds, believed[np.cumsum(problem.cost[believed]) <= spare]))
    return complete_by_score(problem, seeds, lean)
