// Lining up a generation's best moves and making a prefix of them, as dltm_gpu/search/breeding/merging.py does.
// Each kernel is one block. All threads fetch and sort; one walks the short lists, in shared memory.

enum Kind : u32 { COSTLESS, SPENDS, SAVES, KINDS };
constexpr i64 REACHED = i64(1) << 62;

struct Finalist {
    u64 entry;  // A key in the high half and a child in the low one; 0 at the end of a list.
    i64 extra;
    u32 leaver, entrant;
};

struct Lineup {
    uint2 buckets[KINDS][MOST_MERGED];
    Finalist sorted[KINDS][MOST_MERGED + 1];
    u32 taken[TAKEN_BITS / 32];
    u32 line[MOST_MERGED];
    u32 length;
    i64 slack;

    __device__ bool is_taken(u32 vertex) const {
        return vertex != NOBODY && taken[vertex % TAKEN_BITS / 32] >> vertex % 32 & 1;
    }
    __device__ bool is_open(const Finalist& move) const { return !is_taken(move.leaver) && !is_taken(move.entrant); }
    __device__ void mark(u32 vertex) {
        if (vertex != NOBODY) taken[vertex % TAKEN_BITS / 32] |= 1u << vertex % 32;
    }
    __device__ void append(const Finalist& move) {
        line[length++] = u32(move.entry), slack -= move.extra;
        mark(move.leaver), mark(move.entrant);
    }

    __device__ __forceinline__ void fill(bool is_met) {
        for (const Finalist* move = sorted[COSTLESS]; move->entry && length < MOST_MERGED / 2; ++move) {
            if (is_open(*move)) append(*move);
        }
        const Finalist *spender = sorted[SPENDS], *saver = sorted[SAVES];
        while (length < MOST_MERGED) {
            while (saver->entry && !is_open(*saver)) ++saver;
            const bool saves = is_met || slack < 0;
            const Finalist& move = saves ? *saver : *spender++;
            if (!move.entry) return;
            const bool pays = (move.entry >> 32) + (saver->entry >> 32) >= ALL;
            if (saves || ((pays || move.extra <= slack) && is_open(move))) append(move);
        }
    }
};

struct Prefixes {
    i64 extra[MOST_MERGED], noise[MOST_MERGED], gain[MOST_MERGED];
    u32 chosen;
};

static_assert(sizeof(Lineup) <= MERGE_BYTES && sizeof(Prefixes) <= MERGE_BYTES, "the launcher must reserve more");

__device__ __forceinline__ i64 extra_of(const BreedingState& state, const Move& move) {
    return (move.entrant == NOBODY ? 0 : __ldg(state.cost + move.entrant)) -
           (move.leaver == NOBODY ? 0 : __ldg(state.cost + move.leaver));
}

__device__ __forceinline__ Move move_of(const BreedingState& state, const Batch& batch, double heat, u32 child) {
    const u32 leaver = state.pairs[2 * child], entrant = state.pairs[2 * child + 1];
    const u32 chance = 1 + below(mixed(key_of(state, 2), leaver), entrant, 1u << 23);
    const int sixteenths = 150 * 16 - int(__float_as_uint(float(chance)) >> 19);
    return {leaver, entrant, i64(batch.gains[child]), i64(heat * sixteenths)};
}

// A bucket keeps its largest entry, a half at a time: the key first, and the child in a second pass.
__device__ __forceinline__ void enter(const BreedingState& state, Lineup& lineup, const Move& move, u32 child, bool is_first) {
    if (is_first && move.entrant == NOBODY && move.leaver != NOBODY)  // Equal moves write the same.
        atomicExch(reinterpret_cast<u64*>(state.loss + move.leaver), u64(1 - move.gain));
    const i64 extra = extra_of(state, move), merit = move.gain + move.noise;
    if ((extra >= 0 && merit < (extra > 0)) || move.leaver == move.entrant) return;
    const Kind kind = extra > 0 ? SPENDS : merit >= 0 ? COSTLESS : SAVES;
    const u32 key = ratio_key(merit, kind == COSTLESS ? 1 : kind == SPENDS ? extra : -extra);
    uint2& bucket = lineup.buckets[kind][(kind == SPENDS ? move.entrant : move.leaver) % MOST_MERGED];
    if (is_first) atomicMax(&bucket.y, key);
    if (!is_first && bucket.y == key) atomicMax(&bucket.x, child);
}

__device__ __forceinline__ u64 entry_in(uint2 bucket) {
    return u64(bucket.y) << 32 | bucket.x;
}

