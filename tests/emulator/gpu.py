"""A stand-in for the part of CuPy that dltm_gpu/backends/cuda/device.py uses, with the emulator as its GPU.

It keeps CUDA's rules: each thread has its own current device, memory is finite and starts as rubbish, copies
stay within their buffers, and a block has 48 KB of shared memory. A capture runs nothing, copies its
arguments, and allows no waiting, allocating or loading.
"""

import ctypes
import math
import os
import tempfile
import threading
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from types import SimpleNamespace
from unittest import mock

import numpy as np

from dltm_gpu.backends.cuda import device
from dltm_gpu.devices import diagnosis, opening
from tests.emulator import machine
from tests.emulator.machine import KernelFault

ERRORS = {
    1: "cudaErrorInvalidValue: invalid argument",
    2: "cudaErrorMemoryAllocation: out of memory",
    35: "cudaErrorInsufficientDriver: CUDA driver version is insufficient for CUDA runtime version",
    46: "cudaErrorDevicesUnavailable: CUDA-capable device(s) is/are busy or unavailable",
    100: "cudaErrorNoDevice: no CUDA-capable device is detected",
    700: "cudaErrorIllegalAddress: an illegal memory access was encountered",
    900: "cudaErrorStreamCaptureUnsupported: operation not permitted when stream is capturing",
    901: "cudaErrorStreamCaptureInvalidated: operation failed due to a previous error during capture",
}
NON_BLOCKING, RELAXED = 1, 2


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
    replays: list = field(default_factory=list)
    """The nodes of each graph that was launched."""
    synchronized: list = field(default_factory=list)
    contexts: set = field(default_factory=set)
    buffers: set = field(default_factory=set)
    handles: dict = field(default_factory=dict)
    """The streams, events and graphs that exist."""

    def __post_init__(self):
        self._thread = threading.local()
        self._numbers = count(1)
        self.lives = {}
        self.cupy = self._module()

    @contextmanager
    def installed(self):
        with (
            tempfile.TemporaryDirectory() as cache,
            mock.patch.object(device, "import_cupy", return_value=self.cupy),
            mock.patch.object(diagnosis, "driver_major", side_effect=lambda: self.driver_version // 1000),
            mock.patch.object(diagnosis, "has_headers", side_effect=lambda: self.has_headers),
            mock.patch.dict(diagnosis._tested, clear=True),
            mock.patch.multiple(opening, LOADING_SECONDS=0, COMPILING_SECONDS=0, TRIES_THE_CPU=False),
            mock.patch.dict(os.environ, CUPY_CACHE_DIR=cache),
        ):
            yield self

    def forget_history(self):
        for history in self.launches, self.uploads, self.downloads, self.replays:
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
            deviceSynchronize=self._synchronize_device,
            pointerGetAttributes=lambda ptr: SimpleNamespace(device=self._buffer_at(ptr, 1).device_id),
            streamNonBlocking=NON_BLOCKING,
            streamCreateWithFlags=lambda flags: self._create(Queue, flags),
            streamSynchronize=self._synchronize_stream,
            streamDestroy=partial(self._destroy, Queue),
            eventBlockingSync=1,
            eventDisableTiming=2,
            eventCreateWithFlags=lambda flags: self._create(Event),
            eventRecord=self._record_event,
            eventSynchronize=self._synchronize_event,
            eventDestroy=partial(self._destroy, Event),
            streamCaptureModeRelaxed=RELAXED,
            streamBeginCapture=self._begin_capture,
            streamEndCapture=self._end_capture,
            graphInstantiate=lambda graph: self._create(Executable, self.find(Graph, graph).nodes),
            graphLaunch=self._launch_graph,
            graphDestroy=partial(self._destroy, Graph),
            graphExecDestroy=partial(self._destroy, Executable),
        )
        cuda = SimpleNamespace(
            runtime=runtime,
            driver=SimpleNamespace(
                CUDADriverError=CUDADriverError,
                ctxGetCurrent=lambda: getattr(self._thread, "context", 0),
                ctxSetCurrent=lambda ctx: setattr(self._thread, "context", ctx),
            ),
            nvrtc=SimpleNamespace(
                getSupportedArchs=lambda: self.architectures, getVersion=lambda: (self.nvrtc_major, 0)
            ),
            Stream=SimpleNamespace(from_external=Stream),
        )
        return SimpleNamespace(__version__="14.0.0", cuda=cuda, RawKernel=bound(RawKernel))

    def current(self):
        self._count()
        return max(getattr(self._thread, "context", 0) - 1, 0)

    def in_use(self):
        """The current device, for a call that needs a context: a thread without one opens GPU 0's."""
        self._set_device(self.current())
        return self.current()

    def check_current(self, owner):
        if owner != self.in_use():
            raise KernelFault(f"device {owner}'s resource is used while device {self.current()} is current")

    def find(self, kind, handle):
        found = self.handles.get(handle)
        if type(found) is not kind:
            raise KernelFault(f"{handle} is no {kind.__name__}")
        self.check_current(found.device_id)
        return found

    def queue(self, stream, work):
        """Does it at once, unless the stream is being captured."""
        capture = self.find(Queue, stream).capture
        if capture is None:
            work()
        elif capture.is_broken:
            raise CUDARuntimeError(901)
        else:
            capture.nodes.append(work)

    def refuse_in_a_capture(self, what, stream=None):
        """Of this thread, or of that stream."""
        if (stream and self.find(Queue, stream).capture) or any(
            capture.thread == threading.get_ident() for capture in self._captures()
        ):
            raise KernelFault(f"{what} inside a capture")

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
        self._thread.context = device + 1
        self.contexts.add(device)

    def _properties(self, device):
        return {
            "name": b"Emulated GPU",
            "major": self.architecture // 10,
            "minor": self.architecture % 10,
            "multiProcessorCount": self.processors,
        }

    def _create(self, kind, *arguments):
        self.handles[handle := next(self._numbers)] = created = kind(*arguments)
        created.device_id = self.in_use()
        return handle

    def _destroy(self, kind, handle):
        self.find(kind, handle)
        del self.handles[handle]

    def _captures(self):
        queues = [each for each in list(self.handles.values()) if isinstance(each, Queue)]
        return [each.capture for each in queues if each.capture and each.device_id == self.current()]

    def _begin_capture(self, stream, mode):
        self.refuse_in_a_capture("capturing", stream)
        self.find(Queue, stream).capture = Capture(threading.get_ident(), mode)

    def _end_capture(self, stream):
        queue = self.find(Queue, stream)
        capture, queue.capture = queue.capture, None
        if capture.is_broken:
            raise CUDARuntimeError(901)
        return self._create(Graph, capture.nodes)

    def _launch_graph(self, executable, stream):
        self.refuse_in_a_capture("replaying", stream)
        nodes = self.find(Executable, executable).nodes
        self.replays.append(len(nodes))
        for node in nodes:
            node()

    def _synchronize_device(self):
        if captures := self._captures():  # Of any thread.
            for capture in captures:
                capture.is_broken = True
            raise CUDARuntimeError(900)
        self.synchronized.append(self.in_use())

    def _synchronize_stream(self, stream):
        self.refuse_in_a_capture("waiting", stream)
        self._thread.copying = False

    def _record_event(self, event, stream):
        self.find(Event, event)
        self.refuse_in_a_capture("waiting", stream)

    def _synchronize_event(self, event):
        """Everything has run already."""
        self.find(Event, event)
        self.refuse_in_a_capture("waiting")

    def _malloc(self, size):
        self.refuse_in_a_capture("allocating")
        if size > self.memory - self.allocated():
            raise CUDARuntimeError(2)
        self.buffers.add(buffer := Buffer(size, self.in_use()))
        return buffer.ptr

    def _free(self, ptr):
        [buffer] = [each for each in list(self.buffers) if each.ptr == ptr]
        self.check_current(buffer.device_id)
        if any(capture.mode != RELAXED for capture in self._captures()):
            self.refuse_in_a_capture("freeing")
        self.buffers.remove(buffer)

    def _clear(self, ptr, value, size, stream):
        def clear():
            self.check_buffer(ptr, size)
            ctypes.memset(ptr, value, size)

        self.queue(stream, clear)

    def _copy(self, dst, src, size, kind, stream):
        self.find(Queue, stream)
        self.refuse_in_a_capture("copying", stream)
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


