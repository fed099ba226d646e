"""A seed set's cascade, with the figures that take further evaluations."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import cached_property
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from dltm_gpu.backends.draws import Draws
from dltm_gpu.backends.lanes import LANES
from dltm_gpu.backends.protocol import Batch, batch_of
from dltm_gpu.base.cores import usable_cores
from dltm_gpu.devices.opening import open_backend
from dltm_gpu.model.activation import Activation
from dltm_gpu.model.chance.behaviour import keywords_of
from dltm_gpu.model.chance.independent import behaving
from dltm_gpu.model.chance.uncertainty import Ranges, Shifts
from dltm_gpu.model.graph import NEVER_TIPPED, Floats, Graph, Indices, Longs, union
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.measures import Amount
from dltm_gpu.model.people.groups import Groups, as_one
from dltm_gpu.model.simulation import active_value
from dltm_gpu.search.estimator import Estimator
from dltm_gpu.search.limits import Limits
from dltm_gpu.solving import expectation
from dltm_gpu.solving.by_group import Counts, Group, count_draws, groups_in, range_of, varied_draws
from dltm_gpu.solving.expectation import DRAW_EFFORT, Expected, Frequencies, Sampling, reported_draws
from dltm_gpu.solving.solution import Fairness, Kind, Reserve, Substitutes

READS_A_LOOK = 10**8
"""Of arcs, between two looks at the clock."""
SHIFTS = (0.01, 0.02, 0.05, 0.1)
SHARES = (0.1, 0.25, 0.5, 1.0)
MOST_DRAWS, ARC_READS = 200, 10**7


class Stress(NamedTuple):
    """The value that is active once every threshold is raised by that share of its incoming weight."""

    shift: float
    value: Amount


class CountStress(NamedTuple):
    """The mean value that is active once each vertex, with that probability, needs one more neighbour."""

    share: float
    value: float


class Gain(NamedTuple):
    without: Amount
    added: Amount
    added_error: float


def relieved(graph: Graph, lacks: Floats, seeds: Indices) -> tuple[Graph, Indices]:
    """With these thresholds, rounded up. Whoever lacks nothing joins the seeds."""
    thresholds = np.clip(np.ceil(lacks), 1, NEVER_TIPPED).astype(np.int32)
    return graph._replace(threshold=thresholds), union(seeds, np.flatnonzero(lacks <= 0))


def stress_of(instance: Instance, seeds: Indices, relief: Floats | float = 0) -> tuple[Stress, ...]:
    """`relief` is what incentives take off each threshold."""
    shifts = Shifts(instance)
    lacks = (shifts.unrounded(shift) - relief for shift in SHIFTS)
    values = (active_value(*relieved(instance.graph, own, seeds)) for own in lacks)
    return tuple(map(Stress, SHIFTS, map(instance.values.amount, values)))


def count_stress_of(
    instance: Instance, seeds: Indices, relief: Floats | float = 0
) -> tuple[CountStress, ...] | None:
    """These are plain cascades, so that a run without uncertainty need not compile the code for draws."""
    if not instance.origin.counts_neighbours:
        return None
    graph, rng, one_arc = instance.graph, np.random.default_rng(0), np.zeros(instance.vertices)
    one_arc[graph.out_head], lacks = graph.out_weight, (graph.threshold - relief).astype(float)
    draws, totals = min(max(ARC_READS // graph.elements, 1), MOST_DRAWS), np.zeros(len(SHARES))
    for _ in range(draws):
        lots = rng.random(graph.n)
        for place, share in enumerate(SHARES[:-1]):
            totals[place] += active_value(*relieved(graph, lacks + one_arc * (lots < share), seeds))
    totals[-1] = draws * active_value(*relieved(graph, lacks + one_arc, seeds))
    return tuple(map(CountStress, SHARES, (totals / draws * float(instance.values.step)).tolist()))


class Assessment(Activation):
    def __init__(
        self,
        instance: Instance,
        seeds: Indices,
        backend: str = "auto",
        threads: int | None = None,
        sampling: Sampling | None = None,
        target: Amount | None = None,
        deadline: int | None = None,
        group_targets: Sequence[Amount] | None = None,
    ) -> None:
        super().__init__(behaving(instance, sampling.behaviour if sampling else None, deadline), seeds)
        self.sampling, self.target, self.deadline = sampling, target, deadline
        self._group_targets = group_targets
        self.substitutes: Substitutes | None = None
        self.reserves: list[Reserve] | None = None
        self.kinds: Groups | None = None
        self.unfair: Indices | None = None
        """With kinds, the seeds that reach most."""
        # A GPU that served the search may be gone by now, or this may be another machine.
        self.backend = backend if backend in ("cpu", "numpy") else "auto"
        self.threads = threads or usable_cores()

    @cached_property
    def incentives(self) -> dict[Hashable, Amount] | None:
        return None

    @cached_property
    def losses(self) -> Any:
        """For each of `chosen`."""
        return self.losses_within(Limits())

    def losses_within(self, limits: Limits) -> np.ndarray | None:
        """None if there was no time."""
        return self.losses_of(self.seeds, None, limits)

    def losses_of(self, seeds: Indices, draws: int | None, limits: Limits | None = None) -> Any:
        """How much less value is active without each of `seeds`; under uncertainty, on average."""
        return self.changes(batch_of(self.seeds, [[], *seeds[:, None]]), limits or Limits(), draws)

    def changes(self, sets: Batch, limits: Limits, draws: int | None = None) -> np.ndarray | None:
        """How far each set's value or mean is from the first one's. Short of time, it takes fewer draws."""
        totals, seen, rows = np.zeros(sets.size), 0, max(READS_A_LOOK // self.instance.graph.elements, 1)
        with self.estimating(sets.size) as estimator:
            draws, rows = draws or estimator.size, rows * (1 if self.sampling else LANES)
            while seen < draws:
                end, found = min(seen + LANES, draws) if limits.time_limit else draws, []
                for row in takewhile(lambda _: not limits.cut_short(), range(0, sets.size, rows)):
                    found += estimator.means(sets.part(row, row + rows), seen, end).tolist()
                if len(found) < sets.size:
                    break
                totals, seen = totals + (end - seen) * np.array(found), end
        if self.sampling and 0 < seen < draws:
            limits.notices.append(f"The losses are means of only {seen:,} draws, for lack of time.")
        units, values = totals[0] - totals[1:], self.instance.values
        if not seen:
            return None
        if self.sampling:
            return (units / seen * float(values.step)).round(9)
        return values.amounts(units.astype(np.int64))

    def draws_within(self, arc_reads: int, seed_sets: int) -> int | None:
        """How many draws each set can have, if one read of an arc serves a whole group of them."""
        groups = max(arc_reads // (max(seed_sets, 1) * self.instance.graph.elements), 1)
        return min(LANES * groups, self.sampling.samples) if self.sampling else None

    @cached_property
    def typical_graph(self) -> Graph:
        """Under uncertainty, with each threshold at its median."""
        graph = self.instance.graph
        return graph._replace(threshold=self.ranges.at(0.5)) if self.sampling else graph

    @cached_property
    def stress(self) -> tuple[Stress, ...]:
        return stress_of(self.instance, self.order[: self.rounds[0]])

    @cached_property
    def count_stress(self) -> tuple[CountStress, ...] | None:
        return count_stress_of(self.instance, self.order[: self.rounds[0]])

    @cached_property
    def notices(self) -> tuple[str, ...]:
        return expectation.drawing_notices(self.instance, self.sampling.behaviour if self.sampling else None)

    @cached_property
    def expected(self) -> Expected | None:
        if self.sampling is None:
            return None
        worst = active_value(*self.ranges.worst_case(self.instance.graph, self.seeds))
        expected = expectation.summarize(self.frequencies, self.instance.values.amount(worst), self.target)
        if self.varied is None:
            return expected
        low, high = self.instance.values.amounts(range_of(self.varied.sum(axis=0))).tolist()
        return expected._replace(low=min(low, expected.low), high=max(high, expected.high))

    @cached_property
    def varied(self) -> Longs | None:
        """Each group's active units, in draws of all that a fitted model leaves open."""
        instance, model = self.instance, self.instance.model
        if not (self.sampling and model and model.resamples and model.numbers):
            return None
        is_its_curve = keywords_of(self.sampling.behaviour)["uncertainty"] == model.uncertainty
        rows = self.drawn_rows(varied_draws(instance, *self._drawn, is_its_curve))
        groups = instance.groups or as_one(instance.vertices)
        return np.hstack([groups.sums_by_bit(row, instance.values.units) for row in rows])

    @property
    def reach(self) -> Amount:
        return self.frequencies.mean if self.sampling else self.value

    @cached_property
    def gain(self) -> Gain:
        """Only those who start on their own can be active without seeds."""
        if not (self.sampling and self.instance.traits and self.instance.traits.spontaneous.any()):
            return Gain(0, self.reach, self.expected.error if self.expected else 0.0)
        with self.estimating(2) as estimator:
            sets = (batch_of(own, [[]]) for own in (self.seeds, self.seeds[:0]))
            seeded, alone = (estimator.outcomes(own)[0] * float(self.instance.values.step) for own in sets)
        added = seeded - alone
        figures = alone.mean(), added.mean(), added.std(ddof=1) / len(added) ** 0.5
        return Gain(*(float(f"{own:.15g}") for own in figures))

    @cached_property
    def frequencies(self) -> Frequencies:
        return self.frequencies_of(self.seeds)

    def frequencies_of(self, seeds: Indices) -> Frequencies:
        """Any seeds, on the same draws."""
        with self.estimating(1) as estimator:
            return expectation.frequencies_of(estimator, seeds, self.instance.values)

    @cached_property
    def probability(self) -> Floats:
        """The share of the draws in which each vertex is active."""
        return self._counts.active / (self.sampling.samples if self.sampling else 1)

    @cached_property
    def groups(self) -> tuple[Group, ...] | None:
        if not self.instance.groups:
            return None
        counts, samples = (self._counts, self.sampling.samples) if self.sampling else (None, 0)
        return groups_in(self, self._group_targets, counts, samples, self.varied)

    @cached_property
    def fairness(self) -> Fairness | None:
        if not (kinds := self.kinds):
            return None
        values, chances = self.instance.values.units, self.probability if self.sampling else self.round >= 0
        shares = (np.bincount(kinds.of, values * chances) / np.bincount(kinds.of, values)).round(12).tolist()
        price = None
        if self.unfair is not None:
            as_given = Activation(self.instance, self.unfair).value
            other = self.frequencies_of(self.unfair).mean if self.sampling else as_given
            price = max(round(other - self.reach, 9), 0)
        return Fairness(tuple(map(Kind, kinds.names, map(len, kinds.members), shares)), min(shares), price)

    @cached_property
    def _counts(self) -> Counts:
        return count_draws(self.instance, self.seeds, self.drawn_rows(), self._group_targets)

    def drawn_rows(self, runs: Iterator[Draws] | None = None) -> Iterator[np.ndarray]:
        """For each 64 draws, who is active in which."""
        from dltm_gpu.backends.cpu import CpuBackend

        with closing(CpuBackend(self.instance.graph, self.threads)) as cpu:
            for draws in runs or Estimator(cpu, self.instance.graph, self._drawn[1]).parts():
                yield from cpu.active(self.seeds, draws)

    @property
    def ranges(self) -> Ranges:
        return self._drawn[0]

    @cached_property
    def _drawn(self) -> tuple[Ranges, Draws]:
        assert self.sampling
        ranges = Shifts(self.instance).ranges(self.sampling.behaviour)
        return ranges, reported_draws(ranges, self.sampling)

    @contextmanager
    def estimating(self, sets: int) -> Iterator[Estimator]:
        """For about so many sets, on the reported draws."""
        graph, cascades = self.instance.graph, DRAW_EFFORT * self.sampling.samples if self.sampling else 1
        with closing(open_backend(self.backend, graph, self.threads, sets * cascades)) as backend:
            yield Estimator(backend, graph, self._drawn[1] if self.sampling else None)
