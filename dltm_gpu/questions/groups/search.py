"""The search for a goal in each group, where the groups are solved together.

It poses problems without quotas, on which the usual search finds parts of an answer.
"""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.lanes import LANES
from dltm_gpu.model.graph import Floats, Indices, Longs, Mask, indices, union, without
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import active_value, simulate
from dltm_gpu.search.adjusting import shed_to_fit
from dltm_gpu.search.estimator import Estimator, search_draws
from dltm_gpu.search.gain import worth_of
from dltm_gpu.search.run import Run, SubproblemRun, SubRun
from dltm_gpu.search.sampling.fixed import influence_of, solve_fixed
from dltm_gpu.search.settings import Settings
from dltm_gpu.search.swaps import Swaps
from dltm_gpu.search.team import share_out, side_by_side

LOOSE, MIXED = 0.02, 0.5
"""The shares of the arcs that cross, up to which the groups are hardly joined; and worth solving apart."""

ROUNDS = 8
SHARE_FOR_PRUNING = 0.3
"""Of a round."""
FIRST_PULL, MOST_STEP = 3.0, 1.5
"""A group's weight changes by this power of how far it is from its target, and by this factor at most."""
FINE = 2**10
"""The units of a typical vertex, once values are weighted."""

SWEEPS = 3
SHARE_FOR_THE_WHOLE, SHARE_FOR_SWAPS, SHARE_FOR_SWAPS_UNDER_DRAWS = 0.35, 0.8, 0.4
HEATS, COLD = (0.4, 1.5, 5), 0.1
"""The first and the last temperatures, in a typical value."""
MOST_EPISODES, MOVES_A_VERTEX = 6, 2
POSITIONS = 0.2, 0.85
"""Along the ranges of the thresholds."""

MANY_GROUPS, LEAST_SECONDS = 64, 0.02
"""More groups than these get no run of their own that would be shorter than that."""

Search = Callable[[Run, Settings], object]


def within_quotas(run: Run, settings: Settings, search: Search) -> None:
    """`search` is the one for the same problem without quotas. Each group's own answer is one start."""
    problem = run.problem
    assert problem.quotas
    crossing = len(problem.quotas.groups.crossing(problem.graph)[0]) / max(len(problem.graph.out_head), 1)
    starts = [settings.start]
    if crossing < MIXED and not _are_many(run, settings.threads):
        starts.append(_solved_apart(run, 0.7 if crossing < LOOSE else 0.25, search, settings))
    for_the_goal = _cover_each if problem.target else _spend_in_each
    with closing(CpuBackend(problem.graph, settings.threads)) as cpu:
        for_the_goal(run, settings, search, Gauge(problem, cpu, settings.rng), starts, crossing >= LOOSE)


class Gauge:
    """What seeds reach in each group; under uncertainty, with the confidence."""

    def __init__(self, problem: Problem, cpu: CpuBackend, rng: np.random.Generator) -> None:
        assert problem.quotas
        self._problem, self._cpu, self._groups = problem, cpu, problem.quotas.groups
        self._estimator = Estimator(cpu, *search_draws(problem, rng))
        self.quotas, self.unions = problem.quotas, self._groups.joined(problem.graph)

    def reached(self, seeds: Indices) -> tuple[Longs, Mask]:
        """And who is mostly active."""
        graph, draws = self._problem.graph, self._estimator.draws
        if not draws:
            order, rounds = simulate(graph, seeds)
            return self._groups.sums(order, graph.value), rounds >= 0
        words = self._cpu.active(seeds, draws)
        outcomes = np.hstack([self._groups.sums_by_bit(row, graph.value) for row in words])
        is_usual = np.bitwise_count(words).sum(axis=0) >= 0.9 * draws.size
        return self._estimator.with_confidence(outcomes), is_usual

    def means(self, seeds: Indices) -> Floats:
        """For each union."""
        graph, draws = self._problem.graph, self._estimator.draws
        if draws:
            chance = np.bitwise_count(self._cpu.active(seeds, draws)).sum(axis=0) / draws.size
        else:
            chance = self.reached(seeds)[1]
        return np.bincount(self.unions.of, chance * graph.value).astype(float)

    def mixed(self, seeds: Indices, others: Indices, takes_other: Mask) -> Indices:
        """No arc joins the unions, so each may take its seeds from either set."""
        unions = self.unions.of
        kept, taken = seeds[~takes_other[unions[seeds]]], others[takes_other[unions[others]]]
        return indices(np.concatenate([kept, taken]))


