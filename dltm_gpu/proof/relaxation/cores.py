"""Finding large dense sets, in which each vertex needs many of the others even if all else is active.

They are too large for a search. But the i-th vertex to tip has only the seeds and i − 1 others before it.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from dltm_gpu.base.jit import compiled
from dltm_gpu.model.graph import Floats, Longs
from dltm_gpu.proof.relaxation.formulation import Needs
from dltm_gpu.proof.relaxation.patches import VIOLATION
from dltm_gpu.proof.remainder import fewest_arcs

LEAST_NEED, MOST_LEVELS, MOST_SWEEPS = 2, 8, 3
OUTSIDE = -1


def short_cores(
    needs: Needs, seeded: Floats, rng: np.random.Generator
) -> Iterator[tuple[Longs, Longs, Longs]]:
    """For some levels of need, the deepest first: sizes, vertices and ranks of the sets that lack seeds."""
    group = np.where(seeded <= rng.uniform(0.02, 1, needs.n), np.arange(needs.n), OUTSIDE)
    sweeps = int(rng.integers(MOST_SWEEPS + 1))
    group = group if sweeps else np.minimum(group, 0)
    _gather(needs, np.tile(rng.permutation(needs.n), sweeps), group, np.zeros(needs.n, np.int64))
    arcs = np.flatnonzero((group[needs.tail] == group[needs.head]) & (group[needs.head] != OUTSIDE))
    level = np.bincount(needs.head[arcs], minlength=needs.n) - needs.spare
    _peel(needs, group, level, np.arange(needs.n), np.empty(needs.n, np.int64))
    deepest = int(level.max(initial=0))
    if deepest < LEAST_NEED:
        return
    of_arc = np.minimum(level[needs.tail[arcs]], level[needs.head[arcs]])
    steps = (np.arange(MOST_LEVELS) + rng.random(MOST_LEVELS)) / MOST_LEVELS
    levels = (LEAST_NEED * ((deepest + 1) / LEAST_NEED) ** steps).astype(int)
    for least in np.unique(np.minimum(levels, deepest))[::-1]:
        yield _short_components(needs, seeded, np.flatnonzero(level >= least), arcs[of_arc >= least])


def _short_components(
    needs: Needs, seeded: Floats, members: Longs, arcs: Longs
) -> tuple[Longs, Longs, Longs]:
    n, weight = len(members), needs.weight[arcs]
    head, tail = np.searchsorted(members, needs.head[arcs]), np.searchsorted(members, needs.tail[arcs])
    lack = np.bincount(head, weight, n).astype(np.int64) - needs.slack[members]
    need = fewest_arcs(head, weight, np.bincount(head, minlength=n), lack) * (lack > 0)
    part = connected_components(sparse.csr_array((weight, (head, tail)), (n, n)), connection="weak")[1]
    sizes, order = np.bincount(part), np.lexsort((need, part))
    firsts, own = np.cumsum(sizes) - sizes, part[order]
    ranks = np.maximum.reduceat(np.minimum(need[order], sizes[own]) - (np.arange(n) - firsts[own]), firsts)
    is_short = np.bincount(part, seeded[members]) < ranks - VIOLATION
    return sizes[is_short], members[order[is_short[own]]], ranks[is_short]


@compiled
def _gather(needs: Needs, turns: Longs, group: Longs, votes: Longs) -> None:
    """Label propagation: each vertex in turn joins the group from which most of its arcs come."""
    for vertex in turns:
        if group[vertex] == OUTSIDE:
            continue
        tails, most = needs.tail[needs.start[vertex] : needs.start[vertex + 1]], 0
        for tail in tails:
            if group[tail] != OUTSIDE:
                votes[group[tail]] += 1
        for tail in tails:
            if group[tail] != OUTSIDE:
                if votes[group[tail]] > most:
                    group[vertex], most = group[tail], votes[group[tail]]
                votes[group[tail]] = 0


@compiled
def _peel(needs: Needs, group: Longs, level: Longs, left: Longs, stack: Longs) -> None:
    """Turns how many of its group each vertex needs into the highest level whose set it is in."""
    floor, count = 0, len(left)
    while count:
        waiting = kept = 0
        for vertex in left[:count]:
            if level[vertex] > floor:
                left[kept], kept = vertex, kept + 1
            elif level[vertex] == floor or not floor:
                stack[waiting], waiting = vertex, waiting + 1
        while waiting:
            vertex, waiting = stack[waiting - 1], waiting - 1
            for arc in needs.out_arc[needs.out_start[vertex] : needs.out_start[vertex + 1]]:
                head = needs.head[arc]
                if level[head] > floor and group[head] == group[vertex] != OUTSIDE:
                    level[head] -= 1
                    if level[head] == floor:
                        stack[waiting], waiting = head, waiting + 1
        floor, count = floor + 1, kept
