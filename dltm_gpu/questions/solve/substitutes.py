"""Who would do best if seeds decline: substitutes for each seed, or a line of reserves for each group."""

import math
from collections import Counter
from contextlib import closing, nullcontext
from fractions import Fraction

import numpy as np

from dltm_gpu.backends.draws import new_draws
from dltm_gpu.backends.lanes import LANES
from dltm_gpu.backends.protocol import batch_of
from dltm_gpu.base.wording import counted, option
from dltm_gpu.devices.opening import open_backend
from dltm_gpu.model.graph import Graph, Indices, Mask, indices, without
from dltm_gpu.model.measures import SUM_ERROR
from dltm_gpu.model.ordering import induced, places_among
from dltm_gpu.model.people.groups import Groups, as_one
from dltm_gpu.search.estimator import Estimator
from dltm_gpu.search.limits import Limits
from dltm_gpu.solving.assessment import Assessment
from dltm_gpu.solving.solution import Reserve, Substitute, Substitutes

ARC_READS, READS_A_SECOND = 5 * 10**8, 10**8
"""For all heats, and again for all finals, if one read of an arc serves 64 candidates or draws."""
CLOSED = 0.9
"""Heats are held within a group that gives its members so large a share of their incoming arcs."""
HEATS = LANES, 4 * LANES
"""The draws on which finalists are chosen. Their figures come from others."""
CASES = 12
"""Of who has declined, for each reserve."""
SPARE = 3
"""Under draws, there are so many more finalists than were asked for."""


def substitutes_for(
    spread: Assessment,
    count: int,
    excluded: Indices,
    budget: Fraction | None,
    each_group: bool,
    limits: Limits,
) -> tuple[Substitutes, list[str]]:
    """And notices. A budget, which may hold in each group, must pay for a substitute too."""
    instance = spread.instance
    groups = instance.groups or as_one(instance.vertices)
    may_enter = instance.may_be_seed()
    may_enter[excluded] = may_enter[spread.seeds] = False
    payers = groups if each_group else as_one(instance.vertices)
    paid = payers.split(spread.seeds)
    spare = [np.inf if budget is None else -instance.costs.excess(own, budget) for own in paid]
    unions, costs = groups.joined(instance.graph), instance.costs.all_amounts
    found, tried = dict[int, list[Substitute]](), instance.vertices
    closed = _closed(instance.graph, groups) & bool(spread.sampling)

    def find_for(seeds: Indices, members: Indices, heats: "_Trials", finals: "_Trials") -> None:
        nonlocal tried
        for seed in seeds.tolist():
            if limits.cut_short():
                return
            seconds = limits.seconds_left() / (spread.size - len(found))
            for trials in heats, finals:
                trials.allow(seconds)
            most_cost = (costs[seed] + spare[payers.of[seed]]) * (1 + SUM_ERROR)
            candidates = members[may_enter[members] & (costs[members] <= most_cost)]
            if len(candidates) > (most := max(heats.affordable, 2 * count)):
                candidates, tried = _likeliest(instance.graph, seed, candidates, most), min(tried, most)
            found[seed] = finals.best(seed, heats.finalists(seed, candidates, count + SPARE), count)

    for vertices, seeds in zip(unions.members, unions.split(spread.seeds), strict=True):
        if not len(seeds) or limits.cut_short():
            continue
        with closing(_Trials(spread, vertices, seeds)) as finals:
            for group in np.unique(groups.of[seeds]).tolist():
                members, own = groups.members[group], seeds[groups.of[seeds] == group]
                is_apart = closed[group] and len(members) < len(vertices)
                with closing(_Trials(spread, members, own)) if is_apart else nullcontext(finals) as heats:
                    find_for(own, members, heats, finals)
    notice = f"The substitutes are the best of the {tried:,} likeliest vertices for each seed, not of all."
    ordered = {instance.labels[seed]: found.get(seed, []) for seed in spread.seeds.tolist()}
    late = f"There was time to find substitutes for only {len(found):,} seeds. Give more {option('time')}."
    notices = [notice] * (tried < instance.vertices) + [late] * (len(found) < spread.size)
    return ordered, notices + _short_of_the_target(spread, ordered)


