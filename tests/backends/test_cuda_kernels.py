"""The kernels, without a GPU: through the real compiler, and in the emulator under harsh conditions."""

import re
import shutil
from importlib.util import find_spec

import numpy as np
import pytest

from dltm_gpu.backends.cuda import engine, program, structs
from dltm_gpu.backends.protocol import batch_of
from dltm_gpu.model.graph import graph_from_arcs
from dltm_gpu.search.annealing import protocol as annealing
from dltm_gpu.search.breeding.protocol import MOVE, STANDING
from tests.backends.cases import CASES, path_through, solved
from tests.backends.cuda_variants import VARIANTS, counts_on
from tests.emulator.fixtures import require
from tests.emulator.machine import dtype_of, sanitizer_library, signatures
from tests.emulator.nvrtc import ARCHITECTURES, compile_for
from tests.emulator.sanitized import run_sanitized

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_kernels_compile_cleanly_without_spills(architecture):
    require(find_spec("cupy"), "the cuda12 or cuda13 extra")
    compiled = compile_for(architecture)
    assert "warning" not in compiled.log
    assert set(compiled.kernels) == set(program.KERNELS)
    assert not re.findall(r"\b(?:atom|red)\.shared\S*64\b", compiled.ptx)  # These would spin.
    source = program.source()
    for kernel, usage in compiled.kernels.items():
        assert (usage.spilled_bytes, usage.stack_bytes, usage.static_shared_bytes) == (0, 0, 0)
        assert usage.registers <= 128
        sizes = re.findall(rf"\.param \.align [48] \.b8 {kernel}_param_\d\[(\d+)\]", compiled.ptx)
        kinds = [dtype_of(kind, source) for kind in signatures(source)[kernel]]
        assert sizes == [str(kind.itemsize) for kind in kinds if kind.names]


def test_floats_are_rounded_as_on_the_cpu():
    require(find_spec("cupy"), "the cuda12 or cuda13 extra")
    source = 'extern "C" __global__ void rounded(float* x) { x[0] = sqrtf(x[1] * x[2] + x[3]) / x[4]; }'
    operations = re.findall(r"\b(\w+)\.rn\.ftz\.f32", compile_for(ARCHITECTURES[0], source).ptx)
    assert operations == ["mul", "add", "sqrt", "div"]


@pytest.mark.parametrize(
    ("name", "struct"),
    [
        *(("Control", structs.CONTROL), ("World", structs.WORLD), ("Standing", STANDING), ("Move", MOVE)),
        *(("Status", annealing.STATUS), ("Proposal", annealing.MOVE), ("Agenda", structs.AGENDA)),
        *(("Exchange", structs.EXCHANGE), ("Making", structs.PROGRESS_OF_MAKING)),
    ],
)
def test_the_structs_in_memory_are_the_kernels_own(name, struct):
    assert dtype_of(name, program.source(), MOST_ENTRANTS=annealing.MOST_ENTRANTS) == struct


def test_kernels_are_found_inside_an_installed_package(tmp_path, monkeypatch):
    in_clone = program.source()
    shutil.copytree(program.kernel_folder(), tmp_path / "dltm_gpu/kernels")
    monkeypatch.setattr(program, "__file__", str(tmp_path / "dltm_gpu/backends/cuda/program.py"))
    assert program.kernel_folder() == (tmp_path / "dltm_gpu/kernels").resolve()
    assert program.source() == in_clone
    assert in_clone.isascii()
    assert "#include" not in in_clone


@pytest.mark.parametrize("order", ["backward", "shuffled"])
@pytest.mark.parametrize("variant", VARIANTS)
def test_thread_order_changes_nothing(emulated_gpu, variant, order):
    emulated_gpu.order = order
    for name in CASES:
        graph, batch, expected = solved(name)
        assert counts_on(variant, graph, batch) == expected, name


