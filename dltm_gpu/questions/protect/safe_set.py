"""Annealing on the set that stays inactive, in each scenario.

A member whose outside neighbours would tip it must be protected, by the tariff of the means, and the others
are safe for free. So a move flips one vertex and looks only at its heads. A vertex pays once, for the most
that it lacks in any scenario. At first a member that lacks little pays only a part of the price of immunity,
which lets dense groups hold together while they look for their few protectors.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.base.jit import compiled, inlined
from dltm_gpu.base.randomness import Stream, below, new_stream, uniform
from dltm_gpu.model.graph import Floats, Graph, Indices, Mask, indices
from dltm_gpu.questions.protect.problem import Immunity, Levels, ProtectionProblem
from dltm_gpu.search.run import Run

BARRED = 4
"""One that may not be protected pays so many times a typical cost for lacking."""
DRIFT = 8.0
"""The most that the logarithm of the price, or of a scenario's weight, moves in an episode."""
WORK_A_SLICE, WORK_A_MEMBER = 200_000, 40

_WHOLE = "lack", "stays", "elsewhere"
MEMBER = np.dtype([*((name, np.int32) for name in _WHOLE), ("cost", np.float32), ("per_weight", np.float32)])
"""`lack` is the further incoming weight that must stay inactive for the vertex to be safe. `elsewhere` is the
most that it lacks as a member in another scenario."""


class Schedule(NamedTuple):
    hot: float
    cold: float
    """Temperatures, in the price of a typical protection."""
    softness: float
    """At the start, the number of lacking neighbours that cost the whole price, less 1."""


class SafeSet:
    def __init__(self, problem: ProtectionProblem, rng: np.random.Generator) -> None:
        graph, tariff = problem.graph, problem.tariff()
        self._problem, self._tariff, self._stream = problem, tariff, new_stream(rng)
        self._is_seed = np.array([np.isin(np.arange(graph.n), seeds) for seeds in problem.shocks])
        self._is_safe = ~np.array(problem.actives(problem.levels_of(indices([]))))
        is_open = np.isfinite(tariff.cost)
        self._unit = max(float(tariff.cost[is_open].mean()), 1e-3) if is_open.any() else 1.0
        self._need = graph.inflow() + 1 - graph.threshold * ~self._is_seed
        self._members = np.zeros(self._is_seed.shape, MEMBER)
        self._members["cost"] = np.where(is_open, tariff.cost, BARRED * self._unit)
        self._members["per_weight"] = np.where(self._is_seed, 1e9, tariff.per_weight)
        self._may_move = ~self._is_safe & (~self._is_seed | _seeds_worth_a_move(problem, self._is_seed))
        self._pools = [indices(np.flatnonzero(own)) for own in self._may_move]
        self.dearness = 1.0
        """How much more a plan costs than the tariff says."""

    def episode(self, run: Run, stays: Mask, schedule: Schedule, most_cost: float) -> Levels:
        """What its sets need in the end. That may cost a little more or less than `most_cost`."""
        problem, graph, members = self._problem, self._problem.graph, self._members
        members["lack"], members["stays"] = self._need, 0
        for own, entering in zip(members, self._is_safe | (stays & self._may_move), strict=True):
            _enter(graph, own, indices(np.flatnonzero(entering)))
        before, price, weights = 0.0, 2 * problem.typical_value / self._unit, np.ones(len(members))
        work = max(WORK_A_SLICE, WORK_A_MEMBER * graph.n)
        while not run.over():
            done = run.done()
            heat = schedule.hot * (schedule.cold / schedule.hot) ** done * price * self._unit
            slope = 1 / (1 + schedule.softness * max(0, 1 - 1.3 * done) * isinstance(problem, Immunity))
            for number, pool in enumerate(self._pools):
                if len(members) > 1:
                    members["elsewhere"][number] = np.delete(self._lacks(), number, 0).max(axis=0).clip(0)
                terms = np.array([price, weights[number] / weights.sum(), heat, slope, *self._tariff[2:]])
                most = run.mutations_a_slice() // len(members) + 1 if len(pool) else 0
                moves = _anneal(graph, members[number], pool, terms, most, work, self._stream)
                run.spend(*[min(max(moves, 1), run.mutations_left())] * 2)
            saved, step, before = members["stays"] @ graph.value, DRIFT * (done - before), done
            is_over = self.spent() * self.dearness > most_cost or saved.min() > (problem.target or math.inf)
            price *= math.exp(step if is_over else -step)
            weights *= np.exp(step * (saved <= np.average(saved, weights=weights)))
        return np.max(list(map(problem.holding, members["stays"] > 0, self._lacks())), axis=0)

    def _lacks(self) -> NDArray[np.int32]:
        return self._members["lack"] * self._members["stays"]

    def spent(self) -> float:
        lacking = np.flatnonzero((lacks := self._lacks().max(axis=0)) > 0)
        arcs = np.clip(lacks[lacking] * self._tariff.per_weight[lacking], *self._tariff[2:])
        return float(self._members["cost"][0, lacking] @ arcs)