def _cover_each(
    run: Run, settings: Settings, search: Search, gauge: Gauge, starts: list[Indices], is_mixed: bool
) -> None:
    """The usual search reaches the sum of the targets. Its answer is completed where a group falls short, and
    pruned. Then the vertices of those groups are given more value, and it searches again.
    """
    problem, quotas = run.problem, gauge.quotas
    for seeds in starts:
        run.offer(_completed(problem, gauge, seeds), problem.total_value)
    _prune(run, 0.1 if is_mixed else 0.5, gauge, run.answer())
    weights, seeds = np.ones(len(quotas.groups)), run.answer()
    for number in range(ROUNDS):
        if run.over():
            return
        # A backend holds the values, and a bound is for the problem as it is posed.
        own = settings._replace(backend=None, bounder=None) if number else settings
        share, weighted = (1 - SHARE_FOR_PRUNING) / (ROUNDS - number), _weighted(problem, weights)
        whole = _solved(run, share, weighted, search, own._replace(start=seeds))
        seeds = whole.answer()
        run.prove(None if number else whole.bound)
        _prune(run, SHARE_FOR_PRUNING / (ROUNDS - number), gauge, _completed(problem, gauge, seeds))
        lack = (quotas.amounts + 1) / (gauge.reached(seeds)[0] + 1)
        weights *= np.clip(lack ** (FIRST_PULL / (1 + number / 2)), 1 / MOST_STEP, MOST_STEP)


def _weighted(problem: Problem, weights: Floats) -> Problem:
    assert problem.quotas
    plain = replace(problem, quotas=None)
    if (weights == 1).all():
        return plain
    factors = weights * (FINE / problem.typical_value / weights.mean())
    value = np.ceil(problem.graph.value * factors[problem.quotas.groups.of]).astype(np.int64)
    target = max(1, int(problem.quotas.amounts @ factors))
    return replace(plain, graph=problem.graph._replace(value=value), target=target)


def _by_degree(problem: Problem) -> Floats:
    return (1.0 + problem.graph.out_degree()) * worth_of(problem)


def _completed(problem: Problem, gauge: Gauge, seeds: Indices) -> Indices:
    """Groups that fall short get ever more seeds: their own vertices, and if none is left, any."""
    groups, amounts, _ = gauge.quotas
    scores = problem.per_cost(_by_degree(problem))
    ranking, count = indices(np.argsort(-scores, kind="stable")), 1.0
    while True:
        (reached, is_active), spare = gauge.reached(seeds), problem.allowed.copy()
        spare[seeds] = False
        others = ranking[spare[ranking]]
        if (reached >= amounts).all() or not len(others):  # It is only posed if all together suffice.
            return seeds
        others, is_short = others[np.argsort(is_active[others], kind="stable")], reached < amounts
        further = groups.within(others, np.ones(len(spare)), int(count) * is_short)
        anywhere = others[: int(count) * bool((is_short & (groups.count(others) == 0)).any())]
        seeds, count = union(seeds, np.concatenate([further, anywhere])), 1.3 * count


def _prune(run: Run, share: float, gauge: Gauge, seeds: Indices) -> None:
    """Those of the groups that have most to spare are tried first, several in each union while that works."""
    problem, quotas = run.problem, gauge.quotas
    sub_run = SubRun(run, run.time_limit and share * run.seconds_left(), None)
    surplus = (gauge.reached(seeds)[0] - quotas.amounts)[quotas.groups.of[seeds]]
    order = np.lexsort((problem.per_cost(1 + problem.graph.out_degree())[seeds], -surplus))
    unions, ones = gauge.unions, np.ones(problem.graph.n)
    waiting, counts = seeds[order][problem.free()[seeds[order]]], np.ones(len(unions), np.int64)
    union_of = unions.of[np.unique(quotas.groups.of, return_index=True)[1]]
    tries = 2**62 if run.time_limit else max(LANES, int(share * min(run.mutations_left(), 2**20)))
    while len(waiting) and tries and not sub_run.cut_short():
        tried = unions.within(waiting, ones, counts)
        is_short = gauge.reached(without(seeds, tried))[0] < quotas.amounts
        holds = np.bincount(union_of, is_short, len(unions)) == 0
        seeds = without(seeds, tried[holds[unions.of[tried]]])
        waiting = waiting[~np.isin(waiting, tried[(holds | (counts == 1))[unions.of[tried]]])]
        counts, tries = np.where(holds, np.minimum(2 * counts, len(ones)), 1), tries - 1
        run.spend(0, 1)
    is_cheaper = unions.sums(seeds, problem.cost) <= unions.sums(run.answer(), problem.cost)
    run.offer(gauge.mixed(run.answer(), seeds, is_cheaper), problem.total_value)


