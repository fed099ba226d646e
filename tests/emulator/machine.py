"""Compiles unchanged CUDA source with g++ and runs its kernels on fibers."""

import ctypes
import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

HERE = Path(__file__).parent
ORDERS = ("forward", "backward", "shuffled")
LOAD = np.dtype([("address", np.uint64), ("thread", np.uint32), ("meeting", np.uint32)])
SCALARS = {"int": "i4", "u32": "u4", "i64": "i8", "u64": "u8", "float": "f4", "double": "f8"}

SANITIZER_FLAGS = {
    "asan": ("-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-g"),
    "tsan": ("-fsanitize=thread", "-DWATCH_RACES", "-g1"),
}
SANITIZER_OPTIONS = {
    "ASAN_OPTIONS": "detect_leaks=0",
    # Only the kernels' own accesses count, and not those of the C library for Python or for the emulator.
    "TSAN_OPTIONS": "ignore_interceptors_accesses=1",
}
SANITIZER = next((name for name in SANITIZER_FLAGS if f"lib{name}" in os.environ.get("LD_PRELOAD", "")), "")
# Fortified jumps and shadow stacks both refuse a jump to another stack.
FLAGS = ("-std=c++17", "-O1", "-fPIC", "-fno-strict-aliasing", "-U_FORTIFY_SOURCE", "-fcf-protection=none")
FOR_GCC = {"--fmad=false": "-ffp-contract=off"}

SHARED_BUILD = "DLTM_EMULATOR_BUILD"
"""It may name a folder in which processes that follow each other share what they compile."""
_BUILD = tempfile.TemporaryDirectory(prefix="dltm-emulator-")
_ONE_AT_A_TIME = threading.RLock()


class KernelFault(AssertionError):
    """A kernel or its launch did what CUDA leaves undefined."""


class Launch(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_void_p) for name in ("kernel", "arguments")),
        *((name, ctypes.c_uint) for name in ("blocks", "threads", "shared_bytes", "order")),
        ("trace", ctypes.c_bool),
        *((name, ctypes.c_uint64) for name in ("barriers", "warp_operations", "clock_reads", "load_count")),
        *((name, ctypes.c_void_p) for name in ("loads", "work")),
    )


class Record(NamedTuple):
    """What one launch did."""

    kernel: str
    arguments: tuple
    blocks: int
    threads: int
    shared_bytes: int
    barriers: int
    warp_operations: int
    clock_reads: int
    loads: np.ndarray
    """Every `__ldg`, if they were traced."""
    work: np.ndarray
    """For each block, its loads and atomics."""
    device: int = 0


def signatures(source):
    """For each kernel, its parameters' C++ types."""
    kernels = re.findall(
        r'extern "C" __global__ void\s+(?:__launch_bounds__\(.*?\)\s+)?(\w+)\((.*?)\)', source
    )
    return {name: [part.rsplit(None, 1)[0].strip() for part in text.split(",")] for name, text in kernels}


def dtype_of(declared, source, **lengths):
    """The NumPy type, with field names, that has a C++ type's layout. `lengths` are those of its arrays."""
    if declared.endswith("*"):
        return np.dtype(np.uint64)
    if declared in SCALARS:
        return np.dtype(SCALARS[declared])
    body = re.search(rf"struct {declared} {{(.*?)}};", re.sub("//.*", "", source), re.DOTALL)[1]
    fields = re.findall(r"(\S[^;]*?)\s+(\w+)(?:\[(\w+)\])?;", body)
    shapes = {size: int(lengths.get(size, size)) if size else () for *_, size in fields}
    return np.dtype([(name, dtype_of(kind, source), shapes[size]) for kind, name, size in fields], align=True)


