"""The real CUDA compiler, which needs no GPU, and what ptxas reports about each kernel."""

import re
from typing import NamedTuple

from dltm_gpu.backends.cuda import program
from dltm_gpu.devices import compiling

ARCHITECTURES = (75, 80, 90, 120)
ADDED_BY_CUPY = ("-ftz=true", "--device-as-default-execution-space")


class Usage(NamedTuple):
    registers: int
    stack_bytes: int
    spilled_bytes: int
    static_shared_bytes: int


class Compiled(NamedTuple):
    log: str
    ptx: str
    kernels: dict[str, Usage]


def compile_for(architecture, source=None):
    from cuda.bindings import nvrtc

    def checked(status, *values):
        if status != nvrtc.nvrtcResult.NVRTC_SUCCESS:
            raise RuntimeError(f"NVRTC failed: {status!r}")
        return values[0] if values else None

    def text(get_size, get):
        buffer = b" " * checked(*get_size(unit))
        checked(*get(unit, buffer))
        return buffer.rstrip(b"\0").decode()

    options = [*compiling.OPTIONS, *ADDED_BY_CUPY, f"-arch=sm_{architecture}", "--ptxas-options=-v"]
    if checked(*nvrtc.nvrtcVersion()) > 12 or nvrtc.nvrtcVersion()[2] >= 9:
        options.append("--no-cache")  # With a driver, NVRTC keeps results, and ptxas then reports nothing.
    unit = checked(*nvrtc.nvrtcCreateProgram((source or program.source()).encode(), b"spread.cu", 0, [], []))
    try:
        (status,) = nvrtc.nvrtcCompileProgram(unit, len(options), [option.encode() for option in options])
        log = text(nvrtc.nvrtcGetProgramLogSize, nvrtc.nvrtcGetProgramLog)
        if status != nvrtc.nvrtcResult.NVRTC_SUCCESS:
            raise RuntimeError(log)
        return Compiled(log, text(nvrtc.nvrtcGetPTXSize, nvrtc.nvrtcGetPTX), _usage(log))
    finally:
        nvrtc.nvrtcDestroyProgram(unit)


def _usage(log):
    kernels = {}
    for report in log.split("Compiling entry function '")[1:]:
        figures = {
            what: int(number) for number, what in re.findall(r"(\d+) (registers|bytes [a-z ]+)", report)
        }
        kernels[report.split("'")[0]] = Usage(
            figures["registers"],
            figures["bytes stack frame"],
            figures["bytes spill stores"] + figures["bytes spill loads"],
            figures.get("bytes smem", 0),
        )
    return kernels
