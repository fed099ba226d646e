"""The tables give their distributions, far into both tails."""

import numpy as np
import pytest
from scipy import stats

from dltm_gpu.model.chance.quantiles import EXPONENTIAL_REACH, NORMAL_REACH, inverse_cdf, quantiles_of

CURVES = {
    "normal": stats.norm(0.5, 1 / (2 * NORMAL_REACH)),
    "exponential": stats.expon(0, 1 / EXPONENTIAL_REACH),
}


@pytest.mark.parametrize("shape", CURVES)
def test_every_probability_is_met_to_a_thousandth_of_itself(shape):
    tails = np.geomspace(2**15, 2**31 - 1, 5000).astype(np.uint32)
    lower, upper = (inverse_cdf(bits, quantiles_of(shape)) / 2**32 for bits in (tails, ~tails))
    assert CURVES[shape].cdf(lower) == pytest.approx(tails / 2**32, rel=1e-3)
    assert CURVES[shape].sf(upper) == pytest.approx(tails / 2**32, rel=1e-3)


@pytest.mark.parametrize("shape", CURVES)
def test_more_bits_never_give_a_lower_position(shape):
    ends = [np.arange(first, first + 4000) for first in (0, 2**31 - 2000, 2**32 - 4000)]
    bits = np.sort(np.concatenate([*ends, np.arange(0, 2**32, 99991)])).astype(np.uint32)
    assert np.diff(inverse_cdf(bits, quantiles_of(shape)).astype(np.int64)).min() >= 0
