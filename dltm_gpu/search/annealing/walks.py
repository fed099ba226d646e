"""How an episode's moves are made: one by one on a thread, or many at a time on a backend."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from dltm_gpu.backends.cuda.launcher import CudaBackend
from dltm_gpu.backends.fallback import least_seconds
from dltm_gpu.backends.protocol import Backend
from dltm_gpu.base.halt import Halt
from dltm_gpu.cascades.state import LAST_TICK
from dltm_gpu.model.graph import Graph, Indices, indices
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import active_value
from dltm_gpu.search.annealing.chain import Chain, current_seeds
from dltm_gpu.search.annealing.cuda import CudaReplicas
from dltm_gpu.search.annealing.host import HostReplicas
from dltm_gpu.search.annealing.moves import run_moves
from dltm_gpu.search.annealing.protocol import (
    MOST_WIDTH,
    MOVE,
    PRICE_DRIFT,
    STATUS,
    STRATA,
    Landscape,
    Replicas,
    Statuses,
    most_arcs,
)
from dltm_gpu.search.pace import STEPS_A_ROUND, Pace
from dltm_gpu.search.run import Run

LEAST_SLICES = 64
WORK_A_SLICE, LONGEST_SLICE, MOST_STEPS = 400_000, 0.25, 4096
"""In arcs, seconds and steps."""
LEAST_WIDTH, SEEDS_A_MOVE = 256, 20
"""These give the width at which a move is worth about as much as one that is made alone."""
WIDEST, SEEDS_A_SPARE_MOVE = 1024, 10
"""Where moves are to spare, up to these a wider step gains more than further replicas do."""
MOST_REPLICAS, MOST_CASCADED = 64, 2**24
"""The latter counts the vertices of all worlds of all replicas."""
MOST_RESULTS, TRIAL_STEPS = 3, 2
LEAST_ARCS, MOST_NARROWINGS = 2**10, 2
"""Where steps are slow, moves are cut off as early as this, and the width is halved so often."""
STEADY_DRIFT, DRIFT_A_RUN, MOST_DRIFT = 0.03, 6, 0.3
"""In a step the price may change by the first share. With few steps it must be faster, to settle in time."""
LEAST_PRICE = 1.2
"""Above 1, so that the least yielding seed does not pay by activating only itself."""
LOOSEST, WIDE = 0.03, 256
"""The least stiffness. It is lower for steps of more moves, or the first few would take all the room."""
RIGID = 4.0
"""The stiffness that presses a set to its goal, in case the price has not settled yet."""


def slices(run: Run, until: float) -> Iterator[float]:
    """The progress from 0 to 1, again and again, until the share `until` of the limit is spent."""
    since = run.done()
    while not run.over() and (done := run.done()) < until:
        yield (done - since) / (until - since)


def report(chain: Chain, run: Run) -> None:
    if (value := int(chain.status[0]["best_value"])) >= 0:
        run.offer(indices(np.flatnonzero(chain.best)), value)
        chain.status["best_value"] = -1


def _moves_a_slice(run: Run) -> int:
    return min(run.mutations_left(), 1 + (run.mutations + run.mutations_left()) // LEAST_SLICES)


class NarrowWalk:
    """Like a `WideWalk`, it has `statuses`, one a replica. What is written there holds from the next move."""

    width = 1

    def begin(self, chain: Chain, halt: Halt) -> None:
        """From the chain's seeds and status."""
        self._chain, self.statuses, self._scratch = chain, chain.status, np.zeros(1, MOVE)

    def move(self, run: Run) -> None:
        """Anneal for a slice of the run, and offer any record."""
        run.spend(*run_moves(self._chain, self._scratch, _moves_a_slice(run), WORK_A_SLICE))
        report(self._chain, run)

    def results(self) -> list[Indices]:
        return [current_seeds(self._chain)]


