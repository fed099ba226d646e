// Visiting the outgoing arcs of one vertex a thread. They are laid end to end and dealt out to the block's
// threads, so one hub costs the same as many small vertices.

// What a vertex has to tell its heads; nothing if `bits` is 0.
struct News {
    u32 vertex;
    u32 bits;
    u32 note;
};

// An entry for each thread. A warp counts its own arcs, so no atomic is needed.
struct Lists {
    u32 arcs_of_warp[MOST_THREADS / LANES];
    u32 arcs_before[MOST_THREADS];  // In the same warp.
    u32 first_arc[MOST_THREADS];
    u32 bits[MOST_THREADS];
    u32 note[MOST_THREADS];
};

__device__ __forceinline__ void list_news(const Network& network, Lists& lists, const News& news) {
    u32 first_arc = 0, degree = 0;
    if (news.bits != 0) {
        first_arc = __ldg(network.out_start + news.vertex);
        degree = __ldg(network.out_start + news.vertex + 1) - first_arc;
    }
    u32 arcs_so_far = degree;
    if (__any_sync(ALL, degree > 0)) {
        for (u32 distance = 1; distance < LANES; distance *= 2) {
            const u32 earlier = __shfl_up_sync(ALL, arcs_so_far, distance);
            if (lane() >= distance) arcs_so_far += earlier;
        }
        lists.arcs_before[threadIdx.x] = arcs_so_far - degree, lists.first_arc[threadIdx.x] = first_arc;
        lists.bits[threadIdx.x] = news.bits, lists.note[threadIdx.x] = news.note;
    }
    if (lane() == LANES - 1) lists.arcs_of_warp[warp()] = arcs_so_far;
}

// The entry that holds the i-th arc of that warp: the last one that does not begin after it.
__device__ __forceinline__ u32 entry_of(const Lists& lists, u32 teller, u32 i) {
    u32 entry = teller * LANES;
    for (u32 stride = LANES / 2; stride > 0; stride /= 2)
        if (lists.arcs_before[entry + stride] <= i) entry += stride;
    return entry;
}

// Calls visit(head, weight, bits, note) for each arc. The whole block calls it, with a barrier since the last call.
template <class Visit>
__device__ __forceinline__ void tell_heads(const Network& network, Lists& lists, const News& news, Visit visit) {
    list_news(network, lists, news);
    __syncthreads();
    for (u32 teller = 0, i = threadIdx.x;; i += blockDim.x) {
        while (teller < warps() && i >= lists.arcs_of_warp[teller]) i -= lists.arcs_of_warp[teller++];
        if (teller == warps()) return;
        const u32 entry = entry_of(lists, teller, i);
        const uint2 arc = __ldg(network.out_arcs + lists.first_arc[entry] + (i - lists.arcs_before[entry]));
        visit(arc.x, int(arc.y), lists.bits[entry], lists.note[entry]);
    }
}
