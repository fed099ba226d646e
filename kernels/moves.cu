// Drawing a generation's moves, number for number as dltm_gpu/search/breeding/moves.py does. That says why.

struct Standing {
    i64 generation;
    i64 evaluations;
    i64 value;
    i64 cost;
    i64 movable;
    i64 goal;
    i64 target;
    i64 best_value;
    i64 records;
};

struct Move {
    u32 leaver;
    u32 entrant;
    i64 gain;
    i64 noise;
};

struct BreedingState {
    Standing* standing;
    u8* roles;
    u8* best;  // The roles at the last record.
    const i64* cost;
    const u64* worth;
    const int* appeal;
    i64* loss;
    u32* promise;
    u64* trees;  // All zeros before a survey.
    u32* pairs;  // The flips of the batch.
    Move* line;
    u64 key;
    u32 depth;
    u32 children;
    u32 width;  // Of their groups.
};

__device__ __forceinline__ u32 below(u64 key, u32 turn, u32 bound) { return (mixed(key, turn) >> 32) * bound >> 32; }

__device__ __forceinline__ u64 key_of(const BreedingState& state, u32 purpose) {
    return mixed(state.key, 3 * state.standing->generation + purpose);
}

__device__ __forceinline__ u64* entrants(const BreedingState& state) { return state.trees; }
__device__ __forceinline__ u64* leavers(const BreedingState& state) { return state.trees + (2ull << state.depth); }
__device__ __forceinline__ bool is_met(const Standing& now) { return 0 < now.target && now.target <= now.value; }

__device__ __forceinline__ u32 ratio_key(i64 amount, i64 cost) {
    return __float_as_uint(float(amount) / float(cost)) ^ (amount < 0 ? ALL : 0x80000000u);
}

// The whole warp calls it.
__device__ __forceinline__ i64 promise_of(const Network& network, const Worlds& worlds, const BreedingState& state, u32 vertex) {
    const u32 first = network.out_start[vertex], count = network.out_start[vertex + 1] - first;
    i64 total = 0;
    for (u32 i = lane(); i < min(count, u32(MOST_ARCS)); i += LANES) {
        const uint2 arc = __ldg(network.out_arcs + first + i);
        if (__ldg(worlds.rounds + arc.x) != NEVER) continue;
        const int lack = max(__ldg(worlds.lack + arc.x), 1);
        total += i64(float(min(int(arc.y), lack)) / float(lack) * 256.0f) * __ldg(state.appeal + arc.x);
    }
    total = sum_of_warp(total);
    return 256 * i64(state.appeal[vertex]) + (count <= MOST_ARCS ? total : total / MOST_ARCS * count);
}

// One that is beaten stops, since the winner climbs on.
__device__ __forceinline__ void climb(u64* tree, u32 node, u32 key, u32 vertex) {
    const u64 entry = u64(key) << 32 | vertex;
    while (node != 0 && atomicMax(tree + node, entry) < entry) node /= 2;
}

extern "C" __global__ void __launch_bounds__(MOST_THREADS, 2)
    survey(Network network, Worlds worlds, Control* control, BreedingState state) {
    if (control->stage != SURVEY) return;
    Standing& standing = *state.standing;
    const i64 value = worlds.states->value, enough = standing.target ? standing.target : standing.best_value + 1;
    const bool is_record = standing.cost <= standing.goal && value >= enough;
    const u32 leaves = 1u << state.depth, shuffle = u32(key_of(state, 0)) | 1;
    for (u32 vertex = thread_of_grid() / LANES; vertex < network.n; vertex += threads_of_grid() / LANES) {
        const u32 role = state.roles[vertex], leaf = leaves + (vertex * shuffle & (leaves - 1));
        const bool may_enter = role == FREE && worlds.rounds[vertex] == NEVER;
        const i64 amount = may_enter ? promise_of(network, worlds, state, vertex) : 0;
        if (lane() == 0) {
            if (is_record) state.best[vertex] = role;
            state.promise[vertex] = may_enter ? ratio_key(amount, __ldg(state.cost + vertex)) : 0;
            if (may_enter) climb(entrants(state), leaf, state.promise[vertex], vertex);
            if (role == (SEED | FREE)) {
                i64 loss = state.loss[vertex];
                if (loss == 0) loss = 1 + __ldg(network.out_start + vertex + 1) - __ldg(network.out_start + vertex);
                climb(leavers(state), leaf, ratio_key(-loss, __ldg(state.cost + vertex)), vertex);
            }
        }
        __syncwarp();  // No lane runs ahead to the next shuffle: before Volta, all must reach it together.
    }
    if (!end_stage(*control, false, PROPOSE)) return;
    standing.value = value;
    if (is_record) standing.best_value = value, ++standing.records;
    if (is_record && standing.target) standing.goal = standing.cost - 1;
}