def reserves_for(
    spread: Assessment,
    count: int,
    excluded: Indices,
    budget: Fraction | None,
    each_group: bool,
    limits: Limits,
    notices: list[str],
) -> list[Reserve]:
    """Each is the best on average where its turn comes: as many seeds and earlier reserves have declined.

    A budget must pay for it in place of any seed of its group.
    """
    instance, rng, found = spread.instance, np.random.default_rng(0), list[Reserve]()
    groups, costs = instance.groups or as_one(instance.vertices), instance.costs.all_amounts
    may_enter, degrees, short = instance.may_be_seed(), instance.graph.out_degree(), 0
    may_enter[excluded] = may_enter[spread.seeds] = False
    closed = _closed(instance.graph, groups)
    seeded = [own for own in enumerate(groups.split(spread.seeds)) if len(own[1])]
    for done, (group, seeds) in enumerate(seeded):
        members, line = groups.members[group], list[int]()
        paid = seeds if each_group else spread.seeds
        spare = np.inf if budget is None else -instance.costs.excess(paid, budget)
        most_cost = (costs[seeds].min() + spare) * (1 + SUM_ERROR)
        others = members[may_enter[members] & (costs[members] <= most_cost)]
        others, short = others[np.argsort(-degrees[others], kind="stable")], short + (len(others) < count)
        part = (members, seeds) if closed[group] else (indices(np.arange(instance.vertices)), spread.seeds)
        with closing(_Trials(spread, *part)) as trials:
            trials.allow(limits.seconds_left() / (len(seeded) - done) / count / CASES)
            while len(line) < count and len(others):
                cases = [_declining(seeds, line, rng, own) for own in range(CASES * (not limits.cut_short()))]
                place = trials.best_reserve(cases, others[: max(trials.affordable, 8)])
                line, others = [*line, int(others[place])], np.delete(others, place)
        found += [Reserve(instance.labels[own], groups.names[group]) for own in line]
    lack = f"{counted(short, 'group')} had fewer than {count:,} people who may be reserves."
    late = f"For lack of time, some reserves are chosen by degree alone. Give more {option('time')}."
    notices += [lack] * bool(short) + [late] * limits.cut_short()
    return found


