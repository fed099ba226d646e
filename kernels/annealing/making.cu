// Making a replica's chosen moves together, or planting all its seeds in a new world. A block is a world.
//
// Each phase goes through a list, a block's worth at a time, so that it can pause anywhere. No phase both
// changes ranks and sums what depends on them. So the order does not matter, and all ends as on the CPU.

enum Phase : u32 { CLEARING, STARTING, MARKING, ENTERING, LEAVING, RETRACTING, FALLING, RANKING, TELLING, MADE };

struct Workbench {
    Lists lists;
    Making making;
    u32 phase, first, size;  // What to do next.
    u32 outside_change;
    bool has_paused;
};

static_assert(sizeof(Workbench) <= BLOCK_BYTES, "the launcher must reserve more for a Workbench");

struct Maker {
    const Network& network;
    const Chains& chains;
    Rules rules;
    u32 replica, world;
    bool is_new;
    Vertex* states;
    uint2* list;  // Each entry is a vertex and the rank that it had.
    u32* queue;
    u32* is_queued;
    u32* outside;
    u8* roles;
    mutable u64 gained;  // By this thread.

    __device__ static Making& making() { return shared<Workbench>().making; }
    __device__ u32 wrap(u32 place) const { return place < network.n ? place : place - network.n; }

    __device__ u32 entering() const {
        return is_new ? chains.fixed_count + chains.statuses[replica].seeds : chains.exchanges[replica].entering;
    }
    __device__ u32 entrant(u32 place) const {
        if (!is_new) return chains.entering[replica * chains.width * MOST_ENTRANTS + place];
        if (place < chains.fixed_count) return chains.fixed[place];
        return chains.seeds[u64(replica) * network.n + place - chains.fixed_count];
    }

    __device__ u32 leaver(u32 place) const { return chains.leaving[replica * chains.width + place]; }

    __device__ u32 length_of(u32 phase) const {
        if (phase == CLEARING) return is_new ? network.n : 0;
        if (phase == STARTING) return is_new && chains.cuts ? network.n : 0;
        if (phase == MARKING) return entering();
        if (phase == LEAVING) return is_new ? 0 : chains.exchanges[replica].leaving;
        // A wave is ranked as a whole. Under a deadline, each rank depends on what has been told before.
        if (phase == RANKING) return rules.is_timed() && making().cursor != 0 ? 0 : making().cursor + making().waiting;
        return making().listed;
    }

    // By one thread.
    __device__ __forceinline__ void plan(Workbench& bench) const {
        Making& now = making();
        while (now.phase != MADE && now.cursor >= length_of(now.phase)) {
            if (now.phase == RANKING && now.listed != 0 && !rules.is_timed()) ++now.clock;
            if (now.phase == ENTERING || now.phase == FALLING || now.phase == TELLING) now.listed = 0;
            now.phase = now.phase == FALLING || now.phase == TELLING ? (now.waiting ? RANKING : MADE) : now.phase + 1;
            now.cursor = 0;
        }
        bench.phase = now.phase;
        if (now.phase == MADE) return;
        bench.first = now.phase == RANKING ? now.front : now.cursor;
        bench.size = min(blockDim.x, length_of(now.phase) - now.cursor);
        now.cursor += bench.size;
        if (now.phase == RANKING) now.front = wrap(now.front + bench.size), now.waiting -= bench.size;
    }

    __device__ u32 bits_of(Lots lots) const { return lots.start + world * lots.stride * u32((1ull << 32) / STRATA); }

    __device__ __forceinline__ void clear(u32 vertex) const {
        int threshold = __ldg(network.threshold + vertex);
        const Status& status = chains.statuses[replica];
        const u64 key = mixed(~status.key, status.draws << 16 | world / STRATA);
        const Traits traits = Traits::of(chains.cuts, vertex, bits_of(Lots(mixed(~key, vertex))));
        if (chains.ranges) {
            const DrawnBar bar({chains.ranges, chains.quantiles, nullptr, key}, vertex, 0);
            threshold = traits.resists ? NEVER_TIPPED : bar.of(bits_of(bar.lots));
        }
        roles[vertex] = traits.starts ? STARTS : traits.heeds ? HEEDS | IS_FREE * __ldg(chains.free + vertex) : 0;
        states[vertex] = {threshold, 0, INACTIVE, threshold};
        if (vertex % 32 != 0) return;
        const u32 node = vertex / 32 + 1, size = min(network.n - vertex, 32u);
        is_queued[node - 1] = 0, outside[node - 1] = ALL >> (32 - size);
        outside[flag_words(network.n) + node] = vertex + size - 32 * (node & (node - 1));
    }