__device__ __forceinline__ u32 draw_from(const u64* tree, u32 depth, u64 key, u32 turn) {
    u32 node = (1u << depth) + below(key, turn, 1u << depth);
    while (node > 1 && __ldg(tree + node) == 0) node /= 2;
    const u64 entry = __ldg(tree + node);
    return entry ? u32(entry) : NOBODY;
}

__device__ __forceinline__ u32 neighbour_of(const Network& network, const Worlds& worlds, const BreedingState& state, u32 seed,
                                            u64 key, u32 turn) {
    const u32 first = __ldg(network.out_start + seed), count = __ldg(network.out_start + seed + 1) - first;
    for (u32 attempt = turn; count != 0 && attempt < turn + 3 * TRIES; attempt += 3) {
        u32 vertex = __ldg(network.out_arcs + first + below(key, attempt, count)).x;
        if (below(key, attempt + 1, 10) < 7) {
            const u32 its_first = __ldg(network.in_start + vertex);
            const u32 supporters = __ldg(network.in_start + vertex + 1) - its_first;
            vertex = __ldg(network.in_arcs + its_first + below(key, attempt + 2, supporters)).x;
            if (__ldg(worlds.rounds + vertex) != NEVER) continue;
        }
        if (state.roles[vertex] == FREE) return vertex;
    }
    return NOBODY;
}

extern "C" __global__ void __launch_bounds__(MOST_THREADS)
    propose(Network network, Worlds worlds, Control* control, BreedingState state) {
    if (control->stage != PROPOSE) return;
    const Standing& standing = *state.standing;
    const bool must_save = is_met(standing) || standing.cost > standing.goal;
    const u32 front = min(u32(FRONT_DEPTH), state.depth);
    u32 top = 1;
    while (top < state.depth && i64(1) << top < 2 * standing.movable) ++top;
    for (u32 child = thread_of_grid(); child < state.children; child += threads_of_grid()) {
        const u64 own = mixed(key_of(state, 1), child);
        const u32 kind = below(own, 0, 16);
        const bool is_removal = kind < REMOVALS + (must_save ? ADDITIONS + FAR_SWAPS : 0);
        u32 leaver = NOBODY, entrant = NOBODY;
        if (is_removal || kind >= REMOVALS + ADDITIONS) {
            const u32 rise = min(min(below(own, 1, top), below(own, 2, top)), below(own, 3, top));
            leaver = draw_from(leavers(state), top - rise, own, 4);
        }
        if (!is_removal) entrant = draw_from(entrants(state), front + below(own, 5, state.depth - front + 1), own, 6);
        if (kind >= REMOVALS + ADDITIONS + FAR_SWAPS && leaver != NOBODY) {
            u32 one = neighbour_of(network, worlds, state, leaver, own, 8);
            const u32 other = neighbour_of(network, worlds, state, leaver, own, 40);
            if (other != NOBODY && (one == NOBODY || state.promise[other] > state.promise[one])) one = other;
            if (one != NOBODY) entrant = one;
        }
        state.pairs[2 * child] = leaver, state.pairs[2 * child + 1] = entrant;
        control->batch.gains[child] = 0;
    }
    end_stage(*control, false, CHILDREN);
}
