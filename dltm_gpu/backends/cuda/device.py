"""One GPU: memory, copies and launches. No other module touches CuPy.

CuPy's arrays are not used, so no kernel of CuPy's own is compiled, no library but NVRTC is loaded, and no
memory stays behind in its pool.
"""

import ctypes
import sys
import warnings
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from dltm_gpu.backends.cuda import program
from dltm_gpu.base.errors import BackendError
from dltm_gpu.base.wording import option

_OUT_OF_MEMORY = 2  # In both the runtime's and the driver's codes.
_ALIGNMENT = 256


class OutOfMemory(BackendError):
    """The GPU could not give the memory that was asked for."""


class Memory:
    """Device memory, freed with the last reference to it.

    A GPU that has failed refuses that too. CuPy's own class would then print a traceback for each buffer.
    """

    def __init__(self, runtime: Any, size: int) -> None:
        self.ptr: int = runtime.malloc(size) if size else 0
        self.size = size
        if size:
            weakref.finalize(self, _free, runtime, self.ptr).atexit = False


def _free(runtime: Any, address: int) -> None:
    with suppress(runtime.CUDARuntimeError):
        runtime.free(address)


class Card(NamedTuple):
    name: str
    architecture: int
    """The compute capability without its dot, as in sm_86."""
    processors: int
    number: int
    """Among the visible GPUs."""


def driver_major() -> int:
    """The newest CUDA release that the driver runs; 0 without a driver. Far quicker than importing CuPy."""
    version = ctypes.c_int(0)
    try:
        driver = ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return 0
    driver.cuDriverGetVersion(ctypes.byref(version))
    return version.value // 1000


def import_cupy() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The library prints nothing; what matters shows in the diagnosis.
        import cupy

    return cupy


def has_headers() -> bool:
    """CuPy compiles nothing without the CUDA runtime's headers, even a source that includes none."""
    try:
        from cuda.pathfinder import find_nvidia_header_directory

        return find_nvidia_header_directory("cudart") is not None
    except (ImportError, OSError, RuntimeError):
        return False


class Installation:
    """What CuPy finds here. These questions create no context, so they take no GPU from another process."""

    def __init__(self) -> None:
        self._cupy = import_cupy()
        self._runtime = self._cupy.cuda.runtime

    def cupy_version(self) -> str:
        return self._cupy.__version__

    def cuda_major(self) -> int:
        """The CUDA release that this CuPy was built for."""
        return self._runtime.runtimeGetVersion() // 1000

    def device_count(self) -> int:
        return self._runtime.getDeviceCount()

    def current(self) -> int:
        return self._runtime.getDevice()

    def owner_of(self, address: int) -> int:
        """The number of the GPU whose memory this is."""
        return self._runtime.pointerGetAttributes(address).device

    def card(self, number: int | None = None) -> Card:
        """By default the calling thread's current GPU."""
        number = self.current() if number is None else number
        properties = self._runtime.getDeviceProperties(number)
        return Card(
            properties["name"].decode(errors="replace"),
            10 * properties["major"] + properties["minor"],
            properties["multiProcessorCount"],
            number,
        )

    def nvrtc_major(self) -> int:
        """CuPy loads the newest NVRTC that is installed, whatever release it was built for itself."""
        return self._cupy.cuda.nvrtc.getVersion()[0]

    def architectures(self) -> tuple[int, ...]:
        """What NVRTC compiles for. Asking loads it."""
        return tuple(self._cupy.cuda.nvrtc.getSupportedArchs())


