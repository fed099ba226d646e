"""Rounds of solving the relaxation in whole numbers, and adding the cuts that its answers violate.

Where few of the linear program's seeds are fractions, such a round takes a second even on a large network.
"""

from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model

from dltm_gpu.model.graph import Floats
from dltm_gpu.proof.relaxation.program import Rows, stacked
from dltm_gpu.proof.relaxation.tightening import Relaxation, Separation
from dltm_gpu.proof.sat import minimize, new_solver
from dltm_gpu.search.run import Run, SubRun

MOST_ENTRIES = 400_000
"""Presolving more cannot be interrupted promptly."""
SHARE_OF_A_ROUND, LONGEST_ROUND = 0.25, 60
"""Of the time that is left, and in seconds. One that takes longer is the last."""
MOST_STALLS = 30
SEPARATING_SECONDS = 1


class _Program:
    """Asks for a point whose objective is at most `most`, so the columns that this decides are constants."""

    def __init__(self, relaxation: Relaxation, most: int) -> None:
        self._is_free = ~relaxation.certificate.decided(most)
        self._constants = (~self._is_free & (relaxation.certificate.prices < 0)).astype(float)
        self.cp = cp_model.CpModel()
        self._variables = [self.cp.new_bool_var("") for _ in range(self._is_free.sum())]
        costs = relaxation.formulation.objective.astype(np.int64)
        self.objective = cp_model.LinearExpr.weighted_sum(self._variables, costs[self._is_free].tolist())
        self.objective += int(costs[self._constants > 0].sum())
        self.cp.minimize(self.objective)

    def add(self, rows: Rows, run: Run) -> None:
        whole = rows.matrix.astype(np.int64)
        matrix = whole[:, self._is_free]
        least = rows.least.astype(np.int64) - whole @ self._constants.astype(np.int64)
        needed = matrix.minimum(0).sum(axis=1) < least
        matrix, least = matrix[needed], least[needed]
        columns, entries = matrix.indices.tolist(), matrix.data.tolist()
        for (first, end), own in zip(pairwise(matrix.indptr.tolist()), least.tolist(), strict=True):
            variables = [self._variables[column] for column in columns[first:end]]
            self.cp.add(cp_model.LinearExpr.weighted_sum(variables, entries[first:end]) >= own)
            if run.cut_short():
                return

    def point(self, solution: cp_model.CpSolverSolutionCallback) -> Floats:
        point = self._constants.copy()
        point[self._is_free] = list(solution.response_proto.solution)
        return point


def close_in(run: Run, relaxation: Relaxation, threads: int, rng: np.random.Generator) -> None:
    """Look for a point that beats the run's answer, until there is none, or the rounds get slow or idle."""
    formulation, rows, stalls = relaxation.formulation, relaxation.rows(), 0
    if rows.matrix.nnz > MOST_ENTRIES:
        return
    program = _Program(relaxation, formulation.objective_of(int(run.best or 0)) - 1)
    separation = Separation(formulation, threads, rng, run.cut_short)
    while rows.size and stalls < MOST_STALLS and not run.cut_short():
        program.add(rows, run)
        before, points = run.bound, _solve(run, relaxation, program, rng)
        if not points:
            return
        for point in points:
            further = formulation.needs.names[formulation.split(point)[0] > 0]
            run.count_and_offer(run.problem.with_required(further))
        rows = stacked(
            *separation.dense_sets(points[-1], 8, SEPARATING_SECONDS),
            *(cuts for point in points[-3:] for cuts in separation.walks(point, SEPARATING_SECONDS)),
        )
        stalls = stalls + 1 if run.bound == before else 0


def _solve(run: Run, relaxation: Relaxation, program: _Program, rng: np.random.Generator) -> list[Floats]:
    """The points on the way to the best; none if that was not found."""
    formulation, points = relaxation.formulation, list[Floats]()
    of_answer = formulation.objective_of(int(run.best or 0))
    least = 0 if run.bound is None else formulation.objective_of(run.bound)
    if run.cut_short() or least >= of_answer:
        return []
    program.cp.add_linear_constraint(program.objective, least, of_answer - 1)

    def prove(least: int) -> None:
        run.prove(formulation.score_of(min(least, of_answer)))

    def keep(found: cp_model.CpSolverSolutionCallback) -> None:
        points.append(program.point(found))

    solver = new_solver(run.problem, 1, rng)
    solver.parameters.linearization_level = 2
    sub_run = SubRun(run, min(SHARE_OF_A_ROUND * run.seconds_left(), LONGEST_ROUND), None)
    status = minimize(solver, program.cp, program.objective, sub_run.cut_short, keep, prove)
    if status == cp_model.INFEASIBLE:
        prove(of_answer)
    return points if status == cp_model.OPTIMAL else []
