"""Runs kernels in a process that has ThreadSanitizer loaded. ordering.h says what counts as a race."""

import sys
from contextlib import closing
from functools import partial
from typing import NamedTuple
from unittest import mock

from dltm_gpu.backends.cuda import program
from dltm_gpu.backends.cuda.launcher import CudaBackend
from dltm_gpu.base.halt import new_halt
from dltm_gpu.devices import compiling, self_test
from dltm_gpu.model.graph import indices
from dltm_gpu.search.messages.cuda import CudaMessenger
from tests.backends import test_annealing, test_breeding, test_messages
from tests.backends.cases import solved
from tests.backends.cuda_variants import counts_on, open_variant
from tests.emulator.gpu import EmulatedGpu
from tests.emulator.machine import run_preloaded


def self_tests():
    device = compiling.untested_device()
    for case in self_test.cases():
        with closing(CudaBackend(case.graph, device, cycles=0, large=case.large)) as backend:
            case.outcome(backend)


def batch(name, variant):
    graph, children, _ = solved(name)
    counts_on(variant, graph, children)


def generations(kind):
    problem, spec, _ = test_breeding.case(kind)
    with closing(open_variant("large", problem.graph)) as backend:
        test_breeding.bred(backend, spec)


def steps(kind):
    problem, seeds, landscape = test_annealing.case(kind)
    short = landscape._replace(width=min(landscape.width, 20), worlds=min(landscape.worlds, 3))
    with closing(open_variant("small", problem.graph)) as backend:
        test_annealing.annealed(backend, problem, seeds, short, ((2, 0.3),))


def sweep(shape):
    wiring, fields, _ = test_messages.case(shape, 2)
    CudaMessenger(wiring, fields, compiling.untested_device()).sweep(indices([0, 0]), 0, 1, new_halt())


WORKLOADS = {
    "self-test": self_tests,
    "full groups": partial(batch, "cumulative_prefixes", "small"),
    "many blocks": partial(batch, "swaps_of_a_parent", "large"),
    "generations": partial(generations, "deadline"),
    "steps": partial(steps, "coverage and costs"),
    "steps in worlds": partial(steps, "draws, budget and deadline"),
    "steps among traits": partial(steps, "draws and traits"),
    "hubs' messages": partial(sweep, "weighted hubs"),
}
"""Each launches kernels on the emulated GPU. Together they must take all kernels."""


class Control(NamedTuple):
    """With `old` replaced by `new` in the kernels' source, the workload must have a race."""

    workload: str
    old: str
    new: str = ""


CONTROLS = {
    "a block arrives without a fence": Control(
        "many blocks", "__threadfence();\n    __syncthreads();", "__syncthreads();"
    ),
    "words are written while others read them": Control("full groups", "__syncthreads();  // No word", "//"),
    "ranks are written while others read them": Control(
        "steps in worlds", "__syncthreads();  // No rank", "//"
    ),
}


def run_watched(control=None):
    """All workloads, or that of a control. The first race ends the process."""
    return run_preloaded("tsan", "-m", __name__, *([control] if control else []))


def main(control=None):
    source, options, names = program.source(), compiling.OPTIONS, list(WORKLOADS)
    if control:
        workload, old, new = CONTROLS[control]
        assert source.count(old) == 1
        source, names = source.replace(old, new), [workload]
        options += ("-O0",)  # It ends early, so most of its time is for compiling.
    gpu = EmulatedGpu(processors=1)
    with (
        gpu.installed(),
        mock.patch.object(program, "source", return_value=source),
        mock.patch.object(compiling, "OPTIONS", options),
    ):
        for name in names:
            WORKLOADS[name]()
    print(*sorted({launch.kernel for launch in gpu.launches if launch.work.any()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
