"""Φ for a batch of seed sets, on three backends with identical results. A backend knows no search."""

from dltm_gpu.backends.protocol import Backend
from dltm_gpu.errors import BackendError
from dltm_gpu.graph import Graph
from dltm_gpu.options import BACKENDS, check_choice


def open_backend(name: str, graph: Graph, threads: int) -> tuple[Backend, tuple[str, ...]]:
    """The backend of that name, and a notice if `auto` had to do without a GPU."""
    check_choice("backend", name, BACKENDS)
    notices: tuple[str, ...] = ()
    if name == "numpy":
        from dltm_gpu.backends.reference import NumpyBackend

        return NumpyBackend(graph), notices
    if name != "cpu":
        from dltm_gpu.backends.cuda import open_cuda

        try:
            return open_cuda(graph), notices
        except BackendError:
            if name == "cuda":
                raise
            notices = ("Using the CPU: no GPU can be used here (`dltm-gpu doctor` says why).",)
    from dltm_gpu.backends.cpu import CpuBackend

    return CpuBackend(graph, threads), notices
