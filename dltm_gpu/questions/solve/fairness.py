"""Seeds that reach every kind of people.

The plain search runs again and again, with more value on the kinds that are behind. Swaps then go on from its
answers. They raise a soft minimum of the kinds' shares, since the minimum itself is flat for most swaps.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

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
from dltm_gpu.model.graph import Floats, Indices, Longs, indices, without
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
        raise InputError(f"{option('at_least')} is of each kind. Name those with {option('fair', ...)}.")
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
        mutations = context.mutations and 1 + int(share * context.mutations)
        own = replace(options, time=context.time and share * context.time, mutations=mutations)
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
    return replace(instance, values=Measure(units), graph=instance.graph._replace(value=units))


class _Swaps:
    def __init__(self, question: FairQuestion, context: Context) -> None:
        options, self._rng = question.options, np.random.default_rng(question.options.rng)
        instance = behaving(question.instance, options.behaviour, options.deadline)
        self._gauge, n = _Gauge(instance, question.kinds, context, self._rng), instance.vertices
        self._payers = instance.groups if options.each_group and instance.groups else as_one(n)
        self._budget, self._degree = options.most_cost, instance.graph.out_degree()
        self._cost = np.ones(n) if self._budget is None else instance.costs.all_amounts.astype(float)
        self._is_free = instance.may_be_seed()
        self._is_free[question.excluded] = self._is_free[question.required] = False
        self.enough = np.inf if options.at_least is None else float(parse_share(options.at_least) or 0)
        self.best, self._best_rank = (indices([]), 0.0), (-1.0, 0.0)

    def offer(self, seeds: Indices) -> Floats:
        """Returns the kinds' shares. Under draws, a share that is asked for must be met beyond their luck."""
        [drawn] = self._gauge.shares(batch_of(seeds, [[]]))
        luck = MARGIN * drawn.std(axis=0) / len(drawn) ** 0.5 * (self.enough < np.inf)
        worst = float(((shares := drawn.mean(axis=0)) - luck).min())
        if (rank := (min(worst, self.enough), float(shares @ self._gauge.wholes))) > self._best_rank:
            self.best, self._best_rank = (seeds, worst), rank
        return shares - 1.2 * luck

    def search(self, limits: Limits) -> None:
        """Where no swap helps, it goes on from the best seeds, with a few of them changed at random."""
        seeds, idle = self.best[0], 0
        with suppress(Halted):
            while not limits.over() and idle < PATIENCE * (10 if limits.time_limit else 1):
                before = self._best_rank
                if flips := self._best_swap(seeds, limits):
                    self.offer(seeds := indices(np.setxor1d(seeds, flips)))
                else:
                    seeds, idle = self._shaken(self.best[0]), idle + 1
                idle *= before == self._best_rank

    def _swaps(self, seeds: Indices) -> tuple[Indices, Indices, Longs, Longs]:
        """Some entrants and leavers, and the pairs that fit. One place past the leavers stands for none."""
        rng, group, cost = self._rng, self._payers.of, self._cost
        others = without(np.flatnonzero(self._is_free), seeds)
        lots = rng.exponential(size=len(others)) / (1 + self._degree[others])
        entrants = others[np.argsort(lots)[:ENTRANTS]]
        leavers = rng.permutation(seeds[self._is_free[seeds]])[:LEAVERS]
        spent = np.bincount(group[seeds], cost[seeds], len(self._payers))[group[entrants]]
        lack = cost[entrants] + (0 if self._budget is None else spent - float(self._budget) * (1 + SUM_ERROR))
        fits = (group[entrants, None] == group[leavers]) & (lack[:, None] <= cost[leavers])
        rows, columns = np.nonzero(np.column_stack([fits, lack <= 0]))
        return entrants, leavers, rows, columns

    def _shaken(self, seeds: Indices) -> Indices:
        for _ in range(self._rng.integers(4)):
            entrants, leavers, rows, columns = self._swaps(seeds)
            if self._budget is not None:
                seeds = without(seeds, leavers[:1])
            elif len(rows):
                pair = self._rng.integers(len(rows))
                seeds = indices(np.setxor1d(seeds, [entrants[rows[pair]], leavers[columns[pair]]]))
        return seeds

    def _best_swap(self, seeds: Indices, limits: Limits) -> list[int]:
        """A swap does about what its entrant adds, less what its leaver takes. The likeliest are judged."""
        (entrants, leavers, rows, columns), now = self._swaps(seeds), self.offer(seeds)
        limits.spend(min(1 + len(rows), limits.mutations_left()), 0)
        softness = SOFTNESS * (max(now.min(), 0) + 1e-3) * self._rng.lognormal()

        def changes(flips: list[Any], part: int) -> Floats:
            drawn = self._gauge.shares(batch_of(seeds, [[], *flips]), part, limits.halt)
            limits.spend(0, drawn[..., 0].size)
            return (drawn[1:] - drawn[0]).mean(axis=1)

        def best_first(changed: Floats) -> Longs:
            levels, reach = np.minimum(now + changed, self.enough), (now + changed) @ self._gauge.wholes
            worst = -softness * np.logaddexp.reduce(-levels / softness, axis=1)
            return np.argsort(-WEIGHT_OF_THE_WORST * worst - reach / self._gauge.wholes.sum(), kind="stable")

        gains, losses = np.split(changes([*entrants[:, None], *leavers[:, None], []], 32), [len(entrants)])
        pairs = best_first(gains[rows] + losses[columns])[: TRIALS * (1 if self._gauge.size > 2 else LANES)]
        flips = [[entrants[rows[own]], *leavers[columns[own] : columns[own] + 1]] for own in pairs.tolist()]
        flips = [[], *(flips[own] for own in best_first(changes(flips, 8))[:FINALISTS])]
        return flips[best_first(changes(flips, 1))[0]]


class _Gauge:
    """Each kind's share, for many sets. The kinds' values lie in different bits, so one sum gives several."""

    def __init__(self, instance: Instance, kinds: Groups, context: Context, rng: np.random.Generator) -> None:
        graph, options, draws, self._estimators = instance.graph, context.options, None, []
        if options.behaviour is not None:
            affordable = LANES * int(READS_A_SECOND * min(context.time or 0.05, 60) // graph.elements)
            size = min(max(affordable, 2 * LANES), MOST_DRAWS) if options.draws_thresholds else 2
            draws = new_draws(Shifts(instance).ranges(options.behaviour), rng, size)
        self.wholes = kinds.sums(indices(np.arange(graph.n)), graph.value)
        self._bits = int(self.wholes.max()).bit_length()
        self._together, self.size = max(SUM_BITS // self._bits, 1), draws.size if draws else 1
        sum_of, place = np.divmod(kinds.of.astype(np.int64), self._together)
        for number in range(sum_of.max() + 1):
            own = graph._replace(value=(graph.value << self._bits * place) * (sum_of == number))
            self._estimators.append(Estimator(CpuBackend(own, context.threads), own, draws))

    def shares(self, sets: Batch, part: int = 1, halt: Halt | None = None) -> Floats:
        """For each set, draw and kind; on the first of so many parts of the draws."""
        shifts, mask = self._bits * np.arange(self._together), (1 << self._bits) - 1
        draws = min(max(self.size // part, LANES), self.size)
        sums = [own.outcomes(sets, 0, draws, halt)[..., None] >> shifts & mask for own in self._estimators]
        return np.concatenate(sums, axis=-1)[..., : len(self.wholes)] / self.wholes
