"""Scores for the influence that each vertex gives. Every arc counts alike, whatever it weighs."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dltm_gpu.base.jit import compiled
from dltm_gpu.base.wording import option
from dltm_gpu.model.graph import Floats, Graph, Indices, Integers, Longs, Mask, graph_from_arcs, indices
from dltm_gpu.model.ordering import graph_of_grouped
from dltm_gpu.model.people.groups import Groups, as_one
from dltm_gpu.search.limits import Limits
from dltm_gpu.search.team import share_out

PATH_READS, READS_A_CALL = 6 * 10**8, 2 * 10**7
FEWEST_SOURCES = 8
DAMPING = 0.85
TOLERANCE = 1e-10
FEWEST_STEPS, MOST_STEPS, ARC_READS = 50, 2000, 10**9


class Paths(NamedTuple):
    betweenness: Floats
    longest: Integers
    """Of the shortest paths from each vertex; 0 for one that was not sampled."""
    share: float
    """Of the vertices, from which paths were followed."""


class _Space(NamedTuple):
    order: Indices
    distance: Integers
    paths: Floats
    onward: Floats


def shortest_paths(graph: Graph, groups: Groups, rng: np.random.Generator, limits: Limits) -> Paths:
    """No arc may leave its group."""
    n, sizes = graph.n, np.bincount(groups.of, 1 + graph.out_degree())
    share = min(1.0, PATH_READS / sizes[groups.of].sum())
    wanted = np.maximum(FEWEST_SOURCES, np.rint(share * np.bincount(groups.of)))
    sources = rng.permutation(groups.within(indices(rng.permutation(n)), np.ones(n), wanted))
    sums, longest, followed = np.zeros(n), np.zeros(n, np.int32), 0
    space = _Space(np.empty(n, np.uint32), np.full(n, -1, np.int32), np.zeros(n), np.zeros(n))
    at_once = max(1, int(READS_A_CALL / sizes.max()))  # Ctrl-C and the clock are heard between calls.
    for first in _in_time(range(0, len(sources), at_once), limits):
        some = sources[first : first + at_once]
        _follow(graph.out_start, graph.out_head, some, space, sums, longest)
        followed += len(some)
    return Paths(np.nan_to_num(sums), longest, followed / n)  # A lattice has too many paths to count.


def warm_up() -> None:
    shortest_paths(graph_from_arcs([0], [1], [1], [1, 1]), as_one(2), np.random.default_rng(0), Limits())
    core_numbers(graph_from_arcs([0], [1], [1], [1, 1]))


def core_numbers(graph: Graph) -> Floats:
    """The largest k for which a vertex is among some that each have k arcs to the others."""
    left = graph.out_degree().astype(np.int64)
    _peel(graph.in_start, graph.in_tail, left, np.zeros(graph.n, bool), np.empty(graph.n, np.uint32))
    return left.astype(float)


@compiled
def _peel(start: Indices, tails: Indices, left: Longs, is_gone: Mask, queue: Indices) -> None:
    level = end = place = 0
    while place < len(left):
        for vertex in range(len(left)):
            if left[vertex] <= level and not is_gone[vertex]:
                queue[end], is_gone[vertex], end = vertex, True, end + 1
        while place < end:
            for tail in tails[start[queue[place]] : start[queue[place] + 1]]:
                if not is_gone[tail]:
                    left[tail] -= 1
                    if left[tail] <= level:
                        queue[end], is_gone[tail], end = tail, True, end + 1
            place += 1
        level += 1


@compiled
def _follow(
    start: Indices, heads: Indices, sources: Indices, space: _Space, sums: Floats, longest: Integers
) -> None:
    order, distance, paths, onward = space
    for source in sources:
        order[0], distance[source], paths[source], reached, place = source, 0, 1, 1, 0
        while place < reached:
            tail = order[place]
            for head in heads[start[tail] : start[tail + 1]]:
                if distance[head] < 0:
                    order[reached], distance[head], paths[head] = head, distance[tail] + 1, 0
                    reached += 1
                if distance[head] == distance[tail] + 1:
                    paths[head] += paths[tail]
            place += 1
        longest[source] = distance[order[reached - 1]]
        for place in range(reached - 1, 0, -1):
            tail, beyond = order[place], 0.0
            for head in heads[start[tail] : start[tail + 1]]:
                if distance[head] == distance[tail] + 1:
                    beyond += onward[head]
            sums[tail] += paths[tail] * beyond
            onward[tail] = 1 / paths[tail] + beyond
        for vertex in order[:reached]:
            distance[vertex] = -1


def with_arcs(graph: Graph, kept: Mask) -> Graph:
    if kept.all():
        return graph
    arcs = graph.out_tail()[kept], graph.out_head[kept], graph.out_weight[kept]
    return graph_of_grouped(*arcs, graph.threshold)._replace(deadline=graph.deadline)


def centralities(
    graph: Graph, groups: Groups, rng: np.random.Generator, limits: Limits
) -> Iterator[tuple[str, Floats]]:
    """They see only the arcs within a vertex's group. Each takes a share of the time that is left."""

    def share(of: float) -> Limits:
        return share_out(limits, of, 1)[0]

    inner = with_arcs(graph, groups.of[graph.out_tail()] == groups.of[graph.out_head])
    ones = np.ones(len(inner.out_head))
    arcs = sparse.csr_array((ones, inner.out_head, inner.out_start), (graph.n, graph.n))
    steps = int(np.clip(ARC_READS // graph.elements, FEWEST_STEPS, MOST_STEPS))
    yield "core", core_numbers(inner)
    # Adding the vector itself keeps it from swinging between the sides of a bipartite network.
    eigenvector = _settled(lambda scores: scores + arcs @ scores, groups, steps, share(0.15))
    yield "eigenvector", eigenvector
    yield "pagerank", _pagerank(arcs, inner.in_degree(), groups, steps, share(0.2))
    paths, rounds = shortest_paths(inner, groups, rng, share(0.5)), np.zeros(len(groups), np.int64)
    if paths.share < 1:
        sources = f"{paths.share * graph.n:,.0f} random vertices"
        limits.notices.append(f"Betweenness is estimated from the paths that start at {sources}.")
    yield "betweenness", paths.betweenness
    np.maximum.at(rounds, groups.of, graph.deadline if graph.has_deadline else paths.longest)
    yield "diffusion", _diffusion(arcs, eigenvector, groups, np.minimum(rounds, steps), share(0.5))


def _in_time(steps: range, limits: Limits) -> Iterator[int]:
    """At least the first."""
    for step in steps:
        yield step
        if step != steps[-1] and limits.cut_short():
            notice = f"Some centralities are rough, for lack of time. Give more {option('time')}."
            limits.notices.append(notice)
            return


def _settled(step: Callable[[Floats], Floats], groups: Groups, most_steps: int, limits: Limits) -> Floats:
    """Power iteration. Each group's scores sum to 1."""
    scores, own = np.ones(len(groups.of)), groups.of.astype(np.intp)
    for _ in _in_time(range(most_steps), limits):
        before, scores = scores, step(scores)
        scores /= np.bincount(own, scores)[own]
        if np.abs(scores - before).sum() < TOLERANCE * len(groups):
            break
    return scores


def _pagerank(
    arcs: sparse.csr_array, in_degree: Longs, groups: Groups, most_steps: int, limits: Limits
) -> Floats:
    """A walk against the arcs, which ends up with those who give influence."""
    own = groups.of.astype(np.intp)
    shares, sizes = DAMPING / np.maximum(in_degree, 1), np.bincount(own)

    def step(scores: Floats) -> Floats:
        passed = arcs @ (scores * shares)
        return passed + (np.bincount(own, scores - passed) / sizes)[own]

    return _settled(step, groups, most_steps, limits)


def _diffusion(
    arcs: sparse.csr_array, eigenvector: Floats, groups: Groups, rounds: Longs, limits: Limits
) -> Floats:
    """Walks of up to so many arcs, each of which is passed with probability 1 ÷ the largest eigenvalue."""
    chance = 1 / np.maximum(np.bincount(groups.of, arcs @ eigenvector), 1)[groups.of]
    walks, total, last = np.ones(len(chance)), np.zeros(len(chance)), rounds[groups.of]
    for number in _in_time(range(1, rounds.max() + 1), limits):
        walks = np.minimum(chance * (arcs @ walks), 1e30) * (number <= last)
        total += walks
    return total
