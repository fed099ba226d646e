"""Annealing by swaps, which keep each group within its limit and the cascade exact.

The members are seeds or protected vertices. One enters first and others then leave, so a cascade that a few
members hold up does not collapse in between. Φ is the active value for seeds, and the rest for protection.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.base.jit import as_int, compiled, inlined
from dltm_gpu.base.randomness import Stream, below, new_stream, uniform
from dltm_gpu.cascades import untimed
from dltm_gpu.cascades.edits import add, commit, new_cascade, remove, reset
from dltm_gpu.cascades.state import INACTIVE, NO_LIMIT, Cascade, is_cut_off, undo
from dltm_gpu.model.graph import NEVER_TIPPED, Floats, Indices, Integers, Longs, Mask, group_by, without
from dltm_gpu.model.people.groups import as_one
from dltm_gpu.model.problem import Problem
from dltm_gpu.search.run import Run

MOST_LEAVERS, MOST_RIVALS, SHED_TRIES, STEP_TRIES = 4, 8, 6, 4
FROM_THE_POOL, RELATED, WHILE_ACTIVE = 0.25, 0.5, 0.2
"""The shares of the entrants that are not drawn near a member; that replace the member near which they were
drawn; and of the active ones that are tried as seeds."""
WORK_A_SLICE, LEAST_WORK, WORK_A_MOVE = 300_000, 1000, 20
MEMBERS_A_READ = 16
"""A record is copied only once moves have read an arc for so many of its members."""
SHEDDING_UNTIL = 0.6

_FIELDS = "offset cost budget target best_count best_cost best_value copied_at usual_work"
STATUS = np.dtype([(name, np.int64) for name in _FIELDS.split()])
"""`offset` is the total value for protection, and else 0. `target` is 0 unless the cost is to be least."""


class SwapState(NamedTuple):
    cascade: Cascade
    given: Integers
    """The thresholds without protection, with 0 for where the cascade starts. Empty for seeds."""
    cost: Longs
    may_enter: Mask
    group: Indices
    spare: Longs
    """What each group may still spend."""
    first: Indices
    size: Longs
    members: Indices
    """Each group's are `size` of these, from `first` on."""
    best: Indices
    loss: Floats
    """What each member was last found to add."""
    status: NDArray[Any]
    leavers: Indices
    stream: Stream


class Swaps:
    def __init__(self, problem: Problem, rng: np.random.Generator, against: Mask | None = None) -> None:
        """With `against`, the members are protected from the cascade that starts there."""
        graph, n = problem.graph, problem.graph.n
        self._problem, self._against = problem, against
        self._groups = groups = problem.quotas.groups if problem.quotas else as_one(n)
        cascade = new_cascade(graph._replace(threshold=graph.threshold.copy()), np.empty(0, np.uint32))
        given = graph.threshold[:0] if against is None else np.where(against, np.int32(0), graph.threshold)
        spare, size = np.zeros((2, len(groups)), np.int64)
        members, best = np.zeros((2, n), np.uint32)
        grouped = groups.of, spare, group_by(groups.of, len(groups))[0], size, members
        working = np.zeros(n), np.zeros(1, STATUS), np.empty(MOST_LEAVERS, np.uint32), new_stream(rng)
        self.state = SwapState(cascade, given, problem.cost, problem.free(), *grouped, best, *working)

    def episode(
        self, run: Run, start: Indices, pool: Indices, heats: tuple[float, float], budget: int = 0
    ) -> Indices:
        """It offers and returns its best. `pool` has the likeliest entrants first, and `heats` are in values.

        A start must keep to the quotas. Without any, one that is over the `budget` is shed down to it slowly.
        """
        problem, state, status = self._problem, self.state, self.state.status[0]
        members = self._begin(start, budget)
        excess = max(problem.cost_of(members) - budget, 0)
        work_a_value = 8 * problem.graph.elements / problem.total_value
        best = None
        while True:
            done = run.done()
            if not problem.quotas:
                allowed_over = int(excess * max(0, 1 - done / SHEDDING_UNTIL))
                state.spare[0] = status["budget"] - status["cost"] + allowed_over
            heat = heats[0] * (heats[1] / heats[0]) ** done
            moves = _anneal(state, pool, heat, work_a_value, run.mutations_a_slice() * bool(len(pool)))
            run.spend(moves, moves)
            if status["best_count"] >= 0:
                best = problem.with_required(state.best[: status["best_count"]])
                run.offer(best, int(status["best_value"]))
                status["best_count"] = -1
            if run.over() or not len(pool):
                return state.members[: state.size[0]].copy() if best is None else best

    def _begin(self, start: Indices, budget: int) -> Indices:
        problem, state, groups = self._problem, self.state, self._groups
        state.may_enter[:], state.cascade.threshold[:] = problem.free(), problem.graph.threshold
        members = start[state.may_enter[start]]
        state.may_enter[members], state.loss[members], state.size[:] = False, 0, groups.count(members)
        before, order = group_by(groups.of[members], len(groups))
        members, seeds = members[order], problem.with_required(members)
        state.members[(state.first - before)[groups.of[members]] + np.arange(len(members))] = members
        if problem.quotas:
            state.spare[:], budget = problem.quotas.amounts - groups.sums(seeds, problem.cost), NO_LIMIT
        if self._against is not None:
            state.cascade.threshold[members] = NEVER_TIPPED
            seeds = without(np.flatnonzero(self._against), members)
        reset(state.cascade, seeds)
        offset = problem.total_value * len(state.given[:1])
        usual_work = 4 * problem.graph.elements // max(len(members), 1)
        cost, no_record = problem.cost_of(members), (-1, NO_LIMIT, -1, 0)
        state.status[0] = offset, cost, budget, problem.target or 0, *no_record, usual_work
        return members


