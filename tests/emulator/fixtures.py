import os

import pytest

from dltm_gpu.devices.diagnosis import open_device
from tests.emulator.gpu import EmulatedGpu
from tests.emulator.machine import has_compiler


def require(present, what):
    """Skip without `what`, but never in CI."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


@pytest.fixture
def emulated_gpu():
    """While this is in use, the `cuda` backend works in every thread: its kernels run in the emulator."""
    require(has_compiler(), "g++")
    with EmulatedGpu().installed() as gpu:
        yield gpu


@pytest.fixture
def tested_gpu(emulated_gpu):
    """Its history does not hold the launches with which a GPU is tested when it is first opened."""
    open_device(0)
    emulated_gpu.forget_history()
    return emulated_gpu
