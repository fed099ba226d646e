"""Every way of choosing, on the same draws; and how many groups a trial would need to tell them apart."""

import math
from bisect import bisect_left
from collections.abc import Callable, Hashable, Sequence
from contextlib import closing, suppress
from functools import cache, partial
from itertools import cycle, pairwise
from statistics import fmean
from typing import NamedTuple

import numpy as np

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.draws import Draws
from dltm_gpu.backends.lanes import LANES
from dltm_gpu.backends.protocol import batch_of
from dltm_gpu.base.halt import Halted, heed
from dltm_gpu.base.wording import Doubt, option
from dltm_gpu.model.graph import Floats, Graph, Indices, indices
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.simulation import active_value, simulate
from dltm_gpu.questions.compare.allowance import Allowance
from dltm_gpu.questions.compare.centralities import centralities, with_arcs
from dltm_gpu.questions.compare.names import MEANINGS, OPTIMIZED
from dltm_gpu.search.estimator import Estimator
from dltm_gpu.search.limits import Limits
from dltm_gpu.search.team import share_out
from dltm_gpu.solving.assessment import Assessment

FEWEST_PICKS, MOST_PICKS, ARC_READS = 10, 500, 10**7
"""How often chance picks seeds. A large network affords fewer."""

SLIGHT = 0.01
"""Under draws, a choice that is behind by less than this share of what the seeds add is as good."""
MOST_TRIAL_DRAWS = 1024
Ranker = Callable[[np.random.Generator], Indices]
Z_LEVEL, Z_POWER = 1.959964, 0.841621
"""For a two-sided test at 5 %, and a power of 80 %."""


class OwnChoices(NamedTuple):
    seeds: dict[str, Indices]
    ranks: dict[str, Floats]
    """A number for each vertex. The highest come first."""


class Choice(NamedTuple):
    """A way of choosing seeds, and the value that it activates."""

    name: str
    mean: float
    error: float
    """The standard error of the mean."""
    behind: float
    """How much less it activates than the optimized seeds, on the same draws."""
    behind_error: float
    seeds: list[Hashable] | None
    """None where chance picks them."""
    size: float = 0
    cost: float = 0
    """This and the size are means where chance picks the seeds."""
    keeps_limits: bool = True
    groups_needed: int | None = None
    """In each arm of a trial, to show its distance from the optimized seeds."""


class Verdict(NamedTuple):
    choices: tuple[Choice, ...]
    random_equivalent: int | None
    """How many random seeds reach what the optimized ones do; in each group, if the goal holds in each."""
    picks: int
    notices: tuple[str, ...]
    as_good: tuple[str, ...]


def scores_for(best: Assessment, allowance: Allowance, rng: int, limits: Limits) -> dict[str, Floats]:
    """The centralities that there is time for."""
    graph, found = with_arcs(best.instance.graph, best.instance.graph.out_weight > 0), {}
    scores = centralities(graph, allowance.groups, np.random.default_rng([*b"sources", rng]), limits)
    while not limits.cut_short() and (named := next(scores, None)):
        found[named[0]] = named[1]
    return found


