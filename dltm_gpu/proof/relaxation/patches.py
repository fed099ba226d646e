"""Finding small dense sets in which a fractional answer has fewer seeds than their rank.

The *rank* of a set of up to 64 vertices is the fewest seeds that activate it when all else is active.

Sets are words. The *core* of a set is what stays of it once all that can tip have done so. Every answer has a
seed in each core, so the search branches on a small one, and is cut off by cores that share no possible seed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.backends.lanes import count
from dltm_gpu.base.halt import Halt, halted
from dltm_gpu.base.jit import compiled, helper, inlined
from dltm_gpu.model.graph import Floats, Indices, Longs, indices
from dltm_gpu.proof.relaxation.formulation import Needs

SIZE, PLANES = 64, 8
NONE, ONE = np.uint64(0), np.uint64(1)
SUFFICE, TOO_FEW, UNKNOWN = range(3)

Word = np.uint64
Words = NDArray[np.uint64]

VIOLATION = 0.05
MOST_CANDIDATES = 1024
MOST_ARCS = 2000
"""A vertex with more is left outside."""
OUTSIDE = -1
RANK_PENALTY = 0.1
"""Of two sets that lack about as many seeds, that of lower rank makes the sharper cut."""
MOST_COVERS = 2
"""A vertex that is in so many new sets starts none."""


class Patch(NamedTuple):
    planes: Words
    """For each vertex and bit of the weights, the tails whose weight has it."""
    depth: Longs
    """How many of its planes are in use."""
    slack: Longs
    heaviest: Longs
    followers: Words
    stack: Words
    """For each seed of the search: the core before it, those that may not be seeds, and those to try."""
    tally: Longs
    work: Longs
    """One number: the search's nodes so far."""


def new_patch() -> Patch:
    planes, stack = np.zeros((SIZE, PLANES), np.uint64), np.zeros((SIZE + 1, 3), np.uint64)
    depth, slack, heaviest, tally = np.zeros((4, SIZE + 1), np.int64)
    followers, work = np.zeros(SIZE, np.uint64), np.zeros(1, np.int64)
    return Patch(planes, depth, slack, heaviest, followers, stack, tally, work)


@inlined
def bit(vertex: int) -> Word:
    return ONE << np.uint64(vertex)


@inlined
def first_of(members: Word) -> int:
    return np.int64(count(~members & (members - ONE)))  # type: ignore[return-value]


@inlined
def _excess(patch: Patch, vertex: int, inactive: Word) -> int:
    """The weight that it still lacks."""
    missing = np.int64(count(patch.planes[vertex, 0] & inactive))
    for plane in range(1, patch.depth[vertex]):
        missing += np.int64(count(patch.planes[vertex, plane] & inactive)) << plane
    return missing - patch.slack[vertex]


@inlined
def _peel(patch: Patch, inactive: Word, doubtful: Word) -> Word:
    while doubtful:
        vertex = first_of(doubtful)
        doubtful &= doubtful - ONE
        if _excess(patch, vertex, inactive) <= 0:
            inactive ^= bit(vertex)
            doubtful |= patch.followers[vertex] & inactive
    return inactive


@inlined
def core(patch: Patch, members: Word) -> Word:
    return _peel(patch, members, members)


@inlined
def without(patch: Patch, its_core: Word, vertex: int) -> Word:
    left = its_core & ~bit(vertex)
    return _peel(patch, left, patch.followers[vertex] & left)


