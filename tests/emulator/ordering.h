// Tells ThreadSanitizer which of a kernel's accesses CUDA orders. It reports all other conflicts as races.
//
// Each CUDA thread is a fiber of the sanitizer, and switching between them orders nothing. These do:
// - the beginning and the end of a launch;
// - __syncthreads within the block, and __syncwarp within the warp, but no shuffle or ballot;
// - a fence, for what came before it, once its thread or one that has met it since makes an atomic, and another
//   thread makes an atomic at that address and then a fence of its own.
#pragma once

#ifndef WATCH_RACES

constexpr unsigned FIBERS = 1024;
#define ORDERING(call)

#else

#include <sanitizer/tsan_interface.h>
#include <sys/mman.h>

#include <algorithm>
#include <set>
#include <unordered_map>

constexpr unsigned FIBERS = 2048;
#define ORDERING(call) ordering::call

namespace ordering {
namespace {

// The sanitizer keeps a clock for any address that is released.
using Clock = char;
using Fences = std::set<Clock*>;

// A warp or a block.
struct Team {
    Clock meetings[2];  // Two, as a thread may reach the next before another has left this one.
    unsigned turn;
    Clock* fence;  // Those since the last meeting.
    Fences known;  // Those before it.
};

struct Thread {
    void* fiber;
    Clock* fence;
    Fences seen;  // Through atomics.
};

void* host;
Thread threads[FIBERS];
Team warps[FIBERS / 32], blocks[FIBERS / 32];
unsigned first, self;
Clock launch_start, launch_end, fence_clocks[1 << 16];
unsigned fence_count;
std::unordered_map<const void*, Fences> published;

Team& warp() { return warps[self / 32]; }
Team& block() { return blocks[first / 32]; }
Clock* new_fence() { return fence_clocks + fence_count++ % sizeof fence_clocks; }

void begin_launch() {
    host = __tsan_get_current_fiber();
    fence_count = 0;
    published.clear();
    __tsan_release(&launch_start);
}

void end_launch() { __tsan_acquire(&launch_end); }

// Returns its first fiber. Each costs the sanitizer a megabyte and slows every barrier, so blocks take turns at
// a few sets of them. Blocks with the same set seem ordered, but neighbours never do.
unsigned begin_block(void* shared, size_t bytes) {
    first = blockIdx.x % std::max(2u, 512 / blockDim.x) * blockDim.x;
    for (self = first; self < first + blockDim.x; ++self) {
        threads[self].fence = warp().fence = block().fence = nullptr;
        threads[self].seen.clear(), warp().known.clear(), block().known.clear();
    }
    // Each block has shared memory of its own. Mapping it anew makes the sanitizer forget the last one's.
    if (bytes) mmap(shared, bytes, PROT_READ | PROT_WRITE, MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return first;
}

void enter(unsigned fiber) {
    Thread& thread = threads[self = fiber];
    if (!thread.fiber) thread.fiber = __tsan_create_fiber(0);
    __tsan_switch_to_fiber(thread.fiber, __tsan_switch_to_fiber_no_sync);
}

void leave() { __tsan_switch_to_fiber(host, __tsan_switch_to_fiber_no_sync); }
void begin_thread() { __tsan_acquire(&launch_start); }
void end_thread() { __tsan_release(&launch_end); }

// It orders the team's threads from its construction to its destruction.
struct Meeting {
    Team& team;
    unsigned turn;

    explicit Meeting(Team& team) : team(team), turn(team.turn) { __tsan_release(team.meetings + turn); }
    ~Meeting() {
        if (team.turn == turn) {  // The first to leave.
            team.turn ^= 1;
            if (team.fence) team.known.insert(team.fence);
            team.fence = nullptr;
        }
        __tsan_acquire(team.meetings + turn);
    }
};

void fence() {
    Thread& thread = threads[self];
    for (Clock* other : thread.seen) __tsan_acquire(other);
    thread.seen.clear();
    __tsan_release(thread.fence = new_fence());
    for (Team* team : {&warp(), &block()}) __tsan_release(team->fence ? team->fence : team->fence = new_fence());
}

void atomic(const void* address) {
    Thread& thread = threads[self];
    if (const auto found = published.find(address); found != published.end())
        thread.seen.insert(found->second.begin(), found->second.end());
    if (thread.fence) published[address].insert(thread.fence);
    for (Team* team : {&warp(), &block()}) {
        if (!team->known.empty()) published[address].insert(team->known.begin(), team->known.end());
    }
}

}  // namespace
}  // namespace ordering

#endif
