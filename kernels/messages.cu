// Min-sum on activation times, with the same numbers as dltm_gpu/backends/messages/reference.py.
//
// A block is one warp and updates one vertex; each lane holds K times in a row. A launch takes the vertices of one
// colour, of which no two are neighbours, so no message is written by two warps, or read by one while another writes
// it. Colours can be small, so it takes them in several independent RUNS at once.
// The launches of a sweep, and of many sweeps, follow each other in one stream with no wait for the host.

constexpr int LARGEST = 32767, CAP = 8191, WHOLE_BITS = 15;

struct Wiring {
    const u32* in_start;
    const u32* out_start;
    const u32* base_of;
    const u32* price_of;
    const int* back;
    const bool* is_paired;
    const int* weight;
    const int* rate;
    const int* threshold;
    const int* spare;
    const u32* order;
    short* fields;  // Seeding, tipping and never, for each vertex; as are the beliefs. These five are for each run.
    short* beliefs;
    short* price;
    short* base;
    short* pull;
    u32 n;
    u32 arcs;
    u32 blocks;
    u32 horizon;
};

struct Color {
    u32 first;
    u32 size;
    int feedback;
};

// The help that is bought for one time: its cost, its last arc, and the cheapest arc that it left.
struct Purchase {
    int need, key, last_price, last_weight, next_price, next_weight, surplus;
};

__device__ __forceinline__ int capped(int cost) { return min(cost, LARGEST); }

__device__ __forceinline__ int least_of_warp(int cost) {
    for (int distance = LANES / 2; distance > 0; distance /= 2) cost = min(cost, __shfl_xor_sync(ALL, cost, distance));
    return cost;
}

// The least among the lanes before this one (direction -1), or after it (+1).
__device__ __forceinline__ int least_beyond(int cost, int direction) {
    auto from = [&](int value, int distance) {
        const u32 source = lane() + direction * distance;
        const int other = __shfl_sync(ALL, value, source % LANES);
        return source < LANES ? other : LARGEST;
    };
    cost = from(cost, 1);
    for (int distance = 1; distance < int(LANES); distance *= 2) cost = min(cost, from(cost, distance));
    return cost;
}

template <int K>
struct Update {
    const Wiring& wiring;
    u32 vertex, in_first, in_end;
    int belief[K];
    Purchase bought[K];

    __device__ static u64 at(u32 message, int k) { return (u64(message) * K + k) * LANES + lane(); }
    __device__ static u32 time(int k) { return lane() * K + k; }
    __device__ static bool tips(int k) { return time(k) != 0 && time(k) != LANES * K - 1; }
    __device__ static void send(short& message, int cost) { message = (message + min(cost, CAP)) >> 1; }
    __device__ int key_of(u32 arc, int price) const { return price * __ldg(wiring.rate + arc) >> WHOLE_BITS; }

    // Bisects on the key of the last arc, so that all lanes stay in step.
    __device__ __forceinline__ Purchase buy_help(int k) const {
        const int threshold = __ldg(wiring.threshold + vertex);
        Purchase help = {0, 0, 0, 0, LARGEST, 0, -threshold};
        for (int step = (CAP + 1) / 2; step > 0; step /= 2) {
            int below = 0;
            for (u32 arc = in_first; arc < in_end; ++arc) {
                if (key_of(arc, wiring.price[at(arc, k)]) < help.key + step) below += __ldg(wiring.weight + arc);
            }
            if (below < threshold) help.key += step, help.surplus = below - threshold;
        }
        for (u32 arc = in_first; arc < in_end; ++arc) {
            const int price = wiring.price[at(arc, k)], key = key_of(arc, price), weight = __ldg(wiring.weight + arc);
            const bool is_tie = key == help.key && help.surplus < 0;
            if (is_tie) help.surplus += weight, help.last_price = price, help.last_weight = weight;
            if (is_tie || key < help.key) {
                help.need = capped(help.need + price);
            } else if (price < help.next_price) {
                help.next_price = price, help.next_weight = weight;
            }
        }
        return help;
    }

    __device__ __forceinline__ void believe() {
        const short* field = wiring.fields + 3 * u64(vertex);
#pragma unroll
        for (int k = 0; k < K; ++k) {
            int total = field[time(k) == 0 ? 0 : tips(k) ? 1 : 2] + wiring.pull[at(vertex, k)];
            for (u32 arc = __ldg(wiring.out_start + vertex); arc < __ldg(wiring.out_start + vertex + 1); ++arc)
                total = capped(total + wiring.base[at(arc, k)]);
            bought[k] = buy_help(k);
            const bool is_barred = time(k) > wiring.horizon || __ldg(wiring.spare + vertex) < 0;
            belief[k] = capped(total + (!tips(k) ? 0 : is_barred ? LARGEST : bought[k].need));
        }
    }

