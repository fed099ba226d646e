// Visiting the outgoing arcs of one vertex a thread. They are laid end to end and dealt out to the block's
// threads, so one hub costs the same as many small vertices.

// What a vertex has to tell its heads; nothing if `bits` is 0.
struct News {
    u32 vertex;
    u32 bits;
    u32 note;
};

struct Lists {
    u64 listed;  // The entries (high half) and their arcs (low half).
    u32 arcs_before[MOST_THREADS];
    u32 first_arc[MOST_THREADS];
    u32 bits[MOST_THREADS];
    u32 note[MOST_THREADS];
};

// Adds the warp's news to the lists, which stay sorted by arcs_before.
__device__ __forceinline__ void list_news(const Network& network, Lists& lists, const News& news) {
    u32 first_arc = 0, degree = 0;
    if (news.bits != 0) {
        first_arc = __ldg(network.out_start + news.vertex);
        degree = __ldg(network.out_start + news.vertex + 1) - first_arc;
    }
    const u32 tellers = __ballot_sync(ALL, degree > 0);
    if (tellers == 0) return;

    u32 arcs_so_far = degree;
    for (u32 distance = 1; distance < LANES; distance *= 2) {
        const u32 earlier = __shfl_up_sync(ALL, arcs_so_far, distance);
        if (lane() >= distance) arcs_so_far += earlier;
    }
    // One addition reserves the entries and their arcs together, whatever the order of the warps.
    u64 listed = 0;
    if (lane() == LANES - 1) listed = atomicAdd(&lists.listed, u64(__popc(tellers)) << 32 | arcs_so_far);
    listed = __shfl_sync(ALL, listed, LANES - 1);
    if (degree == 0) return;

    const u32 entry = u32(listed >> 32) + __popc(tellers & ((1u << lane()) - 1));
    lists.arcs_before[entry] = u32(listed) + arcs_so_far - degree;
    lists.first_arc[entry] = first_arc;
    lists.bits[entry] = news.bits;
    lists.note[entry] = news.note;
}

// The entry that holds the i-th of the listed arcs.
__device__ __forceinline__ u32 entry_of(const Lists& lists, u32 entries, u32 i) {
    u32 low = 0;
    for (u32 high = entries; high - low > 1;) {
        const u32 middle = (low + high) / 2;
        if (lists.arcs_before[middle] <= i) {
            low = middle;
        } else {
            high = middle;
        }
    }
    return low;
}

// Calls visit(head, weight, bits, note) for each arc. The whole block calls it, with `listed` set to 0 before a barrier.
template <class Visit>
__device__ __forceinline__ void tell_heads(const Network& network, Lists& lists, const News& news, Visit visit) {
    list_news(network, lists, news);
    __syncthreads();
    const u32 entries = u32(lists.listed >> 32), arcs = u32(lists.listed);
    for (u32 i = threadIdx.x; i < arcs; i += blockDim.x) {
        const u32 entry = entry_of(lists, entries, i);
        const uint2 arc = __ldg(network.out_arcs + lists.first_arc[entry] + (i - lists.arcs_before[entry]));
        visit(arc.x, int(arc.y), lists.bits[entry], lists.note[entry]);
    }
}