def suitable_width(seeds: Indices) -> int:
    return min(max(LEAST_WIDTH, len(seeds) // SEEDS_A_MOVE), MOST_WIDTH)


def landscape_of(problem: Problem, seeds: Indices, batch: int, worlds: int = 1) -> Landscape:
    """For about `batch` moves a step in all replicas together. It is the same on every backend."""
    graph, widest = problem.graph, min(max(WIDEST, len(seeds) // SEEDS_A_SPARE_MOVE), MOST_WIDTH)
    usual = widest if worlds == 1 else suitable_width(seeds)  # The worlds take what is to spare.
    replicas = max(1, min(-(-batch // usual), MOST_REPLICAS, MOST_CASCADED // (graph.n * worlds)))
    width = min(batch // replicas, widest)
    landscape = Landscape(graph.threshold, None, problem.cost, problem.free(), width, worlds, replicas)
    ranges = problem.uncertainty and problem.uncertainty.ranges
    if not ranges:
        return landscape
    return landscape._replace(ranges=ranges.packed, quantiles=ranges.quantiles, cuts=ranges.cuts)


def pace_of_steps(graph: Graph) -> Pace:
    """A GPU's step waits for its slowest move, so each level halves what a move may read."""
    return Pace((most_arcs(graph) // LEAST_ARCS).bit_length() - 1)


def replicas_on(backend: Any, landscape: Landscape) -> Replicas:
    """Moves are too small for matrix products, so the `numpy` backend takes the compiled code too."""
    if isinstance(backend, CudaBackend):
        return CudaReplicas(backend.engine, backend.graph, landscape)
    return HostReplicas(backend.graph, landscape, backend.threads, backend.pool)


class WideWalk:
    def __init__(
        self, backend: Backend, landscape: Landscape, rng: np.random.Generator, pace: Pace | None = None
    ) -> None:
        self.replicas, self._rng, self._pace = backend.keep(replicas_on, landscape), rng, pace or Pace(0)
        self.landscape, self._on_cores = self.replicas.room(), backend.name != "cuda"
        self.statuses = np.zeros(self.landscape.replicas, STATUS)
        self.width, self._steps, self._seconds_a_step = self.landscape.width, 1.0, 0.0

    def begin(self, chain: Chain, halt: Halt) -> None:
        self.statuses[:] = chain.status
        self.restart(current_seeds(chain), halt)

    def restart(self, seeds: Indices, halt: Halt) -> None:
        self.statuses["key"] = self._rng.integers(2**64, size=len(self.statuses), dtype=np.uint64)
        self.replicas.restart(seeds, self.statuses, halt)

    def advance(self, steps: int, halt: Halt) -> None:
        self.statuses["last_step"], self.statuses["evaluations"] = self.statuses["step"] + steps, 0
        self.replicas.advance(self.statuses, halt)

    def move(self, run: Run) -> None:
        statuses, since = self.statuses, run.seconds()
        statuses["halvings"] = halvings = self._pace.top - self._pace.level
        width = max(1, self.width >> min(halvings // 2, MOST_NARROWINGS))
        if self._on_cores:  # There a step takes as long as it is wide.
            width = max(min(self.width, LEAST_WIDTH), self.width >> halvings)
        count, moves = len(statuses), min(run.mutations_left(), len(statuses) * width)
        steps = min(_moves_a_slice(run) // moves, MOST_STEPS, LAST_TICK // 2 // len(self.landscape.free))
        steps = max(1, steps if run.time_limit is None else min(steps, int(self._steps)))
        statuses["width"] = (moves + np.arange(count)) // count
        statuses["drift"] = self._drift(run, moves)
        try:
            self.advance(steps, run.halt)
        finally:
            made = (steps - statuses["last_step"] + statuses["step"]) @ statuses["width"]
            run.spend(int(made), int(statuses["evaluations"].sum()))
            self._report(run)
        wanted = min((run.time_limit or 0) / LEAST_SLICES, LONGEST_SLICE)
        self._seconds_a_step = (run.seconds() - since + 1e-9) / steps
        self._steps = min(wanted / self._seconds_a_step, 8 * steps)
        self._pace.note(self._seconds_a_step, (run.time_limit or 0) / STEPS_A_ROUND)
        if statuses["clock"].max() > LAST_TICK // 2:  # Ranks only rise, and must stay within 32 bits.
            seeds = self.results()[0] if self.landscape.ranges is None else self.replicas.best(0)
            self.restart(seeds, run.halt)

    def results(self) -> list[Indices]:
        """The most promising sets."""
        statuses = self.statuses
        merits = statuses["value"] - np.median(statuses["price"] / statuses["unit"]) * statuses["cost"]
        leaders = np.argsort(-merits, kind="stable")[:MOST_RESULTS].tolist()
        return [self.replicas.seeds(own) for own in leaders]

    def _drift(self, run: Run, moves: int) -> float:
        by_count = moves / (run.mutation_limit or math.inf)
        share_a_step = max(by_count, self._seconds_a_step / (run.time_limit or math.inf))
        return max(min(PRICE_DRIFT * self.width, STEADY_DRIFT), min(DRIFT_A_RUN * share_a_step, MOST_DRIFT))

    def _report(self, run: Run) -> None:
        statuses = self.statuses
        if self.landscape.ranges is not None or statuses["best_value"].max() < 0:
            return
        scores = np.where(statuses["target"], -statuses["to_beat"], statuses["to_beat"])
        leader = int(np.lexsort((scores, statuses["best_value"] >= 0))[-1])
        run.offer(self.replicas.best(leader), int(statuses["best_value"][leader]))
        statuses["best_value"], statuses["to_beat"] = -1, statuses["to_beat"][leader]


Walk = NarrowWalk | WideWalk


def walk_from(
    backend: Backend, problem: Problem, seeds: Indices, landscape: Landscape, halt: Halt
) -> WideWalk:
    """At a mild heat and with fixed random numbers, to time or compare backends."""
    walk = WideWalk(backend, landscape, np.random.default_rng(0))
    set_prices(statuses := walk.statuses, problem, seeds, value := active_value(problem.graph, seeds))
    aim_beyond(statuses, problem, problem.cost_of(seeds) if problem.target else value, walk.width)
    statuses["worlds"], statuses["heat"], statuses["work_a_draw"] = walk.landscape.worlds, 0.1, 2**62
    statuses["width"], statuses["drift"] = walk.width, STEADY_DRIFT
    walk.restart(seeds, halt)
    return walk


def seconds_a_step(run: Run, backend: Backend) -> float:
    """From the run's answer, at the width that suits the CPU."""
    seeds, worlds = run.answer(), STRATA if run.problem.uncertainty else 1
    landscape = landscape_of(run.problem, seeds, suitable_width(seeds), worlds)
    walk = walk_from(backend, run.problem, seeds, landscape, run.halt)
    return least_seconds(lambda: walk.advance(TRIAL_STEPS, run.halt)) / TRIAL_STEPS


def set_prices(status: Statuses, problem: Problem, seeds: Indices, reached: float) -> None:
    """For a first episode from `seeds`, whose Φ is `reached`."""
    value = problem.graph.value
    status["worlds"], status["usual_effort"] = 1, 100
    status["unit"] = unit = problem.typical_cost(seeds)
    status["typical_yield"] = problem.typical_value / unit
    cost = np.where(problem.free(), problem.cost, max(problem.cost.max(), 1))
    status["least_price"] = least = LEAST_PRICE * unit * (value / cost)[value > 0].min()
    status["most_price"] = unit * problem.total_value
    if problem.target:
        first = 2 * value[seeds].sum() / max(len(seeds), 1)
    else:
        first = 0.6 * unit * reached / max(problem.most_cost, 1)
    status["price"] = max(least, first)


def aim_beyond(status: Statuses, problem: Problem, score: float, width: int) -> None:
    """Set the goal, and count only what beats `score` as a record."""
    set_goal(status, problem, score - 1 if problem.target else problem.most_cost, width)
    status["target"] = problem.target or 0
    status["to_beat"] = status["goal"] + 1 if problem.target else score


def set_goal(status: Statuses, problem: Problem, most_cost: float, width: int = 1) -> None:
    status["goal"] = goal = most_cost - problem.cost_of(problem.required)
    loosest = LOOSEST * min(1, WIDE / width)
    status["stiffness"] = np.clip(3 / np.maximum(1, goal / status["unit"]), loosest, 0.5)
