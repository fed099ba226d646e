// In which bits does a vertex reach its threshold? Its incoming arcs are read by one thread if they are at most
// THREAD_ARCS, and otherwise by a warp. A `view` gives the word of each tail, as the vertex sees it.

// A warp's sum of weights or values for each bit. All 32 lanes make every call together.
template <class Sum>
struct Tally {
    Sum common = 0;  // From full words, which need no work for each bit.
    Sum own = 0;     // From the other words, for the bit with this lane's number.

    __device__ __forceinline__ void add(u32 word, Sum weight) {
        if (word == ALL) common += weight;
        for (u32 partial = __ballot_sync(ALL, word != 0 && word != ALL); partial != 0; partial &= partial - 1) {
            const int holder = __ffs(partial) - 1;
            const u32 active = __shfl_sync(ALL, word, holder) >> lane() & 1;
            own += active * __shfl_sync(ALL, weight, holder);
        }
    }

    __device__ __forceinline__ Sum total() const { return sum_of_warp(common) + own; }
};

// For each lane's bit, the active weight among the 32 arcs after `skipped`, the 32 a `stride` later, and so on.
template <class View>
__device__ __forceinline__ u32 weigh_by_warp(const Network& network, const View& view, u32 vertex, u32 skipped,
                                             u32 stride) {
    const u32 end = __ldg(network.in_start + vertex + 1), before = view.before(vertex);
    Tally<u32> tally;
    for (u32 first = __ldg(network.in_start + vertex) + skipped; first < end; first += stride) {
        const bool has_arc = first + lane() < end;
        const uint2 arc = has_arc ? __ldg(network.in_arcs + first + lane()) : uint2{0, 0};
        tally.add(has_arc ? view.word(arc.x, before) : 0, arc.y);
    }
    return tally.total();
}

template <class View>
__device__ __forceinline__ u32 reached_by_thread(const Network& network, const View& view, u32 vertex, u32 first,
                                                 u32 end) {
    const u32 before = view.before(vertex);
    int common = 0;
    int sums[LANES] = {};  // In registers, since every loop over them is unrolled.
#pragma unroll 1
    for (; first < end; ++first) {
        const uint2 arc = __ldg(network.in_arcs + first);
        const u32 word = view.word(arc.x, before);
        if (word == ALL) {
            common += arc.y;
        } else if (word != 0) {
#pragma unroll
            for (u32 bit = 0; bit < LANES; ++bit) {
                if (word >> bit & 1) sums[bit] += arc.y;
            }
        }
    }
    const auto bar = view.bar(vertex);
    if (common >= bar.highest()) return ALL;
    u32 reached = 0;
#pragma unroll
    for (u32 bit = 0; bit < LANES; ++bit) reached |= u32(sums[bit] >= bar.at(bit) - common) << bit;
    return reached;
}

// Each lane brings one vertex, or NOBODY. The warp reads the longer lists together, one after another.
template <class View>
__device__ __forceinline__ u32 reached_by_lanes(const Network& network, const View& view, u32 vertex) {
    const u32 first = vertex == NOBODY ? 0 : __ldg(network.in_start + vertex);
    const u32 end = vertex == NOBODY ? 0 : __ldg(network.in_start + vertex + 1);
    const bool is_long = end - first > THREAD_ARCS;
    u32 reached = 0;
    if (first < end && !is_long) reached = reached_by_thread(network, view, vertex, first, end);
    for (u32 waiting = __ballot_sync(ALL, is_long); waiting != 0; waiting &= waiting - 1) {
        const u32 owner = __ffs(waiting) - 1, its_vertex = __shfl_sync(ALL, vertex, owner);
        const int weight = weigh_by_warp(network, view, its_vertex, 0, LANES);
        const int threshold = view.bar(its_vertex).at(lane());
        const u32 bits = __ballot_sync(ALL, weight >= threshold);
        if (lane() == owner) reached = bits;
    }
    return reached;
}
