"""The columns of the relaxation, and the rows that come straight from the network.

A vertex is a *seed*, stays *idle*, or tips. An arc is *unused* if its head tips before or without its tail. A
column that must be 0 has the number `nothing`, and is dropped.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dltm_gpu.model.graph import Floats, Indices, Longs, Mask, group_by, indices
from dltm_gpu.model.problem import Problem
from dltm_gpu.proof.relaxation.program import Rows, stacked
from dltm_gpu.proof.remainder import Remainder, remainder_of


class Needs(NamedTuple):
    """A vertex tips only if the weight of the arcs that do not help it is at most its `slack`."""

    names: Indices
    """Each vertex's number in the whole problem."""
    start: Indices
    """Arcs are numbered by head."""
    tail: Indices
    head: Indices
    weight: Longs
    """1 for all arcs of a vertex whose weights are equal."""
    slack: Longs
    """-1 if it cannot tip."""
    spare: Longs
    """Likewise the most arcs that it can do without."""
    is_even: Mask
    out_start: Indices
    out_arc: Indices

    @property
    def n(self) -> int:
        return len(self.names)


def needs_of(remainder: Remainder) -> Needs:
    graph, undecided = remainder.graph, remainder.undecided
    names, number = np.flatnonzero(undecided), np.cumsum(undecided) - 1
    heads, tips = np.repeat(np.arange(graph.n), graph.in_degree()), remainder.need > 0
    useful = undecided[graph.in_tail] & tips[heads] & (graph.in_weight > 0)
    weight = np.minimum(graph.in_weight[useful], remainder.lack[heads[useful]])
    tail, head, n = indices(number[graph.in_tail[useful]]), indices(number[heads[useful]]), len(names)
    spare = np.where(tips, remainder.suppliers - remainder.need, -1)[names]
    start = indices(np.searchsorted(head, np.arange(n + 1)))
    is_even = np.bincount(head, weight != weight[start[head]], n) == 0
    inflow = np.bincount(head, weight, n).astype(np.int64)
    slack = np.where(is_even, spare, inflow - remainder.lack[names])
    weight = np.where(is_even[head], 1, weight)
    return Needs(indices(names), start, tail, head, weight, slack, spare, is_even, *group_by(tail, n))


class Formulation:
    """Minimizes the further cost for a target, or else the undecided value that stays idle."""

    def __init__(self, problem: Problem) -> None:
        self.remainder = remainder = remainder_of(problem)
        self.needs = needs = needs_of(remainder)
        self._problem, self._spent = problem, problem.cost_of(problem.required)
        value = problem.graph.value[needs.names]
        self._reachable = remainder.settled + int(value.sum())
        # Under a deadline the required seeds are undecided, and paid for.
        cost = (problem.cost * problem.free())[needs.names]
        spare_value = self._reachable - (problem.target or 0)
        exists = [problem.allowed[needs.names], needs.weight <= needs.slack[needs.head], value <= spare_value]
        self.nothing = int(sum(map(np.count_nonzero, exists)))
        numbers = np.where(together := np.concatenate(exists), np.cumsum(together) - 1, self.nothing)
        self.seed, self.unused, self.idle = np.split(numbers, [needs.n, needs.n + len(needs.tail)])
        self.has_idle, self.deadline = bool(exists[2].any()), problem.graph.deadline
        everyone = np.zeros(needs.n, np.int64)
        spending = self.rows(np.zeros(1), (everyone, self.seed, cost)).matrix
        idling = self.rows(np.zeros(1), (everyone, self.idle, value)).matrix
        self.objective: Floats = (spending if problem.target else idling).toarray().ravel()
        limited = idling if problem.target else spending
        most = spare_value if problem.target else problem.most_cost - self._spent
        self.base = stacked(Rows(-limited, np.array([-float(most)])), *self._thresholds())

    def score_of(self, objective: int) -> int:
        return self._spent + objective if self._problem.target else self._reachable - objective

    def objective_of(self, score: int) -> int:
        return score - self._spent if self._problem.target else self._reachable - score

    def rows(self, least: np.ndarray, *terms: tuple[np.ndarray, np.ndarray, np.ndarray | int]) -> Rows:
        """Each term has the row, the column and the coefficient of some entries."""
        parts = zip(*(np.broadcast_arrays(*term) for term in terms), strict=True)
        row, column, entry = map(np.concatenate, parts)
        real = (column != self.nothing) & (entry != 0)
        shape = len(least), self.nothing
        matrix = sparse.csr_array((entry[real].astype(float), (row[real], column[real])), shape)
        return Rows(matrix, least.astype(float))

    def walks(self, lengths: Longs, arcs: np.ndarray, is_closed: bool) -> Rows:
        """Going back from an active vertex, one meets a seed or an unused arc before the walk closes.

        Or else before the deadline. Each walk is given backward, from that vertex.
        """
        each, last = np.arange(len(lengths)), np.cumsum(lengths) - 1
        row = np.repeat(each, lengths)
        head, tail = self.needs.head, self.needs.tail
        terms = [
            (row, self.seed[head[arcs]], 1),
            (row, self.unused[arcs], 1),
            (each, self.idle[head[arcs[last + 1 - lengths]]], 1),
        ]
        ends = [] if is_closed else [(each, self.seed[tail[arcs[last]]], 1)]
        return self.rows(np.ones(len(lengths)), *terms, *ends)

    def ranks(self, lengths: Longs, vertices: np.ndarray, ranks: Longs) -> Rows:
        """Each set takes so many seeds even if all else is active. An idle vertex could have been one."""
        row = np.repeat(np.arange(len(lengths)), lengths)
        return self.rows(ranks, (row, self.seed[vertices], 1), (row, self.idle[vertices], 1))

    def idle_tails(self, arcs: np.ndarray) -> Rows:
        """An idle tail helps nobody."""
        row, head = np.arange(len(arcs)), self.needs.head[arcs]
        excuses = ((row, column, 1) for column in (self.unused[arcs], self.seed[head], self.idle[head]))
        return self.rows(np.zeros(len(arcs)), *excuses, (row, self.idle[self.needs.tail[arcs]], -1))

    def split(self, values: Floats) -> Sequence[Floats]:
        """For each vertex how far it is a seed, for each arc unused, and for each vertex idle."""
        padded = np.append(values, 0)
        return padded[self.seed], padded[self.unused], padded[self.idle]

    def _thresholds(self) -> list[Rows]:
        """By the number of unused arcs, and where weights differ by their weight."""
        needs, every = self.needs, np.arange(self.needs.n)

        def capacity(weight: np.ndarray | int, most: Longs) -> Rows:
            excuses = (every, self.seed, -most), (every, self.idle, -most)
            return self.rows(-most, (needs.head, self.unused, -weight), *excuses)

        # With no arc to spare, this says that a seed is not idle; for one that cannot tip, that it is either.
        by_count = capacity(1, np.where(needs.spare == 0, 1, needs.spare))
        return [by_count, capacity(needs.weight, needs.slack).only(~needs.is_even & (needs.spare > 0))]
