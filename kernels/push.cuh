// Queues the vertices that a step's gains may activate. The outgoing arcs of all that gained are laid end to
// end and dealt out to the block's threads, so one hub costs the same as many small vertices.

// Adds the warp's gains to the block's lists, which stay sorted by arcs_before.
__device__ __forceinline__ void list_gains(const Network& network, Block& block, const Gain& gain) {
    u32 first_arc = 0, degree = 0;
    if (gain.children != 0) {
        first_arc = __ldg(network.out_start + gain.vertex);
        degree = __ldg(network.out_start + gain.vertex + 1) - first_arc;
    }
    const u32 gainers = __ballot_sync(ALL, degree > 0);
    if (gainers == 0) return;

    u32 arcs_so_far = degree;
    for (u32 distance = 1; distance < LANES; distance *= 2) {
        const u32 earlier = __shfl_up_sync(ALL, arcs_so_far, distance);
        if (lane() >= distance) arcs_so_far += earlier;
    }
    // One addition reserves the entries and their arcs together, whatever the order of the warps.
    u64 listed = 0;
    if (lane() == LANES - 1) listed = atomicAdd(&block.listed, u64(__popc(gainers)) << 32 | arcs_so_far);
    listed = __shfl_sync(ALL, listed, LANES - 1);
    if (degree == 0) return;

    const u32 entry = u32(listed >> 32) + __popc(gainers & ((1u << lane()) - 1));
    block.arcs_before[entry] = u32(listed) + arcs_so_far - degree;
    block.first_arc[entry] = first_arc;
    block.children[entry] = gain.children;
    block.was_idle[entry] = gain.was_idle;
}

// The entry that holds the i-th of the listed arcs.
__device__ __forceinline__ u32 entry_of(const Block& block, u32 entries, u32 i) {
    u32 low = 0;
    for (u32 high = entries; high - low > 1;) {
        const u32 middle = (low + high) / 2;
        if (block.arcs_before[middle] <= i) {
            low = middle;
        } else {
            high = middle;
        }
    }
    return low;
}

__device__ __forceinline__ void enqueue(const Network& network, const Group& group, Block& block,
                                        u32 vertex) {
    const u32 flag = 1u << vertex % 32;
    if (atomicOr(group.queued + vertex / 32, flag) & flag) return;
    const bool is_hub = network.hubs > 0 &&
                        __ldg(network.in_start + vertex + 1) - __ldg(network.in_start + vertex) > WARP_ARCS;
    Queue& queue = is_hub ? block.progress.hubs : block.progress.ordinary;
    group.queue[queue.add_place()] = vertex;
}

// The whole block calls it.
__device__ __forceinline__ void push(const Network& network, const Group& group, Block& block,
                                     const Gain& gain) {
    list_gains(network, block, gain);
    __syncthreads();
    const u32 entries = u32(block.listed >> 32), arcs = u32(block.listed);
    for (u32 i = threadIdx.x; i < arcs; i += blockDim.x) {
        const u32 entry = entry_of(block, entries, i);
        const uint2 arc = __ldg(network.out_arcs + block.first_arc[entry] + (i - block.arcs_before[entry]));
        const u32 inactive = ~group.words[arc.x];
        if (inactive == 0) continue;
        // An arc's weight is taken off once. Taking off 0 reads the value in order with the other threads.
        const int weight = block.was_idle[entry] ? arc.y : 0;
        const int lack = atomicSub(group.lack + arc.x, weight) - weight;
        if (lack <= 0 && (block.children[entry] & inactive) != 0) enqueue(network, group, block, arc.x);
    }
}
