// What steers message passing, as in dltm_gpu/search/messages/runs.py: a price goes in, and two sums come out.
// The blocks are a whole multiple of the runs.

struct Ledger {
    const u32* worth;
    const u64* cost;
    const u64* value;
    const u32* prices;
    u64* totals;  // For each run, the cost of its seeds and the value of its active vertices. Zeros at first.
    u32 runs;
};

// Calls visit(run, vertex, where its three fields begin) for this thread's vertices, which are all of one run.
template <class Visit>
__device__ __forceinline__ void for_fields(const Wiring& wiring, const Ledger& ledger, Visit visit) {
    const u32 run = blockIdx.x % ledger.runs, stride = gridDim.x / ledger.runs * blockDim.x;
    for (u32 vertex = blockIdx.x / ledger.runs * blockDim.x + threadIdx.x; vertex < wiring.n; vertex += stride)
        visit(run, vertex, 3 * (u64(run) * wiring.n + vertex));
}

extern "C" __global__ void __launch_bounds__(MOST_THREADS) charge_fields(Wiring wiring, Ledger ledger) {
    for_fields(wiring, ledger, [&](u32 run, u32 vertex, u64 own) {
        const u64 worth = __ldg(ledger.worth + vertex);
        const u32 charge = (worth * __ldg(ledger.prices + run) + vertex * 0x9e3779b9u) >> 32;
        if (worth != 0) wiring.fields[own + 2] = min(charge, u32(CAP));
    });
}

extern "C" __global__ void __launch_bounds__(MOST_THREADS) tally_beliefs(Wiring wiring, Ledger ledger) {
    u64 cost = 0, value = 0;
    for_fields(wiring, ledger, [&](u32, u32 vertex, u64 own) {
        const int seeding = wiring.beliefs[own], tipping = wiring.beliefs[own + 1], never = wiring.beliefs[own + 2];
        if (seeding <= min(tipping, never)) cost += __ldg(ledger.cost + vertex);
        if (min(seeding, tipping) <= never) value += __ldg(ledger.value + vertex);
    });
    cost = sum_of_warp(cost), value = sum_of_warp(value);
    u64* totals = ledger.totals + 2 * (blockIdx.x % ledger.runs);
    if (lane() == 0) atomicAdd(totals, cost), atomicAdd(totals + 1, value);
}
