"""A stand-in for the part of CuPy that dltm_gpu/backends/cuda/device.py uses, with the emulator as its GPU.

It keeps CUDA's rules: each thread has its own current device, memory is finite and starts as rubbish, copies
stay within their buffers, and a block has 48 KB of shared memory.
"""

import ctypes
import math
import threading
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import SimpleNamespace
from unittest import mock

import numpy as np

from dltm_gpu.backends import opening
from dltm_gpu.backends.cuda import device, diagnosis
from tests.emulator import machine
from tests.emulator.machine import KernelFault

ERRORS = {
    1: "cudaErrorInvalidValue: invalid argument",
    2: "cudaErrorMemoryAllocation: out of memory",
    35: "cudaErrorInsufficientDriver: CUDA driver version is insufficient for CUDA runtime version",
    46: "cudaErrorDevicesUnavailable: CUDA-capable device(s) is/are busy or unavailable",
    100: "cudaErrorNoDevice: no CUDA-capable device is detected",
    700: "cudaErrorIllegalAddress: an illegal memory access was encountered",
}


class CUDARuntimeError(RuntimeError):
    def __init__(self, status):
        super().__init__(ERRORS[status])
        self.status = status


class CUDADriverError(RuntimeError):
    def __init__(self, status):
        super().__init__(f"CUDA_ERROR {status}")
        self.status = status


