// A vertex's threshold: as given, or made when it is needed, just as dltm_gpu/backends/draws.py makes it.

struct Draws {
    const uint4* ranges;  // A vertex's low, step, shift and top. Null where the thresholds are as given.
    u64 key;
};

constexpr u64 GOLDEN = 0x9e3779b97f4a7c15ull;

__device__ __forceinline__ u64 mixed(u64 key, u64 turn) {
    u64 word = key + turn * GOLDEN;
    word = (word ^ word >> 30) * 0xbf58476d1ce4e5b9ull;
    word = (word ^ word >> 27) * 0x94d049bb133111ebull;
    return word ^ word >> 31;
}

// The same threshold for all 32 bits of a word.
struct EvenBar {
    int value;

    __device__ int at(u32) const { return value; }
    __device__ int highest() const { return value; }
};

// A word's own sequence of random bits.
struct Lots {
    u32 start, stride;

    __device__ explicit Lots(u64 word) : start(u32(word)), stride(u32(word >> 32) | 1) {}
    __device__ u32 at(u32 turn) const {
        u32 bits = start + turn * stride;
        bits = (bits ^ bits >> 16) * 0x7feb352du;
        bits = (bits ^ bits >> 15) * 0x846ca68bu;
        return bits ^ bits >> 16;
    }
};

// One for each of 32 draws in a row.
struct DrawnBar {
    uint4 range;
    Lots lots;

    __device__ DrawnBar(const Draws& draws, u32 vertex, u32 first_draw)
        : range(__ldg(draws.ranges + vertex)), lots(mixed(draws.key, vertex)) {
        lots.start += first_draw * lots.stride;
    }
    __device__ int of(u32 bits) const {
        const i64 scaled = i64(int(range.x)) * (i64(1) << 32) + i64(u64(bits) * range.y);
        const i64 whole = scaled > 0 ? scaled >> range.z : 0;
        return whole < range.w ? int(whole) + 1 : int(range.w);
    }
    __device__ int at(u32 bit) const { return of(lots.at(bit)); }
    __device__ int lowest() const { return of(0); }
    __device__ int highest() const { return range.w; }
};

__device__ __forceinline__ int threshold_of(const Network& network, const Draws& draws, u32 vertex, u32 draw) {
    return draws.ranges ? DrawnBar(draws, vertex, draw).at(0) : __ldg(network.threshold + vertex);
}