def _spend_in_each(
    run: Run, settings: Settings, search: Search, gauge: Gauge, starts: list[Indices], is_mixed: bool
) -> None:
    """The most value, with k or a budget for each group: swaps within groups, and one group at a time anew.

    Where groups are mixed, it also starts from the answer that ignores them.
    """
    problem, quotas, best, most = run.problem, gauge.quotas, indices([]), np.array(-1.0)
    scores = influence_of(problem) if problem.uncertainty else _by_degree(problem)

    def offer(seeds: Indices) -> None:
        nonlocal best, most
        means = gauge.means(seeds)
        best, most = gauge.mixed(best, seeds, means > most), np.maximum(most, means)
        run.spend(0, 1)
        run.offer(best, round(float(most.sum()), 2))

    for seeds in starts:
        offer(_fitted(problem, seeds, scores))
    if is_mixed and not run.over():
        whole = _solved(run, SHARE_FOR_THE_WHOLE, replace(problem, quotas=None), search, settings)
        if not problem.uncertainty:
            run.prove(whole.bound)
        offer(_fitted(problem, whole.answer(), scores))
    is_swapping = _are_many(run, settings.threads)
    spare = quotas.amounts - quotas.groups.sums(problem.required, problem.cost)
    affords = problem.free() & (problem.cost <= spare[quotas.groups.of])
    groups = [] if is_swapping else np.unique(quotas.groups.of[affords]).tolist()
    for sweep in count():
        part = SHARE_FOR_SWAPS_UNDER_DRAWS if problem.uncertainty else SHARE_FOR_SWAPS
        _swap(run, 1 if is_swapping else part / max(SWEEPS - sweep, 1), settings, scores, offer)
        for turn, group in enumerate(settings.rng.permutation(groups).tolist()):
            if run.over():
                return
            share = max(1 / (max(SWEEPS - sweep, 1) * len(groups) - turn), _least_share(run))
            own = settings._replace(start=run.answer(), bounder=None)
            offer(_solved(run, share, _block(problem, run.answer(), group), search, own).answer())
        if not groups or sweep >= 2 * SWEEPS:
            return


def _swap(
    run: Run, share: float, settings: Settings, scores: Floats, offer: Callable[[Indices], None]
) -> None:
    """Episodes on all threads. Under draws they are for fixed thresholds, and `offer` judges them."""
    problem, sub_run = run.problem, share_out(run, share, 1)[0]
    if run.time_limit is None and run.mutation_limit is None:  # The classic models end by themselves.
        sub_run = SubRun(run, None, MOVES_A_VERTEX * problem.graph.n)

    def episode(own: SubRun, rng: np.random.Generator) -> Indices:
        heats = problem.typical_value * rng.choice(HEATS), problem.typical_value * COLD

        def search(fixed: Run) -> None:
            free = np.flatnonzero(fixed.problem.free())
            pool = indices(free[np.argsort(-problem.per_cost(scores)[free], kind="stable")])
            Swaps(fixed.problem, rng).episode(fixed, run.answer(), pool, heats)

        if problem.uncertainty:
            return solve_fixed(own, rng.uniform(*POSITIONS), search, scores)
        search(own)
        return own.answer()

    for left in range(int(np.clip(1 / _least_share(sub_run), 1, MOST_EPISODES)), 0, -1):
        if sub_run.over():
            return
        jobs = [partial(episode, rng=rng) for rng in settings.rng.spawn(settings.threads)]
        for seeds in side_by_side(jobs, share_out(sub_run, 1 / left, len(jobs))):
            offer(_fitted(problem, seeds, scores))


def _least_share(run: Run) -> float:
    """A shorter search would be spent on its passes over the network."""
    return min(1, (0.02 + 2e-6 * run.problem.graph.elements) / max(run.planned_seconds(1), 1e-9))


