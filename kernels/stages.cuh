// What all kernels share, and how they hand over to each other without the host.
//
// The work has stages, and each kernel does nothing unless its own has come. The last block of a launch to end
// moves the stage on, unless some block has paused. So the host can queue many launches, of which each is short.

using u8 = unsigned char;
using u32 = unsigned int;
using u64 = unsigned long long;
using i64 = long long;

constexpr u32 LANES = 32;
constexpr u32 ALL = 0xffffffffu;  // Every bit of a word, and every lane of a warp.
constexpr u32 NOBODY = ALL, NEVER = ALL;
constexpr u32 SEED = 1, FREE = 2;  // The bits of a vertex's role.

// An arc is its other end (x) and its weight (y), which one load fetches together.
struct Network {
    const u32* out_start;
    const uint2* out_arcs;
    const u32* in_start;
    const uint2* in_arcs;
    const int* threshold;
    const u64* value;
    u32 n;
    u32 hubs;  // How many vertices have more than WARP_ARCS incoming arcs.
    u32 deadline;
};

// Child i is the parent with flips[starts[i]] … flips[starts[i + 1] - 1] toggled, or else those of a row of masks.
struct Batch {
    const u32* starts;
    const u32* flips;
    const u8* masks;
    i64 row_stride;
    i64 column_stride;
    const u64* worth;  // What each active vertex counts.
    u64* gains;        // Over the parent, for each child. They are added to what is there.
    u32 draw_stride;   // Of the gains.
    u32 size;
    u32 width;  // The children of one group.
    u32 are_prefixes;  // Each child's flips begin with the very first.
    u32 first_draw;
    u32 draws;
};

enum Stage : u32 { PARENTS, SURVEY, PROPOSE, CHILDREN, LINE_UP, DECIDE };

struct Control {
    Batch batch;
    u32 stage;
    u32 after_parents;
    u32 resumes;  // The stage has had a launch already.
    u32 arrived;
    u32 paused;
};

// Its atomics are all of 32 bits: wider ones compile to loops that spin.
extern __shared__ u64 shared_memory[];

template <class Layout>
__device__ __forceinline__ Layout& shared() {
    return *reinterpret_cast<Layout*>(shared_memory);
}

__device__ __forceinline__ u32 lane() { return threadIdx.x % LANES; }
__device__ __forceinline__ u32 warp() { return threadIdx.x / LANES; }
__device__ __forceinline__ u32 warps() { return blockDim.x / LANES; }
__device__ __forceinline__ u32 thread_of_grid() { return blockIdx.x * blockDim.x + threadIdx.x; }
__device__ __forceinline__ u32 threads_of_grid() { return gridDim.x * blockDim.x; }

template <class Sum>
__device__ __forceinline__ Sum sum_of_warp(Sum sum) {
    for (int distance = LANES / 2; distance > 0; distance /= 2) sum += __shfl_xor_sync(ALL, sum, distance);
    return sum;
}

// The whole block calls it. True in thread 0 of the last of `blocks`, which may then read what all have written.
__device__ __forceinline__ bool arrives_last(u32* arrived, u32 blocks) {
    __threadfence();
    __syncthreads();
    if (threadIdx.x != 0 || atomicAdd(arrived, 1u) + 1 < blocks) return false;
    atomicExch(arrived, 0u);
    __threadfence();
    return true;
}

// Every block of the launch calls it, once it has read all that it needs of `control`.
template <class Stages>
__device__ __forceinline__ bool end_stage(Stages& control, bool has_paused, u32 next) {
    if (has_paused && threadIdx.x == 0) atomicOr(&control.paused, 1u);
    if (!arrives_last(&control.arrived, gridDim.x)) return false;
    control.resumes = atomicExch(&control.paused, 0u);
    if (!control.resumes) control.stage = next;
    return true;
}

// Calls visit(vertex) for every `stride`-th flip of a child, from the `first`.
template <class Visit>
__device__ __forceinline__ void for_flips(const Batch& batch, u32 n, u32 child, u32 first, u32 stride, Visit visit) {
    if (batch.masks) {
        const u8* row = batch.masks + child * batch.row_stride;
        for (u32 vertex = first; vertex < n; vertex += stride) {
            if (__ldg(row + vertex * batch.column_stride)) visit(vertex);
        }
        return;
    }
    const u32 end = __ldg(batch.starts + child + 1);
    for (u32 i = (batch.are_prefixes ? 0 : __ldg(batch.starts + child)) + first; i < end; i += stride) {
        const u32 vertex = __ldg(batch.flips + i);
        if (vertex != NOBODY) visit(vertex);
    }
}
