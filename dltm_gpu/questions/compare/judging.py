"""Every way of choosing, on the same draws."""

import math
from bisect import bisect_left
from collections.abc import Callable, Hashable
from contextlib import closing, suppress
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.protocol import batch_of
from dltm_gpu.base.halt import Halted, heed
from dltm_gpu.base.wording import option
from dltm_gpu.model.graph import Floats, Graph, Indices, indices
from dltm_gpu.model.simulation import active_value
from dltm_gpu.questions.compare.allowance import Allowance
from dltm_gpu.questions.compare.centralities import centralities, with_arcs
from dltm_gpu.questions.compare.names import MEANINGS, OPTIMIZED
from dltm_gpu.search.estimator import Estimator
from dltm_gpu.search.limits import Limits
from dltm_gpu.search.team import share_out
from dltm_gpu.solving.assessment import Assessment

FEWEST_PICKS, MOST_PICKS, ARC_READS = 10, 500, 10**7
"""How often chance picks seeds. A large network affords fewer."""

Ranker = Callable[[np.random.Generator], Indices]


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


class Verdict(NamedTuple):
    choices: tuple[Choice, ...]
    random_equivalent: int | None
    """How many random seeds reach what the optimized ones do; in each group, if the goal holds in each."""
    picks: int
    notices: tuple[str, ...]


def judge(
    best: Assessment, allowance: Allowance, own: dict[str, Indices], rng: int, limits: Limits
) -> Verdict:
    """Short of time, it keeps to the simplest choices and to the caller's own."""
    graph = with_arcs(best.instance.graph, best.instance.graph.out_weight > 0)
    degree = graph.out_degree().astype(float)
    with best.estimating(len(MEANINGS) + len(own)) as estimator:
        trials = ChoiceTrials(best, estimator, rng)
        fixed = {OPTIMIZED: best.seeds, "degree": allowance.best(degree, degree), **own}
        found = {name: trials.of_seeds(name, seeds) for name, seeds in fixed.items()}
        for name, ranker in ("random", shuffled), ("nomination", _nominated):
            if not limits.cut_short():
                found[name] = trials.of_chance(
                    name, partial(ranker, graph), allowance, share_out(limits, 0.1, 1)[0]
                )
        ranking = share_out(limits, 0.6, 1)[0]
        scores = centralities(graph, allowance.groups, np.random.default_rng([*b"sources", rng]), ranking)
        while not ranking.cut_short() and (named := next(scores, None)):
            found[named[0]] = trials.of_seeds(named[0], allowance.best(named[1], degree))

        @cache
        def suffice(seeds: int) -> bool:
            heed(limits.halt if limits.cut_short() else None)
            picking = share_out(limits, 0.1, 1)[0]
            return (
                trials.of_chance("", partial(shuffled, graph), allowance.counting(seeds), picking).behind <= 0
            )

        groups, equivalent = allowance.groups, None
        with suppress(Halted):
            least = _least(suffice, max(1, best.size // len(groups)), int(np.bincount(groups.of).max()))
            equivalent = max(least, int(groups.count(allowance.required).max()))
    left_out = [name for name in MEANINGS if name not in found] + ["the number of random seeds"] * (
        equivalent is None
    )
    notices = [*dict.fromkeys(limits.notices)]
    notices += [f"There was no time for {', '.join(left_out)}. Give more {option('time')}."] * bool(left_out)
    notices += [
        f"The {len(seeds):,} seeds of {name} do not keep to the limits that the others keep. "
        "They are judged as they are."
        for name, seeds in own.items()
        if not allowance.admits(seeds)
    ]
    choices = tuple(found[name] for name in (*MEANINGS, *own) if name in found)
    return Verdict(choices, equivalent, trials.picks, tuple(notices))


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
        self._step = float(best.instance.values.step)
        most = best.sampling.samples if best.sampling else MOST_PICKS
        self.picks = int(
            min(np.clip(ARC_READS // best.instance.graph.elements, FEWEST_PICKS, MOST_PICKS), most)
        )
        """The fewest that any named choice has had."""
        self._optimized = estimator.outcomes(batch_of(best.seeds, [[]]))[0].astype(float)
        self._cuts = np.arange(self.picks + 1) * len(self._optimized) // self.picks

    def of_seeds(self, name: str, seeds: Indices) -> Choice:
        is_best = name == OPTIMIZED
        outcomes = (
            self._optimized if is_best else self._estimator.outcomes(batch_of(seeds, [[]]))[0].astype(float)
        )
        return self._choice(
            name, outcomes, self._optimized, np.ones(len(outcomes)), self._best.instance.labels_of(seeds)
        )

    def of_chance(self, name: str, ranker: Ranker, allowance: Allowance, limits: Limits) -> Choice:
        rng, draws, graph = (
            np.random.default_rng([*b"picks", self._rng]),
            self._estimator.draws,
            self._best.instance.graph,
        )
        totals: list[int] = []
        # Hundreds of calls for a few draws each are no work for a GPU.
        with closing(CpuBackend(graph, 1)) as cpu:
            for first, end in pairwise(self._cuts.tolist()):
                if len(totals) > 1 and limits.cut_short():
                    break
                seeds = allowance.take(ranker(rng))
                totals.append(
                    cpu.sample(batch_of(seeds, [[]]), draws.part(first, end)).sum()
                    if draws
                    else active_value(graph, seeds)
                )
        cuts, self.picks = self._cuts[: len(totals) + 1], min(self.picks, len(totals)) if name else self.picks
        optimized = np.add.reduceat(self._optimized[: cuts[-1]], cuts[:-1]) if draws else self._optimized
        sizes = np.diff(cuts).astype(float) if draws else np.ones(len(totals))
        return self._choice(name, np.array(totals, float), optimized, sizes, None)

    def _choice(
        self, name: str, totals: Floats, optimized: Floats, sizes: Floats, seeds: list[Hashable] | None
    ) -> Choice:
        """From the totals of independent blocks of so many draws."""
        figures = (*_mean_and_error(totals, sizes), *_mean_and_error(optimized - totals, sizes))
        mean, error, behind, behind_error = (float(f"{each * self._step:.15g}") for each in figures)
        return Choice(name, mean, error, behind, behind_error, seeds)


def _mean_and_error(totals: Floats, sizes: Floats) -> tuple[float, float]:
    mean, blocks = totals.sum() / sizes.sum(), len(totals)
    return mean, math.sqrt(((totals - mean * sizes) ** 2).sum() * blocks / max(blocks - 1, 1)) / sizes.sum()