class Device:
    """Threads may share it. Call its methods inside `with device.current()`."""

    def __init__(self, card: Card) -> None:
        self.card = card
        self._cupy = import_cupy()
        self._runtime = self._cupy.cuda.runtime
        self.has_failed = False
        self._source, self._kernels = program.source(), dict[str, Any]()
        self._residents: dict[tuple[int, ...], tuple[Memory, list[weakref.ref[np.ndarray]]]] = {}
        with self.current():
            # A stream of our own neither waits for the caller's other GPU work nor holds it up.
            self._stream = self._cupy.cuda.Stream(non_blocking=True)
            # Waiting on a blocking event sleeps; waiting on a stream would spin on a core that searches need.
            self._finished = self._cupy.cuda.Event(block=True, disable_timing=True)

    @contextmanager
    def current(self) -> Iterator[None]:
        """Make this the calling thread's GPU for a while, and turn CUDA's errors into ours."""
        try:
            # A new thread reports GPU 0 without using it; going back there would occupy that GPU too.
            in_use = self._cupy.cuda.driver.ctxGetCurrent() != 0
            previous = self._runtime.getDevice() if in_use else self.card.number
            self._runtime.setDevice(self.card.number)
            try:
                yield
            finally:
                self._runtime.setDevice(previous)
        except (self._runtime.CUDARuntimeError, self._cupy.cuda.driver.CUDADriverError) as error:
            if error.status == _OUT_OF_MEMORY:
                raise OutOfMemory(
                    f"The GPU ({self.card.name}) is out of memory. Close other programs that use it "
                    f"(`nvidia-smi` lists them), or use {option('backend', 'cpu')}."
                ) from error
            self.has_failed = True
            raise BackendError(
                f"The GPU ({self.card.name}) failed: {error}. Check it with `nvidia-smi` and "
                f"`dltm-gpu doctor`, or use {option('backend', 'cpu')}."
            ) from error

    def free_bytes(self) -> int:
        return self._runtime.memGetInfo()[0]

    def allocate(self, size: int) -> Memory:
        try:
            return Memory(self._runtime, size)
        except self._runtime.CUDARuntimeError:
            self._residents.clear()  # Those in use are held by their users.
            return Memory(self._runtime, size)

    def allocate_zeros(self, sizes: dict[str, int]) -> tuple[Memory, dict[str, int]]:
        """One allocation for several buffers, since each stalls the GPU; and their addresses."""
        *offsets, total = accumulate(
            (-(-size // _ALIGNMENT) * _ALIGNMENT for size in sizes.values()), initial=0
        )
        memory = self.allocate(total)
        self.clear(memory.ptr, total)
        return memory, {name: memory.ptr + offset for name, offset in zip(sizes, offsets, strict=True)}

    def resident(self, *arrays: np.ndarray, packed: Callable[..., np.ndarray] = np.asarray) -> Memory:
        """A copy of arrays that never change. It is made once, and stays for as long as they do."""
        key, residents = tuple(map(id, arrays)), self._residents
        if (held := residents.get(key)) is None:
            watches = [weakref.ref(array, lambda _: residents.pop(key, None)) for array in arrays]
            whole = packed(*arrays)
            memory = self.allocate(whole.nbytes)
            self.upload(memory.ptr, whole)
            held = residents[key] = memory, watches
        return held[0]

    def clear(self, address: int, size: int) -> None:
        if size:
            self._runtime.memsetAsync(address, 0, size, self._stream.ptr)

    def upload(self, address: int, array: np.ndarray) -> None:
        """Waits for the copy, so `array` need not outlive the call."""
        array = np.ascontiguousarray(array)
        self._copy(address, array.ctypes.data, array.nbytes, self._runtime.memcpyHostToDevice)
        self._stream.synchronize()

    def wait(self) -> None:
        """For all of our launches."""
        self._finished.record(self._stream)
        self._finished.synchronize()

    def wait_for_others(self) -> None:
        """For all work of this process, on any stream."""
        self._runtime.deviceSynchronize()

    def download(self, address: int, array: np.ndarray) -> None:
        self.wait()
        self._copy(array.ctypes.data, address, array.nbytes, self._runtime.memcpyDeviceToHost)
        self._stream.synchronize()

    def launch(self, name: str, blocks: int, threads: int, *arguments: np.ndarray | np.generic) -> None:
        if name not in self._kernels:
            self._kernels[name] = self._cupy.RawKernel(self._source, name, options=program.OPTIONS)
        self._kernels[name](
            (blocks,), (threads,), arguments, shared_mem=program.KERNELS[name], stream=self._stream
        )

    def _copy(self, target: int, source: int, size: int, direction: int) -> None:
        if size:
            self._runtime.memcpyAsync(target, source, size, direction, self._stream.ptr)
