"""The functions of random bits, for compiled code."""

from dltm_gpu.base.jit import inlined
from dltm_gpu.model.chance import quantiles
from dltm_gpu.model.people import traits

inverse_cdf = inlined(quantiles.inverse_cdf)
resists, starts, heeds = map(inlined, (traits.resists, traits.starts, traits.heeds))