@inlined
def _by_order(patch: Patch, inactive: Word) -> int:
    """With s seeds, the i-th vertex to tip has only s + i − 1 before it."""
    size, rest = np.int64(count(inactive)), inactive
    for need in range(size + 1):
        patch.tally[need] = 0
    while rest:
        vertex = first_of(rest)
        rest &= rest - ONE
        lack = _excess(patch, vertex, inactive)
        arcs = lack if patch.heaviest[vertex] == 1 else -(-lack // patch.heaviest[vertex])
        patch.tally[min(arcs, size)] += 1
    seeds = tipped = 0
    for active in range(size):
        tipped += patch.tally[active]
        seeds = max(seeds, active + 1 - tipped)
    return seeds


@inlined
def _small_core(patch: Patch, inactive: Word, barred: Word) -> Word:
    """One with few possible seeds. The last vertices go first."""
    for vertex in range(SIZE - 1, -1, -1):
        if inactive & ~barred & bit(vertex):
            inactive = without(patch, inactive, vertex) or inactive
    return inactive


@inlined
def _branches(patch: Patch, inactive: Word, barred: Word, seeds: int) -> Word:
    """Vertices of which one must be a seed; none if so many seeds cannot do."""
    if _by_order(patch, inactive) > seeds:
        return NONE
    fewest = inactive
    for _ in range(seeds + 1):
        choices = _small_core(patch, inactive, barred) & ~barred
        if not choices:
            return NONE
        fewest = choices if count(choices) <= count(fewest) else fewest
        inactive = core(patch, inactive & ~choices)
        if not inactive:
            return fewest
    return NONE


@inlined
def _strongest(patch: Patch, inactive: Word, choices: Word) -> int:
    best, most = 0, -1
    while choices:
        vertex = first_of(choices)
        choices &= choices - ONE
        followers = np.int64(count(patch.followers[vertex] & inactive))
        strength = followers + _excess(patch, vertex, inactive) // patch.heaviest[vertex]
        if strength > most:
            best, most = vertex, strength
    return best


@helper
def try_seeds(patch: Patch, its_core: Word, seeds: int, most_nodes: int) -> int:
    """Whether so many `SUFFICE` or are `TOO_FEW`, unless the nodes run out."""
    left = its_core
    for _ in range(seeds):
        left = without(patch, left, _strongest(patch, left, left)) if left else left
    if not left:
        return SUFFICE
    stack, level = patch.stack, 0
    stack[0, 0], stack[0, 1], stack[0, 2] = its_core, NONE, _branches(patch, its_core, NONE, seeds)
    until = patch.work[0] + most_nodes
    patch.work[0] += 1
    while level >= 0:
        inactive, barred, choices = stack[level, 0], stack[level, 1], stack[level, 2]
        if not choices:
            level -= 1
            continue
        if patch.work[0] > until:
            return UNKNOWN
        vertex = _strongest(patch, inactive, choices)
        stack[level, 1], stack[level, 2] = barred | bit(vertex), choices ^ bit(vertex)
        left = without(patch, inactive, vertex)
        if not left:
            return SUFFICE
        if level + 1 < seeds:
            level += 1
            patch.work[0] += 1
            stack[level, 0], stack[level, 1] = left, barred
            stack[level, 2] = _branches(patch, left, barred, seeds - level)
    return TOO_FEW


class Growth(NamedTuple):
    place: Longs
    """Of each vertex among the members."""
    dislike: Floats
    pull: Floats
    candidates: Longs
    members: Longs
    """As many as a set may have."""
    chain: Words


class Found(NamedTuple):
    """For each root."""

    roots: Indices
    ranks: Longs
    sizes: Longs
    members: Longs
    covered: Floats
    """For each vertex, by how many of these sets."""


def short_patches(
    needs: Needs, seeded: Floats, roots: Longs, size: int, nodes: int, rng: np.random.Generator, halt: Halt
) -> tuple[Longs, Longs, Longs]:
    """Around each root at most one, of up to `size` vertices. Returns their sizes, vertices and ranks."""
    n, count = needs.n, len(roots)
    dislike = rng.uniform(0.3, 2) * seeded + 0.2 * rng.random(n)
    lists = np.empty(MOST_CANDIDATES, np.int64), np.empty(size, np.int64), np.empty(SIZE + 1, np.uint64)
    growth = Growth(np.full(n, OUTSIDE), dislike, np.zeros(n), *lists)
    ranks, sizes = np.zeros((2, count), np.int64)
    found = Found(indices(roots), ranks, sizes, np.empty((count, SIZE), np.int64), np.zeros(n))
    _find(needs, seeded, nodes, growth, new_patch(), halt, found)
    kept = found.sizes > 0
    return found.sizes[kept], found.members[np.arange(SIZE) < found.sizes[:, None]], found.ranks[kept]


@compiled
def _find(
    needs: Needs, seeded: Floats, nodes: int, growth: Growth, patch: Patch, halt: Halt, found: Found
) -> None:
    for number, root in enumerate(found.roots):
        if halted(halt):
            return
        if found.covered[root] >= MOST_COVERS:
            continue
        members = growth.members[: _grow(needs, root, growth)]
        _sort(members, seeded)
        _load(needs, members, growth.place, patch)
        chosen, found.ranks[number] = _shortest(patch, seeded, members, nodes, growth.chain, halt)
        while chosen:
            vertex = members[first_of(chosen)]
            chosen &= chosen - ONE
            found.members[number, found.sizes[number]] = vertex
            found.sizes[number] += 1
            found.covered[vertex] += 1


@inlined
def _grow(needs: Needs, root: np.uint32, growth: Growth) -> int:
    """Takes next the vertex that the members come nearest to blocking."""
    growth.candidates[0], growth.pull[root] = root, 1
    waiting, size = 1, 0
    while waiting and size < len(growth.members):
        best, highest = 0, -np.inf
        for place, vertex in enumerate(growth.candidates[:waiting]):
            score = min(growth.pull[vertex], 1.5) - growth.dislike[vertex]
            if score > highest:
                best, highest = place, score
        member, waiting = growth.candidates[best], waiting - 1
        growth.candidates[best], growth.members[size], size = growth.candidates[waiting], member, size + 1
        if needs.out_start[member + 1] - needs.out_start[member] > MOST_ARCS:
            continue
        for arc in needs.out_arc[needs.out_start[member] : needs.out_start[member + 1]]:
            head = needs.head[arc]
            if not growth.pull[head]:
                if waiting == MOST_CANDIDATES or needs.start[head + 1] - needs.start[head] > MOST_ARCS:
                    continue
                growth.candidates[waiting], waiting = head, waiting + 1
            growth.pull[head] += min(needs.weight[arc] / (needs.slack[head] + 1), 1)
    for vertex in growth.candidates[:waiting]:
        growth.pull[vertex] = 0
    for vertex in growth.members[:size]:
        growth.pull[vertex] = 0
    return size


@inlined
def _sort(members: Longs, seeded: Floats) -> None:
    """By how far they are seeds, and else as they came."""
    for end in range(1, len(members)):
        vertex, place = members[end], end
        while place and seeded[members[place - 1]] > seeded[vertex] + VIOLATION:
            members[place], place = members[place - 1], place - 1
        members[place] = vertex


@inlined
def _load(needs: Needs, members: Longs, place: Longs, patch: Patch) -> None:
    """Large weights are rounded down with the slack, so a set that seems blocked is."""
    for own, vertex in enumerate(members):
        place[vertex], patch.followers[own] = own, NONE
    for own, vertex in enumerate(members):
        arcs, heaviest, shift = range(needs.start[vertex], needs.start[vertex + 1]), 1, 0
        for arc in arcs:
            heaviest = max(heaviest, needs.weight[arc] * (place[needs.tail[arc]] != OUTSIDE))
        while heaviest >> shift >= 1 << PLANES:
            shift += 1
        patch.slack[own], patch.heaviest[own] = needs.slack[vertex] >> shift, heaviest >> shift
        patch.depth[own] = 0
        while patch.heaviest[own] >> patch.depth[own]:
            patch.planes[own, patch.depth[own]] = NONE
            patch.depth[own] += 1
        for arc in arcs:
            tail = place[needs.tail[arc]]
            for plane in range(0 if tail == OUTSIDE else patch.depth[own]):
                patch.planes[own, plane] |= bit(tail) * np.uint64(needs.weight[arc] >> shift + plane & 1)
                patch.followers[tail] |= bit(own)
    for vertex in members:
        place[vertex] = OUTSIDE


@inlined
def _seeds_in(seeded: Floats, members: Longs, chosen: Word) -> float:
    total = 0.0
    while chosen:
        total += seeded[members[first_of(chosen)]]
        chosen &= chosen - ONE
    return total


@inlined
def _shortest(
    patch: Patch, seeded: Floats, members: Longs, nodes: int, chain: Words, halt: Halt
) -> tuple[Word, int]:
    """The set that lacks most seeds, and its rank. Along the chain, ranks differ by at most one."""
    chain[0], length = core(patch, ~NONE >> np.uint64(SIZE - len(members))), 0
    for vertex in range(len(members) - 1, -1, -1):
        if chain[length] & bit(vertex):
            chain[length + 1], length = without(patch, chain[length], vertex), length + 1
    chosen, its_rank, most, rank, until = NONE, 0, VIOLATION, 0, patch.work[0] + 4 * nodes
    for link in range(length - 1, -1, -1):
        left = 0 if halted(halt) else min(nodes, until - patch.work[0])
        if try_seeds(patch, chain[link], rank, left) == TOO_FEW:
            rank += 1
            lack = (rank - _seeds_in(seeded, members, chain[link])) / (1 + RANK_PENALTY * rank)
            if lack > most:
                chosen, its_rank, most = chain[link], rank, lack
    until = patch.work[0] + 4 * nodes
    for vertex in range(len(members) - 1, -1, -1):
        if chosen & bit(vertex) and not halted(halt):
            fewer = without(patch, chosen, vertex)
            if try_seeds(patch, fewer, its_rank - 1, min(nodes, until - patch.work[0])) == TOO_FEW:
                chosen = fewer
    return chosen, its_rank
