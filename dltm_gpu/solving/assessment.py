"""A seed set's cascade, with the figures that take further evaluations."""

from contextlib import closing
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dltm_gpu.backends.opening import open_backend
from dltm_gpu.backends.protocol import Backend, rows_batch
from dltm_gpu.base.cores import usable_cores
from dltm_gpu.model.activation import Activation
from dltm_gpu.model.graph import Floats, Graph, Indices
from dltm_gpu.model.instance import Instance
from dltm_gpu.model.measures import Amount
from dltm_gpu.model.simulation import active_value
from dltm_gpu.model.uncertainty import Shifts
from dltm_gpu.solving.expectation import Expected, Frequencies, Sampler, Sampling, rounding_notices, summarize

SHIFTS = (0.01, 0.02, 0.05, 0.1)


class Stress(NamedTuple):
    """The value that is active once every threshold is raised by that share of its incoming weight."""

    shift: float
    value: Amount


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
    ) -> None:
        super().__init__(instance.until(deadline), seeds)
        self.sampling, self.target, self.deadline = sampling, target, deadline
        # A GPU that served the search may be gone by now, or this may be another machine.
        self._backend = backend if backend in ("cpu", "numpy") else "auto"
        self._threads = threads

    @cached_property
    def losses(self) -> np.ndarray:
        return self.losses_of(self.seeds)

    def losses_of(self, seeds: Indices) -> np.ndarray:
        """How much less value is active without each of `seeds`."""
        if not len(seeds):
            return self.instance.values.amounts(np.empty(0, np.int64))
        with self._opened(len(seeds)) as backend:
            return self.instance.values.amounts(
                self.units - backend.spread(rows_batch(self.seeds, seeds[:, None]))
            )

    @cached_property
    def stress(self) -> tuple[Stress, ...]:
        shifts = Shifts(self.instance)
        return tuple(Stress(shift, self._value_in(shifts.raised(shift))) for shift in SHIFTS)

    @cached_property
    def notices(self) -> tuple[str, ...]:
        return rounding_notices(self.instance, self.sampling.width if self.sampling else None)

    @cached_property
    def expected(self) -> Expected | None:
        if self.sampling is None:
            return None
        worst = self._value_in(self.instance.graph._replace(threshold=self._sampler.ranges.top))
        return summarize(self.frequencies, worst, self.target)

    @cached_property
    def frequencies(self) -> Frequencies:
        return self.frequencies_of(self.seeds)

    def frequencies_of(self, seeds: Indices) -> Frequencies:
        """Any seeds, on the same draws."""
        with self._opened(self._sampler.cascades) as backend:
            return self._sampler.frequencies(backend, seeds)

    @cached_property
    def probability(self) -> Floats:
        """The share of the draws in which each vertex is active."""
        from dltm_gpu.backends.cpu import CpuBackend

        with closing(CpuBackend(self.instance.graph, self._threads or usable_cores())) as cpu:
            self.frequencies = self._sampler.frequencies(cpu, self.seeds)
            return cpu.hits() / self.frequencies.counts.sum()

    @cached_property
    def _sampler(self) -> Sampler:
        assert self.sampling
        return Sampler(self.instance, self.sampling)

    def _value_in(self, graph: Graph) -> Amount:
        return self.instance.values.amount(active_value(graph, self.seeds))

    def _opened(self, cascades: int) -> closing[Backend]:
        return closing(
            open_backend(self._backend, self.instance.graph, self._threads or usable_cores(), cascades)
        )
