"""Bounds on what protection can save, from CP-SAT.

The model needs no order of activation. In each scenario, a vertex stays inactive if enough of its incoming
weight does, or the plan makes up for the rest. Under a deadline there is one such layer for each round.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from dltm_gpu.model.graph import indices, without
from dltm_gpu.model.ordering import stable_order
from dltm_gpu.model.simulation import simulate
from dltm_gpu.questions.protect.problem import Cutting, Immunity, ProtectionProblem, Reinforcement
from dltm_gpu.search.run import Run

MOST_MODELLED = 1_500_000
"""Vertices and arcs, in all layers."""
BRIEF = 0.1
"""About seconds, by CP-SAT's own count of its work, with which a run repeats."""


def model_size(problem: ProtectionProblem) -> int:
    graph, at_risk = problem.graph, problem.actives(problem.levels_of(indices([])))
    size = sum(int(own.sum() + (own[graph.out_tail()] & own[graph.out_head]).sum()) for own in at_risk)
    return size * (min(graph.deadline, graph.n) if graph.has_deadline else 1)


def prove(
    run: Run, problem: ProtectionProblem, threads: int, rng: np.random.Generator, is_brief: bool
) -> None:
    """It offers the answers and bounds that it finds, until they meet or the run ends."""
    from ortools.sat.python import cp_model

    from dltm_gpu.proof.sat import minimize, new_solver

    graph, model, start = problem.graph, cp_model.CpModel(), run.answer()
    levels: list[Any] = [model.new_int_var(0, most, "") if most else 0 for most in problem.utmost.tolist()]
    for item in (free := np.flatnonzero(problem.utmost).tolist()):
        model.add_hint(levels[item], int(start[item]))
    worst, left = model.new_int_var(0, problem.total_value - (problem.target or 0), ""), problem.under(start)
    model.add_hint(worst, problem.total_value - problem.saved(start))
    arcs = stable_order(graph.out_head, graph.n)[1]
    cuts = [levels[own] for own in problem.item_of[arcs].tolist()] if isinstance(problem, Cutting) else None
    for seeds, started in zip(problem.shocks, left.shocks, strict=True):
        rounds, others = simulate(left.graph, started)[1], without(simulate(graph, seeds)[0], seeds).tolist()
        first: list[Any] = [1] * graph.n
        for seed in seeds.tolist():
            first[seed] = levels[seed] if isinstance(problem, Immunity) else 0
        layers = [first]
        for number in range(1, min(graph.deadline, graph.n) + 1) if graph.has_deadline else [graph.n]:
            layers.append(first.copy())
            for vertex in others:
                layers[-1][vertex] = model.new_bool_var("")
                model.add_hint(layers[-1][vertex], not 0 <= rounds[vertex] <= number)
        for before, after in pairwise(layers if graph.has_deadline else layers[1:] * 2):
            for vertex in others:
                if run.cut_short():
                    return
                _hold_up(model, problem, vertex, cuts or levels[vertex], after[vertex], before)
        saved = cp_model.LinearExpr.weighted_sum(layers[-1], graph.value.tolist())
        model.add(worst + saved >= problem.total_value)
    cost = cp_model.LinearExpr.weighted_sum(levels, problem.cost.tolist())
    model.add(cost <= problem.most_cost)
    harm = worst if len(problem.shocks) > 1 else problem.total_value - saved  # A plain sum proves faster.
    model.minimize(objective := cost if problem.target else harm)

    def offer(solution: Any) -> None:
        found = np.zeros_like(start)
        found[free] = [solution.value(levels[item]) for item in free]
        run.offer(found, problem.saved(found))

    def bound(least: int) -> None:
        run.prove(least if problem.target else problem.total_value - least)

    solver = new_solver(problem, threads, rng)
    solver.parameters.linearization_level = 2
    solver.parameters.max_deterministic_time = BRIEF if is_brief else np.inf
    # Its search for dominated variables heeds no stop, and can take a minute around a hub.
    solver.parameters.keep_all_feasible_solutions_in_presolve = True
    solver.parameters.subsolvers.extend(["max_lp", "core", "default_lp", "pseudo_costs"])
    minimize(solver, model, objective, run.cut_short, offer, bound)


def _hold_up(
    model: Any, problem: ProtectionProblem, vertex: int, level: Any, stays: Any, before: list[Any]
) -> None:
    """`level` is the vertex's own; for cuts it is a list, with that of each incoming arc."""
    graph, threshold, ties = problem.graph, int(problem.graph.threshold[vertex]), []
    lift = level if isinstance(problem, Reinforcement) else 0
    if isinstance(problem, Immunity):
        model.add(level <= stays)
        stays = stays - level
    for arc in range(graph.in_start[vertex], graph.in_start[vertex + 1]):
        is_harmless, weight = before[graph.in_tail[arc]], int(graph.in_weight[arc])
        if isinstance(is_harmless, int) and is_harmless:
            continue
        if isinstance(problem, Cutting):
            model.add((either := model.new_bool_var("")) <= is_harmless + level[arc])
            is_harmless = either
        # One arc that tips the vertex alone gets a row of its own, which is far tighter.
        if weight >= threshold:
            model.add((weight - threshold + 1) * (stays - is_harmless) <= lift)
        if weight < threshold or isinstance(problem, Reinforcement):
            ties.append((is_harmless, weight))
    if (need := sum(weight for _, weight in ties) - threshold + 1) > 0:
        model.add(sum(min(weight, need) * own for own, weight in ties) + lift >= need * stays)