def judge(
    best: Assessment,
    allowance: Allowance,
    own: OwnChoices,
    scores: dict[str, Floats],
    rng: int,
    limits: Limits,
    is_brief: bool,
) -> Verdict:
    """Short of time, it keeps to the simplest choices and the caller's. A brief one has only their means."""
    graph = with_arcs(best.instance.graph, best.instance.graph.out_weight > 0)
    degree = graph.out_degree().astype(float)
    ranked = {name: allowance.take(indices(np.lexsort((-degree, -it)))) for name, it in own.ranks.items()}
    with best.estimating(len(MEANINGS) + len(own.seeds) + len(ranked)) as estimator:
        trials = ChoiceTrials(best, estimator, rng)
        fixed = {OPTIMIZED: best.seeds, "degree": allowance.best(degree, degree), **ranked, **own.seeds}
        found = {name: trials.of_seeds(name, seeds) for name, seeds in fixed.items()}
        for name, ranker in ("random", shuffled), ("nomination", _nominated):
            if is_brief or not limits.cut_short():
                picking = share_out(limits, 0.2, 1)[0]
                found[name] = trials.of_chance(name, partial(ranker, graph), allowance, picking)
        for name in (name for name in scores if is_brief or not limits.cut_short()):
            found[name] = trials.of_seeds(name, allowance.best(scores[name], degree))
        for name in found if best.instance.groups and not is_brief else ():
            if not limits.cut_short():
                needed = groups_needed(trials.shares(OPTIMIZED), trials.shares(name))
                found[name] = found[name]._replace(groups_needed=needed)
        equivalent = None if is_brief else _random_equivalent(trials, graph, best.size, allowance, limits)
    left_out = [name for name in MEANINGS if name not in found]
    left_out += ["the number of random seeds"] * (equivalent is None and not is_brief)
    notices = [*dict.fromkeys(limits.notices)]
    notices += [f"There was no time for {', '.join(left_out)}. Give more {option('time')}."] * bool(left_out)
    for name in (name for name, seeds in own.seeds.items() if not allowance.admits(seeds)):
        found[name] = found[name]._replace(keeps_limits=False)
        what = f"The {found[name].size:,} seeds of {name} do not keep to the limits that the others keep"
        notices.append(Doubt(f"{what}. They are judged as they are."))
    choices = tuple(found[name] for name in (*MEANINGS, *ranked, *own.seeds) if name in found)
    slight = SLIGHT * best.gain.added * bool(best.sampling)
    valid = [own for own in choices[1:] if own.keeps_limits]
    as_good = (own.name for own in valid if own.behind <= max(Z_LEVEL * own.behind_error, slight))
    return Verdict(choices, equivalent, trials.picks, tuple(notices), tuple(as_good))


