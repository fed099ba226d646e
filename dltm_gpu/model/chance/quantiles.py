"""Tables of quantiles, through which every backend turns even random bits into another distribution.

The knots crowd towards both ends as floating-point numbers do towards 0, so that rare thresholds are as exact
as common ones. An entry is a position along the range, in 2⁻³².
"""

from functools import cache
from typing import Any, Literal

import numpy as np

from dltm_gpu.model.graph import Indices

Shape = Literal["even", "normal", "exponential"]

NORMAL_REACH = 6.5
"""Standard deviations to either end of the range. No 32 random bits get that far, nor to the next."""
EXPONENTIAL_REACH = 24.0

KNOT_BITS = 18
"""Of a float's 23, those that lie between two knots. So each power of two has 32 knots."""
KNOTS = (31 << 23 - KNOT_BITS) + 2
"""For each half of the distribution, from its far end to the median."""
ONE = 127 << 23
"""The bits of the float 1."""


@cache
def quantiles_of(shape: Shape) -> Indices:
    """Empty for even draws, which need no table."""
    if shape == "even":
        return np.empty(0, np.uint32)
    codes = (ONE + (np.arange(KNOTS) << KNOT_BITS)).astype(np.uint32)
    tails = codes.view(np.float32).astype(np.float64) / 2**32
    if shape == "normal":
        from statistics import NormalDist

        lower = 0.5 + np.array([NormalDist().inv_cdf(tail) for tail in tails]) / (2 * NORMAL_REACH)
        upper = 1 - lower
    else:
        lower, upper = -np.log1p(-tails) / EXPONENTIAL_REACH, -np.log(tails) / EXPONENTIAL_REACH
    return np.rint(np.concatenate([lower, upper]) * 2**32).astype(np.uint32)


def inverse_cdf(bits: Any, quantiles: Indices) -> Any:
    """The position for 32 random bits. It is plain NumPy; kernels/thresholds.cuh has its twin."""
    half = np.int64(bits) >> 31
    tail = np.int32((np.int64(bits) ^ -half) & 0x7FFFFFFF | 1)
    code = np.int64(np.float32(tail).view(np.int32)) - ONE
    knot = half * KNOTS + (code >> KNOT_BITS)
    first, rise = np.int64(quantiles[knot]), np.int64(quantiles[knot + 1]) - np.int64(quantiles[knot])
    return np.uint32(first + (rise * (code & (1 << KNOT_BITS) - 1) >> KNOT_BITS))
