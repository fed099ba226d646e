"""No kernel has a race, and one would be found."""

import re

import pytest

from dltm_gpu.backends.cuda import program
from tests.emulator.fixtures import require
from tests.emulator.machine import has_compiler, run_preloaded, sanitizer_library
from tests.emulator.races import CONTROLS, run_watched

pytestmark = pytest.mark.slow

ME = "const unsigned me = 64 * blockIdx.x + threadIdx.x;"
WRITE, READ = "out[me] = 1;", "out[256 + me] = out[me ^ {}];"
HAND_OVER = (
    "out[me] = 1; {} if (threadIdx.x == 0 && atomicAdd(out + 128, 1u)) {{ {} out[129] = out[me ^ 65]; }}"
)
FENCE, BARRIER = "__threadfence();", "__syncthreads();"
ORDERED = {
    "barrier": WRITE + BARRIER + READ.format(32),
    "syncwarp": WRITE + "__syncwarp();" + READ.format(1),
    "atomics": "atomicAdd(out, 1u), atomicMin(out, me), atomicCAS(out, 0u, me);",
    "fences": HAND_OVER.format(FENCE + BARRIER, FENCE),
    "own_shared_memory": "shared_memory[threadIdx.x] = 1;",
}
RACING = {
    "barrier_of_another_block": WRITE + BARRIER + READ.format(64),
    "syncwarp_of_another_warp": WRITE + "__syncwarp();" + READ.format(32),
    "shuffle": WRITE + "__shfl_sync(~0u, me, 0);" + READ.format(1),
    "ballot": WRITE + "__ballot_sync(~0u, true);" + READ.format(1),
    "atomic_beside_a_load": "if (me) atomicAdd(out, 1u); else out[8] = *out;",
    "no_release": HAND_OVER.format(BARRIER, FENCE),
    "no_acquire": HAND_OVER.format(FENCE + BARRIER, ""),
    "fence_of_another_thread": HAND_OVER.format(FENCE, FENCE),
    "fence_too_early": FENCE + HAND_OVER.format(BARRIER, FENCE),
    "shared_word": "shared_memory[0] = me;",
}
LAUNCH_EACH_TWICE = """
import sys, numpy as np
from tests.emulator.machine import load
module = load(sys.argv[1], ())
for name, out in zip(module.parameters, np.zeros((len(module.parameters), 512), np.uint32)):
    for order in "forward", "backward":
        out[128] = 0
        module.run(name, (np.uint64(out.ctypes.data),), 2, 64, 512, order)
"""


@pytest.fixture(autouse=True)
def sanitizer():
    require(has_compiler() and sanitizer_library("tsan"), "ThreadSanitizer for g++")


def test_only_what_cuda_orders_is_ordered():
    source = "extern unsigned long long shared_memory[];\n" + "\n".join(
        f'extern "C" __global__ void {name}(unsigned* out) {{ {ME} {body} }}'
        for name, body in (ORDERED | RACING).items()
    )
    done = run_preloaded("tsan", "-c", LAUNCH_EACH_TWICE, source, halt=False)
    assert set(re.findall(r"#\d+ enter_(\w+)", done.stderr)) == set(RACING), done.stderr


def test_the_kernels_have_no_race():
    done = run_watched()
    assert done.returncode == 0, done.stderr
    assert set(done.stdout.split()) == set(program.KERNELS)


@pytest.mark.parametrize("control", CONTROLS)
def test_a_race_is_caught(control):
    assert "ThreadSanitizer: data race" in run_watched(control).stderr
