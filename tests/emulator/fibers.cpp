// Runs a kernel's blocks one after another, with a fiber for each CUDA thread.
//
// A thread runs until it must wait. A warp that can go on does so at once, all the way to the next barrier,
// so a missing barrier shows. In the shuffled order, threads also take turns at loads and atomics. What CUDA
// leaves undefined is an error here: a barrier or warp operation that not all threads reach, and a partial
// warp mask.

#include <dlfcn.h>
#include <setjmp.h>
#include <ucontext.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <random>
#include <vector>

#include <sanitizer/asan_interface.h>

#include "cuda.h"
#include "ordering.h"

#ifdef __SANITIZE_ADDRESS__
// The sanitizer's own _longjmp takes the stack that is left for dead and clears its guards, at a high cost.
static const auto jump =
    reinterpret_cast<void (*)(jmp_buf, int)>(dlsym(dlopen("libc.so.6", RTLD_NOW), "_longjmp"));
#else
#define jump _longjmp
#define __sanitizer_start_switch_fiber(...)
#define __sanitizer_finish_switch_fiber(...)
#endif

constexpr unsigned MOST_THREADS = 1024;
constexpr size_t STACK_BYTES = 64 * 1024;
constexpr long long CYCLES_PER_BARRIER = 1000;

uint3 threadIdx, blockIdx, blockDim, gridDim;
alignas(4096) unsigned long long shared_memory[64 * 1024 / 8];

enum Order : int { FORWARD, BACKWARD, SHUFFLED };

struct Load {
    uint64_t address;
    uint32_t thread;   // Numbered across the grid.
    uint32_t meeting;  // How many barriers and warp operations the thread had passed.
};

// The same layout as Launch in machine.py.
struct Launch {
    void (*kernel)(void**);
    void** arguments;
    unsigned blocks, threads, shared_bytes;
    Order order;
    bool trace;
    uint64_t barriers, warp_operations, clock_reads, load_count;
    const Load* loads;
    uint64_t* work;  // For each block, its loads and atomics.
};

namespace {

struct Fiber {
    jmp_buf place;
    ucontext_t start;
    void* stack;
    bool started;
    uint32_t meetings;
};

// Threads that wait for each other.
struct Meeting {
    unsigned arrived;
    int line;
};

struct Warp {
    Meeting meeting;
    // Two sets, as a lane may bring its next value before another has read this one.
    unsigned long long values[2][32];
    unsigned turn;
};

Launch* launch;
Fiber all_fibers[FIBERS];
Fiber* fibers = all_fibers;  // Those of this block.
Warp warps[MOST_THREADS / 32];
Meeting block_meeting;
unsigned finished;
std::vector<unsigned> ready;
std::vector<Load> loads;
std::minstd_rand dice;
const char* failure;
jmp_buf scheduler;
const void* scheduler_stack;
size_t scheduler_stack_bytes;

// _setjmp, unlike swapcontext, makes no system call.
__attribute__((noinline)) void suspend() {
    if (_setjmp(fibers[threadIdx.x].place) == 0) {
        __sanitizer_start_switch_fiber(nullptr, scheduler_stack, scheduler_stack_bytes);
        ORDERING(leave());
        jump(scheduler, 1);
    }
    __sanitizer_finish_switch_fiber(nullptr, &scheduler_stack, &scheduler_stack_bytes);
}

void run_thread() {
    __sanitizer_finish_switch_fiber(nullptr, &scheduler_stack, &scheduler_stack_bytes);
    while (true) {
        ORDERING(begin_thread());
        launch->kernel(launch->arguments);
        ORDERING(end_thread());
        ++finished;
        suspend();
    }
}

__attribute__((noinline)) void resume(unsigned thread) {
    Fiber& fiber = fibers[thread];
    threadIdx.x = thread;
    if (_setjmp(scheduler) == 0) {
        if (!fiber.stack) fiber.stack = std::malloc(STACK_BYTES);
        __sanitizer_start_switch_fiber(nullptr, fiber.stack, STACK_BYTES);
        ORDERING(enter(&fiber - all_fibers));
        if (fiber.started) jump(fiber.place, 1);
        fiber.started = true;
        ASAN_UNPOISON_MEMORY_REGION(fiber.stack, STACK_BYTES);
        getcontext(&fiber.start);
        fiber.start.uc_stack.ss_sp = fiber.stack;
        fiber.start.uc_stack.ss_size = STACK_BYTES;
        makecontext(&fiber.start, run_thread, 0);
        setcontext(&fiber.start);
    }
    __sanitizer_finish_switch_fiber(nullptr, nullptr, nullptr);
}

void wake(unsigned first, unsigned count) {
    for (unsigned i = 0; i < count; ++i)
        ready.push_back(first + (launch->order == FORWARD ? count - 1 - i : i));
}

// Returns true to the last of the threads first … first + count - 1 to arrive, having woken them all.
bool arrive(Meeting& meeting, unsigned first, unsigned count, int line) {
    if (meeting.arrived > 0 && meeting.line != line) emulator::fail("threads wait at different places");
    meeting.line = line;
    ++fibers[threadIdx.x].meetings;
    if (++meeting.arrived < count) return false;
    meeting.arrived = 0;
    wake(first, count);
    return true;
}

void run_block() {
#ifdef WATCH_RACES
    fibers = all_fibers + ordering::begin_block(shared_memory, launch->shared_bytes);
#endif
    ASAN_UNPOISON_MEMORY_REGION(shared_memory, sizeof shared_memory);
    std::memset(shared_memory, 0xa5, launch->shared_bytes);
    ASAN_POISON_MEMORY_REGION(reinterpret_cast<char*>(shared_memory) + launch->shared_bytes,
                              sizeof shared_memory - launch->shared_bytes);
    finished = 0;
    for (unsigned thread = 0; thread < blockDim.x; ++thread) fibers[thread].meetings = 0;
    wake(0, blockDim.x);
    while (!ready.empty() && !failure) {
        if (launch->order == SHUFFLED) std::swap(ready[dice() % ready.size()], ready.back());
        const unsigned thread = ready.back();
        ready.pop_back();
        resume(thread);
    }
    if (!failure && finished < blockDim.x) failure = "threads wait for others that never come";
}

void abandon_threads() {
    for (Fiber& fiber : all_fibers) fiber.started = false;
    for (Warp& warp : warps) warp = {};
    block_meeting = {};
    ready.clear();
}

}  // namespace

