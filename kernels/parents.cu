// Plain cascades, round by round. A WORLD is the parent under one draw of the thresholds.
//
// A crew of blocks shares out a world's round, and the next launch takes the next. The last block of the crew
// to end goes on alone while the rounds are thin, so a long path does not cost a launch for each vertex.

// All zeros at first. What a cascade counts up is set back when it ends.
struct World {
    u64 value;  // Φ, once it has ended.
    u64 counted;
    u32 begin;  // What is left of this round in `order`.
    u32 end;
    u32 size;
    u32 round;  // At the end, the first in which nobody became active, or the deadline.
    u32 arrived;
    u32 has_ended;
};

// The arrays have n entries a world.
struct Worlds {
    World* states;
    u32* rounds;
    int* lack;  // The threshold less the weight that has arrived.
    u32* order;
    const u8* roles;  // These are the same for all.
    u32 count;
};

struct Parent {
    const u32* seeds;
    u8* roles;  // All 0 before.
    u32 size;
};

extern "C" __global__ void __launch_bounds__(MOST_THREADS) mark_seeds(Parent parent) {
    for (u32 i = thread_of_grid(); i < parent.size; i += threads_of_grid()) parent.roles[__ldg(parent.seeds + i)] = SEED;
}

constexpr i64 CYCLES_A_VERTEX = 2048;

struct Pace {
    Lists lists;
    u32 end;
    bool is_last, is_late;
};

// What another block of this launch may have written is volatile, so that no stale copy is read from a cache.
struct Cascade {
    const Network& network;
    World& world;
    volatile u32* rounds;
    int* lack;
    volatile u32* order;
    u64 value;  // Of the vertices that this thread has activated.

    __device__ void activate(u32 vertex, u32 round) {
        rounds[vertex] = round;
        order[atomicAdd(&world.size, 1u)] = vertex;
        value += __ldg(network.value + vertex);
    }

    __device__ __forceinline__ void plant(const Draws& draws, const Batch& batch, u32 number, const u8* roles,
                                          u32 member, u32 crew) {
        const u32 draw = batch.first_draw + number;
        for (u32 vertex = member * blockDim.x + threadIdx.x; vertex < network.n; vertex += crew * blockDim.x) {
            lack[vertex] = threshold_of(network, draws, vertex, draw);
            rounds[vertex] = NEVER;
            const Traits traits = Traits::of(draws, vertex, draw);
            if (traits.starts || (traits.heeds && __ldg(roles + vertex) & SEED)) activate(vertex, 0);
        }
    }

    // Neighbours in the order go to different blocks, which shares out a run of hubs.
    __device__ __forceinline__ void advance(u32 begin, u32 end, u32 round, u32 member, u32 crew) {
        Lists& lists = shared<Pace>().lists;
        for (u32 first = begin + member; first < end; first += crew * blockDim.x) {
            __syncthreads();
            const u32 place = first + threadIdx.x * crew;
            const News news = place < end ? News{order[place], ALL, 0} : News{};
            tell_heads(network, lists, news, [&](u32 head, int weight, u32, u32) {
                const int before = atomicSub(lack + head, weight);
                if (before > 0 && before <= weight && rounds[head] != 0) activate(head, round + 1);
            });
        }
    }

    __device__ __forceinline__ void hand_in() {
        const u64 sum = sum_of_warp(value);
        if (lane() == 0 && sum != 0) atomicAdd(&world.counted, sum);
        value = 0;
    }

    // Returns whether the cascade has ended.
    __device__ __forceinline__ bool go_on_alone(u32 begin, u32 round, u32 widest, i64 pause_at) {
        Pace& pace = shared<Pace>();
        for (;; ++round) {
            __syncthreads();
            if (threadIdx.x == 0) pace.end = atomicAdd(&world.size, 0u), pace.is_late = clock64() > pause_at;
            __syncthreads();
            const u32 end = pace.end;
            const bool has_ended = begin == end || round >= network.deadline;
            if (has_ended || pace.is_late || end - begin > widest) {
                hand_in();
                __syncthreads();
                if (threadIdx.x == 0) {
                    world.begin = begin, world.end = end, world.round = round, world.has_ended = has_ended;
                    if (has_ended) world.value = atomicExch(&world.counted, 0ull), atomicExch(&world.size, 0u);
                }
                return has_ended;
            }
            advance(begin, end, round, 0, 1);
            begin = end;
        }
    }
};