class Module:
    def __init__(self, source, options):
        self.parameters = {
            name: [dtype_of(kind, source) for kind in kinds] for name, kinds in signatures(source).items()
        }
        name = hashlib.sha256(repr((source, options)).encode()).hexdigest()
        library = Path(os.environ.get(SHARED_BUILD) or _BUILD.name, f"{name}.so")
        if not library.exists():
            text = library.with_suffix(".cpp")
            text.write_text(f'#include "cuda.h"\n#line 1\n{source}\n{_entries(source)}')
            options = [FOR_GCC.get(option, option) for option in options]
            _compile(*options, "-shared", text, _fibers(), "-ldl", "-o", library)
        self._library = ctypes.CDLL(str(library))
        self._library.emulate.restype = ctypes.c_char_p

    def run(self, name, arguments, blocks, threads, shared_bytes, order="forward", trace=False):
        # As RawKernel does, this takes a Python int for 64 bits. Unlike it, this then looks at the signature.
        arguments = tuple(np.array(argument) for argument in arguments)
        given = [argument.dtype for argument in arguments]
        if given != self.parameters[name] or any(argument.size != 1 for argument in arguments):
            raise KernelFault(f"{name} takes {self.parameters[name]}, not {given}")
        pointers = (ctypes.c_void_p * len(arguments))(*(argument.ctypes.data for argument in arguments))
        entry = ctypes.cast(self._library[f"enter_{name}"], ctypes.c_void_p)
        launch = Launch(entry, ctypes.addressof(pointers), blocks, threads, shared_bytes, ORDERS.index(order))
        work = np.zeros(blocks, np.uint64)
        launch.trace, launch.work = trace, work.ctypes.data
        with _ONE_AT_A_TIME:
            if failure := self._library.emulate(ctypes.byref(launch)):
                raise KernelFault(f"{name}: {failure.decode()}")
            loads = np.frombuffer(ctypes.string_at(launch.loads, launch.load_count * LOAD.itemsize), LOAD)
        counts = launch.barriers, launch.warp_operations, launch.clock_reads
        return Record(name, arguments, blocks, threads, shared_bytes, *counts, loads, work)


def load(source, options):
    with _ONE_AT_A_TIME:
        return _load(source, options)


_load = cache(Module)


def has_compiler():
    return shutil.which("g++") is not None


def sanitizer_library(name):
    found = subprocess.run(["g++", f"-print-file-name=lib{name}.so"], capture_output=True, text=True).stdout
    return Path(found.strip()) if Path(found.strip()).is_absolute() else None


def run_preloaded(sanitizer, *arguments, halt=True):
    """Runs Python with that sanitizer loaded. Kernels are then compiled for it."""
    # The C++ library must be there from the start for the sanitizer to intercept exceptions.
    preload = {"LD_PRELOAD": f"{sanitizer_library(sanitizer)} libstdc++.so.6"}
    options = {name: f"{own} halt_on_error={halt:d}" for name, own in SANITIZER_OPTIONS.items()}
    return subprocess.run(
        [sys.executable, *arguments],
        cwd=HERE.parents[1],
        env=os.environ | options | preload,
        capture_output=True,
        text=True,
        timeout=600,
    )


def _entries(source):
    """For each kernel, a function that takes its arguments as cuLaunchKernel does."""
    return "\n".join(
        f'extern "C" void enter_{name}(void** arguments) {{ {name}('
        + ", ".join(f"*({kind}*)arguments[{position}]" for position, kind in enumerate(kinds))
        + "); }"
        for name, kinds in signatures(source).items()
    )


@cache
def _fibers():
    target = Path(_BUILD.name) / "fibers.o"
    # The scheduler's own state is shared by all threads, and is no race.
    _compile("-O2", "-fno-sanitize=thread", "-c", HERE / "fibers.cpp", "-o", target)
    return target


def _compile(*arguments):
    # Symbolic binding keeps the globals of one module's emulator from standing in for another's.
    command = ["g++", *FLAGS, *SANITIZER_FLAGS.get(SANITIZER, ()), "-Wl,-Bsymbolic", f"-I{HERE}", *arguments]
    environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    if done.returncode:
        raise RuntimeError(f"g++ failed:\n{done.stderr}")
