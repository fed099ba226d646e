from functools import partial

import pytest

from dltm_gpu.devices.opening import open_backend
from tests.backends.cuda_variants import KERNELS, open_variant


@pytest.fixture(params=["numpy-1", "cpu-1", "cpu-3", *KERNELS])
def open_on(request):
    kind, setting = request.param.split("-")
    if kind == "emulated":
        request.getfixturevalue("emulated_gpu")
    if kind in ("emulated", "device"):
        return partial(open_variant, setting)
    return lambda graph: open_backend(kind, graph, int(setting))
