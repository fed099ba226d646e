"""Closing the last gap by branching on a full CP-SAT model of the problem.

In it each vertex that tips names the earlier neighbours that helped. Ranks keep cycles from activating
themselves, and under a deadline they are the rounds. All that follows `_rank` is implied for some solution
with the same seeds, and is there to speed up proofs.
"""

from collections.abc import Iterator
from itertools import accumulate, islice, pairwise
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from dltm_gpu.model.graph import Indices, Longs, indices
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import simulate
from dltm_gpu.proof.relaxation.tightening import Relaxation
from dltm_gpu.proof.remainder import Remainder
from dltm_gpu.proof.sat import minimize, new_solver
from dltm_gpu.search.run import Run

MOST_PRESOLVED = 5_000
FURTHER_SEARCHES = ("default_lp", "lb_tree_search", "no_lp", "probing")

MOST_TRIANGLES = 20_000
MOST_ARCS_FOR_COVERS = 32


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


class Vertex(NamedTuple):
    seed: IntVar
    tips: IntVar
    active: IntVar
    rank: IntVar


class Model:
    """Minimizes the further cost for a target, or else the undecided value that stays inactive."""

    def __init__(self, problem: Problem, remainder: Remainder, start: Indices) -> None:
        self.cp = CpModel()
        self.objective: LinearExpr = LinearExpr.constant(0)
        self.vertices: dict[int, Vertex] = {}
        self._problem, self._remainder, self._free = problem, remainder, problem.free()
        self._supply: dict[int, dict[int, int]] = {}
        self._helps: dict[tuple[int, int], IntVar] = {}

        graph = problem.graph
        arcs = sparse.csr_array((graph.in_weight > 0, graph.in_tail, graph.in_start), (graph.n, graph.n))
        self._part = connected_components(arcs, connection="strong")[1]
        self._part *= not graph.has_deadline
        self._part_size = np.bincount(self._part)

        # The start's own cascade gives every variable a value, so the solver takes it as a solution at once.
        order, self._rounds = simulate(graph, start)
        self._position = np.full(graph.n, graph.n)
        self._position[order] = np.arange(len(order))
        by_part = np.lexsort((self._position, self._part))
        self._start_rank = np.argsort(by_part) - (np.cumsum(self._part_size) - self._part_size)[self._part]
        if graph.has_deadline:
            self._start_rank = np.maximum(self._rounds, 0)
            self._position = np.where(self._rounds < 0, graph.n, self._rounds)

    def build(self, relaxation: Relaxation, most: int) -> Iterator[None]:
        """Add all variables and constraints, yielding often so that the caller can give up."""
        undecided = np.flatnonzero(self._remainder.undecided).tolist()
        for vertex in undecided:
            self._declare(vertex)
            yield
        for head in undecided:
            for tail in self._supply[head]:
                if self._part[tail] == self._part[head]:
                    self._rank(tail, head)
                    yield
            self._threshold(head)
            yield
        for tail, head in self._helps:
            self._orient(tail, head)
            yield
        triangles = 0
        for tail, head in self._helps:
            for third in islice(self._triangles(tail, head), MOST_TRIANGLES - triangles):
                around = self._helps[tail, head] + self._helps[head, third] + self._helps[third, tail]
                self.cp.add(around <= self.vertices[tail].active + self.vertices[head].active)
                triangles += 1
            yield
        yield from self._adopt(relaxation, most)
        self._goal()

    def _boolean(self, at_start: bool, possible: bool = True) -> IntVar:
        variable = self.cp.new_int_var(0, int(possible), "")
        self.cp.add_hint(variable, int(at_start))
        return variable

    def _declare(self, vertex: int) -> None:
        graph, remainder, at = self._problem.graph, self._remainder, self._rounds[vertex]
        seed = self._boolean(at == 0, self._problem.allowed[vertex])
        tips = self._boolean(at > 0, remainder.need[vertex] > 0)
        active = self._boolean(at >= 0)
        rank = self.cp.new_int_var(0, min(int(self._part_size[self._part[vertex]]) - 1, graph.deadline), "")
        self.cp.add_hint(rank, int(self._start_rank[vertex]))
        self.cp.add_exactly_one(seed, tips, ~active)
        if self._problem.allowed[vertex] and not self._free[vertex]:
            self.cp.add(seed == 1)
        if graph.has_deadline:
            self.cp.add(rank == 0).only_enforce_if(~tips)
        self.vertices[vertex] = Vertex(seed, tips, active, rank)

        arcs = slice(graph.in_start[vertex], graph.in_start[vertex + 1])
        tails, weights = graph.in_tail[arcs], np.minimum(graph.in_weight[arcs], remainder.lack[vertex])
        useful = remainder.undecided[tails] & (weights > 0) & (remainder.need[vertex] > 0)
        self._supply[vertex] = dict(zip(tails[useful].tolist(), weights[useful].tolist(), strict=True))

    def _rank(self, tail: int, head: int) -> None:
        """An arc that may lie on a cycle helps only upward in rank."""
        helps = self._boolean(self._rounds[head] > 0 and self._position[tail] < self._position[head])
        self._helps[tail, head] = helps
        self.cp.add(self.vertices[tail].rank < self.vertices[head].rank).only_enforce_if(helps)
        self.cp.add_implication(helps, self.vertices[head].tips)
        self.cp.add_implication(helps, self.vertices[tail].active)

    def _threshold(self, head: int) -> None:
        supply, lack, tips = self._supply[head], int(self._remainder.lack[head]), self.vertices[head].tips
        if not supply:
            return
        tails = sorted(supply, key=supply.__getitem__, reverse=True)
        weights = [supply[tail] for tail in tails]
        helpers = [self._helps.get((tail, head), self.vertices[tail].active) for tail in tails]
        self.cp.add(LinearExpr.weighted_sum(helpers, weights) >= lack * tips)
        for heaviest, needed in _covers(weights, lack):
            self.cp.add(LinearExpr.sum(helpers[:heaviest]) >= needed * tips)

    def _orient(self, tail: int, head: int) -> None:
        """Seeds come first, and of two active neighbours the earlier does help the later."""
        helps, first, second = self._helps[tail, head], self.vertices[tail], self.vertices[head]
        self.cp.add_bool_or(helps, ~first.seed, ~second.tips)
        if (back := self._helps.get((head, tail))) is not None:
            self.cp.add_at_most_one(helps, back, ~first.active)
            if not self._problem.graph.has_deadline:  # Two of one round do not help each other.
                self.cp.add_bool_or(helps, back, ~first.active, ~second.tips)

    def _triangles(self, tail: int, head: int) -> Iterator[int]:
        """The vertices that close a cycle of three with this arc, where `tail` is the lowest."""
        if tail < head:
            for third in self._supply[tail]:
                if tail < third and (head, third) in self._helps:
                    yield third

    def _adopt(self, relaxation: Relaxation, most: int) -> Iterator[None]:
        """The cuts, and what the prices decide for an objective up to `most`, where arcs have variables."""
        formulation, cuts, certificate = relaxation.formulation, relaxation.binding(), relaxation.certificate
        needs, columns = formulation.needs, dict[int, LinearExpr]()
        decided = np.flatnonzero(certificate.decided(most)).tolist()
        names = needs.names.tolist()
        for name, seed, idle in zip(names, formulation.seed, formulation.idle, strict=True):
            columns[seed], columns[idle] = self.vertices[name].seed, 1 - self.vertices[name].active
        for arc in np.flatnonzero(np.isin(formulation.unused, np.append(cuts.matrix.indices, decided))):
            tail, head = names[needs.tail[arc]], names[needs.head[arc]]
            if (tail, head) in self._helps:
                columns[formulation.unused[arc]] = self.vertices[head].tips - self._helps[tail, head]
            yield
        for column in filter(columns.__contains__, decided):
            self.cp.add(columns[column] == int(certificate.prices[column] < 0))
            yield
        for (first, end), least in zip(pairwise(cuts.matrix.indptr), cuts.least, strict=True):
            own, weights = cuts.matrix.indices[first:end], cuts.matrix.data[first:end].astype(int).tolist()
            if all(column in columns for column in own):
                variables = [columns[column] for column in own]
                self.cp.add(LinearExpr.weighted_sum(variables, weights) >= int(least))
            yield

    def _goal(self) -> None:
        """That of the whole network, and those of any groups."""
        problem, undecided, value = self._problem, self._remainder.undecided, self._problem.graph.value
        cost, everyone = problem.cost * self._free, indices(np.arange(problem.graph.n))
        goals = [(everyone, problem.most_cost if problem.target is None else problem.target)]
        if problem.quotas:
            goals += zip(problem.quotas.groups.members, problem.quotas.amounts.tolist(), strict=True)

        def total(role: str, amounts: Longs, members: Indices) -> LinearExpr:
            own = members[undecided[members]].tolist()
            variables = [getattr(self.vertices[vertex], role) for vertex in own]
            return LinearExpr.weighted_sum(variables, amounts[own].tolist())

        if problem.target is None:
            paid = problem.cost * np.isin(everyone, problem.required)
            for members, most in goals:
                self.cp.add(total("seed", cost, members) <= most - int(paid[members].sum()))
            self.objective = int(value[undecided].sum()) - total("active", value, everyone)
        else:
            settled = value * ((simulate(problem.graph, problem.required)[1] >= 0) & ~undecided)
            for members, least in goals:
                self.cp.add(total("active", value, members) >= least - int(settled[members].sum()))
            self.objective = total("seed", cost, everyone)
        self.cp.minimize(self.objective)


def _covers(weights: list[int], lack: int) -> Iterator[tuple[int, int]]:
    """Pairs (j, c): of the first j of the falling `weights`, c must arrive even if all others do."""
    running = [0, *accumulate(weights)]
    needed = np.searchsorted(running, np.array(running) + lack - running[-1]).tolist()
    last = len(weights)
    if last <= MOST_ARCS_FOR_COVERS:
        # The pairs that are left out follow from their neighbours.
        yield from ((j, needed[j]) for j in range(1, last) if needed[j - 1] < needed[j] == needed[j + 1])
    yield last, needed[last]