@compiled
def _anneal(state: SwapState, pool: Indices, heat: float, work_a_value: float, most: int) -> int:
    tally, moves = state.cascade.tally[0], 0
    last_work = tally.work + WORK_A_SLICE
    while True:
        is_last = moves >= most or tally.work >= last_work
        _keep_if_best(state, is_last or moves == 0)
        if is_last:
            return moves
        if state.spare[0] < 0 and state.size[0]:
            _shed(state, work_a_value)
        else:
            _swap(state, pool, -heat * math.log(uniform(state.stream)), work_a_value)
        moves, tally.work = moves + 1, tally.work + WORK_A_MOVE


@inlined
def _value(state: SwapState) -> int:
    return abs(state.status[0].offset - state.cascade.tally[0].value)


@inlined
def _keep_if_best(state: SwapState, at_any_price: bool) -> None:
    status, value, work = state.status[0], _value(state), state.cascade.tally[0].work
    if status.target:
        is_best = value >= status.target and status.cost < status.best_cost
    else:
        is_best = status.cost <= status.budget and value > status.best_value
    if not (is_best and (at_any_price or status.target or work >= status.copied_at)):
        return
    count = 0
    for group in range(len(state.size)):
        for place in range(state.size[group]):
            state.best[count], count = state.members[state.first[group] + place], count + 1
    status.best_count, status.best_cost, status.best_value = count, status.cost, value
    status.copied_at = work + count // MEMBERS_A_READ
    if status.target:
        status.budget = min(status.budget, status.cost - 1)
        state.spare[0] = status.budget - status.cost


@inlined
def _leave(state: SwapState, member: np.uint32, least: float, work_a_value: float) -> bool:
    """False if Φ fell below `least`, or finding out took too long. Only `undo` may follow then."""
    cascade, tally, before = state.cascade, state.cascade.tally[0], _value(state)
    if len(state.given):
        most_work = LEAST_WORK + int(min(work_a_value * (before - least), 2.0**50))
        tally.last_work = tally.work + most_work + cascade.out_start[member + 1] - cascade.out_start[member]
        untimed.release(cascade, member, state.given[member])
        is_whole, tally.last_work = not is_cut_off(cascade), NO_LIMIT
    else:
        is_whole = remove(cascade, member, 2 * LEAST_WORK + state.status[0].usual_work)
    state.loss[member] = before - _value(state)
    return is_whole and _value(state) >= least


@inlined
def _dismiss(state: SwapState, member: np.uint32) -> None:
    group, place = state.group[member], 0
    members = state.members[state.first[group] :]
    while members[place] != member:
        place += 1
    state.size[group] -= 1
    members[place], state.may_enter[member] = members[state.size[group]], True
    state.spare[group] += state.cost[member]
    state.status[0].cost -= state.cost[member]
    if len(state.given):
        state.cascade.threshold[member] = state.given[member]