extern "C" __global__ void __launch_bounds__(MOST_THREADS)
    line_up(Network network, Control* control, BreedingState state, double temperature) {
    if (control->stage != LINE_UP) return;
    Lineup& lineup = shared<Lineup>();
    Batch& batch = control->batch;
    Standing& standing = *state.standing;
    const double heat = is_met(standing) ? 0 : temperature;
    for (u32 i = threadIdx.x; i < sizeof(Lineup) / sizeof(u64); i += blockDim.x) shared_memory[i] = 0;
    __syncthreads();
    for (u32 pass = 0; pass < 2; ++pass) {
        for (u32 child = threadIdx.x; child < state.children; child += blockDim.x)
            enter(state, lineup, move_of(state, batch, heat, child), child, pass == 0);
        __syncthreads();
    }
    for (u32 i = threadIdx.x; i < KINDS * MOST_MERGED; i += blockDim.x) {
        const uint2* rivals = lineup.buckets[i / MOST_MERGED];
        const u64 entry = entry_in(rivals[i % MOST_MERGED]);
        if (entry == 0) continue;
        u32 rank = 0;
        for (u32 rival = 0; rival < MOST_MERGED; ++rival) rank += entry_in(rivals[rival]) > entry;
        const Move move = move_of(state, batch, heat, u32(entry));
        lineup.sorted[i / MOST_MERGED][rank] = {entry, extra_of(state, move), move.leaver, move.entrant};
    }
    __syncthreads();
    if (threadIdx.x == 0) lineup.slack = standing.goal - standing.cost, lineup.fill(is_met(standing));
    __syncthreads();
    for (u32 i = threadIdx.x; i < lineup.length; i += blockDim.x) state.line[i] = move_of(state, batch, heat, lineup.line[i]);
    __syncthreads();  // The line takes the place of the moves.
    for (u32 i = threadIdx.x; i < lineup.length; i += blockDim.x)
        state.pairs[2 * i] = state.line[i].leaver, state.pairs[2 * i + 1] = state.line[i].entrant, batch.gains[i] = 0;
    if (threadIdx.x != 0) return;
    standing.evaluations += batch.size + lineup.length;
    batch.size = lineup.length, batch.are_prefixes = true;
    batch.width = max(int(min(lineup.length, LANES)), 1);  // Full groups share their work.
    if (is_met(standing)) batch.worth = network.value;
    control->stage = CHILDREN;
}

__device__ __forceinline__ void choose_prefix(Prefixes& prefixes, u32 length, Standing& standing) {
    const bool fits = standing.cost <= standing.goal;
    i64 cost = standing.cost, noise = 0, most = fits ? 0 : -REACHED;
    prefixes.chosen = fits ? 0 : length;
    for (u32 i = 0; i < length; ++i) {
        cost += prefixes.extra[i], noise += prefixes.noise[i];
        const bool meets = is_met(standing) && standing.value + prefixes.gain[i] >= standing.target;
        const i64 score = meets ? REACHED - cost : prefixes.gain[i] + noise;
        if (cost <= standing.goal && score >= most) prefixes.chosen = i + 1, most = score;
    }
    for (u32 i = 0; i < prefixes.chosen; ++i) standing.cost += prefixes.extra[i];
}

extern "C" __global__ void __launch_bounds__(MOST_THREADS) make_best_prefix(Control* control, BreedingState state) {
    if (control->stage != DECIDE) return;
    Prefixes& prefixes = shared<Prefixes>();
    Batch& batch = control->batch;
    Standing& standing = *state.standing;
    for (u32 i = threadIdx.x; i < batch.size; i += blockDim.x) {
        prefixes.extra[i] = extra_of(state, state.line[i]), prefixes.noise[i] = state.line[i].noise;
        prefixes.gain[i] = batch.gains[i];
    }
    __syncthreads();
    if (threadIdx.x == 0) choose_prefix(prefixes, batch.size, standing);
    __syncthreads();
    for (u32 i = threadIdx.x; i < prefixes.chosen; i += blockDim.x) {  // No two moves share a vertex.
        const Move move = state.line[i];
        if (move.entrant != NOBODY) {
            const i64 loss = (move.leaver == NOBODY ? 1 : state.loss[move.leaver]) + move.gain;
            state.roles[move.entrant] = SEED | FREE, state.loss[move.entrant] = loss > 1 ? loss : 1;
        }
        if (move.leaver != NOBODY) state.roles[move.leaver] = FREE;
        const i64 more = (move.entrant != NOBODY) - (move.leaver != NOBODY);
        if (more != 0) atomicAdd(reinterpret_cast<u64*>(&standing.movable), u64(more));
    }
    if (threadIdx.x != 0) return;
    ++standing.generation;
    batch.size = state.children, batch.are_prefixes = false, batch.worth = state.worth;
    batch.width = state.width;
    control->stage = PARENTS;
}
