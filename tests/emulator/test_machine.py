"""The emulator computes what CUDA defines, and objects to what it does not."""

import numpy as np
import pytest

from tests.emulator import machine
from tests.emulator.machine import ORDERS, KernelFault

SOURCE = """
using u32 = unsigned int;
extern "C" __global__ void collectives(u32* out) {
    const u32 me = threadIdx.x;
    out[4 * me] = __ballot_sync(0xffffffffu, me % 3 == 0);
    out[4 * me + 1] = __shfl_sync(0xffffffffu, me, 5);
    out[4 * me + 2] = __shfl_up_sync(0xffffffffu, me, 2);
    out[4 * me + 3] = __shfl_xor_sync(0xffffffffu, me, 4);
}
extern "C" __global__ void neighbours(u32* out) {
    out[threadIdx.x] = threadIdx.x + __any_sync(0xffffffffu, threadIdx.x == 40);
    __syncwarp();
    out[64 + threadIdx.x] = out[threadIdx.x ^ 1];
}
extern "C" __global__ void numbers(u32* out) {
    if (threadIdx.x != 0) return;
    out[0] = out[1] = 9;
    out[2] = atomicMin(out, 4u), out[3] = atomicMin(out, 6u);
    out[4] = atomicCAS(out + 1, 8u, 1u), out[5] = atomicCAS(out + 1, 9u, 2u);
    out[6] = __clz(out[255]), out[7] = __clz(out[0]);
    out[8] = __float_as_uint(sqrtf(__uint_as_float(0x40000000u + out[255])));
}
extern "C" __global__ void arrivals(u32* out) { out[1 + atomicAdd(out, 1u)] = threadIdx.x; }
extern "C" __global__ void early_exit(u32* out) { if (threadIdx.x > 0) __syncthreads(); }
extern "C" __global__ void lone_vote(u32* out) { if (threadIdx.x == 3) __ballot_sync(0xffffffffu, true); }
extern "C" __global__ void partial_mask(u32* out) { __ballot_sync(0xffffu, true); }
extern "C" __global__ void split_barrier(u32* out) {
    if (threadIdx.x < 32) __syncthreads();
    else __syncthreads();
}
extern "C" __global__ void store(u32* out, u32 value) { *out = value; }
"""


@pytest.fixture
def run(emulated_gpu):
    def run(kernel, *more, order="forward"):
        out = np.zeros(256, np.uint32)
        machine.load(SOURCE, ()).run(kernel, (np.uint64(out.ctypes.data), *more), 1, 64, 0, order)
        return out.tolist()

    return run


@pytest.mark.parametrize("order", ORDERS)
def test_warp_operations(run, order):
    votes = [sum(1 << lane for lane in range(32) if (first + lane) % 3 == 0) for first in (0, 32)]
    rows = [(votes[me // 32], me // 32 * 32 + 5, me - 2 * (me % 32 >= 2), me ^ 4) for me in range(64)]
    assert run("collectives", order=order) == [value for row in rows for value in row]


@pytest.mark.parametrize("order", ORDERS)
def test_lanes_see_each_others_writes_after_syncwarp(run, order):
    assert run("neighbours", order=order)[64:128] == [(me ^ 1) + (me >= 32) for me in range(64)]


def test_atomics_and_arithmetic(run):
    assert run("numbers")[:9] == [4, 2, 9, 4, 9, 9, 32, 29, np.sqrt(np.float32(2)).view(np.uint32)]


def test_thread_orders_differ(run):
    forward, backward, shuffled = (run("arrivals", order=order)[1:65] for order in ORDERS)
    assert forward == backward[::-1] == sorted(shuffled) == list(range(64))
    assert shuffled not in (forward, backward)


@pytest.mark.parametrize(
    ("kernel", "message"),
    [
        ("early_exit", "never come"),
        ("lone_vote", "never come"),
        ("partial_mask", "leaves out lanes"),
        ("split_barrier", "different places"),
    ],
)
def test_undefined_behaviour_is_a_fault_and_the_next_launch_works(run, kernel, message):
    with pytest.raises(KernelFault, match=message):
        run(kernel)
    assert run("arrivals")[0] == 64


@pytest.mark.parametrize("arguments", [(7,), (np.int32(7),), (), (np.array([7, 7], np.uint32),)])
def test_arguments_must_match_the_signature(run, arguments):
    assert run("store", np.uint32(7))[0] == 7
    with pytest.raises(KernelFault, match="store takes"):
        run("store", *arguments)