@dataclass
class EmulatedGpu:
    """The settings may be changed at any time; the fields after them say what happened."""

    order: str = "forward"
    trace: bool = False
    memory: int = 2**30
    processors: int = 4
    architecture: int = 86
    devices: int = 1
    driver_version: int = 12080
    runtime_version: int = 12090
    nvrtc_major: int = 12
    architectures: tuple = (50, 75, 80, 86, 90, 120)
    has_headers: bool = True

    launches: list = field(default_factory=list)
    uploads: list = field(default_factory=list)
    downloads: list = field(default_factory=list)
    synchronized: list = field(default_factory=list)
    contexts: set = field(default_factory=set)
    buffers: set = field(default_factory=set)

    def __post_init__(self):
        self._thread = threading.local()
        self.lives = {}
        self.cupy = self._module()

    @contextmanager
    def installed(self):
        with (
            mock.patch.object(device, "import_cupy", return_value=self.cupy),
            mock.patch.object(diagnosis, "driver_major", side_effect=lambda: self.driver_version // 1000),
            mock.patch.object(diagnosis, "has_headers", side_effect=lambda: self.has_headers),
            mock.patch.dict(diagnosis._tested, clear=True),
            mock.patch.object(opening, "LOADING_SECONDS", 0),
        ):
            yield self

    def forget_history(self):
        for history in self.launches, self.uploads, self.downloads:
            history.clear()

    def fail_after(self, launches, device):
        self.lives[device] = launches

    def allocated(self):
        return sum(buffer.size for buffer in list(self.buffers))

    def _module(self):
        def bound(kind):
            return type(kind.__name__, (kind,), {"gpu": self})

        runtime = SimpleNamespace(
            CUDARuntimeError=CUDARuntimeError,
            memcpyHostToDevice=1,
            memcpyDeviceToHost=2,
            runtimeGetVersion=lambda: self.runtime_version,
            getDeviceCount=self._count,
            getDevice=self.current,
            setDevice=self._set_device,
            getDeviceProperties=self._properties,
            memGetInfo=lambda: (self.memory - self.allocated(), self.memory),
            memcpyAsync=self._copy,
            malloc=self._malloc,
            free=self._free,
            memsetAsync=self._clear,
            deviceSynchronize=lambda: self.synchronized.append(self.current()),
            pointerGetAttributes=lambda ptr: SimpleNamespace(device=self._buffer_at(ptr, 1).device_id),
        )
        cuda = SimpleNamespace(
            runtime=runtime,
            driver=SimpleNamespace(
                CUDADriverError=CUDADriverError, ctxGetCurrent=lambda: int(hasattr(self._thread, "device"))
            ),
            nvrtc=SimpleNamespace(
                getSupportedArchs=lambda: self.architectures, getVersion=lambda: (self.nvrtc_major, 0)
            ),
            Stream=bound(Stream),
            Event=bound(Event),
        )
        return SimpleNamespace(__version__="14.0.0", cuda=cuda, RawKernel=bound(RawKernel))

    def current(self):
        self._count()
        return getattr(self._thread, "device", 0)

    def check_current(self, owner):
        if owner != self.current():
            raise KernelFault(f"device {owner}'s resource is used while device {self.current()} is current")

    def array(self, values):
        """A copy on the current device, as CuPy would make one."""
        return DeviceArray(self, values)

    def check_buffer(self, address, size):
        self.check_current(self._buffer_at(address, size).device_id)

    def _buffer_at(self, address, size):
        owners = [b for b in list(self.buffers) if b.ptr <= address and address + size <= b.ptr + b.size]
        if not owners:
            raise KernelFault(f"{size} bytes at {address:#x} lie in no buffer")
        return owners[0]

    def _count(self):
        if self.driver_version // 1000 < self.runtime_version // 1000:
            raise CUDARuntimeError(35)
        if self.devices == 0:
            raise CUDARuntimeError(100)
        return self.devices

    def _set_device(self, device):
        self._thread.device = device
        self.contexts.add(device)

    def _properties(self, device):
        return {
            "name": b"Emulated GPU",
            "major": self.architecture // 10,
            "minor": self.architecture % 10,
            "multiProcessorCount": self.processors,
        }

    def _malloc(self, size):
        if size > self.memory - self.allocated():
            raise CUDARuntimeError(2)
        self.buffers.add(buffer := Buffer(size, self.current()))
        return buffer.ptr

    def _free(self, ptr):
        [buffer] = [each for each in list(self.buffers) if each.ptr == ptr]
        self.buffers.remove(buffer)

    def _clear(self, ptr, value, size, stream):
        if not stream:
            raise KernelFault("the default stream is not ordered with a non-blocking stream")
        self.check_buffer(ptr, size)
        ctypes.memset(ptr, value, size)

    def _copy(self, dst, src, size, kind, stream):
        if not stream:
            raise KernelFault("a copy on the default stream is not ordered with a non-blocking stream")
        self.check_buffer({1: dst, 2: src}[kind], size)
        (self.uploads if kind == 1 else self.downloads).append(size)
        self._thread.copying = True
        ctypes.memmove(dst, src, size)


class Buffer:
    def __init__(self, size, device_id):
        self._bytes = np.full(size, 0xA5, np.uint8)  # From malloc, so AddressSanitizer guards its ends.
        self.ptr, self.size, self.device_id = self._bytes.ctypes.data, size, device_id


class DeviceArray:
    def __init__(self, gpu, values):
        self._values, whole = values, values if values.base is None else values.base
        address = gpu.cupy.cuda.runtime.malloc(whole.nbytes)
        ctypes.memmove(address, whole.ctypes.data, whole.nbytes)
        data = address + values.ctypes.data - whole.ctypes.data, False
        self.__cuda_array_interface__ = values.__array_interface__ | {"data": data, "stream": 1}

    def __array__(self, *args, **kwargs):
        raise TypeError("Implicit conversion to a NumPy array is not allowed.")

    def get(self):
        return self._values.copy()


class Stream:
    def __init__(self, null=False, non_blocking=False):
        self.ptr = id(self)
        self.device_id = self.gpu.current()

    def synchronize(self):
        self.gpu._thread.copying = False


class Event:
    def __init__(self, block=False, disable_timing=False):
        self._device = self.gpu.current()

    def record(self, stream=None):
        self.gpu.check_current(self._device)
        self.gpu.check_current(stream.device_id)

    def synchronize(self):
        """Everything has run already."""


class RawKernel:
    def __init__(self, code, name, options=()):
        self.code, self.name, self.options = code, name, options

    def __call__(self, grid, block, args, *, shared_mem=0, stream=None):
        gpu, (blocks,), (threads,) = self.gpu, grid, block
        gpu.check_current(stream.device_id)
        if getattr(gpu._thread, "copying", False):
            raise KernelFault("nothing waited for a copy, whose source may be gone by now")
        if blocks >= 2**31 or threads > 1024 or shared_mem > 48 * 1024:
            raise CUDADriverError(1)
        gpu.lives[gpu.current()] = gpu.lives.get(gpu.current(), math.inf) - 1
        if gpu.lives[gpu.current()] < 0:
            raise CUDADriverError(700)
        if threads % 32:
            raise KernelFault("the last warp is not whole")
        module = machine.load(self.code, self.options)
        blocks = max(1, blocks)  # As CuPy does.
        record = module.run(self.name, args, blocks, threads, shared_mem, gpu.order, gpu.trace)
        gpu.launches.append(record._replace(device=gpu.current()))
