"""The sweeps of `reference.py` in vectors of 32 times. Threads share out each colour's vertices."""

from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from dltm_gpu.base.halt import Halt, halted, heed
from dltm_gpu.base.jit import compiled, inlined
from dltm_gpu.base.memory import aligned_empty
from dltm_gpu.base.teamwork import claim, on_each
from dltm_gpu.base.vectors import (
    LARGEST,
    WIDTH,
    above,
    capped_plus,
    each,
    either,
    first_lane,
    greater,
    high_product,
    least,
    least_after,
    least_before,
    lesser,
    load,
    midway,
    minus,
    plus,
    prefetch,
    store,
    unless,
    where,
)
from dltm_gpu.model.graph import Longs
from dltm_gpu.search.messages.wiring import CAP, NEVER, NO_ARC, SEEDING, TIPPING, Shorts, Wiring

ARCS_A_SHARE = 256

LAST_PRICE, NEXT_PRICE, LAST_KEY, LAST_WEIGHT, NEXT_WEIGHT, SURPLUS, TERMS = range(7)
"""The rows that describe a purchase: its last arc, and the cheapest that it left."""
MOST_SORTED = 16
"""Keeping more arcs than this in order takes longer than bisecting."""


class Messages(NamedTuple):
    price: Shorts
    base: Shorts
    pull: Shorts
    """What is fed back to each vertex."""
    kinds: Shorts
    """For each block, masks of the times of seeding, tipping and never; then `LARGEST` beyond the horizon."""
    shares: Longs
    """Rows of a first and an end in `order`, and of how many earlier rows must be done before."""


class Scratch(NamedTuple):
    belief: Shorts
    alone: Shorts
    helped: Shorts
    terms: Shorts
    kept: Shorts


def _table(rows: int) -> Shorts:
    table = aligned_empty((rows, WIDTH), np.int16)
    table.fill(0)
    return table


