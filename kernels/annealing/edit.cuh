// One warp's changes to a frozen world, as in dltm_gpu/cascades/untimed.py and timed.py.
//
// The warp takes one tail at a time, and its lanes take the arcs. Ballots keep the lists in the order of the
// arcs, so all comes out as on the CPU. All lanes hold the same sums, and make every call together.

// Each warp has a hash table of the vertices that it has changed. A vertex tries one of the first NEAR_SLOTS,
// which stay in the cache and do for most moves, and then the far ones in turn.
struct ScratchTables {
    Vertex* states;
    u32* keys;   // The vertex plus 1. All 0 between moves.
    u32* lists;  // Four, of `room` entries each.
    u32 far;     // A power of two.
    u32 room;
    u32 most_arcs;
};

struct Edit {
    const Network& network;
    const ScratchTables& scratch_tables;
    Rules rules;
    const Vertex* frozen;
    int clock;
    u32 most_arcs;
    i64 gain;
    u32 work, saved, lost, front, waiting;

    __device__ static u64 scratch() { return thread_of_grid() / LANES; }
    __device__ Vertex& state_in(u32 slot) const { return scratch_tables.states[scratch() * (NEAR_SLOTS + scratch_tables.far) + slot]; }
    __device__ u32& key_in(u32 slot) const { return scratch_tables.keys[scratch() * (NEAR_SLOTS + scratch_tables.far) + slot]; }
    __device__ u32& entry(u32 list, u32 place) const { return scratch_tables.lists[(4 * scratch() + list) * scratch_tables.room + place]; }
    __device__ u32& saved_slot(u32 place) const { return entry(0, place); }
    __device__ u32& lost_slot(u32 place) const { return entry(1, place); }
    __device__ u32& lost_rank(u32 place) const { return entry(2, place); }
    __device__ u32& queued_slot(u32 place) const { return entry(3, place < scratch_tables.room ? place : place - scratch_tables.room); }
    __device__ u32 slot_of(u32 vertex, u32 probe) const {
        return probe == 0 ? vertex % NEAR_SLOTS : NEAR_SLOTS + ((vertex * 0x9e3779b1u + probe) & (scratch_tables.far - 1));
    }

    __device__ bool is_cut_off() const { return work > most_arcs; }
    __device__ u32 degree(u32 vertex) const {
        return __ldg(network.out_start + vertex + 1) - __ldg(network.out_start + vertex);
    }
    __device__ bool has_room_for(u32 vertex) const { return u64(work) + degree(vertex) <= most_arcs; }

    __device__ __forceinline__ Vertex as_frozen(u32 vertex) const {
        const uint4 words = __ldg(reinterpret_cast<const uint4*>(frozen + vertex));
        return {int(words.x), int(words.y), int(words.z), int(words.w)};
    }

    // Each lane may ask for a vertex of its own.
    __device__ __forceinline__ Vertex look(u32 vertex) const {
        for (u32 probe = 0; saved != 0; ++probe) {
            const u32 slot = slot_of(vertex, probe), key = key_in(slot);
            if (key == vertex + 1) return state_in(slot);
            if (key == 0) break;
        }
        return as_frozen(vertex);
    }

    // Each lane brings a different vertex or NOBODY, and must then write the state to the slot that it gets.
    __device__ __forceinline__ u32 touch(u32 vertex, Vertex& state) {
        u32 slot = 0, key = ALL;
        if (vertex != NOBODY) {
            state = as_frozen(vertex), state.threshold = false;
            for (u32 probe = 0; key != 0 && key != vertex + 1; ++probe)
                key = atomicCAS(&key_in(slot = slot_of(vertex, probe)), 0u, vertex + 1);
            if (key != 0) state = state_in(slot);
        }
        const u32 news = __ballot_sync(ALL, key == 0);
        if (key == 0) saved_slot(saved + lanes_before(news)) = slot;
        saved += __popc(news);
        return slot;
    }

    __device__ __forceinline__ void enqueue(bool is_wanted, u32 slot, Vertex& state) {
        const u32 wanted = __ballot_sync(ALL, is_wanted);
        if (is_wanted) {
            queued_slot(front + waiting + lanes_before(wanted)) = slot, state.threshold = true;
            if (!rules.is_timed()) state.rank = QUEUED;
        }
        waiting += __popc(wanted);
    }

    // Returns the rank that it had. The vertex is first among the lost, should it be one.
    __device__ __forceinline__ int set_rank(u32 vertex, int rank) {
        Vertex state = {};
        __syncwarp();
        const u32 slot = touch(lane() == 0 ? vertex : NOBODY, state);
        const int before = __shfl_sync(ALL, state.rank, 0);
        if (lane() == 0) {
            state.rank = rank, state.slack = 0, state_in(slot) = state;
            if (rank == INACTIVE) lost_slot(0) = slot, lost_rank(0) = SEEDED;
        }
        __syncwarp();
        return before;
    }

