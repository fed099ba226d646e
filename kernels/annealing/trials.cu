// The first half of a step. Each warp takes tickets until none is left or its time is up, and tries one move in
// one world for each.

template <class Work>
__device__ __forceinline__ void for_tickets(Agenda& agenda, u32 tickets, i64 cycles, Work work) {
    const i64 pause_at = clock64() + cycles;
    while (true) {
        const u32 ticket = __shfl_sync(ALL, lane() == 0 ? atomicAdd(&agenda.ticket, 1u) : 0, 0);
        if (ticket >= tickets) return;
        work(ticket);
        if (__any_sync(ALL, clock64() >= pause_at)) break;
    }
    if (lane() == 0) atomicOr(&agenda.paused, 1u);
}

__device__ __forceinline__ Edit edit_of(const Network& network, const Chains& chains, const ScratchTables& scratch_tables, u64 world) {
    return {network, scratch_tables, {chains.last_rank}, chains.states + world * network.n, int(chains.makings[world].clock),
            scratch_tables.most_arcs >> chains.statuses->halvings};
}

// Claims grow from step to step, so `owner` is never cleared. The odd multiples are for `learn_from_all`.
__device__ __forceinline__ u64 stamp(const Status& status, u32 half) { return (2 * status.step + 2 + half) * MOST_WIDTH; }

// A move's claims on vertices.
struct Claims {
    u64* owner;
    Proposal* moves;
    u64 own;

    __device__ Claims(const Chains& chains, u32 n, u32 replica, u32 number)
        : owner(chains.owner + u64(replica) * n), moves(chains.moves + replica * chains.width),
          own(stamp(chains.statuses[replica], 0) + (MOST_WIDTH - 1 - number)) {}

    __device__ void claim(u32 vertex) const {
        const u64 other = atomicMax(owner + vertex, own);
        if (other != own && other / MOST_WIDTH == own / MOST_WIDTH)
            atomicOr(&moves[MOST_WIDTH - 1 - (other < own ? other : own) % MOST_WIDTH].is_beaten, 1u);
    }

    __device__ __forceinline__ void reserve(const Edit& edit) const {
        for (u32 place = lane(); place < edit.saved; place += LANES) {
            const u32 slot = edit.saved_slot(place), vertex = edit.key_in(slot) - 1;
            const Vertex before = edit.as_frozen(vertex), after = edit.state_in(slot);
            if (before.rank != after.rank || (before.rank > SEEDED && after.slack < before.slack)) claim(vertex);
        }
    }
};

__device__ __forceinline__ i64 parts_of(const Status& status, i64 gain) {
    return i64(rint(fmin(fmax(double(gain) * (PARTS_A_PRICE / status.price), -1.0 * MOST_PARTS), 1.0 * MOST_PARTS)));
}

__device__ __forceinline__ void enrol(const Chains& chains, u32 side, u32 move) {
    chains.racing[side * chains.replicas * chains.width + atomicAdd(chains.agenda->racers + side, 1u)] = move;
}

__device__ __forceinline__ u32 racer(const Chains& chains, u32 side, u32 place) {
    return chains.racing[side * chains.replicas * chains.width + place];
}

extern "C" __global__ void __launch_bounds__(SCRATCH_THREADS, SCRATCH_BLOCKS)
    try_moves(Network network, Chains chains, ScratchTables scratch_tables, i64 cycles) {
    Agenda& agenda = *chains.agenda;
    if (agenda.stage != TRYING) return;
    for_tickets(agenda, chains.replicas * chains.width, cycles, [&](u32 ticket) {
        const u32 replica = ticket / chains.width, number = ticket % chains.width;
        Status& status = chains.statuses[replica];
        if (number >= status.width) return;
        const u64 world = world_number(chains, replica, status.step % status.worlds);
        Edit edit = edit_of(network, chains, scratch_tables, world);
        Chooser chooser = {network, chains, edit, outside_of(chains, network.n, world),
                           chains.roles + world * network.n, u64(replica) * network.n, u32(status.seeds),
                           mixed(status.key, status.step * MOST_WIDTH + number)};
        Proposal& move = chains.moves[ticket];
        Mover mover = {status, chooser, edit, move};
        const bool passes = mover.make_up();
        if (passes && status.worlds == 1) Claims(chains, network.n, replica, number).reserve(edit);
        edit.undo();
        if (lane() == 0) {
            const i64 parts = parts_of(status, edit.gain);
            move.gain = edit.gain, move.total = parts, move.squares = parts * parts;
            move.cost = mover.cost, move.threshold = mover.threshold, move.count = mover.count, move.passes = passes;
            if (passes && status.worlds > 1) enrol(chains, 0, ticket);
            add_to(status.evaluations, edit.saved != 0), add_to(status.work, edit.work);
        }
    });
    if (end_stage(agenda, false, chains.statuses->worlds > 1 ? RACING : CHOOSING) && !agenda.resumes)
        agenda.ticket = 0, agenda.seen = 1, agenda.side = 0;
}

