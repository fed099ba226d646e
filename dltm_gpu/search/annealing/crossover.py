"""Recombining two seed sets: wherever the other set does better in a region, take that region from it.

The vertices on which the two differ are joined along arcs, strongest first. Each group that forms on the way
is tried as one move, so regions of every size get their turn.
"""

from typing import NamedTuple

import numpy as np

from dltm_gpu.base.halt import Halt, halted
from dltm_gpu.base.jit import compiled, helper, inlined
from dltm_gpu.cascades.edits import add, remove
from dltm_gpu.cascades.state import NO_LIMIT, SEED, undo
from dltm_gpu.model.graph import Graph, Indices, Integers, Mask, indices
from dltm_gpu.model.simulation import simulate
from dltm_gpu.search.annealing.chain import Chain, accept, price_of

FOLLOWER = SEED + 1
STIFFNESS = 0.005
"""Lower than the annealer's, so that a large region can change hands at once."""
MOST_PASSES = 40
"""The work allowed, in readings of the whole network."""
SHARED_LINK = 0.3
"""How much weaker a link is that runs to a vertex which both sets activate."""


class Groups(NamedTuple):
    leader: Indices
    following: Indices
    """Joins each group's vertices in a ring."""
    flips: Integers
    """For a leader, how many of its group are seeds in just one of the two sets."""
    untried: Mask


def cross(chain: Chain, graph: Graph, other: Indices, halt: Halt) -> None:
    """Move the chain toward `other` wherever that pays at its price of a seed."""
    ours = np.minimum(chain.cascade.state["rank"], FOLLOWER)
    theirs = np.minimum(simulate(graph, other)[1] + SEED, FOLLOWER)
    differs, flipped = ours != theirs, (ours == SEED) != (theirs == SEED)
    arcs = np.flatnonzero(np.repeat(differs, graph.out_degree()))
    arcs = arcs[(differs | (ours == FOLLOWER))[graph.out_head[arcs]]]
    heads = graph.out_head[arcs]
    strength = graph.out_weight[arcs] / graph.threshold[heads] * np.where(differs[heads], 1, SHARED_LINK)
    arcs = arcs[np.argsort(-strength, kind="stable")]
    tails = indices(np.searchsorted(graph.out_start, arcs, side="right") - 1)
    everyone = np.arange(graph.n, dtype=np.uint32)
    groups = Groups(everyone, everyone.copy(), flipped.astype(np.int32), flipped)
    most_work = MOST_PASSES * graph.elements
    _try_groups(chain, groups, tails, graph.out_head[arcs], theirs == SEED, most_work, halt)


@compiled
def _try_groups(
    chain: Chain, groups: Groups, tails: Indices, heads: Indices, wanted: Mask, most_work: int, halt: Halt
) -> None:
    tally = chain.cascade.tally[0]
    last_work = tally.work + most_work
    for link in range(len(tails)):
        if tally.work > last_work or halted(halt):
            return
        large, small = _leader(groups, tails[link]), _leader(groups, heads[link])
        if large == small:
            continue
        if groups.flips[large] < groups.flips[small]:
            large, small = small, large
        # A group that only picks up crumbs is not tried each time, which keeps the work near-linear.
        if 4 * groups.flips[small] > groups.flips[large]:
            for group in (large, small):
                _try_group(chain, groups, group, wanted)
        groups.leader[small] = large
        groups.following[large], groups.following[small] = groups.following[small], groups.following[large]
        groups.flips[large] += groups.flips[small]
        groups.untried[large] |= groups.flips[small] > 0
    for vertex in range(len(wanted)):
        if groups.leader[vertex] == vertex and tally.work <= last_work and not halted(halt):
            _try_group(chain, groups, np.uint32(vertex), wanted)


@inlined
def _leader(groups: Groups, vertex: np.uint32) -> np.uint32:
    while groups.leader[vertex] != vertex:
        groups.leader[vertex] = groups.leader[groups.leader[vertex]]
        vertex = groups.leader[vertex]
    return vertex


@helper
def _try_group(chain: Chain, groups: Groups, leader: np.uint32, wanted: Mask) -> None:
    if not groups.untried[leader]:
        return
    groups.untried[leader] = False
    cascade, tally = chain.cascade, chain.cascade.tally[0]
    extra = 0
    for adding in (True, False):
        vertex = leader
        while True:
            if wanted[vertex] == adding and (cascade.state[vertex].rank == SEED) != adding:
                if adding:
                    add(cascade, vertex)
                else:
                    remove(cascade, vertex, NO_LIMIT)
                extra += chain.cost[vertex] if adding else -chain.cost[vertex]
            vertex = groups.following[vertex]
            if vertex == leader:
                break
    if tally.value - tally.old_value >= price_of(chain.status[0], extra, STIFFNESS):
        accept(chain)
    else:
        undo(cascade)