@pytest.mark.parametrize("batch", [batch_of([0], [[]]), batch_of([], [[0]])], ids=["parent", "child"])
def test_a_long_cascade_is_cut_into_short_launches(emulated_gpu, monkeypatch, batch):
    monkeypatch.setattr(engine, "CYCLES", 400_000)  # The emulator's clock gives a barrier 1000.
    assert counts_on("small", path_through(np.arange(1000)), batch) == [1000]
    assert len(emulated_gpu.launches) >= 10
    assert max(launch.barriers for launch in emulated_gpu.launches) < 420


def test_a_wide_round_is_cut_into_short_launches(emulated_gpu, monkeypatch):
    monkeypatch.setattr(engine, "CYCLES", 0)
    graph = graph_from_arcs(range(3000), range(3000, 6000), np.ones(3000), np.ones(6000))._replace(deadline=1)
    assert counts_on("small", graph, batch_of(range(3000), [[]])) == [6000]
    _, *advancing = [
        launch.work.sum() for launch in emulated_gpu.launches if launch.kernel == "spread_parents"
    ]
    assert max(advancing) < sum(advancing) / 10


def path_beside_a_hub(length):
    """One child walks a path, all of which points at a hub that the other child has nearly tipped."""
    order = np.random.default_rng(0).permutation(length)
    graph = graph_from_arcs(
        [*order[:-1], *order, length + 1],
        [*order[1:], *[length] * (length + 1)],
        [1] * (2 * length - 1) + [length],
        [1] * length + [length + 1, 1],
    )
    return graph, batch_of([], [order[:1], [length + 1]]), [length, 1]


def test_work_is_linear_on_a_path_beside_a_hub(emulated_gpu):
    emulated_gpu.trace = True
    graph, batch, expected = path_beside_a_hub(2000)
    assert counts_on("small", graph, batch) == expected
    assert sum(len(launch.loads) for launch in emulated_gpu.launches) < 12 * (graph.n + len(graph.in_tail))


def test_a_hubs_arcs_are_spread_over_the_block(emulated_gpu):
    emulated_gpu.trace = True
    graph, batch, _ = solved("hub_of_10000_arcs_each_way")
    counts_on("small", graph, batch)
    launch = emulated_gpu.launches[-1]
    for direction in "in_arcs", "out_arcs":
        offsets = launch.loads["address"] - launch.arguments[0][direction]
        of_the_hub = launch.loads["thread"][offsets < 8 * 10_000]  # The hub is vertex 0.
        assert len(of_the_hub) >= 10_000
        assert np.bincount(of_the_hub).max() < 1.1 * len(of_the_hub) / launch.threads


@pytest.fixture
def sanitizer(emulated_gpu):
    require(sanitizer_library("asan"), "AddressSanitizer for g++")


def test_kernels_pass_under_the_sanitizers(sanitizer):
    done = run_sanitized()
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.splitlines() == [f"{name} True" for name in (*CASES, "all other kernels")]


def test_the_sanitizer_catches_a_write_past_a_buffer(sanitizer):
    done = run_sanitized("vertex < network.n; vertex += crew", "vertex <= network.n; vertex += crew")
    assert done.returncode != 0
    assert "AddressSanitizer: heap-buffer-overflow" in done.stderr


# Each keeps within its buffers, so it is safe to run in this process.
BREAKAGES = {
    "a thread misses the threshold itself": ("sums[bit] >= bar", "sums[bit] > bar"),
    "a warp misses the threshold itself": ("weight >= threshold", "weight > threshold"),
    "a block skips arcs": ("warp() * LANES, blockDim.x)", "warp() * LANES, 2 * blockDim.x)"),
    "a vertex leans on a later one": ("round_of(tail) < before", "round_of(tail) <= before"),
    "a group leaves its traces": ("group.changes()[vertex] = group.spare()", "group.spare()"),
}


@pytest.mark.parametrize("breakage", BREAKAGES)
def test_breaking_a_kernel_fails_a_case(emulated_gpu, monkeypatch, breakage):
    old, new = BREAKAGES[breakage]
    source = program.source()
    assert source.count(old) == 1
    monkeypatch.setattr(program, "source", lambda: source.replace(old, new))
    cases = map(solved, CASES)
    assert any(counts_on("small", graph, batch) != expected for graph, batch, expected in cases)
