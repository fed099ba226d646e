"""Seeds that reach every kind of people.

The plain search runs again and again, with more value on the kinds that are behind. Swaps then go on from its
answers. They raise a soft minimum of the kinds' shares, since the minimum itself is flat for most swaps.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.draws import new_draws
from dltm_gpu.backends.lanes import LANES
from dltm_gpu.backends.protocol import Batch, batch_of
from dltm_gpu.base.checks import parse_share
from dltm_gpu.base.errors import InputError
from dltm_gpu.base.halt import Halt, Halted
from dltm_gpu.base.wording import option
from dltm_gpu.model.activation import Activation
from dltm_gpu.model.chance.independent import behaving
from dltm_gpu.model.chance.uncertainty import Shifts
from dltm_gpu.model.graph import Floats, Indices, indices, without
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.measures import SUM_ERROR, Measure
from dltm_gpu.model.people.groups import Groups, as_one
from dltm_gpu.search.estimator import MARGIN, Estimator
from dltm_gpu.search.limits import Limits
from dltm_gpu.search.records import Step
from dltm_gpu.search.settings import default_seconds
from dltm_gpu.solving import warm_up
from dltm_gpu.solving.context import NO_TIME, Context
from dltm_gpu.solving.options import Options
from dltm_gpu.solving.recount import as_counted
from dltm_gpu.solving.solution import Solution

SHARES = 0.2, 0.06, 0.06, 0.06, 0.06
"""Of the limit: for the plain search, and for each with other values."""
LEAST_SECONDS, MEAN_UNITS, SUM_BITS = 2, 100, 50
READS_A_SECOND, MOST_DRAWS = 200_000, 16_384
"""Of arcs for one set, if one read serves 64 draws."""
ENTRANTS, LEAVERS, TRIALS, FINALISTS, PATIENCE = 160, 40, 48, 4, 40
SOFTNESS, WEIGHT_OF_THE_WORST = 0.02, 1000


class FairQuestion(NamedTuple):
    instance: Instance
    options: Options
    kinds: Groups
    required: Indices
    excluded: Indices
    seeding: Callable[[Instance, Options], Callable[[Context], Solution]]


def check_fairness(options: Options, has_kinds: bool) -> None:
    if options.at_least is not None and not has_kinds:
        raise InputError(
            f"{option('at_least')} is a share of each kind. Name those with {option('fair', ...)}."
        )
    others = {name: getattr(options, name) for name in ("coverage", "offers", "confidence")}
    others["algorithm"] = None if options.algorithm in ("auto", "batch") else options.algorithm
    for name, given in others.items():
        if has_kinds and given is not None:
            raise InputError(
                f"{option('fair')} chooses whole seeds for {option('k')} or {option('budget')}, by the mean "
                f"and with its own search. Leave out {option(name, given)}."
            )


def solve_fairly(question: FairQuestion, context: Context) -> Solution:
    instance, options, kinds = question[:3]
    if not context.has_limit:
        context.time = max(1.5 * default_seconds(instance.graph), LEAST_SECONDS)
    context.warm_up([partial(warm_up.judging, options.deadline is not None, options.behaviour is not None)])
    swaps, weights, found = _Swaps(question, context), np.ones(len(kinds)), list[Solution]()
    for share in SHARES:
        if found and (context.is_interrupted or context.seconds() > 0.6 * (context.time or np.inf)):
            break
        time, mutations = (
            context.time and share * context.time,
            context.mutations and 1 + int(share * context.mutations),
        )
        own = replace(options, time=time, mutations=mutations, at_least=None)
        inner = Context(own, context.report, context)
        found.append(question.seeding(_weighted(instance, kinds, weights) if found else instance, own)(inner))
        shares = swaps.offer(instance.indices(found[-1].seeds, "seeds"))
        weights *= np.clip((min(shares.mean(), swaps.enough) + 1e-3) / (shares + 1e-3), 0.5, 4)
    spent = sum(own.mutations for own in found)
    left = context.mutations and max(context.mutations - spent, context.mutations // 2)
    limits = Limits(context.time and max(context.seconds_left(), NO_TIME), left)
    context.watch(limits, partial(swaps.search, limits))
    seeds, worst = swaps.best
    if worst < swaps.enough < np.inf and not context.is_interrupted:
        raise InputError(
            f"No seeds were found that give each kind {option('at_least', options.at_least)}. The most that "
            f"the least reached one got is {np.floor(1000 * worst) / 10:g}%. Ask for that or less, or "
            "allow more seeds."
        )
    given = Activation(behaving(instance, options.behaviour, options.deadline), seeds)
    spent, seconds = spent + limits.mutations, context.seconds()
    return replace(
        found[0],
        **as_counted(given),
        bound=None,
        bound_history=(),
        optimal=False,
        guarantee=None,
        mutations=spent,
        evaluations=limits.evaluations + sum(own.evaluations for own in found),
        seconds=seconds,
        stopped=limits.stopped or "finished",
        history=(Step(seconds, spent, given.value),),
        _kinds=kinds,
        _unfair=instance.indices(found[0].seeds, "seeds"),
    )


def _weighted(instance: Instance, kinds: Groups, weights: Floats) -> Instance:
    values = instance.values.units * weights[kinds.of]
    units = np.ceil(values * MEAN_UNITS / values.mean()).astype(np.int64)
    return replace(
        instance, values=Measure(units, source="fairness"), graph=instance.graph._replace(value=units)
    )


class _Swaps:
    def __init__(self, question: FairQuestion, context: Context) -> None:
        options, self._rng = question.options, np.random.default_rng(question.options.rng)
        instance = behaving(question.instance, options.behaviour, options.deadline)
        self._gauge = _Gauge(instance, question.kinds, options, context, self._rng)
        self._payers = (
            instance.groups if options.each_group and instance.groups else as_one(instance.vertices)
        )
        self._budget, self._degree = options.most_cost, instance.graph.out_degree()
        self._cost = (
            np.ones(instance.vertices) if self._budget is None else instance.costs.all_amounts.astype(float)
        )
        self._is_free = instance.may_be_seed()
        self._is_free[question.excluded] = self._is_free[question.required] = False
        self.enough = np.inf if options.at_least is None else float(parse_share(options.at_least) or 0)
        self.best, self._best_rank = (indices([]), 0.0), (-1.0, 0.0)

    def offer(self, seeds: Indices) -> Floats:
        """Returns the kinds' shares. Under draws, a share that is asked for must be met beyond their luck."""
        shares, errors = self._gauge.of(seeds)
        worst = float((shares - MARGIN * errors * (self.enough < np.inf)).min())
        if (rank := (min(worst, self.enough), float(shares @ self._gauge.wholes))) > self._best_rank:
            self.best, self._best_rank = (seeds, worst), rank
        self._aim = self.enough + 1.2 * MARGIN * errors
        return shares

    def _scores(self, shares: Floats, softness: float) -> Floats:
        levels = np.minimum(shares - self._aim + self.enough, self.enough) if self.enough < np.inf else shares
        least = levels.min(axis=-1, keepdims=True)
        soft = least[..., 0] - softness * np.log(np.exp((least - levels) / softness).sum(axis=-1))
        return WEIGHT_OF_THE_WORST * soft + shares @ self._gauge.wholes / self._gauge.wholes.sum()

    def search(self, limits: Limits) -> None:
        """Where no swap helps, it goes on from the best seeds, with a few of them changed at random."""
        seeds, idle = self.best[0], 0
        self._limits = self._payers.sums(seeds, self._cost) if self._budget is None else float(self._budget)
        with suppress(Halted):
            while not limits.over() and idle < PATIENCE * (10 if limits.time_limit else 1):
                before, moved = self._best_rank, self._step(seeds, limits, False)
                if moved is None:
                    seeds, idle = self.best[0], idle + 1
                    for _ in range(self._rng.integers(4)):
                        seeds = other if (other := self._step(seeds, limits, True)) is not None else seeds
                seeds, idle = seeds if moved is None else moved, idle * (before == self._best_rank)

    def _step(self, seeds: Indices, limits: Limits, is_random: bool) -> Indices | None:
        """A swap does about what its entrant adds, less what its leaver takes. The likeliest are judged."""
        rng, gauge, group, cost = self._rng, self._gauge, self._payers.of, self._cost
        others = without(np.flatnonzero(self._is_free), seeds)
        entrants = others[
            np.argsort(rng.exponential(size=len(others)) / (1 + self._degree[others]))[:ENTRANTS]
        ]
        leavers = rng.permutation(seeds[self._is_free[seeds]])[:LEAVERS]
        spare = (self._limits * (1 + SUM_ERROR) - np.bincount(group[seeds], cost[seeds], len(self._payers)))[
            group[entrants]
        ]
        fits = (group[entrants, None] == group[leavers]) & (
            cost[entrants, None] - cost[leavers] <= spare[:, None]
        )
        # The last column is for adding alone.
        rows, columns = np.nonzero(np.column_stack([fits, cost[entrants] <= spare]))
        limits.spend(min(1 + len(rows), limits.mutations_left()), 0)
        if is_random and self._budget is not None and len(leavers):
            return without(seeds, leavers[:1])
        if not len(rows):
            return None
        places = rng.integers(len(rows), size=1)
        if not is_random:
            singles = gauge.means(
                batch_of(seeds, [[], *entrants[:, None], *leavers[:, None], []]), 32, limits
            )
            now, gains, losses = self.offer(seeds), *np.split(singles[1:] - singles[0], [len(entrants)])
            softness = SOFTNESS * (now.min() + 1e-3) * rng.lognormal()
            guesses = self._scores(now + gains[rows] + losses[columns], softness)
            places = np.argsort(-guesses, kind="stable")[: TRIALS * (1 if gauge.size > 1 else LANES)]
        flips = [[entrants[rows[own]], *leavers[columns[own] : columns[own] + 1]] for own in places.tolist()]
        for part, kept in () if is_random else ((8, FINALISTS), (1, 1)):
            means = gauge.means(batch_of(seeds, [[], *flips]), part, limits)
            scores = self._scores(now + means - means[0], softness)
            flips = [flips[own] for own in np.argsort(-scores[1:], kind="stable")[:kept]]
        if not is_random and scores[1:].max() <= scores[0] + 1e-9:
            return None
        self.offer(moved := indices(np.setxor1d(seeds, flips[0])))
        return moved