    __device__ __forceinline__ void tell_of_rise(u32 tail, int before, int rank) {
        const int late = rules.or_late(before);
        if (before <= INACTIVE) gain += __ldg(network.value + tail);
        if (rank == rules.last_rank) return;
        work += degree(tail);
        const u32 end = is_cut_off() ? 0 : __ldg(network.out_start + tail + 1);
        for (u32 first = __ldg(network.out_start + tail); first < end; first += LANES) {
            const bool has_arc = first + lane() < end;
            const uint2 arc = has_arc ? __ldg(network.out_arcs + first + lane()) : uint2{NOBODY, 0};
            Vertex head = {};
            const u32 slot = touch(arc.x, head);
            if (rules.is_in_slack(rank, late, head.rank)) head.slack += arc.y;
            if (rules.is_in_lack(rank, late, head.rank)) head.lack -= arc.y;
            enqueue(has_arc && rules.could_be_earlier(head.lack, head.rank) && !head.threshold, slot, head);
            if (has_arc) state_in(slot) = head;
        }
        __syncwarp();
    }

    __device__ __forceinline__ Vertex earliest(u32 vertex, const Vertex& state) {
        const u32 first = __ldg(network.in_start + vertex), end = __ldg(network.in_start + vertex + 1);
        work += end - first;
        return rules.earliest(state, as_frozen(vertex).threshold, [&](int most) {
            int sum = 0;
            for (u32 place = first + lane(); place < end; place += LANES) {
                const uint2 arc = __ldg(network.in_arcs + place);
                if (rules.or_late(look(arc.x).rank) <= most) sum += arc.y;
            }
            return sum_of_warp(sum);
        });
    }

    // Adds a seed, unless that is NOBODY, and then gives all that is queued its rank.
    __device__ __forceinline__ void grow(u32 vertex) {
        int rank = SEEDED, before = vertex == NOBODY ? SEEDED : set_rank(vertex, SEEDED);
        while (true) {
            if (rank != before) tell_of_rise(vertex, before, rank);
            if (waiting == 0 || is_cut_off()) break;
            const u32 slot = queued_slot(front);
            front = front + 1 < scratch_tables.room ? front + 1 : 0, --waiting;
            Vertex state = state_in(slot);
            vertex = key_in(slot) - 1, before = state.rank, state.threshold = false;
            if (!rules.is_timed()) {
                state.rank = ++clock, state.slack = -state.lack;
            } else if (before != SEEDED) {
                state = earliest(vertex, state);
            }
            rank = state.rank;
            __syncwarp();
            if (lane() == 0) state_in(slot) = state;
            __syncwarp();
        }
        front = 0;
    }

    // Switches off a seed and all that loses its justification, and queues those that may come back.
    // Returns false if that took more than `most_work` arcs.
    __device__ __forceinline__ bool retract(u32 seed, u32 most_work) {
        const u32 last_work = work + most_work;
        u64 value = lane() == 0 ? __ldg(network.value + seed) : 0;
        set_rank(seed, INACTIVE);
        u32 position = 0;
        for (lost = 1; position < lost; ++position) {
            const u32 tail = key_in(lost_slot(position)) - 1;
            const int rank = lost_rank(position), late = rules.or_late(INACTIVE);
            const u32 count = rank == rules.last_rank ? 0 : degree(tail);
            work += count;
            if (work > last_work && position != 0) break;
            __syncwarp();
            for (u32 first = __ldg(network.out_start + tail), end = first + count; first < end; first += LANES) {
                const bool has_arc = first + lane() < end;
                const uint2 arc = has_arc ? __ldg(network.out_arcs + first + lane()) : uint2{NOBODY, 0};
                Vertex head = {};
                const u32 slot = touch(arc.x, head);
                if (rules.is_in_lack(rank, late, head.rank)) head.lack += arc.y;
                if (rules.is_in_slack(rank, late, head.rank)) head.slack -= arc.y;
                const u32 falling = __ballot_sync(ALL, head.slack < 0), place = lost + lanes_before(falling);
                if (head.slack < 0) {
                    lost_slot(place) = slot, lost_rank(place) = head.rank;
                    head.rank = INACTIVE, head.slack = 0, value += __ldg(network.value + arc.x);
                }
                if (has_arc) state_in(slot) = head;
                lost += __popc(falling);
            }
            __syncwarp();
        }
        gain -= sum_of_warp(value);
        if (position < lost) return false;
        for (u32 first = 0; first < lost; first += LANES) {
            const bool is_lost = first + lane() < lost;
            const u32 slot = is_lost ? lost_slot(first + lane()) : 0;
            Vertex state = is_lost ? state_in(slot) : Vertex{};
            enqueue(is_lost && (rules.is_timed() || state.lack <= 0), slot, state);
            if (is_lost) state_in(slot) = state;
        }
        __syncwarp();
        return true;
    }

    __device__ __forceinline__ void undo() {
        __syncwarp();
        for (u32 place = lane(); place < saved; place += LANES) key_in(saved_slot(place)) = 0;
        __syncwarp();
    }
};
