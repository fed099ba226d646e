// What the annealer's kernels share. dltm_gpu/search/annealing/protocol.py explains the fields, and each file
// here has a twin in that folder, which it follows number for number and which says why.

constexpr int INACTIVE = 0, QUEUED = -1, SEEDED = 1;  // Special ranks.
constexpr u8 IS_FREE = 1, HEEDS = 2, STARTS = 4;  // A vertex's roles in a world.
constexpr int NO_LAST_RANK = 0x7ffffffe;

struct Status {
    i64 target;
    i64 cost;
    i64 goal;
    i64 overshoot;
    i64 seeds;
    i64 changed;
    i64 value;
    i64 best_value;
    i64 to_beat;
    i64 width;
    i64 worlds;
    i64 step;
    i64 last_step;
    i64 evaluations;
    i64 clock;
    i64 work;
    i64 work_a_draw;
    i64 draws;
    i64 halvings;
    u64 key;
    double heat;
    double unit;
    double typical_yield;
    double price;
    double least_price;
    double most_price;
    double stiffness;
    double drift;
    double usual_effort;
};

struct Proposal {
    i64 gain;
    i64 cost;
    i64 total;
    i64 squares;
    double threshold;
    u32 leaver;
    u32 count;
    u32 entrants[MOST_ENTRANTS];
    u32 tested;
    float effect;
    u32 effort;
    float heir_effect;
    u32 passes;
    u32 is_beaten;
};

enum Duty : u32 { RESTING, TRYING, RACING, CHOOSING, MAKING, CONCLUDING };

// All replicas are at the same stage of the same step.
struct Agenda {
    u32 stage;
    u32 resumes;
    u32 arrived;
    u32 paused;
    u32 steps;  // Those that are left. It is 0 in a restart.
    u32 ticket;
    u32 seen;  // How many worlds the racers have been tried in.
    u32 side;  // Which list they are in.
    u32 racers[2];
};

// What a replica has chosen to do in all its worlds.
struct Exchange {
    u32 entering;  // The lengths of those lists.
    u32 leaving;
    u32 drawn;  // The worlds from STRATA times this are drawn anew, or with NOBODY none.
};

// A world's sums, and how far it has come with an exchange.
struct Making {
    u64 value;
    u32 clock;
    u32 phase;
    u32 cursor;
    u32 listed;
    u32 front;
    u32 waiting;
};

struct alignas(16) Vertex {
    int lack, slack, rank;
    int threshold;  // In a trial's own copy, whether it is queued.
};

struct Chains {
    Agenda* agenda;
    const i64* cost;
    const u8* free;
    const uint4* ranges;
    const u32* quantiles;
    const uint4* cuts;
    const u32* fixed;  // The seeds that are not free.
    u32* racing;       // Two lists, each with room for all moves.
    Status* statuses;  // From here on, one for each replica.
    Exchange* exchanges;
    Proposal* moves;  // From here on, for each of its moves.
    u32* chosen;
    u32* leaving;
    u32* entering;  // Times MOST_ENTRANTS.
    u32* seeds;     // From here on, for each of its vertices.
    u32* place;
    float* effect;
    u32* effort;
    u64* owner;
    u32* changed;
    u8* is_changed;
    u8* best;
    Making* makings;  // From here on, for each of its worlds.
    Vertex* states;
    u32* outside;  // The bits of the inactive vertices, and then their counts.
    uint2* lists;
    u32* queues;
    u32* is_queued;
    u8* roles;
    u32 replicas;
    u32 width;  // As with the worlds, there is room for so many, and a status says how many are in use.
    u32 worlds;
    u32 fixed_count;
    int last_rank;
};

// How a change in a tail's rank shows at a head, as in dltm_gpu/cascades/. An inactive vertex is `late`.
struct Rules {
    int last_rank;

    __device__ bool is_timed() const { return last_rank != NO_LAST_RANK; }
    __device__ int or_late(int rank) const { return rank > INACTIVE ? rank : last_rank + 1; }

    // These say whether the arc counts at the rank `early`, but not at the rank `late`.
    __device__ bool is_in_slack(int early, int late, int head) const { return early < head && head <= late; }
    __device__ bool is_in_lack(int early, int late, int head) const {
        return is_timed() ? early < or_late(head) - 1 && or_late(head) - 1 <= late : late > last_rank;
    }
    __device__ bool could_be_earlier(int lack, int head) const {
        return lack <= 0 && (is_timed() ? head != SEEDED : head == INACTIVE);
    }

    // Under a deadline: the vertex as its arcs have it. `inflow(rank)` sums those from active tails up to that.
    template <class Inflow>
    __device__ __forceinline__ Vertex earliest(Vertex vertex, int threshold, Inflow inflow) const {
        int low = 0, high = last_rank, at_low = 0, at_high = 0;
        for (int rank = high - 1; high - low > 1; rank = (low + high) / 2) {
            const int sum = inflow(rank);
            if (sum >= threshold) {
                high = rank, at_high = sum;
            } else {
                low = rank, at_low = sum;
            }
        }
        vertex.lack = threshold - at_low;
        vertex.rank = high < last_rank ? high + 1 : INACTIVE;
        if (vertex.rank != INACTIVE) vertex.slack = at_high - threshold;
        return vertex;
    }
};

__device__ __forceinline__ u32 lanes_before(u32 ballot) { return __popc(ballot & ((1u << lane()) - 1)); }

__device__ __forceinline__ u64 world_number(const Chains& chains, u32 replica, u32 world) {
    return u64(replica) * chains.worlds + world;
}

__device__ __forceinline__ u32* outside_of(const Chains& chains, u32 n, u64 world) {
    return chains.outside + world * (2 * flag_words(n) + 1);
}

// Returns what it was.
__device__ __forceinline__ i64 add_to(i64& sum, i64 amount) { return atomicAdd(reinterpret_cast<u64*>(&sum), u64(amount)); }

__device__ __forceinline__ double surplus(const Status& status, i64 cost) {
    return double(cost - status.goal - status.overshoot) / status.unit;
}

// For a move of a set that costs `spent`.
__device__ __forceinline__ double needed_gain(const Status& status, i64 spent, i64 cost, double threshold) {
    if (cost == 0) return threshold;
    const double extra = double(cost) / status.unit;
    const double exponent = status.stiffness * (surplus(status, spent) + extra / 2);
    double factor = 1 + fmin(fabs(exponent), 100.0) / 16;
    for (int turn = 0; turn < 4; ++turn) factor *= factor;
    return threshold + extra * status.price * (exponent > 0 ? factor : 1 / factor);
}
