"""How far the fitted numbers can be trusted, from resamples of the parts, and how much groups differ."""

import math
from contextlib import closing
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import stats

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.model.graph import Floats
from dltm_gpu.model.people.traits import Traits
from dltm_gpu.questions.fit.likelihood import Point, Predictor
from dltm_gpu.questions.fit.search import Archive, Space, resamples
from dltm_gpu.questions.fit.study import Study
from dltm_gpu.solving.by_group import at_level

NAMES = "thresholds", "uncertainty", "never", "spontaneous"
RESAMPLES, LEVEL, DIGITS, KEPT = 1000, 0.9, 3, 32
FEWEST_WINNERS = 12
"""Of the resamples. Where a search was cut short, fewer show only that it tried too few points."""
ENTANGLED = 0.7
"""The rank correlation over the resamples from which two numbers count as one."""
LEVEL_STEP, SPREADS, CLEAR_GAIN = 0.15, np.arange(101)[:, None] / 100, 2


class Estimate(NamedTuple):
    point: Point
    intervals: dict[str, tuple[float, float] | None]
    support: float
    """The share of the resamples that prefer the same kind of threshold: counts, or shares."""
    entangled: list[tuple[str, str]]
    resamples: list[dict[str, float]]


def estimate(
    study: Study, archive: Archive, space: Space, way: int, rng: np.random.Generator, is_cut_short: bool
) -> Estimate:
    weights = resamples(len(study.parts), RESAMPLES, rng)
    best = int(archive.scores[:, way].sum(axis=1).argmax())
    point = space.point(archive.counts[best], archive.places[best])
    own = archive.where(archive.counts == archive.counts[best])
    values = np.array(space.points(own))[own.winners(weights, way), 1:]
    tail = _tail(len(study.parts))
    columns = zip(NAMES, values.T, point[1:], strict=True)
    intervals = {name: _interval(column, fitted, tail) for name, column, fitted in columns}
    intervals["take_up"], take_ups = _take_up(study, weights, tail)
    kept = np.column_stack([values / [*point[1:3], 1, 1], take_ups])[:KEPT]
    sets = [dict(zip(intervals, own, strict=True)) for own in kept.tolist()]
    support = float((archive.counts[archive.winners(weights, way)] == point.counts).mean())
    mean, deviation, never, spontaneous = (round(own, DIGITS) for own in point[1:])
    deviation, never = max(deviation, 10**-DIGITS), min(never, round(1 - spontaneous, DIGITS))
    rounded = Point(point.counts, mean, deviation, never, spontaneous)
    if is_cut_short and len(np.unique(values, axis=0)) < FEWEST_WINNERS:
        return Estimate(rounded, dict.fromkeys(NAMES) | {"take_up": intervals["take_up"]}, support, [], sets)
    return Estimate(rounded, {**intervals}, support, _entangled(values, intervals), sets)


def _tail(parts: int) -> float:
    """Resamples of few parts vary too little, so their quantiles are taken further out (Hesterberg, 2015)."""
    return float(stats.norm.cdf(math.sqrt(parts / (parts - 1)) * stats.t.ppf((1 - LEVEL) / 2, parts - 1)))


def _interval(values: Floats, best: float, tail: float) -> tuple[float, float]:
    """It holds the best, and is rounded outwards."""
    low, high = np.quantile(values, [tail, 1 - tail]).tolist()
    scale = 10**DIGITS
    low, high = math.floor(min(low, best) * scale + 1e-9), math.ceil(max(high, best) * scale - 1e-9)
    return low / scale, high / scale


def _take_up(study: Study, weights: Floats, tail: float) -> tuple[tuple[float, float], Floats]:
    """No narrower than for independent seeds: if all of a few accepted, every resample says so too."""
    outcomes = study.outcomes[study.seeds]
    known, accepted = (study.parts.count(study.seeds[own]) for own in (~np.isnan(outcomes), outcomes == 1))
    if not known.any():
        return (0.0, 1.0), np.ones(len(weights))
    plain = stats.binomtest(int(accepted.sum()), int(known.sum())).proportion_ci(LEVEL, "wilson")
    shares = np.where(weights @ known, weights @ accepted / np.maximum(weights @ known, 1), study.take_up)
    return _interval(np.append(np.quantile(shares, [tail, 1 - tail]), plain), study.take_up, 0), shares


def _entangled(values: Floats, intervals: dict[str, tuple[float, float]]) -> list[tuple[str, str]]:
    """Pairs that trade off, unless both are known closely anyway."""
    (least, most), (narrowest, widest), never, spontaneous = (intervals[name] for name in NAMES)
    is_vague = most > 1.3 * least, widest > 2 * narrowest, np.ptp(never) > 0.15, np.ptp(spontaneous) > 0.05
    ranks = stats.rankdata(values, axis=0)
    return [
        (NAMES[one], NAMES[other])
        for one, other in combinations(np.flatnonzero(ranks.std(axis=0)), 2)
        if (is_vague[one] or is_vague[other])
        and abs(np.corrcoef(ranks[:, one], ranks[:, other])[0, 1]) > ENTANGLED
    ]


def levels_of(study: Study, predictor: Predictor, point: Point, size: int) -> tuple[float, float, bool]:
    """The mean and the likeliest deviation of the groups' levels, and whether that is clearly above 0."""
    groups = (study.parts.source == "groups" and study.instance.groups) or study.parts
    draws, known, totals = predictor.draws(point, size, True), 1 * ~np.isnan(study.outcomes), []
    with closing(CpuBackend(predictor.graphs[point.counts], 1)) as cpu:
        for level in np.outer([-1, 0, 1], np.full(len(known), LEVEL_STEP)):
            traits = Traits(**at_level(point._asdict() | {"take_up": study.take_up}, level), given={})
            rows = cpu.active(study.seeds, draws._replace(cuts=traits.cuts()))
            totals.append(np.hstack([groups.sums_by_bit(words, known) for words in rows]))
    low, middle, high = np.mean(totals, axis=2)
    slopes, misses = (high - low) / (2 * LEVEL_STEP), np.bincount(groups.of, study.outcomes == 1) - middle
    variances = np.var(totals, axis=2).mean(axis=0) + 0.25 + (SPREADS * slopes) ** 2
    precisions = 1 + (slopes**2 / variances).sum(axis=1)
    means = (slopes * misses / variances).sum(axis=1) / precisions
    # The restricted likelihood, which allows for the mean being fitted too.
    misfits = (misses**2 / variances + np.log(variances)).sum(axis=1) - precisions * means**2
    scores = -(misfits + np.log(precisions)) / 2
    best = scores.argmax()
    return float(means[best]), float(SPREADS[best, 0]), bool(scores[best] > scores[0] + CLEAR_GAIN)
