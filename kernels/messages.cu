// Min-sum on activation times, with the same numbers as dltm_gpu/search/messages/reference.py.
//
// A warp updates one vertex; each lane holds K times in a row. A HUB has a whole block, whose warps each take a part
// of its arcs. A launch takes the vertices of one colour, of which no two are neighbours, so no message is written by
// two warps, or read by one while another writes it. Colours can be small, so it takes them in several independent
// RUNS at once.

constexpr int LARGEST = 32767, CAP = 8191, WHOLE_BITS = 15;
constexpr u32 WARPS = MOST_THREADS / LANES;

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
    const u32* order;  // By colour, and its hubs first.
    const int* feedback;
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
    u32 hubs;
};

// The help that is bought for one time: its cost, its last arc, and the cheapest arc that it left.
struct Purchase {
    int need, key, last_price, last_weight, next_price, next_weight, surplus;
};

// What the warps of a hub tell each other.
struct Parts {
    int sums[2][WARPS][LANES];  // Two, as a warp may write the next before another has read this one.
    Purchase bought[WARPS][LANES];
};

static_assert(sizeof(Parts) <= HUB_BYTES, "the launcher must reserve more for the Parts");

struct Arcs {
    u32 first, end;
};

// This warp's part of a vertex's arcs. The parts are in the order of the warps.
__device__ __forceinline__ Arcs arcs_of(const u32* start, u32 vertex, bool is_hub) {
    const u32 first = __ldg(start + vertex), end = __ldg(start + vertex + 1), each = (end - first + WARPS - 1) / WARPS;
    return is_hub ? Arcs{min(first + warp() * each, end), min(first + (warp() + 1) * each, end)} : Arcs{first, end};
}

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
    u32 vertex;
    bool is_hub;
    Arcs incoming;
    u32 turn;
    int belief[K];
    Purchase bought[K];

    __device__ static u64 at(u32 message, int k) { return (u64(message) * K + k) * LANES + lane(); }
    __device__ static u32 time(int k) { return lane() * K + k; }
    __device__ static bool tips(int k) { return time(k) != 0 && time(k) != LANES * K - 1; }
    __device__ static void send(short& message, int cost) { message = (message + min(cost, CAP)) >> 1; }
    __device__ int key_of(u32 arc, int price) const { return price * __ldg(wiring.rate + arc) >> WHOLE_BITS; }

    // For a hub, the sum over its first `warps`. All of them call it.
    __device__ __forceinline__ int sum_of_parts(int part, u32 warps = WARPS) {
        if (!is_hub) return part;
        auto& sums = shared<Parts>().sums[turn ^= 1];
        sums[warp()][lane()] = part;
        __syncthreads();
        int sum = 0;
        for (u32 other = 0; other < WARPS; ++other) sum += other < warps ? sums[other][lane()] : 0;
        return sum;
    }

    // Arcs of the last key are bought in order, so a hub's warp begins with the weight of those before its own.
    __device__ __forceinline__ int earlier_ties(int k, int key) {
        int weight = 0;
        for (u32 arc = incoming.first; arc < incoming.end; ++arc) {
            if (key_of(arc, wiring.price[at(arc, k)]) == key) weight += __ldg(wiring.weight + arc);
        }
        return sum_of_parts(weight, warp());
    }

    // What one warp would have bought from all of a hub's arcs.
    __device__ __forceinline__ static Purchase joined(const Purchase& own) {
        auto& parts = shared<Parts>().bought;
        parts[warp()][lane()] = own;
        __syncthreads();
        Purchase help = parts[0][lane()];
#pragma unroll 1
        for (u32 other = 1; other < WARPS; ++other) {
            const Purchase& part = parts[other][lane()];
            help.need = capped(help.need + part.need);
            if (part.last_weight != 0)
                help.surplus = part.surplus, help.last_price = part.last_price, help.last_weight = part.last_weight;
            if (part.next_price < help.next_price) help.next_price = part.next_price, help.next_weight = part.next_weight;
        }
        return help;
    }

    // Bisects on the key of the last arc, so that all lanes stay in step.
    __device__ __forceinline__ Purchase buy_help(int k) {
        const int threshold = __ldg(wiring.threshold + vertex);
        Purchase help = {0, 0, 0, 0, LARGEST, 0, -threshold};
        for (int step = (CAP + 1) / 2; step > 0; step /= 2) {
            int below = 0;
            for (u32 arc = incoming.first; arc < incoming.end; ++arc) {
                if (key_of(arc, wiring.price[at(arc, k)]) < help.key + step) below += __ldg(wiring.weight + arc);
            }
            below = sum_of_parts(below);
            if (below < threshold) help.key += step, help.surplus = below - threshold;
        }
        if (is_hub) help.surplus += earlier_ties(k, help.key);
        for (u32 arc = incoming.first; arc < incoming.end; ++arc) {
            const int price = wiring.price[at(arc, k)], key = key_of(arc, price), weight = __ldg(wiring.weight + arc);
            const bool is_tie = key == help.key && help.surplus < 0;
            if (is_tie) help.surplus += weight, help.last_price = price, help.last_weight = weight;
            if (is_tie || key < help.key) {
                help.need = capped(help.need + price);
            } else if (price < help.next_price) {
                help.next_price = price, help.next_weight = weight;
            }
        }
        return is_hub ? joined(help) : help;
    }

    __device__ __forceinline__ void believe() {
        const Arcs outgoing = arcs_of(wiring.out_start, vertex, is_hub);
        const short* field = wiring.fields + 3 * u64(vertex);
#pragma unroll
        for (int k = 0; k < K; ++k) {
            int total = 0;
            for (u32 arc = outgoing.first; arc < outgoing.end; ++arc) total = capped(total + wiring.base[at(arc, k)]);
            total = sum_of_parts(total) + field[time(k) == 0 ? 0 : tips(k) ? 1 : 2] + wiring.pull[at(vertex, k)];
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

    __device__ __forceinline__ void conclude() {
        const int feedback = __ldg(wiring.feedback);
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
__device__ __forceinline__ void update(const Wiring& wiring, u32 vertex, bool is_hub) {
    Update<K> update = {wiring, vertex, is_hub, arcs_of(wiring.in_start, vertex, is_hub)};
    update.believe();
    for (u32 arc = update.incoming.first; arc < update.incoming.end; ++arc) update.tell_a_supporter(arc);
    const Arcs outgoing = arcs_of(wiring.out_start, vertex, is_hub);
    for (u32 arc = outgoing.first; arc < outgoing.end; ++arc) {
        if (!wiring.is_paired[arc]) update.tell_a_follower(arc);
    }
    if (!is_hub || warp() == 0) update.conclude();
}

// The blocks are a whole multiple of the runs, which take turns so that all hubs begin early.
extern "C" __global__ void __launch_bounds__(MOST_THREADS, 2) pass_messages(Wiring all, Color color) {
    const u32 runs = gridDim.x / (color.hubs + (color.size - color.hubs + WARPS - 1) / WARPS), block = blockIdx.x / runs;
    const bool is_hub = block < color.hubs;
    const u32 place = is_hub ? block : color.hubs + (block - color.hubs) * WARPS + warp();
    if (place >= color.size) return;  // Whole warps, of a block that has no barrier.
    const u32 vertex = __ldg(all.order + color.first + place);
    const u64 run = blockIdx.x % runs, rows = run * all.blocks * LANES;
    Wiring wiring = all;
    wiring.fields += run * 3 * all.n, wiring.beliefs += run * 3 * all.n;
    wiring.price += rows * all.arcs, wiring.base += rows * all.arcs, wiring.pull += rows * all.n;
    if (wiring.blocks == 1) update<1>(wiring, vertex, is_hub);
    if (wiring.blocks == 2) update<2>(wiring, vertex, is_hub);
    if (wiring.blocks == 4) update<4>(wiring, vertex, is_hub);
    if (wiring.blocks == 8) update<8>(wiring, vertex, is_hub);
}
