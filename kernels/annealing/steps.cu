// Choosing among the moves that passed, and concluding the step once they are made. A block is a replica.

struct Replica {
    Status& status;
    Exchange& exchange;
    Proposal* moves;
    u32* chosen;
    const Chains& chains;
    u64 offset;  // Of its vertices.

    __device__ static Replica of(const Chains& chains, u32 n) {
        const u32 first = blockIdx.x * chains.width;
        return {chains.statuses[blockIdx.x], chains.exchanges[blockIdx.x], chains.moves + first,
                chains.chosen + first, chains, u64(blockIdx.x) * n};
    }

    // Of the moves that tested a vertex, the last counts. `sums` has each warp's efforts and removals.
    __device__ __forceinline__ void learn_from_all(u64 (*sums)[2]) const {
        u64 efforts = 0, removals = 0;
        for (u32 number = threadIdx.x; number < status.width; number += blockDim.x) {
            const Proposal& move = moves[number];
            if (move.tested != NOBODY) atomicMax(chains.owner + offset + move.tested, stamp(status, 1) + number);
            if (move.leaver != NOBODY) efforts += move.effort, ++removals;
        }
        efforts = sum_of_warp(efforts), removals = sum_of_warp(removals);
        if (lane() == 0) sums[warp()][0] = efforts, sums[warp()][1] = removals;
        __syncthreads();
        for (u32 number = threadIdx.x; number < status.width; number += blockDim.x) {
            const Proposal& move = moves[number];
            if (move.tested == NOBODY || chains.owner[offset + move.tested] != stamp(status, 1) + number) continue;
            chains.effect[offset + move.tested] = move.effect;
            if (move.leaver != NOBODY) chains.effort[offset + move.leaver] = move.effort;
        }
        if (threadIdx.x != 0) return;
        for (u32 other = 1; other < warps(); ++other) efforts += sums[other][0], removals += sums[other][1];
        status.usual_effort += (double(efforts) - double(removals) * status.usual_effort) / double(1000 + removals);
    }

    // By one warp. Returns how many it has chosen.
    __device__ __forceinline__ u32 choose() const {
        i64 spent = status.cost;
        u32 count = 0;
        for (u32 first = 0; first < status.width; first += LANES) {
            const bool has_move = first + lane() < status.width;
            Proposal& move = moves[has_move ? first + lane() : 0];
            bool is_chosen = has_move && move.passes && !move.is_beaten;
            if (has_move) move.is_beaten = false;
            const i64 cost = is_chosen ? move.cost : 0;
            const double mean = double(move.total) / status.worlds * (status.price / PARTS_A_PRICE);
            const double gain = status.worlds == 1 ? double(move.gain) : mean;
            for (u32 waiting = __ballot_sync(ALL, cost != 0); waiting != 0; waiting &= waiting - 1) {
                const u32 next = __ffs(waiting) - 1;
                if (lane() == next) is_chosen = gain >= needed_gain(status, spent, cost, move.threshold);
                spent += __shfl_sync(ALL, is_chosen ? cost : 0, next);
            }
            const u32 taken = __ballot_sync(ALL, is_chosen);
            if (is_chosen) chosen[count + lanes_before(taken)] = first + lane();
            count += __popc(taken);
        }
        __syncwarp();
        if (lane() == 0) status.cost = spent;
        return count;
    }

    __device__ void note_change(u32 vertex) const {
        if (chains.is_changed[offset + vertex]) return;
        chains.is_changed[offset + vertex] = true;
        chains.changed[offset + add_to(status.changed, 1)] = vertex;
    }

    __device__ void put(u32 vertex, u32 place) const {
        chains.seeds[offset + place] = vertex, chains.place[offset + vertex] = place;
    }

    // No two chosen moves share a vertex, so each can have a thread.
    __device__ __forceinline__ void list(const Proposal& move) const {
        const u32 first = blockIdx.x * chains.width;
        for (u32 turn = 0; turn < move.count; ++turn) {
            chains.entering[first * MOST_ENTRANTS + atomicAdd(&exchange.entering, 1u)] = move.entrants[turn];
            note_change(move.entrants[turn]);
        }
        if (move.leaver == NOBODY) return;
        chains.leaving[first + atomicAdd(&exchange.leaving, 1u)] = move.leaver;
        note_change(move.leaver);
        if (move.count == 0) return;
        chains.effect[offset + move.entrants[move.count - 1]] = move.heir_effect;
        put(move.entrants[0], chains.place[offset + move.leaver]);
    }