static_assert(sizeof(Pace) <= BLOCK_BYTES, "the launcher must reserve more for a Pace");

// The blocks are a whole multiple of the worlds.
extern "C" __global__ void __launch_bounds__(MOST_THREADS)
    spread_parents(Network network, Worlds worlds, Draws draws, Control* control, i64 cycles) {
    if (control->stage != PARENTS) return;
    const i64 pause_at = clock64() + cycles;
    const u32 crew = gridDim.x / worlds.count, number = blockIdx.x / crew, member = blockIdx.x % crew;
    const u64 offset = u64(number) * network.n;
    World& world = worlds.states[number];
    const bool resumes = control->resumes;
    bool has_paused = false;
    if (!resumes || !world.has_ended) {
        Cascade cascade = {network, world, worlds.rounds + offset, worlds.lack + offset, worlds.order + offset, 0};
        // A very wide round takes several launches.
        const u32 most_of_a_block = max(int(blockDim.x), int(cycles / CYCLES_A_VERTEX));
        const u32 round_end = resumes ? world.end : 0, next_round = resumes ? world.round + 1 : 0;
        const u32 end = resumes ? min(round_end, world.begin + crew * most_of_a_block) : 0;
        if (resumes) {
            cascade.advance(world.begin, end, world.round, member, crew);
        } else {
            cascade.plant(draws, control->batch, number, worlds.roles, member, crew);
        }
        cascade.hand_in();
        const bool is_last = arrives_last(&world.arrived, crew);
        if (threadIdx.x == 0) shared<Pace>().is_last = is_last;
        __syncthreads();
        if (shared<Pace>().is_last) {
            const u32 widest = crew > 1 ? blockDim.x : most_of_a_block;
            if (end < round_end && threadIdx.x == 0) world.begin = end;
            has_paused = end < round_end || !cascade.go_on_alone(end, next_round, widest, pause_at);
        }
    }
    end_stage(*control, has_paused, control->after_parents);
}

// Once the worlds have ended, it adds to the counts of dltm_gpu/backends/exposure.py.
extern "C" __global__ void __launch_bounds__(MOST_THREADS)
    count_tipping(Network network, Worlds worlds, Draws draws, u32 first_draw, const u32* strata, u64* cells) {
    u64* vertices = cells + 2 * CELLS;
    for (u64 item = thread_of_grid(); item < u64(worlds.count) * network.n; item += threads_of_grid()) {
        const u32 world = item / network.n, vertex = item % network.n, first = __ldg(network.in_start + vertex);
        const u32* rounds = worlds.rounds + u64(world) * network.n;
        const u32 arcs = min(__ldg(network.in_start + vertex + 1) - first, u32(ARCS_SEEN));
        u32 level = 0;
        for (u32 arc = first; arc < first + arcs; ++arc) {
            const u32 tail = __ldg(network.in_arcs + arc).x;
            level += rounds[tail] != NEVER && __ldg(strata + tail) != UNSEEN;
        }
        if (level > EXACT_LEVELS) level = EXACT_LEVELS + (SHARE_LEVELS * level + arcs - 1) / arcs;
        const bool is_active = rounds[vertex] != NEVER;
        atomicAdd(cells + (__ldg(strata + vertex) * LEVELS + level) * 2 + is_active, 1ull);
        const Traits traits = Traits::of(draws, vertex, first_draw + world);
        if (traits.resists || traits.starts) continue;
        atomicAdd(vertices + vertex, 1ull);
        if (is_active) atomicAdd(vertices + network.n + vertex, 1ull);
    }
}