void emulator::fail(const char* message) {
    failure = message;
    suspend();
    std::abort();
}

void emulator::barrier(int line) {
    ORDERING(Meeting meeting(ordering::block()));
    launch->barriers += arrive(block_meeting, 0, blockDim.x, line);
    suspend();
}

const unsigned long long* emulator::exchange(unsigned mask, unsigned long long value, int line) {
    if (mask != 0xffffffffu) fail("a warp operation leaves out lanes");
    Warp& warp = warps[threadIdx.x / 32];
    unsigned long long* values = warp.values[warp.turn];
    values[threadIdx.x % 32] = value;
    if (arrive(warp.meeting, threadIdx.x / 32 * 32, 32, line)) {
        warp.turn ^= 1;
        ++launch->warp_operations;
    }
    suspend();
    return values;
}

void emulator::warp_barrier(unsigned mask, int line) {
    ORDERING(Meeting meeting(ordering::warp()));
    exchange(mask, 0, line);
}

void emulator::fence() { ORDERING(fence()); }

void emulator::note_atomic([[maybe_unused]] const void* address) { ORDERING(atomic(address)); }

void emulator::interleave() {
    ++launch->work[blockIdx.x];
    if (launch->order != SHUFFLED || dice() % 2) return;
    ready.push_back(threadIdx.x);
    suspend();
}

void emulator::note_load(const void* address) {
    if (!launch->trace) return;
    loads.push_back({uint64_t(address), blockIdx.x * blockDim.x + threadIdx.x, fibers[threadIdx.x].meetings});
}

long long emulator::clock() {
    ++launch->clock_reads;
    return launch->barriers * CYCLES_PER_BARRIER;
}

// Returns what went wrong, or null.
extern "C" const char* emulate(Launch* request) {
    launch = request;
    failure = nullptr;
    loads.clear();
    dice.seed(1);
    ORDERING(begin_launch());
    blockDim = {launch->threads, 1, 1}, gridDim = {launch->blocks, 1, 1};
    for (unsigned i = 0; i < launch->blocks && !failure; ++i) {
        blockIdx.x = launch->order == FORWARD ? i : launch->blocks - 1 - i;
        run_block();
    }
    ORDERING(end_launch());
    if (failure) abandon_threads();
    launch->loads = loads.data();
    launch->load_count = loads.size();
    return failure;
}