    __device__ __forceinline__ void flip(u32 vertex, bool is_active) const {
        const u32 words = flag_words(network.n), change = is_active ? ALL : 1;
        const u64 value = __ldg(network.value + vertex);
        gained += is_active ? value : -value;
        atomicAdd(&shared<Workbench>().outside_change, change);
        atomicXor(outside + vertex / 32, 1u << vertex % 32);
        for (u32 node = vertex / 32 + 1; node <= words; node += node & -node) atomicAdd(outside + words + node, change);
    }

    __device__ void append(u32 vertex, int rank) const { list[atomicAdd(&making().listed, 1u)] = {vertex, u32(rank)}; }

    __device__ void enqueue(u32 vertex) const {
        if (raise_flag(is_queued, vertex)) queue[wrap(making().front + atomicAdd(&making().waiting, 1u))] = vertex;
    }

    __device__ __forceinline__ void hasten(u32 vertex, int rank) const {
        const int before = states[vertex].rank;
        states[vertex].rank = rank;
        append(vertex, before);
        if (before == INACTIVE) flip(vertex, true);
    }

    // The news has the vertex's rank as its bits, and its later one as its note. The whole block calls it.
    __device__ __forceinline__ void tell(u32 place, bool is_lost) const {
        News news = {};
        if (place != NOBODY) {
            const uint2 entry = list[place];
            news = {entry.x, u32(states[entry.x].rank), u32(rules.or_late(is_lost ? INACTIVE : entry.y))};
            if (int(news.bits) == rules.last_rank) news.bits = 0;
        }
        tell_heads(network, shared<Workbench>().lists, news, [&](u32 vertex, int weight, int early, int late) {
            Vertex& head = states[vertex];
            const int rank = head.rank, change = is_lost ? -weight : weight;
            if (rules.is_in_slack(early, late, rank)) {
                const int before = atomicAdd(&head.slack, change);
                if (before >= 0 && before + change < 0) append(vertex, rank);
            }
            if (rules.is_in_lack(early, late, rank)) {
                const int lack = atomicSub(&head.lack, change) - change;
                if (!is_lost && rules.could_be_earlier(lack, rank)) enqueue(vertex);
            }
        });
    }

    // The lanes that have many arcs get the warp's help, one after another.
    __device__ __forceinline__ Vertex earliest(u32 vertex, Vertex state) const {
        const u32 first = vertex == NOBODY ? 0 : __ldg(network.in_start + vertex);
        const u32 end = vertex == NOBODY ? 0 : __ldg(network.in_start + vertex + 1);
        const auto inflow = [&](u32 place, u32 end, u32 stride, int most) {
            int sum = 0;
            for (; place < end; place += stride) {
                const uint2 arc = __ldg(network.in_arcs + place);
                if (rules.or_late(states[arc.x].rank) <= most) sum += arc.y;
            }
            return sum;
        };
        const bool is_long = end - first > THREAD_ARCS;
        if (vertex != NOBODY && !is_long)
            state = rules.earliest(state, state.threshold, [&](int most) { return inflow(first, end, 1, most); });
        for (u32 waiting = __ballot_sync(ALL, is_long); waiting != 0; waiting &= waiting - 1) {
            const u32 owner = __ffs(waiting) - 1;
            const u32 its_first = __shfl_sync(ALL, first, owner), its_end = __shfl_sync(ALL, end, owner);
            const Vertex found = rules.earliest(state, __shfl_sync(ALL, state.threshold, owner), [&](int most) {
                return sum_of_warp(inflow(its_first + lane(), its_end, LANES, most));
            });
            if (lane() == owner) state = found;
        }
        return state;
    }

