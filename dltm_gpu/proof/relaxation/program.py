"""A linear program over the unit cube with whole coefficients: its rough solution, and the bound it proves.

It is solved from a warm start, with PDLP of OR-Tools. A first-order method suits: any multipliers prove a
bound, it needs memory only for the matrix, and it can stop after any step.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from dltm_gpu.model.graph import Floats, Mask
from dltm_gpu.proof.remainder import EPSILON
from dltm_gpu.proof.waiting import attend

TOLERANCE = 1e-7
ENTRIES_A_THREAD = 200_000


class Rows(NamedTuple):
    """matrix @ z ≥ least."""

    matrix: sparse.csr_array
    least: Floats

    @property
    def size(self) -> int:
        return len(self.least)

    def only(self, chosen: np.ndarray) -> "Rows":
        return Rows(self.matrix[chosen], self.least[chosen])


def stacked(*parts: Rows) -> Rows:
    matrix = sparse.vstack([part.matrix for part in parts], "csr")
    return Rows(matrix, np.concatenate([part.least for part in parts]))


class Certificate(NamedTuple):
    """For each z that meets the rows, objective · z ≥ floor + Σ |price| over the z that go against theirs."""

    floor: float
    prices: Floats
    """Above 0 for a column that had better be 0, and below for one that had better be 1."""

    @property
    def least(self) -> int:
        return math.ceil(self.floor)

    def decided(self, most: int) -> Mask:
        """The columns that follow their price wherever the objective is at most that."""
        return np.abs(self.prices) > (most - self.floor) + 4 * EPSILON * (most + abs(self.floor))


def certified(objective: Floats, rows: Rows, multipliers: Floats) -> Certificate:
    """What any multipliers prove of the whole z between 0 and 1.

    For any y ≥ 0, objective · z ≥ y · least + Σ min(0, objective − y · matrix). So the solver may be as wrong
    as it likes. Only the sums here can err, and the most that they could is taken off.
    """
    weights = np.where(np.isfinite(multipliers), np.maximum(multipliers, 0), 0)
    terms = np.bincount(rows.matrix.indices, minlength=len(objective)) + 4
    doubt = EPSILON * terms * (np.abs(objective) + weights @ abs(rows.matrix))
    prices = objective - weights @ rows.matrix - doubt
    parts = np.concatenate([weights * rows.least, prices[prices < 0]])
    # fsum rounds once, and each part is within two roundings.
    return Certificate(math.fsum(parts) - 4 * EPSILON * math.fsum(np.abs(parts)), prices)


class Point(NamedTuple):
    values: Floats
    multipliers: Floats


def improve(
    objective: Floats, rows: Rows, start: Point, steps: int, threads: int, stop: Callable[[], bool]
) -> Point:
    """At most so many steps on."""
    from ortools.math_opt import callback_pb2, model_parameters_pb2, parameters_pb2
    from ortools.math_opt.core.python import solver
    from ortools.util.python.solve_interrupter import SolveInterrupter

    # The solver's tolerances and first step assume numbers near 1.
    unit = max(np.abs(objective).mean(), 1e-300)
    scale = 1 / np.maximum(abs(rows.matrix).max(axis=1).toarray().ravel(), 1)
    model = _model(objective / unit, Rows(rows.matrix.multiply(scale[:, None]).tocsr(), rows.least * scale))
    parameters = parameters_pb2.SolveParametersProto(iteration_limit=steps)
    parameters.threads = max(1, min(threads, rows.matrix.nnz // ENTRIES_A_THREAD))
    parameters.pdlp.l_inf_ruiz_iterations = 0
    # In runs of a few hundred steps, the default rule spends most of the time on deciding when to restart.
    parameters.pdlp.restart_strategy = parameters.pdlp.ADAPTIVE_DISTANCE_BASED
    criteria = parameters.pdlp.termination_criteria.simple_optimality_criteria
    criteria.eps_optimal_absolute = criteria.eps_optimal_relative = TOLERANCE
    hints = model_parameters_pb2.ModelSolveParametersProto()
    hint = hints.solution_hints.add()
    _fill(hint.variable_values, start.values)
    _fill(hint.dual_values, start.multipliers / scale / unit)
    interrupter, kind = SolveInterrupter(), parameters_pb2.SOLVER_TYPE_PDLP
    arguments = model, kind, parameters_pb2.SolverInitializerProto(), parameters, hints
    callbacks = None, callback_pb2.CallbackRegistrationProto(), None, interrupter.pybind_interrupter
    (result,) = attend([partial(solver.solve, *arguments, *callbacks)], stop, interrupter.interrupt)
    if not result.solutions:
        return start
    values = _read(result.solutions[0].primal_solution.variable_values, len(objective))
    multipliers = _read(result.solutions[0].dual_solution.dual_values, rows.size) * scale * unit
    return Point(np.clip(values, 0, 1), multipliers)


def _model(objective: Floats, rows: Rows) -> Any:
    from ortools.math_opt import model_pb2

    model, columns = model_pb2.ModelProto(), len(objective)
    model.variables.ids.extend(range(columns))
    model.variables.lower_bounds.extend([0.0] * columns)
    model.variables.upper_bounds.extend([1.0] * columns)
    model.variables.integers.extend([False] * columns)
    _fill(model.objective.linear_coefficients, objective)
    model.linear_constraints.ids.extend(range(rows.size))
    model.linear_constraints.lower_bounds.extend(rows.least.tolist())
    model.linear_constraints.upper_bounds.extend([np.inf] * rows.size)
    rows.matrix.sum_duplicates()
    entries = rows.matrix.tocoo()
    model.linear_constraint_matrix.row_ids.extend(entries.row.tolist())
    model.linear_constraint_matrix.column_ids.extend(entries.col.tolist())
    model.linear_constraint_matrix.coefficients.extend(entries.data.tolist())
    return model


def _fill(vector: Any, values: Floats) -> None:
    vector.ids.extend(np.flatnonzero(values).tolist())
    vector.values.extend(values[values != 0].tolist())


def _read(vector: Any, size: int) -> Floats:
    values = np.zeros(size)
    values[np.array(vector.ids, np.int64)] = vector.values
    return np.nan_to_num(values, posinf=0, neginf=0)