class _Gauge:
    """Each kind's share, for many sets. The kinds' values lie in different bits, so one sum gives several."""

    def __init__(
        self, instance: Instance, kinds: Groups, options: Options, context: Context, rng: np.random.Generator
    ) -> None:
        graph, draws = instance.graph, None
        if options.behaviour is not None:
            groups = (
                READS_A_SECOND * min(context.time or 1, 60) // graph.elements
                if options.draws_thresholds
                else 1
            )
            size = int(np.clip(LANES * groups, 2 * LANES, MOST_DRAWS)) if options.draws_thresholds else 2
            draws = new_draws(Shifts(instance).ranges(options.behaviour), rng, size)
        self.wholes = kinds.sums(indices(np.arange(graph.n)), graph.value)
        self._bits = int(self.wholes.max()).bit_length()
        self._together, self.size = max(SUM_BITS // self._bits, 1), draws.size if draws else 1
        pack, place = np.divmod(kinds.of.astype(np.int64), self._together)
        packed = (
            graph._replace(value=(graph.value << self._bits * place) * (pack == own))
            for own in range(pack.max() + 1)
        )
        self._estimators = [Estimator(CpuBackend(own, context.threads), own, draws) for own in packed]

    def _shares(self, sets: Batch, end: int, halt: Halt | None) -> Floats:
        """For each set, draw and kind."""
        shifts, mask = self._bits * np.arange(self._together), (1 << self._bits) - 1
        sums = [own.outcomes(sets, 0, end, halt)[..., None] >> shifts & mask for own in self._estimators]
        return np.concatenate(sums, axis=-1)[..., : len(self.wholes)] / self.wholes

    def means(self, sets: Batch, part: int, limits: Limits) -> Floats:
        """On the first of so many parts of the draws."""
        limits.spend(0, sets.size * (draws := min(max(self.size // part, LANES), self.size)))
        return self._shares(sets, draws, limits.halt).mean(axis=1)

    def of(self, seeds: Indices) -> tuple[Floats, Floats]:
        """With the errors."""
        [shares] = self._shares(batch_of(seeds, [[]]), self.size, None)
        return shares.mean(axis=0), shares.std(axis=0) / self.size**0.5
