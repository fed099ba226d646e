// The part of CUDA C++ that the kernels use, for g++. Each CUDA thread is a fiber (see fibers.cpp).
#pragma once

#define __global__
#define __device__
#define __shared__
#define __forceinline__ inline
#define __launch_bounds__(...)

struct alignas(8) uint2 {
    unsigned x, y;
};
struct alignas(16) uint4 {
    unsigned x, y, z, w;
};
struct uint3 {
    unsigned x, y, z;
};
extern uint3 threadIdx, blockIdx, blockDim, gridDim;

namespace emulator {
// Waits for the warp's 32 lanes, and returns what each brought.
const unsigned long long* exchange(unsigned mask, unsigned long long value, int line);
void barrier(int line);
void warp_barrier(unsigned mask, int line);
// A point where another thread may get its turn.
void interleave();
void note_load(const void* address);
void note_atomic(const void* address);
void fence();
long long clock();
[[noreturn]] void fail(const char* message);

template <class T>
T shuffle(unsigned mask, T value, unsigned lane, int line) {
    if (lane >= 32) fail("a shuffle names a lane outside the warp");
    return T(exchange(mask, value, line)[lane]);
}

// One thread runs at a time. The builtins only tell ThreadSanitizer that this races with no other atomic.
template <class T, class Change>
T atomically(T* address, Change change) {
    T old;
    __atomic_load(address, &old, __ATOMIC_RELAXED);
    T value = change(old);
    __atomic_store(address, &value, __ATOMIC_RELAXED);
    note_atomic(address);
    interleave();
    return old;
}
}  // namespace emulator

inline void __syncthreads(int line = __builtin_LINE()) { emulator::barrier(line); }
inline void __syncwarp(unsigned mask = 0xffffffffu, int line = __builtin_LINE()) { emulator::warp_barrier(mask, line); }

inline unsigned __ballot_sync(unsigned mask, bool vote, int line = __builtin_LINE()) {
    const unsigned long long* votes = emulator::exchange(mask, vote, line);
    unsigned ballot = 0;
    for (unsigned lane = 0; lane < 32; ++lane) ballot |= unsigned(votes[lane]) << lane;
    return ballot;
}

inline int __any_sync(unsigned mask, bool vote, int line = __builtin_LINE()) {
    return __ballot_sync(mask, vote, line) != 0;
}

template <class T>
T __shfl_sync(unsigned mask, T value, int lane, int line = __builtin_LINE()) {
    return emulator::shuffle(mask, value, lane, line);
}

template <class T>
T __shfl_xor_sync(unsigned mask, T value, int pattern, int line = __builtin_LINE()) {
    return emulator::shuffle(mask, value, threadIdx.x % 32 ^ pattern, line);
}

template <class T>
T __shfl_up_sync(unsigned mask, T value, unsigned distance, int line = __builtin_LINE()) {
    const unsigned lane = threadIdx.x % 32;
    return emulator::shuffle(mask, value, lane >= distance ? lane - distance : lane, line);
}

template <class T>
T __ldg(const T* address) {
    emulator::note_load(address);
    emulator::interleave();
    return *address;
}

template <class T>
T atomicAdd(T* address, T value) {
    return emulator::atomically(address, [=](T old) { return old + value; });
}
template <class T>
T atomicSub(T* address, T value) {
    return emulator::atomically(address, [=](T old) { return old - value; });
}
template <class T>
T atomicAnd(T* address, T value) {
    return emulator::atomically(address, [=](T old) { return old & value; });
}
template <class T>
T atomicOr(T* address, T value) {
    return emulator::atomically(address, [=](T old) { return old | value; });
}
template <class T>
T atomicXor(T* address, T value) {
    return emulator::atomically(address, [=](T old) { return old ^ value; });
}

template <class T>
T atomicMax(T* address, T value) {
    return emulator::atomically(address, [=](T old) { return old > value ? old : value; });
}
template <class T>
T atomicMin(T* address, T value) {
    return emulator::atomically(address, [=](T old) { return old < value ? old : value; });
}
template <class T>
T atomicCAS(T* address, T expected, T value) {
    return emulator::atomically(address, [=](T old) { return old == expected ? value : old; });
}
template <class T>
T atomicExch(T* address, T value) {
    return emulator::atomically(address, [=](T) { return value; });
}

inline void __threadfence() { emulator::fence(); }
inline unsigned __float_as_uint(float value) { return __builtin_bit_cast(unsigned, value); }
inline float __uint_as_float(unsigned bits) { return __builtin_bit_cast(float, bits); }
extern "C" float sqrtf(float) noexcept;  // Correctly rounded, as NVRTC's is by default.
extern "C" double sqrt(double) noexcept, rint(double) noexcept, fabs(double) noexcept;
inline double fmin(double a, double b) { return a < b ? a : b; }
inline double fmax(double a, double b) { return a > b ? a : b; }
inline int max(int a, int b) { return a > b ? a : b; }
inline unsigned min(unsigned a, unsigned b) { return a < b ? a : b; }
inline int min(int a, int b) { return a < b ? a : b; }
inline int __clz(unsigned bits) { return bits ? __builtin_clz(bits) : 32; }
inline int __ffs(unsigned bits) { return __builtin_ffs(bits); }
inline int __popc(unsigned bits) { return __builtin_popcount(bits); }
inline long long clock64() { return emulator::clock(); }
