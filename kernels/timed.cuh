// A group's cascades under a deadline, from the parent's.
//
// Rounds must be kept apart, so each reads one array of changes and writes the other. Only the listed vertices
// can differ from the parent: the flips, and the heads of all that have ever differed. Phase p is round p - 1.

template <class Bits>
struct Timed {
    const Network& network;
    const Group& group;
    const Bits& bits;

    __device__ __forceinline__ Step next_step(Progress& progress) const {
        if (progress.phase == 0) {
            progress.phase = 1, progress.cursor = 0, progress.changed = true;
            return {MARK};
        }
        if (progress.cursor == progress.touched) {
            const u32 round = progress.phase - 1;
            const bool is_still = !progress.changed && round >= bits.depth();
            if (progress.touched == 0 || round >= network.deadline || is_still) return {SUM};
            ++progress.phase, progress.cursor = 0, progress.changed = false;
        }
        return progress.take_listed(progress.touched);
    }

    __device__ u32* result(u32 phase) const { return phase % 2 ? group.changes() : group.spare(); }

    __device__ __forceinline__ void mark(const Batch& batch, u32) const {
        for_flips_of_group(batch, network.n, bits, [&](u32 vertex, u32 own) {
            if (atomicOr(group.changes() + vertex, own) == 0) group.touch(vertex);
        });
    }

    __device__ __forceinline__ void take(const Step& step) const {
        const u32 vertex = slot() < step.size ? group.touched()[step.first + slot()] : NOBODY;
        const u32 round = step.phase - 1;
        if (round > 0) {
            const View<Bits> view = {bits, result(step.phase - 1), round};
            const u32 before = vertex == NOBODY ? ALL : view.word(vertex, round);
            const u32 after = before | reached_by_lanes(network, view, before == ALL ? NOBODY : vertex);
            if (vertex != NOBODY) result(step.phase)[vertex] = bits.round_of(vertex) <= round ? ~after : after;
            if (after != before) atomicOr(&shared<Block>().progress.changed, 1u);
        }
        const bool is_news = vertex != NOBODY && round < network.deadline && result(step.phase)[vertex] != 0 &&
                             raise_flag(group.is_queued(), vertex);
        tell_heads(network, shared<Block>().lists, {vertex, is_news, 0},
                   [&](u32 head, int, u32, u32) { group.touch(head); });
    }
};