    __device__ __forceinline__ void tell_a_supporter(u32 arc) {
        const int back = __ldg(wiring.back + arc), weight = __ldg(wiring.weight + arc);
        const int spare = __ldg(wiring.spare + vertex);
        int alone[K], helped[K], least_alone = LARGEST, least_helped = LARGEST;
#pragma unroll
        for (int k = 0; k < K; ++k) {
            alone[k] = helped[k] = belief[k] - (back < 0 ? 0 : wiring.base[at(back, k)]);
            const Purchase& help = bought[k];
            const int price = wiring.price[at(arc, k)], gap = weight - help.surplus;
            if (tips(k) && spare >= 0 && key_of(arc, price) <= help.key) {
                const int stand_ins = (gap > 0) + (gap > help.next_weight);
                const int stand_in = weight > spare ? LARGEST : capped(stand_ins * help.next_price);
                alone[k] = capped(alone[k] + (stand_in > price ? stand_in - price : 0));
                helped[k] -= price;
            } else if (tips(k) && spare >= 0 && weight + help.surplus >= help.last_weight) {
                helped[k] -= min(price, help.last_price);
            }
            least_alone = min(least_alone, alone[k]), least_helped = min(least_helped, helped[k]);
        }
        const int floor = least_of_warp(least_helped), any_alone = least_of_warp(least_alone);
        int anywhen = min(any_alone, least_beyond(least_helped, +1));
#pragma unroll
        for (int k = K - 1; k >= 0; --k) {
            send(wiring.base[at(__ldg(wiring.base_of + arc), k)], anywhen - floor);
            const int now = helped[k];
            helped[k] = anywhen, anywhen = min(anywhen, now);
        }
        if (back >= 0) send_prices(back, alone, least_alone, helped);
    }

    __device__ __forceinline__ void tell_a_follower(u32 arc) {
        int others[K], anywhen[K], lowest = LARGEST;
#pragma unroll
        for (int k = 0; k < K; ++k) others[k] = belief[k] - wiring.base[at(arc, k)], lowest = min(lowest, others[k]);
        const int floor = least_of_warp(lowest);
#pragma unroll
        for (int k = 0; k < K; ++k) anywhen[k] = floor;
        send_prices(arc, others, lowest, anywhen);
    }

    __device__ __forceinline__ void send_prices(u32 arc, const int (&alone)[K], int lowest, const int (&anywhen)[K]) {
        int earlier = least_beyond(lowest, -1);
#pragma unroll
        for (int k = 0; k < K; ++k) {
            send(wiring.price[at(__ldg(wiring.price_of + arc), k)], earlier - anywhen[k]);
            earlier = min(earlier, alone[k]);
        }
    }

    __device__ __forceinline__ void conclude(int feedback) {
        int lowest = LARGEST, tipping = LARGEST;
#pragma unroll
        for (int k = 0; k < K; ++k) lowest = min(lowest, belief[k]), tipping = min(tipping, tips(k) ? belief[k] : LARGEST);
        lowest = least_of_warp(lowest), tipping = least_of_warp(tipping);
#pragma unroll
        for (int k = 0; k < K; ++k) wiring.pull[at(vertex, k)] = min(belief[k] - lowest, CAP) * feedback >> WHOLE_BITS;
        short* own = wiring.beliefs + 3 * u64(vertex);
        if (lane() == 0) own[0] = belief[0], own[1] = tipping;
        if (lane() == LANES - 1) own[2] = belief[K - 1];
    }
};

template <int K>
__device__ __forceinline__ void update(const Wiring& wiring, const Color& color, u32 vertex) {
    Update<K> update = {wiring, vertex, __ldg(wiring.in_start + vertex), __ldg(wiring.in_start + vertex + 1)};
    update.believe();
    for (u32 arc = update.in_first; arc < update.in_end; ++arc) update.tell_a_supporter(arc);
    for (u32 arc = __ldg(wiring.out_start + vertex); arc < __ldg(wiring.out_start + vertex + 1); ++arc) {
        if (!wiring.is_paired[arc]) update.tell_a_follower(arc);
    }
    update.conclude(color.feedback);
}

extern "C" __global__ void __launch_bounds__(LANES) pass_messages(Wiring all, Color color) {
    const u32 vertex = __ldg(all.order + color.first + blockIdx.x % color.size);
    const u64 run = blockIdx.x / color.size, rows = run * all.blocks * LANES;
    Wiring wiring = all;
    wiring.fields += run * 3 * all.n, wiring.beliefs += run * 3 * all.n;
    wiring.price += rows * all.arcs, wiring.base += rows * all.arcs, wiring.pull += rows * all.n;
    if (wiring.blocks == 1) update<1>(wiring, color, vertex);
    if (wiring.blocks == 2) update<2>(wiring, color, vertex);
    if (wiring.blocks == 4) update<4>(wiring, color, vertex);
    if (wiring.blocks == 8) update<8>(wiring, color, vertex);
}