def _seeds_worth_a_move(problem: ProtectionProblem, is_seed: Mask) -> Mask:
    """Only immunity stops one. A seed that reaches nobody counts only if it is among the best of its kind."""
    if not isinstance(problem, Immunity):
        return np.zeros(problem.graph.n, bool)
    is_idle = is_seed.any(axis=0) & (problem.graph.out_degree() == 0)
    idle = np.flatnonzero(is_idle & problem.allowed)
    idle = idle[np.argsort(-problem.per_cost(problem.graph.value)[idle], kind="stable")]
    is_idle[idle[np.cumsum(problem.cost[idle]) <= 2 * problem.most_cost]] = False
    return problem.allowed & ~is_idle


@compiled
def _enter(graph: Graph, members: NDArray, vertices: Indices) -> None:
    for vertex in vertices:
        _flip(graph, members, vertex)


@inlined
def _flip(graph: Graph, members: NDArray, vertex: np.uint32) -> None:
    own = members[vertex]
    sign, own.stays = 1 - 2 * own.stays, 1 - own.stays
    for arc in range(graph.out_start[vertex], graph.out_start[vertex + 1]):
        members[graph.out_head[arc]].lack -= sign * graph.out_weight[arc]


@inlined
def _paid(member: Any, lack: int, shape: tuple[np.float32, np.float32, np.float32]) -> np.float32:
    """In its own cost."""
    (slope, least, most), lack = shape, max(lack, member.elsewhere)
    return min(max(np.float32(lack) * member.per_weight, least) * slope, most) * np.float32(lack > 0)


@compiled
def _anneal(
    graph: Graph, members: NDArray, pool: Indices, terms: Floats, most: int, most_work: int, stream: Stream
) -> int:
    price, weight, heat, moves, work = terms[0], terms[1], terms[2], 0, 0
    shape = np.float32(terms[3]), np.float32(terms[4]), np.float32(terms[5])
    while moves < most and work < most_work:
        vertex = pool[below(stream, len(pool))]
        own, first, last = members[vertex], graph.out_start[vertex], graph.out_start[vertex + 1]
        sign = 1 - 2 * own.stays
        paid = sign * own.cost * (_paid(own, own.lack, shape) - _paid(own, own.elsewhere, shape))
        for arc in range(first, last):
            head = members[graph.out_head[arc]]
            if head.stays:
                after = _paid(head, head.lack - sign * graph.out_weight[arc], shape)
                paid += head.cost * (after - _paid(head, head.lack, shape))
        loss = price * paid - sign * weight * graph.value[vertex]
        if loss <= 0 or (loss < 20 * heat and uniform(stream) < math.exp(-loss / heat)):
            _flip(graph, members, vertex)
        moves, work = moves + 1, work + 4 + last - first
    return moves