def _random_equivalent(
    trials: "ChoiceTrials", graph: Graph, size: int, allowance: Allowance, limits: Limits
) -> int | None:
    @cache
    def suffice(seeds: int) -> bool:
        heed(limits.halt if limits.cut_short() else None)
        picking = share_out(limits, 0.1, 1)[0]
        return trials.of_chance("", partial(shuffled, graph), allowance.counting(seeds), picking).behind <= 0

    groups = allowance.groups
    with suppress(Halted):
        least = _least(suffice, max(1, size // len(groups)), int(np.bincount(groups.of).max()))
        return max(least, int(groups.count(allowance.required).max()))
    return None


def shuffled(graph: Graph, rng: np.random.Generator) -> Indices:
    return indices(rng.permutation(graph.n))


def _least(suffice: Callable[[int], bool], guess: int, most: int) -> int:
    failing = -1
    while guess < most and not suffice(guess):
        failing, guess = guess, 2 * guess
    return bisect_left(range(most), True, failing + 1, min(guess, most), key=suffice)


def _nominated(graph: Graph, rng: np.random.Generator) -> Indices:
    """Each vertex in turn names one who influences it. Those whom nobody names come last."""
    degrees = graph.in_degree()
    asked = rng.permutation(np.flatnonzero(degrees))
    named = graph.in_tail[graph.in_start[asked] + rng.integers(degrees[asked])]
    turn = len(named) + rng.permutation(graph.n)
    np.minimum.at(turn, named, np.arange(len(named)))
    return indices(np.argsort(turn))


class ChoiceTrials:
    """Where chance picks the seeds, each pick has some of the draws to itself."""

    def __init__(self, best: Assessment, estimator: Estimator, rng: int) -> None:
        self._best, self._estimator, self._rng = best, estimator, rng
        self._seeds: dict[str, list[Indices]] = {}
        self.shares = cache(self._group_shares)
        self._step = float(best.instance.values.step)
        most = best.sampling.samples if best.sampling else MOST_PICKS
        self.picks = min(max(ARC_READS // best.instance.graph.elements, FEWEST_PICKS), MOST_PICKS, most)
        """The fewest that any named choice has had."""
        self._optimized = estimator.outcomes(batch_of(best.seeds, [[]]))[0].astype(float)
        self._cuts = np.arange(self.picks + 1) * len(self._optimized) // self.picks

    def of_seeds(self, name: str, seeds: Indices) -> Choice:
        self._seeds[name], outcomes = [seeds], self._optimized
        if name != OPTIMIZED:
            outcomes = self._estimator.outcomes(batch_of(seeds, [[]]))[0].astype(float)
        choice = self._choice(name, outcomes, self._optimized, np.ones(len(outcomes)))
        return choice._replace(seeds=self._best.instance.labels_of(seeds))

    def _group_shares(self, name: str) -> Floats:
        draws = self._estimator.draws
        return group_shares(self._best.instance, self._seeds[name], draws and draws.part(0, MOST_TRIAL_DRAWS))

    def of_chance(self, name: str, ranker: Ranker, allowance: Allowance, limits: Limits) -> Choice:
        rng, draws = np.random.default_rng([*b"picks", self._rng]), self._estimator.draws
        graph, self._seeds[name] = self._best.instance.graph, []
        totals: list[int] = []
        # Hundreds of calls for a few draws each are no work for a GPU.
        with closing(CpuBackend(graph, 1)) as cpu:
            for first, end in pairwise(self._cuts.tolist()):
                if len(totals) > 1 and limits.cut_short():
                    break
                self._seeds[name].append(seeds := allowance.take(ranker(rng)))
                if draws:
                    totals.append(cpu.sample(batch_of(seeds, [[]]), draws.part(first, end)).sum())
                else:
                    totals.append(active_value(graph, seeds))
        cuts, self.picks = self._cuts[: len(totals) + 1], min(self.picks, len(totals)) if name else self.picks
        optimized = np.add.reduceat(self._optimized[: cuts[-1]], cuts[:-1]) if draws else self._optimized
        sizes = np.diff(cuts).astype(float) if draws else np.ones(len(totals))
        return self._choice(name, np.array(totals, float), optimized, sizes)

    def _choice(self, name: str, totals: Floats, optimized: Floats, sizes: Floats) -> Choice:
        """From the totals of independent blocks of so many draws."""
        figures = (*_mean_and_error(totals, sizes), *_mean_and_error(optimized - totals, sizes))
        mean, error, behind, behind_error = (float(f"{each * self._step:.15g}") for each in figures)
        picks, costs = self._seeds[name], self._best.instance.costs
        spent = [*map(len, picks)], [*map(costs.of, picks)]
        size, cost = (own[0] if len({*own}) == 1 else fmean(own) for own in spent)
        return Choice(name, mean, error, behind, behind_error, None, size, cost)


def _mean_and_error(totals: Floats, sizes: Floats) -> tuple[float, float]:
    mean, blocks = totals.sum() / sizes.sum(), len(totals)
    return mean, math.sqrt(((totals - mean * sizes) ** 2).sum() * blocks / max(blocks - 1, 1)) / sizes.sum()


def group_shares(instance: Instance, picks: Sequence[Indices], draws: Draws | None) -> Floats:
    """The share of its value that is active, for each group in each draw. The picks take turns."""
    groups, units = instance.groups, instance.values.units
    assert groups
    if draws is None:
        orders = (simulate(instance.graph, seeds)[0] for seeds in picks)
        sums = [np.bincount(groups.of[own], units[own], len(groups))[:, None] for own in orders]
    else:
        with closing(CpuBackend(instance.graph, 1)) as cpu:
            parts = [draws.part(first, first + LANES) for first in range(0, draws.size, LANES)]
            rows = ((part, cpu.active(seeds, part)[0]) for part, seeds in zip(parts, cycle(picks)))
            sums = [groups.sums_by_bit(words, units)[:, : part.size] for part, words in rows]
    wholes = np.bincount(groups.of, units)
    return np.hstack(sums)[wholes > 0] / wholes[wholes > 0, None]


def groups_needed(one: Floats, other: Floats) -> int | None:
    """In each arm, if groups like these are assigned at random and their shares compared. None if equal."""
    difference = one.mean() - other.mean()
    if abs(difference) < 1e-12:
        return None
    needed = (Z_LEVEL + Z_POWER) ** 2 * (one.var() + other.var()) / difference**2
    return max(math.ceil(needed + Z_LEVEL**2 / 4), 2)  # The last term is for Student's t.