class CpuSweeper:
    def __init__(self, wiring: Wiring, threads: int, pool: Executor) -> None:
        self._wiring, self._pool, blocks = wiring, pool, wiring.blocks
        sizes = len(wiring.weight), len(wiring.weight), len(wiring.order)
        price, base, pull = (_table(blocks * size) for size in sizes)
        self._messages = Messages(price, base, pull, _kinds(wiring), _shares(wiring))
        rows = blocks, blocks, blocks, blocks * TERMS, MOST_SORTED + 1
        useful = max(1, len(self._messages.shares) // (2 * len(wiring.color_start)))
        self._scratches = [Scratch._make(map(_table, rows)) for _ in range(min(threads, useful))]

    def sweep(self, fields: Shorts, feedback: int, count: int, halt: Halt) -> Shorts:
        wiring, messages = self._wiring, self._messages
        beliefs, claimed, done = np.empty_like(fields), np.zeros(16, np.int64), np.zeros(16, np.int64)

        def work(scratch: Scratch) -> None:
            _sweep(wiring, messages, scratch, fields, feedback, count, claimed, done, halt, beliefs)

        on_each(self._pool, work, self._scratches)
        heed(halt)
        return beliefs


def _kinds(wiring: Wiring) -> Shorts:
    time = np.arange(WIDTH * wiring.blocks).reshape(WIDTH, -1).T
    seeding, never = time == 0, time == time.max()
    tipping = ~seeding & ~never
    rows = [-1 * seeding, -1 * tipping, -1 * never, LARGEST * (tipping & (time > wiring.horizon))]
    table = _table(4 * wiring.blocks)
    table[:] = np.stack(rows, axis=1).reshape(-1, WIDTH)
    return table


def _shares(wiring: Wiring) -> Longs:
    work = np.cumsum((1 + np.diff(wiring.in_start) + np.diff(wiring.out_start))[wiring.order])
    cuts = np.union1d(wiring.color_start, np.searchsorted(work, np.arange(0, work[-1], ARCS_A_SHARE)))
    firsts = cuts[:-1]
    color_first = wiring.color_start[np.searchsorted(wiring.color_start, firsts, "right") - 1]
    return np.column_stack([firsts, cuts[1:], np.searchsorted(firsts, color_first)]).astype(np.int64)


@compiled
def _sweep(
    wiring: Wiring,
    messages: Messages,
    scratch: Scratch,
    fields: Shorts,
    feedback: int,
    count: int,
    claimed: Longs,
    done: Longs,
    halt: Halt,
    beliefs: Shorts,
) -> None:
    shares = messages.shares
    while not halted(halt):
        sweep, share = divmod(claim(claimed, 1), len(shares))
        if sweep >= count:
            return
        while claim(done, 0) < sweep * len(shares) + shares[share, 2]:
            if halted(halt):
                return
        for place in range(shares[share, 0], shares[share, 1]):
            vertex = wiring.order[place]
            if place + 1 < shares[share, 1]:
                _fetch_ahead(wiring, messages, wiring.order[place + 1])
            _believe(wiring, messages, scratch, fields, vertex)
            for arc in range(wiring.in_start[vertex], wiring.in_start[vertex + 1]):
                _tell_a_supporter(wiring, messages, scratch, vertex, arc)
            for arc in range(wiring.out_start[vertex], wiring.out_start[vertex + 1]):
                if not wiring.is_paired[arc]:
                    _tell_a_follower(wiring, messages, scratch, arc)
            _conclude(wiring, messages, scratch, vertex, feedback, beliefs)
        claim(done, 1)


@inlined
def _fetch_ahead(wiring: Wiring, messages: Messages, vertex: np.uint32) -> None:
    for arc in range(wiring.in_start[vertex], wiring.in_start[vertex + 1]):
        for block in range(wiring.blocks):
            prefetch(messages.base, wiring.base_of[arc] * wiring.blocks + block)
            prefetch(messages.price, arc * wiring.blocks + block)
    for arc in range(wiring.out_start[vertex], wiring.out_start[vertex + 1]):
        for block in range(wiring.blocks):
            prefetch(messages.price, wiring.price_of[arc] * wiring.blocks + block)
            prefetch(messages.base, arc * wiring.blocks + block)


@inlined
def _believe(wiring: Wiring, messages: Messages, scratch: Scratch, fields: Shorts, vertex: np.uint32) -> None:
    for block in range(wiring.blocks):
        pull = load(messages.pull, vertex * wiring.blocks + block)
        total = capped_plus(load(messages.kinds, 4 * block + 3), pull)
        for kind in range(3):
            field = where(load(messages.kinds, 4 * block + kind), each(fields[vertex, kind]))
            total = capped_plus(total, field)
        for arc in range(wiring.out_start[vertex], wiring.out_start[vertex + 1]):
            total = capped_plus(total, load(messages.base, arc * wiring.blocks + block))
        need = each(LARGEST)
        if wiring.spare[vertex] >= 0:
            need = buy_help(wiring, vertex, messages.price, block, scratch.terms, scratch.kept)
        tips = load(messages.kinds, 4 * block + TIPPING)
        store(scratch.belief, block, capped_plus(total, where(tips, need)))


@inlined
def _send(table: Shorts, row: int, costs: Any) -> None:
    store(table, row, midway(load(table, row), lesser(costs, each(CAP))))


@inlined
def _tell_a_supporter(
    wiring: Wiring, messages: Messages, scratch: Scratch, vertex: np.uint32, arc: int
) -> None:
    blocks, back = wiring.blocks, wiring.back[arc]
    spare, is_even = wiring.spare[vertex], wiring.is_even[vertex]
    least_alone = least_helped = each(LARGEST)
    for block in range(blocks):
        others, price = load(scratch.belief, block), load(messages.price, arc * blocks + block)
        row = block * TERMS
        if back != NO_ARC:
            others = minus(others, load(messages.base, back * blocks + block))
        if is_even:
            saving = lesser(price, load(scratch.terms, row + LAST_PRICE))
            extra = greater(minus(load(scratch.terms, row + NEXT_PRICE), price), each(0))
        else:
            saving, extra = saving_and_extra(wiring, arc, spare, price, scratch.terms, row)
        tips = load(messages.kinds, 4 * block + TIPPING) if spare >= 0 else each(0)
        alone, helped = capped_plus(others, where(tips, extra)), minus(others, where(tips, saving))
        store(scratch.alone, block, alone)
        store(scratch.helped, block, helped)
        least_alone, least_helped = lesser(least_alone, alone), lesser(least_helped, helped)
    anywhen, floor = lesser(least(least_alone), least_after(least_helped)), least(least_helped)
    for block in range(blocks - 1, -1, -1):
        _send(messages.base, wiring.base_of[arc] * blocks + block, minus(anywhen, floor))
        helped = load(scratch.helped, block)
        store(scratch.helped, block, anywhen)
        anywhen = lesser(anywhen, helped)
    if back != NO_ARC:
        earlier = least_before(least_alone)
        for block in range(blocks):
            costs = minus(earlier, load(scratch.helped, block))
            _send(messages.price, wiring.price_of[back] * blocks + block, costs)
            earlier = lesser(earlier, load(scratch.alone, block))


@inlined
def _tell_a_follower(wiring: Wiring, messages: Messages, scratch: Scratch, arc: int) -> None:
    blocks, lowest = wiring.blocks, each(LARGEST)
    for block in range(blocks):
        others = minus(load(scratch.belief, block), load(messages.base, arc * blocks + block))
        store(scratch.alone, block, others)
        lowest = lesser(lowest, others)
    earlier, floor = least_before(lowest), least(lowest)
    for block in range(blocks):
        _send(messages.price, wiring.price_of[arc] * blocks + block, minus(earlier, floor))
        earlier = lesser(earlier, load(scratch.alone, block))


@inlined
def _conclude(
    wiring: Wiring, messages: Messages, scratch: Scratch, vertex: np.uint32, feedback: int, beliefs: Shorts
) -> None:
    tipping = each(LARGEST)
    for block in range(wiring.blocks):
        ends = unless(load(messages.kinds, 4 * block + TIPPING), each(LARGEST))
        tipping = lesser(tipping, greater(load(scratch.belief, block), ends))
    own = beliefs[vertex]
    own[SEEDING], own[TIPPING] = scratch.belief[0, 0], first_lane(least(tipping))
    own[NEVER] = scratch.belief[wiring.blocks - 1, WIDTH - 1]
    floor = each(min(own[SEEDING], own[TIPPING], own[NEVER]))
    for block in range(wiring.blocks):
        excess = lesser(minus(load(scratch.belief, block), floor), each(CAP))
        pull = high_product(plus(excess, excess), each(feedback))
        store(messages.pull, vertex * wiring.blocks + block, pull)


@inlined
def buy_help(
    wiring: Wiring, vertex: np.uint32, price: Shorts, block: int, terms: Shorts, kept: Shorts
) -> Any:
    """The cost of the cheapest help that tips a vertex. It fills the block's rows of `terms`."""
    row, spare = block * TERMS, wiring.spare[vertex]
    if not wiring.is_even[vertex] or min(wiring.threshold[vertex], spare) >= MOST_SORTED:
        return _by_bisection(wiring, vertex, price, block, terms)
    first, end = wiring.in_start[vertex], wiring.in_start[vertex + 1]
    rows = range(first * wiring.blocks + block, end * wiring.blocks, wiring.blocks)
    if wiring.threshold[vertex] < spare:
        need, last, following = _by_keeping_the_cheapest(price, rows, wiring.threshold[vertex], kept)
    else:
        need, last, following = _by_keeping_the_dearest(price, rows, spare, kept)
    store(terms, row + LAST_PRICE, last)
    store(terms, row + NEXT_PRICE, following)
    return need


@inlined
def saving_and_extra(
    wiring: Wiring, arc: int, spare: int, price: Any, terms: Shorts, row: int
) -> tuple[Any, Any]:
    """How much less a purchase of uneven weights costs if this arc is free, and how much more without it."""
    weight = each(wiring.weight[arc])
    surplus, following = load(terms, row + SURPLUS), load(terms, row + NEXT_PRICE)
    is_left = above(_key(wiring, arc, price), load(terms, row + LAST_KEY))
    too_light = above(load(terms, row + LAST_WEIGHT), capped_plus(weight, surplus))
    saving = _choose(is_left, unless(too_light, lesser(price, load(terms, row + LAST_PRICE))), price)
    stand_in = each(LARGEST)
    if wiring.weight[arc] <= spare:
        needs_two = above(minus(weight, surplus), load(terms, row + NEXT_WEIGHT))
        stand_in = where(above(weight, surplus), capped_plus(following, where(needs_two, following)))
    return saving, unless(is_left, greater(minus(stand_in, price), each(0)))


@inlined
def _choose(mask: Any, one: Any, other: Any) -> Any:
    return either(where(mask, one), unless(mask, other))


@inlined
def _key(wiring: Wiring, arc: int, price: Any) -> Any:
    return high_product(plus(price, price), each(wiring.rate[arc]))


@inlined
def _by_keeping_the_cheapest(price: Shorts, rows: range, count: int, kept: Shorts) -> tuple[Any, Any, Any]:
    for place in range(count + 1):
        store(kept, place, each(LARGEST))
    for row in rows:
        passing = load(price, row)
        for place in range(count + 1):
            held = load(kept, place)
            store(kept, place, lesser(held, passing))
            passing = greater(held, passing)
    need = each(0)
    for place in range(count):
        need = capped_plus(need, load(kept, place))
    return need, load(kept, count - 1), load(kept, count)


@inlined
def _by_keeping_the_dearest(price: Shorts, rows: range, count: int, kept: Shorts) -> tuple[Any, Any, Any]:
    for place in range(count):
        store(kept, place, each(0))
    need = last = each(0)
    for row in rows:
        passing = load(price, row)
        for place in range(count):
            held = load(kept, place)
            store(kept, place, greater(held, passing))
            passing = lesser(held, passing)
        need, last = capped_plus(need, passing), greater(last, passing)
    return need, last, load(kept, count - 1) if count else each(LARGEST)


@inlined
def _weight_below(wiring: Wiring, vertex: np.uint32, price: Shorts, block: int, key: Any) -> Any:
    total = each(0)
    for arc in range(wiring.in_start[vertex], wiring.in_start[vertex + 1]):
        is_below = above(key, _key(wiring, arc, load(price, arc * wiring.blocks + block)))
        total = capped_plus(total, where(is_below, each(wiring.weight[arc])))
    return total


@inlined
def _by_bisection(wiring: Wiring, vertex: np.uint32, price: Shorts, block: int, terms: Shorts) -> Any:
    threshold, key, step = each(wiring.threshold[vertex]), each(0), (CAP + 1) // 2
    lack = threshold
    while step:
        trial = plus(key, each(step))
        left = minus(threshold, _weight_below(wiring, vertex, price, block, trial))
        falls_short = above(left, each(0))
        key, lack, step = _choose(falls_short, trial, key), _choose(falls_short, left, lack), step // 2
    need = last = last_weight = next_weight = each(0)
    following = each(LARGEST)
    for arc in range(wiring.in_start[vertex], wiring.in_start[vertex + 1]):
        own, weight = load(price, arc * wiring.blocks + block), each(wiring.weight[arc])
        is_below = above(key, _key(wiring, arc, own))
        is_tie = unless(either(is_below, above(_key(wiring, arc, own), key)), above(lack, each(0)))
        is_bought = either(is_below, is_tie)
        need, lack = capped_plus(need, where(is_bought, own)), minus(lack, where(is_tie, weight))
        last, last_weight = _choose(is_tie, own, last), _choose(is_tie, weight, last_weight)
        is_next = unless(is_bought, above(following, own))
        following, next_weight = _choose(is_next, own, following), _choose(is_next, weight, next_weight)
    row = block * TERMS
    store(terms, row + LAST_PRICE, last)
    store(terms, row + NEXT_PRICE, following)
    store(terms, row + LAST_KEY, key)
    store(terms, row + LAST_WEIGHT, last_weight)
    store(terms, row + NEXT_WEIGHT, next_weight)
    store(terms, row + SURPLUS, minus(each(0), lack))
    return need