    // The whole block calls it.
    __device__ __forceinline__ void rank(u32 vertex) const {
        Vertex state = {};
        if (vertex != NOBODY) atomicAnd(is_queued + vertex / 32, ~(1u << vertex % 32)), state = states[vertex];
        const int before = state.rank;
        if (before == SEEDED) vertex = NOBODY;
        if (rules.is_timed()) {
            state = earliest(vertex, state);
            __syncthreads();  // No rank is written while another thread may read it.
        } else if (state.lack <= 0) {
            state.rank = making().clock + 1, state.slack = -state.lack;
        }
        if (vertex == NOBODY) return;
        states[vertex].lack = state.lack, states[vertex].slack = state.slack;
        if (state.rank != before) hasten(vertex, state.rank);
    }

    __device__ __forceinline__ void fall(u32 vertex) const {
        Vertex& state = states[vertex];
        state.rank = INACTIVE, state.slack = 0;
        flip(vertex, false);
        if (rules.is_timed() || state.lack <= 0) enqueue(vertex);
    }

    // The whole block calls it. A thread with nothing to do has NOBODY for its place.
    __device__ __forceinline__ void take(u32 phase, u32 place) const {
        if (phase == ENTERING || phase == RETRACTING || phase == TELLING) return tell(place, phase == RETRACTING);
        if (phase == RANKING) return rank(place == NOBODY ? NOBODY : queue[wrap(place)]);
        if (place == NOBODY) return;
        if (phase == CLEARING) clear(place);
        if (phase == STARTING && roles[place] & STARTS) hasten(place, SEEDED);
        if (phase == MARKING && roles[entrant(place)] & HEEDS) hasten(entrant(place), SEEDED);
        if (phase == LEAVING && roles[leaver(place)] & HEEDS) append(leaver(place), SEEDED);
        if (phase == FALLING) fall(list[place].x);
    }

    // Returns false if its time was up first.
    __device__ __forceinline__ bool run(Making& stored, bool resumes, i64 pause_at) const {
        Workbench& bench = shared<Workbench>();
        u32& outside_count = outside[flag_words(network.n)];
        if (threadIdx.x == 0) {
            bench.making = resumes ? stored : is_new ? Making{0, SEEDED} : Making{stored.value, stored.clock};
            if (is_new && !resumes) outside_count = network.n;
            bench.outside_change = 0;
        }
        for (bool has_begun = false;; has_begun = true) {
            __syncthreads();
            if (threadIdx.x == 0) {
                bench.has_paused = has_begun && bench.making.phase != MADE && clock64() > pause_at;
                if (!bench.has_paused) plan(bench);
            }
            __syncthreads();
            if (bench.has_paused || bench.phase == MADE) break;
            take(bench.phase, slot() < bench.size ? bench.first + slot() : NOBODY);
        }
        if (threadIdx.x == 0) stored = bench.making, outside_count += bench.outside_change;
        __syncthreads();
        const u64 sum = sum_of_warp(gained);
        if (lane() == 0 && sum != 0) atomicAdd(&stored.value, sum);
        return !bench.has_paused;
    }
};

extern "C" __global__ void __launch_bounds__(MOST_THREADS, 2) make_moves(Network network, Chains chains, i64 cycles) {
    Agenda& agenda = *chains.agenda;
    if (agenda.stage != MAKING) return;
    const u32 replica = blockIdx.x / chains.worlds, world = blockIdx.x % chains.worlds;
    const bool restarts = agenda.steps == 0, is_new = restarts || chains.exchanges[replica].drawn == world / STRATA;
    const u64 offset = u64(blockIdx.x) * network.n;
    const Maker maker = {network, chains, {chains.last_rank}, replica, world, is_new, chains.states + offset,
                         chains.lists + offset, chains.queues + offset,
                         chains.is_queued + u64(blockIdx.x) * flag_words(network.n),
                         outside_of(chains, network.n, blockIdx.x), chains.roles + offset};
    const bool has_paused = world < chains.statuses->worlds &&
                            !maker.run(chains.makings[blockIdx.x], agenda.resumes, clock64() + cycles);
    end_stage(agenda, has_paused, restarts ? RESTING : CONCLUDING);
}
