// What each child of a batch gains over its parent. A block takes one group after another, in steps.
//
// Blocks share nothing that is written but the gains, so __syncthreads is all the ordering there is. A block that
// has run for `cycles` pauses, and the next launch goes on from there.

// Adds up the worth of what has changed, and leaves the group's arrays all zeros.
template <class Bits>
__device__ __forceinline__ void sum_and_clear(const Batch& batch, const Group& group, const Bits& bits,
                                              const u32* changes, u32 touched) {
    Tally<u64> tally;
    for (u32 first = warp() * LANES; first < touched; first += blockDim.x) {
        u32 word = 0;
        u64 worth = 0;
        if (first + lane() < touched) {
            const u32 vertex = group.touched()[first + lane()];
            word = changes[vertex];
            if (word != 0) worth = __ldg(batch.worth + vertex) * (bits.round_of(vertex) == NEVER ? 1 : ~0ull);
            group.changes()[vertex] = group.spare()[vertex] = 0;
            atomicExch(group.is_queued() + vertex / 32, 0u);
            atomicExch(group.is_touched() + vertex / 32, 0u);
        }
        tally.add(word, worth);
    }
    const u64 total = tally.total();
    u64* gain = bits.gain(batch);
    if (gain && total != 0) atomicAdd(gain, total);
}

template <template <class> class Rules, class Bits>
__device__ __forceinline__ void spread(const Network& network, const Worlds& worlds, const Draws& draws,
                                       Control& control, const Space& space, i64 cycles) {
    if (control.stage != CHILDREN) return;
    const Batch& batch = control.batch;
    Block& block = shared<Block>();
    Progress& progress = block.progress;
    u32* own = space.words + blockIdx.x * space.of_a_block;
    Progress& saved = *reinterpret_cast<Progress*>(own);
    const Group group = {own + PROGRESS_WORDS, network.n};
    const i64 pause_at = clock64() + cycles;
    if (threadIdx.x == 0) {
        const u32 ordinary = network.n - network.hubs;
        progress = control.resumes ? saved : Progress{{0, ordinary}, {ordinary, network.hubs}, blockIdx.x};
    }

    for (bool is_first = true;; is_first = false) {
        __syncthreads();
        if (threadIdx.x == 0) {
            if (progress.group >= (batch.size + batch.width - 1) / batch.width * Bits::layers(batch)) {
                block.step = {DONE};
            } else if (!is_first && clock64() > pause_at) {
                block.step = {PAUSE};
            } else {
                const Bits bits = Bits::of(network, worlds, draws, batch, progress.group);
                Step step = Rules<Bits>{network, group, bits}.next_step(progress);
                step.phase = progress.phase, step.group = progress.group;
                if (step.kind == SUM) {
                    step.size = progress.touched;
                    progress.group += gridDim.x, progress.phase = progress.touched = 0;
                }
                block.step = step;
            }
        }
        if (threadIdx.x < LANES) block.sums[threadIdx.x] = 0;
        __syncthreads();
        const Step step = block.step;
        if (step.kind == DONE || step.kind == PAUSE) break;

        const Bits bits = Bits::of(network, worlds, draws, batch, step.group);
        const Rules<Bits> rules = {network, group, bits};
        if (step.kind == MARK) {
            rules.mark(batch, step.phase);
        } else if (step.kind == SUM) {
            sum_and_clear(batch, group, bits, rules.result(step.phase), step.size);
        } else {
            rules.take(step);
        }
    }
    if (threadIdx.x == 0) saved = progress;
    end_stage(control, block.step.kind == PAUSE, batch.are_prefixes ? DECIDE : LINE_UP);
}

extern "C" __global__ void __launch_bounds__(MOST_THREADS, 2)
    spread_children(Network network, Worlds worlds, Draws draws, Control* control, Space space, i64 cycles) {
    spread<Untimed, ChildBits>(network, worlds, draws, *control, space, cycles);
}

extern "C" __global__ void __launch_bounds__(MOST_THREADS, 2)
    spread_children_timed(Network network, Worlds worlds, Draws draws, Control* control, Space space, i64 cycles) {
    spread<Timed, ChildBits>(network, worlds, draws, *control, space, cycles);
}

extern "C" __global__ void __launch_bounds__(MOST_THREADS, 2)
    spread_draws(Network network, Worlds worlds, Draws draws, Control* control, Space space, i64 cycles) {
    spread<Untimed, DrawBits>(network, worlds, draws, *control, space, cycles);
}

extern "C" __global__ void __launch_bounds__(MOST_THREADS, 2)
    spread_draws_timed(Network network, Worlds worlds, Draws draws, Control* control, Space space, i64 cycles) {
    spread<Timed, DrawBits>(network, worlds, draws, *control, space, cycles);
}
