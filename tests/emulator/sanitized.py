"""Runs the hard cases through the launcher in a process that has AddressSanitizer loaded."""

import sys
from contextlib import closing
from unittest import mock

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.cuda import engine, program
from dltm_gpu.backends.cuda.device import Device
from dltm_gpu.devices import compiling
from dltm_gpu.devices.self_test import failing_kernels
from dltm_gpu.search.messages.cuda import CudaMessenger
from tests.backends import test_annealing, test_breeding, test_messages
from tests.backends.cases import CASES, draws_about, sampled_counts, solved
from tests.backends.cuda_variants import VARIANTS, counts_on, open_variant
from tests.emulator.gpu import EmulatedGpu
from tests.emulator.machine import run_preloaded


def run_sanitized(*replacement):
    """Runs `main` under the sanitizers, with one piece of the kernels' source replaced if two are given."""
    return run_preloaded("asan", "-m", __name__, *replacement)


def main(old="", new=""):
    source = program.source().replace(old, new)
    with (
        EmulatedGpu(order="shuffled").installed(),
        mock.patch.object(program, "source", return_value=source),
        mock.patch.object(Device, "allocate_zeros", _allocate_apart),
    ):
        for name in CASES:
            graph, batch, expected = solved(name)
            # The kernels pause now and then, so that saving and restoring are watched too.
            with mock.patch.object(engine, "CYCLES", 50_000):
                right = all(counts_on(variant, graph, batch) == expected for variant in VARIANTS)
                print(name, right and _samples_rightly(graph, batch.part(0, 1)))
        others = not failing_kernels(_device()), _passes_messages(), _breeds(), _anneals()
        print("all other kernels", all(others))


def _allocate_apart(device, sizes):
    """So that each buffer's ends are guarded."""
    buffers = {name: device.allocate(size) for name, size in sizes.items()}
    for buffer in buffers.values():
        device.clear(buffer.ptr, buffer.size)
    return buffers, {name: buffer.ptr for name, buffer in buffers.items()}


def _device():
    return compiling.untested_device()


def _passes_messages():
    cases = (test_messages.case(shape, 2) for shape in ("weighted", "weighted hubs"))
    return all(
        test_messages.beliefs_of(CudaMessenger(wiring, fields, _device())) == expected
        for wiring, fields, expected in cases
    )


def _breeds():
    for kind in "coverage", "costs and values", "deadline":
        problem, spec, expected = test_breeding.case(kind)
        with closing(open_variant("large", problem.graph)) as backend:
            if test_breeding.bred(backend, spec) != expected:
                return False
    return True


def _anneals():
    for kind in "everyone", "deadline and hubs", "draws and traits":
        short = *test_annealing.case(kind), ((2, 0.3),)
        graph = short[0].graph
        with closing(open_variant("small", graph)) as backend:
            if test_annealing.annealed(backend, *short) != test_annealing.annealed(
                CpuBackend(graph, 1), *short
            ):
                return False
    return True


def _samples_rightly(graph, batch):
    draws = draws_about(graph, 0.3, 32, has_traits=graph.n % 2)
    with closing(open_variant("small", graph)) as backend:
        return backend.sample(batch, draws).tolist() == sampled_counts(graph, batch, draws)


if __name__ == "__main__":
    main(*sys.argv[1:])
