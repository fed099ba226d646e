// A group's cascades with no deadline, from the parent's.
//
// RETRACTING switches off the seeds that leave, and each vertex whose earlier supporters no longer tip it.
// GROWING adds the seeds that enter, and switches on whatever is tipped. In both a step takes vertices from a
// queue, sums their incoming arcs, and queues the heads of those that changed. Each phase is monotone, so the
// order of the queue does not change its end.
//
// `spare` holds the weight from tails that are active in some bit but not in the parent. While that is less than
// a vertex lacks in the parent, it is not queued.

template <class Bits>
struct Untimed {
    static constexpr u32 RETRACTING = 1, GROWING = 2;

    const Network& network;
    const Group& group;
    const Bits& bits;

    // Hubs wait until nothing else is left: a long path beside one would have it read all its arcs at every step.
    __device__ __forceinline__ Step next_step(Progress& progress) const {
        if (progress.phase != 0) {
            if (progress.end == ALL) progress.end = progress.touched;
            if (progress.cursor < progress.end) return progress.take_listed(progress.end);
            if (progress.ordinary.length > 0) return progress.ordinary.take(ORDINARY, blockDim.x);
            if (progress.hubs.length > 0) return progress.hubs.take(HUB, 1);
            if (progress.phase == GROWING) return {SUM};
        }
        ++progress.phase, progress.cursor = 0, progress.end = ALL;
        return {MARK};
    }

    __device__ const u32* result(u32) const { return group.changes(); }

    __device__ __forceinline__ void mark(const Batch& batch, u32 phase) const {
        for_flips_of_group(batch, network.n, bits, [&](u32 vertex, u32 own) {
            const u32 round = bits.round_of(vertex);
            if (round == (phase == RETRACTING ? 0 : NEVER)) {
                if (atomicOr(group.changes() + vertex, own) == 0) group.touch(vertex);
            } else if (phase == GROWING && round != 0) {
                atomicAnd(group.changes() + vertex, ~own);
            }
        });
    }

    __device__ __forceinline__ void take(const Step& step) const {
        const News news = step.kind == LISTED ? recall(step) : update(step);
        tell_heads(network, shared<Block>().lists, news, [&](u32 head, int weight, u32 changed, u32 note) {
            const u32 round = bits.round_of(head);
            const u32 word = round == NEVER ? group.changes()[head] : ~group.changes()[head];
            if (step.phase == RETRACTING) {
                if (round != NEVER && round > note && (changed & word) != 0) enqueue(head);
            } else if (word != ALL) {
                // An arc's weight is added once. Adding 0 reads the sum in order with the other threads.
                const u32 added = note ? weight : 0, before = atomicAdd(group.spare() + head, added);
                if (before == 0 && added != 0) group.touch(head);
                if (int(before + added) >= bits.lack_of(head) && (changed & ~word) != 0) enqueue(head);
            }
        });
    }

    __device__ __forceinline__ void enqueue(u32 vertex) const {
        if (!raise_flag(group.is_queued(), vertex)) return;
        const bool is_hub =
            network.hubs > 0 && __ldg(network.in_start + vertex + 1) - __ldg(network.in_start + vertex) > WARP_ARCS;
        Progress& progress = shared<Block>().progress;
        group.queue()[(is_hub ? progress.hubs : progress.ordinary).add_place()] = vertex;
    }

    // The note is the parent's round in retracting. In growing it says that no bit had the vertex before.
    __device__ __forceinline__ News recall(const Step& step) const {
        if (slot() >= step.size) return {};
        const u32 vertex = group.touched()[step.first + slot()], changed = group.changes()[vertex];
        if (step.phase == RETRACTING) return {vertex, changed, 0};
        if (bits.round_of(vertex) == NEVER) return {vertex, changed, true};
        if (changed != 0 && bits.lack_of(vertex) <= 0) enqueue(vertex);
        return {};
    }

    __device__ __forceinline__ News update(const Step& step) const {
        Block& block = shared<Block>();
        const View<Bits> view = {bits, group.changes(), step.phase == RETRACTING ? 0 : NEVER};
        u32 vertex = NOBODY, reached = 0;
        if (step.kind == HUB) {
            vertex = group.queue()[block.progress.hubs.place(step.first)];
            atomicAdd(block.sums + lane(), weigh_by_warp(network, view, vertex, warp() * LANES, blockDim.x));
        } else {
            if (slot() < step.size) vertex = group.queue()[block.progress.ordinary.place(step.first + slot())];
            reached = reached_by_lanes(network, view, vertex);
        }
        __syncthreads();  // No word is written while another thread may read it.
        if (step.kind == HUB) reached = __ballot_sync(ALL, int(block.sums[lane()]) >= bits.bar(vertex).at(lane()));
        if (slot() >= step.size) return {};

        atomicAnd(group.is_queued() + vertex / 32, ~(1u << vertex % 32));
        const u32 round = bits.round_of(vertex), before = group.changes()[vertex];
        const u32 word = round == NEVER ? before : ~before;
        const u32 changed = step.phase == RETRACTING ? word & ~reached : reached & ~word;
        group.changes()[vertex] = before ^ changed;
        if (before == 0 && changed != 0) group.touch(vertex);
        return {vertex, changed, step.phase == RETRACTING ? round : round == NEVER && before == 0};
    }
};
