"""Work for every kernel, which each backend must do alike."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from dltm_gpu.backends.draws import Draws, new_draws
from dltm_gpu.backends.protocol import Backend, batch_of, rows_batch
from dltm_gpu.base.halt import new_halt
from dltm_gpu.model.chance.uncertainty import Shifts, Uncertainty
from dltm_gpu.model.graph import NO_DEADLINE, Graph, Indices, indices, without
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.people.traits import Traits
from dltm_gpu.model.problem import Problem
from dltm_gpu.search.annealing.protocol import STRATA
from dltm_gpu.search.annealing.walks import landscape_of, walk_from
from dltm_gpu.search.breeding.search import BreedingSpecs, breeder_on
from dltm_gpu.search.messages.decision import Steering, messenger_on
from dltm_gpu.search.messages.wiring import wire
from dltm_gpu.search.run import Run
from dltm_gpu.search.starts import greedy_start

STEPS, GENERATIONS, SWEEPS, MOST_RUNS = 8, 2, 4, 16
MOST_ELEMENTS = 2**31
"""Vertices and arcs in all of a trial's whole cascades."""
RESTARTING = "list_seeds, make_moves"
STEPPING = f"{RESTARTING}, try_moves, choose_moves, conclude_step"


class Trial(NamedTuple):
    work: str
    kernels: str
    graph: Graph
    outcome: Callable[[Backend], np.ndarray]


def started(graph: Graph, has_target: bool) -> Run:
    """For a twentieth of the vertices as seeds, or three quarters active, with a quick first answer."""
    k, target = (None, 3 * graph.n // 4) if has_target else (graph.n // 20, None)
    run = Run(Problem(graph, k, target, indices([]), np.ones(graph.n, bool)))
    greedy_start(run, "degree", indices([]), prunes=False)
    return run


def trials(instance: Instance, width: int) -> Iterator[Trial]:
    graph, rng = instance.graph, np.random.default_rng(0)
    run, ranges = started(graph, False), Shifts(instance).ranges(0.05)
    problem, seeds, cascades = run.problem, run.answer(), min(width, MOST_ELEMENTS // graph.elements)
    others, draws = without(np.arange(graph.n), seeds), new_draws(ranges, rng, cascades)
    swaps = rows_batch(seeds, np.column_stack([rng.choice(seeds, width), rng.choice(others, width)]))
    unchanged = batch_of(seeds, [[]])
    parent, few = "mark_seeds, spread_parents", max(cascades // 64, 2)
    for suffix, when, deadline in ("", "", NO_DEADLINE), ("_timed", " by round 3", 3):
        own, kernels = graph._replace(deadline=deadline), f"{parent}, spread_children{suffix}"
        yield Trial(f"{width:,} swaps{when}", kernels, own, lambda on: on.spread(swaps))
        kernels = f"{parent}, spread_draws{suffix}"
        yield Trial(f"{cascades:,} draws{when}", kernels, own, lambda on: on.sample(unchanged, draws))
    traits = Traits(np.full(graph.n, 0.2), np.full(graph.n, 0.01), np.full(graph.n, 0.8), {})
    tally = partial(_tally, seeds, draws._replace(cuts=traits.cuts()).part(0, few))
    yield Trial(f"{few:,} draws for a fit", f"{parent}, count_tipping", graph, tally)

    yield Trial("Planting the seeds", RESTARTING, graph, partial(_anneal, problem, seeds, width, 0))
    covering = started(graph, True)
    for goal, each, start in (
        ("for --k", problem, seeds),
        ("for a coverage", covering.problem, covering.answer()),
        ("by round 3", replace(problem, graph=graph._replace(deadline=3)), seeds),
        ("on draws", replace(problem, uncertainty=Uncertainty(ranges, None)), seeds),
    ):
        moves, kernels = (width // 16, f"{STEPPING}, race_moves") if each.uncertainty else (width, STEPPING)
        anneal = partial(_anneal, each, start, moves, STEPS)
        yield Trial(f"{STEPS} steps of {moves:,} moves {goal}", kernels, each.graph, anneal)

    kernels = "spread_parents, spread_children, survey, propose, line_up, make_best_prefix"
    breed = partial(_breed, problem, seeds, width)
    yield Trial(f"{GENERATIONS} generations of {width:,}", kernels, graph, breed)
    runs = min(max(cascades // 256, 1), MOST_RUNS)
    kernels, sweep = "charge_fields, pass_messages, tally_beliefs", partial(_sweep, problem, seeds, runs)
    yield Trial(f"{SWEEPS} sweeps of {runs} runs of messages", kernels, graph, sweep)


def _tally(seeds: Indices, draws: Draws, backend: Backend) -> np.ndarray:
    found = backend.tipping(seeds, np.ones(len(draws.ranges), np.uint32), draws)
    return np.concatenate([counts.ravel() for counts in found])


def _anneal(problem: Problem, seeds: Indices, width: int, steps: int, backend: Backend) -> np.ndarray:
    landscape = landscape_of(problem, seeds, width, 2 * STRATA if problem.uncertainty else 1)
    walk = walk_from(backend, problem, seeds, landscape, new_halt())
    walk.advance(steps, new_halt())
    last = len(walk.statuses) - 1
    figures = [walk.statuses[name] for name in ("value", "cost", "price", "usual_effort", "evaluations")]
    return np.concatenate([*figures, walk.replicas.seeds(last), walk.replicas.best(last)])


def _breed(problem: Problem, seeds: Indices, width: int, backend: Backend) -> np.ndarray:
    specs = BreedingSpecs(problem)
    breeder = breeder_on(backend, specs.spec(specs.roles(seeds), 0, width, np.random.default_rng(0)))
    breeder.breed(GENERATIONS, 0.02, lambda: False, new_halt())
    return breeder.roles()


def _sweep(problem: Problem, seeds: Indices, runs: int, backend: Backend) -> np.ndarray:
    steering = Steering(problem, seeds, runs, np.random.default_rng(0))
    messenger = messenger_on(backend, wire(problem.graph, 2), steering.fields)
    return np.append(messenger.sweep(steering.prices(), 4096, SWEEPS, new_halt()), messenger.beliefs(0))