def _declining(seeds: Indices, line: list[int], rng: np.random.Generator, turn: int) -> list[int]:
    """The seeds that are out, and the reserves that are in, when the next reserve is approached."""
    first = int(seeds[turn * max(len(seeds) // CASES, 1) % len(seeds)])
    others = [own for own in (*seeds.tolist(), *line) if own != first]
    declined = np.array([first, *rng.permutation(others)], int)
    out = [own for own in declined[: len(line) + 1].tolist() if own not in line]
    return [*out, *(own for own in declined[len(line) + 1 :].tolist() if own in line)]


def _short_of_the_target(spread: Assessment, substitutes: Substitutes) -> list[str]:
    """A mean does not tell whether the target is reached with the confidence."""
    target = 0 if spread.sampling else spread.target or 0
    short = [seed for seed, own in substitutes.items() if own and own[0].value < target]
    return [
        f"For {counted(len(short), 'seed')}, such as {seed!r}, even the best substitute misses the coverage."
        for seed in short[:1]
    ]


def _closed(graph: Graph, groups: Groups) -> Mask:
    from_outside = np.bincount(groups.crossing(graph)[1], minlength=len(groups))
    return from_outside <= (1 - CLOSED) * np.bincount(groups.of, graph.in_degree(), len(groups))


def _likeliest(graph: Graph, seed: int, candidates: Indices, count: int) -> Indices:
    """Half for their arcs into the seed and its heads, and the rest for their arcs at all."""
    heads = graph.out_head[graph.out_start[seed] : graph.out_start[seed + 1]].tolist()
    tails = [graph.in_tail[graph.in_start[head] : graph.in_start[head + 1]] for head in (seed, *heads)]
    near, shared = np.unique(np.concatenate(tails), return_counts=True)
    is_candidate: Mask = np.isin(near, candidates)
    near = near[is_candidate][np.argsort(-shared[is_candidate], kind="stable")][: count // 2]
    others = without(candidates, near)
    degrees = graph.out_start[others + 1].astype(np.int64) - graph.out_start[others]
    return indices(np.concatenate([near, others[np.argsort(-degrees, kind="stable")][: count - len(near)]]))


class _Trials:
    """On one part of the network, as if no arcs joined it to the rest."""

    def __init__(self, spread: Assessment, vertices: Indices, seeds: Indices) -> None:
        self._spread, self._vertices, self._seeds = spread, vertices, places_among(vertices, seeds)
        whole, sampling = spread.instance.graph, spread.sampling
        graph = whole if len(vertices) == whole.n else induced(whole, vertices)[0]
        self._elements, draws = graph.elements, None
        self.allow(math.inf)
        if sampling:
            rng = np.random.default_rng([*b"substitutes", sampling.rng])
            draws = new_draws(spread.ranges.of(vertices), rng, HEATS[-1] + sampling.samples)
        sets = len(seeds) * min(self.affordable, graph.n)
        backend = open_backend(spread.backend, graph, spread.threads, sets)
        self._estimator, self.close = Estimator(backend, graph, draws), backend.close

    def allow(self, seconds: float) -> None:
        """For one seed."""
        self._sets = int(min(ARC_READS / self._spread.size, READS_A_SECOND * seconds) // self._elements)
        self.affordable = self._sets // 8 if self._spread.sampling else self._sets * LANES

    def best(self, seed: int, candidates: Indices, count: int) -> list[Substitute]:
        spread, values = self._spread, self._spread.instance.values
        draws = LANES * max(self._sets // (1 + len(candidates)), 1)
        swaps = batch_of(self._seeds, [[], *self._swaps(seed, candidates)])
        means = self._estimator.means(swaps, HEATS[-1] * bool(spread.sampling), HEATS[-1] + draws)
        best = np.argsort(-(gains := means[1:] - means[0]), kind="stable")[:count]
        if spread.expected:
            figures = (spread.expected.mean + gains[best] * float(values.step)).round(9)
        else:
            figures = values.amounts(spread.units + gains[best].astype(np.int64))
        return list(map(Substitute, spread.instance.labels_of(candidates[best]), figures.tolist()))

    def finalists(self, seed: int, entrants: Indices, count: int) -> Indices:
        """Without draws, everyone."""
        if not self._spread.sampling or len(entrants) <= count:
            return entrants
        swaps = batch_of(self._seeds, self._swaps(seed, entrants))
        *_, (places, _) = self._estimator.race(swaps, HEATS, count)
        return entrants[places[:count]]

    def best_reserve(self, cases: list[list[int]], entrants: Indices) -> int:
        """Its place among the entrants. Cases that are alike are judged once."""
        places, totals = places_among(self._vertices, entrants), np.zeros(len(entrants))
        for case, times in Counter(tuple(sorted(own)) for own in cases).items():
            parent = np.setxor1d(self._seeds, places_among(self._vertices, indices(case)))
            draws = LANES * min(max(self._sets // len(entrants), 1), 16)
            totals += times * self._estimator.means(batch_of(parent, list(places[:, None])), 0, draws)
        return int(totals.argmax())

    def _swaps(self, seed: int, entrants: Indices) -> list[list[int]]:
        leaver, *places = places_among(self._vertices, indices([seed, *entrants])).tolist()
        return [[leaver, place] for place in places]
