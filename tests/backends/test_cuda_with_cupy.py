"""What the real CuPy shows without a GPU: it compiles the kernels, and our stand-in is like it."""

import inspect
import re
import tomllib
from functools import reduce
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest

from dltm_gpu.backends.cuda import device, program
from dltm_gpu.devices import compiling
from dltm_gpu.devices.diagnosis import diagnose
from tests.emulator.fixtures import require
from tests.emulator.gpu import ERRORS, EmulatedGpu
from tests.emulator.nvrtc import ADDED_BY_CUPY

pytestmark = pytest.mark.slow


@pytest.fixture
def cupy():
    require(find_spec("cupy"), "the cuda12 or cuda13 extra")
    return device.import_cupy()


def members(namespace, path=()):
    for name, value in vars(namespace).items():
        if isinstance(value, SimpleNamespace):
            yield from members(value, (*path, name))
        else:
            yield (*path, name), value


def test_the_stand_in_offers_nothing_that_cupy_lacks(cupy):
    for path, ours in members(EmulatedGpu().cupy):
        real = reduce(getattr, path, cupy)
        if isinstance(ours, int):
            assert ours == real, path
        elif inspect.isclass(ours) and issubclass(ours, Exception):
            assert issubclass(real, RuntimeError), path
        elif inspect.isclass(ours) and inspect.isclass(real):
            offered = {name for name in dir(ours) if not name.startswith("_")} - {"gpu"}
            assert offered <= set(dir(real)), path
            assert parameters(real)[: len(parameters(ours))] == parameters(ours), path
        elif callable(ours):
            assert len(parameters(ours)) == len(parameters(real)), path


def test_cupy_borrows_our_stream_and_keeps_it_alive(cupy):
    gpu = EmulatedGpu()
    gpu.cupy.cuda.Stream = cupy.cuda.Stream
    with gpu.installed():
        opened = compiling.untested_device()
    with opened.current():
        opened.record(lambda: None)()
    assert gpu.replays == [0]
    del opened
    assert not gpu.handles


def test_the_stand_ins_errors_are_cudas(cupy):
    for status, text in ERRORS.items():
        assert str(cupy.cuda.runtime.CUDARuntimeError(status)) == text
    for status in device._CAPTURE_BROKEN:
        assert "Capture" in str(cupy.cuda.runtime.CUDARuntimeError(status))


def test_cupys_error_for_no_memory_becomes_ours(cupy):
    gpu = EmulatedGpu()
    gpu.cupy.cuda.runtime.CUDARuntimeError = cupy.cuda.runtime.CUDARuntimeError
    with gpu.installed():
        opened = compiling.untested_device()
    error = cupy.cuda.runtime.CUDARuntimeError(2)
    assert str(error).startswith("cudaErrorMemoryAllocation")
    with pytest.raises(device.OutOfMemory), opened.current():
        raise error


def parameters(function):
    """Their names. Cython gives those of compiled code in the first line of its docstring."""
    written = re.match(r"[\w.]+\((.*?)\)(?: ->.*)?$", function.__doc__ or "", re.MULTILINE)
    if written is None:
        return list(inspect.signature(function).parameters)
    names = [part.split("=")[0].split()[-1] for part in written[1].split(",") if part]
    return [name for name in names if name != "cls"]


def test_cupy_compiles_the_kernels_with_the_options_that_we_test(cupy, monkeypatch):
    class Loaded(Exception):
        """Loading the compiled code is the first step that needs a GPU."""

    compiler = cupy.cuda.compiler
    monkeypatch.setenv("CUPY_CACHE_IN_MEMORY", "1")
    monkeypatch.setattr(compiler, "_get_arch", lambda: "80")
    monkeypatch.setattr(
        compiler, "_get_arch_for_options_for_nvrtc", lambda arch=None: ("-arch=sm_80", "cubin")
    )
    monkeypatch.setattr(compiler, "function", mock.Mock())
    load = compiler.function.Module().load
    load.side_effect = Loaded
    with mock.patch.object(compiler, "nvrtc", wraps=compiler.nvrtc) as nvrtc, pytest.raises(Loaded):
        # The call that RawKernel makes.
        cupy._core.core.compile_with_cache(program.source(), compiling.OPTIONS, prepend_cupy_headers=False)
    options = {option for option in nvrtc.compileProgram.call_args.args[1] if not option.startswith("-I")}
    assert options == {*compiling.OPTIONS, *ADDED_BY_CUPY, "-arch=sm_80"}
    (cubin,) = load.call_args.args
    assert cubin.startswith(b"\x7fELF")
    assert b"spread_children" in cubin


def test_the_extra_brings_the_compiler_and_the_headers(cupy):
    installation = device.Installation()
    assert {75, 120} <= set(installation.architectures())
    assert device.has_headers()
    # A toolkit on this machine would hide that a user without one has no headers.
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    for extra in "cuda12", "cuda13":
        assert any(line.startswith("nvidia-cuda-runtime") for line in project["optional-dependencies"][extra])


def test_the_real_diagnosis_ends_in_a_gpu_or_a_fix(cupy):
    assert device.driver_major() == cupy.cuda.runtime.driverGetVersion() // 1000
    found = diagnose()
    if cupy.cuda.runtime.driverGetVersion() == 0:
        assert found.detail == "No NVIDIA driver was found."
    assert found.works == (found.fix is None)
