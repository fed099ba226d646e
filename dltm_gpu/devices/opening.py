"""From a backend's name to a backend."""

import os

from dltm_gpu.backends import BACKENDS
from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.fallback import Fallback
from dltm_gpu.backends.protocol import Backend
from dltm_gpu.backends.reference import NumpyBackend
from dltm_gpu.backends.team import Team
from dltm_gpu.base.checks import check_choice
from dltm_gpu.base.errors import BackendError
from dltm_gpu.devices.diagnosis import device_count, has_driver, is_loaded, is_yet_to_compile, open_cuda
from dltm_gpu.model.graph import Graph

LOADING_SECONDS, COMPILING_SECONDS = 2.0, 12.0
"""About what loading CuPy and testing a GPU take, and what NVRTC adds at first use. For less work than that,
"auto" leaves the GPU alone."""
TRIES_THE_CPU = True
"""Whether "auto" sees which is faster, where a GPU would take the place of the cores."""
READS_A_SECOND = 2e10
"""Of one core, in cascades times their network's vertices and arcs."""

_seconds_spared = 0.0


def open_backend(name: str, graph: Graph, threads: int, cascades: float = float("inf")) -> Backend:
    """For about so many cascades. Small jobs add up, until loading the GPU pays.

    With "auto" the CPU takes over from a GPU that fails later on.
    """
    global _seconds_spared
    check_choice("backend", name, BACKENDS)
    if name in ("cpu", "numpy"):
        return _on_the_host(name, graph, threads)
    if name == "cuda":
        return open_cuda(graph)
    seconds = _seconds_spared + cascades * graph.elements / READS_A_SECOND / threads
    if not is_loaded() and (seconds < LOADING_SECONDS or _waits_for_nvrtc(seconds)):
        _seconds_spared = seconds
        return CpuBackend(graph, threads)
    try:
        return Fallback(open_cuda(graph), graph, threads, TRIES_THE_CPU)
    except BackendError:
        return _without_a_gpu(graph, threads)


def open_for_search(name: str, graph: Graph, threads: int, seconds: float) -> Backend:
    """Every GPU that works, with the CPU to take over. Small jobs do not add up, so that runs repeat."""
    if name in ("cpu", "numpy"):
        return _on_the_host(name, graph, threads)
    if name == "auto" and seconds < LOADING_SECONDS and has_driver():
        return CpuBackend(graph, threads)
    if name == "auto" and _waits_for_nvrtc(seconds):
        notice = (
            "Using the CPU: compiling for the GPU takes longer than this run. `dltm-gpu doctor` does it once."
        )
        return CpuBackend(graph, threads, (notice,))
    gpus, errors = {}, {}
    for number in range(max(device_count(), 1)):
        try:
            gpu = open_cuda(graph, number)
            gpus[number] = Fallback(gpu, graph, threads, name == "auto" and TRIES_THE_CPU)
        except BackendError as error:
            errors[number] = error
    if not gpus and name == "cuda":
        raise errors[0]
    if not gpus:
        return _without_a_gpu(graph, threads)
    if len(gpus) + len(errors) == 1:
        return gpus[0]
    return Team(gpus, [f"GPU {number} was left out. {error}" for number, error in errors.items()])


def _waits_for_nvrtc(seconds: float) -> bool:
    return seconds < LOADING_SECONDS + COMPILING_SECONDS and is_yet_to_compile()


def _without_a_gpu(graph: Graph, threads: int) -> Backend:
    """A machine that shows no sign of one needs no word about it."""
    notice = "Using the CPU: no GPU can be used here (`dltm-gpu doctor` says why)."
    has_sign = has_driver() or os.path.exists("/dev/nvidiactl")
    return CpuBackend(graph, threads, (notice,) if has_sign else ())


def _on_the_host(name: str, graph: Graph, threads: int) -> Backend:
    return NumpyBackend(graph) if name == "numpy" else CpuBackend(graph, threads)
