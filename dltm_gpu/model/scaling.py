"""Weights and thresholds as 32-bit integers, on one scale for each vertex.

A float stands for the shortest decimal that gives it, so 0.1 + 0.7 is 0.8. The integers depend on
nothing but the floats in their order, which is why an instance survives being written and read back.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dltm_gpu.model.graph import NEVER_TIPPED, SUM_LIMIT, Floats, Indices, Integers, Longs, Mask

# Whole numbers below this are exact as floats, with room for the error of one multiplication.
EXACT_BELOW = 1e15
POWERS_OF_TEN = np.array([float(10**exponent) for exponent in range(23)])


class Grid(NamedTuple):
    """Each group's values as whole multiples of the group's step, `step` ÷ 10^`digits`."""

    multiples: Floats
    """Meaningless outside the groups that are `exact`."""
    totals: Floats
    exact: Mask
    step: Longs
    digits: NDArray[np.int8]

    def value_of(self, multiples: Floats | Longs) -> Floats:
        """One number of steps for each group, in the original units."""
        return _shifted(multiples.astype(np.float64) * self.step, -self.digits)


def totals_by(groups: Indices, values: Floats, count: int) -> Floats:
    totals = np.zeros(count)
    with np.errstate(over="ignore"):
        np.add.at(totals, groups, values)  # Unlike bincount, this does not copy `groups` to 64 bits.
    return totals


def common_grid(groups: Indices, values: Floats, count: int, extra: Floats | None = None) -> Grid:
    """The coarsest steps for `values` and one `extra` value a group. Whole numbers that fit keep step 1."""
    extra = np.zeros(count) if extra is None else extra
    totals = totals_by(groups, values, count)
    size = np.maximum(totals, extra)
    plain = (size <= SUM_LIMIT) & (extra == np.rint(extra))
    plain[groups[values != np.rint(values)]] = False
    if plain.all():
        return Grid(values, totals, plain, np.ones(count, np.int64), np.zeros(count, np.int8))

    with np.errstate(divide="ignore"):
        room = np.floor(np.log10(EXACT_BELOW) - np.log10(size))
    digits = np.where(plain, 0, np.clip(room, -22, 22)).astype(np.int8)
    multiples, exact_values = _as_whole(values, digits[groups])
    whole_extra, exact = _as_whole(extra, digits)
    exact[groups[~exact_values]] = False
    step = np.where(exact & ~plain, whole_extra, 1).astype(np.int64)
    reducible = (exact & ~plain)[groups]
    np.gcd.at(step, groups[reducible], multiples[reducible].astype(np.int64))
    step[step == 0] = 1
    multiples /= step[groups]
    return Grid(multiples, totals_by(groups, multiples, count), exact, step, digits)


def _shifted(values: Floats, digits: NDArray[np.int8]) -> Floats:
    """values × 10^digits, rounded once. Negative powers of ten are inexact, so it divides instead."""
    power = POWERS_OF_TEN[np.abs(digits)]
    with np.errstate(over="ignore"):
        np.multiply(values, power, out=power, where=digits >= 0)
    return np.divide(values, power, out=power, where=digits < 0)


def _as_whole(values: Floats, digits: NDArray[np.int8]) -> tuple[Floats, Mask]:
    whole = _shifted(values, digits)
    np.rint(whole, out=whole)
    return whole, (whole <= EXACT_BELOW) & (_shifted(whole, -digits) == values)


def exact_sums(groups: Indices, values: Floats, count: int) -> Floats:
    """Each group's sum, free of binary rounding where its values are short decimals."""
    grid = common_grid(groups, values, count)
    return np.where(grid.exact, grid.value_of(grid.totals), totals_by(groups, values, count))


def share_thresholds(heads: Indices, weights: Floats, numerators: Longs, denominator: Longs | int) -> Floats:
    """Each vertex's share of its incoming weight, raised to a whole number of steps where that is exact."""
    grid = common_grid(heads, weights, len(numerators))
    fits = grid.exact & (grid.totals <= SUM_LIMIT)
    steps = -(-np.where(fits, grid.totals, 0).astype(np.int64) * numerators // denominator)
    if fits.all():
        return grid.value_of(steps)
    inflow = totals_by(heads, weights, len(numerators))
    return np.where(fits, grid.value_of(steps), inflow * (numerators / denominator))


def to_integers(heads: Indices, weights: Floats, thresholds: Floats) -> tuple[Integers, Integers, int]:
    """The weights and thresholds that `Graph` takes, and at how many vertices they had to be rounded."""
    n, never = len(thresholds), np.isinf(thresholds)
    thresholds = np.where(never, 0, thresholds)
    grid = common_grid(heads, weights, n, thresholds)
    scaled, needed = grid.multiples, np.rint(_shifted(thresholds, grid.digits)) / grid.step
    rounded = ~grid.exact | (grid.totals > SUM_LIMIT)
    if rounded.any():
        size = np.maximum(totals_by(heads, weights, n), thresholds)
        size[size == 0] = 1
        room = SUM_LIMIT - 1 - np.bincount(heads, minlength=n)  # Rounding up adds at most 1 for each arc.
        raised = weights / size[heads]
        raised *= room[heads]
        np.maximum(np.ceil(raised, out=raised), weights > 0, out=raised)
        np.copyto(raised, scaled, where=~rounded[heads])
        scaled, needed = raised, np.where(rounded, np.floor(thresholds / size * room), needed)
    needed[never] = NEVER_TIPPED
    return scaled.astype(np.int32), np.clip(needed, 1, NEVER_TIPPED).astype(np.int32), int(rounded.sum())
