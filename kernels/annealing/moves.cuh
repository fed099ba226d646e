// A warp makes up one move, and describes it.

struct Mover {
    enum Kind { ADDITION, COMPLETION, REMOVAL };

    const Status& status;
    Chooser& chooser;
    Edit& edit;
    Proposal& move;  // Only the first lane writes it.
    double threshold;
    i64 cost;
    u32 count;

    __device__ bool pays() const { return double(edit.gain) >= needed_gain(status, status.cost, cost, threshold); }

    __device__ float effect_of(u32 vertex, i64 change) const {
        return float(double(change) / (double(chooser.cost(vertex)) * status.typical_yield));
    }

    __device__ __forceinline__ void note_test(u32 vertex, i64 change) const {
        float effect = effect_of(vertex, change > 0 ? change : 0);
        if (status.worlds > 1) effect = (effect + chooser.effect(vertex)) * 0.5f;
        if (lane() == 0) move.tested = vertex, move.effect = effect > float(LEAST_EFFECT) ? effect : 0.0f;
    }

    __device__ __forceinline__ u32 promising_vertex() {
        u32 vertex = NOBODY;
        for (u32 tries = 0; tries < 3; ++tries) {
            const u32 rival = chooser.inactive_vertex();
            if (vertex == NOBODY || chooser.effect(rival) > chooser.effect(vertex)) vertex = rival;
        }
        return edit.rules.is_timed() ? chooser.upstream(vertex) : vertex;
    }

    __device__ __forceinline__ u32 valued_vertex() {
        for (u32 tries = 1;; ++tries) {
            const u32 vertex = chooser.inactive_vertex();
            if (tries == 5 || __ldg(edit.network.value + vertex) != 0) return vertex;
        }
    }

    // NOBODY if the one that is drawn is not to be tried.
    __device__ __forceinline__ u32 weak_seed() {
        const u32 first = chooser.any_seed(), rival = chooser.any_seed();
        const u32 seed = chooser.effect(rival) < chooser.effect(first) ? rival : first;
        const bool is_dear = chooser.chance() * effort_of(seed) > 2 * status.usual_effort;
        return is_dear || !edit.has_room_for(seed) ? NOBODY : seed;
    }

    __device__ u32 effort_of(u32 seed) const { return __ldg(chooser.chains.effort + chooser.offset + seed); }

    __device__ __forceinline__ bool remove(u32 seed) {
        const u64 allowed = FIRST_EFFORT + 4 * u64(effort_of(seed));
        const u32 most_work = allowed < edit.most_arcs ? allowed : edit.most_arcs;
        const bool is_retracted = !chooser.is_free(seed) || edit.retract(seed, most_work);
        if (is_retracted) edit.grow(NOBODY);
        cost = -chooser.cost(seed);
        if (lane() == 0) move.leaver = seed, move.effort = min(edit.work, u32(MOST_EFFORT));
        note_test(seed, -edit.gain);
        return is_retracted && !edit.is_cut_off();
    }

    // The next seed of a move about `subject`, or NOBODY.
    __device__ __forceinline__ u32 next_entrant(Kind kind, u32 subject) {
        if (kind == ADDITION) return count == 0 && chooser.is_free(subject) ? subject : NOBODY;
        if (edit.is_cut_off()) return NOBODY;
        if (kind == REMOVAL) {
            const bool needs_none = pays() || cost >= 0 || count == MOST_HEIRS || !chooser.is_free(subject);
            return needs_none ? NOBODY : chooser.choose_heir(subject);
        }
        const Vertex state = edit.look(subject);
        return state.rank == INACTIVE ? chooser.best_supporter(subject, state.lack, MOST_ENTRANTS - count) : NOBODY;
    }

    // Returns whether it passes. The three kinds share one loop, so that the cascade's code is there only once.
    __device__ __forceinline__ bool make_up() {
        const int logarithm = int(__float_as_uint(float(chooser.chance()))) - (127 << 23);
        threshold = status.heat * status.price * (logarithm * (0.6931471805599453 / (1 << 23)));
        const double outside = chooser.outside_count(0);
        const double share = fmin(fmax(outside / (outside + 1.5 * chooser.seeds + 1), 0.1), 0.8);
        Kind kind = REMOVAL;
        if (chooser.chance() < share && outside > 0) kind = chooser.roll(100) < PERCENT_COMPLETIONS ? COMPLETION : ADDITION;
        if (lane() == 0) move.leaver = move.tested = NOBODY;
        if (kind == REMOVAL && chooser.seeds == 0) return false;
        const u32 subject = kind == REMOVAL ? weak_seed() : kind == ADDITION ? promising_vertex() : valued_vertex();
        if (kind == REMOVAL && (subject == NOBODY || !remove(subject))) return false;
        while (true) {
            const u32 entrant = next_entrant(kind, subject);
            if (entrant == NOBODY || !edit.has_room_for(entrant)) break;
            const i64 before = edit.gain;
            edit.grow(entrant);
            if (lane() == 0) move.entrants[count] = entrant, move.heir_effect = effect_of(entrant, edit.gain - before);
            ++count, cost += chooser.cost(entrant);
            if (kind == ADDITION) note_test(entrant, edit.gain);
        }
        return (kind == REMOVAL || count > 0) && pays();
    }
};