    // By one warp. These go in order, since they move other seeds in the list.
    __device__ __forceinline__ void resize(u32 count) const {
        for (u32 first = 0; first < count; first += LANES) {
            const Proposal& move = moves[first + lane() < count ? chosen[first + lane()] : 0];
            const u32 replaced = move.leaver != NOBODY;
            const bool resizes = first + lane() < count && move.count != replaced;
            for (u32 waiting = __ballot_sync(ALL, resizes); waiting != 0; waiting &= waiting - 1) {
                if (lane() == __ffs(waiting) - 1) {
                    if (move.count == 0) put(chains.seeds[offset + --status.seeds], chains.place[offset + move.leaver]);
                    for (u32 turn = replaced; turn < move.count; ++turn) put(move.entrants[turn], status.seeds++);
                }
                __syncwarp();
            }
        }
    }

    __device__ void plan_draws() const {
        const bool is_due = status.worlds > 1 && status.work >= status.work_a_draw;
        exchange.drawn = is_due ? status.draws % ((status.worlds + STRATA - 1) / STRATA) : NOBODY;
        if (is_due) status.work = 0, ++status.draws;
    }

    // Returns whether the set is a record.
    __device__ __forceinline__ bool take_stock(const Making* worlds) const {
        status.clock = 0;
        for (u32 world = 0; world < status.worlds; ++world)
            if (worlds[world].clock > status.clock) status.clock = worlds[world].clock;
        const double pull = fmin(fmax(status.stiffness * surplus(status, status.cost), -1.0), 1.0);
        const double price = status.price * (1 + status.drift * pull);
        status.price = fmin(fmax(price, status.least_price), status.most_price);
        const i64 value = status.value = worlds->value;
        const bool is_record = status.target ? value >= status.target && status.cost < status.to_beat
                                             : status.cost <= status.goal && (value > status.to_beat || status.worlds > 1);
        if (is_record) status.best_value = value, status.to_beat = status.target ? status.cost : value;
        if (status.target) status.goal = status.to_beat - 1;
        if (0 < status.target && status.target < value) {
            const double spare = double(value - status.target) / status.price;
            status.goal -= i64(status.unit * fmin(spare * SHARE_OF_SPARE, 1 / status.stiffness));
        }
        ++status.step;
        return is_record;
    }
};

struct Choice {
    u64 sums[MOST_THREADS / LANES][2];
    u32 count;
};

static_assert(sizeof(Choice) <= CHOICE_BYTES, "the launcher must reserve more for a Choice");

extern "C" __global__ void __launch_bounds__(MOST_THREADS) choose_moves(Network network, Chains chains) {
    if (chains.agenda->stage != CHOOSING) return;
    const Replica replica = Replica::of(chains, network.n);
    Choice& choice = shared<Choice>();
    if (threadIdx.x == 0) replica.exchange = {}, replica.plan_draws();
    __syncthreads();
    replica.learn_from_all(choice.sums);
    if (warp() == 0) {
        const u32 count = replica.choose();
        if (lane() == 0) choice.count = count;
    }
    __syncthreads();
    for (u32 place = threadIdx.x; place < choice.count; place += blockDim.x)
        replica.list(replica.moves[replica.chosen[place]]);
    __syncthreads();
    if (warp() == 0) replica.resize(choice.count);
    end_stage(*chains.agenda, false, MAKING);
}

extern "C" __global__ void __launch_bounds__(MOST_THREADS) conclude_step(Network network, Chains chains) {
    Agenda& agenda = *chains.agenda;
    if (agenda.stage != CONCLUDING) return;
    const Replica replica = Replica::of(chains, network.n);
    const u64 world = world_number(chains, blockIdx.x, 0);
    u32& count = shared<Choice>().count;
    if (threadIdx.x == 0) {
        count = replica.take_stock(chains.makings + world) ? replica.status.changed : 0;
        replica.status.changed -= count;
    }
    __syncthreads();
    for (u32 place = threadIdx.x; place < count; place += blockDim.x) {
        const u32 vertex = chains.changed[replica.offset + place];
        const u32 own = chains.place[replica.offset + vertex];
        chains.best[replica.offset + vertex] = own < replica.status.seeds && chains.seeds[replica.offset + own] == vertex;
        chains.is_changed[replica.offset + vertex] = false;
    }
    if (end_stage(agenda, false, agenda.steps > 1 ? TRYING : RESTING)) --agenda.steps;
}

// Begins a restart. The first replica's list holds the free seeds, and all of `best` is 0.
extern "C" __global__ void __launch_bounds__(MOST_THREADS) list_seeds(Network network, Chains chains) {
    const Replica replica = Replica::of(chains, network.n);
    for (u32 place = threadIdx.x; place < replica.status.seeds; place += blockDim.x) {
        const u32 vertex = __ldg(chains.seeds + place);
        if (blockIdx.x != 0) chains.seeds[replica.offset + place] = vertex;
        chains.place[replica.offset + vertex] = place, chains.best[replica.offset + vertex] = true;
    }
    for (u32 place = threadIdx.x; place < chains.fixed_count; place += blockDim.x)
        chains.best[replica.offset + chains.fixed[place]] = true;
}
