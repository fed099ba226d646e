"""Each thing that can be missing has its own diagnosis and fix."""

import ctypes
import sys
from types import SimpleNamespace

import pytest

from dltm_gpu.backends.cuda import device, program
from dltm_gpu.base.errors import BackendError
from dltm_gpu.devices import diagnosis
from dltm_gpu.devices.diagnosis import device_count, diagnose, open_cuda
from tests.backends.cases import solved
from tests.emulator.gpu import CUDARuntimeError, Queue, RawKernel

pytestmark = pytest.mark.slow

GRAPH = solved("one_vertex")[0]


def raising(error):
    def fail(*args, **kwargs):
        raise error

    return fail


def assert_refused(detail, fix):
    found = diagnose()
    assert not found.works
    assert detail in found.detail
    assert fix in found.fix
    with pytest.raises(BackendError) as refusal:
        open_cuda(GRAPH)
    assert str(refusal.value).endswith(f"{found.detail} {found.fix}")
    assert "\n" not in str(refusal.value)


def test_a_working_gpu_is_named_after_all_kernels_have_run(emulated_gpu):
    assert diagnose() == (True, "Emulated GPU (sm_86, 4 multiprocessors)", None, False)
    assert {launch.kernel for launch in emulated_gpu.launches if launch.work.any()} == set(program.KERNELS)
    emulated_gpu.forget_history()
    assert diagnose().works
    assert not emulated_gpu.launches


def test_counting_gpus_occupies_none(emulated_gpu):
    emulated_gpu.devices = 4
    assert device_count() == 4
    assert not emulated_gpu.contexts


@pytest.mark.parametrize(
    ("settings", "detail", "fix"),
    [
        ({"driver_version": 0}, "No NVIDIA driver", "version 525 or newer"),
        ({"driver_version": 11080}, "runs only CUDA 11", "Update it to version 525"),
        ({"runtime_version": 13000}, "this CuPy needs CUDA 13", 'pip install ".[cuda12]"`'),
        ({"runtime_version": 13000}, "this CuPy needs CUDA 13", "cupy-cuda13x nvidia-cuda-nvrtc"),
        ({"nvrtc_major": 13}, "NVRTC of CUDA 13", "pip uninstall nvidia-cuda-nvrtc"),
        (
            {"nvrtc_major": 13, "driver_version": 13000, "architectures": (75, 90), "architecture": 70},
            "NVRTC of CUDA 13",
            "pip uninstall nvidia-cuda-nvrtc",
        ),
        ({"architecture": 110}, "CUDA 12 does not compile", 'pip install ".[cuda13]"`'),
        ({"devices": 0}, "offers no GPU: cudaErrorNoDevice", "nvidia-smi"),
        ({"has_headers": False}, "runtime's headers", 'pip install ".[cuda12]"`'),
        ({"architecture": 37}, "does not compile for the Emulated GPU (sm_37)", 'backend="cpu"'),
        (
            {
                "runtime_version": 13000,
                "driver_version": 13000,
                "architectures": (75, 90),
                "architecture": 70,
            },
            "CUDA 13 does not compile",
            'pip install ".[cuda12]"`',
        ),
    ],
)
def test_what_the_machine_lacks(emulated_gpu, settings, detail, fix):
    vars(emulated_gpu).update(settings)
    assert_refused(detail, fix)
    assert device_count() == 0


def test_hidden_gpus(emulated_gpu, monkeypatch):
    emulated_gpu.devices = 0
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    assert_refused("offers no GPU", "CUDA_VISIBLE_DEVICES is ''")


@pytest.fixture
def driver(monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.setattr(diagnosis, "driver_major", lambda: 12)


def test_macos(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    assert_refused("macOS", 'backend="cpu"')


def test_the_driver_is_asked_for_its_version(monkeypatch):
    def write_version(target):
        target._obj.value = 12040

    monkeypatch.setattr(ctypes, "CDLL", lambda name: SimpleNamespace(cuDriverGetVersion=write_version))
    assert device.driver_major() == 12
    monkeypatch.setattr(ctypes, "CDLL", raising(OSError("cannot open shared object file")))
    assert device.driver_major() == 0


def test_without_a_driver_no_time_goes_into_importing_cupy(emulated_gpu):
    emulated_gpu.driver_version = 0
    assert not diagnose().works
    device.import_cupy.assert_not_called()


def test_no_cupy(driver, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    assert_refused("CuPy is not installed", 'pip install ".[cuda12]"')
    assert device_count() == 0


def test_cupy_that_cannot_make_its_cache(driver, monkeypatch):
    monkeypatch.setattr(device, "import_cupy", raising(PermissionError(13, "Permission denied", "/.cupy")))
    assert_refused("/.cupy", "CUPY_CACHE_DIR")


def test_cupy_that_does_not_load(driver, monkeypatch):
    error = ImportError("\n=======\nFailed to import CuPy.\n")
    error.__cause__ = ImportError("libcudart.so.12: cannot open shared object file")
    monkeypatch.setattr(device, "import_cupy", raising(error))
    assert_refused("does not load: libcudart.so.12", "pip uninstall")


def test_old_cupy(emulated_gpu):
    emulated_gpu.cupy.__version__ = "13.6.0"
    assert_refused("CuPy 13.6.0 is older", "pip uninstall")


def test_no_nvrtc(emulated_gpu):
    emulated_gpu.runtime_version = emulated_gpu.driver_version = 13000
    emulated_gpu.cupy.cuda.nvrtc.getSupportedArchs = raising(RuntimeError("Failure finding libnvrtc.so"))
    assert_refused("NVRTC", 'pip install ".[cuda13]"`')


@pytest.mark.parametrize(
    ("owner", "method", "error", "detail", "fix"),
    [
        (Queue, "__init__", CUDARuntimeError(46), "busy or unavailable", "another program"),
        (Queue, "__init__", CUDARuntimeError(2), "out of memory", "another program"),
        (
            RawKernel,
            "compile",
            Exception("failed to open libnvrtc-builtins"),
            "did not compile",
            "pip install",
        ),
        (RawKernel, "compile", PermissionError(13, "Permission denied"), "denied", "CUPY_CACHE_DIR"),
    ],
)
def test_a_gpu_that_runs_no_kernel(emulated_gpu, monkeypatch, owner, method, error, detail, fix):
    monkeypatch.setattr(owner, method, raising(error))
    assert_refused(detail, fix)


@pytest.mark.parametrize(
    "breakage",
    [
        ("weight >= threshold", "weight > threshold"),
        ("0x846ca68bu", "3u"),
        ("score >= most", "score < most"),
        ("seeding <= min", "seeding > min"),
        ("if (part.last_weight != 0)", ""),
    ],
)
def test_a_gpu_that_answers_wrongly_is_not_used(emulated_gpu, monkeypatch, breakage):
    broken = program.source().replace(*breakage)
    monkeypatch.setattr(program, "source", lambda: broken)
    assert_refused("wrong answer", 'backend="cpu"')
