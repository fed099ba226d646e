"""What seeds achieve in each group."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from dltm_gpu.backends.drawn import Words
from dltm_gpu.backends.draws import Draws
from dltm_gpu.backends.lanes import LANES
from dltm_gpu.model.activation import Activation
from dltm_gpu.model.chance.uncertainty import Ranges
from dltm_gpu.model.graph import Indices, Longs
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.measures import SUM_ERROR, Amount
from dltm_gpu.model.people.groups import components_of
from dltm_gpu.model.people.traits import USUAL, Traits

TAILS, MOST_SUMS, FEWEST_RUNS, MOST_RUNS = (0.05, 0.95), 10**7, 8, 32


class Group(NamedTuple):
    """A group's part in an answer. `active` and `value` are at the thresholds as given."""

    group: Hashable
    vertices: int
    size: int
    cost: Amount
    active: int
    value: Amount
    mean: float | None = None
    """Of the value, under draws."""
    any: float | None = None
    """Under draws, the chance that someone who is no seed becomes active."""
    target: Amount | None = None
    """What a coverage asks of this group, if it holds in each."""
    chance: float | None = None
    """Of reaching that, under draws."""
    low: Amount | None = None
    high: Amount | None = None
    """The 5 % and 95 % quantiles of the value, under draws."""


class Counts(NamedTuple):
    """Of draws."""

    active: Longs
    """For each vertex."""
    followed: Longs
    """For each group, as is the next."""
    covered: Longs
    sums: list[Longs]
    """Each group's active units in the first draws."""


def count_draws(
    instance: Instance, seeds: Indices, rows: Iterable[Words], targets: Sequence[Amount] | None
) -> Counts:
    """Each of `rows` has a word for each vertex, with a bit for each draw in which it is active."""
    groups, values = instance.groups, instance.values
    followed, covered = np.zeros((2, len(groups or ())), np.int64)
    counts = Counts(np.zeros(instance.vertices, np.int64), followed, covered, [])
    least = np.array(targets or [], float) / float(values.step) * (1 - SUM_ERROR)
    for words in rows:
        counts.active[:] += np.bitwise_count(words)
        if groups:
            reached = groups.sums_by_bit(words, values.units)
            counts.sums.extend([reached] * (len(counts.sums) * reached.size < MOST_SUMS))
            counts.covered[:] += (reached >= np.maximum(least, 0.5)[:, None]).sum(axis=1) if targets else 0
            words[seeds], followed = 0, np.zeros(len(groups), np.uint64)
            np.bitwise_or.at(followed, groups.of, words)
            counts.followed[:] += np.bitwise_count(followed)
    return counts


def at_level(chances: Any, level: Any) -> dict[str, Any]:
    """The traits' probabilities in a group that is so many standard deviations keener."""
    from scipy.special import ndtr, ndtri

    return {name: ndtr(ndtri(chances[name]) + (-level if name == "never" else level)) for name in USUAL}


def varied_draws(instance: Instance, ranges: Ranges, draws: Draws, is_its_curve: bool) -> Iterator[Draws]:
    """Runs, each with a resample's numbers and new levels. Only what is still the fitted model's varies."""
    model, traits, groups = instance.model, instance.traits, instance.groups or components_of(instance.graph)
    assert model and traits  # noqa: PT018
    is_free = (traits.spontaneous < 1) & (True if instance.blocked is None else ~instance.blocked)
    # The helpers of offers rely on their own zeros, and on those of the vertices that they start.
    numbers = {name: own for name, own in model.numbers.items() if own or instance.is_helper is None}
    thresholds = instance.thresholds if model.counts_neighbours else instance.shares
    given: Any = traits._asdict() | {"thresholds": thresholds if ranges.shape == "normal" else None}
    varies = {name: is_free & (given[name] == own) for name, own in numbers.items()}
    runs, rng = np.clip(2 * draws.size // LANES, FEWEST_RUNS, MOST_RUNS), np.random.default_rng(draws.key)
    # Each group gets the same even quantiles in an order of its own, so that few runs show the whole curve.
    steps = [model.spread * NormalDist().inv_cdf((run + 0.5) / runs) for run in range(runs)]
    for run, levels in enumerate(rng.permuted(np.tile(steps, (len(groups), 1)), axis=1).T):
        own = model.resamples[run % len(model.resamples)]
        moved = at_level(own, levels)
        drawn = {name: np.where(varies.get(name, 0), moved[name][groups.of], given[name]) for name in USUAL}
        drawn["never"] = np.minimum(drawn["never"], np.maximum(1 - drawn["spontaneous"], traits.never))
        factor = np.where(varies.get("thresholds", 0) & (ranges.span > 0), own["thresholds"], 1)
        span = ranges.span * (own["uncertainty"] if is_its_curve else 1)
        packed = Ranges((ranges.low + ranges.span / 2) * factor - span / 2, span, ranges.top).packed
        yield Draws(packed, draws.quantiles, draws.key, run * LANES, LANES, Traits(**drawn, given={}).cuts())


def range_of(*units: Longs | None) -> tuple[Longs, Longs]:
    """The narrowest that holds the 90 % range of each, whose draws lie along the last axis."""
    ends = [np.quantile(own, TAILS, axis=-1, method="inverted_cdf") for own in units if own is not None]
    return np.min(ends, axis=(0, 1)), np.max(ends, axis=(0, 1))


def groups_in(
    cascade: Activation, targets: Sequence[Amount] | None, counts: Counts | None, samples: int, varied: Any
) -> tuple[Group, ...]:
    groups, costs, values = cascade.instance.groups, cascade.instance.costs, cascade.instance.values
    assert groups
    seeds, chosen, active = map(groups.split, (cascade.seeds, cascade.chosen, cascade.order))
    parts = zip(groups.names, groups.members, seeds, chosen, active, strict=True)
    rows = [
        Group(name, len(members), len(own), costs.of(paid), len(reached), values.of(reached))
        for name, members, own, paid, reached in parts
    ]
    if targets:
        rows = [row._replace(target=target) for row, target in zip(rows, targets, strict=True)]
    if counts is None:
        return tuple(rows)
    means = np.bincount(groups.of, counts.active * values.all_amounts.astype(float)) / samples
    ends = map(values.amounts, range_of(np.hstack(counts.sums)[:, :samples], varied))
    chances = np.where(targets, counts.covered / samples, 1) if targets else np.full(len(rows), None)
    drawn = zip(rows, *(own.tolist() for own in (means, counts.followed, chances, *ends)), strict=True)
    return tuple(
        row._replace(mean=round(mean, 9), any=followed / samples, chance=chance, low=low, high=high)
        for row, mean, followed, chance, low, high in drawn
    )
