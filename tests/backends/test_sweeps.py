"""What the conformance tests leave open about the `cpu` backend."""

import os
import platform
import subprocess
import sys

import llvmlite.binding as llvm
import numba
import numpy as np
import pytest

from dltm_gpu.backends import lanes
from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.protocol import batch_of
from dltm_gpu.model.graph import graph_from_arcs


def test_a_hub_beside_a_long_path_in_any_order():
    """Summing the hub anew at each step would read 10¹¹ arcs."""
    n = 300_000
    path = np.random.default_rng(1).permutation(n)
    tails, heads = np.r_[path[:-1], path], np.r_[path[1:], np.full(n, n)]
    graph = graph_from_arcs(tails, heads, np.ones(2 * n - 1), np.r_[np.ones(n), n])
    batch = batch_of(path[:1], [[], [path[0], path[1]], [path[0]]])
    assert CpuBackend(graph, 1).spread(batch).tolist() == [n + 1, n - 1, 0]
    assert CpuBackend(graph, 1).spread(batch_of([], [path[:1], path[1:2]])).tolist() == [n + 1, n - 1]


@pytest.mark.parametrize(
    ("triple", "processor", "register"),
    [
        ("x86_64-linux-gnu", "znver4", "zmm"),
        ("x86_64-linux-gnu", "haswell", "ymm"),
        ("aarch64-linux-gnu", "neoverse-n1", ".4s"),
    ],
)
def test_the_lanes_become_vector_code(triple, processor, register):
    @numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)
    def tipped(words, weights):
        sums = lanes.zeros()
        for arc in range(len(words)):
            sums = lanes.add_where(sums, words[arc], weights[arc])
        return lanes.at_least(sums, weights[0])

    tipped.compile("(uint64[::1], int32[::1])")
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        machine = llvm.Target.from_triple(triple).create_target_machine(cpu=processor)
    except RuntimeError:
        pytest.skip(f"this LLVM has no target {triple}")
    module = llvm.parse_assembly(tipped.inspect_llvm(tipped.signatures[0]))
    module.triple, module.data_layout = triple, str(machine.target_data)
    assert any("add" in line and register in line for line in machine.emit_assembly(module).splitlines())


@pytest.mark.skipif(platform.machine() != "x86_64", reason="needs an x86 processor")
@pytest.mark.slow
def test_it_runs_without_avx512(tmp_path):
    program = """
import numpy as np, dltm_gpu as dltm
network = dltm.generate(vertices=200, degree=20, weights="random:1:100", thresholds=0.3)
sets = np.random.default_rng(1).random((100, 200)) < 0.1
assert (dltm.evaluate(network, sets, backend="cpu") == dltm.evaluate(network, sets, backend="numpy")).all()
"""
    haswell = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2", "NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", program], env=os.environ | haswell, check=True)
