"""Exact reductions: a smaller problem with the same optimum. docs/how/search.md says why each is valid."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dltm_gpu.base.jit import compiled, inlined
from dltm_gpu.model.graph import (
    Graph,
    Indices,
    Integers,
    Longs,
    Mask,
    graph_from_arcs,
    group_by,
    indices,
    union,
)
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import simulate

GONE = -1

LEAST_TRIMMED = 0.1
"""The share of the vertices that must go for a new graph to be worth making."""

BARRED = 2**60
"""The cost of a vertex that may not be a seed."""
MOST_PASSES = 30
LEAST_PROGRESS = 0.002

MOST_VERTICES = 18
"""Of a small part."""
WORK_AN_ELEMENT, LEAST_WORK = 500, 10**7
"""Sets × arcs, in all. The smallest parts come first."""
UNREACHED = 2**60


class ReducedProblem(NamedTuple):
    """What is left of a problem to search, and the way there and back."""

    problem: Problem | None
    """None if all is decided."""
    settled: Indices
    """The seeds that are decided."""
    offset: int
    """What they add to the score."""
    names: Indices
    """For each of its vertices, the one to seed in the whole problem."""
    image: Longs
    """For each vertex of the whole problem, the one that stands in for it as a seed, or `GONE`."""
    parts: Integers | None = None
    """For each of its vertices, which of several independent parts it is in."""

    def lift(self, seeds: Indices) -> Indices:
        return union(self.settled, self.names[seeds])

    def project(self, seeds: Indices) -> Indices:
        assert self.problem
        own = np.unique(self.image[seeds])
        own = own[own != GONE]
        return indices(own[self.problem.allowed[own]])


def unreduced(problem: Problem) -> ReducedProblem:
    everyone = np.arange(problem.graph.n)
    return ReducedProblem(problem, indices([]), 0, indices(everyone), everyone)


def reduce(problem: Problem, hurry: Callable[[], bool]) -> ReducedProblem:
    """Once `hurry` is true, what has been found so far must do."""
    if problem.uncertainty or problem.quotas or hurry():
        return unreduced(problem)
    if needs_every_vertex(problem):
        return contract(problem, hurry)
    return _trim(problem)


def needs_every_vertex(problem: Problem) -> bool:
    """And has no deadline. Only then does the order of the rounds, or who helps whom, not matter."""
    return problem.needs_everyone and bool(problem.graph.value.all()) and not problem.graph.has_deadline


def _trim(problem: Problem) -> ReducedProblem:
    """Without what no seeds reach, what leads to no value, and what the required seeds settle."""
    graph, kept = problem.graph, np.ones(problem.graph.n, bool)
    if not problem.allowed.all():
        kept = simulate(graph, problem.all_allowed())[1] >= 0
    if not graph.value.all():
        kept &= _leads_to(graph, kept & (graph.value > 0))
    # Under a deadline it matters when they are active, so they stay.
    required = problem.required[~kept[problem.required]] if graph.has_deadline else problem.required
    is_settled = simulate(graph, required)[1] >= 0 if not graph.has_deadline else np.zeros(graph.n, bool)
    kept &= ~is_settled
    if kept.mean() > 1 - LEAST_TRIMMED:
        return unreduced(problem)
    spent, gained = problem.cost_of(required), int(graph.value[is_settled].sum())
    image, names = np.where(kept, np.cumsum(kept) - 1, GONE), indices(np.flatnonzero(kept))
    kernel = ReducedProblem(None, required, spent if problem.target else gained, names, image)
    if not graph.value[kept].any() or (problem.target and gained >= problem.target):
        return kernel
    rest = replace(
        problem,
        graph=_induced(graph, kept, is_settled),
        k=None,
        budget=None if problem.target else problem.most_cost - spent,
        target=problem.target and problem.target - gained,
        required=indices(image[problem.required[kept[problem.required]]]),
        allowed=problem.allowed[kept],
        costs=None if problem.costs is None else problem.costs[kept],
    )
    return kernel._replace(problem=rest)


def _leads_to(graph: Graph, ends: Mask) -> Mask:
    backward = Graph(*graph[3:6], *graph[:3], np.ones(graph.n, np.int32), graph.value, graph.deadline)
    return simulate(backward, indices(np.flatnonzero(ends)))[1] >= 0


def _induced(graph: Graph, kept: Mask, given: Mask) -> Graph:
    tails, heads, number = graph.out_tail(), graph.out_head, np.cumsum(kept) - 1
    threshold = graph.threshold - np.bincount(heads, graph.out_weight * given[tails], graph.n)
    arcs = kept[tails] & kept[heads]
    ends = number[tails[arcs]], number[heads[arcs]]
    induced = graph_from_arcs(*ends, graph.out_weight[arcs], threshold[kept])
    return induced._replace(value=graph.value[kept], deadline=graph.deadline)


def best_of_parts(problem: Problem, parts: Integers, seed_sets: list[Indices]) -> Indices:
    """The first set must be an answer. Any other counts for the parts that it activates in full."""
    count, costs = int(parts.max()) + 1, []
    for seeds in seed_sets:
        cost = np.bincount(parts[seeds], problem.cost[seeds], count).astype(float)
        cost[parts[simulate(problem.graph, seeds)[1] < 0]] = np.inf
        costs.append(cost)
    winner = np.argmin(costs, axis=0)
    return np.concatenate([seeds[winner[parts[seeds]] == number] for number, seeds in enumerate(seed_sets)])


def contract(problem: Problem, hurry: Callable[[], bool]) -> ReducedProblem:
    """The reductions for activating every vertex, each a pass over all arcs."""
    network = _Network(problem)
    network.settle(problem.required)
    for _ in range(MOST_PASSES):
        size = network.size
        for rule in (network.merge, network.bypass, network.separate):
            if network.n and not hurry():
                rule()
                network.settle(indices([]))
        if network.size >= (1 - LEAST_PROGRESS) * size:
            break
    parts = network.components("weak") if network.n else np.empty(0, np.int32)
    if network.n and not hurry() and np.bincount(parts).min() <= MOST_VERTICES:
        network.settle(solve_small_parts(network.graph(), network.cost, parts))
        parts = network.components("weak") if network.n else parts
    settled = indices(np.concatenate(network.seeds))
    kernel = ReducedProblem(None, settled, problem.cost_of(settled), network.names, network.image)
    if not network.n:
        return kernel
    allowed, graph = network.cost < BARRED, problem.graph
    costs = None if problem.costs is None else np.minimum(network.cost, network.cost[allowed].max())
    has_its_thresholds = np.array_equal(network.threshold, graph.threshold)
    is_as_it_was = has_its_thresholds and np.array_equal(network.weights, graph.out_weight)
    graph = graph._replace(value=np.ones(graph.n, np.int64)) if is_as_it_was else network.graph()
    rest = Problem(graph, None, network.n, indices([]), allowed, costs).valued_at_cost()
    return kernel._replace(problem=rest, parts=parts if parts.any() else None)


class _Network:
    """Arcs in any order. Between rules each vertex can be tipped, and needs some weight for that."""

    def __init__(self, problem: Problem) -> None:
        graph = problem.graph
        self.tails, self.heads, self.weights = graph.out_tail(), graph.out_head, graph.out_weight
        self._keep_arcs(graph.out_weight > 0)
        self.threshold = graph.threshold.astype(np.int64)
        self.cost = np.where(problem.allowed, problem.cost, BARRED)
        self.names, self.image = np.arange(graph.n, dtype=np.uint32), np.arange(graph.n)
        self.seeds: list[Indices] = []

    @property
    def n(self) -> int:
        return len(self.cost)

    @property
    def size(self) -> int:
        return self.n + len(self.tails)

    def graph(self) -> Graph:
        return graph_from_arcs(self.tails, self.heads, self.weights, np.maximum(self.threshold, 1))

    def components(self, connection: str) -> Integers:
        return _components(self.n, self.tails, self.heads, connection)

    def settle(self, seeds: Indices) -> None:
        """Seed these and all that their arcs cannot tip, and take out what is then active."""
        is_seed = self._inflow() < self.threshold
        is_seed[seeds] = True
        self.seeds.append(self.names[is_seed])
        if len(first := indices(np.flatnonzero(is_seed | (self.threshold <= 0)))):
            active = simulate(self.graph(), first)[1] >= 0
            self._take_as_given(active[self.tails])
            self._keep_arcs(~active[self.heads])
            self._renumber(~active, np.arange(self.n))
        self.weights = np.minimum(self.weights, self.threshold[self.heads]).astype(np.int32)

    def separate(self) -> None:
        """Arcs between strongly connected components count as given."""
        part = self.components("strong")
        self._take_as_given(part[self.tails] != part[self.heads])

    def merge(self) -> None:
        """A vertex with a single supporter that is no dearer becomes part of it."""
        lone = np.bincount(self.heads, minlength=self.n)[self.heads] == 1
        parent = np.arange(self.n)
        parent[self.heads[lone]] = self.tails[lone]
        # One that alone tips its only supporter is another way to seed that.
        tips_alone = self.weights >= self.threshold[self.heads]
        ways = np.flatnonzero((parent[self.tails] == self.heads) & tips_alone)
        ways = ways[self.cost[self.tails[ways]] < self.cost[self.heads[ways]]]
        ways = ways[np.argsort(self.cost[self.tails[ways]], kind="stable")]
        dear, first = np.unique(self.heads[ways], return_index=True)
        cheap = self.tails[ways[first]]
        self.cost[dear], self.names[dear] = self.cost[cheap], self.names[cheap]
        root = self._roots(parent)
        self._keep_arcs(root[self.heads] == self.heads)
        self._join(root, indices(root[self.tails]), self.heads)

    def bypass(self) -> None:
        """One that needs all its arcs, and feeds only another such that is no dearer, hands that its arcs."""
        lightest = self.threshold.copy()
        np.minimum.at(lightest, self.heads, self.weights.astype(np.int64))
        needs_all = self._inflow() - lightest < self.threshold
        lone = np.bincount(self.tails, minlength=self.n)[self.tails] == 1
        lone &= needs_all[self.tails] & needs_all[self.heads]
        parent = np.arange(self.n)
        parent[self.tails[lone]] = self.heads[lone]
        root = self._roots(parent)
        self._keep_arcs(root[self.tails] == self.tails)
        self.weights = np.where(needs_all[self.heads], np.int32(1), self.weights)
        heads = indices(root[self.heads])
        self.threshold = np.where(needs_all, np.bincount(heads, minlength=self.n), self.threshold)
        self._join(root, self.tails, heads)

    def _inflow(self) -> Longs:
        return np.bincount(self.heads, self.weights, self.n).astype(np.int64)

    def _keep_arcs(self, kept: Mask) -> None:
        self.tails, self.heads, self.weights = self.tails[kept], self.heads[kept], self.weights[kept]

    def _take_as_given(self, given: Mask) -> None:
        self.threshold -= np.bincount(self.heads[given], self.weights[given], self.n).astype(np.int64)
        self._keep_arcs(~given)

    def _roots(self, parent: Longs) -> Longs:
        """Where each vertex ends up by way of parents that are no dearer. Of a circle, one vertex stays."""
        own = np.arange(self.n)
        parent = np.where(self.cost[parent] <= self.cost, parent, own)
        circles = _components(self.n, own, parent, "strong")
        _, first, size = np.unique(circles, return_index=True, return_counts=True)
        parent[first[size > 1]] = first[size > 1]
        while (parent[parent] != parent).any():
            parent = parent[parent]
        return parent

    def _join(self, root: Longs, tails: Indices, heads: Indices) -> None:
        """Arcs that now repeat add up. A loop helps nobody, and may leave its vertex to be seeded."""
        from scipy import sparse

        stays = root == np.arange(self.n)
        if not stays.all():
            apart = tails != heads
            arcs = self.weights[apart], (tails[apart], heads[apart])
            summed = sparse.csr_array(arcs, (self.n, self.n)).tocoo()
            self.tails, self.heads, self.weights = indices(summed.row), indices(summed.col), summed.data
            self._renumber(stays, root)

    def _renumber(self, stays: Mask, root: Longs) -> None:
        number = np.where(stays, np.cumsum(stays) - 1, GONE)
        self.tails, self.heads = indices(number[self.tails]), indices(number[self.heads])
        self.threshold, self.cost, self.names = self.threshold[stays], self.cost[stays], self.names[stays]
        self.image = np.append(number[root], GONE)[self.image]


def _components(n: int, tails: np.ndarray, heads: np.ndarray, connection: str) -> Integers:
    from scipy import sparse  # Slow to load, and other goals do without it.
    from scipy.sparse.csgraph import connected_components

    arcs = sparse.csr_array((np.ones(len(tails), bool), (tails, heads)), (n, n))
    return connected_components(arcs, connection=connection)[1]


def solve_small_parts(graph: Graph, cost: Longs, part: Integers) -> Indices:
    """The cheapest seeds that activate all of each small part: a shortest path through its active sets."""
    starts, members = group_by(indices(part), int(part.max()) + 1)
    size = np.diff(starts)
    small = np.flatnonzero(size <= MOST_VERTICES)
    small = small[np.argsort(size[small], kind="stable")]
    work = np.cumsum(2.0 ** size[small] * np.bincount(part, graph.in_degree())[small])
    small = small[work <= max(LEAST_WORK, WORK_AN_ELEMENT * graph.elements)]
    bit = np.empty(graph.n, np.int64)
    bit[members] = 1 << np.minimum(np.arange(graph.n) - starts[part[members]], MOST_VERTICES)
    is_seed, sets = np.zeros(graph.n, bool), 1 << int(size[small].max(initial=0))
    cheapest, latest = np.empty(sets, np.int64), np.empty(sets, np.uint32)
    _solve(graph, cost, starts, members, small, bit, cheapest, latest, is_seed)
    return indices(np.flatnonzero(is_seed))


@compiled
def _solve(
    graph: Graph,
    cost: Longs,
    starts: Indices,
    members: Indices,
    parts: Longs,
    bit: Longs,
    cheapest: Longs,
    latest: Indices,
    is_seed: Mask,
) -> None:
    for part in parts:
        own = members[starts[part] : starts[part + 1]]
        whole = (1 << len(own)) - 1
        for active in range(whole + 1):
            cheapest[active] = UNREACHED if active else 0
        for active in range(whole):
            if cheapest[active] < UNREACHED:
                _step(graph, cost, own, bit, active, cheapest, latest)
        active = whole
        while active:
            vertex = latest[active]
            active ^= bit[vertex]
            is_seed[vertex] = not _is_tipped(graph, bit, active, vertex)


@inlined
def _step(
    graph: Graph, cost: Longs, own: Indices, bit: Longs, active: int, cheapest: Longs, latest: Indices
) -> None:
    """A vertex that is tipped goes next, at no cost. Only without one is there a seed to choose."""
    for seeding in (False, True):
        for vertex in own:
            if not active & bit[vertex] and (seeding or _is_tipped(graph, bit, active, vertex)):
                total, after = cheapest[active] + cost[vertex] * seeding, active | bit[vertex]
                if total < cheapest[after]:
                    cheapest[after], latest[after] = total, vertex
                if not seeding:
                    return


@inlined
def _is_tipped(graph: Graph, bit: Longs, active: int, vertex: np.uint32) -> bool:
    inflow = 0
    for arc in range(graph.in_start[vertex], graph.in_start[vertex + 1]):
        inflow += graph.in_weight[arc] * (active & bit[graph.in_tail[arc]] != 0)
    return inflow >= graph.threshold[vertex]