// Adds a gain to the move's sums. In a race `passes` counts the worlds, and whoever brings the last one of a stage
// judges the move. All others get false.
__device__ __forceinline__ bool stays_in_the_race(const Status& status, Proposal& move, i64 gain, u32 seen) {
    const i64 parts = parts_of(status, gain);
    add_to(move.total, parts), add_to(move.squares, parts * parts);
    __threadfence();
    if (atomicAdd(&move.passes, 1u) + 1 < seen) return false;
    __threadfence();
    const double mean = double(add_to(move.total, 0)) / seen, squares = double(add_to(move.squares, 0)) / seen;
    const double variance = fmax(squares - mean * mean, 0.0) / seen * (1 - double(seen) / status.worlds);
    const double part = status.price / PARTS_A_PRICE, hope = mean * part + CAUTION * (sqrt(variance) * part);
    if (hope >= needed_gain(status, status.cost, move.cost, move.threshold)) return true;
    atomicExch(&move.passes, 0u);
    return false;
}

extern "C" __global__ void __launch_bounds__(SCRATCH_THREADS, SCRATCH_BLOCKS)
    race_moves(Network network, Chains chains, ScratchTables scratch_tables, i64 cycles) {
    Agenda& agenda = *chains.agenda;
    if (agenda.stage != RACING) return;
    const u32 worlds = chains.statuses->worlds, before = agenda.seen, seen = min(2 * before, worlds);
    const u32 side = agenda.side, racers = agenda.racers[side];
    for_tickets(agenda, racers * (seen - before), cycles, [&](u32 ticket) {
        const u32 own = racer(chains, side, ticket % racers), replica = own / chains.width;
        Status& status = chains.statuses[replica];
        Proposal& move = chains.moves[own];
        const u64 world = world_number(chains, replica, (status.step + before + ticket / racers) % worlds);
        Edit edit = edit_of(network, chains, scratch_tables, world);
        for (u32 turn = 0; turn <= move.count; ++turn) {
            const bool leaves = turn == move.count;
            const u32 vertex = leaves ? move.leaver : move.entrants[turn];
            if (vertex != NOBODY && __ldg(chains.roles + world * network.n + vertex) & IS_FREE &&
                edit.has_room_for(vertex) &&
                (!leaves || edit.retract(vertex, edit.most_arcs - edit.work)))
                edit.grow(leaves ? NOBODY : vertex);
        }
        if (seen == worlds) {
            const Claims claims(chains, network.n, replica, own % chains.width);
            const u32 vertex = lane() < move.count ? move.entrants[lane()] : lane() == move.count ? move.leaver : NOBODY;
            if (vertex != NOBODY) claims.claim(vertex);
            claims.reserve(edit);
        }
        edit.undo();
        if (lane() == 0) {
            add_to(status.evaluations, 1), add_to(status.work, edit.work);
            if (stays_in_the_race(status, move, edit.gain, seen) && seen < worlds) enrol(chains, 1 - side, own);
        }
    });
    if (end_stage(agenda, false, seen < worlds ? RACING : CHOOSING) && !agenda.resumes)
        agenda.ticket = 0, agenda.seen = seen, agenda.racers[side] = 0, agenda.side = 1 - side;
}
