"""Closing the last gap by branching on the full model."""

import numpy as np
from ortools.sat.python import cp_model

from dltm_gpu.model.problem import Problem
from dltm_gpu.proof.model import Model
from dltm_gpu.proof.relaxation.relaxation import Relaxation
from dltm_gpu.proof.sat import minimize, new_solver
from dltm_gpu.search.run import Run

MOST_PRESOLVED = 5_000
FURTHER_SEARCHES = ("default_lp", "lb_tree_search", "no_lp", "probing")


def branch(run: Run, relaxation: Relaxation, threads: int, rng: np.random.Generator) -> None:
    """From the run's answer and bound, until they meet or the run ends."""
    problem, formulation = run.problem, relaxation.formulation
    seeds, score = run.standing()
    assert seeds is not None
    model = Model(problem, formulation.remainder, seeds)
    if any(run.cut_short() for _ in model.build(relaxation, formulation.objective_of(int(score or 0)))):
        return
    if run.bound is not None:
        model.cp.add(model.objective >= formulation.objective_of(run.bound))

    def offer(solution: cp_model.CpSolverSolutionCallback) -> None:
        further = [index for index, vertex in model.vertices.items() if solution.value(vertex.seed)]
        run.count_and_offer(problem.with_required(further))

    def prove(least: int) -> None:
        run.prove(formulation.score_of(least))

    solver = _solver(problem, threads, rng)
    if minimize(solver, model.cp, model.objective, run.cut_short, offer, prove) == cp_model.INFEASIBLE:
        run.distrust_bounds()  # The answer is a solution, unless the bound is false.


def _solver(problem: Problem, threads: int, rng: np.random.Generator) -> cp_model.CpSolver:
    solver = new_solver(problem, threads, rng)
    settings = solver.parameters
    # Presolving a large model takes minutes, and cannot be interrupted promptly.
    settings.cp_model_presolve = problem.graph.elements <= MOST_PRESOLVED
    if not settings.cp_model_presolve:
        settings.cp_model_probing_level = settings.symmetry_level = 0
    # Unsatisfiable cores bound a small count best, and linear relaxations a large one.
    first = ("core", "max_lp") if problem.target else ("max_lp", "quick_restart_no_lp")
    if threads > 1:  # Threads that are left over improve the answer by local search.
        settings.subsolvers.extend([*first, *FURTHER_SEARCHES])
        settings.num_full_subsolvers = min(max(2, threads - 1), len(settings.subsolvers))
    elif problem.target:
        settings.optimize_with_core, settings.linearization_level = True, 0
    else:
        settings.linearization_level = 2
    return solver