@inlined
def _weak_member(state: SwapState, group: int, most_rivals: int) -> np.uint32:
    weakest = state.members[state.first[group] + below(state.stream, state.size[group])]
    for _ in range(below(state.stream, most_rivals)):
        other = state.members[state.first[group] + below(state.stream, state.size[group])]
        if state.loss[other] * state.cost[weakest] < state.loss[weakest] * state.cost[other]:
            weakest = other
    return weakest


@inlined
def _shed(state: SwapState, work_a_value: float) -> None:
    weakest, least = state.members[0], math.inf
    for turn in range(SHED_TRIES + 1):
        member = weakest if turn == SHED_TRIES else _weak_member(state, 0, MOST_RIVALS)
        _leave(state, member, -math.inf, work_a_value)
        if turn < SHED_TRIES:
            undo(state.cascade)
        if state.loss[member] / state.cost[member] < least:
            weakest, least = member, state.loss[member] / state.cost[member]
    _dismiss(state, weakest)
    commit(state.cascade)


@inlined
def _step(state: SwapState, vertex: np.uint32, forward: bool, to_active: bool, tries: int) -> np.uint32:
    """To a neighbour, and if it can to one that is active or inactive as asked."""
    cascade = state.cascade
    starts, ends = (cascade.out_start, cascade.out_head) if forward else (cascade.in_start, cascade.in_tail)
    first, count = starts[vertex], starts[vertex + 1] - starts[vertex]
    for _ in range(tries * (count > 0)):
        vertex = ends[first + below(state.stream, count)]
        if (cascade.state[vertex].rank > INACTIVE) == to_active:
            break
    return vertex


@inlined
def _near(state: SwapState, vertex: np.uint32) -> np.uint32:
    """A seed's head or another tail of that. From a protected vertex it goes through the safe ones, to one
    that would take over or to a supporter of one that is not safe."""
    if not len(state.given):
        head = _step(state, vertex, True, False, 1)
        return _step(state, head, False, False, 1) if below(state.stream, 2) else head
    for _ in range(below(state.stream, 4)):
        vertex = _step(state, vertex, True, False, STEP_TRIES)
    kind = below(state.stream, 8)
    if kind >= 4:
        vertex = _step(state, vertex, True, True, STEP_TRIES)
    return vertex if kind % 4 == 0 else _step(state, vertex, False, True, STEP_TRIES)


@inlined
def _swap(state: SwapState, pool: Indices, allowance: float, work_a_value: float) -> None:
    cascade, lot, protects = state.cascade, uniform(state.stream), len(state.given) > 0
    entrant = leaver = pool[int(len(pool) * uniform(state.stream) ** (3 if protects else 2))]
    if lot > FROM_THE_POOL and state.size[state.group[entrant]]:
        leaver = _weak_member(state, as_int(state.group[entrant]), 1)
        entrant = _near(state, leaver)
    group = as_int(state.group[entrant])
    spare = state.spare[group] - state.cost[entrant]
    is_related = lot > 1 - RELATED and leaver != entrant and state.group[leaver] == group and spare < 0
    is_idle = (cascade.state[entrant].rank == INACTIVE) == protects and not is_related
    if not state.may_enter[entrant] or (is_idle and (protects or uniform(state.stream) > WHILE_ACTIVE)):
        return
    before, leavers = _value(state), 0
    if protects:
        untimed.protect(cascade, entrant, state.given[entrant])
    else:
        add(cascade, entrant)
    gain = _value(state) - before
    while spare < 0:
        is_new = leavers < min(MOST_LEAVERS, state.size[group])
        leaver = leaver if is_related and not leavers else _weak_member(state, group, MOST_RIVALS)
        for other in state.leavers[:leavers]:
            is_new &= other != leaver
        if not (is_new and _leave(state, leaver, before - allowance, work_a_value)):
            undo(cascade)
            return
        state.leavers[leavers], leavers, spare = leaver, leavers + 1, spare + state.cost[leaver]
    for leaver in state.leavers[:leavers]:
        _dismiss(state, leaver)
    state.members[state.first[group] + state.size[group]] = entrant
    state.may_enter[entrant], state.loss[entrant] = False, gain
    state.size[group], state.spare[group] = state.size[group] + 1, spare
    state.status[0].cost += state.cost[entrant]
    if protects:
        cascade.threshold[entrant] = NEVER_TIPPED
    commit(cascade)
