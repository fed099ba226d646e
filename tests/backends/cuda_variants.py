"""Opens the `cuda` backend in one of its two manners, on whichever GPU is there: emulated or real."""

from contextlib import closing

import pytest

from dltm_gpu.backends.cuda.launcher import CudaBackend
from dltm_gpu.devices import compiling

VARIANTS = ("small", "large")
GPUS = ["emulated", pytest.param("device", marks=pytest.mark.card)]
KERNELS = [f"emulated-{variant}" for variant in VARIANTS]
KERNELS += [pytest.param(f"device-{variant}", marks=pytest.mark.card) for variant in VARIANTS]


def open_variant(variant, graph):
    """As for a small network, but with a single block, so that groups are full; or as for a large one."""
    backend = CudaBackend(graph, compiling.untested_device(), large=0 if variant == "large" else 2**62)
    if variant == "small":
        backend.engine.most_blocks = 1
    return backend


def counts_on(variant, graph, batch):
    with closing(open_variant(variant, graph)) as backend:
        return backend.spread(batch).tolist()
