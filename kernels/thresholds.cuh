// A vertex's threshold: as given, or made when it is needed, just as dltm_gpu/backends/draws.py makes it.

struct Draws {
    const uint4* ranges;  // A vertex's low, step, shift and top. Null where the thresholds are as given.
    const u32* quantiles;  // Null for even draws.
    const uint4* cuts;  // Null where no vertex has traits.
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

// The position along a range for 32 random bits, as in dltm_gpu/model/chance/quantiles.py.
__device__ __forceinline__ u32 inverse_cdf(u32 bits, const u32* quantiles) {
    if (!quantiles) return bits;
    const u32 is_upper = bits >> 31, tail = (is_upper ? ~bits : bits) | 1;
    const u32 code = __float_as_uint(float(int(tail))) - __float_as_uint(1.0f);
    const u32* knot = quantiles + is_upper * KNOTS + (code >> KNOT_BITS);
    const u32 first = __ldg(knot);
    return first + u32(i64(int(__ldg(knot + 1) - first)) * int(code & ((1u << KNOT_BITS) - 1)) >> KNOT_BITS);
}

// One for each of 32 draws in a row.
struct DrawnBar {
    uint4 range;
    const u32* quantiles;
    Lots lots;

    __device__ DrawnBar(const Draws& draws, u32 vertex, u32 first_draw)
        : range(__ldg(draws.ranges + vertex)), quantiles(draws.quantiles), lots(mixed(draws.key, vertex)) {
        lots.start += first_draw * lots.stride;
    }
    __device__ int along(u32 position) const {
        const i64 scaled = i64(int(range.x)) * (i64(1) << 32) + i64(u64(position) * range.y);
        const i64 whole = scaled > 0 ? scaled >> range.z : 0;
        return whole < range.w ? int(whole) + 1 : int(range.w);
    }
    __device__ int of(u32 bits) const { return along(inverse_cdf(bits, quantiles)); }
    __device__ int at(u32 bit) const { return of(lots.at(bit)); }
    __device__ int lowest() const { return along(0); }
    __device__ int highest() const { return range.w; }
};

// What 32 random bits make of a vertex, as in dltm_gpu/model/people/traits.py.
struct Traits {
    bool resists, starts, heeds;

    __device__ static Traits of(const uint4* all_cuts, u32 vertex, u32 bits) {
        if (!all_cuts) return {false, false, true};
        const uint4 cuts = __ldg(all_cuts + vertex);
        const u32 lot = bits >> 1;
        return {lot < cuts.y, lot >= cuts.w, lot < cuts.x || (lot >= cuts.z && lot < cuts.w)};
    }
    __device__ static Traits of(const Draws& draws, u32 vertex, u32 draw) {
        return of(draws.cuts, vertex, draws.cuts ? Lots(mixed(~draws.key, vertex)).at(draw) : 0);
    }
};

__device__ __forceinline__ int threshold_of(const Network& network, const Draws& draws, u32 vertex, u32 draw) {
    if (!draws.ranges) return __ldg(network.threshold + vertex);
    return Traits::of(draws, vertex, draw).resists ? NEVER_TIPPED : DrawnBar(draws, vertex, draw).at(0);
}
