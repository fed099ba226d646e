"""Costs and values as whole multiples of one step, so that their sums are exact."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dltm_gpu.base.rationals import decimal_of, meant_by
from dltm_gpu.model.graph import Floats, Indices, Longs, Mask
from dltm_gpu.model.scaling import EXACT_BELOW, common_grid

Amount = int | float
"""In the input's own units."""

MOST_FRACTIONS = 1000
SUM_ERROR = 1e-14
"""Relative. No sum of floats is further from that of the numbers that they stand for."""


class Measure(NamedTuple):
    units: Longs
    """For each vertex. They sum to about `EXACT_BELOW` at most, so floats hold their sums exactly too."""
    step: Fraction = Fraction(1)
    source: str | None = None
    """None where nothing was given, and each vertex counts 1."""
    given: Floats | None = None
    """The amounts, unless all are finite and short decimals. An infinite one has one unit."""
    doubt: Fraction = Fraction(0)
    """Where the amounts had to be rounded up to units: none is off by as much as this."""

    @property
    def is_even(self) -> bool:
        return not self.doubt and bool((self.units == 1).all())

    @property
    def is_plain(self) -> bool:
        return self.step == 1 and self.is_even and not self.infinite.any()

    @property
    def infinite(self) -> Mask:
        return np.zeros(len(self.units), bool) if self.given is None else np.isinf(self.given)

    @property
    def total(self) -> int:
        return int(self.units.sum())

    @property
    def whole(self) -> Amount:
        """Of those that are finite."""
        return self.of(~self.infinite)

    @property
    def all_amounts(self) -> np.ndarray:
        return self.amounts(self.units) if self.given is None else self.given

    def amount(self, units: float) -> Amount:
        """An int where the step and `units` are whole."""
        if isinstance(units, float):
            return float(Fraction(units) * self.step)
        exact = int(units) * self.step
        return int(exact) if self.step.denominator == 1 else float(exact)

    def amounts(self, units: ArrayLike) -> np.ndarray:
        units, (above, below) = np.asarray(units), self.step.as_integer_ratio()
        if below == 1 and above * max(self.total, 1) < 2**63:
            return units * above
        return np.array([each * above / below for each in units.tolist()], float)

    def of(self, vertices: Indices | Mask) -> Amount:
        if self.doubt:
            return math.fsum(self.all_amounts[vertices].tolist())
        return self.amount(self.units[vertices].sum())

    def exactly(self, vertices: Indices | Mask) -> Fraction:
        """Their sum. It is slow for many that were rounded."""
        if self.doubt:
            distinct, counts = np.unique(self.all_amounts[vertices], return_counts=True)
            pairs = zip(distinct.tolist(), counts.tolist(), strict=True)
            return sum((meant_by(each) * count for each, count in pairs), Fraction(0))
        return int(self.units[vertices].sum()) * self.step

    def excess(self, vertices: Indices | Mask, limit: Fraction) -> float:
        """By about how much their sum passes `limit`. The sign is exact."""
        rough = self.of(vertices) - float(limit)
        return rough if abs(rough) > SUM_ERROR * limit else float(self.exactly(vertices) - limit)

    def restricted(self, vertices: Indices) -> "Measure":
        given = None if self.given is None else self.given[vertices]
        return self._replace(units=self.units[vertices], given=given)

    def free_for(self, vertices: Indices) -> "Measure":
        is_paid = ~np.isin(np.arange(len(self.units)), vertices)
        given = None if self.given is None else np.where(is_paid, self.given, 0)
        return self._replace(units=self.units * is_paid, given=given)

    def among(self, kept: Mask) -> "Measure":
        """With no more rounding than those vertices need. The others get one unit."""
        if not self.doubt:
            return self
        return measure_of(np.where(kept, self.all_amounts, np.inf), self.source)._replace(given=self.given)


def as_amount(exact: Fraction) -> Amount:
    return int(exact) if exact.denominator == 1 else float(exact)


def each_one(n: int) -> Measure:
    return Measure(np.ones(n, np.int64))


def measure_of(amounts: Floats, source: str | None, read: Callable[[float], Fraction] = meant_by) -> Measure:
    if (infinite := np.isinf(amounts)).any():
        finite = measure_of(np.where(infinite, 0, amounts), source, read)
        return finite._replace(units=finite.units + infinite, given=amounts)
    if not amounts.any():
        return Measure(np.zeros(len(amounts), np.int64), source=source)
    grid = common_grid(np.zeros(len(amounts), np.uint32), amounts, 1)
    if grid.exact[0]:
        step = int(grid.step[0]) * Fraction(10) ** -int(grid.digits[0])
        return _coarsest(grid.multiples.astype(np.int64), step, source)
    distinct, place = np.unique(amounts, return_inverse=True)
    if len(distinct) <= MOST_FRACTIONS:
        exact = list(map(read, distinct.tolist()))
        step = Fraction(math.gcd(*(e.numerator for e in exact)), math.lcm(*(e.denominator for e in exact)))
        if exact[-1] / step * len(amounts) <= EXACT_BELOW:
            return Measure(np.array([int(each / step) for each in exact])[place], step, source, amounts)
    step = Fraction(10) ** math.ceil(math.log10(amounts.sum()) - math.log10(EXACT_BELOW / 2))
    units = np.array([math.ceil(decimal_of(each) / step) for each in distinct.tolist()])
    # Up to a step comes from rounding, and less than another from what a float stands for.
    return _coarsest(units[place], step, source)._replace(given=amounts, doubt=2 * step)


def _coarsest(units: Longs, step: Fraction, source: str | None) -> Measure:
    common = int(np.gcd.reduce(units))
    return Measure(units // common, step * common, source)