def _block(problem: Problem, seeds: Indices, group: int) -> Problem:
    """With the seeds of all other groups as they are."""
    assert problem.quotas
    is_own = problem.quotas.groups.of == group
    others = seeds[~is_own[seeds]]
    held = replace(problem, required=problem.with_required(others), allowed=problem.allowed & is_own)
    return _limited(held, problem.cost_of(others) + int(problem.quotas.amounts[group]))


def _fitted(problem: Problem, seeds: Indices, scores: Floats) -> Indices:
    """Without those that a group misses least, and with the best of those that it can still pay for."""
    assert problem.quotas
    groups, amounts = problem.quotas.groups, problem.quotas.amounts
    beyond, rates = np.flatnonzero(groups.sums(seeds, problem.cost) > amounts), problem.per_cost(scores)
    if len(beyond) > MANY_GROUPS:  # Finding out who is missed least takes a cascade for each.
        ranked = seeds[np.lexsort((-rates[seeds], problem.free()[seeds]))]
        seeds, beyond = groups.within(ranked, problem.cost, amounts), beyond[:0]
    for group in beyond.tolist():
        seeds = shed_to_fit(replace(_block(problem, seeds, group), allowed=problem.allowed), seeds)
    spare = amounts - groups.sums(seeds, problem.cost)
    others = without(np.flatnonzero(problem.allowed), seeds)
    others = indices(others[problem.cost[others] <= spare[groups.of[others]]])
    ranked = others[np.argsort(-rates[others], kind="stable")]
    return np.concatenate([seeds, groups.within(ranked, problem.cost, spare)])


def _are_many(run: Run, threads: int) -> bool:
    groups = len(run.problem.quotas.groups) if run.problem.quotas else 0
    return groups > MANY_GROUPS and run.planned_seconds(threads) * threads < LEAST_SECONDS * groups


def _solved(run: Run, share: float, problem: Problem, search: Search, settings: Settings) -> SubproblemRun:
    """For that share of what is left of the run."""
    sub_run = SubproblemRun(share_out(run, share, 1)[0], problem)
    start = problem.with_required(settings.start[problem.allowed[settings.start]])
    if not problem.target:
        sub_run.prove(problem.total_value)
    search(sub_run, settings._replace(start=shed_to_fit(problem, start)))
    return sub_run


def _limited(problem: Problem, most_cost: int) -> Problem:
    """Without quotas, and with no choice that cannot be paid for."""
    allowed = problem.allowed & (problem.cost <= most_cost - problem.cost_of(problem.required))
    allowed[problem.required] = True
    return replace(problem, k=None, budget=most_cost, allowed=allowed, quotas=None)


def _solved_apart(run: Run, share: float, search: Search, settings: Settings) -> Indices:
    """Each group's answer as if no arcs joined them. The threads share out the groups."""
    assert run.problem.quotas
    members, amounts = run.problem.quotas.groups.members, run.problem.quotas.amounts.tolist()
    threads = min(settings.threads, len(members))

    def take_turns(first: int, rng: np.random.Generator, sub_run: SubRun) -> list[Indices]:
        found, left = [], sum(map(len, members[first::threads]))
        for vertices, amount in zip(members[first::threads], amounts[first::threads], strict=True):
            if not sub_run.over() and (problem := _alone(run.problem, vertices, amount)):
                own = Settings(problem.required, 1, None, None, None, np.empty(0), rng)
                found.append(vertices[_solved(sub_run, len(vertices) / left, problem, search, own).answer()])
            left -= len(vertices)
        return found

    jobs = [partial(take_turns, first, rng) for first, rng in enumerate(settings.rng.spawn(threads))]
    found = side_by_side(jobs, share_out(run, share, threads))
    answers = [seeds for own in found for seeds in own]
    return run.problem.with_required(np.concatenate([indices([]), *answers]))


def _alone(whole: Problem, vertices: Indices, amount: int) -> Problem | None:
    """None if there is nothing to choose or to gain."""
    problem = whole.on_its_own(vertices)
    if whole.target:
        most = active_value(problem.graph, problem.all_allowed())
        problem = replace(problem, target=min(amount, most))
    else:
        problem = _limited(problem, amount)
    return problem if problem.enough_value and problem.free().any() else None