class Queue:
    """A stream as CUDA has it. The default stream is none: it is not ordered with a non-blocking one."""

    def __init__(self, flags):
        if flags != NON_BLOCKING:
            raise KernelFault("a blocking stream would wait for the caller's work on the default stream")
        self.capture = None


class Stream:
    """CuPy's view of a stream that it does not own."""

    def __init__(self, obj):
        self._owner, (_, self.ptr) = obj, obj.__cuda_stream__()


class Event:
    pass


@dataclass
class Capture:
    thread: int
    mode: int
    nodes: list = field(default_factory=list)
    is_broken: bool = False


@dataclass
class Graph:
    nodes: list


class Executable(Graph):
    pass


class RawKernel:
    def __init__(self, code, name, options=()):
        self.code, self.name, self.options = code, name, options
        self._module = None

    def compile(self, log_stream=None):
        self.gpu.refuse_in_a_capture("loading a kernel")
        self._module = machine.load(self.code, self.options)

    def __call__(self, grid, block, args, *, shared_mem=0, stream=None):
        gpu, (blocks,), (threads,) = self.gpu, grid, block
        if self._module is None:
            self.compile()
        if getattr(gpu._thread, "copying", False):
            raise KernelFault("nothing waited for a copy, whose source may be gone by now")
        if blocks >= 2**31 or threads > 1024 or shared_mem > 48 * 1024:
            raise CUDADriverError(1)
        if threads % 32:
            raise KernelFault("the last warp is not whole")
        blocks = max(1, blocks)  # As CuPy does.
        gpu.queue(stream.ptr, partial(self._run, tuple(map(np.array, args)), blocks, threads, shared_mem))

    def _run(self, *launch):
        gpu = self.gpu
        gpu.lives[gpu.current()] = gpu.lives.get(gpu.current(), math.inf) - 1
        if gpu.lives[gpu.current()] < 0:
            raise CUDADriverError(700)
        record = self._module.run(self.name, *launch, gpu.order, gpu.trace)
        gpu.launches.append(record._replace(device=gpu.current()))
